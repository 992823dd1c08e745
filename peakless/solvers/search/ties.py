"""Among equally good schedules: nearest the preferred starts, then flattest."""

import math

import numpy as np

from peakless.model.arrays import NONE, Ints
from peakless.model.problem import Problem
from peakless.runtime.run import Run
from peakless.solvers.search import pricing
from peakless.solvers.search.repair import repair, score
from peakless.solvers.search.snapshot import Snapshot, adopt, to_schedule
from peakless.solvers.search.state import NO_LIMIT, PEAK_ROW
from peakless.solvers.search.workspace import Workspace

SWEEPS = 3
RETURN_SWEEPS = 150  # for the way back from the preferred starts to the value found
# A stronger preference moves fewer jobs, but finds the way less often.
RETURN_PREFERENCES = (0.001, 0.01, 0.05)
FEW_JOBS, PIECE_DIVISOR_FOR_FEW = 200, 8
MANY_JOBS = 100_000  # so many are flat enough after one sweep
RETURN_MOVE_CHANCE = 0.2
# Shares of a typical price. Both are too small to cost anything, and the preference comes first.
POLISH_PREFERENCE, POLISH_FLATNESS = 1e-6, 1e-9
SCORE_NOISE = 1e-12  # the same terms, summed in another order


class TieBreaker:
    """Works on the best schedule of a run, which must have one."""

    def __init__(self, run: Run) -> None:
        assert run.best is not None
        self.run = run
        self.best = run.best
        problem = run.problem
        self.space = Workspace(problem, problem.settings.seed, run.best.schedule)
        self.state, self.scale = self.space.state, self.space.scale
        adopt(self.state, run.best.schedule)
        self.score = score(self.state)
        self.everyone = self.space.in_order(self.scale.energy)
        self.served = self.everyone[run.best.schedule.served[self.everyone]]
        self.preferring = self.served[self.state.jobs["preferred_start"][self.served] != NONE]
        self.peak = self._peak_allowed(problem)
        if problem.objective == "makespan":
            self.space.finish_by(self.score)

    def _peak_allowed(self, problem: Problem) -> float:
        peak = float(self.state.load[PEAK_ROW].max())
        if problem.objective == "cost" and problem.tariff and problem.tariff.demand_charge:
            return max(peak, problem.tariff.billed_peak)
        return peak if problem.objective == "peak" else NO_LIMIT

    def solve(self) -> None:
        """Offers a schedule of the same value or better."""
        kept = self._polish()
        for preference in RETURN_PREFERENCES:
            if self._distance(kept) == 0 or not self._return_from_preferred(preference):
                break
            kept = min(kept, self._polish(), key=self._distance)
        kept.restore(self.state)
        self.run.offer(to_schedule(self.state.jobs, Snapshot.of(self.state)), self.best.algorithm)

    def _distance(self, snapshot: Snapshot) -> int:
        """The slots by which the jobs miss their preferred starts, in all."""
        starts = snapshot.places["start"][self.preferring]
        return int(np.abs(starts - self.state.jobs["preferred_start"][self.preferring]).sum())

    def _sweep(self, jobs: Ints) -> None:
        for _ in self.space.sweep(jobs):
            if self.run.out_of_time():
                return

    def _polish(self) -> Snapshot:
        """Moves that break no limit and worsen nothing. Any job that is left out and fits comes in."""
        state = self.state
        kept = Snapshot.of(self.state)
        pricing.forbid_overload(state, self.scale, self.peak)
        pricing.favour_flatness(state, self.scale, POLISH_FLATNESS)
        state.control["preference"] = POLISH_PREFERENCE * self.scale.unit_price
        if len(self.served) <= FEW_JOBS:
            state.control["piece_divisor"] = PIECE_DIVISOR_FOR_FEW
        for _ in range(SWEEPS if len(self.served) < MANY_JOBS else 1):
            self._sweep(self.everyone)
            if not score(state) <= self._as_good():
                kept.restore(state)
                break
            kept = Snapshot.of(state)
            if self.run.out_of_time():
                break
        return kept

    def _as_good(self) -> float:
        return self.score + SCORE_NOISE * abs(self.score)

    def _return_from_preferred(self, preference: float) -> bool:
        """Puts the jobs where they would rather be, and repairs from there, which moves few of them.

        Single moves from the search's own schedule would often find the preferred places taken.
        """
        state = self.state
        scale = self.scale
        pricing.reset(state, scale)
        state.control["may_drop"] = 0
        state.control["preference"] = pricing.INSISTENT_PREFERENCE * scale.unit_price
        self._sweep(np.concatenate((self.preferring, self.preferring[::-1])))
        pricing.prepare_repair(state, scale, np.zeros_like(state.load))
        pricing.set_target_peak(state, self.peak)
        state.control["may_drop"] = state.rows["usage_share"] = 0
        state.control["preference"] = preference * scale.unit_price
        state.control["move_chance"] = RETURN_MOVE_CHANCE
        state.control["to_beat"] = np.nextafter(self._as_good(), math.inf)
        served = state._replace(order=self.served.copy())
        until = self.space.work + RETURN_SWEEPS * scale.sweep_work
        while score(state) > self._as_good():
            if self.space.work >= until or self.run.out_of_time():
                return False
            repair(served, min(self.space.slice, until - self.space.work))
        return True
