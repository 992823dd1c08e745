"""A table, read by its layout, as curves that add up to its series."""

from dataclasses import dataclass, replace

import numpy as np

from peakless.app.sheets.columns.units import is_energy
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.faults import Ambiguous, BadCell, Notes, refuse, rows_named
from peakless.app.sheets.files.grids import Cell, as_text
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.layout import IGNORE
from peakless.app.sheets.series.curve import UNREADABLE, Curve
from peakless.app.sheets.series.periods import (
    Periods,
    daily_bands,
    day_after_day,
    in_elapsed_time,
    with_lengths,
)
from peakless.app.sheets.series.stamps import DAY, HOUR, MINUTE, Clock, Stamps, is_dated
from peakless.app.sheets.tables.cells import Cells, is_filled
from peakless.app.sheets.tables.reading import column_as, place_of
from peakless.app.sheets.tables.table import Column, Table

_NOISE = 0.05  # of the largest value: what an inverter draws at night does not make its output a net flow
_DUSK = 0.25  # of the largest value: the most that solar gives beside a night that is left out
_LONGEST_NIGHT = 20 * HOUR


@dataclass(frozen=True)
class Source:
    """A table whose layout is settled."""

    table: Table
    cells: Cells
    clock: Clock
    stamps: Stamps | None  # None if the rows have no times

    def numbers(self, column: Column) -> np.ndarray:
        """For each row, in kW, kWh or money a kWh."""

        def read(cell: Cell) -> float:
            try:
                return self.cells.quantity(cell, column) if is_filled(cell) else np.nan
            except Ambiguous:
                raise
            except BadCell:
                return UNREADABLE

        return self.table.decoded(column, read)


@dataclass(frozen=True)
class Part:
    """One value for each time: a column, in all rows or in those of some labels."""

    column: Column
    curve: Curve  # below 0 for what a base load has generated or fed out
    is_daily: bool  # its times count from midnight


def parts_of(source: Source, span: Span, notes: Notes) -> list[Part]:
    """`span` places the rows that have no dates."""
    table = source.table
    parts = []
    for column, is_taken in _columns_and_rows(source):
        numbers = source.numbers(column)
        periods, is_daily = _periods(source, is_taken, numbers, span, notes)
        curve = _power(Curve(periods.start, periods.end, numbers[periods.row], periods.row), table, column)
        if column.meaning.field.name == "generation" or table.role == "solar":
            curve = replace(
                curve, value=_outwards(curve.value, column) * (1 if table.role == "solar" else -1)
            )
        if not len(curve.filled().value):
            refuse(table.place(column=column), "series_gap", "It has too few values to tell a series.")
        if table.role == "solar":
            curve = _with_nights(curve, None if is_daily else source.clock)
        parts.append(Part(column, curve, is_daily))
    return parts


def _columns_and_rows(source: Source) -> list[tuple[Column, np.ndarray]]:
    table, layout = source.table, source.table.layout
    if not layout.label_column or source.stamps is None:
        return [(column, np.full(len(table.rows), True)) for column in table.values]
    labels = np.array(table.cells(place_of(table, layout.label_column)), dtype=object)
    texts = {as_text(label): label for label in set(labels)}
    wall = source.stamps["wall"][np.argsort(source.stamps["row"])]
    found: list[tuple[Column, np.ndarray]] = []
    for value in table.values:
        for label, use in layout.labels.items():
            if use.field == IGNORE or label not in texts:
                continue
            # With several columns, the headers tell the direction.
            column = column_as(table, value.index, use) if len(table.values) == 1 else value
            is_taken = labels == texts[label]
            # Registers for day and night either take turns, or each have a row for every time.
            turns = [
                rows
                for other, rows in found
                if other == column and not np.isin(wall[rows], wall[is_taken]).any()
            ]
            if turns and mentions(label, "register") and not mentions(label, "phase"):
                turns[0] |= is_taken
            else:
                found.append((column, is_taken))
    return found


def _periods(
    source: Source, is_taken: np.ndarray, numbers: np.ndarray, span: Span, notes: Notes
) -> tuple[Periods, bool]:
    """Also says whether they are a daily pattern."""
    table, layout = source.table, source.table.layout
    if source.stamps is None:
        return _spread_evenly(table, span, notes), False
    stamps = source.stamps[is_taken[source.stamps["row"]]]
    is_price = table.role == "prices"
    has_lengths = not layout.counter and layout.times != "points"
    timing = layout.times if np.isnan(stamps["until"]).all() else "starts"
    if not is_dated(stamps):
        if has_lengths and len(set(stamps["wall"])) == len(stamps):
            return daily_bands(stamps, timing, is_price), True
        stamps = day_after_day(stamps, source.clock.wall(np.array([span.start]))[0] // DAY * DAY)
    periods = in_elapsed_time(stamps, source.clock, at_ends=has_lengths and timing == "ends")
    # Values for an hour that does not exist suggest a meter whose clock never changes.
    skipped = np.setdiff1d(stamps["row"], periods.row, assume_unique=True)
    if rows := [table.rows[row][0] for row in skipped if not np.isnan(numbers[row])]:
        notes.add("clock_change", f"{table.name}, {rows_named(rows)}: left out, as clocks skip that time.")
    if has_lengths and len(periods.row):
        periods = with_lengths(periods, timing, is_price, span.slot_minutes * MINUTE)
    return periods, False


def _spread_evenly(table: Table, span: Span, notes: Notes) -> Periods:
    count = len(table.rows)
    step, rest = divmod(span.slots * span.slot_minutes, count)
    if rest or (step % span.slot_minutes and span.slot_minutes % step):
        text = f"There is no column of times, and {count:,} values do not divide the horizon's {span.slots:,}"
        refuse(table.name, "ambiguous", f"{text} slots evenly. Add one, or give one value a slot.")
    notes.add(
        "assumed_step", f"{table.name} has no times, so each value lasts {step} minutes from the start."
    )
    borders = span.start + np.arange(count + 1) * step * MINUTE
    return Periods(borders[:-1], borders[1:], np.arange(count))


def _power(rows: Curve, table: Table, column: Column) -> Curve:
    """From the rows' own numbers, which may be counts, points or energies."""
    rows = rows.without_repeats()
    is_metered = column.meaning.field.kind == "load" and is_energy(column.meaning.unit)
    with np.errstate(divide="ignore", invalid="ignore"):
        if table.layout.counter:  # taken at the row's end, where it has one
            counts = rows.filled()
            power = np.round(np.diff(counts.value), 9) * HOUR / np.diff(counts.end)
            return Curve(
                counts.end[:-1], counts.end[1:], np.where(power >= 0, power, UNREADABLE), counts.row[1:]
            )
        if table.layout.times == "points":
            if is_metered:
                refuse(table.place(column=column), "bad_option", "Points on a line are powers, not energies.")
            return rows.as_line()
    return replace(rows, value=rows.value * HOUR / (rows.end - rows.start)) if is_metered else rows


def _outwards(values: np.ndarray, column: Column) -> np.ndarray:
    """Meters write what goes out with either sign. An export with both signs is a net flow."""
    known = values[np.isfinite(values)]
    less, more = sorted((known.max(initial=0), -known.min(initial=0)))
    is_net = less > _NOISE * more and not mentions(column.header, "production")
    return values if is_net else np.abs(values)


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
    return known.with_level(since[is_night], until[is_night], 0.0) if is_night.any() else curve
