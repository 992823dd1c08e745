"""Which columns of a series hold its times, by their cells first and their headers second."""

import re
from contextlib import suppress
from datetime import datetime

from peakless.app.sheets.columns.fields import LOAD_FIELDS, as_field, meaning_of
from peakless.app.sheets.faults import BadCell
from peakless.app.sheets.files.grids import Cell
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.layout import IGNORE
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.series.stamps import FEW_ROWS, is_count, range_in, time_column
from peakless.app.sheets.tables.table import Column, Table
from peakless.app.sheets.values.moments import DAY, Moment, clock_of, zone_named
from peakless.app.sheets.values.times import Times, has_offset, is_unix_time

_PLAIN_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_BOTH_ORDERS = (Times("dmy"), Times("mdy"))
_COUNT = "count"  # of the periods of a day


def tie_time_columns(table: Table, known: Format) -> None:
    """Ties `time`, `date`, `until` and `end_date`, where the user has not. Other times are passed over."""
    fields = {column: field for column in table.unread if (field := _field_of(column))}
    for column in sorted(fields, key=_doubt):
        if fields[column] != _COUNT:
            column.tie(IGNORE if fields[column] in table.tied else fields[column])
    for column in table.numeric:
        if column in fields and (len(table.numeric) > 1 or table.values):
            column.tie(IGNORE if table.tied.keys() & {"time", "until"} else "time")
    if "end_date" in table.tied and not time_column(table):
        table.tied["end_date"].field = "until"
    if times := time_column(table):
        times.zone = times.zone or zone_named(known.zone)
        return
    # Rows without times are spread over the horizon, which is wrong if they have times in another form.
    for column in table.unread if len(table.columns) > 1 else ():
        is_labels = column is table.columns[0] or column in table.textual
        if is_labels and len(column.texts) > 1 and all(map(_is_written, column.sample)):
            text = "These labels are not understood as times. Write them like 2026-01-13 18:00, or 18:00."
            column.ask(text, {IGNORE: "Spread the rows evenly over the horizon"})


def _doubt(column: Column) -> tuple[bool, ...]:
    """Of several columns of times, the best changes from row to row, is called a start, and has a zone."""
    has_zone = as_field(column.header, "time").zone or column.holds(has_offset)
    return len(set(column.sample)) == 1, not column.says("start"), not has_zone, not column.says("time")


def _field_of(column: Column) -> str | None:
    sample = column.sample
    if column.says("period") and not column.says("import") and all(map(is_count, sample)):
        return _COUNT if len(set(sample)) > 1 else None
    meaning = meaning_of(column.header, LOAD_FIELDS)
    is_named = meaning and LOAD_FIELDS[meaning.field] == "time"
    is_first = column is column.table.columns[0]
    takes_numbers = (
        is_named or column.says("start", "end", "time") or (is_first and column.holds(is_unix_time))
    )
    moments = [
        moment for cell in sample if takes_numbers or _is_written(cell) for moment in _readings(cell)[:1]
    ]
    if len(moments) <= len(sample) / 2:
        # So that the first cell is named, with what is wrong with it.
        return "time" if meaning and meaning.field == "time" else None
    is_end = column.says("end") and len(range_in(sample[0])) == 1
    if all(isinstance(moment, datetime) for moment in moments):
        if not any(map(clock_of, moments)):
            return "end_date" if is_end else "date"
    elif not (is_named or column.holds(_is_written)):
        return None  # a workbook's time of day may be a bare share of a day, but so may a value be
    if len(set(moments)) == 1 and len(moments) > FEW_ROWS:
        return None  # such as the time of printing
    return "until" if is_end else "time"


def _is_written(cell: Cell) -> bool:
    return isinstance(cell, str) and not _PLAIN_NUMBER.fullmatch(cell)


def _readings(cell: Cell) -> list[Moment]:
    """With the day first and with the month first, as far as those exist."""
    readings = []
    for times in _BOTH_ORDERS:
        with suppress(BadCell):
            readings.append(times.read(range_in(cell)[0]))
    return readings


def propose_date_order(table: Table, span: Span) -> None:
    """Where no date tells. Read the wrong way, days become months, and the rows miss the horizon."""
    column = table.tied.get("date") or time_column(table)
    # With points, the day comes first.
    if not column or table.layout.date_order or "." in column.texts[0][:3]:
        return
    ends = [_readings(cell) for cell in (column.cells[0], column.cells[-1])]
    days = [
        sorted(moment.date() for moment in pair if isinstance(moment, datetime))
        for pair in zip(*ends, strict=False)
    ]
    if len(days) < 2 or days[0] == days[1] or Times(None, lambda: column.texts).orders_seen:
        return
    shortest = min(last - first for first, last in days)
    fits = [
        last - first == shortest and first - DAY <= span.local(span.start).date() <= last
        for first, last in days
    ]
    if fits[0] != fits[1]:
        table.layout.date_order = "dmy" if fits[0] else "mdy"
        first = "day" if fits[0] else "month"
        table.note(
            "assumed_date_order", f"dates were read with the {first} first, as only that fits the horizon"
        )
