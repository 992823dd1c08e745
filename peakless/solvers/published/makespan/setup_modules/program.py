"""Builds an integer program row by row, and looks for any solution. It gives up on a large one."""

import time
from typing import Final, Literal

import numpy as np

from peakless.kernels.highs import Program, Sparse
from peakless.model.arrays import Floats, Ints
from peakless.runtime.run import Run

Terms = list[tuple[int, int]]  # column, coefficient

# Beyond these, HiGHS is unlikely to settle a guess in the time that a request has.
MOST_TERMS: Final = 100_000
MOST_NODES: Final = 2_000
TOLERANCE: Final = 1e-6


class IntegerProgram:
    def __init__(self) -> None:
        self._terms = 0
        self._most: list[int] = []
        self._cost: list[float] = []
        self._decisions: list[int] = []  # the first column of each
        self._rows: list[tuple[Terms, float, float]] = []

    @property
    def too_large(self) -> bool:
        return self._terms > MOST_TERMS

    def column(self, most: int, cost: float = 0) -> int:
        """The cost only steers the rounding of the LP."""
        self._most.append(most)
        self._cost.append(cost)
        return len(self._most) - 1

    def begin_decision(self) -> None:
        """The columns from here on are alternatives, such as the modules of one class."""
        self._decisions.append(len(self._most))

    def row(self, terms: Terms, low: float, high: float) -> None:
        self._rows.append((terms, low, high))
        self._terms += len(terms)

    def solve(
        self, run: Run, seconds: float, branch: bool = True
    ) -> list[int] | Literal["infeasible", "unknown"]:
        """By HiGHS's branch and bound, or else by rounding the LP, which is quick but may miss a solution."""
        if self.too_large or seconds <= 0:
            return "unknown"
        if not self._most:
            return []
        until = time.monotonic() + seconds
        program = self._relaxation()
        every = np.arange(len(self._most))
        if branch:
            program.set_options(mip_max_nodes=MOST_NODES)
            program.set_integer(every)
        else:
            program.set_costs(every, self._cost)
        status = program.solve(seconds, run.out_of_time)
        if status != "optimal":
            return "infeasible" if status == "infeasible" else "unknown"
        decision = np.searchsorted(self._decisions, every, "right")
        if branch or _dive(program, np.array(self._most, np.float64), decision, run, until):
            return [round(value) for value in program.values]
        return "unknown"

    def _relaxation(self) -> Program:
        program = Program()
        program.add_columns(len(self._most), upper=self._most)
        rows, lower, upper = zip(*self._rows, strict=True)
        entries = [(row, *term) for row, terms in enumerate(rows) for term in terms]
        program.add_rows(Sparse.of_triplets(len(rows), *np.reshape(entries, (-1, 3)).T), lower, upper)
        return program


def _dive(program: Program, upper: Floats, decision: Ints, run: Run, until: float) -> bool:
    """Makes the decisions whole in their order, and solves the LP again after each step. False if stuck.

    A step rounds up the decision's column that is nearest to it, or else down.
    """
    lower = np.zeros(len(upper))
    while time.monotonic() < until and not run.out_of_time():
        values = program.values
        whole = np.floor(values + TOLERANCE)
        fractional = values - whole > TOLERANCE
        if not fractional.any():
            return True
        now = decision[fractional.argmax()]
        column = int(np.where(decision == now, values - whole, -1).argmax())
        chosen = np.array([column])
        program.set_bounds(chosen, whole[column] + 1, upper[column])
        if program.solve(until - time.monotonic()) == "optimal":
            lower[column] = whole[column] + 1
            continue
        upper[column] = whole[column]
        program.set_bounds(chosen, lower[column], upper[column])
        if program.solve(until - time.monotonic()) != "optimal":
            return False
    return False
