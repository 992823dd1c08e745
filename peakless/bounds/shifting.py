"""Moves a fractional schedule towards the cheapest places, one group at a time.

Prices answer at once: taking one more unit of a row in a slot raises its price there by the row's
stiffness. So these moves descend on an augmented Lagrangian.

`shares` holds the schedule, from `cells[c]` on for choice c. An unbroken choice has a cell for each
start: how much of the group's weight is there. One that may pause has one cell for its part of the
weight, and then the watts that each unit of it draws in each slot of the window.
"""

import numpy as np

from peakless.bounds.cheapest import Choice, amount_on, price_slots, price_starts
from peakless.bounds.rows import POWER, TARIFF, Records
from peakless.compiled import kernel
from peakless.problem import NONE, Floats, Ints

LEFT_OUT = NONE  # in place of a choice
NEAR_ENOUGH = 0.25  # a move is over when this much of the difference in price is left, either way


@kernel
def sweep(
    turns: Ints,
    groups: tuple[Ints, Records, Floats, Floats, Floats],
    schedule: tuple[Ints, Floats, Floats],
    links: Records,
    prices: Floats,
    tariff: Floats,
) -> float:
    """Gives each group in `turns` one move, from its dearest place to its cheapest.

    Returns what the groups paid over their cheapest places, each as its turn came.
    """
    offsets, choices, profiles, value, portion = groups
    cells, shares, left_out = schedule
    costs, spare = np.empty(prices.shape[1] + 1), np.empty(prices.shape[1] + 1)
    regret = 0.0
    for group in turns:
        least, target, target_cell = value[group], LEFT_OUT, 0
        most, source, source_cell = value[group] if left_out[group] > 0 else -np.inf, LEFT_OUT, 0
        paid = weight = 0.0
        for index in range(offsets[group], offsets[group + 1]):
            choice, cell = choices[index], max(cells[index], 0)
            if choice.length:
                places = price_starts(choice, profiles, links, prices, tariff, costs, spare)
            else:
                regret += portion[group] * _redraw(choice, cell, shares, links, prices, tariff, costs, spare)
                places = 1
            for place in range(places):
                cost, share = costs[place], shares[cell + place]
                if cost < least:
                    least, target, target_cell = cost, index, cell + place
                if share > 0:
                    paid, weight = paid + share * cost, weight + share
                    if cost > most:
                        most, source, source_cell = cost, index, cell + place
        if value[group] < np.inf:
            paid, weight = paid + left_out[group] * value[group], weight + left_out[group]
        if most <= least:
            continue
        regret += portion[group] * (paid - weight * least)

        # Regula falsi on the difference in price, which falls as more is moved.
        available = left_out[group] if source == LEFT_OUT else shares[source_cell]
        low, saving_low, high, saving_high = 0.0, most - least, available, 0.0
        moved, trial = 0.0, available
        if most == np.inf:  # not placed yet
            trial = min(available, (weight + available) * portion[group] * 1.001)
        for attempt in range(6):
            saving = 0.0
            for step in range(4):  # take off, put on, and only then read both prices
                index, cell, sign = (target, target_cell, 1.0) if step & 1 else (source, source_cell, -1.0)
                if index == LEFT_OUT:
                    saving -= sign * value[group] if step >= 2 else 0.0
                elif step < 2:
                    _load(
                        choices[index],
                        cells[index],
                        cell,
                        sign * (trial - moved),
                        shares,
                        profiles,
                        links,
                        prices,
                    )
                else:
                    saving -= sign * _cost(
                        choices[index], cells[index], cell, shares, profiles, links, prices, tariff
                    )
            moved = trial
            if (attempt == 0 and saving >= 0) or abs(saving) <= NEAR_ENOUGH * (most - least):
                break
            if saving > 0:
                low, saving_low = trial, saving
            else:
                high, saving_high = trial, saving
            trial = low + (high - low) * saving_low / (saving_low - saving_high)
        if source == LEFT_OUT:
            left_out[group] -= moved
        else:
            shares[source_cell] -= moved
        if target == LEFT_OUT:
            left_out[group] += moved
        else:
            shares[target_cell] += moved
    return regret


@kernel
def _load(
    choice: Choice,
    first_cell: int,
    cell: int,
    weight: float,
    shares: Floats,
    profiles: Floats,
    links: Records,
    prices: Floats,
) -> None:
    """Raises the prices by what this much weight takes at the place of `cell`."""
    start, row = max(choice.first + cell - first_cell, 0), choice.row
    while row != NONE:
        kind, push = links[row].kind, links[row].stiffness * weight
        if choice.length == 0:
            push *= amount_on(kind, choice, 1.0, 1 / choice.power)
            draw = max(cell, 0) + 1
            for slot in range(choice.end - choice.first):
                prices[row, start + slot] += push * shares[draw + slot]
        elif choice.profile >= 0 and kind <= POWER:
            for slot in range(choice.length):
                prices[row, start + slot] += push * profiles[choice.profile + slot]
        else:
            push *= amount_on(kind, choice, float(choice.power), 1.0)
            for slot in range(choice.length):
                prices[row, start + slot] += push
        row = links[row].above


@kernel
def _cost(
    choice: Choice,
    first_cell: int,
    cell: int,
    shares: Floats,
    profiles: Floats,
    links: Records,
    prices: Floats,
    tariff: Floats,
) -> float:
    """What one unit of weight pays at the place of `cell`."""
    start, row, cost = max(choice.first + cell - first_cell, 0), choice.row, 0.0
    while row != NONE:
        kind, total = links[row].kind, 0.0
        shaped = choice.profile >= 0 and kind <= POWER
        for slot in range(choice.length or choice.end - choice.first):
            price = prices[row, start + slot]
            if kind == TARIFF:
                price = min(max(price, tariff[0, start + slot]), tariff[1, start + slot])
            else:
                price = max(price, 0.0)
            if choice.length == 0:
                price *= shares[cell + 1 + slot]
            elif shaped:
                price *= profiles[choice.profile + slot]
            total += price
        if choice.length == 0:
            total *= amount_on(kind, choice, 1.0, 1 / choice.power)
        elif not shaped:
            total *= amount_on(kind, choice, float(choice.power), 1.0)
        cost += total
        row = links[row].above
    return cost


@kernel
def _redraw(
    choice: Choice,
    cell: int,
    shares: Floats,
    links: Records,
    prices: Floats,
    tariff: Floats,
    costs: Floats,
    change: Floats,
) -> float:
    """One step of projected gradient on the draw of a choice that may pause.

    Leaves what a unit of it then pays in `costs[0]`, and returns an estimate of what its weight overpaid.
    """
    window, weight, power = choice.end - choice.first, shares[cell], float(choice.power)
    first, draw = max(choice.first, 0), max(cell, 0) + 1
    price_slots(choice, 1.0, 1 / power, links, prices, tariff, costs)
    stiffness, row = 1e-300, choice.row
    while row != NONE:
        stiffness += links[row].stiffness * amount_on(links[row].kind, choice, 1.0, 1 / power) ** 2
        row = links[row].above
    # Without weight any step is safe, and a long one shows how cheap the choice could be.
    step = 1 / (stiffness * max(weight, 0.01))
    for slot in range(window):
        change[slot] = shares[draw + slot] - step * costs[slot]
    lift = _lift(change, window, power, float(choice.energy), float(choice.most_energy))

    cost = regret = 0.0
    for slot in range(window):
        before, watts = shares[draw + slot], min(max(change[slot] + lift, 0.0), power)
        over_margin = costs[slot] - lift / step
        regret += max(over_margin * before, over_margin * (before - power))
        cost += costs[slot] * watts
        change[slot], shares[draw + slot] = watts - before, watts
    row = choice.row if weight > 0 else NONE
    while row != NONE:
        push = links[row].stiffness * weight * amount_on(links[row].kind, choice, 1.0, 1 / power)
        for slot in range(window):
            prices[row, first + slot] += push * change[slot]
        row = links[row].above
    costs[0] = cost
    return weight * regret


@kernel
def _lift(wanted: Floats, window: int, power: float, energy: float, most_energy: float) -> float:
    """The least change to every slot's `wanted` watts that, cut to 0..power, delivers the energy."""
    low, high, lift = np.inf, -np.inf, 0.0
    for attempt in range(60):
        total, sloping = 0.0, 0
        for slot in range(window):
            watts = wanted[slot] + lift
            total += min(max(watts, 0.0), power)
            sloping += (watts >= 0) & (watts <= power)
        if attempt == 0:
            energy = min(max(total, energy), most_energy)
        if abs(total - energy) <= 1e-10 * energy:
            break
        if attempt == 0:
            for slot in range(window):
                low, high = min(low, -wanted[slot]), max(high, power - wanted[slot])
        if total < energy:
            low = lift
        else:
            high = lift
        lift += (energy - total) / max(sloping, 1e-300)  # Newton's step, or bisection if it overshoots
        if not low < lift < high:
            lift = (low + high) / 2
    return lift
