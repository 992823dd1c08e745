"""One thread's search: construct, smooth, and then repair towards ever better aims."""

import math
from collections.abc import Iterator

import numpy as np

from peakless.problem import Ints
from peakless.run import Run
from peakless.search import filling, pricing
from peakless.search.board import Board
from peakless.search.pricing import TUNE
from peakless.search.repair import repair, score
from peakless.search.snapshot import Snapshot, adopt, to_timetable
from peakless.search.state import AIM, OPEN

SMOOTHING_SWEEPS = 30
SWEEPS_BETWEEN_OFFERS = 3  # checking a schedule costs about a sweep
FILLING_SHARE = 3  # times the repair's work


class Searcher:
    """Scores are the run's values, with throughput's sign turned so that less is always better."""

    def __init__(self, run: Run, seed: int) -> None:
        self.run, self.objective = run, run.problem.objective
        self.board = Board(run.problem, seed)
        self.state, self.scale = self.board.state, self.board.scale
        self.random = np.random.default_rng(seed % 2**64)
        self.smoothing = pricing.Smoothing(self.state, self.scale)
        self.prices = np.zeros_like(self.state.load)
        self.unit = self.board.peak_step() if self.objective == "peak" else 1
        self.sign = -1 if self.objective == "throughput" else 1
        self.found: Snapshot | None = None  # better than the run's best, and not yet offered
        self.found_score = math.inf
        self.offered_at = -math.inf
        self.filling_work = 0

    @property
    def iterations(self) -> float:
        return (self.board.work + self.filling_work) / self.scale.sweep_work

    @property
    def best(self) -> float:
        return min(self.found_score, self.sign * self.run.best.value if self.run.best else math.inf)

    def start(self) -> None:
        """Gets a first schedule, if the limits allow a greedy one."""
        if self.run.best is not None:
            adopt(self.state, self.run.best.timetable)
            return
        state, energy = self.state, self.scale.energy
        pricing.construct(state, self.scale)
        value_first = np.where(state.jobs["optional"], state.jobs["worth"] / energy, np.inf)
        priority = {"throughput": value_first, "makespan": -state.jobs["window_end"] - 1 / energy}
        order = self.board.in_order(priority.get(self.objective, energy))
        for _ in self.board.sweep(order):
            if self.run.out_of_time():
                self._hurry(order[state.control["cursor"][0] :])
                break
        self._note()
        self.offer()

    def _hurry(self, waiting: Ints) -> None:
        """With no time left to choose, each job starts as early as it can."""
        jobs = self.state.jobs
        if not len(self.state.links):
            jobs["window_end"] = np.minimum(jobs["window_end"], jobs["window_start"] + self.board.shortest)
            for _ in self.board.sweep(waiting):
                pass

    def steps(self) -> Iterator[None]:
        """Goes on for ever, unless no schedule can be better. Call `offer` when you stop taking steps."""
        packing = filling.steps(self.run, self.random) if filling.applies(self.run.problem) else None
        for _ in self._rounds():
            if self.board.work - self.offered_at > SWEEPS_BETWEEN_OFFERS * self.scale.sweep_work:
                self.offer()
            yield
            while packing and self.filling_work < FILLING_SHARE * self.board.work:
                self.offer()
                self.filling_work += next(packing)
                yield

    def offer(self) -> None:
        if self.found is not None:
            self.run.offer(to_timetable(self.state.jobs, self.found), "search")
            self.found, self.offered_at = None, self.board.work

    def _note(self) -> None:
        value = score(self.state)
        if value < _just_under(self.best):
            self.found, self.found_score = Snapshot.of(self.state), value

    def _rounds(self) -> Iterator[None]:
        """Each round aims past the best by a share of the gap: more after a success, less after a failure."""
        share, patience, fresh = 0.5, TUNE.get("patience", 30), True
        if self.best == math.inf:
            yield from self._first_legal()
        while True:
            aim = self._aim(share)
            if self.objective == "makespan":
                if self.best <= self.board.soonest_finish():
                    return
                pricing.prepare_repair(self.state, self.scale, self.prices)
                yield from self.board.sweep(self.board.finish_by(aim))
            if fresh:
                yield from self._smooth()
            yield from self._repair(
                patience * self.scale.sweep_work, aim if self.objective == "makespan" else None
            )
            reached = self.best <= aim
            share = min(2 * share, 0.5) if reached else share / 2
            fresh = not reached or aim < self._aim(0) or self.best < aim
            if not reached and (self.objective != "makespan" or aim == self._aim(0)):
                patience *= TUNE.get("longer", 2)

    def _first_legal(self) -> Iterator[None]:
        """Fits in what the greedy start left out, with no thought for the objective."""
        pricing.prepare_repair(self.state, self.scale, self.prices)
        self.state.control["to_beat"], self.state.control["stir"] = math.inf, 0
        self.state.weight[:] *= 100
        self.state.meters["rent"] = 0
        until = self.board.work + 10 * self.scale.sweep_work
        while self.board.work < until and self.best == math.inf:
            repair(self.state, min(self.board.slice, until - self.board.work))
            self._note()
            yield

    def _aim(self, share: float) -> float:
        if self.objective != "makespan":
            return -math.inf
        if self.best == math.inf:
            return self.run.problem.slots
        floor = self.board.soonest_finish()
        return max(math.floor(self.best - max(1, share * (self.best - max(self.run.bound, floor)))), floor)

    def _smooth(self) -> Iterator[None]:
        pricing.reset(self.state, self.scale)
        for progress in np.linspace(0, 1, TUNE.get("sweeps", SMOOTHING_SWEEPS)):
            self.smoothing.reprice(progress, TUNE.get("step", 0.5))
            yield from self.board.sweep(self.board.in_order(self.random.random(len(self.state.order))))
            self._note()
            yield
        self.prices = self.smoothing.marginal_prices() if TUNE.get('marg',1) else self.smoothing.prices

    def _repair(self, patience: float, until: float | None) -> Iterator[None]:
        """Ends once `patience` work has brought nothing, or the score is at `until`."""
        board, state = self.board, self.state
        pricing.prepare_repair(state, self.scale, self.prices)
        if self.objective == "cost" and self.smoothing.peak_price:
            spread = self.random.uniform(0, 1) * state.meters["typical_draw"][AIM]
            pricing.aim_at(state, math.ceil(max(self.smoothing.peak + spread, self.smoothing.least_peak)))
        # Smoothing may have found a far lower peak that still breaks some limit. Mostly, try to keep it.
        ceiling = state.load[AIM].max() if self.random.random() < 0.7 or not state.control["sweeps"][0] > 50 else OPEN
        gained_at = yielded_at = board.work
        while board.work - gained_at < patience and (until is None or self.best > until):
            state.control["to_beat"] = _just_under(self.best)
            if self.objective == "peak":
                pricing.aim_at(state, min(self.best - self.unit, ceiling))
            if repair(state, min(board.slice, int(patience))):
                self._note()
                gained_at = board.work
            if board.work - yielded_at >= board.slice:
                yielded_at = board.work
                yield


def _just_under(value: float) -> float:
    return value - min(1e-10 * abs(value), 0.5) if value < math.inf else value
