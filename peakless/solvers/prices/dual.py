"""The least that each device pays under fixed prices, as a proof.

The dynamic program only suggests what a unit of level is worth in each step. With any such values, the steps
come apart, and the sum of their own minima is a lower bound. So an inexact course cannot make a false proof.
"""

import math
from typing import Any

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.kernels.reference import by_reference
from peakless.model.arrays import Floats, Records
from peakless.solvers.prices.course import cheapest_course
from peakless.solvers.prices.levels import cost_left_out, load_levels, load_powers
from peakless.solvers.prices.placements import price_options
from peakless.solvers.prices.state import NO, UNBROKEN_JOB, YES, Course, Devices


@lean_kernel
def least_payments(
    all_devices: Devices, scratch: Course, settings: Records, port_prices: Floats, first: int, end: int
) -> tuple[float, float]:
    """What the devices from `first` to `end` pay at least, and the sum of the sizes of its terms."""
    devices, course = by_reference(all_devices), by_reference(scratch)
    terms, total, size = settings[0], 0.0, 0.0
    for number in range(first, end):
        device, least = devices.each[number], math.inf
        for entry in range(device.first_port, device.end_port):
            load_powers(course, devices, device, NO)
            prices, dearest = port_prices[devices.ports[entry], device.first_slot :], terms.inertia
            for step in range(device.slots):
                dearest = max(dearest, abs(prices[step]))
            for step in range(device.slots):
                course.price[step], course.curve[step] = prices[step], 0.0
            size += dearest * device.size * device.slots
            least = min(least, _least_payment(devices, course, terms, device, dearest))
        total += least
    return total, size


@inner_kernel
def _least_payment(devices: Devices, course: Course, terms: Any, device: Any, dearest: float) -> float:
    if device.kind == UNBROKEN_JOB:
        left_out = cost_left_out(device, terms)
        return price_options(course, devices, device, left_out, YES)[1]
    steps, softness = load_levels(course, devices, device, terms)
    for step in range(steps):
        # A schedule may use the tolerance of levels, and must not beat the bound by that.
        course.low[step] -= device.tolerance
        course.high[step] += device.tolerance
        if softness < math.inf:
            course.soft_low[step] -= device.tolerance
            course.soft_high[step] += device.tolerance
        course.curve[step] = 1e-9 * max(dearest, abs(course.price[step])) / device.size
    paid = -device.optional * device.optional_value * terms.money
    if device.taper_slope > 0:
        paid += _overshoot_earns(course, device)
    stated_top = device.taper_top
    device.taper_top += device.taper_give
    wear = device.wear * terms.money
    cheapest_course(course, device, steps, terms.money, wear, softness, NO)
    paid += _steps_apart(course, device, steps, device.final_value * terms.money, wear, softness)
    device.taper_top = stated_top
    return paid


@inner_kernel
def _overshoot_earns(course: Course, device: Any) -> float:
    """A job that is more than full passes its taper's line, so its course is cut short where it is full."""
    lowest_price = 0.0
    for step in range(device.slots):
        lowest_price = min(lowest_price, course.price[step])
    return lowest_price * device.overshoot


@inner_kernel
def _steps_apart(
    course: Course, device: Any, steps: int, final_value: float, wear: float, softness: float
) -> float:
    """The sum of each step's least cost, when it buys and sells its level at `Course.value`."""
    keep = device.keep
    lowest = highest = device.initial
    paid = (final_value - course.value[0] * keep) * device.initial
    for step in range(steps):
        value, gain, drift = course.value[step], course.gain[step], course.drift[step]
        least, most = course.least[step], course.most[step]
        taking = course.price[step] - value * gain
        feeding = course.price[step] - wear - value * device.spend
        lowest = max(keep * lowest + drift + least * device.spend, course.low[step])
        highest = min(keep * highest + drift + most * gain, course.high[step])
        tapers = device.taper_slope > 0 and step < device.slots
        if tapers:
            highest = min(highest, device.taper_top / device.taper_slope)
        lowest, highest = min(lowest, highest), max(lowest, highest)  # out of reach, if only by rounding
        slope = value - (keep * course.value[step + 1] if step + 1 < steps else final_value)
        paid -= value * drift
        if softness == math.inf and not tapers:
            paid += min(0.0, taking * most, feeding * least) + min(slope * lowest, slope * highest)
            continue
        low = course.soft_low[step] if softness < math.inf else lowest
        high = course.soft_high[step] if softness < math.inf else highest
        knee = (device.taper_top - most) / device.taper_slope if tapers else lowest
        cheapest = math.inf
        for corner in (lowest, highest, low, high, knee):
            level = min(max(corner, lowest), highest)
            power = min(most, max(device.taper_top - device.taper_slope * level, 0.0)) if tapers else most
            cost = min(0.0, taking * power, feeding * least) + slope * level
            if softness < math.inf:
                cost += softness * max(low - level, level - high, 0.0)
            cheapest = min(cheapest, cost)
        paid += cheapest
    return paid
