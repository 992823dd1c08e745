"""The cheapest course of a level under convex costs, by a dynamic program that merges slopes.

Going forward, it keeps the level that is best at a step's end as a function of what a unit of level is worth
there. That function is piecewise linear and rising, and is stored as sorted knots with changes of slope.
Each step adds a ramp for charging and one for feeding out, and the level's range cuts off both ends. Going
backward, it finds what a unit of level is worth in each step, and from that the power.

A taper binds from some value on. There the power follows the level, which squeezes the function's top.
"""

import math
from typing import Any, Final

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.model.arrays import Floats
from peakless.solvers.prices.state import Course

KNOTS_A_STEP: Final = 16
# Lines of `Course.work`: the values at which each of the four limits begins to bind, and the two prices.
_LOW, _HIGH, _SOFT_LOW, _SOFT_HIGH, _CHARGE, _FEED = range(6)
# Lines 6 and 7 are left to callers. Then come the value from which the taper binds, and the power then.
_TAPER_BINDS, _TAPER_POWER = 8, 9
WORK_LINES: Final = 10
_LARGEST_SCALE: Final = 1e12
_CANCELLED: Final = 1e-13  # of the steepest slope so far: what is left when two ramps cancel
_OUT_OF_REACH: Final = 1e60  # a value that no price comes near


@inner_kernel
def cheapest_course(
    course: Course, device: Any, steps: int, money: float, wear: float, softness: float, one_way: bool
) -> None:
    """Fills `power` and `value`. On entry, `power` holds the device's last answer.

    `softness` is the price of a unit of level outside the soft range, or infinite if there is no such range.
    Without `one_way`, a step may charge and feed out at once where that pays. A range that cannot be
    reached is missed by as little as can be.
    """
    at, bend, work = course.knots[0], course.knots[1], course.work
    keep, spend, curve = device.keep, device.spend, course.curve
    head = steps * KNOTS_A_STEP // 2 + 2
    tail = head - 1
    tapered_steps = device.slots if device.taper_slope > 0 else 0
    # Levels are stored times `scale` and values over it, so that a loss need not touch the knots.
    scale = 1.0
    lowest = highest = device.initial
    for step in range(steps):
        scale /= keep
        if scale > _LARGEST_SCALE:
            head, tail = _rescale(at, bend, head, tail, scale)
            lowest /= scale
            highest /= scale
            scale = 1.0
        charge, feed = _prices_of_step(course, step, spend, wear, one_way)
        least, most = course.least[step], course.most[step]
        gain = course.gain[step] * scale
        lowest += scale * (course.drift[step] + min(least, 0.0) * spend)
        highest += scale * (course.drift[step] + min(most, 0.0) * spend)
        head, tail = _add_ramp(at, bend, head, tail, least, min(most, 0.0), feed, curve[step], spend * scale)

        least, most = max(least, 0.0), max(most, 0.0)
        top_level = math.inf
        if step < tapered_steps:
            head, tail, highest, most = _taper(course, device, step, head, tail, highest, scale)
            if course.most[step] > 0:
                top_level = (device.taper_top - least) / device.taper_slope
        else:
            highest += gain * most
        lowest += gain * least
        head, tail = _add_ramp(at, bend, head, tail, least, most, charge, curve[step], gain)

        for soft in range(2 if softness < math.inf else 1):
            low = scale * (course.soft_low[step] if soft else course.low[step])
            high = scale * (course.soft_high[step] if soft else min(course.high[step], top_level))
            shift = softness / scale if soft else math.inf
            low_cut, high_cut = -math.inf, math.inf
            if lowest < low and head <= tail:
                head, low_cut = _cut(at, bend, head, tail, 1, low - lowest, shift)
                lowest = lowest if soft else min(low, highest)
            elif lowest < low and soft:
                low_cut = math.inf
            if highest > high and head <= tail:
                tail, high_cut = _cut(at, bend, tail, head, -1, highest - high, shift)
                highest = highest if soft else max(high, lowest)
            elif highest > high and soft:
                high_cut = -math.inf
            work[_SOFT_LOW if soft else _LOW, step] = low_cut * scale
            work[_SOFT_HIGH if soft else _HIGH, step] = high_cut * scale

    final_value = device.final_value * money
    if tapered_steps:
        final_level = (lowest + _rise_up_to(at, bend, head, tail, final_value / scale)) / scale
        _trace_back_tapered(course, device, steps, softness, final_value, final_level)
        return
    value = final_value
    for step in range(steps - 1, -1, -1):
        value = _within_ranges(work, step, value, softness)
        course.power[step] = _power_at(course, step, spend, value)
        course.value[step] = value
        value *= keep


@inner_kernel
def cost_of_course(course: Course, steps: int) -> float:
    """Of a job's course, which has neither wear nor a final value."""
    cost = 0.0
    for step in range(steps):
        cost += course.power[step] * (course.price[step] + course.curve[step] * course.power[step] / 2)
    return cost


@inline_kernel
def tapered_power(device: Any, idle_level: float, gain: float) -> float:
    """The most that the taper's line allows in a step that would end at this level without power."""
    return (device.taper_top - device.taper_slope * idle_level) / (1 + device.taper_slope * gain)


@inline_kernel
def _prices_of_step(
    course: Course, step: int, spend: float, wear: float, one_way: bool
) -> tuple[float, float]:
    """The slopes of the cost at rest, for charging and for feeding out."""
    gain, charge = course.gain[step], course.price[step]
    feed = charge - wear
    if one_way and course.least[step] < 0 < course.most[step] and charge * spend < feed * gain:
        # The cost is concave at rest. Making the side that is not in use dearer restores convexity.
        if course.power[step] >= 0:
            feed = charge * spend / gain
        else:
            charge = feed * gain / spend
    course.work[_CHARGE, step] = charge
    course.work[_FEED, step] = feed
    return charge, feed


@inline_kernel
def _within_ranges(work: Floats, step: int, value: float, softness: float) -> float:
    """What a unit of level is worth in a step, given what it is worth afterwards."""
    if softness < math.inf:
        value = max(value, min(value + softness, work[_SOFT_LOW, step]))
        value = min(value, max(value - softness, work[_SOFT_HIGH, step]))
    return min(max(value, work[_LOW, step]), work[_HIGH, step])


@inline_kernel
def _power_at(course: Course, step: int, spend: float, value: float) -> float:
    least, most = course.least[step], course.most[step]
    taken = (value * course.gain[step] - course.work[_CHARGE, step]) / course.curve[step]
    fed = (value * spend - course.work[_FEED, step]) / course.curve[step]
    return min(max(taken, least, 0.0), max(most, 0.0)) + max(min(fed, most, 0.0), min(least, 0.0))


@inner_kernel
def _taper(
    course: Course, device: Any, step: int, head: int, tail: int, highest: float, scale: float
) -> tuple[int, int, float, float]:
    """Squeezes the function where the taper binds, before the step's charging is added to it.

    Returns the ends of the knots, the highest level with that charging, and the power at which its ramp ends.
    """
    at, bend = course.knots[0], course.knots[1]
    least, most = max(course.least[step], 0.0), max(course.most[step], 0.0)
    gain, fall = course.gain[step] * scale, device.taper_slope / scale
    charge, curve, top = course.work[_CHARGE, step], course.curve[step], device.taper_top
    squeeze = 1 + fall * gain
    course.work[_TAPER_BINDS, step] = math.inf
    if most == least or squeeze * most + fall * highest <= top:
        return head, tail, highest + gain * most, most

    # Down from the top, to the last knot at whose value the power that pays is still under the line.
    knot, level, slope, steepest = tail, highest, 0.0, 0.0
    while knot >= head:
        power = min(max((at[knot] * gain - charge) / curve, least), most)
        if squeeze * power + fall * level <= top:
            break
        slope -= bend[knot]
        steepest = max(steepest, slope)
        if knot == head or slope < _CANCELLED * steepest:
            slope = 0.0
        if knot > head:
            level -= slope * (at[knot] - at[knot - 1])
        knot -= 1

    # From there the level rises with `slope`, up to the value `binds`, at which the power meets the line.
    start = at[knot] if slope > 0 else 0.0
    room = top - fall * level
    on_ramp = (room * gain - fall * slope * (charge - start * gain)) / (squeeze * gain + fall * slope * curve)
    if on_ramp <= least:  # the level's range cuts off all that would pass the line
        return head, tail, highest + gain * least, least
    power = min(on_ramp, most)
    binds = (charge + curve * power) / gain
    if on_ramp > most and slope > 0:
        binds = start + (room - squeeze * most) / (fall * slope)
    binds = max(binds, at[knot]) if knot >= head else binds
    binds = min(binds, at[knot + 1]) if knot < tail else binds
    course.work[_TAPER_BINDS, step] = binds * scale
    course.work[_TAPER_POWER, step] = power

    # Two knots make the function flat from `binds` to where its squeezed top begins. They go right after
    # `knot`, since a slope that passed through a negative value between equal knots would be taken for noise.
    for above in range(tail, knot, -1):
        at[above + 2] = at[above]
        bend[above + 2] = bend[above]
    tail += 2
    moved_to = max(squeeze * binds - fall * (charge + curve * power), binds)
    squeezed = slope / (squeeze**2 + fall**2 * curve * slope)
    at[knot + 1], bend[knot + 1] = binds, -slope
    at[knot + 2], bend[knot + 2] = moved_to, squeezed
    last_value = binds
    for above in range(knot + 3, tail + 1):
        moved_to += (at[above] - last_value) * (squeeze + fall**2 * curve * slope / squeeze)
        last_value = at[above]
        slope += bend[above]
        if above == tail or slope < _CANCELLED * steepest:
            slope = 0.0
        before = squeezed
        squeezed = slope / (squeeze**2 + fall**2 * curve * slope)
        at[above], bend[above] = moved_to, squeezed - before
    return head, tail, (highest + gain * top) / squeeze, power


@inner_kernel
def _trace_back_tapered(
    course: Course, device: Any, steps: int, softness: float, value: float, level: float
) -> None:
    """From the last step's `value` and `level`. Where the taper binds, the value depends on the power."""
    work, slope = course.work, device.taper_slope
    for step in range(steps - 1, -1, -1):
        gain = course.gain[step]
        value = _within_ranges(work, step, value, softness)
        if value == work[_LOW, step]:  # errors grow along a taper, so a known level is welcome
            level = min(level, course.low[step])
        power = _power_at(course, step, device.spend, value)
        if step < device.slots and value > work[_TAPER_BINDS, step]:
            power = min(
                max(device.taper_top - slope * level, course.least[step], 0.0), work[_TAPER_POWER, step]
            )
            cost = work[_CHARGE, step] + course.curve[step] * power
            value = max((value + slope * cost) / (1 + slope * gain), work[_TAPER_BINDS, step])
        course.value[step] = value
        level = (level - course.drift[step] - power * (gain if power > 0 else device.spend)) / device.keep
        value *= device.keep

    level = device.initial
    for step in range(steps):
        gain = course.gain[step]
        level = device.keep * level + course.drift[step]
        power = _power_at(course, step, device.spend, course.value[step])
        if step < device.slots:
            power = min(power, max(tapered_power(device, level, gain), course.least[step], 0.0))
        course.power[step] = power
        level += power * (gain if power > 0 else device.spend)


@inner_kernel
def _rise_up_to(at: Floats, bend: Floats, head: int, tail: int, value: float) -> float:
    """By how much the function at this value is above its lowest."""
    rise = slope = steepest = 0.0
    for knot in range(head, tail):
        slope += bend[knot]
        steepest = max(steepest, slope)
        if slope < _CANCELLED * steepest:
            slope = 0.0
        rise += slope * max(min(at[knot + 1], value) - at[knot], 0.0)
    return rise


@inline_kernel
def _add_ramp(
    at: Floats,
    bend: Floats,
    head: int,
    tail: int,
    least: float,
    most: float,
    price: float,
    curve: float,
    rate: float,
) -> tuple[int, int]:
    """Adds the powers from `least` to `most`, each of whose watts changes the level by `rate`."""
    if most > least:
        slope = rate * rate / curve
        head, tail = _insert(at, bend, head, tail, (price + curve * least) / rate, slope)
        head, tail = _insert(at, bend, head, tail, (price + curve * most) / rate, -slope)
    return head, tail


@inline_kernel
def _insert(at: Floats, bend: Floats, head: int, tail: int, where: float, change: float) -> tuple[int, int]:
    """Adds a knot, moving those towards the nearer end."""
    if head <= tail and where < at[(head + tail) >> 1]:
        spot = head - 1
        while at[spot + 1] < where:
            at[spot], bend[spot] = at[spot + 1], bend[spot + 1]
            spot += 1
        head -= 1
    else:
        spot = tail + 1
        while spot > head and at[spot - 1] > where:
            at[spot], bend[spot] = at[spot - 1], bend[spot - 1]
            spot -= 1
        tail += 1
    at[spot], bend[spot] = where, change
    return head, tail


@inline_kernel
def _cut(
    at: Floats, bend: Floats, edge: int, other: int, inward: int, rise: float, shift: float
) -> tuple[int, float]:
    """Flattens the function where it is within `rise` of its end at `edge`.

    Returns the new edge and the value at the cut. With a finite `shift`, the part beyond the cut is kept, and
    moves outward by that much.
    """
    knot, slope, steepest, found = edge, 0.0, 0.0, False
    while knot != other:
        slope += inward * bend[knot]
        steepest = max(steepest, slope)
        if slope < _CANCELLED * steepest:
            slope = 0.0
        gained = slope * inward * (at[knot + inward] - at[knot])
        if gained >= rise:
            found = True
            break
        rise -= gained
        knot += inward
    cut = at[knot] + inward * rise / slope if found else at[knot]
    slope = slope if found else 0.0
    if shift < math.inf:
        for moved in range(edge, knot + inward, inward):
            at[moved - 2 * inward], bend[moved - 2 * inward] = at[moved] - inward * shift, bend[moved]
        at[knot - inward], bend[knot - inward] = cut - inward * shift, -inward * slope
    at[knot], bend[knot] = cut, inward * slope
    if shift < math.inf:
        return edge - 2 * inward, cut if found else inward * math.inf
    return knot, cut


@inner_kernel
def _rescale(at: Floats, bend: Floats, head: int, tail: int, scale: float) -> tuple[int, int]:
    """Stores the knots at a scale of 1, and drops those of steps of which nothing is left in the level."""
    for knot in range(head, tail + 1):
        at[knot] *= scale
        bend[knot] /= scale * scale
    while head <= tail and at[head] < -_OUT_OF_REACH:
        head += 1
    while head <= tail and at[tail] > _OUT_OF_REACH:
        tail -= 1
    return head, tail
