"""The model under construction: its matrix, and what the parts that build it tell each other."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from peakless.model.arrays import Floats, Ints
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.solvers.linear.choices import Choices
from peakless.solvers.linear.matrix import Matrix, Slots


@dataclass
class Sum:
    """A linear expression in the problem's own units."""

    columns: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    factors: Floats = field(default_factory=lambda: np.zeros(0))
    constant: float = 0.0

    def add(self, columns: Ints, factors: ArrayLike) -> None:
        factors = np.full(columns.shape, factors, float)
        used = factors != 0
        self.columns = np.concatenate((self.columns, columns[used]))
        self.factors = np.concatenate((self.factors, factors[used]))

    def __bool__(self) -> bool:
        return bool(self.columns.size)

    def at(self, values: Floats) -> float:
        return float(self.factors @ values[self.columns]) + self.constant

    @property
    def scale(self) -> float:
        """HiGHS's tolerances are absolute, so it gets the factors over this."""
        sizes = np.abs(self.factors)
        return max(float(np.median(sizes)), float(sizes.max()) * 1e-6) if self else 1.0

    def costs(self, count: int) -> Floats:
        return np.bincount(self.columns, self.factors / self.scale, count).astype(float)


@dataclass
class Goals:
    """All that may be minimised. The first three are the steps of best effort, named as in `Shortfall`."""

    overload: Sum = field(default_factory=Sum)
    lacking: Sum = field(default_factory=Sum)
    worst_lack: Sum = field(default_factory=Sum)
    value: Sum = field(default_factory=Sum)  # negated under `throughput`
    missing: Sum = field(default_factory=Sum)  # what the jobs alone lack, without priorities
    unwished: Sum = field(default_factory=Sum)  # the optional energy that is given, negated
    waste: Sum = field(default_factory=Sum)  # curtailment, cycling and energy that nothing asks for
    moved: Sum = field(default_factory=Sum)  # from the preferred starts
    peak: Sum = field(default_factory=Sum)
    lateness: Sum = field(default_factory=Sum)


class Model:
    """Columns of power count in `unit` watts, and those of energy in as many watt-slots."""

    def __init__(self, problem: Problem, rows: PowerRows, unit: float) -> None:
        self.problem, self.rows, self.unit = problem, rows, unit
        self.matrix, self.goals = Matrix(), Goals()
        self.choices = Choices(unit)
        self.draws: list[Slots] = []  # by port
        # [port, slot], twice: the least and the most watts that `draws` may add
        self.reach = np.zeros((2, len(rows.ports), problem.slots))
        self.powers: list[Ints] = []  # the columns that must come to whole watts
        self.courses: list[Slots] = []  # by device: the powers that should change seldom
        self.readers: list[Callable[..., None]] = []  # each writes a schedule's values into its columns

    def add_power(self, port: Ints, slot: Ints, most: ArrayLike, sign: int = 1) -> Ints:
        """Columns from 0 to `most` watts, which the ports draw, or feed if `sign` is -1."""
        columns = self.matrix.add_columns(len(slot), 0, np.asarray(most) / self.unit)
        self.draws.append(Slots(port, slot, columns, np.full(len(slot), float(sign))))
        self.powers.append(columns)
        np.add.at(self.reach[int(sign > 0)], (port, slot), sign * np.asarray(most))
        return columns

    def add_flags(self, group: Ints) -> Ints:
        """Columns that are 0 or 1. A dive settles one of each group at a time."""
        columns = self.matrix.add_columns(len(group), 0, 1)
        self.choices.add_whole(columns, group)
        return columns
