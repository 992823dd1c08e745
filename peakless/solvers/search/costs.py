"""Kernels that put a job's load on the rows, and say what more load would cost."""

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.model.arrays import BLOCK, NONE, PROFILE, Floats
from peakless.solvers.search.state import COST, PEAK_ROW, State


@inline_kernel
def added_penalty(
    excess: float, draw: float, weight: float, quadratic: float, step_size: float, usage_share: float
) -> float:
    """The penalty for one more draw in a slot that stands `excess` above its level."""
    before = excess + step_size if excess > 0 else 0.0
    after = excess + draw + step_size if excess + draw > 0 else 0.0
    return (after - before) * (weight + quadratic * (after + before)) + usage_share * weight * draw


@inline_kernel
def energy_cost(load: float, draw: float, on_net: float, on_import: float, flatten: float) -> float:
    """What one more draw adds to a slot's bill, and to the term that favours a flat load."""
    return draw * (on_net + flatten * (load + draw / 2)) + on_import * (
        max(load + draw, 0.0) - max(load, 0.0)
    )


@inner_kernel
def add_slot_costs(state: State, costs: Floats, node: int, first: int, power: float) -> None:
    """Adds to `costs` what drawing `power` at the node would cost, in each slot from `first` on."""
    control = state.control[0]
    count = len(costs)
    for step in range(1, 1 + state.paths[node, 0]):
        index = state.paths[node, step]
        row = state.rows[index]
        if row.charged:
            draw = 1.0 if row.counts_stations else power
            quadratic = row.quadratic
            step_size = row.step_size
            usage_share = row.usage_share
            load = state.load[index][first:]
            level = state.level[index][first:]
            weight = state.weight[index][first:]
            for slot in range(count):
                costs[slot] += added_penalty(
                    load[slot] - level[slot], draw, weight[slot], quadratic, step_size, usage_share
                )
            control.work += count + 8
    flatten = control.flatten
    if control.objective == COST or flatten > 0:
        load = state.load[PEAK_ROW][first:]
        on_net = state.tariff[0][first:]
        on_import = state.tariff[1][first:]
        for slot in range(count):
            costs[slot] += energy_cost(load[slot], power, on_net[slot], on_import[slot], flatten)
        control.work += count


@inline_kernel
def cost_of_more(state: State, node: int, slot: int, drawn: float, more: float) -> float:
    """The cost of drawing `more` in one slot, for a lifted job that has taken `drawn` there already."""
    site_load = state.load[PEAK_ROW, slot] + drawn
    cost = energy_cost(
        site_load, more, state.tariff[0, slot], state.tariff[1, slot], state.control[0].flatten
    )
    for step in range(1, 1 + state.paths[node, 0]):
        index = state.paths[node, step]
        row = state.rows[index]
        excess = state.load[index, slot] - state.level[index, slot]
        weight = state.weight[index, slot]
        usage_share = row.usage_share
        # The penalty's step is left out: pieces are bought in order of price, which needs a convex cost.
        if not row.counts_stations:
            cost += added_penalty(excess + drawn, more, weight, row.quadratic, 0.0, usage_share)
        elif drawn == 0:
            cost += added_penalty(excess, 1.0, weight, row.quadratic, 0.0, usage_share)
    return cost


@inline_kernel
def room_to_next_price(state: State, node: int, slot: int, drawn: float, most: float) -> float:
    """How much more, up to `most`, can be drawn before a level is crossed or export turns to import."""
    exported = -state.load[PEAK_ROW, slot] - drawn
    if exported >= 1 and state.tariff[1, slot] != 0:
        most = min(most, exported)
    for step in range(1, 1 + state.paths[node, 0]):
        index = state.paths[node, step]
        room = state.level[index, slot] - state.load[index, slot] - drawn
        if room >= 1 and not state.rows[index].counts_stations:
            most = min(most, np.floor(room))
    return most


@inner_kernel
def add_load(state: State, index: int, sign: float) -> None:
    """Puts the job on its rows where it stands, or with a sign of -1 lifts it off them."""
    job = state.jobs[index]
    place = state.places[index]
    if place.node == NONE:
        return
    for step in range(1, 1 + state.paths[place.node, 0]):
        row = state.paths[place.node, step]
        load = state.load[row]
        stations = state.rows[row].counts_stations
        count = place.end - place.start
        if job.shape == BLOCK or (job.shape == PROFILE and stations):
            _add(load[place.start : place.end], sign if stations else sign * place.power)
        elif job.shape == PROFILE:
            under = load[place.start :]
            profile = state.profiles[job.draws_from :]
            for slot in range(count):
                under[slot] += sign * profile[slot]
        else:
            for segment in state.segments[job.draws_from : job.draws_from + place.segments]:
                _add(load[segment.start : segment.end], sign if stations else sign * segment.power)
        state.control[0].work += count // 2 + 4


@inline_kernel
def _add(load: Floats, draw: float) -> None:
    for slot in range(len(load)):
        load[slot] += draw
