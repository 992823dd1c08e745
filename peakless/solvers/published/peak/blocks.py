"""Plain blocks, and the few things that every peak algorithm does with them.

A schedule is an array of start slots, with NONE for a job that is not placed yet.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakless.bounds.peak_papers import block_bounds
from peakless.model.arrays import NONE, Flags, Ints
from peakless.model.loads import sum_intervals
from peakless.model.problem import Problem


@dataclass(frozen=True)
class Blocks:
    power: Ints
    length: Ints
    slots: int

    @staticmethod
    def of(problem: Problem) -> "Blocks":
        return Blocks(problem.jobs.mode_power.first, problem.jobs.mode_slots.first, problem.slots)

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, chosen: Ints | Flags) -> "Blocks":
        return Blocks(self.power[chosen], self.length[chosen], self.slots)

    def __add__(self, other: "Blocks") -> "Blocks":
        power = np.append(self.power, other.power)
        length = np.append(self.length, other.length)
        return Blocks(power, length, self.slots)

    @cached_property
    def bounds(self) -> dict[str, int]:
        return block_bounds(self.power, self.length, self.slots) if len(self) else {}

    @property
    def bound(self) -> int:
        """The best of T1 to T6. The optimum is at least this, and at most twice this."""
        return max(self.bounds.values(), default=0)

    @property
    def area(self) -> int:
        return int(self.power @ self.length)

    @property
    def tallest(self) -> int:
        return int(self.power.max(initial=0))

    def unplaced(self) -> Ints:
        return np.full(len(self), NONE, dtype=np.int64)

    def load(self, starts: Ints) -> Ints:
        placed = starts != NONE
        start = starts[placed]
        return sum_intervals(self.slots, start, start + self.length[placed], self.power[placed])

    def peak(self, starts: Ints) -> int:
        return int(self.load(starts).max())

    def mirror(self, starts: Ints) -> Ints:
        """The same schedule with time running backwards."""
        return np.where(starts == NONE, NONE, self.slots - starts - self.length)

    def row(self) -> Ints:
        """One after another from slot 0, tallest first."""
        order = falling(self.power)
        starts = self.unplaced()
        starts[order] = self.length[order].cumsum() - self.length[order]
        return starts


def falling(sizes: Ints) -> Ints:
    """The order from largest to smallest, with ties as they stand."""
    count = len(sizes)
    if count and int(sizes.max()) * count < 2**62:
        # Sorting values is several times as fast as a stable argsort, so the index rides in the value.
        return np.sort(np.arange(count) - sizes * count) % count
    return np.argsort(-sizes, kind="stable")
