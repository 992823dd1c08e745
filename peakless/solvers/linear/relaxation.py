"""The model as an LP that is narrowed step by step, and solved again from its last basis each time."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peakless.kernels.highs import Status
from peakless.model.arrays import Floats
from peakless.solvers.linear.choices import Fixings
from peakless.solvers.linear.formulation import Formulation
from peakless.solvers.linear.model import Sum

PRICED = 1e-7  # a reduced cost or a dual above this is not HiGHS's noise
DIVE_SHARE = 0.5  # of the groups with an open choice, those that one step of a dive settles
MOST_FAILURES = 24


@dataclass(frozen=True)
class Clock:
    """When a piece of work has to end."""

    until: float
    stop: Callable[[], bool]
    repeatable: bool = False  # under `max_iterations` no stage gets a share of the time

    @property
    def left(self) -> float:
        return max(self.until - time.monotonic(), 0.0)

    def over(self) -> bool:
        return not self.left or self.stop()

    def within(self, seconds: float) -> "Clock":
        return self if self.repeatable else Clock(min(time.monotonic() + seconds, self.until), self.stop)


@dataclass(frozen=True)
class Box:
    """The ranges of all columns, and of the rows that there were when it was made."""

    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    def narrowed(self, fixings: Fixings) -> "Box":
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, fixings.column, fixings.lower)
        np.minimum.at(upper, fixings.column, fixings.upper)
        return Box(lower, upper, self.row_lower, self.row_upper)


class Relaxation:
    """Set `box` and `margin` freely between solves. `values` are those of the last optimum.

    `dived` is the last solution that kept all choices, before its ties were broken.
    """

    def __init__(self, formulation: Formulation) -> None:
        self.formulation, self.model = formulation, formulation.model
        self._matrix = self.model.matrix
        self._start_afresh()
        self.box = self._loaded
        self.margin = 0.0  # how many times its margin each limit that is added from now on is kept inside
        self.values = self.dived = np.zeros(0)

    def _start_afresh(self) -> None:
        # This strategy takes the primal simplex method after a new goal, and the dual one after new bounds.
        self._program = self._matrix.program(simplex_strategy=0)
        self._blocks, self._goal, self._loaded = len(self._matrix.blocks), Sum(), self.widest()

    def widest(self) -> Box:
        """Holds every legal schedule."""
        return Box(*self._matrix.columns.widened(), *self._matrix.rows.widened())

    def exact(self) -> Box:
        """Leaves the checker's tolerances to the rounding, and keeps the limits inside by `margin`."""
        columns, rows, limits = self._matrix.columns, self._matrix.rows, self.formulation.limits
        upper = rows.upper.copy()
        upper[limits.numbers] -= self.margin * limits.margins
        return Box(columns.lower, columns.upper, rows.lower, upper)

    def solve(self, goal: Sum, clock: Clock) -> Status:
        """Solves until no limit is passed. A basis with which HiGHS gets into trouble is given up."""
        status = self._solve(goal, clock)
        if status in ("stopped", "unbounded") and clock.left > 0.01 and not clock.over():
            self._start_afresh()
            return self._solve(goal, clock)
        return status

    def _solve(self, goal: Sum, clock: Clock) -> Status:
        if goal is not self._goal:
            count = len(self._matrix.columns)
            self._program.set_costs(np.arange(count), goal.costs(count))
            self._goal = goal
        if (self.box.lower > self.box.upper + 1e-9).any():
            return "infeasible"
        while not clock.over():
            self._load()
            if (status := self._program.solve(clock.left, clock.stop)) != "optimal":
                return status
            values = self._program.values
            if not self.formulation.limits.add_passed(values):
                self.values = values
                return status
        return "stopped"

    def _load(self) -> None:
        """Tells HiGHS the rows and the bounds that it does not know yet."""
        program, old = self._program, self._loaded
        for block in self._matrix.blocks[self._blocks :]:
            program.add_rows(block)
        self._blocks, rows = len(self._matrix.blocks), len(self._matrix.rows)
        new = self.box = self.with_new_rows(self.box)
        changed = np.flatnonzero((new.lower != old.lower) | (new.upper != old.upper))
        program.set_bounds(changed, new.lower[changed], np.maximum(new.upper, new.lower)[changed])
        known = len(old.row_lower)
        differs = (new.row_lower[:known] != old.row_lower) | (new.row_upper[:known] != old.row_upper)
        changed = np.append(np.flatnonzero(differs), np.arange(known, rows))
        program.set_row_bounds(changed, new.row_lower[changed], new.row_upper[changed])
        self._loaded = new

    def with_new_rows(self, box: Box) -> Box:
        if (known := len(box.row_lower)) == len(self._matrix.rows):
            return box
        whole = self.exact() if self.margin else self.widest()
        lower, upper = (
            np.append(box.row_lower, whole.row_lower[known:]),
            np.append(box.row_upper, whole.row_upper[known:]),
        )
        return Box(box.lower, box.upper, lower, upper)

    @property
    def reduced_costs(self) -> Floats:
        """Of the last optimum."""
        return self._program.reduced_costs

    def hold_optimum(self) -> None:
        """Narrows the box to the solutions that are as good as the last: all that has a price stays put."""
        box, costs, duals = self._loaded, self.reduced_costs, self._program.row_duals

        def held(lower: Floats, upper: Floats, price: Floats) -> tuple[Floats, Floats]:
            at_upper, at_lower = (price < -PRICED) & np.isfinite(upper), (price > PRICED) & np.isfinite(lower)
            return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)

        self.box = Box(*held(box.lower, box.upper, costs), *held(box.row_lower, box.row_upper, duals))

    def dive(self, goal: Sum, clock: Clock) -> bool:
        """Solves and settles the clearest open choices, until none is left. It undoes only its last step."""
        share, failures, status = DIVE_SHARE, 0, self.solve(goal, clock)
        while status == "optimal" and self.model.choices.any_open(self.values):
            breaches = self.model.choices.breaches(self.values, self.box.upper)
            box, leaders = self.box, np.sort(np.unique(breaches.group, return_index=True)[1])
            count = max(
                int(share * len(leaders)), int((breaches.group < 0).sum()) if share == DIVE_SHARE else 0, 1
            )
            self.box = box.narrowed(breaches.nearer.take(leaders[:count]))
            status = self.solve(goal, clock)
            while status == "infeasible" and count and failures < MOST_FAILURES:
                count, share, failures = count // 3 or int(count > 1), share / 3, failures + 1
                fixings = (
                    breaches.nearer.take(leaders[:count]) if count else breaches.farther.take(leaders[:1])
                )
                self.box = box.narrowed(fixings)
                status = self.solve(goal, clock)
            share = min(2 * share, DIVE_SHARE)
        return status == "optimal"
