"""Left-pushing and filling from the left: Gálvez et al., Lemmas 6, 12 and 18 and Corollary 7."""

from collections.abc import Callable

import numpy as np

from peakless.model.arrays import NONE, UNLIMITED, Flags, Ints
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.kernels import fill_from_left, shift_left

CAP_PRECISION = 256  # the search for a cap ends within this fraction of it


def fill(blocks: Blocks, load: Ints, cap: int) -> Ints:
    """Lemma 6: starts jobs on top of `load`, in their order, as early as `cap` allows; NONE if too late.

    Only a job's first slot is tested, so a load that rises later counts as that high already.
    """
    highest_to_come = np.maximum.accumulate(load[::-1])[::-1]
    return fill_from_left(blocks.power, blocks.length, cap - highest_to_come)


def sufficient_cap(waiting: Blocks, load: Ints) -> int:
    """The least cap that Lemma 6 promises for jobs of up to half the horizon, on a falling load."""
    area = waiting.area + int(load.sum())
    tallest = waiting.tallest
    longest = int(waiting.length.max(initial=0))
    mean = -(-area // waiting.slots)
    mean_if_stuck = -(-(area - longest * tallest) // (waiting.slots - longest))
    return max(int(load.max()), tallest + max(mean, tallest, mean_if_stuck))


def push_left(blocks: Blocks, starts: Ints, movable: Flags, cap: int, effort: Effort) -> Ints:
    """Lemma 18: shifts the movable jobs left until none can move without passing `cap`."""
    order = np.flatnonzero(movable)[falling(blocks.slots - starts[movable])]
    pushed = starts.copy()
    load = blocks.load(starts)
    for batch in effort.batches(len(order), blocks.slots):
        jobs = order[batch]
        shifted = starts[jobs]
        shift_left(blocks.power[jobs], blocks.length[jobs], shifted, load, cap)
        pushed[jobs] = shifted
    return pushed


class Filler:
    """Completes one partial schedule under any cap, longest jobs first."""

    def __init__(self, blocks: Blocks, starts: Ints, effort: Effort, movable: Flags | None = None) -> None:
        self.blocks = blocks
        self.starts = starts
        self.effort = effort
        self.movable = movable
        unplaced = np.flatnonzero(starts == NONE)
        self.order = unplaced[falling(blocks.length[unplaced])]
        self.waiting = blocks[self.order]
        self.load = blocks.load(starts)

    def under(self, cap: int) -> Ints | None:
        """Lemma 12: pushes the movable jobs left, then fills. None if a job is left over."""
        if self.movable is None:
            starts = self.starts.copy()
            load = self.load
        else:
            starts = push_left(self.blocks, self.starts, self.movable, cap, self.effort)
            load = self.blocks.load(starts)
        filled = fill(self.waiting, load, cap)
        if (filled == NONE).any():
            return None
        starts[self.order] = filled
        return starts

    def lowest(self, sufficient: int = UNLIMITED) -> Ints:
        """The papers fill up to the cap of their proof. This looks for a lower one that works too."""
        low = max(self.blocks.bound, int(self.load.max()))
        return _lowest_cap(self.under, low, sufficient, self.effort)


def left_fill(blocks: Blocks, effort: Effort) -> Ints:
    """Corollary 7: jobs longer than half the horizon start with it, and the rest are filled in on top.

    The cap of the lemma is at most twice the best of T1 to T3. A lower one is sought while there is time.
    """
    filler = Filler(blocks, np.where(2 * blocks.length > blocks.slots, 0, NONE), effort)
    cap = sufficient_cap(filler.waiting, filler.load)
    try:
        effort.check()
        return filler.lowest(cap)
    except TimeoutError:
        starts = filler.under(cap)
        assert starts is not None, "Lemma 6 places every job under this cap"
        return starts


def _lowest_cap(attempt: Callable[[int], Ints | None], low: int, sufficient: int, effort: Effort) -> Ints:
    """Climbs from `low` in doubling steps until an attempt works, then bisects while there is time."""
    precision = step = max(low // CAP_PRECISION, 1)
    failed = low - 1
    cap = low
    while (starts := attempt(cap)) is None:
        effort.check()
        failed = cap
        cap = min(cap + step, sufficient)
        step = 2 * step
    while cap - failed > precision and not effort.spent():
        middle = (failed + cap) // 2
        if (lower := attempt(middle)) is None:
            failed = middle
        else:
            cap = middle
            starts = lower
    return starts
