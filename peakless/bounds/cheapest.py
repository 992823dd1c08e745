"""Where is this job cheapest? The kernels that price a choice, in time linear in its window.

`prices` is [row, slot], and may lie outside a row's range, to which it is cut as it is read: not under
0, and for the tariff between its two rates. Whole prices give whole costs, without rounding below 2**53.
"""

import numpy as np

from peakless.bounds.records import MOST_RUN_CELLS, POWER, STATIONS, TARIFF, Choice
from peakless.kernels.compiled import inner_kernel, kernel
from peakless.kernels.runs import cheapest_runs
from peakless.model.arrays import NONE, Floats, Ints, Records


@kernel
def cheapest_costs(
    offsets: Ints, choices: Records, profiles: Floats, links: Records, prices: Floats, tariff: Floats
) -> Floats:
    """What one of each group pays at its cheapest place; infinite if it has none."""
    least = np.empty(len(offsets) - 1)
    costs = np.empty(prices.shape[1] + 1)
    spare = np.empty(prices.shape[1] + 1)
    table = np.empty(MOST_RUN_CELLS)
    for group in range(len(least)):
        lowest = np.inf
        for index in range(offsets[group], offsets[group + 1]):
            choice = choices[index]
            if choice.length:
                for start in range(price_starts(choice, profiles, links, prices, tariff, costs, spare)):
                    lowest = min(lowest, costs[start])
            else:
                price_slots(choice, 1.0, 1 / choice.power, links, prices, tariff, costs)
                in_runs = choice.run > 1
                lowest = min(
                    lowest,
                    price_runs(choice, costs, table, spare) if in_runs else _cheapest_slots(choice, costs),
                )
        least[group] = lowest
    return least


@inner_kernel
def price_slots(
    choice: Choice, watts: float, held: float, links: Records, prices: Floats, tariff: Floats, costs: Floats
) -> None:
    """Fills `costs` with what each slot of the window charges for `watts` and `held` times what it holds."""
    first = max(choice.first, 0)
    window = choice.end - choice.first
    for slot in range(window):
        costs[slot] = 0.0
    row = choice.row
    while row != NONE:
        kind = links[row].kind
        amount = amount_on(kind, choice, watts, held)
        if kind == TARIFF:
            for slot in range(window):
                at = first + slot
                costs[slot] += amount * min(max(prices[row, at], tariff[0, at]), tariff[1, at])
        elif amount:
            for slot in range(window):
                costs[slot] += amount * max(prices[row, first + slot], 0.0)
        row = links[row].above


@inner_kernel
def amount_on(kind: int, choice: Choice, watts: float, held: float) -> float:
    return watts if kind <= POWER else held * (choice.stations if kind == STATIONS else choice.modules)


@inner_kernel
def price_starts(
    choice: Choice,
    profiles: Floats,
    links: Records,
    prices: Floats,
    tariff: Floats,
    costs: Floats,
    spare: Floats,
) -> int:
    """Fills `costs` with what an unbroken run pays at each start in its window, and counts the starts."""
    length = max(choice.length, 0)
    window = choice.end - choice.first
    starts = window - length + 1
    flat_watts = float(choice.power) if choice.profile == NONE else 0.0
    price_slots(choice, flat_watts, 1.0, links, prices, tariff, costs)
    total = spare[0] = 0.0
    for slot in range(window):
        total += costs[slot]
        spare[slot + 1] = total
    for start in range(starts):
        costs[start] = spare[start + length] - spare[start]
    if choice.profile != NONE:
        price_slots(choice, 1.0, 0.0, links, prices, tariff, spare)
        for slot in range(length):
            watts = profiles[choice.profile + slot]
            for start in range(starts):
                costs[start] += watts * spare[start + slot]
    return starts


@inner_kernel
def price_runs(choice: Choice, price: Floats, table: Floats, chosen: Floats) -> float:
    """What a job with a minimum run pays at its cheapest, and 1 in `chosen` for the slots that it takes."""
    window = choice.end - choice.first
    fewest = -(-choice.energy // choice.power)
    if fewest > window:
        return np.inf
    most = choice.most_energy // choice.power
    return float(choice.power * cheapest_runs(price[:window], fewest, most, choice.run, table, chosen))


@inner_kernel
def _cheapest_slots(choice: Choice, price: Floats) -> float:
    """What a job that may pause pays for the cheapest slots of its window. Reorders `price`."""
    window = choice.end - choice.first
    paid_to_draw = 0
    for slot in range(window):
        paid_to_draw += price[slot] < 0
    energy = max(choice.energy, min(paid_to_draw * float(choice.power), choice.most_energy))
    whole = min(int(energy // choice.power), window - 1)
    _partition(price, window, whole)
    total = 0.0
    for slot in range(whole):
        total += price[slot]
    return total * choice.power + price[whole] * (energy - whole * choice.power)


@inner_kernel
def _partition(values: Floats, size: int, rank: int) -> None:
    """Hoare's selection: puts the value of that rank in its place, with none higher before it."""
    low = 0
    high = size - 1
    while low < high:
        pivot = values[(low + high) // 2]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
