"""The configuration LP (Armbruster et al., section 2.2), solved by column generation.

A configuration is a set of jobs that one station can run in one block. Each block gets as many of them as
there are stations, in any fractions, and each job is used at most once in all.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from peakless.kernels.highs import COLUMN_GENERATION, Program, Sparse
from peakless.model.arrays import Floats, Ints
from peakless.solvers.published.throughput.blocks import Partition
from peakless.solvers.published.throughput.columns import TINY, Column, block_columns
from peakless.solvers.published.throughput.instance import Instance

MOST_ROUNDS = 60
PATIENCE = 10  # rounds
FEWEST_COLUMNS = 4  # that pricing looks for in each block and round
SMOOTHING = 0.7  # the weight of the earlier prices, which damps their swings


@dataclass(frozen=True)
class Runs:
    """A fractional schedule: how many jobs of a kind run from a start."""

    kind: Ints
    start: Ints
    end: Ints
    amount: Floats


@dataclass(frozen=True)
class Configuration:
    weight: float  # those of a block add up to at most the number of stations; the rest is idle
    runs: list[int]  # rows of `Runs`, in order of time


@dataclass(frozen=True)
class Solution:
    runs: Runs
    blocks: list[list[Configuration]]


def solve_lp(instance: Instance, partition: Partition, gap: float, stop: Callable[[], bool]) -> Solution:
    """Goes on until no column gains, or a few rounds together gain less than the share `gap`."""
    pricing = _Pricing(instance, partition, stop)
    kinds = len(instance.kinds)
    program = Program(**COLUMN_GENERATION)
    program.add_rows(kinds, upper=instance.kinds.count)
    program.add_rows(len(pricing.blocks), upper=instance.stations)
    columns = new = pricing.first_columns()
    weights = np.array([column.weight for column in columns], np.float64)
    first_value = weights @ [len(column.kind) for column in columns]
    served = []
    for _ in range(MOST_ROUNDS if first_value < len(instance) else 0):
        program.add_columns(_entries(new, kinds), cost=[-len(column.kind) for column in new])
        if not new or stop() or program.solve(stop=stop) != "optimal":
            break
        weights = program.values
        prices = -program.row_duals
        # The first solution is whole, and so degenerate that it takes many rounds to leave it.
        if -program.objective > first_value + TINY:
            served.append(-program.objective)
        if len(served) > PATIENCE and served[-1] < (1 + gap) * served[-1 - PATIENCE] - TINY:
            break
        new = pricing.gaining_columns(prices[:kinds], prices[kinds:])
        columns = columns + new
    return solution_of(instance, len(pricing.blocks), columns, weights)


class _Pricing:
    def __init__(self, instance: Instance, partition: Partition, stop: Callable[[], bool]) -> None:
        self.instance = instance
        self.partition = partition
        self.stop = stop
        self.blocks = range(len(partition.blocks) - 1)
        self.price = np.zeros(len(instance.kinds))

    def first_columns(self) -> list[Column]:
        """Block after block takes the most of the jobs that are left, and rather those that are due soon."""
        instance = self.instance
        left = self.instance.kinds.count.copy()
        profit = 1 - 0.01 * instance.kinds.window_end / instance.slots
        return list(self._search(profit, lambda: left, instance.stations))

    def gaining_columns(self, price: Floats, station_price: Floats) -> list[Column]:
        """Searches at smoothed prices, and at the LP's own only if nothing found there gains."""
        wanted = max(self.instance.stations, FEWEST_COLUMNS)
        for damping in (SMOOTHING, 0):
            self.price = damping * self.price + (1 - damping) * price
            found = self._search(1 - self.price, self.instance.kinds.count.copy, wanted)
            gaining = [new for new in found if (1 - price[new.kind]).sum() > station_price[new.block] + TINY]
            if gaining:
                return gaining
        return []

    def _search(self, profit: Floats, jobs_left: Callable[[], Ints], stations: int) -> Iterator[Column]:
        for block in self.blocks:
            if self.stop():
                return
            for column in block_columns(self.instance, self.partition, block, profit, jobs_left(), stations):
                yield column
                if self.stop():
                    return


def _entries(columns: list[Column], kinds: int) -> Sparse:
    rows = [np.append(column.kind, kinds + column.block) for column in columns]
    line = np.arange(len(rows)).repeat([len(own) for own in rows])
    return Sparse.of_triplets(len(rows), line, np.concatenate([line[:0], *rows]), 1.0)


def solution_of(instance: Instance, blocks: int, columns: list[Column], weights: Floats) -> Solution:
    """The first columns at these weights."""
    used = np.flatnonzero(weights > TINY)
    chosen = [columns[number] for number in used.tolist()]
    nothing = np.zeros(0, np.int64)
    sizes = np.array([len(column.kind) for column in chosen], np.int64)
    kind = np.concatenate([nothing, *(column.kind for column in chosen)])
    end = np.concatenate([nothing, *(column.end for column in chosen)])
    by_block: list[list[Configuration]] = [[] for _ in range(blocks)]
    for column, weight, rows in zip(chosen, weights[used], pairwise([0, *sizes.cumsum()]), strict=True):
        by_block[column.block].append(Configuration(float(weight), list(range(*rows))))
    return Solution(Runs(kind, end - instance.kinds.length[kind], end, weights[used].repeat(sizes)), by_block)
