"""What is usual at each time of each day, and how far the meter strays from it.

The usual value is a weighted mean over the other days. A day weighs more the nearer it is, and the more its
day of the week resembles the one in question. The history itself says which days resemble each other, such as
five and two for an office. The sun knows no week. No day counts in its own mean, so its errors are honest.
"""

from dataclasses import dataclass

import numpy as np

from peakless.forecast.calendar import SATURDAY, Calendar
from peakless.model.arrays import Flags, Floats, Ints

MEMORY_DAYS = 21  # a day that is so much further off weighs 1 / e
SHARPNESS = 2.0  # two days of the week that differ by as much as the noise share 1 / (1 + this)² of a weight
UNLIKE = 0.02  # the weight between a working day and a weekend, until the history has shown both
HOLIDAY_NEARNESS = 0.25  # a holiday's squared distance from the quietest day, over that from its own
HOLIDAY_CONTRAST = 4.0  # the least squared distance between those two, over the noise
SPREAD_MINUTES = 60  # the spread is a mean over this long before and after
TRUSTED_DAYS = 3  # with fewer days of errors, the spread leans on a guess
GUESSED_SPREAD = 0.25  # of the usual value
_TINY = 1e-12


@dataclass(frozen=True)
class Usual:
    """[series, cell], for the past and the horizon."""

    mean: Floats
    spread: Floats  # the standard deviation, above 0
    founded: Flags  # whether some other day has a value at that time


@dataclass(frozen=True)
class _Days:
    """[series, day, time of day]. `values` has 0 where `known` has."""

    values: Floats
    known: Floats

    @staticmethod
    def of(table: Floats) -> "_Days":
        known = ~np.isnan(table)
        return _Days(np.where(known, table, 0), known.astype(table.dtype))

    def means(self, weights: Floats) -> tuple[Floats, Floats]:
        """For weights [series, row, day]: each row's mean, and the weight behind it."""
        behind = weights @ self.known
        return weights @ self.values / np.maximum(behind, _TINY), behind


def usual_of(seen: Floats, calendar: Calendar, is_sun: bool, days_off: Flags | None) -> Usual:
    """`seen` is [series, past cell], with NaN for a gap. `days_off` [series, day] are known holidays."""
    days = _Days.of(calendar.by_day(seen))
    past_days = days.values.shape[1]
    apart = np.abs(np.minimum(np.arange(len(calendar.dates)), past_days)[:, None] - np.arange(past_days))
    weights = np.exp(-apart[None] / MEMORY_DAYS).astype(seen.dtype)
    if not is_sun:
        noise = _noise(days)
        weights = weights * _likeness(days, _kinds(days, calendar, noise, days_off), noise)

    others = 1 - np.eye(*weights.shape[1:], dtype=seen.dtype)
    mean, behind = days.means(weights * others)
    mean = np.where(behind > _TINY, mean, np.nanmean(seen, axis=1)[:, None, None])
    compared = days.known * (behind[:, :past_days] > _TINY)
    squares = _Days((days.values - mean[:, :past_days]) ** 2 * compared, compared)
    variance = _smoothed(squares.means(weights)[0], SPREAD_MINUTES // calendar.cell_minutes)

    level = np.nanmean(np.abs(seen), axis=1)[:, None, None]
    trust = np.minimum(compared.mean(axis=2).sum(axis=1) / TRUSTED_DAYS, 1)[:, None, None]
    guess = GUESSED_SPREAD * np.maximum(np.abs(mean), level)
    spread = np.sqrt(trust * variance + (1 - trust) * guess**2) + 1e-4 * level + _TINY
    return Usual(calendar.by_cell(mean), calendar.by_cell(spread), calendar.by_cell(behind) > _TINY)


def holidays_in(seen: Floats, calendar: Calendar) -> Flags:
    """[series, day]: the days that looked like the week's quietest, and not like their own weekday."""
    days = _Days.of(calendar.by_day(seen))
    return _kinds(days, calendar, _noise(days), None) != calendar.weekday


def _noise(days: _Days) -> Floats:
    """[series]: the variance between like days. Most days are like the one before, so a median finds it."""
    both = days.known[:, 1:] * days.known[:, :-1]
    shared = both.sum(axis=2)
    halves = (np.diff(days.values, axis=1) ** 2 * both).sum(axis=2) / np.maximum(2 * shared, 1)
    ranked = np.sort(np.where(shared > 0, halves, np.inf), axis=1)
    middle = np.maximum(np.count_nonzero(shared, axis=1) - 1, 0) // 2
    median = ranked[np.arange(len(ranked)), middle]
    return np.where(np.isfinite(median), median, 0) + 1e-6 * (days.values**2).mean(axis=(1, 2)) + _TINY


def _profiles(days: _Days, kind: Ints) -> tuple[Floats, Floats]:
    """[series, day of the week, time of day]: the mean, and the number of days behind it."""
    members = kind[:, None, : days.values.shape[1]] == np.arange(7)[:, None]
    return days.means(members.astype(days.values.dtype))


def _kinds(days: _Days, calendar: Calendar, noise: Floats, days_off: Flags | None) -> Ints:
    """[series, day]: the day of the week that each counts as. Today is judged by its hours so far."""
    count, past_days = days.values.shape[:2]
    kind = np.tile(calendar.weekday, (count, 1))
    profiles, behind = _profiles(days, kind)
    well_known = behind.mean(axis=2) > 1
    quietest = np.where(well_known, profiles.mean(axis=2), np.inf).argmin(axis=1)
    quiet = profiles[np.arange(count), quietest][:, None]

    weekday = calendar.weekday[:past_days]
    others = behind[:, weekday] - days.known
    own = (profiles[:, weekday] * behind[:, weekday] - days.values) / np.maximum(others, 1)
    compared = days.known * (others > 0)

    def distance(one: Floats, other: Floats) -> Floats:
        return ((one - other) ** 2 * compared).sum(axis=2)

    # Measured against a whole day's noise, so that the small hours alone make no holiday.
    differ = distance(own, quiet) > HOLIDAY_CONTRAST * noise[:, None] * calendar.cells_a_day
    rested = distance(days.values, quiet) < HOLIDAY_NEARNESS * distance(days.values, own)
    off = np.zeros(kind.shape, bool) if days_off is None else days_off.copy()
    off[:, :past_days] = np.where(differ, rested, off[:, :past_days])
    return np.where(off & well_known.any(axis=1)[:, None], quietest[:, None], kind)


def _likeness(days: _Days, kind: Ints, noise: Floats) -> Floats:
    """[series, day, past day]: how much each past day resembles each day, by their kinds."""
    profiles, behind = _profiles(days, kind)
    known = (behind > 0).astype(profiles.dtype)
    across = known.transpose(0, 2, 1)
    shared = known @ across
    # Of each pair's squared distance, the part that chance explains is taken off.
    own = (profiles**2 - noise[:, None, None] * known / np.maximum(behind, 1)) @ across
    squares = own + own.transpose(0, 2, 1) - 2 * profiles @ profiles.transpose(0, 2, 1)
    excess = np.maximum(squares, 0) / np.maximum(shared, 1) / noise[:, None, None]
    weekend = np.arange(7) >= SATURDAY
    presumed = np.where(weekend[:, None] == weekend, 1, UNLIKE)
    comparable = 2 * shared > days.values.shape[2]
    likeness = np.where(comparable, 1 / (1 + SHARPNESS * excess) ** 2, presumed)
    likeness = np.maximum(likeness, 1e-6).astype(profiles.dtype)

    series = np.arange(len(kind))[:, None, None]
    return likeness[series, kind[:, :, None], kind[:, None, : days.values.shape[1]]]


def _smoothed(table: Floats, reach: int) -> Floats:
    """The mean over the times of day within `reach`, around the clock."""
    size = table.shape[2]
    apart = np.abs(np.arange(size)[:, None] - np.arange(size))
    near = np.minimum(apart, size - apart) <= reach
    return table @ (near / (2 * reach + 1)).astype(table.dtype)
