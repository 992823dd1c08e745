"""Forecasts from a meter's own history, with scenarios of how wrong they can be. Needs only numpy.

A forecast is what is usual for the time and the kind of day, plus as much of the latest departure from it as
has tended to last. Each scenario is the error that the same forecast made on one past day. So the scenarios
have the spikes and the long spells of the real load, and those of several meters add up as the meters did.
"""

from dataclasses import dataclass

import numpy as np

from peakless.forecast.calendar import Calendar
from peakless.forecast.persistence import DAY_WINDOW, HOURS_WINDOW, lasting_shares, recent_departures
from peakless.forecast.ranges import standard_errors
from peakless.forecast.usual import usual_of
from peakless.model.arrays import Flags, Floats
from peakless.model.doubt import SCENARIOS

__all__ = ["Calendar", "Forecast", "forecast"]

# A fit on a few weeks of weather carries too much of one day into the next. This share of it came true
# over a year at one roof.
SUN_CARRIED_OVER = 0.5
DOUBTED_SHARE = 0.55  # of the last hours' departure
DOUBT_MINUTES = 720  # after so long, 1 / e of that is left
SURE_MINUTES = 60  # it sets in over so long, as the latest value says much of the next
SUN_RECORD = 1.15  # the sun gives at most so many times the most that it has given at that time of day


@dataclass(frozen=True)
class Forecast:
    """For several series, in their own unit."""

    expected: Floats  # [series, cell ahead]
    errors: Floats  # [series, scenario, cell ahead]: what may come, less what is expected
    past: Floats  # [series, past cell]: what was seen, with the usual value in each gap


def forecast(
    seen: Floats, calendar: Calendar, is_sun: bool = False, days_off: Flags | None = None
) -> Forecast:
    """`seen` is [series, past cell], with NaN for a gap. Each series needs some values."""
    if is_sun:
        calendar = calendar.without_clock_changes()
    now, minutes = calendar.past, calendar.cell_minutes
    usual = usual_of(seen, calendar, is_sun, days_off)
    known = ~np.isnan(seen)
    past = np.where(known, seen, usual.mean[:, :now])
    known &= usual.founded[:, :now]
    departure = (past - usual.mean[:, :now]) * known
    weight = usual.spread[:, :now] * known
    recent = recent_departures(departure, weight, minutes)
    shares = lasting_shares(departure, weight, recent, minutes, calendar.ahead)
    if is_sun:
        shares[:, DAY_WINDOW] *= SUN_CARRIED_OVER
    spread = usual.spread[:, now:]
    expected = usual.mean[:, now:] + spread * (shares * recent[:, :, -1:]).sum(axis=1)

    # The same forecast, made as long before each like cell, would have been off by so many spreads.
    like = calendar.like_cells(SCENARIOS)
    origin = np.maximum(like - np.arange(1, calendar.ahead + 1), 0)
    errors = (departure / usual.spread[:, :now]).take(like, axis=1)
    for window in range(recent.shape[1]):
        errors -= shares[:, None, window] * recent[:, window].take(origin, axis=1)
    shown = known.take(like, axis=1) & (like >= 0)
    if not shown.all():
        errors = np.where(shown, errors, standard_errors(calendar.ahead, minutes))
    errors += _doubt_of_lasting(recent[:, HOURS_WINDOW, -1], usual.spread, calendar)

    least = np.where(past.min(axis=1) < 0, -np.inf, 0).astype(seen.dtype)[:, None]
    most = _most_sun(past, calendar) if is_sun else np.full_like(least, np.inf)
    expected = np.clip(expected, least, most)
    errors = np.clip(errors * spread[:, None], (least - expected)[:, None], (most - expected)[:, None])
    return Forecast(expected, errors, past)


def _doubt_of_lasting(departure: Floats, spread: Floats, calendar: Calendar) -> Floats:
    """[series, scenario, cell ahead], in spreads. On an unusual day the forecast is less sure than on others.

    In every other scenario more of the latest `departure` lasts than is expected, and in the others less.
    """
    now, minutes = calendar.past, calendar.cell_minutes
    lead = (np.arange(calendar.ahead) + 0.5) * minutes
    fading = np.exp(-lead / DOUBT_MINUTES) * np.minimum(lead / SURE_MINUTES, 1)
    # A departure at night does not grow with the day's spread.
    carried = np.minimum(spread[:, now - 1, None] / spread[:, now:], 1)
    size = (DOUBTED_SHARE * departure[:, None] * fading * carried).astype(spread.dtype)
    return size[:, None] * np.resize(np.array([1, -1], size.dtype), (SCENARIOS, 1))


def _most_sun(past: Floats, calendar: Calendar) -> Floats:
    """[series, cell ahead]. A time of day that a few dull days have shown says little, unless it was dark."""
    record = np.nan_to_num(calendar.by_day(past)).max(axis=1)
    few_days = calendar.today < 7
    most = np.where(few_days & (record > 0), np.inf, SUN_RECORD * record)
    return most.take(calendar.place[calendar.past :] % calendar.cells_a_day, axis=1)
