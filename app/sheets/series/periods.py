"""When each row of a series holds, in elapsed time and through clock changes."""

from typing import NamedTuple

import numpy as np

from peakless.app.sheets.layout import Timing
from peakless.app.sheets.series.stamps import DAY, FEW_ROWS, HOUR, MINUTE, Clock, Stamps

_LASTING_SECONDS = 12 * HOUR  # a longer step that holds for so long is no run of missing rows
_SHORTEST_MINUTE = 50  # seconds, by a logger whose clock wavers
_FURTHER_NOTICE = 10 * 366 * DAY


class Periods(NamedTuple):
    """Sorted by their start."""

    start: np.ndarray  # seconds since 1970, or in a daily pattern since midnight
    end: np.ndarray
    row: np.ndarray  # the place in the table's rows


def in_elapsed_time(stamps: Stamps, clock: Clock, at_ends: bool) -> Periods:
    """Without the rows whose time the clocks skip. A row that gives one time is still an instant."""
    wall = closed(stamps["wall"]) if at_ends else stamps["wall"]
    first, second = clock.instants(wall, stamps["offset"])
    # An end may be written on the clock that has just been changed.
    before = np.add(clock.instants(wall - 1, stamps["offset"]), 1) if at_ends else np.array([first, second])
    start = first.copy()
    seen: set[float] = set()
    for index in np.flatnonzero((first != second) | (before[0] != before[1])):
        pairs = [(first[index], second[index]), before[:, index]]
        readings = sorted({instant for pair in pairs if pair[0] <= pair[1] for instant in pair}) or [np.nan]
        # The order of the rows tells a repeated hour's two times apart.
        start[index] = next((reading for reading in readings if reading not in seen), readings[-1])
        seen.add(start[index])
    end = _ends(stamps, start, first < second, clock)
    order = np.argsort(start, kind="stable")[: np.count_nonzero(~np.isnan(start))]
    return Periods(start[order], end[order], stamps["row"][order])


def _ends(stamps: Stamps, start: np.ndarray, is_repeated: np.ndarray, clock: Clock) -> np.ndarray:
    wall = stamps["wall"]
    until = closed(stamps["until"], wall)
    if np.isnan(until).all():
        return start.copy()
    is_time_of_day = until <= DAY
    offset = np.where(is_time_of_day, stamps["offset"], stamps["until_offset"])
    until += is_time_of_day * (wall // DAY * DAY)
    # The second 02:00 of a repeated hour is later than the first 02:45.
    is_tomorrow = is_time_of_day & (until <= wall) & (np.maximum(*clock.instants(until, offset)) <= start)
    until += is_tomorrow * DAY
    first, second = clock.instants(until, offset)
    length = until - wall
    # The first "02:45 - 03:00" of a repeated hour ends when the clock goes back, not at 03:00.
    is_inside = is_repeated & np.isnan(offset) & (length > 0) & (length <= HOUR)
    return np.select([is_inside, first > start, second > start], [start + length, first, second], start)


def closed(end: np.ndarray, start: np.ndarray | float = np.nan) -> np.ndarray:
    """A row that ends at 12:14:59, or runs from 12:00 to 12:14, lasts until 12:15."""
    is_a_second_short = end % MINUTE >= MINUTE - 1
    is_a_minute_short = (start % (5 * MINUTE) == 0) & ((end + MINUTE) % (5 * MINUTE) == 0)
    return np.where(is_a_second_short | is_a_minute_short, end // MINUTE * MINUTE + MINUTE, end)


def with_lengths(periods: Periods, timing: Timing | None, is_price: bool, lone_step: float) -> Periods:
    """Makes each instant last one step, to the next row or from the one before."""
    start, end, row = periods
    is_instant = end <= start
    if not is_instant.any():
        return periods
    times, position = np.unique(start, return_inverse=True)
    gaps = np.diff(times) if len(times) > 1 else np.array([lone_step])
    if is_price and not is_instant.all():
        steps = np.append(np.diff(times), _FURTHER_NOTICE)
    elif timing == "states":
        steps = np.append(gaps, np.median(gaps))
    else:
        steps = _steps(gaps, is_price)
    if timing == "ends":
        return Periods(np.where(is_instant, start - steps.take(position - 1, mode="clip"), start), end, row)
    return Periods(start, np.where(is_instant, start + steps.take(position, mode="clip"), end), row)


def _steps(gaps: np.ndarray, is_price: bool) -> np.ndarray:
    """For each gap between two rows, how much of it a row covers. The rest are missing rows.

    A file may change its step, as markets have. So the gaps are taken in runs of one size, and a run is
    steady unless it is a short one between smaller steps.
    """
    nominal = np.where(gaps > _SHORTEST_MINUTE, np.round(gaps / MINUTE) * MINUTE, gaps)
    firsts = np.flatnonzero(np.diff(nominal, prepend=-1))
    size = nominal[firsts]
    count = np.diff(firsts, append=len(gaps))
    is_at_edge = np.isin(firsts, firsts[[0, -1]])
    is_hole = ~is_at_edge & (size > np.roll(size, 1)) & (size > np.roll(size, -1))
    is_lasting = (count > 2) & (size * count >= _LASTING_SECONDS)
    is_steady = np.where(count == 1, is_price & is_at_edge & (size == HOUR), ~is_hole | is_lasting)
    steady = size[is_steady] if is_steady.any() else size.min(keepdims=True)
    step = np.repeat(steady.take(np.cumsum(is_steady) - 1, mode="clip"), count)
    return np.where(nominal <= step, gaps, step)


def day_after_day(stamps: Stamps, midnight: float) -> Stamps:
    """Dates times of day that run on over several days."""
    dated = stamps.copy()
    turns = np.diff(stamps["wall"], prepend=0) < -HOUR  # a smaller step back is a clock change
    dated["wall"] += midnight + DAY * np.cumsum(turns)
    return dated


def daily_bands(stamps: Stamps, timing: Timing | None, is_price: bool) -> Periods:
    """Yesterday, today and tomorrow. Readings last one step; a tariff's few rows hold until the next."""
    times, firsts = np.unique(stamps["wall"] % DAY, return_index=True)
    gaps = np.diff(times, append=times[0] + DAY)
    sizes, counts = np.unique(gaps, return_counts=True)
    step = sizes[counts.argmax()]
    holds = timing == "states" or (is_price and (step > HOUR or len(times) <= FEW_ROWS))
    own = DAY - (times - closed(stamps["until"][firsts], times)) % DAY
    length = np.where(np.isnan(own), DAY if holds else step, own)
    length = np.minimum(length, np.roll(gaps, 1) if timing == "ends" else gaps)
    start = times - length if timing == "ends" else times
    days = np.arange(-1, 3)[:, None] * DAY
    return Periods(
        (start + days).ravel(), (start + length + days).ravel(), np.tile(stamps["row"][firsts], len(days))
    )
