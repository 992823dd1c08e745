"""Plans the peaks that demand charges bill, given the load. The objective `peak` is one such charge."""

import math
from typing import Any, Final

from peakless.kernels.compiled import inner_kernel
from peakless.model.arrays import NONE
from peakless.solvers.prices.state import Charges, Rows

CEILING_SHARE: Final = 8  # a charge's peaks are planned again after so many horizons' worth of cells
HALVINGS: Final = 44  # of the range in which the free peak lies
NOISE: Final = 1e-9  # of a rate


@inner_kernel
def refresh_ceilings(charges: Charges, rows: Rows, device: Any) -> None:
    """Before a device's turn: updates those of the charges on its port that are due."""
    first_row = len(rows.penalty) - len(charges.each)
    for entry in range(rows.offsets[device.port], rows.offsets[device.port + 1]):
        number = rows.row[entry] - first_row
        if number >= 0:
            charge = charges.each[number]
            if charge.due <= 0:
                _update_ceiling(charges, rows, number)
                charge.due = CEILING_SHARE * rows.shifted.shape[1]
            charge.due -= device.slots


@inner_kernel
def update_ceilings(charges: Charges, rows: Rows) -> None:
    for number in range(len(charges.each)):
        _update_ceiling(charges, rows, number)


@inner_kernel
def _update_ceiling(charges: Charges, rows: Rows, number: int) -> None:
    """Sets a charge's `high` so that the charge plus the penalty on the load above `high` is least.

    An interval's room, or its excess, is spread evenly over its slots, which thus share one price.
    """
    charge = charges.each[number]
    interval = charges.interval[number]
    shifted = rows.shifted[charge.row]
    length = charge.interval_slots
    mean = charges.mean
    for each in range(charge.intervals):
        mean[each] = charges.before[number, each]
    for slot in range(len(shifted)):
        if interval[slot] != NONE:
            mean[interval[slot]] += shifted[slot] / length
    # Rates are in units of the penalty from here on.
    rate = charge.rate / (rows.penalty[charge.row] * length * length)
    _own_peaks(charges, number, charge, rate / charge.top_days)
    free = _free_peak(charges, number, charge, rate) if charge.top_days > 1 else charge.lowest
    for slot in range(len(shifted)):
        each = interval[slot]
        if each != NONE:
            room = max(charges.day_peak[charges.day[number, each]], free) - mean[each]
            rows.high[charge.row, slot] = shifted[slot] + room * length / charges.inside[number, each]


@inner_kernel
def _own_peaks(charges: Charges, number: int, charge: Any, rate: float) -> None:
    """Each day's peak if it is among those billed: where its prices add up to `rate`."""
    first = 0
    for today in range(charge.days):
        end = first
        while end < charge.intervals and charges.day[number, end] == today:
            end += 1
        known = charge.lowest if today else charge.billed
        charges.day_peak[today] = max(_water_level(charges, number, first, end, rate), known)
        first = end


@inner_kernel
def _water_level(charges: Charges, number: int, first: int, end: int, rate: float) -> float:
    """The level above which these intervals' means add up to `rate`, by Newton's method from below."""
    mean = charges.mean
    inside = charges.inside[number]
    level = -math.inf
    for each in range(first, end):
        level = max(level, mean[each] - rate * inside[each])
    while end > first:
        weight = 0.0
        excess = -rate
        for each in range(first, end):
            if mean[each] >= level:
                weight += 1 / inside[each]
                excess += (mean[each] - level) / inside[each]
        rises = excess > NOISE * rate and level + excess / weight > level
        if not rises:
            break
        level += excess / weight
    return level


@inner_kernel
def _free_peak(charges: Charges, number: int, charge: Any, rate: float) -> float:
    """The peak up to which a day is not among those billed: where all days' prices add up to `rate`."""
    low = charge.lowest
    high = max(charges.past_peaks[number, 0], charge.billed)
    for each in range(charge.intervals):
        high = max(high, charges.mean[each])
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if _paid_above(charges, number, charge, rate, middle) > rate * (1 + NOISE):
            low = middle
        else:
            high = middle
    return high


@inner_kernel
def _paid_above(charges: Charges, number: int, charge: Any, rate: float, level: float) -> float:
    """All days' prices, if a day is billed once it passes this level."""
    paid = 0.0
    for each in range(charges.past_peaks.shape[1]):
        if charges.past_peaks[number, each] > level:
            paid += rate / charge.top_days
    for today in range(charge.days):
        if charges.day_peak[today] > level:
            paid += rate / charge.top_days
    for each in range(charge.intervals):
        if charges.day_peak[charges.day[number, each]] <= level < charges.mean[each]:
            paid += (charges.mean[each] - level) / charges.inside[number, each]
    return paid
