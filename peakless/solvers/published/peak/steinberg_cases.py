"""The instances that need no near-complete schedule: Deppert et al., §3."""

from fractions import Fraction

import numpy as np

from peakless.model.arrays import NONE, Flags, Ints
from peakless.solvers.published.peak.blocks import Blocks
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.placing import in_lowest_box


def l_shape(blocks: Blocks, row: Flags, stack: Flags) -> Ints:
    """Lemma 13: `row` runs from the horizon's start, tallest first, and all of `stack` ends with it."""
    starts = blocks.unplaced()
    starts[row] = blocks[row].row()
    starts[stack] = blocks.slots - blocks.length[stack]
    return starts


def is_mostly_tall(blocks: Blocks, epsilon: Fraction) -> bool:
    """Jobs above two thirds of the bound take nearly all the horizon."""
    tall = 3 * blocks.power > 2 * blocks.bound
    return int(blocks.length[tall].sum()) >= (1 - 3 * epsilon / 4) * blocks.slots


def mostly_tall(blocks: Blocks, epsilon: Fraction, effort: Effort) -> Ints:
    """Theorem 14: an L-shape, the middling jobs in a row at the end, and the rest in a box before them.

    Within 5/3 + `epsilon` of the bound, for `epsilon` up to 2/9.
    """
    bound = blocks.bound
    slots = blocks.slots
    row = 2 * blocks.power > bound
    stack = ~row & (blocks.length > int((Fraction(1, 2) + 3 * epsilon / 4) * slots))
    starts = l_shape(blocks, row, stack)
    box_power = (Fraction(2, 3) + epsilon) * bound - Fraction(int(blocks.power[stack].sum()), 2)
    # The paper's cases A and B: the middling jobs begin at a third of the bound, or at half the box.
    middling = (starts == NONE) & (blocks.power > max(bound // 3, box_power // 2))
    starts[middling] = blocks[middling].mirror(blocks[middling].row())
    rest = starts == NONE
    if rest.any():
        starts[rest] = in_lowest_box(blocks[rest], slots - int(blocks.length[middling].sum()), effort)
    return starts


def is_mostly_long(blocks: Blocks) -> bool:
    """Jobs of three quarters of the horizon or more add up to over two thirds of the bound."""
    return 3 * int(blocks.power[4 * blocks.length >= 3 * blocks.slots].sum()) > 2 * blocks.bound


def mostly_long(blocks: Blocks, effort: Effort) -> Ints:
    """Theorem 15: an L-shape, and the rest in a box after its row. Within 5/3 of the bound."""
    stack = 2 * blocks.length > blocks.slots
    row = ~stack & (2 * blocks.power > blocks.bound)
    starts = l_shape(blocks, row, stack)
    row_end = int(np.sum(blocks.length[row]))
    rest = starts == NONE
    starts[rest] = row_end + in_lowest_box(blocks[rest], blocks.slots - row_end, effort)
    return starts
