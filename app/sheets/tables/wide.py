"""A grid with a row for each day and a column for each time of day, turned into a row for each time."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from peakless.app.sheets.files.grids import Grid, Row, as_text
from peakless.app.sheets.layout import MAX_COLUMNS

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)? ?([ap]m)?( ?(-|to) ?\d\d?:\d\d ?([ap]m)?)?", re.IGNORECASE)
_FEWEST_CLOCKS = 23


def with_a_row_for_each_time(grid: Grid) -> Grid:
    """The grid stays as it is, unless one of its first rows is a header of times."""
    head = grid.head
    for position, (number, cells) in enumerate(head):
        texts = map(as_text, cells[:MAX_COLUMNS])
        clocks = {index: text for index, text in enumerate(texts) if _CLOCK.fullmatch(text)}
        if len(clocks) >= _FEWEST_CLOCKS:
            header: Row = number, [*cells[: min(clocks)], "Time", "Value"]
            rows = chain(head[:position], [header], _turned(chain(head[position + 1 :], grid.rows), clocks))
            return replace(grid, rows=rows)
    return grid


def _turned(days: Iterator[Row], clocks: dict[int, str]) -> Iterator[Row]:
    first = min(clocks)
    for number, cells in days:
        for index, clock in clocks.items():
            if index < len(cells):
                yield number, [*cells[:first], clock, cells[index]]
