"""Ways to place a set of jobs that several schemes share."""

import numpy as np

from peakless.algorithms.peak.blocks import Blocks, falling
from peakless.algorithms.peak.effort import Effort
from peakless.algorithms.peak.kernels import lowest_places
from peakless.algorithms.peak.shelves import next_fit
from peakless.algorithms.steinberg import least_height, pack
from peakless.problem import NONE, UNLIMITED, Floats, Ints

MOST_SLOTS_TO_SCAN = 50_000_000  # jobs times slots, in one search for lowest places


def in_lowest_box(blocks: Blocks, slots: int, effort: Effort) -> Ints:
    """Steinberg's packing within the first `slots`, in the lowest box that meets its condition."""
    effort.check()
    height = least_height(blocks.length, blocks.power, slots)
    return pack(blocks.length, blocks.power, slots, height, effort.spent)[0]


def place_low(blocks: Blocks, load: Ints, effort: Effort, cap: int = UNLIMITED) -> Ints:
    """Starts each job in turn where the load is lowest. One that would pass `cap` stays unplaced."""
    starts, load = blocks.unplaced(), load.copy()
    for batch in effort.batches(len(blocks), blocks.slots):
        starts[batch] = lowest_places(blocks.power[batch], blocks.length[batch], load, cap)
    return starts


def tallest_first(blocks: Blocks, jobs: Ints) -> tuple[Ints, Ints]:
    """The jobs for which a search of the whole horizon is affordable, tallest first, and the others."""
    jobs = jobs[falling(blocks.power[jobs])]
    affordable = MOST_SLOTS_TO_SCAN // blocks.slots
    return jobs[:affordable], jobs[affordable:]


def lay_on_top(blocks: Blocks, starts: Ints, jobs: Ints, effort: Effort) -> None:
    """Places leftovers. The papers put them in a box over the peak; in the dips they seldom raise it."""
    searched, shelved = tallest_first(blocks, jobs)
    starts[shelved] = next_fit(blocks.length[shelved], blocks.power[shelved], blocks.slots)[0]
    starts[searched] = place_low(blocks[searched], blocks.load(starts), effort)


def pour(sizes: Ints, capacities: Floats | Ints) -> tuple[Ints, Ints]:
    """Runs items, in order and without gaps, through bins in order.

    Gives the bin of each item and its offset there. The bin is NONE for an item that spills over an
    edge, which is at most one a bin, and for those beyond the last bin.
    """
    ends = sizes.cumsum()
    edges = np.concatenate(([0], np.rint(capacities.cumsum()).astype(np.int64)))
    bins = edges.searchsorted(ends - sizes, side="right") - 1
    whole = bins == edges.searchsorted(ends, side="left") - 1
    return np.where(whole & (bins < len(capacities)), bins, NONE), ends - sizes - edges[bins]
