"""How the search's stages price the rows. The numbers are shares of a typical price or draw."""

from typing import NamedTuple

import numpy as np

from peakless.model.arrays import INTERRUPTIBLE, Floats
from peakless.solvers.search.scale import Scale
from peakless.solvers.search.state import (
    COST,
    FORBIDDEN,
    MAKESPAN,
    NO_LIMIT,
    PEAK,
    PEAK_ROW,
    THROUGHPUT,
    State,
)

PAIRS = 3  # tries with another job, for a job that stays in an overload
SAMPLES = 16  # of starts, in a window that is too long to look at whole
TIE_BREAK = 1e-9  # for each slot away from a random start, so that equal jobs spread out
PREFERENCE = 1e-4  # for each slot away from the preferred start
INSISTENT_PREFERENCE = 1e3  # the same, where only a limit may keep a job from that start
FIRST_FLATNESS = 1e-3  # what a typical site load adds to the price, in a first schedule
DEMAND_CHARGE_FLATNESS = 3  # times the charge's mean a slot, since it falls on the peak alone
TIE_BREAK_UNDER_FLATNESS = 1e-6  # of what one more job in a slot adds to its price
FIRST_WEIGHT = 1.5  # times the price that smoothing found
# A schedule over the target peak may still be the best so far; one that breaks a limit is worthless.
LIMIT_OVER_PEAK = 30
FEW_MOVES, MOST_MOVE_CHANCE = 2, 0.02  # a sweep, of jobs outside any overload, where only overload counts


class Weighing(NamedTuple):
    """How repair penalises overload. `state` explains the fields."""

    base_weight: float
    quadratic: float
    usage_share: float
    step_size: float
    decay: float
    relax: float


# Overload competes with the objective: weights rise until the schedule is legal, and then all fall.
AGAINST_OBJECTIVE = Weighing(base_weight=0.1, quadratic=0.3, usage_share=0, step_size=0, decay=0, relax=0.1)
MOVE_CHANCE_FOR_OBJECTIVE = 0.15
# The objective is one more limit, so overload is all that counts.
OVERLOAD_ALONE = Weighing(base_weight=1, quadratic=0.7, usage_share=0.1, step_size=0.5, decay=0.03, relax=0)


def reset(state: State, scale: Scale) -> None:
    """Levels at the real limits, and no price on anything."""
    control = state.control
    state.level[:] = state.limit
    state.weight[:] = 0
    state.rows["quadratic"] = 0
    state.rows["charged"] = 1
    state.rows["charged"][PEAK_ROW] = 0
    state.rows["usage_share"] = state.rows["step_size"] = 0
    control["hurried"] = control["cursor"] = control["lateness"] = control["flatten"] = 0
    control["may_drop"] = control["piece_divisor"] = 1
    control["reach"] = scale.reach
    control["samples"] = SAMPLES
    control["tie_break"] = TIE_BREAK * scale.unit_price
    control["preference"] = PREFERENCE * scale.unit_price


def forbid_overload(state: State, scale: Scale, peak: float = NO_LIMIT) -> None:
    """Makes every limit hard, and `peak` too. Any job that fits is worth serving."""
    reset(state, scale)
    state.weight[:] = FORBIDDEN
    state.control["may_drop"] = 0
    set_target_peak(state, peak)


def construct(state: State, scale: Scale) -> None:
    """For a first schedule: soonest under a makespan, and else cheapest and then flattest."""
    forbid_overload(state, scale)
    if state.control["objective"][0] == MAKESPAN:
        state.control["lateness"], state.control["reach"] = 1, state.load.shape[1]
    else:
        charge = state.control["demand_charge"][0] / scale.busy_slots / scale.unit_price
        favour_flatness(state, scale, FIRST_FLATNESS + DEMAND_CHARGE_FLATNESS * charge)


def favour_flatness(state: State, scale: Scale, share: float) -> None:
    """Makes a typical site load add `share` to a typical price."""
    typical_draw = state.rows["typical_draw"][PEAK_ROW]
    typical_load = scale.concurrency[PEAK_ROW] * typical_draw
    state.control["flatten"] = share * scale.unit_price / typical_load
    state.control["tie_break"] = TIE_BREAK_UNDER_FLATNESS * state.control["flatten"] * typical_draw


def prepare_repair(state: State, scale: Scale, prices: Floats) -> None:
    """Weights start a little above the prices that smoothing found, so that no overload pays."""
    reset(state, scale)
    control = state.control
    rows = state.rows
    control["extra_growth"] = 1
    control["pairs"] = PAIRS if (state.jobs["shape"] == INTERRUPTIBLE).any() else 0
    objective = control["objective"][0]
    if objective in (COST, THROUGHPUT):
        _weigh(state, AGAINST_OBJECTIVE)
        control["move_chance"] = MOVE_CHANCE_FOR_OBJECTIVE
    else:
        _weigh(state, OVERLOAD_ALONE)
        control["move_chance"] = min(FEW_MOVES / len(state.jobs), MOST_MOVE_CHANCE)
    if objective == PEAK:
        rows["base_weight"][PEAK_ROW + 1 :] *= LIMIT_OVER_PEAK
        rows["usage_share"][PEAK_ROW + 1 :] = 0
    np.multiply(prices, FIRST_WEIGHT, out=state.weight)
    np.add(state.weight, rows["base_weight"][:, None], out=state.weight)


def _weigh(state: State, weighing: Weighing) -> None:
    rows = state.rows
    rows["base_weight"] = weighing.base_weight * rows["unit_price"]
    rows["quadratic"] = weighing.quadratic * rows["unit_price"] / rows["typical_draw"]
    rows["usage_share"] = weighing.usage_share
    rows["step_size"] = weighing.step_size * rows["typical_draw"]
    state.control["decay"] = weighing.decay
    state.control["relax"] = weighing.relax


def set_target_peak(state: State, peak: float) -> None:
    state.level[PEAK_ROW] = peak
    state.rows["charged"][PEAK_ROW] = peak < NO_LIMIT
