"""Several stores taken as one, and what that one can do against a load.

A store holds a meter's load at a threshold by feeding out what is above it, and refills in the room below
it. That rule needs no foresight, so running it through a scenario shows what would really happen.
"""

from typing import NamedTuple

import numpy as np

from peakless.kernels.compiled import inline_kernel, kernel
from peakless.model.arrays import NONE, Floats, Ints


class Pool(NamedTuple):
    """Energies are watt-slots above the stores' floors."""

    capacity: float
    level: float
    most_in: float  # watts
    most_out: float
    gain: float  # what a watt-slot that is drawn adds to the level
    spend: float  # what one that is fed out takes from it
    wear: float  # money for a watt-slot fed out
    final: float = 0.0  # the least level at the horizon's end
    final_worth: float = 0.0  # money for each watt-slot that is left then


@kernel
def peaks_while_holding(loads: Floats, day: Ints, days: int, thresholds: Floats, pool: Pool) -> Floats:
    """[threshold, scenario, day]: the highest load that is left, and at least the threshold.

    `loads` are [scenario, slot]. `day` is each slot's, or NONE where the load is not metered.
    """
    peaks = np.empty((len(loads), days, len(thresholds)))
    for scenario in range(len(loads)):
        peaks[scenario] = thresholds
        levels = np.full(len(thresholds), pool.level)
        for slot in range(len(day)):
            if day[slot] == NONE:
                levels[:] = np.minimum(levels + pool.most_in * pool.gain, pool.capacity)
                continue
            load, highest = loads[scenario, slot], peaks[scenario, day[slot]]
            for row in range(len(thresholds)):
                fed = min(max(load - thresholds[row], 0.0), pool.most_out, levels[row] / pool.spend)
                drawn = min(max(thresholds[row] - load, 0.0), pool.most_in)
                levels[row] = min(levels[row] + drawn * pool.gain - fed * pool.spend, pool.capacity)
                highest[row] = max(highest[row], load - fed)
    return peaks.transpose(2, 0, 1)


@kernel
def needed_levels(loads: Floats, ceiling: Floats, pool: Pool) -> Floats:
    """The least level at each slot's end that holds the ceiling in every scenario, or the capacity."""
    needed, levels = np.zeros(len(ceiling)), np.zeros(len(loads))
    for slot in range(len(ceiling) - 1, 0, -1):
        for scenario in range(len(loads)):
            excess = min(max(loads[scenario, slot] - ceiling[slot], -pool.most_in), pool.most_out)
            levels[scenario] = min(max(levels[scenario] - rise_by(-excess, pool), 0.0), pool.capacity)
        needed[slot - 1] = levels.max()
    return needed


@inline_kernel
def rise_by(watts: float, pool: Pool) -> float:
    return watts * (pool.gain if watts > 0 else pool.spend)


@kernel
def least_energy_cost(load: Floats, prices: Floats, ceiling: Floats, keep: Floats, pool: Pool) -> float:
    """What the energy costs if the pool trades under the ceiling, and stays above `keep` where it can.

    `prices` are those of import and of export, by slot. What is left at the end has the mean price of import.

    The pool first feeds out all it can in every slot. Each step up from that is an offer of energy at a
    price. The cheapest offers are taken as the level needs them, and the dearest are dropped as they
    would overfill it. That is exact while export earns no more than import costs.
    """
    price, amount = np.empty(3 * len(load)), np.empty(3 * len(load))
    first = end = 0
    level, offered, cost = pool.level, 0.0, 0.0
    for slot in range(len(load)):
        watts = -pool.most_out
        level += rise_by(watts, pool)
        cost += (load[slot] + watts) * prices[int(load[slot] + watts < 0), slot] - watts * pool.wear
        most = min(max(ceiling[slot] - load[slot], watts), pool.most_in)
        for corner in (min(-load[slot], 0.0), max(-load[slot], 0.0), most):
            upto = min(corner, most)
            if upto <= watts:
                continue
            paid = prices[int(load[slot] + watts < 0), slot]
            each = (paid - pool.wear) / pool.spend if watts < 0 else paid / pool.gain
            place = end
            while place > first and price[place - 1] > each:
                price[place], amount[place] = price[place - 1], amount[place - 1]
                place -= 1
            price[place], amount[place] = each, rise_by(upto, pool) - rise_by(watts, pool)
            offered += amount[place]
            end += 1
            watts = upto
        while first < end and level < keep[slot]:
            taken = min(amount[first], keep[slot] - level)
            cost += taken * price[first]
            offered -= taken
            amount[first] -= taken
            level = level + taken if amount[first] == 0 else keep[slot]
            first += amount[first] == 0
        if level < 0:  # the ceiling cannot be held, and the grid gives the rest
            cost -= level / pool.spend * prices[0, slot]
            level = 0.0
        while first < end and level + offered > pool.capacity:
            dropped = min(amount[end - 1], level + offered - pool.capacity)
            amount[end - 1] -= dropped
            offered -= dropped
            if amount[end - 1] > 0:
                break
            end -= 1
    worth = prices[0].mean()
    return cost - worth * level + (np.minimum(price[first:end] - worth, 0) * amount[first:end]).sum()
