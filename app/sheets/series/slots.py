"""That a curve covers the horizon once, what is done about a gap, and each slot's mean."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import NoReturn

import numpy as np

from peakless.app.sheets.faults import BadCell, choice, refuse
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.series.curve import Curve
from peakless.app.sheets.series.parts import Part
from peakless.app.sheets.series.stamps import DAY
from peakless.schema.errors import Choice

_WAVER = 5  # seconds of a slot that may go uncovered, as where rows begin at 12:00:01
_LONG_GAP = 3  # usual steps, between two counts
_EXTENDED = {"last": "its last value", "previous_day": "the values of the day before"}


def slot_means(part: Part, span: Span, may_lack: bool = False) -> np.ndarray:
    """With `may_lack`, a slot that the rows do not cover is NaN, and no error."""
    table, clock = part.source.table, part.source.clock
    layout = table.layout
    starts = np.arange(span.start, span.end, span.step)
    since = clock.wall(starts) % DAY if part.is_daily else starts.copy()
    curve = part.curve.held() if layout.fill_gaps else part.curve.filled()
    reach = curve.end.max()
    if layout.extend in _EXTENDED and not part.is_daily and reach < span.end - _WAVER:
        table.note(
            "series_extended", f"it ends at {span.text(reach)}, and goes on with {_EXTENDED[layout.extend]}"
        )
        if layout.extend == "last":
            curve = replace(curve, end=np.append(curve.end[:-1], span.end))
        else:
            latest = np.array([reach - span.step])
            beyond = starts > latest + _WAVER
            # The same times by the clock, in the last day that the rows cover.
            wall = clock.wall(latest) - (clock.wall(latest) - clock.wall(starts[beyond])) % DAY
            since[beyond] = np.minimum(clock.instants(wall, wall * np.nan)[0], latest)
    needed = curve[(curve.end > since.min()) & (curve.start < since.max() + span.step)]
    _refuse_faults(part, needed)
    means, seconds = needed.means(since, since + span.step)
    lacks = seconds < span.step - _WAVER
    if lacks.any() and not may_lack:
        _refuse_gap(part, since[lacks][0], starts[lacks][0])
    if layout.fill_gaps and (part.curve.means(since, since + span.step)[1] < seconds - _WAVER).any():
        table.note("gaps_filled", "it has gaps, through which the last value holds")
    if layout.counter:
        long = needed[needed.end - needed.start > _LONG_GAP * np.median(curve.end - curve.start)]
        for start in long.start[:1]:
            table.note(
                "gaps_filled",
                f"counts are missing from {span.text(start)} on, so that rise was spread evenly",
            )
    return np.where(lacks, np.nan, means)


def _refuse_faults(part: Part, curve: Curve) -> None:
    source, column = part.source, part.column
    for index in np.flatnonzero(curve.start[1:] < curve.end[:-1] - _WAVER)[:1]:
        one, other = curve.row[index : index + 2]
        text = f"Row {source.table.numbers[other]} holds for {source.span.text(curve.start[index + 1])} too."
        refuse(source.table.place(one), "duplicate_time", f"{text} Keep one row for each time.")
    for row in curve.row[np.isinf(curve.value)][:1]:
        try:
            source.cells.quantity(column.cells[row], column)
        except BadCell as fault:
            column.refuse_cell(row, fault)
        text = "The count does not follow from that of the row before. Was the meter reset or changed?"
        refuse(column.place(row), "bad_cell", text)


def _refuse_gap(part: Part, since: float, slot_start: float) -> NoReturn:
    """`since` is the start of the first slot that lacks a value, in the curve's own time."""
    table, span, curve = part.source.table, part.source.span, part.curve
    first, last = curve.filled().start[0], curve.filled().end.max()
    text = f"No row holds for {span.text(slot_start)}; the sheet must cover {span}."
    until = since + span.step
    if part.is_daily or (first <= since + _WAVER and until <= last):
        hold = part.column.read_as("fill_gaps", "Hold the last value through gaps")
        for row in curve.row[np.isnan(curve.value) & (curve.end > since) & (curve.start < until)][:1]:
            text = "This is no value, and the horizon needs one for this time."
            refuse(part.column.place(row), "bad_cell", text, hold)
        refuse(table.name, "series_gap", text, hold)
    text += f" Its values run from {span.text(first)} to {span.text(last)}."
    refuse(
        table.name,
        "series_gap",
        text,
        *_ways_to_extend(part, first, last),
        fields=[f"{table.role}_from", "end"],
    )


def _ways_to_extend(part: Part, first: float, last: float) -> list[Choice]:
    role, span = part.source.table.role, part.source.span
    reaches_in = first <= span.start <= last
    has_history = role != "prices" and min(last, span.start) - first >= DAY
    ways = {
        ("extend_last", "Hold the last value"): reaches_in,
        ("extend_previous_day", "Repeat the day before"): reaches_in and last - first >= DAY,
        ("extend_forecast", "Forecast it from this history"): has_history,
    }
    choices = [part.column.read_as(*way) for way, is_open in ways.items() if is_open]
    # The nearest days in the sheet, on the same weekday if there are any.
    is_past = first <= span.start
    away = (span.end - last if is_past else first - span.start) / DAY
    for step in (7, 1):
        days = math.ceil(away / step) * step
        opening = span.local(span.start) + timedelta(days=-days if is_past else days)
        if days > 0 and first <= opening.timestamp() <= last - (span.end - span.start):
            option = {f"{role}_from": f"{opening:%Y-%m-%d}"}
            return [*choices, choice(f"Use the values from {opening:%A %Y-%m-%d} on", **option)]
    return choices
