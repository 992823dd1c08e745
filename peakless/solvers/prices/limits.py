"""Takes off the last watts by which the devices pass a limit, by raising the penalties."""

from collections.abc import Generator

import numpy as np

from peakless.model.problem import Problem
from peakless.solvers.prices.deciding import has_choices
from peakless.solvers.prices.devices import cells_of
from peakless.solvers.prices.floors import keep_stores_in_range
from peakless.solvers.prices.multipliers import Multipliers
from peakless.solvers.prices.state import DECIDING, HELD, UNBROKEN_JOB, Devices

NEAR_ENOUGH = 0.3  # watts over a limit, which rounding takes off
GROWTH, MOST_GROWTH = 1.5, 3e4  # of the penalties: in a sweep, and in all
CHOOSING_AGAIN = range(6, 30, 4)  # after so many sweeps
STEEP_GROWTH = 3000  # past this, a parabola holds each device where it is, so secants take its place
MOST_SWEEPS, SWEEPS_BETWEEN_LOOKS = 200, 8


def keep_limits(problem: Problem, method: Multipliers, sweeps: int) -> Generator[None, None, bool]:
    """Makes at least so many sweeps, and more while that helps. Returns whether the limits are then kept."""
    if not _can_move(method.devices):
        return bool(method.excess.max() <= NEAR_ENOUGH)
    passed = np.inf
    for done in range(MOST_SWEEPS):
        if done >= sweeps:
            excess = method.excess
            stalled = method.grown >= MOST_GROWTH and done % SWEEPS_BETWEEN_LOOKS == 0
            if stalled:
                stalled, passed = excess.sum() > 0.9 * passed, excess.sum()
            if excess.max() <= NEAR_ENOUGH or stalled:
                if keep_stores_in_range(problem, method) or (stalled and _widen_limits(method)):
                    passed = np.inf
                else:
                    return not stalled
        if done in CHOOSING_AGAIN:
            _choose_again(method)
        yield from method.advance(1, GROWTH if method.grown < MOST_GROWTH else 1.0, boxed=False)
    return False


def _choose_again(method: Multipliers) -> None:
    """Reopens the choices of the devices that draw in a slot in which a limit is still passed.

    Otherwise the rising penalties would starve the devices that can move, for a limit that they cannot keep.
    """
    devices, each = method.devices, method.devices.each
    is_passed = method.excess.max(axis=0) > NEAR_ENOUGH
    choosing = np.flatnonzero(has_choices(method))
    cell, _, slot = cells_of(each[choosing])
    is_in_the_way = is_passed[slot] & (devices.power[cell] > 0) & (devices.choice[cell] != HELD)
    each["stage"][choosing.repeat(each["slots"][choosing])[is_in_the_way]] = DECIDING
    method.settings["secants"] = method.grown > STEEP_GROWTH


def _can_move(devices: Devices) -> bool:
    """Whether any power is still free, once all choices are made."""
    each = devices.each
    is_on_or_off = (each["min_power"] >= each["size"]) & (each["spend"] == 0)  # a store has more to keep
    is_stepped = each["power_step"] > 1
    return not (is_on_or_off | is_stepped | (each["kind"] == UNBROKEN_JOB)).all()


def tighten_limits(method: Multipliers, watts: float) -> None:
    """Leaves rounding this much more room."""
    limits = method.pricing.switch_row
    low, high = method.rows.low[:limits], method.rows.high[:limits]
    margin = np.minimum((high - low) / 2, watts)
    low += margin
    high -= margin


def _widen_limits(method: Multipliers) -> bool:
    """Gives back what was taken off a limit, as far as it is still passed. Returns whether there was any."""
    rows, asked, limits = method.rows, method.pricing.rows, method.pricing.switch_row
    excess = method.excess[:limits]
    excess = (excess > NEAR_ENOUGH / 2) * (2 * excess + 1)
    low = np.maximum(rows.low[:limits] - excess, asked.low[:limits])
    high = np.minimum(rows.high[:limits] + excess, asked.high[:limits])
    widened = (low != rows.low[:limits]) | (high != rows.high[:limits])
    rows.low[:limits], rows.high[:limits] = low, high
    # The multipliers have grown against a limit that could not be kept.
    rows.shifted[:limits] -= widened * rows.multiplier[:limits] / rows.penalty[:limits, None]
    rows.multiplier[:limits] *= ~widened
    return bool(widened.any())
