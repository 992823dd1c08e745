"""Which of a grid's first rows is the header."""

import re
from collections.abc import Callable
from itertools import zip_longest

from peakless.app.sheets.columns.units import UNITS, unit_in, unit_of
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.files.grids import Cell, Row, as_text
from peakless.app.sheets.values.times import looks_like_a_time

_STARTS_AS_NUMBER = re.compile(r"[-+\u2212€$£]{0,2} ?[.,]?\d")
_NUMBER = re.compile(r"[-+\u2212€$£]{0,2} ?[\d.,'\u2019\u202f ]*\d([eE][-+]?\d+)?\D{0,20}")
# A meter's register, such as 1-1:1.8.0, and a header such as "15 min power".
_NAME_WITH_DIGITS = re.compile(r"(\d-\d+:)?\d\.\d\d?\.\d(?!\d).*|\d+[ -]?[^\W\d]+\W+[^\W\d]{3}.*")
_RULE_OR_FORMAT = re.compile(r"(?:[-()\[\]:./ €$£]|dd|tt|mm|yy|jj|hh|ss){0,30}", re.IGNORECASE)


def is_words(cell: Cell) -> bool:
    """Whether the cell is neither a number nor a time. An empty one counts as words."""
    if not isinstance(cell, str) or (looks_like_a_time(cell) and len(cell) < 36 and "UTC" not in cell[5:-5]):
        return False
    return not _STARTS_AS_NUMBER.match(cell) or _NAME_WITH_DIGITS.fullmatch(cell) is not None


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number, with or without a unit."""
    return isinstance(cell, float) or _NUMBER.fullmatch(cell) is not None


def by_known_titles(head: list[Row], known: Callable[[list[Cell]], int]) -> int | None:
    """The position of the row with the most known headers, or else of the words above the values."""
    # A line of export details such as "Date; 2026-01-13" is no header, however well its first cell fits.
    scores = [
        (known(cells) - (not all(map(is_words, cells))), len(cells) - cells.count("")) for _, cells in head
    ]
    return scores.index(max(scores)) if max(scores)[0] > 0 else above_the_values(head)


def above_the_values(head: list[Row]) -> int | None:
    """The position of the row of words above the longest run of rows with numbers."""
    wordy = [all(map(is_words, cells)) for _, cells in head]

    def values_below(position: int) -> int:
        return [*wordy[position + 1 :], True].index(True)

    candidates = [position for position, words in enumerate(wordy) if words and values_below(position)]
    if not candidates:
        return 0 if wordy[0] else None
    # A block of details may be longer than a short series, but its rows do not begin with times.
    position = max(
        candidates,
        key=lambda at: (_timed_rows(head[at + 1 : at + 1 + values_below(at)]), values_below(at), at),
    )
    if not wordy[0] and _timed_rows(head[:position]) > max(_timed_rows(head[position:]), 2):
        return None  # a remark among the values
    cells = head[position][1]
    names_times = mentions(" ".join(map(as_text, cells)), "time", "start", "end")
    if position and wordy[position - 1] and not names_times and _is_subheader(cells, head[position - 1][1]):
        position -= 1
    return [cells for _, cells in head].index(head[position][1])  # long exports repeat their header


def _timed_rows(rows: list[Row]) -> int:
    def is_timed(cells: list[Cell]) -> bool:
        values = [cell for cell in cells if not is_words(cell)]
        return len(values) > 1 and any(map(looks_like_a_time, values))

    return sum(is_timed(cells) for _, cells in rows)


def _units(cells: list[Cell]) -> list[str]:
    """Each cell that is a unit, and "" for the others."""
    texts = [as_text(cell).strip("()[]-") for cell in cells]
    return [text if any(unit_of(text, kind) for kind in UNITS) else "" for text in texts]


def _is_subheader(cells: list[Cell], above: list[Cell]) -> bool:
    """Whether the row is a rule under the header `above`, or gives the units and formats of its columns."""
    if all(map(_RULE_OR_FORMAT.fullmatch, map(as_text, cells))):
        return True
    units = _units(cells)
    has_headers = all(header for unit, header in zip_longest(units, above) if unit)
    return any(units) and all(map(is_words, cells)) and has_headers


def with_units(cells: list[Cell], below: list[Row]) -> tuple[list[str], list[Row]]:
    """The headers, with the units from a row of their own joined in, and the rows that remain."""
    headers = list(map(as_text, cells))
    if not below or not _is_subheader(below[0][1], cells):
        return headers, below
    for index, unit in enumerate(_units(below[0][1])):
        if unit and not any(unit_of(unit, kind) == (unit_in(headers[index], kind) or "") for kind in UNITS):
            headers[index] += f" ({unit})"
    return headers, below[1:]
