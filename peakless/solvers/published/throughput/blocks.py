"""Cuts time into blocks and superblocks (Armbruster et al., Lemmas 4, 6, 27 and 28)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, Flags, Ints
from peakless.solvers.published.throughput.instance import Instance

# The paper's factor is astronomical, which would leave one block on every request.
BLOCKS_IN_A_SUPERBLOCK = 4


@dataclass(frozen=True)
class Partition:
    """Rising borders, from 0 to the horizon's end. Those of superblocks are among those of blocks."""

    blocks: Ints
    superblocks: Ints

    def block_of(self, slot: Ints) -> Ints:
        return np.searchsorted(self.blocks, slot, "right") - 1

    def is_local(self, window_start: Ints, window_end: Ints) -> Flags:
        return self.block_of(window_start) == self.block_of(window_end - 1)

    def allows(self, window_start: Ints, window_end: Ints, start: Ints, end: Ints) -> Flags:
        """Property B2: a run lies in one block, which holds an end of its window or is part of a
        superblock that the window spans."""
        block = self.block_of(start)
        first = self.blocks[block]
        last = self.blocks[block + 1]
        superblock = np.searchsorted(self.superblocks, start, "right") - 1
        spanned = (window_start <= self.superblocks[superblock]) & (
            self.superblocks[superblock + 1] <= window_end
        )
        return (end <= last) & ((first <= window_start) | (window_end <= last) | spanned)


def elementary_blocks(instance: Instance, greedy_starts: Ints, epsilon: float) -> Ints:
    """Borders, with 1/epsilon of the greedy schedule's jobs a station between two.

    A border cuts at most one job a station out of any schedule, so all together cut at most an
    epsilon of the optimum.
    """
    ends = np.sort((greedy_starts + instance.length)[greedy_starts != NONE])
    jobs_a_block = instance.stations * math.ceil(1 / epsilon)
    return np.unique([0, *ends[jobs_a_block - 1 : -1 : jobs_a_block].tolist(), instance.slots])


def partitions(elementary: Ints) -> Iterator[Partition]:
    """From fine to coarse: each one's superblocks are the next one's blocks.

    So a run inside an elementary block breaks B2 in at most one of them.
    """
    blocks = elementary
    while True:
        superblocks = np.append(blocks[:-1:BLOCKS_IN_A_SUPERBLOCK], blocks[-1])
        yield Partition(blocks, superblocks)
        if len(blocks) == 2:
            return
        blocks = superblocks
