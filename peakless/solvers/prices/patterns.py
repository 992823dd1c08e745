"""Chooses in which slots a device is on, by a dynamic program over its level and the state of its run.

A label is the cheapest course so far in its group. Courses are grouped by how far their level is from that of
the relaxed course, by whether they are on, and by how long a minimum run or pause still holds them. Each
label keeps its exact level and hold, so the course that wins is truly possible.
"""

import math
from typing import Any, Final

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.solvers.prices.course import tapered_power
from peakless.solvers.prices.state import Course

BANDS: Final = 33  # at most
HOLDS: Final = 4  # the groups by hold, of a device with a minimum run or pause
REACH: Final = 10.0  # the bands cover so many slots at the minimum power to either side, and widen outward
FORBIDDEN: Final = 1e4  # times the dearest unit of level: the price of leaving a range
HOPELESS: Final = (
    100.0  # a label is dropped that trails the best by so many slots at full power and that price
)
START_PRICE_TRIES, START_PRICE_GROWTH = 7, 3.0  # for a device that starts more often than it may
FIRST_START_PRICE: Final = 0.01  # of a slot at the minimum power and the dearest price

# Lines of `Course.label`. The last lists the groups that have a label.
_LEVEL, _COST, _SCORE, _HOLD, _STARTS, _IN_USE = range(6)
LABEL_LINES: Final = 6
# Lines of `Course.work`: the levels from which later ranges can be kept, the least from which that needs no
# power, and the relaxed answer.
_NEED_LOW, _NEED_HIGH, _RESTING, _RELAXED = range(4)
# The powers that are tried in a step. A device that is either off or at its one power tries the first two.
_OFF, _MINIMUM, _AS_RELAXED, _BACK_ON_COURSE, _MOST, _LEAST_NEEDED, _ENOUGH_TO_REST = range(7)
_SWITCH_MOVES, _ALL_MOVES = 2, 7
_NOISE: Final = 1e-9


@inner_kernel
def choose_pattern(course: Course, device: Any, steps: int, terms: Any, wear: float, softness: float) -> None:
    """On entry, the course holds the relaxed answer. On return, its `power` keeps the device's own rules."""
    dearest = _look_ahead(course, device, steps)
    start_cost = terms.start_price * device.min_power
    extra = FIRST_START_PRICE * dearest * course.gain[0] * max(device.min_power, device.size / 4)
    # Labels are not grouped by their starts, so a price must keep enough of those with starts to spare.
    for _ in range(START_PRICE_TRIES if device.max_starts < device.slots / 2 else 0):
        if (
            _search(course, device, steps, terms, wear, softness, dearest, start_cost, steps)
            <= device.max_starts
        ):
            return
        start_cost += extra
        extra *= START_PRICE_GROWTH
    _search(course, device, steps, terms, wear, softness, dearest, start_cost, device.max_starts)


@inner_kernel
def _search(
    course: Course,
    device: Any,
    steps: int,
    terms: Any,
    wear: float,
    softness: float,
    dearest: float,
    start_cost: float,
    max_starts: int,
) -> float:
    """Leaves the cheapest course in `power`, and returns how often it starts."""
    label, work, keep, spend = course.label, course.work, device.keep, device.spend
    longest_hold = max(device.min_run, device.min_pause, device.must_run + 1) - 1
    holds = HOLDS if longest_hold else 1
    bands = device.bands
    groups = 2 * bands * holds
    # The labels before a step begin at `now`, and those after it at `then`.
    now, then, count = 0, groups, 1
    for group in range(2 * groups):
        label[_SCORE, group] = math.inf
    first = device.running
    label[_IN_USE, 0] = first
    label[_LEVEL, first] = relaxed = device.initial
    label[_HOLD, first] = device.must_run
    label[_COST, first] = label[_STARTS, first] = label[_SCORE, first] = least_score = 0.0

    for step in range(steps):
        gain, drift, wanted = course.gain[step], course.drift[step], work[_RELAXED, step]
        least, most = course.least[step], course.most[step]
        is_slot = step < device.slots
        relaxed = keep * relaxed + drift + wanted * (gain if wanted > 0 else spend)
        value = keep * course.value[step + 1] if step + 1 < steps else device.final_value * terms.money
        per_reach = 1 / (REACH * gain * max(device.min_power, device.power_step, device.size / REACH**2))
        moves = _SWITCH_MOVES if is_slot and least >= 0 and device.min_power >= most else _ALL_MOVES
        # Long runs take a level far from the relaxed course. Even bands over a narrow range then lose less.
        width = work[_NEED_HIGH, step] - work[_NEED_LOW, step]
        is_narrow = longest_hold > 0 and 0 < width * per_reach < 2
        worst_kept = least_score + HOPELESS * dearest * gain * device.size
        next_count, least_score = 0, math.inf
        for place in range(count):
            group = int(label[_IN_USE, now + place])
            score = label[_SCORE, now + group]
            label[_SCORE, now + group] = math.inf
            if score > worst_kept:
                continue
            was_on, hold, starts = group % 2, label[_HOLD, now + group], label[_STARTS, now + group]
            idle = keep * label[_LEVEL, now + group] + drift
            finished = idle >= device.end_low > 0
            may_stop = not (is_slot and was_on and hold) or (finished and not starts)
            may_start = (
                not (hold or finished) and starts < max_starts and step + device.min_run <= device.slots
            )
            may_draw = was_on > 0 or may_start or not is_slot
            last_watts = math.nan
            for move in range(moves if most > least else 1):
                watts = _power_of_move(course, device, step, move, idle, relaxed, may_stop, may_draw)
                if watts == last_watts:
                    continue
                last_watts = watts
                reached = idle + watts * (gain if watts > 0 else spend)
                cost = label[_COST, now + group] + _cost_of_step(
                    course, step, watts, reached, wear, softness, dearest
                )
                on = int(watts > 0) if is_slot else 0
                cost += start_cost * (on > was_on)
                next_hold = max(hold - 1, 0.0)
                if on != was_on:
                    next_hold = (device.min_run if on else device.min_pause) - 1.0

                if is_narrow:
                    band = int(min(max((reached - work[_NEED_LOW, step]) / width, 0.0), 0.99) * bands)
                else:
                    away = math.sqrt(min(abs(reached - relaxed) * per_reach, 0.99))
                    band = int((1 + math.copysign(away, reached - relaxed)) * bands / 2)
                hold_group = math.ceil(next_hold * (holds - 1) / max(longest_hold, holds - 1, 1))
                target = 2 * (band * holds + hold_group) + on
                score = cost - value * reached
                least_score = min(least_score, score)
                if score < label[_SCORE, then + target]:
                    if label[_SCORE, then + target] == math.inf:
                        label[_IN_USE, then + next_count] = target
                        next_count += 1
                    label[_SCORE, then + target] = score
                    label[_COST, then + target] = cost
                    label[_LEVEL, then + target] = reached
                    label[_HOLD, then + target] = next_hold
                    label[_STARTS, then + target] = starts + (on > was_on)
                    course.trail[0, step * groups + target] = group
                    course.trail[1, step * groups + target] = watts
        now, then, count = then, now, next_count

    best = int(label[_IN_USE, now])
    for group in range(groups):
        if label[_SCORE, now + group] < label[_SCORE, now + best]:
            best = group
    starts = label[_STARTS, now + best]
    for step in range(steps - 1, -1, -1):
        course.power[step] = course.trail[1, step * groups + best]
        best = int(course.trail[0, step * groups + best])
    return starts


@inline_kernel
def _power_of_move(
    course: Course,
    device: Any,
    step: int,
    move: int,
    idle: float,
    relaxed: float,
    may_stop: bool,
    may_draw: bool,
) -> float:
    """The nearest power to the move's that the device can have. `idle` is the step's level without power."""
    work, gain, spend = course.work, course.gain[step], device.spend
    least, most = course.least[step], course.most[step]
    if most <= least:
        return most
    minimum = device.min_power if step < device.slots else 0.0
    if device.taper_slope > 0 and step < device.slots and most > 0:
        tapered = max(np.floor(tapered_power(device, idle, gain)), device.taper_end)
        most = min(most, tapered)
        minimum = min(minimum, tapered)
    if not may_draw or minimum > most:
        most = min(most, 0.0)
    elif not may_stop:
        least = minimum
    if least >= 0 and minimum >= most:
        return most if move else least

    lowest = min(max(_watts(work[_NEED_LOW, step] - idle, gain, spend), least), most)
    highest = max(min(_watts(work[_NEED_HIGH, step] - idle, gain, spend), most), lowest)
    back = _watts(relaxed - idle, gain, spend)
    enough = _watts(work[_RESTING, step] - idle, gain, spend)
    watts = (0.0, minimum, work[_RELAXED, step], back, most, lowest, enough)[move]
    watts = min(max(watts, lowest), highest)
    rounds_up = move % 2
    if 0 < watts < minimum:
        return minimum if rounds_up else 0.0
    if watts > minimum > 0 and device.power_step > 1:
        rungs = (watts - minimum) / device.power_step
        rungs = np.ceil(rungs - _NOISE) if rounds_up else np.floor(rungs + _NOISE)
        watts = minimum + rungs * device.power_step
        watts -= device.power_step * (watts > most)
    return watts


@inline_kernel
def _cost_of_step(
    course: Course, step: int, watts: float, level: float, wear: float, softness: float, dearest: float
) -> float:
    cost = watts * (course.price[step] + course.curve[step] * watts / 2) - wear * min(watts, 0.0)
    cost += (
        FORBIDDEN
        * dearest
        * max(course.work[_NEED_LOW, step] - level, level - course.work[_NEED_HIGH, step], 0.0)
    )
    if softness < math.inf:
        cost += softness * max(course.soft_low[step] - level, level - course.soft_high[step], 0.0)
    return cost


@inner_kernel
def _look_ahead(course: Course, device: Any, steps: int) -> float:
    """Fills the lines of `Course.work`, and returns the most that a unit of level can cost."""
    low = resting = -math.inf
    high = math.inf
    dearest = 0.0
    for step in range(steps - 1, -1, -1):
        low = max(low, course.low[step])
        high = min(high, course.high[step])
        resting = max(resting, course.low[step])
        course.work[_NEED_LOW, step] = low
        course.work[_NEED_HIGH, step] = high
        course.work[_RESTING, step] = resting
        course.work[_RELAXED, step] = course.power[step]

        gain = course.gain[step]
        drift = course.drift[step]
        least = course.least[step]
        most = _sure_power(device, course.most[step], low) if step < device.slots else course.most[step]
        resting = (resting - drift) / device.keep
        low = (low - drift - most * (gain if most > 0 else device.spend)) / device.keep
        high = (high - drift - least * (gain if least > 0 else device.spend)) / device.keep
        slope = (abs(course.price[step]) + course.curve[step] * device.size) / gain
        dearest = max(dearest, slope, abs(course.value[step]))
    return dearest


@inline_kernel
def _sure_power(device: Any, most: float, level: float) -> float:
    """The power that the device can count on, in a slot that has to end at this level or above it."""
    if device.taper_slope > 0:
        most = min(most, _on_taper(device, level))
    if device.power_step <= 1 or most <= device.min_power:
        return most
    if device.taper_slope > 0:
        # Starting a little fuller, it may lose a whole step to the taper, and end lower.
        most = max(min(most, _on_taper(device, level + device.power_step)), device.min_power)
    return most - (most - device.min_power) % device.power_step


@inline_kernel
def _on_taper(device: Any, level: float) -> float:
    return max(np.floor(device.taper_top - device.taper_slope * level), device.taper_end)


@inline_kernel
def _watts(change: float, gain: float, spend: float) -> float:
    """The power that changes the level by so much."""
    return change / (spend if change < 0 and spend > 0 else gain)
