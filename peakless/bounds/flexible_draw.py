"""Improves what a job that may pause draws in each slot, in the fractional schedule of `shifting`."""

import numpy as np

from peakless.bounds.cheapest import amount_on, price_runs, price_slots
from peakless.bounds.records import TINY, Choice
from peakless.kernels.compiled import inner_kernel
from peakless.model.arrays import NONE, Floats, Records

LEAST_WEIGHT = 0.01  # that the length of a step assumes
MOST_LIFT_STEPS, LIFT_TOLERANCE = 60, 1e-10


@inner_kernel
def shift_draw(
    choice: Choice,
    cell: int,
    shares: Floats,
    links: Records,
    prices: Floats,
    tariff: Floats,
    costs: Floats,
    change: Floats,
    table: Floats,
) -> float:
    """One step on the draw of a choice that may pause.

    Leaves what a unit of it then pays in `costs[0]`, and returns an estimate of what its weight overpaid.
    """
    window = choice.end - choice.first
    weight = shares[cell]
    power = float(choice.power)
    first = max(choice.first, 0)
    draw = max(cell, 0) + 1
    price_slots(choice, 1.0, 1 / power, links, prices, tariff, costs)
    penalty = TINY
    row = choice.row
    while row != NONE:
        penalty += links[row].penalty * amount_on(links[row].kind, choice, 1.0, 1 / power) ** 2
        row = links[row].above
    # Without weight any step is safe, and a long one shows how cheap the choice could be.
    step = 1 / (penalty * max(weight, LEAST_WEIGHT))
    watts = shares[draw : draw + window]
    if choice.run > 1:
        regret = _towards_cheapest_runs(choice, watts, costs, step, table, change)
    else:
        regret = _down_the_gradient(choice, watts, costs, step, change)
    cost = 0.0
    for slot in range(window):
        watts[slot] += change[slot]
        cost += costs[slot] * watts[slot]
    row = choice.row if weight > 0 else NONE
    while row != NONE:
        push = links[row].penalty * weight * amount_on(links[row].kind, choice, 1.0, 1 / power)
        for slot in range(window):
            prices[row, first + slot] += push * change[slot]
        row = links[row].above
    costs[0] = cost
    return weight * regret


@inner_kernel
def _down_the_gradient(choice: Choice, watts: Floats, costs: Floats, step: float, change: Floats) -> float:
    """Fills `change` with a step of projected gradient, and returns what a unit overpaid."""
    power = float(choice.power)
    for slot in range(len(watts)):
        change[slot] = watts[slot] - step * costs[slot]
    lift = _lift(change, len(watts), power, float(choice.energy), float(choice.most_energy))
    regret = 0.0
    for slot in range(len(watts)):
        over_margin = costs[slot] - lift / step
        regret += max(over_margin * watts[slot], over_margin * (watts[slot] - power))
        change[slot] = min(max(change[slot] + lift, 0.0), power) - watts[slot]
    return regret


@inner_kernel
def _towards_cheapest_runs(
    choice: Choice, watts: Floats, costs: Floats, step: float, table: Floats, change: Floats
) -> float:
    """The same with a step of Frank and Wolfe, which keeps the draw a mix of legal ones."""
    has_place = price_runs(choice, costs, table, change) < np.inf
    regret = distance = drawn = 0.0
    for slot in range(len(watts)):
        change[slot] = change[slot] * choice.power - watts[slot] if has_place else 0.0
        regret -= costs[slot] * change[slot]
        distance += change[slot] ** 2
        drawn += watts[slot]
    part = min(max(regret * step / (distance + TINY), 0.0), 1.0) if drawn else 1.0
    for slot in range(len(watts)):
        change[slot] *= part
    return max(regret, 0.0)


@inner_kernel
def _lift(wanted: Floats, window: int, power: float, energy: float, most_energy: float) -> float:
    """The least change to every slot's `wanted` watts that, cut to 0..power, delivers the energy."""
    low = np.inf
    high = -np.inf
    lift = 0.0
    for attempt in range(MOST_LIFT_STEPS):
        total = 0.0
        sloping = 0
        for slot in range(window):
            watts = wanted[slot] + lift
            total += min(max(watts, 0.0), power)
            sloping += (watts >= 0) & (watts <= power)
        if attempt == 0:
            energy = min(max(total, energy), most_energy)
        if abs(total - energy) <= LIFT_TOLERANCE * energy:
            break
        if attempt == 0:
            for slot in range(window):
                low = min(low, -wanted[slot])
                high = max(high, power - wanted[slot])
        if total < energy:
            low = lift
        else:
            high = lift
        lift += (energy - total) / max(sloping, TINY)  # Newton's step, or bisection if it overshoots
        if not low < lift < high:
            lift = (low + high) / 2
    return lift
