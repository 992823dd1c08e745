"""Carries last year's holidays over to this year."""

from datetime import date, timedelta

import numpy as np

from peakless.forecast.calendar import Calendar
from peakless.forecast.usual import holidays_in
from peakless.model.arrays import Flags, Floats

# Maundy Thursday, Good Friday, Easter Monday, Ascension, Whit Monday and Corpus Christi
DAYS_FROM_EASTER = (-3, -2, 1, 39, 50, 60)
MONDAY = 0


def days_off(seen: Floats, then: Calendar, now: Calendar) -> Flags:
    """[series, day of `now`], from `seen` [series, past cell of `then`], which lies about a year earlier."""
    rested = holidays_in(seen, then)
    position = {day: number for number, day in enumerate(now.dates)}
    off = np.zeros((len(seen), len(now.dates)), bool)
    for number in np.flatnonzero(rested.any(axis=0)).tolist():
        again = _a_year_later(then.dates[number])
        if again in position:
            off[:, position[again]] |= rested[:, number]
    return off


def _a_year_later(holiday: date) -> date | None:
    """None for a Monday, which may be a holiday by its date or as the first Monday of its month."""
    from_easter = holiday - _easter(holiday.year)
    if from_easter.days in DAYS_FROM_EASTER:
        return _easter(holiday.year + 1) + from_easter
    if holiday.weekday() == MONDAY or (holiday.month, holiday.day) == (2, 29):
        return None
    return holiday.replace(year=holiday.year + 1)


def _easter(year: int) -> date:
    """The Sunday after the church's first full moon of spring, by Gauss's rule."""
    century = year // 100
    moon_shift = 15 + century - century // 4 - (8 * century + 13) // 25
    days = (19 * (year % 19) + moon_shift) % 30
    days -= (days + year % 19 // 11) // 29
    full_moon = date(year, 3, 21) + timedelta(days)
    return full_moon + timedelta(7 - full_moon.isoweekday() % 7)
