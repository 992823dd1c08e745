"""A table, read by its layout, as curves that add up to its series."""

from dataclasses import dataclass, replace

import numpy as np

from peakless.app.sheets.columns.units import is_energy
from peakless.app.sheets.faults import Ambiguous, BadCell, refuse
from peakless.app.sheets.files.grids import Cell
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.series.curve import UNREADABLE, Curve
from peakless.app.sheets.series.periods import (
    Periods,
    daily_bands,
    day_after_day,
    in_elapsed_time,
    with_lengths,
)
from peakless.app.sheets.series.stamps import DAY, HOUR, Clock, Stamps, is_dated
from peakless.app.sheets.tables.cells import EMPTY, Cells
from peakless.app.sheets.tables.table import Column, Table

_NOISE = 0.05  # of the largest value: what an inverter draws at night does not make its output a net flow
_DUSK = 0.25  # of the largest value: the most that solar gives beside a night that is left out
_LONGEST_NIGHT = 20 * HOUR


@dataclass
class Source:
    """A table whose layout is settled."""

    table: Table
    cells: Cells
    clock: Clock
    span: Span  # the horizon in the file's own time, which places the rows that have no dates
    series: list[Column]  # its columns of values, each once for each label
    stamps: Stamps  # none if the rows have no times

    def stamps_of(self, column: Column) -> Stamps:
        return self.stamps if column.rows is None else self.stamps[column.rows[self.stamps["row"]]]

    def numbers(self, column: Column) -> np.ndarray:
        """For each row, in kW, kWh or money a kWh."""

        def read(cell: Cell) -> float:
            try:
                return np.nan if cell in EMPTY else self.cells.quantity(cell, column)
            except Ambiguous:
                raise
            except BadCell:
                return UNREADABLE

        return column.decoded(read)


@dataclass(frozen=True)
class Part:
    """One value for each time: a column, in all rows or in those of some labels."""

    source: Source
    column: Column
    curve: Curve  # below 0 for what a base load has generated or fed out
    is_daily: bool  # its times count from midnight


def parts_of(source: Source) -> list[Part]:
    table = source.table
    parts = []
    for column in source.series:
        stamps, numbers = source.stamps_of(column), source.numbers(column)
        has_lengths = not table.layout.counter and table.layout.times != "points"
        is_daily = (
            bool(len(stamps))
            and not is_dated(stamps)
            and has_lengths
            and len(set(stamps["wall"])) == len(stamps)
        )
        rows = _periods(source, stamps, has_lengths, is_daily) if len(stamps) else _spread_evenly(source)
        # Values for an hour that does not exist suggest a meter whose clock never changes.
        if len(rows.row) < len(stamps):
            skipped = np.setdiff1d(stamps["row"], rows.row)
            table.note_rows(
                skipped[~np.isnan(numbers[skipped])], "clock_change", "left out, as clocks skip that time"
            )
        if not np.isfinite(numbers[rows.row]).sum() > (not has_lengths):
            column.ask("It has too few numbers to tell a series.", {}, code="series_gap")
        curve = _power(Curve(rows.start, rows.end, numbers[rows.row], rows.row).without_repeats(), column)
        if table.role == "solar":
            curve = _with_nights(_outwards(curve, column, 1), None if is_daily else source.clock)
        elif column.field == "generation":
            curve = _outwards(curve, column, -1)
            column.note(
                "read_as_export", f"what is generated or fed out was subtracted {column.label}".strip()
            )
        parts.append(Part(source, column, curve, is_daily))
    return parts


def _periods(source: Source, stamps: Stamps, has_lengths: bool, is_daily: bool) -> Periods:
    is_price = source.table.role == "prices"
    timing = source.table.layout.times if has_lengths and np.isnan(stamps["until"]).all() else "starts"
    if is_daily:
        return daily_bands(stamps, timing, is_price)
    if not is_dated(stamps):
        stamps = day_after_day(stamps, source.clock.wall(np.array([source.span.start]))[0] // DAY * DAY)
    periods = in_elapsed_time(stamps, source.clock, at_ends=timing == "ends")
    return with_lengths(periods, timing, is_price, source.span.step) if has_lengths else periods


def _spread_evenly(source: Source) -> Periods:
    table, span = source.table, source.span
    count = len(table.numbers)
    step, rest = divmod(span.slots * span.slot_minutes, count)
    if rest or (step % span.slot_minutes and span.slot_minutes % step):
        text = f"There is no column of times, and {count:,} values do not divide the horizon's {span.slots:,}"
        refuse(table.name, "ambiguous", f"{text} slots evenly. Add one, or give one value a slot.")
    table.note("assumed_step", f"it has no times, so each value lasts {step} minutes from the start")
    borders = np.linspace(span.start, span.end, count + 1)
    return Periods(borders[:-1], borders[1:], np.arange(count))


def _power(rows: Curve, column: Column) -> Curve:
    """From the rows' own numbers, which may be counts, points or energies."""
    layout = column.table.layout
    is_metered = column.kind == "load" and is_energy(column.unit)
    if layout.counter:  # taken at the row's end, where it has one
        counts = rows.filled()
        with np.errstate(divide="ignore", invalid="ignore"):
            power = np.diff(counts.value).round(9) * HOUR / np.diff(counts.end)
        return Curve(counts.end[:-1], counts.end[1:], np.where(power >= 0, power, UNREADABLE), counts.row[1:])
    if layout.times == "points":
        if is_metered:
            column.ask("Points on a line are powers, and not energies.", {"ends": "Each time is a row's end"})
        return rows.as_line()
    return replace(rows, value=rows.value * HOUR / (rows.end - rows.start)) if is_metered else rows


def _outwards(curve: Curve, column: Column, sign: int) -> Curve:
    """Meters write what goes out with either sign. An export with both signs is a net flow."""
    known = curve.value[np.isfinite(curve.value)]
    less, more = sorted((known.max(initial=0), -known.min(initial=0)))
    is_net = less > _NOISE * more and not column.says("production")
    return replace(curve, value=sign * (curve.value if is_net else np.abs(curve.value)))


def _with_nights(curve: Curve, clock: Clock | None) -> Curve:
    """Solar is 0 in a gap that holds a midnight and has low values on both sides, and beyond such ends."""
    known = curve.filled()
    is_low = np.abs(known.value) <= _DUSK * np.abs(known.value).max()
    first, last = known.start[:1], known.end[-1:]
    since, until = np.append(first - _LONGEST_NIGHT, known.end), np.append(known.start, last + _LONGEST_NIGHT)
    gaps = np.flatnonzero((since < until) & np.append(True, is_low) & np.append(is_low, True))
    since, until = since[gaps], until[gaps]
    dusk, dawn = (clock.wall(times) if clock else times for times in (since, until))
    is_night = (dusk // DAY < dawn // DAY) & (until - since <= _LONGEST_NIGHT)
    # Before the first row and after the last, the night is only known up to its middle.
    since = np.where(gaps == 0, until - dawn % DAY, since)
    until = np.where(gaps == len(is_low), since + -dusk % DAY, until)
    is_night &= since < until
    return known.with_zeros(since[is_night], until[is_night]) if is_night.any() else curve
