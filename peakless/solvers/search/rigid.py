"""Where is a block or a profile cheapest? Each kernel returns the cost and the start."""

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.model.arrays import Floats
from peakless.solvers.search.costs import add_slot_costs
from peakless.solvers.search.state import BLOCKED, State


@inline_kernel
def clear(costs: Floats) -> None:
    for slot in range(len(costs)):
        costs[slot] = 0.0


@inner_kernel
def cheapest_block(
    state: State, node: int, first: int, end: int, slots: int, power: float, anchor: int, distance_cost: float
) -> tuple[float, int]:
    """`distance_cost` is charged for each slot between the start and `anchor`."""
    if slots == 0:
        return 0.0, first
    costs = state.scratch[0][: end - first]
    clear(costs)
    add_slot_costs(state, costs, node, first, power)
    state.control[0].work += 2 * len(costs)
    least = np.inf
    best = first
    total = 0.0
    open_slots = 0
    for slot in range(len(costs)):
        # A blocked slot stays out of the sum, where it would drown the digits of the others.
        if costs[slot] >= BLOCKED:
            total = 0.0
            open_slots = 0
            continue
        open_slots += 1
        total += costs[slot] - costs[np.uint64(slot - slots)] if open_slots > slots else costs[slot]
        if open_slots >= slots:
            start = first + slot + 1 - slots
            cost = total + distance_cost * abs(start - anchor)
            if cost < least:
                least = cost
                best = start
    return least, best


@inner_kernel
def cheapest_profile(
    state: State, node: int, first: int, end: int, profile: Floats, anchor: int, distance_cost: float
) -> tuple[float, int]:
    costs = state.scratch[0][: end - first - len(profile) + 1]
    clear(costs)
    for step in range(len(profile)):
        add_slot_costs(state, costs, node, first + step, profile[step])
    least = np.inf
    best = first
    for shift in range(len(costs)):
        cost = costs[shift] + distance_cost * abs(first + shift - anchor)
        if cost < least:
            least = cost
            best = first + shift
    return least, best
