"""Finds the configuration LP's next columns, one block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from peakless.model.arrays import Floats, Ints
from peakless.solvers.published.throughput.blocks import Partition
from peakless.solvers.published.throughput.instance import Instance
from peakless.solvers.published.throughput.pricing import best_configuration

TINY = 1e-6
LABELS = 8  # that pricing keeps for each time
# One search takes only the kinds that earn the most a slot: so many, and so many times the block's slots.
MOST_KINDS, PRICING_WORK = 10_000, 2_000_000


@dataclass(frozen=True)
class Column:
    """A configuration, and the block that it is for."""

    block: int
    kind: Ints  # of each run, in order of time
    end: Ints
    weight: int  # how many stations it could have had when it was found


def block_columns(
    instance: Instance, partition: Partition, block: int, profit: Floats, left: Ints, stations: int
) -> Iterator[Column]:
    """The best configuration, then the best of the jobs that it leaves, and so on. Takes from `left`."""
    kinds = instance.kinds
    (opens, closes) = partition.blocks[block : block + 2].tolist()
    first = np.maximum(kinds.window_start, opens)
    last = np.minimum(kinds.window_end, closes) - kinds.length
    order = np.flatnonzero((first <= last) & (profit > TINY))
    windows = kinds.window_start[order], kinds.window_end[order]
    order = order[partition.allows(*windows, first[order], first[order] + kinds.length[order])]
    order = order[np.argsort(-profit[order] / kinds.length[order], kind="stable")]
    while stations > 0:
        order = order[left[order] > 0]
        kind = order[: min(PRICING_WORK // (closes - opens), MOST_KINDS)]
        facts = first[kind] - opens, last[kind] - opens, kinds.length[kind], left[kind], _codes()[: len(kind)]
        row, end = best_configuration(np.column_stack(facts), profit[kind], closes - opens, LABELS)[::-1].T
        if not len(row):
            return
        used, times = np.unique(kind[row], return_counts=True)
        weight = min(int((left[used] // times).min()), stations)
        left[used] -= weight * times
        stations -= weight
        yield Column(block, kind[row], opens + end, weight)


@cache
def _codes() -> Ints:
    return np.random.default_rng(0).integers(2**40, size=MOST_KINDS)
