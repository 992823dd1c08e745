"""The near-complete schedule: Deppert et al., Theorem 19. It leaves out a few jobs, which go in a box."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, Flags, Ints
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.classes import medium_band
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.filling import fill
from peakless.solvers.published.peak.guess import guess_starts
from peakless.solvers.published.peak.long_jobs import (
    build_containers,
    fill_containers,
    geometric_length_groups,
)
from peakless.solvers.published.peak.placing import lay_on_top, place_low, tallest_first
from peakless.solvers.published.peak.shelves import next_fit_in_boxes
from peakless.solvers.published.peak.short_jobs import Stretches, fill_tracks, lay_out, round_powers

MOST_UNITS = 1_000  # in a peak, which is the size of the knapsack behind the configuration LP


@dataclass(frozen=True)
class Classes:
    """§5.1. A job in none of them is medium."""

    share: float  # of the bound or the horizon, from which a job is tall or long
    large: Flags  # tall and long
    horizontal: Flags  # low and long
    vertical: Flags  # tall and short
    small: Flags  # low and short

    @staticmethod
    def between(blocks: Blocks, upper: float, lower: float) -> "Classes":
        tall = blocks.power >= upper * blocks.bound
        low = blocks.power < lower * blocks.bound
        long = blocks.length > upper * blocks.slots
        short = blocks.length <= lower * blocks.slots
        return Classes(upper, tall & long, low & long, tall & short, low & short)

    @property
    def medium(self) -> Flags:
        return ~(self.large | self.horizontal | self.vertical | self.small)


@dataclass(frozen=True)
class Box:
    """Jobs set aside in a schedule of their own, which starts at 0."""

    jobs: Ints
    starts: Ints
    slots: int


def classify(blocks: Blocks, rounding: float) -> Classes:
    """Lemma 20: classes that leave the medium jobs little area."""

    def medium_area(upper: float, lower: float) -> int:
        return blocks[Classes.between(blocks, upper, lower).medium].area

    return Classes.between(
        blocks, *medium_band(rounding, medium_area, rounding**2 / 4 * blocks.slots * blocks.bound)
    )


def schedule_almost_all(blocks: Blocks, effort: Effort) -> Ints:
    """Left out are the medium jobs and the vertical ones cut by a track's end, unless they fit elsewhere."""
    classes = classify(blocks, effort.rounding)
    unit = max(int(effort.rounding * classes.share * blocks.bound), -(-blocks.bound // MOST_UNITS))
    vertical = blocks[classes.vertical]
    sizes, size_of_job = np.unique(
        round_powers(vertical.power, unit, effort.rounding / 2), return_inverse=True
    )
    needed = np.bincount(size_of_job, vertical.length, len(sizes)).astype(np.int64)

    bars = placeholders(Blocks(sizes * unit, needed, blocks.slots), int(classes.share * blocks.slots))
    starts, cap = place_long(blocks, classes, bars, effort)

    # §5.2: few levels of room keep the configuration LP small, and rounding up loses no place.
    step = max(int(effort.rounding / 4 * blocks.bound) // unit, 1)
    room = -((blocks.load(starts) - cap) // (step * unit)) * step
    stretches = lay_out(room, sizes, needed, effort)
    starts[classes.vertical] = fill_tracks(vertical, size_of_job, stretches)
    starts[classes.small] = shelve_small(blocks[classes.small], blocks.load(starts), cap, stretches)

    searched, _ = tallest_first(blocks, np.flatnonzero(starts == NONE))
    load = blocks.load(starts)
    starts[searched] = place_low(blocks[searched], load, effort, max(blocks.bound, int(load.max())))
    lay_on_top(
        blocks, starts, np.flatnonzero((starts == NONE) & (classes.horizontal | classes.small)), effort
    )
    return starts


def placeholders(rows: Blocks, length: int) -> Blocks:
    """Cuts the row of all vertical jobs of each power into bars, which hold room for them in the guess."""
    counts = -(-rows.length // max(length, 1))
    lengths = np.full(counts.sum(), length)
    lengths[counts.cumsum() - 1] -= counts * length - rows.length
    return Blocks(np.repeat(rows.power, counts), lengths, rows.slots)


def place_long(blocks: Blocks, classes: Classes, bars: Blocks, effort: Effort) -> tuple[Ints, int]:
    """§5.4: starts for the large and the horizontal jobs, and a peak that has room for `bars` too."""
    guessed = blocks[classes.large] + bars
    horizontal = blocks[classes.horizontal]
    guess = guess_starts(guessed, np.zeros(blocks.slots, dtype=np.int64), horizontal, blocks.bound, effort)
    groups = geometric_length_groups(horizontal, effort.rounding)
    containers, peak = build_containers(groups, guessed.load(guess), effort)
    starts = blocks.unplaced()
    starts[classes.large] = guess[: len(guessed) - len(bars)]
    starts[classes.horizontal] = fill_containers(horizontal, containers)
    return starts, max(round(peak), blocks.bound, blocks.peak(starts))


def shelve_small(small: Blocks, load: Ints, cap: int, stretches: Stretches) -> Ints:
    """NFDH into the free boxes between the configurations and `cap`, the widest box first."""
    order = falling(stretches.length)
    heights = cap - np.maximum.reduceat(load, stretches.start)
    box, left, _ = next_fit_in_boxes(small.length, small.power, stretches.length[order], heights[order])
    return np.where(box == NONE, NONE, stretches.start[order[box]] + left)


def box_leftovers(blocks: Blocks, starts: Ints, slots: int, power: int, effort: Effort) -> Box:
    """Puts the unplaced jobs in a box of `slots` by `power`, tallest first.

    The paper's constants make them all fit. With ours some may not, and these are added to `starts`.
    """
    left_out = np.flatnonzero(starts == NONE)
    left_out = left_out[falling(blocks.power[left_out])]
    inside = fill(blocks[left_out], np.zeros(slots, dtype=np.int64), power)
    lay_on_top(blocks, starts, left_out[inside == NONE], effort)
    return Box(left_out[inside != NONE], inside[inside != NONE], slots)
