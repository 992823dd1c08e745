"""What the flow proves of a live site with every job taken as a plain energy job, and the draft it gives."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from peakless import bounds
from peakless.model.arrays import ENERGY, SITE, Floats, Ints
from peakless.model.demand import most_energy
from peakless.model.features import LAYOUT, PLAIN_LOADS
from peakless.model.limits import UNBALANCE
from peakless.model.loads import node_loads, pinned_schedule
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import Shortfall
from peakless.pipeline.derived.capacity_tree import fixed_jobs
from peakless.pipeline.derived.relaxing import as_energy_jobs, cost_offset, with_energies
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run
from peakless.runtime.subproblem import Subproblem, among_all
from peakless.solvers import flow
from peakless.solvers.flow.shortage import Shortage, least_shortage

RELATIVE_NOISE = 1e-12
NOISE = 1e-6  # watt-slots


def applies(run: Run) -> bool:
    problem = run.problem
    return problem.objective in ("peak", "cost") and not problem.features <= PLAIN_LOADS | LAYOUT


def solve(turn: Turn) -> None:
    """Records bounds on the steps of best effort and on the objective, and leaves a draft."""
    turn.run.draft = _Relaxation(turn.run, time.monotonic() + turn.seconds).solve()


class _Relaxation:
    def __init__(self, run: Run, until: float) -> None:
        self.run = run
        self.until = until
        self.plain = as_energy_jobs(run.problem, run.rows)
        jobs = self.plain.jobs
        self.possible = np.minimum(jobs.energy, jobs.mode_power.first * (jobs.window_end - jobs.window_start))

    def solve(self) -> Schedule | None:
        run, plain = self.run, self.plain
        if run.problem.objective == "peak":
            run.add_bound("base_load", plain.network.base[SITE].max())
        if not run.problem.best_effort:
            return _draft(*self._solve_for(plain, self.possible, self.possible, relaxes=True))
        shortage = self._least_shortage()
        if shortage.crowded is None:
            nothing = np.zeros_like(self.possible)
            self._solve_for(plain, nothing, nothing, relaxes=True)
            return shortage.draft

        # The crowded jobs put the same load on the site in every maximum flow, so that load is base load.
        crowded = (shortage.draft or Schedule.idle(plain)).of_jobs(shortage.crowded)
        loaded = replace(plain, network=replace(plain.network, base=node_loads(plain, crowded)))
        others, own = self._solve_for(loaded, self.possible * ~shortage.crowded, self.possible, relaxes=False)
        _NearMaximumFlow(run.problem, shortage.lacking).prove(run, others, own)
        rest = _draft(others, own)
        return shortage.draft if rest is None else rest.joined(crowded)

    def _solve_for(
        self, plain: Problem, energy: Ints, counted: Ints, relaxes: bool
    ) -> tuple[Subproblem, Run]:
        """With jobs that need `energy`. What a real job may draw beyond `counted` is its surplus."""
        problem, chosen = self.run.problem, np.flatnonzero(energy)
        surplus = int((most_energy(problem.jobs) - counted)[~fixed_jobs(problem.jobs)].sum())
        subproblem = Subproblem(
            with_energies(plain.with_jobs(chosen), energy[chosen]),
            among_all(problem, chosen),
            relaxes=relaxes,
            offset=cost_offset(problem, surplus),
        )
        seconds = max(self.until - time.monotonic(), 0)
        return subproblem, subproblem.solve(self.run, _flow_or_bounds, seconds, enough=problem.peak_floor)

    def _least_shortage(self) -> Shortage:
        run, jobs = self.run, self.plain.jobs
        if flow.arc_count(self.plain) <= flow.MOST_ARCS:
            shared = run.problem.jobs.shape == ENERGY
            found = least_shortage(self.plain, shared, lambda: run.stop() or time.monotonic() > self.until)
        else:
            lost = jobs.energy - self.possible
            found = Shortage(int(lost.sum()), float(jobs.priority @ lost))
        run.add_shortfall_bound(
            found.missing, overload=_sure_overload(run), lacking=found.lacking, worst_lack=found.worst_lack
        )
        return found


def _draft(subproblem: Subproblem, own: Run) -> Schedule | None:
    return None if own.best is None else subproblem.lift(own.best.schedule)


def _flow_or_bounds(run: Run) -> None:
    if flow.applies(run.problem) and not run.out_of_time():
        flow.solve(run)
    if run.best is None:
        bounds.quick_bounds(run)


@dataclass(frozen=True)
class _NearMaximumFlow:
    """Under best effort: bounds for the schedules that deliver nearly as much as a maximum flow.

    Such a schedule becomes a maximum flow by sending what it delivers less, which lowers no slot's load.
    """

    problem: Problem
    least_lacking: float

    def prove(self, run: Run, flows: Subproblem, own: Run) -> None:
        """`own` has solved the objective among the maximum flows."""
        if not own.bounds:
            return
        tariff, rate = self.problem.tariff, 1.0
        if self.problem.objective == "cost" and tariff is not None:
            rate = max(tariff.import_price.max(), tariff.export_price.max(), 0) + tariff.demand_charge
        else:
            self._prove_full_slots(run, own)
        for name, bound in own.bounds.items():
            self._prove_falling(run, name, bound + flows.offset, rate)

    def _delivers_less(self, shortfall: Shortfall) -> int:
        """The most watt-slots by which a schedule with this shortfall is behind a maximum flow."""
        behind = shortfall.lacking * (1 + RELATIVE_NOISE) + NOISE - self.least_lacking
        return max(math.floor(behind / self.problem.jobs.priority.min(initial=math.inf)), 0)

    def _prove_falling(self, run: Run, name: str, bound: float, rate: float) -> None:
        run.add_sliding_bound(name, lambda shortfall: bound - rate * self._delivers_less(shortfall))

    def _prove_full_slots(self, run: Run, own: Run) -> None:
        """The peak is at least the mean of the fullest slots, and at least any weighted mean."""
        fullest: Floats = np.sort(own.problem.network.base[SITE])[::-1].cumsum(dtype=float)
        counts = np.arange(1, len(fullest) + 1)
        weights, weighted = own.slot_weights, own.weights_bound
        largest_share = 0.0 if weights is None else float(weights.max() / weights.sum())

        def bound(shortfall: Shortfall) -> float:
            less = self._delivers_less(shortfall)
            proven = max(((fullest - less) / counts).max(), weighted - largest_share * less)
            return math.ceil(proven - NOISE - RELATIVE_NOISE * abs(proven))

        run.add_sliding_bound("full_slots", bound)


def _sure_overload(run: Run) -> float:
    """The overload that no schedule avoids: the fixed load's, on rows that no job can relieve."""
    rows, problem = run.rows, run.problem
    if not rows.allowed.any():
        return 0.0
    sums = rows.sums(problem, pinned_schedule(problem)).real
    rising = np.bincount(rows.rows.items, rows.factors.real > 0, len(rows)) > 0
    falling = np.bincount(rows.rows.items, rows.factors.real < 0, len(rows)) > 0
    above = (sums - rows.high).clip(0) * ~falling[:, None]
    below = (rows.low - sums).clip(0) * ~rising[:, None]
    return float(np.minimum(above + below, rows.allowed)[rows.kind != UNBALANCE].sum())
