"""Ways to place a set of jobs that several schemes share."""

from fractions import Fraction

import numpy as np

from peakless.model.arrays import NONE, UNLIMITED, Floats, Ints
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.kernels import lowest_places
from peakless.solvers.published.peak.shelves import next_fit
from peakless.solvers.published.steinberg import least_height, pack

MOST_SLOTS_TO_SCAN = 20_000_000  # jobs times slots, in one search for lowest places
LEAST_STEINBERG_SECONDS_A_JOB = 1e-5
DIPS = "leftovers in the dips"


def in_lowest_box(blocks: Blocks, slots: int, effort: Effort) -> Ints:
    """Steinberg's packing within the first `slots`, in the lowest box that meets its condition."""
    return in_box(blocks, slots, least_height(blocks.length, blocks.power, slots), effort)


def in_box(blocks: Blocks, slots: int, power: int | Fraction, effort: Effort) -> Ints:
    # The first cuts of a huge set cannot be interrupted, so one that could never end in time is not begun.
    if effort.seconds_left() <= LEAST_STEINBERG_SECONDS_A_JOB * len(blocks):
        raise TimeoutError
    return pack(blocks.length, blocks.power, slots, power, effort.spent)[0]


def place_low(blocks: Blocks, load: Ints, effort: Effort, cap: int = UNLIMITED) -> Ints:
    """Starts each job in turn where the load is lowest. One that would pass `cap` stays unplaced."""
    starts = blocks.unplaced()
    load = load.copy()
    for batch in effort.batches(len(blocks), blocks.slots):
        starts[batch] = lowest_places(blocks.power[batch], blocks.length[batch], load, cap)
    return starts


def tallest_first(blocks: Blocks, jobs: Ints) -> tuple[Ints, Ints]:
    """The jobs for which a search of the whole horizon is affordable, tallest first, and the others."""
    jobs = jobs[falling(blocks.power[jobs])]
    affordable = MOST_SLOTS_TO_SCAN // blocks.slots
    return jobs[:affordable], jobs[affordable:]


def lay_on_top(blocks: Blocks, starts: Ints, jobs: Ints, effort: Effort) -> None:
    """Places leftovers in the dips of the load, or on shelves over it if they are too many for that."""
    searched, shelved = tallest_first(blocks, jobs)
    starts[shelved] = next_fit(blocks.length[shelved], blocks.power[shelved], blocks.slots)[0]
    starts[searched] = place_low(blocks[searched], blocks.load(starts), effort)


def in_the_dips(blocks: Blocks, partial: Ints, effort: Effort) -> Ints:
    """`partial` with its leftovers where the load is lowest.

    The papers' ways to finish it bound the worst case, and this is often lower.
    """
    starts = partial.copy()
    lay_on_top(blocks, starts, np.flatnonzero(partial == NONE), effort)
    return starts


def fill_in_order(sizes: Ints, capacities: Floats | Ints) -> tuple[Ints, Ints]:
    """Runs items, in order and without gaps, through bins in order.

    Gives the bin of each item and its offset there. The bin is NONE for an item that spills over an
    edge, which is at most one a bin, and for those beyond the last bin.
    """
    ends = sizes.cumsum()
    edges = np.concatenate(([0], np.rint(capacities.cumsum()).astype(np.int64)))
    bins = edges.searchsorted(ends - sizes, side="right") - 1
    whole = bins == edges.searchsorted(ends, side="left") - 1
    return np.where(whole & (bins < len(capacities)), bins, NONE), ends - sizes - edges[bins]
