"""Repair: move the jobs that overload a row, and raise the weight of the slots that stay overloaded."""

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel, lean_kernel
from peakless.kernels.random import random_below, uniform
from peakless.kernels.reference import by_reference
from peakless.model.arrays import NONE
from peakless.solvers.search.moves import move, move_and_push
from peakless.solvers.search.pairs import replace_pair
from peakless.solvers.search.state import MAKESPAN, PEAK, PEAK_ROW, THROUGHPUT, State
from peakless.solvers.search.swaps import swap

PUSH_CHANCE = 0.1
GROWTH = 0.2  # of an overloaded slot's weight, a sweep
EXTRA_GROWTH_DECAY = 0.93
# Times the base weight. Further apart, light slots would be lost in the rounding of a sum.
LEAST_WEIGHT, MOST_WEIGHT = 1e-2, 1e6


@lean_kernel
def repair(whole: State, work: int) -> bool:
    """Sweeps until the schedule is legal and scores under `to_beat` (True), or `work` is used up."""
    state = by_reference(whole)
    control = state.control[0]
    until = control.work + work
    while control.work < until:
        if control.cursor == 0:
            _update_weights(state)
        while control.cursor < len(state.order):
            if control.work >= until:
                return False
            _visit(state, _next_at_random(state))
        control.cursor = 0
        if _score(state) < control.to_beat:
            return True
    return False


@inline_kernel
def _next_at_random(state: State) -> int:
    control = state.control[0]
    order = state.order
    other = control.cursor + random_below(control, len(order) - control.cursor)
    order[control.cursor], order[other] = order[other], order[control.cursor]
    control.cursor += 1
    control.work += 10
    return order[control.cursor - 1]


@inline_kernel
def _visit(state: State, index: int) -> None:
    job = state.jobs[index]
    control = state.control[0]
    if (
        state.places[index].node == NONE
        or _in_overload(state, index)
        or uniform(control) < control.move_chance
    ):
        ordered = job.earlier_to > job.earlier_from or job.later_to > job.later_from
        if ordered and uniform(control) < PUSH_CHANCE:
            move_and_push(state, index)
            return
        start = state.places[index].start
        move(state, index)
        if state.places[index].start == start and state.places[index].node != NONE:
            swap(state, index)
        for _ in range(control.pairs):
            if state.places[index].node == NONE or not _in_overload(state, index):
                break
            replace_pair(state, index)


@inline_kernel
def _in_overload(state: State, index: int) -> bool:
    place = state.places[index]
    for step in range(1, 1 + state.paths[place.node, 0]):
        row = state.paths[place.node, step]
        if state.overloads[row, place.end] > state.overloads[row, place.start]:
            for slot in range(place.start, place.end):
                if state.load[row, slot] > state.level[row, slot]:
                    return True
    return False


@inner_kernel
def _update_weights(state: State) -> None:
    control = state.control[0]
    overloaded = 0
    for index in range(len(state.rows)):
        load = state.load[index]
        level = state.level[index]
        weight = state.weight[index]
        base = state.rows[index].base_weight
        count = 0
        growth = 1 + GROWTH + (0.0 if index == PEAK_ROW else control.extra_growth)
        for slot in range(len(load)):
            if load[slot] > level[slot]:
                count += 1
                weight[slot] = min(weight[slot] * growth, MOST_WEIGHT * base)
            else:
                weight[slot] += control.decay * (base - weight[slot])
            state.overloads[index, slot + 1] = count
        overloaded += count
    control.work += 2 * state.load.size
    control.extra_growth *= EXTRA_GROWTH_DECAY if overloaded else 0.0
    if not overloaded and control.relax:
        for index in range(len(state.rows)):
            weight = state.weight[index]
            least = LEAST_WEIGHT * state.rows[index].base_weight
            for slot in range(len(weight)):
                weight[slot] = max(weight[slot] * (1 - control.relax), least)


@lean_kernel
def score(state: State) -> float:
    """The objective, as something to lower; infinite while a limit is broken or a needed job is out."""
    return _score(by_reference(state))


@inner_kernel
def _score(state: State) -> float:
    control = state.control[0]
    for index in range(PEAK_ROW + 1, len(state.rows)):
        for slot in range(state.load.shape[1]):
            if state.load[index, slot] > state.limit[index, slot]:
                return np.inf
    served = 0.0
    last_end = 0
    for index in range(len(state.jobs)):
        place = state.places[index]
        if place.node != NONE:
            served += state.jobs[index].value
            last_end = max(last_end, place.end if place.end > place.start else 0)
        elif not state.jobs[index].optional:
            return np.inf
    control.work += 2 * len(state.jobs) + 2 * state.load.size
    if control.objective == THROUGHPUT:
        return -served
    if control.objective == MAKESPAN:
        return float(last_end)
    peak = -np.inf
    bill = 0.0
    for slot in range(state.load.shape[1]):
        load = state.load[PEAK_ROW, slot]
        peak = max(peak, load)
        bill += state.tariff[0, slot] * load + state.tariff[1, slot] * max(load, 0.0)
    if control.objective == PEAK:
        return peak
    return bill + control.demand_charge * max(peak - control.billed_peak, 0.0)
