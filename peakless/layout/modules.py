"""Rows of power modules, as one bit a module and slot."""

from typing import Any, Final

from peakless.compiled import kernel
from peakless.layout.board import Records
from peakless.problem import NONE, Ints

WORD: Final = 32  # modules a word; small, so that no shift nears the sign bit
FULL_WORD: Final = 2**WORD - 1


@kernel
def modules_needed(nodes: Records, node: int, power: int) -> int:
    module_node = nodes[node].module_node
    return 0 if module_node == NONE else int(-(-power // nodes[module_node].module_power))


@kernel
def toggle_modules(held: Ints, row: Any, piece: Any, width: int) -> None:
    """Takes the piece's modules if they are free, and frees them if it has them."""
    module, end = piece.module, piece.module + width
    while module < end:
        count = min(end - module, WORD - module % WORD)
        bits = ((1 << count) - 1) << (module % WORD)
        for slot in range(piece.start, piece.end):
            held[slot, row.first_word + module // WORD] ^= bits
        module += count


@kernel
def free_modules(held: Ints, blocked: Ints, row: Any, start: int, end: int, width: int, high: bool) -> int:
    """The first of `width` adjacent modules that are free from start to end, or NONE.

    They lie at the low or the high side of the narrowest gap that has them.
    """
    words = -(-row.modules // WORD)
    for word in range(words):
        blocked[word] = 0
    for slot in range(start, end):
        for word in range(words):
            blocked[word] |= held[slot, row.first_word + word]
    best, narrowest = NONE, row.modules + 1
    gap_start = module = 0
    while module <= row.modules:
        bits = blocked[module // WORD] if module < row.modules else FULL_WORD
        if bits >> (module % WORD) & 1:
            if width <= module - gap_start < narrowest:
                best, narrowest = (module - width if high else gap_start), module - gap_start
            module += WORD if bits == FULL_WORD else 1
            gap_start = module
        else:
            module = min(module + WORD, row.modules) if bits == 0 else module + 1
    return best
