"""The rows of a table that are none of its jobs or readings: totals, and the lines after it."""

import re

from peakless.app.sheets.columns.words import keywords
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.tables.header import is_number
from peakless.app.sheets.tables.table import Column, Table

_TOTAL = re.compile(rf"(?:{keywords('total').pattern})[:\s]*(?:\(.*\))?", re.IGNORECASE)


def drop_remarks(table: Table, times: Column | None = None) -> None:
    """A total has numbers, and one word such as "Total".

    In a series, a row without a time goes too if it has no number, or follows the last time.
    """
    dropped = set()
    for column in table.columns:
        totals = set(filter(_TOTAL.fullmatch, column.texts))
        for row, cell in enumerate(column.cells if totals else ()):
            others = (other.cells[row] for other in table.columns if other is not column)
            if cell in totals and row and all(is_number(other) or not other for other in others):
                dropped.add(row)
    if times and not all(text[:1].isdigit() for text in times.texts):
        last = max(row for row, cell in enumerate(times.cells) if cell != "" or not row)
        for row, cell in enumerate(times.cells):
            cells = (column.cells[row] for column in table.columns)
            if not as_text(cell)[:1].isdigit() and row and (row > last or not any(map(is_number, cells))):
                dropped.add(row)
    if dropped:
        table.note_rows(sorted(dropped), "total_row", "left out as totals or remarks")
        table.keep([row not in dropped for row in range(len(table.numbers))])
