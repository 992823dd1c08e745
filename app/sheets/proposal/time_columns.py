"""Which columns of a series hold its times, by their cells first and their headers second."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Literal

from peakless.app.sheets.columns.fields import FIELDS, meaning_of
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.faults import Ambiguous, BadCell, Notes
from peakless.app.sheets.files.grids import Cell, as_text
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.series.stamps import is_count, range_in, time_column
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import DAY, Moment, clock_of, zone_named
from peakless.app.sheets.values.times import Times, is_unix_time

_Form = Literal["moment", "date", "clock", "count"]
_PLAIN_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_ORDERS: dict[Literal["dmy", "mdy"], str] = {"dmy": "day", "mdy": "month"}


def tie_time_columns(table: Table, known: Format) -> None:
    """Ties `time`, `date`, `until` and `end_date`, where the user has not. Other times are passed over."""
    columns = table.columns
    forms = {index: form for index in table.unread if (form := _form_of(table, index))}
    for name in ("time", "until", "date", "end_date"):
        found = [index for index, form in forms.items() if _field_for(table, index, form) == name]
        if found and name not in columns:
            table.adopt(min(found, key=lambda index: _doubt(table, index)), name)
    counts = [index for index, form in forms.items() if form == "count"]
    if counts and (len(table.numeric()) > 1 or table.values) and not columns.keys() & {"time", "until"}:
        table.adopt(counts[0], "time")
    if "end_date" in columns and not time_column(table):
        table.tie(table.column(columns.pop("end_date").index, "until"))
    has_clock = columns.keys() & {"time", "until"}
    times = [index for index, form in forms.items() if form != "count" or has_clock]
    table.unread = [index for index in table.unread if index not in times]
    if known.zone and "time" in columns and not (meaning := columns["time"].meaning).zone:
        columns["time"] = replace(columns["time"], meaning=replace(meaning, zone=zone_named(known.zone)))
    if not columns:
        _ask_about_labels(table)


def _ask_about_labels(table: Table) -> None:
    """Rows without times are spread over the horizon, which is wrong if they have times in another form."""
    for index in table.unread:
        labels = set(table.sample(index))
        if (
            len(labels) > 1
            and all(map(_is_written, labels))
            and (index == 0 or index in table.textual())
            and len(table.headers) > 1
        ):
            text = "These labels are not understood as times. Write them like 2026-01-13 18:00, or 18:00."
            table.ask(index, text, table.read_as("ignore", index, "Spread the rows evenly over the horizon"))


def _field_for(table: Table, index: int, form: _Form) -> str | None:
    is_end = mentions(table.headers[index], "end") and len(range_in(table.sample(index)[0])) == 1
    if form == "date":
        return "end_date" if is_end else "date"
    return None if form == "count" else "until" if is_end else "time"


def _doubt(table: Table, index: int) -> tuple[bool, ...]:
    """Of several columns of times, the best changes from row to row, is called a start, and has a zone."""
    sample, column = table.sample(index), table.column(index, "time")
    has_offset = re.search(r"(Z|[-+]\d\d:?\d\d)$", as_text(sample[0])[10:])
    has_zone = column.meaning.zone or is_unix_time(sample[0]) or has_offset
    is_titled = meaning_of(column.header, FIELDS[table.role]) is not None
    return len(set(sample)) == 1, not mentions(column.header, "start"), not has_zone, not is_titled


def _form_of(table: Table, index: int) -> _Form | None:
    header, sample = table.headers[index], table.sample(index)
    if (
        sample
        and mentions(header, "period")
        and not mentions(header, "import")
        and all(map(is_count, sample))
    ):
        return "count" if len(set(sample)) > 1 else None
    meaning = meaning_of(header, FIELDS[table.role])
    is_named = meaning is not None and meaning.field.kind == "time"
    is_titled = is_named or mentions(header, "start", "end", "time")
    written = [
        cell for cell in sample if _is_written(cell) or is_titled or (is_unix_time(cell) and index == 0)
    ]
    moments = [moment for cell in written for moment in _readings(cell)[:1]]
    if len(moments) <= len(sample) / 2:
        # So that the first cell is named, with what is wrong with it.
        return "moment" if meaning and meaning.field.name == "time" and sample else None
    if all(isinstance(moment, datetime) for moment in moments):
        return "moment" if any(map(clock_of, moments)) else "date"
    # A workbook's time of day may be a bare share of a day, but so may a value be.
    return "clock" if is_named or any(map(_is_written, sample)) else None


def _is_written(cell: Cell) -> bool:
    return isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell) is None


def _readings(cell: Cell) -> list[Moment]:
    """With the day first and with the month first, as far as those exist."""
    readings = []
    for order in _ORDERS:
        try:
            readings.append(Times(order).read(range_in(cell)[0]))
        except BadCell:
            continue
    return readings


def propose_date_order(table: Table, span: Span, notes: Notes) -> None:
    """Where no date tells. Read the wrong way, days become months, and the rows miss the horizon."""
    column = table.columns.get("date") or time_column(table)
    if column is None or table.layout.date_order:
        return
    ends = [range_in(row[1][column.index])[0] for row in (table.rows[0], table.rows[-1])]
    try:
        list(map(Times(None, lambda: table.texts(column.index)).read, ends))
        return
    except Ambiguous:
        readings = [
            [moment.date() for moment in _readings(cell) if isinstance(moment, datetime)] for cell in ends
        ]
    except BadCell:
        return
    if any(len(days) < len(_ORDERS) for days in readings):
        return
    spans = {order: sorted(days) for order, *days in zip(_ORDERS, *readings, strict=True)}
    shortest = min(last - first for first, last in spans.values())
    wanted = span.local(span.start).date()
    fitting = [
        order
        for order, (first, last) in spans.items()
        if last - first == shortest and first - DAY <= wanted <= last
    ]
    if len(fitting) == 1:
        table.layout.date_order = fitting[0]
        message = f"dates were read with the {_ORDERS[fitting[0]]} first, as only that fits the horizon"
        notes.add("assumed_date_order", f"{table.name}: {message}.")
