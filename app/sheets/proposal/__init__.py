"""Completes the layout of a series from known formats and headers. What those leave open is asked."""

from zoneinfo import ZoneInfo

import numpy as np

from peakless.app.sheets.faults import Notes, refuse
from peakless.app.sheets.horizon import Span, refuse_without_zone
from peakless.app.sheets.proposal.formats import format_of
from peakless.app.sheets.proposal.labels import ask_about_repeats, propose_labels
from peakless.app.sheets.proposal.time_columns import propose_date_order, tie_time_columns
from peakless.app.sheets.proposal.timing import propose_counter, propose_timing
from peakless.app.sheets.proposal.units import ask_about_cents, propose_units
from peakless.app.sheets.proposal.value_columns import tie_value_columns
from peakless.app.sheets.series.parts import Source
from peakless.app.sheets.series.stamps import Clock, stamps_of, time_column
from peakless.app.sheets.tables.cells import Cells
from peakless.app.sheets.tables.remarks import drop_remarks
from peakless.app.sheets.tables.table import OVERLONG, Table


def settle_series(table: Table, span: Span, notes: Notes) -> Source:
    """Raises `InvalidRequest` with the first question. The table keeps what was settled before it."""
    known = format_of(table.headers, table.is_json)
    tie_time_columns(table, known)
    times = time_column(table)
    drop_remarks(table, times.index if times else 0, notes)
    if table.overlong:
        refuse(table.place(min(table.overlong)), "bad_cell", OVERLONG)
    tie_value_columns(table, known, notes)
    propose_labels(table, notes)
    propose_date_order(table, span, notes)
    cells = Cells(table, span.zone if isinstance(span.zone, ZoneInfo) else None)
    zones = [column.meaning.zone for name in ("time", "until", "date") if (column := table.columns.get(name))]
    clock = Clock(next(filter(None, zones), span.zone))
    stamps = stamps_of(table, times, cells, clock) if times else None
    source = Source(table, cells, clock, stamps)
    if stamps is not None:
        if np.isnan(stamps["offset"]).any() and not (any(zones) or span.knows_local_time):
            refuse_without_zone(table.place(table.rows[0][0], times))
        ask_about_repeats(table, stamps)
    propose_units(table, known, notes)
    ask_about_cents(source)
    if stamps is not None:
        propose_counter(source, stamps, notes)
        propose_timing(source, stamps, known, notes)
    if unused := table.numeric():
        notes.add("unused_column", f"{table.name}: these columns were not used: {table.labels(unused)}.")
    return source
