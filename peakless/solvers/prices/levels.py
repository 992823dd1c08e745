"""Writes a device's level, with its range and what moves it, into a `Course`."""

import math
from typing import Any, Final

from peakless.kernels.compiled import inner_kernel
from peakless.solvers.prices.state import HELD, OFF, ON, PAUSING_JOB, STEPPED, TANK, Course, Devices

WISH_THRIFTS: Final = 2.0
PRICE_WIDTH: Final = 1e-8  # of a price: a ramp so wide is safe in floating point


@inner_kernel
def lack_price(device: Any, terms: Any) -> float:
    """The price of each unit of level that the device lacks."""
    return device.shortage * terms.shortage if max(device.shortage, terms.shortage) < math.inf else math.inf


@inner_kernel
def cost_left_out(device: Any, terms: Any) -> float:
    """Of a whole job. It is infinite for one that must run, even if it draws nothing."""
    price = lack_price(device, terms)
    return price * device.end_low if price < math.inf else math.inf


@inner_kernel
def load_powers(course: Course, devices: Devices, device: Any, as_decided: bool) -> None:
    """Sets each step's power and its range."""
    for step in range(device.slots):
        cell = device.first_cell + step
        least, most, choice = devices.least[cell], devices.most[cell], devices.choice[cell]
        if choice == HELD or (as_decided and choice == STEPPED):
            least = most = devices.power[cell]
        elif as_decided and choice == ON:
            least = min(device.min_power, most)
        elif as_decided and choice == OFF:
            most = 0.0
        course.least[step], course.most[step], course.power[step] = least, most, devices.power[cell]


@inner_kernel
def load_levels(course: Course, devices: Devices, device: Any, terms: Any) -> tuple[int, float]:
    """Returns the number of steps, and the price of a unit of level outside the soft range."""
    steps, softness = device.slots, lack_price(device, terms)
    if device.kind == TANK:
        _load_tank(course, devices, device, softness < math.inf)
    else:
        steps = _load_job(course, device, terms, softness)
        if device.end_target > device.first_target:
            _load_targets(course, devices, device, steps, softness < math.inf)
        else:
            softness = math.inf
    course.low[steps - 1] = max(course.low[steps - 1], device.end_low)
    course.high[steps - 1] = min(course.high[steps - 1], device.end_high)
    return steps, softness


@inner_kernel
def missing_level(course: Course, device: Any, steps: int, softness: float) -> float:
    """The energy that a job lacks under the course's power, and the sum of what the levels miss."""
    has_lack_step = steps > device.slots + (device.optional > 0)
    missing = course.power[steps - 1] if has_lack_step else 0.0
    if softness == math.inf:
        return missing
    level = device.initial
    for step in range(device.slots):
        power = course.power[step]
        level = device.keep * level + course.drift[step]
        level += power * (course.gain[step] if power > 0 else device.spend)
        missing += max(course.soft_low[step] - level, level - course.soft_high[step], 0.0)
    return missing


@inner_kernel
def _load_job(course: Course, device: Any, terms: Any, lack_price: float) -> int:
    """What a job goes without fills its level too, in steps after its last slot. Returns the steps."""
    steps = device.slots
    if device.optional > 0:
        # A wish outweighs the thrift that drawing costs, so it is met wherever that is free.
        price = device.optional_value * terms.money + WISH_THRIFTS * terms.thrift
        _load_filling(
            course, steps, price, (terms.inertia + PRICE_WIDTH * price) / device.optional, device.optional
        )
        course.power[steps] = 0.0
        steps += 1
    if device.kind == PAUSING_JOB and lack_price < math.inf:
        # A cost that rises with the share that is lacking makes the shares even.
        curve = (lack_price * terms.evenness + terms.inertia) / device.whole_need
        _load_filling(course, steps, lack_price, curve, device.end_low - device.optional)
        course.power[steps] = device.missing
        steps += 1
    for step in range(steps):
        course.gain[step] = 1.0
        course.drift[step] = 0.0
        course.low[step] = -math.inf
        # The top of a tapered function is stretched in each step, so it must be cut before that costs digits.
        course.high[step] = device.end_high if device.taper_slope > 0 else math.inf
    return steps


@inner_kernel
def _load_filling(course: Course, step: int, price: float, curve: float, most: float) -> None:
    course.price[step] = price
    course.curve[step] = curve
    course.least[step] = 0.0
    course.most[step] = most


@inner_kernel
def _load_targets(course: Course, devices: Devices, device: Any, steps: int, may_lack: bool) -> None:
    for step in range(steps):
        course.soft_low[step] = -math.inf
        course.soft_high[step] = math.inf
    low = course.soft_low if may_lack else course.low
    for target in range(device.first_target, device.end_target):
        step = min(devices.target_slot[target] - device.first_slot, device.slots) - 1
        if step >= 0:
            low[step] = max(low[step], devices.target_energy[target])


@inner_kernel
def _load_tank(course: Course, devices: Devices, device: Any, may_lack: bool) -> None:
    series, sign = devices.series, device.sign
    is_store = device.spend > 0
    sunk = device.initial
    for step in range(device.slots):
        slot = device.first_slot + step
        course.gain[step] = sign * series[device.gain, slot]
        course.drift[step] = sign * series[device.drift, slot]
        low = sign * series[device.low, slot]
        high = sign * series[device.high, slot]
        if may_lack:
            # Only usage and losses take a store under its floor.
            sunk = min(device.floor, device.keep * min(sunk, device.floor) + course.drift[step])
            course.soft_low[step] = low if low > sunk else -math.inf
            course.soft_high[step] = math.inf if is_store else high
            low = sunk
            high = high if is_store else math.inf
        if device.in_range and devices.least[device.first_cell + step] < 0:
            low = max(low, device.floor)
        if device.in_range and devices.most[device.first_cell + step] > 0:
            high = min(high, device.ceiling)
        course.low[step] = low
        course.high[step] = high
