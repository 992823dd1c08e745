"""Chooses among equally good schedules, in the order that `prefer` gives."""

from collections.abc import Iterator

import numpy as np

from peakless.runtime.run import Run
from peakless.runtime.subproblem import offer_if_legal
from peakless.solvers.dispatch.state import (
    CHANGES,
    COST,
    DELAY,
    DISTANCE,
    EXCESS,
    LACK,
    OPEN,
    SQUARES,
    STARTS,
    STOPPED,
    UNEVEN,
    UNFAIR,
)
from peakless.solvers.dispatch.workspace import Workspace

# A controller asks for `early` in every cycle and carries out one slot of it, so that gets less work.
WORK_A_CELL = {"flat": 20_000, "early": 800}
FEWEST_CELLS, MOST_WORK, WORK_AN_ITERATION = 150, 25_000_000, 50_000
SPLITS = 40  # in a hundred moves, while starts or changes of power are the aim
SPREADS = 10  # in a hundred moves, while flatness is
CHANGE = 0.1  # what a change of power counts, where a typical job's power squared counts 1


def break_ties(run: Run) -> None:
    """Offers a schedule that is as good as the run's best, and calmer."""
    best, problem = run.best, run.problem
    if best is None or not len(problem.jobs):
        return
    space = Workspace(run, problem.settings.seed)
    if problem.objective == "makespan":
        space.jobs["end"] = space.ends.clip(max=np.maximum(int(best.value), space.jobs["first"]))
    space.adopt(best.schedule)
    if not space.cells or not space.holds(best.schedule):
        return
    ties = _Ties(space, best.value if problem.objective == "peak" else OPEN, run)
    for _ in ties.early() if problem.prefer == "early" else ties.flat():
        if run.out_of_time():
            break
    if len(problem.generators):  # curtailment may find no room
        offer_if_legal(run, space.schedule(), best.algorithm)
    else:
        run.offer(space.schedule(), best.algorithm)


class _Ties:
    """Every step keeps the shortage, the objective and the preferred starts as good as they are."""

    def __init__(self, space: Workspace, peak: float, run: Run) -> None:
        self.space, self.peak, problem = space, peak, space.problem
        self.work = min(WORK_A_CELL[problem.prefer] * max(space.cells, FEWEST_CELLS), MOST_WORK)
        if problem.settings.max_iterations is not None:
            self.work = min(self.work, (1 + problem.settings.max_iterations) * WORK_AN_ITERATION)
        self.seconds = 0.85 * run.seconds_left()
        space.allow_lack(space.worst_lack())
        space.meters.limit_charges()
        space.meters.limit_peak(peak)
        self.guarded = (LACK, UNFAIR, EXCESS, DISTANCE) + (COST,) * (problem.objective == "cost")
        # Guarded terms have weights too, by which a job chooses its slots.
        self.weights = {
            EXCESS: 1e9 / space.state.meters["rate"].min(),
            DISTANCE: 1e4,
            UNEVEN: 5 / space.power,
        }
        if problem.objective == "cost" and len(space.prices) > 1:
            self.weights[COST] = 1e4 / space.power / np.diff(space.prices).min()

    def _judge(
        self, weights: dict[int, float], *guarded: int, splits: int = SPLITS, spreads: int = 0
    ) -> None:
        self.space.judge(self.guarded + guarded, self.weights | weights)
        self.space.control["splits"], self.space.control["spreads"] = splits, spreads

    def _cool(self, hot: float, cold: float, share: float) -> Iterator[None]:
        return self.space.cool(hot, cold, share * self.work, share * self.seconds)

    def flat(self) -> Iterator[None]:
        """Flatness is easiest to find first. Starts then fall under its peak, and at last at its expense."""
        space, power, meters = self.space, self.space.power, self.space.meters
        delay = 1e-4 / power / space.problem.slots
        flat = {SQUARES: 1 / power**2, DELAY: delay}
        self._judge(flat | {STARTS: 0.002}, splits=5, spreads=SPREADS)
        yield from self._cool(2e-3, 1e-5, 0.22)

        meters.limit_peak(meters.peak())
        spread = np.ptp(meters.load) + power
        self._judge({STARTS: 1, SQUARES: 1 / power / spread, CHANGES: 0.05})
        starts = space.jobs["starts"]
        space.control["goal"], space.control["gap"] = STARTS, (starts - 1).clip(0).sum()
        yield from space.cool(0.2, 0.06, 2 * self.work, 0.45 * self.seconds)

        meters.limit_peak(self.peak)
        self._judge(flat | {STARTS: 1e3}, STARTS, splits=10, spreads=SPREADS)
        yield from space.sweep(space.movable[space.jobs["starts"][space.movable] > 1])
        yield from self._cool(1e-3, 1e-5, 0.13)

        meters.limit_peak(meters.peak())
        self._judge(flat | {STARTS: 1e3, CHANGES: CHANGE, DELAY: 100 * delay}, STARTS)
        yield from self._cool(0.3 * CHANGE, 1e-4 * CHANGE, 0.3)

    def early(self) -> Iterator[None]:
        space = self.space
        by_urgency = space.movable[np.argsort(-space.jobs["urgency"][space.movable], kind="stable")]
        self._judge({STOPPED: 1e3, DELAY: 1 / space.power, STARTS: 0.3, CHANGES: 0.02}, STOPPED, splits=25)
        yield from space.sweep(by_urgency)
        yield from self._cool(0.05, 1e-3, 0.9)
        yield from space.sweep(by_urgency)
