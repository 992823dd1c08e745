"""Swaps a device's powers between two slots, where that makes a run longer and costs nothing."""

from typing import NamedTuple

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.kernels.reference import by_reference
from peakless.model.arrays import Flags, Floats, Ints

NOISE = 1e-9  # of the money that a swap moves


class Course(NamedTuple):
    """One store or heater, by slot. The level's range is widened to hold its present levels."""

    power: Ints
    connected: Flags
    gain: Floats
    level: Floats
    low: Floats
    high: Floats
    # The watts by which its power may rise and fall under all limits, and its meter.
    rise: Floats
    fall: Floats
    load: Floats
    import_price: Floats
    export_price: Floats


@lean_kernel
def lengthen_runs(whole: Course, keep: float, spend: float, is_store: bool, reach: int) -> None:
    """At each switch it brings forward the nearest slot, within `reach`, that goes on as before."""
    course = by_reference(whole)
    before = _state(course.power[0], is_store)
    for slot in range(1, len(course.power)):
        now = _state(course.power[slot], is_store)
        if now != before and not (is_store and (now == 0 or before == 0)) and course.connected[slot]:
            for later in range(slot + 1, min(slot + reach, len(course.power))):
                goes_on = course.connected[later] and _state(course.power[later], is_store) == before
                if goes_on and _is_free(course, slot, later) and _swapped(course, slot, later, keep, spend):
                    now = before
                    break
        if now != 0 or not is_store:
            before = now


@inner_kernel
def _state(power: int, is_store: bool) -> int:
    """1 while it takes power, -1 while a store feeds out, and else 0."""
    if power > 0:
        return 1
    return -1 if power < 0 and is_store else 0


@inner_kernel
def _is_free(course: Course, slot: int, later: int) -> bool:
    """Whether the swap keeps every limit, and raises no bill."""
    change = course.power[later] - course.power[slot]
    if not (-course.fall[slot] <= change <= course.rise[slot]):
        return False
    if not (-course.fall[later] <= -change <= course.rise[later]):
        return False
    first = _bill(course, slot, change) - _bill(course, slot, 0)
    second = _bill(course, later, -change) - _bill(course, later, 0)
    return first + second <= NOISE * abs(first)


@inner_kernel
def _bill(course: Course, slot: int, change: int) -> float:
    load = course.load[slot] + change
    return load * (course.import_price[slot] if load > 0 else course.export_price[slot])


@inner_kernel
def _swapped(course: Course, slot: int, later: int, keep: float, spend: float) -> bool:
    """Makes the swap if the levels then stay within their range."""
    early, late = course.power[slot], course.power[later]
    at_slot = _effect(course, slot, late, spend) - _effect(course, slot, early, spend)
    at_later = _effect(course, later, early, spend) - _effect(course, later, late, spend)
    for making in range(2):
        shift = 0.0
        for step in range(slot, len(course.power)):
            shift = keep * shift + (at_slot if step == slot else 0.0) + (at_later if step == later else 0.0)
            if step >= later and shift == 0:
                break
            if making:
                course.level[step] += shift
            elif not course.low[step] <= course.level[step] + shift <= course.high[step]:
                return False
    _set_power(course, slot, late)
    _set_power(course, later, early)
    return True


@inner_kernel
def _effect(course: Course, slot: int, power: int, spend: float) -> float:
    return power * (course.gain[slot] if power > 0 else spend)


@inner_kernel
def _set_power(course: Course, slot: int, power: int) -> None:
    change = power - course.power[slot]
    course.power[slot] = power
    course.rise[slot] -= change
    course.fall[slot] += change
    course.load[slot] += change
