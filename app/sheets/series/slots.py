"""That a curve covers the horizon once, what is done about a gap, and each slot's mean."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import NoReturn

import numpy as np

from peakless.app.sheets.faults import BadCell, Notes, choice, refuse
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.series.curve import Curve
from peakless.app.sheets.series.parts import Part, Source
from peakless.app.sheets.series.stamps import DAY, MINUTE
from peakless.schema.errors import Choice

_WAVER = 5  # seconds of a slot that may go uncovered, as where rows begin at 12:00:01
_LONG_GAP = 3  # usual steps, between two counts
_EXTENDED = {"last": "its last value", "previous_day": "the values of the day before"}


def slot_starts(span: Span) -> np.ndarray:
    return span.start + np.arange(span.slots) * span.slot_minutes * MINUTE


def slot_means(source: Source, part: Part, span: Span, notes: Notes, may_lack: bool = False) -> np.ndarray:
    """With `may_lack`, a slot that the rows do not cover is NaN, and no error."""
    table, layout = source.table, source.table.layout
    slot = span.slot_minutes * MINUTE
    starts = slot_starts(span)
    since = source.clock.wall(starts) % DAY if part.is_daily else starts.copy()
    curve = part.curve.held() if layout.fill_gaps else part.curve.filled()
    reach = curve.end.max()
    if layout.extend in _EXTENDED and not part.is_daily and reach < span.end - _WAVER:
        message = f"{table.name} ends at {span.text(reach)}, and goes on with {_EXTENDED[layout.extend]}."
        notes.add("series_extended", message)
        if layout.extend == "last":
            curve = replace(curve, end=np.append(curve.end[:-1], span.end))
        else:
            beyond = starts + slot > reach + _WAVER
            since[beyond] = _on_last_day(source, starts[beyond], reach - slot)
    needed = curve[(curve.end > since.min()) & (curve.start < since.max() + slot)]
    _refuse_faults(source, part, needed, span)
    means, seconds = needed.means(since, since + slot)
    lacks = seconds < slot - _WAVER
    if lacks.any() and not may_lack:
        first = lacks.argmax()
        _refuse_gap(source, part, span, since[first], starts[first])
    if layout.fill_gaps and (part.curve.means(since, since + slot)[1] < seconds - _WAVER).any():
        notes.add("gaps_filled", f"{table.name} has gaps, through which the last value holds.")
    lengths = needed.end - needed.start
    if layout.counter and lengths.max(initial=0) > _LONG_GAP * np.median(curve.end - curve.start):
        gap = f"{span.text(needed.start[lengths.argmax()])} to {span.text(needed.end[lengths.argmax()])}"
        notes.add("gaps_filled", f"{table.name} has no count from {gap}, so that rise was spread evenly.")
    return np.where(lacks, np.nan, means)


def _on_last_day(source: Source, starts: np.ndarray, latest: float) -> np.ndarray:
    """The same times by the clock, in the day up to `latest`."""
    last_wall = source.clock.wall(np.array([latest]))
    wall = last_wall - (last_wall - source.clock.wall(starts)) % DAY
    return np.asarray(np.minimum(source.clock.instants(wall, np.full(len(wall), np.nan))[0], latest))


def _refuse_faults(source: Source, part: Part, curve: Curve, span: Span) -> None:
    table, column = source.table, part.column
    for index in np.flatnonzero(curve.start[1:] < curve.end[:-1] - _WAVER)[:1]:
        one, other = (table.rows[row][0] for row in curve.row[index : index + 2])
        text = f"Row {other} holds for {span.text(curve.start[index + 1])} too. Keep one row for each time."
        refuse(table.place(one), "duplicate_time", text)
    for row in curve.row[np.isinf(curve.value)][:1]:
        number, cells = table.rows[row]
        try:
            source.cells.quantity(cells[column.index], column)
        except BadCell as fault:
            table.refuse_cell(number, column, cells[column.index], fault)
        text = "The count does not follow from that of the row before. Was the meter reset or changed?"
        refuse(table.place(number, column), "bad_cell", text)


def _refuse_gap(source: Source, part: Part, span: Span, since: float, slot_start: float) -> NoReturn:
    """`since` is the start of the first slot that lacks a value, in the curve's own time."""
    table, column = source.table, part.column
    known = part.curve.filled()
    first, last = known.start[0], known.end.max()
    text = f"No row holds for {span.text(slot_start)}; the sheet must cover {span}."
    until = since + span.slot_minutes * MINUTE
    if part.is_daily or (first <= since + _WAVER and until <= last):
        hold = table.read_as("fill_gaps", column.index, "Hold the last value through gaps")
        curve = part.curve
        for row in curve.row[np.isnan(curve.value) & (curve.end > since) & (curve.start < until)][:1]:
            text = "This is no value, and the horizon needs one for this time."
            refuse(table.place(table.rows[row][0], column), "bad_cell", text, hold)
        refuse(table.name, "series_gap", text, hold)
    text += f" Its values run from {span.text(first)} to {span.text(last)}."
    choices = _ways_to_extend(source, part, span, first, last)
    refuse(table.name, "series_gap", text, *choices, fields=[f"{table.role}_from", "end"])


def _ways_to_extend(source: Source, part: Part, span: Span, first: float, last: float) -> list[Choice]:
    table = source.table
    ways = {}
    if first <= span.start <= last:
        ways["last"] = "Hold the last value"
        if last - first >= DAY:
            ways["previous_day"] = "Repeat the day before"
    if table.role != "prices" and min(last, span.start) - first >= DAY:
        ways["forecast"] = "Forecast it from this history"
    choices = [table.read_as(f"extend_{way}", part.column.index, label) for way, label in ways.items()]
    # The nearest days in the sheet, on the same weekday if there are any.
    is_past = first <= span.start
    away = (span.end - last if is_past else first - span.start) / DAY
    for step in (7, 1):
        days = math.ceil(away / step) * step
        opening = span.local(span.start) + timedelta(days=-days if is_past else days)
        if days > 0 and first <= opening.timestamp() <= last - (span.end - span.start):
            option = {f"{table.role}_from": f"{opening:%Y-%m-%d}"}
            return [*choices, choice(f"Use the values from {opening:%A %Y-%m-%d} on", **option)]
    return choices
