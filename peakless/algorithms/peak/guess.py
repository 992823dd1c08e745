"""What the papers find by trying everything: the optimum, and where the few large jobs go."""

from collections.abc import Iterator

import numpy as np

from peakless.algorithms.peak.blocks import Blocks, falling
from peakless.algorithms.peak.effort import Effort
from peakless.algorithms.peak.long_jobs import group_by_length, group_count, spread
from peakless.algorithms.peak.placing import place_low
from peakless.problem import Ints

MOST_MIP_JOBS = 150


def optimum_guesses(blocks: Blocks, effort: Effort) -> Iterator[int]:
    """From the bound to twice the bound, so that one is at most a factor 1 + grain above the optimum."""
    guess = blocks.bound
    while guess < 2 * blocks.bound:
        yield guess
        guess += max(int(guess * effort.grain), 1)
    yield 2 * blocks.bound


def guess_starts(large: Blocks, load: Ints, thin: Blocks, effort: Effort) -> Ints:
    """Starts for `large` that keep the peak low, on top of `load` and with `thin` long jobs to follow.

    The first try is greedy. The second is a MIP, in which the thin jobs may be cut up.
    """
    if not effort.thorough or not 0 < len(large) <= MOST_MIP_JOBS:
        orders = (large.power, large.length, large.power * large.length)
        tries = (_lowest_in_order(large, load, falling(sizes), effort) for sizes in orders)
        return min(tries, key=lambda starts: (load + large.load(starts)).max())
    both = large + group_by_length(thin, group_count(effort))[1]
    points, shares, _ = spread(both, load, effort, whole=np.arange(len(both)) < len(large))
    return points[shares[: len(large)].argmax(axis=1)]


def _lowest_in_order(blocks: Blocks, load: Ints, order: Ints, effort: Effort) -> Ints:
    starts = blocks.unplaced()
    starts[order] = place_low(blocks[order], load, effort)
    return starts
