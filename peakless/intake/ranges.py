"""Eases the ranges of stores and heaters where no plan could keep them, and says so.

The work is done on levels that power raises, so those of a cooler are mirrored.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from peakless.intake.findings import Findings
from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.clipping import clipped_power, clipping_nodes
from peakless.model.devices import Tanks
from peakless.model.problem import Problem
from peakless.model.tapers import tapered_power

CELLS_AT_ONCE = 500_000
FAR = 1e100  # beyond any temperature, and safe to divide by the least `keep`


@dataclass(frozen=True)
class _Group:
    """Some tanks, mirrored. Tables are [slot, position in `tank`], and `low` and `high` are edited."""

    tank: Ints
    sign: Floats
    initial: Floats
    keep: Floats
    tolerance: Floats
    gain: Floats
    drift: Floats
    low: Floats
    high: Floats
    power: Floats  # the most that it can take, with the capacities above it to itself


def within_reach(problem: Problem, findings: Findings) -> Problem:
    tanks = problem.tanks
    if not len(tanks):
        return problem
    eased = []
    for group in _groups(problem, _may_leave_range(tanks)):
        _let_return(problem, group, findings)
        _let_overshoot(problem, group, findings)
        eased.append(_range_of(group))
    for group in _groups(problem, tanks.is_store & tanks.gives_way & tanks.drifts):
        _lower_default_end(problem, group, findings)
        eased.append(_range_of(group))
    if not eased:
        return problem
    tank, low, high = map(np.concatenate, zip(*eased, strict=True))
    return replace(problem, tanks=tanks.with_ranges(tank, low, high))


def _may_leave_range(tanks: Tanks) -> Flags:
    """The heaters that start outside their range, must run, or could drift out at the far end of it."""
    series = tanks.series
    least, most = series.min(axis=1), series.max(axis=1)
    starts_outside = (tanks.initial < series[tanks.low, 0]) | (tanks.initial > series[tanks.high, 0])
    keep = np.maximum(tanks.keep, np.finfo(float).tiny)  # an open end of a range is infinite
    drifts_over = keep * most[tanks.high] + most[tanks.drift] > least[tanks.high]
    drifts_under = keep * least[tanks.low] + least[tanks.drift] < most[tanks.low]
    drifts_out = np.where(tanks.cools, drifts_under, drifts_over)
    return ~tanks.is_store & (starts_outside | drifts_out | (tanks.must_run > 0))


def _groups(problem: Problem, chosen: Flags) -> Iterator[_Group]:
    tanks, network = problem.tanks, problem.network
    if not chosen.any():
        return
    room = network.least_on_path(network.capacity - network.base).clip(0)
    inverter = clipping_nodes(problem)
    for tank in np.array_split(
        np.flatnonzero(chosen), 1 + int(chosen.sum()) * problem.slots // CELLS_AT_ONCE
    ):
        if not tank.size:
            continue
        power = np.minimum(room[tanks.node[tank]], tanks.max_power[tank, None]) * tanks.connected[tank]
        off_grid = np.flatnonzero(~tanks.charge_from_grid[tank])
        power[off_grid] = np.minimum(
            power[off_grid], _surplus(problem, tank[off_grid], inverter[tank[off_grid]])
        )
        power[power < tanks.min_power[tank, None]] = 0
        cools = tanks.cools[tank]
        sign = np.where(cools, -1.0, 1.0)
        low, high = tanks.series[tanks.low[tank]].T, tanks.series[tanks.high[tank]].T
        yield _Group(
            tank=tank,
            sign=sign,
            initial=sign * tanks.initial[tank],
            keep=np.maximum(tanks.keep[tank], np.finfo(float).eps),
            tolerance=tanks.tolerance[tank],
            gain=sign * tanks.series[tanks.gain[tank]].T,
            drift=sign * tanks.series[tanks.drift[tank]].T,
            low=np.where(cools, -high, low),
            high=np.where(cools, -low, high),
            power=power.T,
        )


def _surplus(problem: Problem, store: Ints, inverter: Ints) -> Floats:
    """[position in `store`, slot]: the most that each can take without the grid."""
    base, meters = problem.network.base, problem.meters
    surplus = -meters.loads(base)[meters.of_node[problem.tanks.node[store]]].astype(float)
    behind = inverter != NONE
    surplus[behind] = np.maximum(surplus[behind], clipped_power(problem, base, inverter[behind]))
    return surplus.clip(0)


def _range_of(group: _Group) -> tuple[Ints, Floats, Floats]:
    """The tanks with their `low` and `high`, by tank and slot, and no longer mirrored."""
    cools = group.sign < 0
    return group.tank, np.where(cools, -group.high, group.low).T, np.where(cools, -group.low, group.high).T


def _let_return(problem: Problem, group: _Group, findings: Findings) -> None:
    """A heater that starts short of its range must get there as fast as it can."""
    returning = group.initial < group.low[0] - group.tolerance
    outside = returning | (group.initial > group.high[0] + group.tolerance)
    if outside.any():
        tank = group.tank[outside.argmax()]
        message = (
            f"starts at {problem.tanks.initial[tank]:g} °C, outside its range. It returns as fast as it can."
        )
        findings.warn(
            "initial_outside_range", f"Heater {problem.tanks.ids[tank]!r} {message}", int(outside.sum())
        )
    if problem.best_effort:  # what it lacks then counts, by its priority
        return
    problem.tanks.gives_way[group.tank] = returning
    fastest = group.initial
    for low, drift, gain, power in zip(group.low, group.drift, group.gain, group.power, strict=True):
        fastest = group.keep * fastest + drift + gain * power
        returning = returning & (fastest < low)
        if not returning.any():
            return
        low[returning] = fastest[returning]


def _let_overshoot(problem: Problem, group: _Group, findings: Findings) -> None:
    """Where even the lowest course that keeps the minimum passes the maximum, the heater is off instead."""
    tanks = problem.tanks
    lowest, heats = _lowest_course(tanks, group)
    forced = ~heats & (lowest > group.high + group.tolerance)
    if not forced.any():
        return
    # A heater that switches cannot follow that course. It is above it by up to what a shortest run adds.
    shortest_run = group.gain.max(axis=0) * ((tanks.min_power - 1) * tanks.min_run)[group.tank]
    above = np.zeros(len(group.tank))
    for level, heating in zip(lowest, heats, strict=True):
        above = np.where(heating, shortest_run, group.keep * above)
        level += above
    coasts_over = ~heats & (lowest > group.high)
    stretch = (~coasts_over).cumsum(axis=0) + np.arange(len(group.tank)) * (problem.slots + 1)
    off = coasts_over & np.isin(stretch, stretch[forced])
    starts_over = group.initial > group.high[0] + group.tolerance
    group.high[off] = lowest[off]
    tanks.connected[group.tank] &= ~off.T
    first_off = np.where(off.any(axis=0), off.argmax(axis=0), problem.slots)
    tanks.must_run[group.tank] = np.minimum(tanks.must_run[group.tank], first_off)

    later = forced & ~np.logical_and.accumulate(forced & starts_over, axis=0)  # the start has its own warning
    if (overshoots := later.any(axis=0)).any():
        position = overshoots.argmax()
        limit = "max_c" if group.sign[position] > 0 else "min_c"
        when = problem.horizon.time(int(later[:, position].argmax()) + 1).isoformat()
        message = f"passes {limit} at {when} whatever it does. It is off until it is back in its range."
        name = tanks.ids[group.tank[position]]
        findings.warn("temperature_drifts_out", f"Heater {name!r} {message}", int(overshoots.sum()))


def _lowest_course(tanks: Tanks, group: _Group) -> tuple[Floats, Flags]:
    """With where it has power. A run under way is cut short where it would pass the maximum."""
    needed = group.low.copy()
    for slot in range(len(needed) - 1, 0, -1):
        added = group.drift[slot] + group.gain[slot] * group.power[slot]
        np.maximum(
            needed[slot - 1], (needed[slot] - added).clip(-FAR, FAR) / group.keep, out=needed[slot - 1]
        )
    np.minimum(needed, group.high, out=needed)

    levels = np.empty(needed.shape)
    heats = np.empty(needed.shape, bool)
    level, must_run, least = group.initial, tanks.must_run[group.tank], tanks.min_power[group.tank]
    for slot, (drift, gain, power) in enumerate(zip(group.drift, group.gain, group.power, strict=True)):
        idle = group.keep * level + drift
        held = idle + gain * least
        stopped = (held > group.high[slot]) | (tanks.max_power[group.tank] == 0)
        must_run = np.where(stopped, np.minimum(must_run, slot), must_run)
        level = np.maximum(
            np.where(slot < must_run, held, idle), np.minimum(needed[slot], idle + gain * power)
        )
        levels[slot] = level
        heats[slot] = level > idle
    tanks.must_run[group.tank] = must_run
    return levels, heats


def _lower_default_end(problem: Problem, group: _Group, findings: Findings) -> None:
    """A store that cannot end as it began ends as high as it can."""
    tanks, default = problem.tanks, group.low[-1]
    holds_level = group.gain * group.power >= (1 - group.keep) * default - group.drift
    if holds_level.all():
        return
    level, ceiling = group.initial, tanks.ceiling[group.tank]
    tapers = tanks.taper_slope[group.tank].any()
    for drift, gain, power in zip(group.drift, group.gain, group.power, strict=True):
        idle = group.keep * level + drift
        if tapers:
            power = np.minimum(power, np.floor(tapered_power(tanks, group.tank, idle, gain)))
        level = np.maximum(idle, np.minimum(idle + gain * power, ceiling))
    # Usage must leave it its minimum, also in the last slot.
    level = np.maximum(
        level, np.minimum(tanks.floor[group.tank], group.initial) * (group.drift[-1] < 0)
    ).clip(0)
    short = level < default - group.tolerance
    if short.any():
        position = short.argmax()
        message = (
            f"cannot end with {default[position]:g} kWh as it began. It ends with {level[position]:.6g} kWh."
        )
        name = tanks.ids[group.tank[position]]
        findings.warn("final_level_lowered", f"Store {name!r} {message}", int(short.sum()))
    np.minimum(default, level, out=default)
