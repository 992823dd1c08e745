"""Completes the layout of a series from known formats and headers. What those leave open is asked."""

from zoneinfo import ZoneInfo

import numpy as np

from peakless.app.sheets.faults import refuse
from peakless.app.sheets.horizon import Span, refuse_without_zone
from peakless.app.sheets.proposal.formats import format_of
from peakless.app.sheets.proposal.labels import by_label
from peakless.app.sheets.proposal.time_columns import propose_date_order, tie_time_columns
from peakless.app.sheets.proposal.timing import propose_counter, propose_timing
from peakless.app.sheets.proposal.units import propose_units
from peakless.app.sheets.proposal.value_columns import tie_value_columns
from peakless.app.sheets.series.parts import Source
from peakless.app.sheets.series.stamps import Clock, stamps_of, time_column
from peakless.app.sheets.tables.cells import Cells
from peakless.app.sheets.tables.remarks import drop_remarks
from peakless.app.sheets.tables.table import OVERLONG, Table, named


def settle_series(table: Table, span: Span) -> Source:
    """Raises `InvalidRequest` with the first question. The table keeps what was settled before it."""
    known = format_of([column.header for column in table.columns], table.is_json)
    tie_time_columns(table, known)
    times = time_column(table)
    drop_remarks(table, times)
    if table.overlong:
        refuse(f"{table.name}, row {min(table.overlong)}", "bad_cell", OVERLONG)
    tie_value_columns(table, known)
    propose_date_order(table, span)
    cells = Cells(table, span.zone if isinstance(span.zone, ZoneInfo) else None)
    zones = [column.zone for column in table.tied.values() if column.zone]
    source = Source(table, cells, Clock([*zones, span.zone][0]), span, table.values, np.empty(0))
    if times:
        source.stamps = stamps_of(times, cells, source.clock)
        if np.isnan(source.stamps["offset"]).any() and not (zones or span.knows_local_time):
            refuse_without_zone(times.place(0))
        source.series = by_label(table, source.stamps)
    propose_units(source, known)
    if times:
        propose_counter(source)
        propose_timing(source, times, known)
    if table.numeric:
        table.note("unused_column", f"these columns were not used: {named(table.numeric)}")
    return source
