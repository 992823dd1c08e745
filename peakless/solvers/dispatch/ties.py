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
from peakless.solvers.dispatch.tuning import Cooling
from peakless.solvers.dispatch.workspace import Workspace

# A controller asks for `early` in every cycle and carries out one slot of it, so that gets less work.
WORK_A_CELL = {"flat": 20_000, "early": 800}
FEWEST_CELLS = 150
MOST_WORK = 25_000_000
WORK_AN_ITERATION = 50_000
TIME_SHARE = 0.85
# In a hundred moves: splits of two jobs' joint draw, and spreads in small pieces
SPLITS = 40
SPLITS_FOR_FLATNESS = (5, 10)  # before and after the starts have fallen
SPLITS_FOR_EARLINESS = 25
SPREADS = 10

# Weights, where a typical job's power squared counts 1
DECISIVE = 1e3  # of a term that outweighs the others of its step
GUARDING = 1e4  # of a guarded term, by which a job chooses its slots
CEILING = 1e9
EVENNESS = 5
SLIGHT_DELAY = 1e-4
SLIGHT_START = 0.002
SLIGHT_CHANGE = 0.05
CHANGE = 0.1
DELAY_BESIDE_CHANGES = 100  # times the slight one
EARLY_START = 0.3
EARLY_CHANGE = 0.02

FLATTENING = Cooling(2e-3, 1e-5, share=0.22)
JOINING_RUNS = Cooling(0.2, 0.06, share=0.45)
JOINING_WORK = 2  # times that of all other steps
FLATTENING_AGAIN = Cooling(1e-3, 1e-5, share=0.13)
STEADYING = Cooling(0.3, 1e-4, share=0.3).in_units_of(CHANGE)
HASTENING = Cooling(0.05, 1e-3, share=0.9)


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
        problem = space.problem
        self.space = space
        self.peak = peak
        self.work = min(WORK_A_CELL[problem.prefer] * max(space.cells, FEWEST_CELLS), MOST_WORK)
        if problem.settings.max_iterations is not None:
            self.work = min(self.work, (1 + problem.settings.max_iterations) * WORK_AN_ITERATION)
        self.seconds = TIME_SHARE * run.seconds_left()
        space.allow_lack(space.worst_lack())
        space.meters.limit_charges()
        space.meters.limit_peak(peak)
        self.guarded: tuple[int, ...] = (LACK, UNFAIR, EXCESS, DISTANCE)
        self.weights = {
            EXCESS: CEILING / space.state.meters["rate"].min(),
            DISTANCE: GUARDING,
            UNEVEN: EVENNESS / space.power,
        }
        if problem.objective == "cost":
            self.guarded += (COST,)
            if len(space.prices) > 1:
                self.weights[COST] = GUARDING / space.power / np.diff(space.prices).min()

    def _judge(
        self, weights: dict[int, float], *guarded: int, splits: int = SPLITS, spreads: int = 0
    ) -> None:
        self.space.judge(self.guarded + guarded, self.weights | weights)
        self.space.control["splits"] = splits
        self.space.control["spreads"] = spreads

    def _cool(self, cooling: Cooling) -> Iterator[None]:
        return self.space.cool(cooling, self.work, self.seconds)

    def flat(self) -> Iterator[None]:
        """Flatness is easiest to find first. Starts then fall under its peak, and at last at its expense."""
        space, power, meters = self.space, self.space.power, self.space.meters
        delay = SLIGHT_DELAY / power / space.problem.slots
        flat = {SQUARES: 1 / power**2, DELAY: delay}
        self._judge(flat | {STARTS: SLIGHT_START}, splits=SPLITS_FOR_FLATNESS[0], spreads=SPREADS)
        yield from self._cool(FLATTENING)

        meters.limit_peak(meters.peak())
        spread = np.ptp(meters.load) + power
        self._judge({STARTS: 1, SQUARES: 1 / power / spread, CHANGES: SLIGHT_CHANGE})
        space.control["goal"] = STARTS
        space.control["gap"] = (space.jobs["starts"] - 1).clip(0).sum()
        yield from space.cool(JOINING_RUNS, JOINING_WORK * self.work / JOINING_RUNS.share, self.seconds)

        meters.limit_peak(self.peak)
        self._judge(flat | {STARTS: DECISIVE}, STARTS, splits=SPLITS_FOR_FLATNESS[1], spreads=SPREADS)
        yield from space.sweep(space.movable[space.jobs["starts"][space.movable] > 1])
        yield from self._cool(FLATTENING_AGAIN)

        meters.limit_peak(meters.peak())
        self._judge(flat | {STARTS: DECISIVE, CHANGES: CHANGE, DELAY: DELAY_BESIDE_CHANGES * delay}, STARTS)
        yield from self._cool(STEADYING)

    def early(self) -> Iterator[None]:
        space = self.space
        by_urgency = space.movable[np.argsort(-space.jobs["urgency"][space.movable], kind="stable")]
        weights = {STOPPED: DECISIVE, DELAY: 1 / space.power, STARTS: EARLY_START, CHANGES: EARLY_CHANGE}
        self._judge(weights, STOPPED, splits=SPLITS_FOR_EARLINESS)
        yield from space.sweep(by_urgency)
        yield from self._cool(HASTENING)
        yield from space.sweep(by_urgency)
