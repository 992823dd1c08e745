"""Collects a program's columns and rows as arrays, so that HiGHS can be given them more than once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from peakless.kernels.highs import Program, Sparse
from peakless.model.arrays import Floats, Ints

# Rows, columns and factors, which are broadcast together. The rows count from the first of the new ones.
Terms = tuple[ArrayLike, ArrayLike, ArrayLike]


@dataclass
class Ranges:
    """The bounds of columns or of rows. Tolerances that the checker grants widen them by `give`."""

    lower: Floats
    upper: Floats
    give: Floats

    @staticmethod
    def none() -> "Ranges":
        return Ranges(np.zeros(0), np.zeros(0), np.zeros(0))

    def __len__(self) -> int:
        return len(self.lower)

    def extend(self, count: int, lower: ArrayLike, upper: ArrayLike, give: ArrayLike) -> Ints:
        first = len(self)
        if count:
            self.lower = np.concatenate((self.lower, np.full(count, lower, float)))
            self.upper = np.concatenate((self.upper, np.full(count, upper, float)))
            self.give = np.concatenate((self.give, np.full(count, give, float)))
        return np.arange(first, first + count)

    def widened(self) -> tuple[Floats, Floats]:
        return self.lower - self.give, self.upper + self.give

    def copy(self) -> "Ranges":
        return Ranges(self.lower.copy(), self.upper.copy(), self.give.copy())


class Matrix:
    """Columns and rows only ever get added."""

    def __init__(self) -> None:
        self.columns, self.rows = Ranges.none(), Ranges.none()
        self.blocks: list[Sparse] = []  # of rows

    def add_columns(
        self, count: int, lower: ArrayLike = 0, upper: ArrayLike = np.inf, give: ArrayLike = 0
    ) -> Ints:
        return self.columns.extend(count, lower, upper, give)

    def add_rows(
        self,
        count: int,
        *terms: Terms,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        give: ArrayLike = 0,
    ) -> Ints:
        if count:
            flat = [[each.ravel() for each in np.broadcast_arrays(*term)] for term in terms]
            self.blocks.append(Sparse.of_triplets(count, *map(np.concatenate, zip(*flat, strict=True))))
        return self.rows.extend(count, lower, upper, give)

    def add_each(
        self,
        *terms: tuple[Ints, ArrayLike],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        give: ArrayLike = 0,
    ) -> Ints:
        """A row for each position in the terms' columns, which are equally long."""
        rows = np.arange(len(terms[0][0]))
        return self.add_rows(
            len(rows), *((rows, *term) for term in terms), lower=lower, upper=upper, give=give
        )

    def copy(self) -> "Matrix":
        copy = Matrix()
        copy.columns, copy.rows, copy.blocks = self.columns.copy(), self.rows.copy(), list(self.blocks)
        return copy

    def program(self, **options: bool | int | float | str) -> Program:
        """With all bounds widened, so that it holds every legal schedule."""
        program = Program(**options)
        program.add_columns(len(self.columns), 0, *self.columns.widened())
        lower, upper = self.rows.widened()
        first = 0
        for block in self.blocks:
            program.add_rows(block, lower[first : first + len(block)], upper[first : first + len(block)])
            first += len(block)
        return program


@dataclass(frozen=True)
class Slots:
    """Terms by slot: a column times a factor, which counts for a job or at a port."""

    owner: Ints
    slot: Ints
    column: Ints
    factor: Floats

    @staticmethod
    def joined(parts: "list[Slots]") -> "Slots":
        nothing = np.zeros(0, np.int64)
        tables = [(nothing, nothing, nothing, np.zeros(0)), *(vars(part).values() for part in parts)]
        return Slots(*(np.concatenate(column) for column in zip(*tables, strict=True)))

    def take(self, chosen: Ints) -> "Slots":
        return Slots(*(column[chosen] for column in vars(self).values()))
