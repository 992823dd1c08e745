"""The one way to solve a linear or mixed-integer program: HiGHS, fed with whole arrays."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike

from peakless.model.arrays import Floats, Ints

# "stopped" covers every early end: the time limit, `stop`, a limit among the options, or numerical trouble.
Status = Literal["optimal", "infeasible", "unbounded", "stopped"]

# Options for column generation. The primal simplex method stays feasible when columns are added or it is
# stopped, and presolve would discard its basis.
COLUMN_GENERATION: dict[str, int | str] = {"presolve": "off", "simplex_strategy": 4}

_PRESOLVED_AWAY = highspy.HighsPresolveStatus.kInfeasible
_STATUSES: dict[highspy.HighsModelStatus, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}


@dataclass(frozen=True)
class Sparse:
    """New rows, or new columns, in CSR form: line k has the entries from `offsets[k]` to `offsets[k + 1]`.

    `index` names columns if the lines are rows, and rows if they are columns. No line may name one twice.
    """

    offsets: Ints
    index: Ints
    value: Floats

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @staticmethod
    def empty(lines: int) -> "Sparse":
        """Lines without entries."""
        return Sparse(np.zeros(lines + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))

    @staticmethod
    def of_triplets(lines: int, line: ArrayLike, index: ArrayLike, value: ArrayLike) -> "Sparse":
        """The three are broadcast together, in any order. Zeros are dropped and repeated entries add up."""
        line, index, value = (each.ravel() for each in np.broadcast_arrays(line, index, value))
        used = value != 0
        keys, entry = np.unique(
            line[used].astype(np.int64) << 32 | index[used].astype(int), return_inverse=True
        )
        offsets = (keys >> 32).searchsorted(np.arange(lines + 1))
        if offsets[0] or offsets[-1] < len(keys):
            raise ValueError(f"an entry has a negative index, or lies outside the {lines} lines")
        return Sparse(offsets, keys & 0xFFFFFFFF, np.bincount(entry, value[used], len(keys)).astype(float))

    @staticmethod
    def of_table(index: ArrayLike, value: ArrayLike) -> "Sparse":
        """From two tables [line, entry] that are broadcast together. Pad short lines with the value 0."""
        lines = np.broadcast(index, value).shape[0]
        return Sparse.of_triplets(lines, np.arange(lines)[:, None], index, value)


class Program:
    """Minimises. It may be changed and solved again, and an LP then starts from its last basis.

    Wherever a cost or a bound is asked for, one number stands for all. `options` are those of HiGHS.
    """

    def __init__(self, **options: bool | int | float | str) -> None:
        self._highs: Any = highspy.Highs()  # its type stubs lack some methods
        self._has_integers = False
        self.set_options(output_flag=False, **options)

    def set_options(self, **options: bool | int | float | str) -> None:
        """Raises ValueError for a name or a value that HiGHS does not know."""
        for name, value in options.items():
            _checked(self._highs.setOptionValue(name, value), f"the option {name}={value!r}")

    def add_columns(
        self, columns: Sparse | int, cost: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = np.inf
    ) -> Ints:
        """Adds continuous columns, given by their entries or only by their count. Returns their numbers."""
        columns = columns if isinstance(columns, Sparse) else Sparse.empty(columns)
        first, count = self._highs.getNumCol(), len(columns)
        numbers = _filled(count, cost, lower, upper)
        _checked(self._highs.addCols(count, *numbers, *_entries(columns)), "the new columns")
        return np.arange(first, first + count)

    def add_rows(self, rows: Sparse | int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Adds rows, given by their entries or only by their count. Returns their numbers."""
        rows = rows if isinstance(rows, Sparse) else Sparse.empty(rows)
        first, count = self._highs.getNumRow(), len(rows)
        _checked(self._highs.addRows(count, *_filled(count, lower, upper), *_entries(rows)), "the new rows")
        return np.arange(first, first + count)

    def set_integer(self, columns: Ints) -> None:
        """Makes these columns whole numbers."""
        kinds = np.ones(len(columns), np.uint8)
        _checked(self._highs.changeColsIntegrality(*_chosen(columns), kinds), "the integer columns")
        self._has_integers |= len(columns) > 0

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        """Replaces the costs of these columns."""
        _checked(self._highs.changeColsCost(*_chosen(columns, cost)), "the costs")

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Replaces the bounds of these columns."""
        _checked(self._highs.changeColsBounds(*_chosen(columns, lower, upper)), "the bounds")

    def set_row_bounds(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Replaces the bounds of these rows."""
        _checked(self._highs.changeRowsBounds(*_chosen(rows, lower, upper)), "the row bounds")

    def suggest(self, columns: Ints, values: ArrayLike) -> None:
        """Gives the next MIP a solution to start from. HiGHS completes it for the columns not named."""
        _checked(self._highs.setSolution(*_chosen(columns, values)), "the suggested solution")

    def solve(self, seconds: float = math.inf, stop: Callable[[], bool] | None = None) -> Status:
        """Works for at most `seconds` from now, and until `stop` says so.

        `stop` is called about every hundred pivots, and between the steps of a MIP, but not in presolve.
        """
        until = time.monotonic() + seconds
        status = self._run(seconds, stop)
        if status == "infeasible" and self._highs.getModelPresolveStatus() == _PRESOLVED_AWAY:
            # HiGHS checks an optimum against the whole program, but takes its presolve's word for this.
            asked = self._highs.getOptions().presolve
            self.set_options(presolve="off")
            status = self._run(until - time.monotonic(), stop)
            self.set_options(presolve=asked)
        return status

    def _run(self, seconds: float, stop: Callable[[], bool] | None) -> Status:
        highs = self._highs
        # HiGHS times an LP by a clock that adds up over all its runs, and a MIP by one that starts anew.
        spent = 0.0 if self._has_integers else highs.getRunTime()
        self.set_options(time_limit=float(spent + max(seconds, 0)))
        events = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        if stop is not None:
            for event in events:
                event.subscribe(lambda event: event.interrupt(bool(stop())))
        try:
            highs.run()
        finally:
            for event in events:
                event.clear()
        return _STATUSES.get(highs.getModelStatus(), "stopped")

    @property
    def feasible(self) -> bool:
        """Whether the last solve left a solution within all bounds, which need not be optimal."""
        return bool(self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    @property
    def values(self) -> Floats:
        """Each column's value, if `feasible`. Whole numbers are whole only within HiGHS's tolerance."""
        return np.array(self._highs.getSolution().col_value)

    @property
    def objective(self) -> float:
        """The cost of `values`."""
        return float(self._highs.getInfo().objective_function_value)

    @property
    def dual_bound(self) -> float:
        """No solution costs less, within HiGHS's tolerances. Minus infinity if nothing is proven."""
        if self._has_integers:
            info = self._highs.getInfo()
            return float(info.mip_dual_bound) if info.valid and info.mip_node_count >= 0 else -math.inf
        return (
            self.objective if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else -math.inf
        )

    @property
    def row_duals(self) -> Floats:
        """Of an optimal LP: by how much the objective rises when a row's binding bound rises by one."""
        return np.array(self._highs.getSolution().row_dual)

    @property
    def reduced_costs(self) -> Floats:
        """Of an optimal LP: each column's cost, less its entries priced by `row_duals`."""
        return np.array(self._highs.getSolution().col_dual)


def _checked(status: highspy.HighsStatus, what: str) -> None:
    """HiGHS reports bad input only by a status, and would go on to solve the program without it."""
    if status == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS refused {what}")


def _filled(count: int, *numbers: ArrayLike) -> list[Floats]:
    return [np.full(count, each, np.float64) for each in numbers]


def _chosen(lines: Ints, *numbers: ArrayLike) -> list[Any]:
    return [len(lines), np.asarray(lines, np.int32), *_filled(len(lines), *numbers)]


def _entries(lines: Sparse) -> list[Any]:
    offsets, index = lines.offsets[:-1].astype(np.int32), lines.index.astype(np.int32)
    return [len(index), offsets, index, lines.value.astype(np.float64)]
