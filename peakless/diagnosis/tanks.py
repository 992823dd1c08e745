"""A store or a heater that cannot keep its range, even with all the power that the limits could leave it."""

from dataclasses import dataclass

import numpy as np

from peakless.diagnosis.headroom import Headroom, commonest
from peakless.diagnosis.wording import Words
from peakless.model.arrays import NONE, UNLIMITED, Ints
from peakless.model.problem import Problem
from peakless.model.tapers import TAPER_TOLERANCE, tapered_power, tapers_under_minimum
from peakless.output.amounts import kw, number
from peakless.schema import Diagnosis


@dataclass(frozen=True)
class _Miss:
    """The first slot at whose end some tank is out of range, whatever it does."""

    tanks: list[int]
    slot: int
    wanted: float  # of the first of them, like the next
    reached: float


def unreachable_level(problem: Problem, headroom: Headroom) -> Diagnosis | None:
    tanks, rows = problem.tanks, headroom.rows
    if not len(tanks):
        return None
    ports, place = np.unique(rows.port_of(tanks.node, tanks.wiring), return_inverse=True)
    room, row = np.stack([headroom.at(port) for port in ports.tolist()], axis=1)
    if (miss := _first_miss(problem, room, place)) is None:
        return None
    if (by_itself := _first_miss(problem, np.full_like(room, UNLIMITED), place)) is not None:
        return _describe(problem, by_itself, headroom, NONE)
    tank, until = miss.tanks[0], slice(miss.slot + 1)
    held_back = tanks.connected[tank] & (room[place[tank]] - tanks.max_feed[tank] < tanks.max_power[tank])
    return _describe(problem, miss, headroom, commonest(row[place[tank], until][held_back[until]]))


def _first_miss(problem: Problem, room: Ints, place: Ints) -> _Miss | None:
    """Follows the lowest and the highest level that each tank can have."""
    tanks = problem.tanks
    lowest = highest = tanks.initial
    tolerance = tanks.tolerance * (1 + 1e-6)
    tapers = tanks.taper_slope.any()
    least_power = np.where(tapers_under_minimum(tanks), 1, tanks.min_power)
    may_start = tanks.running | (tanks.max_starts > 0)
    for slot, (series, connected) in enumerate(zip(tanks.series.T, tanks.connected.T, strict=True)):
        # The room counts on the tank's own feed, which it cannot give while it draws.
        power = np.minimum(room[place, slot] - tanks.max_feed, tanks.max_power)
        fed, drift = tanks.spend * tanks.max_feed * connected, series[tanks.drift]
        power = power * (connected & may_start & (power >= least_power))
        if tapers:
            idle = tanks.keep * highest + drift
            power = np.minimum(
                power, tapered_power(tanks, slice(None), idle, series[tanks.gain]) + TAPER_TOLERANCE
            )
        change = series[tanks.gain] * power
        lowest = tanks.keep * lowest + drift + np.minimum(change, -fed)
        highest = tanks.keep * highest + drift + np.maximum(change, 0)
        low, high = series[tanks.low], series[tanks.high]
        under, over = highest < low - tolerance, lowest > high + tolerance
        if missing := np.flatnonzero(under | over).tolist():
            wanted, reached = (low, highest) if under[missing[0]] else (high, lowest)
            return _Miss(missing, slot, wanted[missing[0]], reached[missing[0]])
        lowest, highest = np.maximum(lowest, low - tolerance), np.minimum(highest, high + tolerance)
    return None


def _describe(problem: Problem, miss: _Miss, headroom: Headroom, row: int) -> Diagnosis:
    tanks, words, tank = problem.tanks, Words(problem), miss.tanks[0]
    when, off, rising = words.time(miss.slot + 1), abs(miss.wanted - miss.reached), miss.wanted > miss.reached
    if tanks.is_store[tank]:
        code, goal = "level_unreachable", f"{number(miss.wanted)} kWh"
        mend = "lower the target or charge for longer"
        lack = f"it lacks {number(off)} kWh" if rising else f"it is {number(off)} kWh over"
    else:
        code, goal, mend = "temperature_unreachable", f"{number(miss.wanted)} °C", "widen its range"
        lack = f"it is {number(off)} degrees too {'cold' if rising else 'warm'}"
    if row != NONE:
        cause, mend = f" behind {headroom.rows.name(problem.network, row)}", f"raise that limit or {mend}"
    elif rising == (tanks.series[tanks.gain[tank], miss.slot] > 0):
        cause = f" even at its full {kw(tanks.max_power[tank])}"
        if tanks.taper_slope[tank]:
            cause = f" even at all the power that its taper to {kw(tanks.taper_end[tank])} allows"
        elif not (tanks.running[tank] or tanks.max_starts[tank]):
            cause, mend = ", since its max_starts of 0 lets no run begin", "allow it a start"
        elif not (tanks.is_store[tank] or tanks.connected[tank, 0]):
            cause += ", once it may start again"
    else:
        cause, mend = " with no power at all", "widen its range"
    verb = f"reach {goal} by" if rising else f"get down to {goal} by"
    message = f"{words.tanks([tank])} cannot {verb} {when}: {lack}{cause}; {mend}."
    if len(miss.tanks) > 1:
        message += f" At least {len(miss.tanks):,} stores or heaters miss their range then."
    found = words.diagnosis(code, message, [], (0, miss.slot + 1), tanks.node[tank], tanks=miss.tanks)
    return found if row == NONE else words.on_row(found, headroom.rows, row)
