"""The Lagrangian bound: under any prices, no schedule beats what each row and each device pays at least."""

from collections.abc import Generator

import numpy as np

from peakless.model.arrays import NONE, Floats, Records
from peakless.model.power_rows import TOLERANCE
from peakless.solvers.prices.dual import least_payments
from peakless.solvers.prices.rows import Pricing
from peakless.solvers.prices.state import TERMS, Charges, Course, Devices

CELLS_A_SLICE = 200_000
ROUNDING = 1e-13  # of the sizes of all terms; taken off for floating point


def rows_pay(pricing: Pricing, multipliers: Floats) -> tuple[Floats, float]:
    """Prices near `multipliers` that prove something, and their bound apart from what the devices pay."""
    rows, charges = pricing.rows, pricing.charges
    prices = multipliers.clip(rows.least_price, rows.most_price)
    paid = pricing.constant
    for number, row in enumerate(charges.each["row"]):
        paid += _charge_pays(charges, number, prices[row])
    plain = len(prices) - len(charges.each)
    limited = prices[:plain]
    limited[np.isinf(np.where(limited > 0, rows.high[:plain], rows.low[:plain]))] = 0
    ends = np.where(limited > 0, rows.high[:plain], rows.low[:plain])
    at_ends = limited * np.where(limited == 0, 0, ends)
    circles = np.flatnonzero(rows.partner != NONE)
    radius = np.nan_to_num(rows.high[circles], posinf=0)  # without a limit, the price is 0
    at_ends[circles] = np.hypot(prices[circles], prices[rows.partner[circles]]) * radius / 2
    on_base = prices * rows.shifted
    size = np.abs(on_base).sum() + np.abs(at_ends).sum() + abs(paid)
    leeway = TOLERANCE * np.abs(prices[: pricing.switch_row]).sum()
    return prices, float(paid + on_base.sum() - at_ends.sum() - leeway - ROUNDING * size)


def devices_pay(
    devices: Devices, course: Course, port_prices: Floats, money: float, shortage: float
) -> Generator[None, None, float]:
    """The least that all devices pay, in slices. `money` and `shortage` are those of `TERMS`."""
    if devices.each["in_range"].any():  # the search has restricted these stores, and a proof may not
        devices = devices._replace(each=devices.each.copy())
        devices.each["in_range"] = 0
    terms: Records = np.zeros(1, TERMS)
    terms["money"], terms["shortage"] = money, shortage
    terms["inertia"] = 1e-6 * (np.abs(port_prices).max(initial=0) or 1e-6)
    count = len(devices.each)
    step, paid = max(count * CELLS_A_SLICE // max(len(devices.power), 1), 1), 0.0
    for first in range(0, count, step):
        if first:
            yield
        total, size = least_payments(devices, course, terms, port_prices, first, min(first + step, count))
        paid += total - ROUNDING * size
    return paid


def _charge_pays(charges: Charges, number: int, prices: Floats) -> float:
    """Evens the prices over each interval, and cuts them to what the charge can justify, in place.

    The mean of the highest days is at least any sum of the days' peaks with weights that add up to 1, none
    above its share. Weight that the prices leave over goes to the highest peaks that are known already.
    """
    charge, interval = charges.each[number], charges.interval[number]
    size, length, rate = charge["intervals"], charge["interval_slots"], charge["rate"]
    metered, day, share = interval != NONE, charges.day[number, :size], rate / charge["top_days"]
    weight = np.bincount(interval[metered], prices[metered], size) * length / charges.inside[number, :size]
    weight = weight * (share / np.maximum(np.bincount(day, weight, charge["days"]), share))[day]
    weight *= rate / max(weight.sum(), rate)
    prices[~metered], prices[metered] = 0, weight[interval[metered]] / length

    past = charges.past_peaks[number]
    known = np.concatenate(([charge["billed"]], past[past > -np.inf], [charge["lowest"]]))
    room = np.concatenate(([share - weight[day == 0].sum()], np.full(len(known) - 2, share), [rate]))
    order = np.argsort(-known, kind="stable")
    given = np.diff(np.minimum(room[order].cumsum(), rate - weight.sum()), prepend=0)
    return float(weight @ charges.before[number, :size] + given @ known[order])
