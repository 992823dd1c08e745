"""The rows of a table that are none of its jobs or readings: totals, and the lines after it."""

from collections.abc import Callable

from peakless.app.sheets.columns.words import VOCABULARY, phrases, title_of
from peakless.app.sheets.faults import Notes, rows_named
from peakless.app.sheets.files.grids import Cell, Row, as_text
from peakless.app.sheets.tables.header import is_number
from peakless.app.sheets.tables.table import Table

_TOTALS = {title_of(phrase) for phrase in phrases(VOCABULARY["keywords"]["total"])}


def drop_totals(table: Table, notes: Notes) -> None:
    """For jobs, of which any other row is one."""
    _drop(table, table.rows[1:], lambda row: _is_total(row[1]), notes)


def drop_remarks(table: Table, time_index: int, notes: Notes) -> None:
    """For a series. A row without a time goes if it is a total, has no number, or follows the last time."""
    last_timed = next((number for number, cells in reversed(table.rows) if cells[time_index] != ""), 0)

    def is_remark(row: Row) -> bool:
        number, cells = row
        return number > last_timed or _is_total(cells) or not any(map(is_number, cells))

    untimed = [row for row in table.rows if not as_text(row[1][time_index])[:1].isdigit()]
    if len(untimed) < len(table.rows):
        _drop(table, untimed, is_remark, notes)
    else:  # as with "January 13, 2026"
        _drop(table, untimed[1:], lambda row: row[0] > last_timed or _is_total(row[1]), notes)


def _drop(table: Table, suspects: list[Row], is_dropped: Callable[[Row], bool], notes: Notes) -> None:
    if numbers := {row[0] for row in suspects if is_dropped(row)}:
        table.rows = [row for row in table.rows if row[0] not in numbers]
        table.overlong -= numbers
        notes.add("total_row", f"{table.name}, {rows_named(sorted(numbers))}: left out as totals or remarks.")


def _is_total(cells: list[Cell]) -> bool:
    """Numbers, and one word such as "Total"."""
    texts = [cell for cell in cells if isinstance(cell, str) and (":" in cell or cell[:1].isalpha())]
    return len(texts) == 1 and texts[0][0].isalpha() and title_of(texts[0]) in _TOTALS
