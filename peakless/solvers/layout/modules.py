"""Rows of power modules, as one bit a module and slot."""

import math
from typing import Any, Final

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.kernels.random import uniform
from peakless.model.arrays import NONE, Ints, Records

WORD: Final = 32  # modules a word; small, so that no shift nears the sign bit
FULL_WORD: Final = 2**WORD - 1
# In a long row, the search for a narrower gap ends this many words after the first gap that fits.
LOOK_AHEAD: Final = 16


@inline_kernel
def modules_needed(nodes: Records, node: int, power: int) -> int:
    module_node = nodes[node].module_node
    return 0 if module_node == NONE else int(-(-power // nodes[module_node].module_power))


@inner_kernel
def toggle_modules(held: Ints, row: Any, piece: Any, width: int) -> None:
    """Takes the piece's modules if they are free, and frees them if it has them."""
    module = piece.module
    end = piece.module + width
    while module < end:
        count = min(end - module, WORD - module % WORD)
        bits = ((1 << count) - 1) << (module % WORD)
        for slot in range(piece.start, piece.end):
            held[row.first_word + module // WORD, slot] ^= bits
        module += count


@inline_kernel
def _lowest_bit(bits: int) -> int:
    return int(math.log2(bits & -bits))


@inner_kernel
def free_modules(held: Ints, control: Any, row: Any, start: int, end: int, width: int) -> int:
    """The first of `width` adjacent modules that are free from start to end, or NONE.

    They lie at one side of the narrowest gap that has them.
    """
    best = NONE
    narrowest = row.modules + 1
    gap_start = 0
    word = 0
    last_word = row.modules // WORD
    while word <= last_word and narrowest > width:
        taken = 0
        for slot in range(start, end):
            taken |= held[row.first_word + word, slot]
        if word == last_word:
            taken |= FULL_WORD << (row.modules % WORD) & FULL_WORD
        control.work += 2 + (end - start) // 4
        while taken:
            gap_end = word * WORD + _lowest_bit(taken)
            if width <= gap_end - gap_start < narrowest:
                best = gap_start
                narrowest = gap_end - gap_start
                last_word = min(last_word, word + LOOK_AHEAD)
            carried = taken + (taken & -taken)  # the carry runs to the end of the lowest stretch taken
            gap_start = word * WORD + _lowest_bit(carried)
            taken &= carried
            control.work += 4
        word += 1
    return best + narrowest - width if best != NONE and uniform(control) < 0.5 else best
