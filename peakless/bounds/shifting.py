"""Moves a fractional schedule towards the cheapest places, one group at a time.

Prices answer at once: taking one more unit of a row in a slot raises its price there by the row's
penalty. So these moves descend on an augmented Lagrangian.

`shares` holds the schedule, from `cells[c]` on for choice c. An unbroken choice has a cell for each
start: how much of the group's weight is there. One that may pause has one cell for its part of the
weight, and then the watts that each unit of it draws in each slot of the window.
"""

from typing import NamedTuple

import numpy as np

from peakless.bounds.cheapest import amount_on, price_starts
from peakless.bounds.flexible_draw import shift_draw
from peakless.bounds.records import POWER, TARIFF, Choice
from peakless.kernels.compiled import inner_kernel
from peakless.model.arrays import NONE, Floats, Ints, Records

LEFT_OUT = NONE  # in place of a choice
MOST_ATTEMPTS = 6
NEAR_ENOUGH = 0.25  # a move is over when this much of the difference in price is left, either way
PORTION_MARGIN = 1.001  # so that rounding leaves nothing unplaced after a group's last turn


class Movable(NamedTuple):
    """The fields of `Groups` that a move reads."""

    offsets: Ints
    choices: Records
    profiles: Floats
    value: Floats
    portion: Floats  # a group: one over its turns in a round


class Fractional(NamedTuple):
    """The fractional schedule."""

    cells: Ints  # a choice: where its shares begin
    shares: Floats
    left_out: Floats  # a group: the weight that has no place


class Scratch(NamedTuple):
    costs: Floats  # a slot, like the next
    spare: Floats
    table: Floats  # for minimum runs


@inner_kernel
def sweep(
    turns: Ints,
    groups: Movable,
    schedule: Fractional,
    links: Records,
    prices: Floats,
    tariff: Floats,
    scratch: Scratch,
) -> float:
    """Gives each group in `turns` one move, from its dearest place to its cheapest.

    Returns what the groups paid over their cheapest places, each as its turn came.
    """
    offsets, choices, profiles, value, portion = groups
    cells, shares, left_out = schedule
    costs, spare, table = scratch
    regret = 0.0
    for group in turns:
        least = value[group]
        target = LEFT_OUT
        target_cell = 0
        most = value[group] if left_out[group] > 0 else -np.inf
        source = LEFT_OUT
        source_cell = 0
        paid = weight = 0.0
        for index in range(offsets[group], offsets[group + 1]):
            choice = choices[index]
            cell = max(cells[index], 0)
            if choice.length:
                options = price_starts(choice, profiles, links, prices, tariff, costs, spare)
            else:
                overpaid = shift_draw(choice, cell, shares, links, prices, tariff, costs, spare, table)
                regret += portion[group] * overpaid
                options = 1
            for place in range(options):
                cost = costs[place]
                share = shares[cell + place]
                if cost < least:
                    least = cost
                    target = index
                    target_cell = cell + place
                if share > 0:
                    paid += share * cost
                    weight += share
                    if cost > most:
                        most = cost
                        source = index
                        source_cell = cell + place
        if value[group] < np.inf:
            paid += left_out[group] * value[group]
            weight += left_out[group]
        if most <= least:
            continue
        regret += portion[group] * (paid - weight * least)

        available = left_out[group] if source == LEFT_OUT else shares[source_cell]
        if most == np.inf:  # not placed yet: a part at each turn
            available = min(available, (weight + available) * portion[group] * PORTION_MARGIN)
        places = (source, source_cell), (target, target_cell)
        moved = _move(places, available, most - least, value[group], groups, schedule, links, prices, tariff)
        for (index, cell), change in (places[0], -moved), (places[1], moved):
            if index == LEFT_OUT:
                left_out[group] += change
            else:
                shares[cell] += change
    return regret


@inner_kernel
def _move(
    places: tuple[tuple[int, int], tuple[int, int]],
    available: float,
    first_saving: float,
    loss: float,
    groups: Movable,
    schedule: Fractional,
    links: Records,
    prices: Floats,
    tariff: Floats,
) -> float:
    """Moves weight from the first (choice, cell) to the second until their prices meet, by regula falsi.

    Changes the prices, and returns how much was moved. `loss` is the price of being left out.
    """
    choices = groups.choices
    profiles = groups.profiles
    cells = schedule.cells
    shares = schedule.shares
    low = 0.0
    saving_low = first_saving
    high = available
    saving_high = 0.0
    moved = 0.0
    trial = available
    for attempt in range(MOST_ATTEMPTS):
        for side in range(2):
            index, cell = places[side]
            if index != LEFT_OUT:
                change = trial - moved if side else moved - trial
                _load(choices[index], cells[index], cell, change, shares, profiles, links, prices)
        moved = trial
        saving = 0.0
        for side in range(2):
            index, cell = places[side]
            cost = loss
            if index != LEFT_OUT:
                cost = _cost(choices[index], cells[index], cell, shares, profiles, links, prices, tariff)
            saving += -cost if side else cost
        if (attempt == 0 and saving >= 0) or abs(saving) <= NEAR_ENOUGH * first_saving:
            break
        if saving > 0:
            low = trial
            saving_low = saving
        else:
            high = trial
            saving_high = saving
        trial = low + (high - low) * saving_low / (saving_low - saving_high)
    return moved


@inner_kernel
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
    start = max(choice.first + cell - first_cell, 0)
    row = choice.row
    while row != NONE:
        kind = links[row].kind
        push = links[row].penalty * weight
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


@inner_kernel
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
    start = max(choice.first + cell - first_cell, 0)
    row = choice.row
    cost = 0.0
    while row != NONE:
        kind = links[row].kind
        total = 0.0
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
