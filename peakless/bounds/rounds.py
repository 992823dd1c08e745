"""The kernels of one round of the method of multipliers: jobs shift, and then prices settle."""

from typing import NamedTuple

import numpy as np

from peakless.bounds.records import MOST_RUN_CELLS, PEAK, TARIFF, TINY
from peakless.bounds.shifting import Fractional, Movable, Scratch, sweep
from peakless.kernels.compiled import inner_kernel, kernel
from peakless.kernels.random import advance, below
from peakless.model.arrays import Floats, Ints, Records

RECENT_WEIGHT = 4  # of the latest round in the mean prices, against a plain mean
# The penalty is balanced for a regret of so many times the misfit.
REGRET_TO_MISFIT, LEAST_IMBALANCE, MOST_IMBALANCE = 2, 0.1, 30.0
FIRST_GAIN, ROUNDS_TO_HALF_GAIN = 0.35, 12  # the power of the imbalance by which the penalty changes
OVERLOAD_CHARGE = 2  # times its price
MOST_NEWTON_STEPS, NEWTON_TOLERANCE = 50, 1e-12


class Prices(NamedTuple):
    settled: Floats  # [row, slot], like the next two
    live: Floats  # the settled price plus the row's penalty times its excess load
    mean: Floats
    tariff: Floats  # the least and the most price of each slot on a row of kind TARIFF


class Progress(NamedTuple):
    peak: float  # over its floor
    charged: float  # for the loads
    overload: float  # the worst, as a part of its row's mean load
    residual: float  # 0 when neither jobs nor prices would move


@kernel
def run_rounds(
    first_round: int,
    end_round: int,
    turns: Ints,
    groups: Movable,
    schedule: Fractional,
    links: Records,
    prices: Prices,
    mean_loads: Floats,
    peak_rate: float,
    peak: float,
) -> Progress:
    """Each round sweeps over the groups, settles the prices, and balances the penalty."""
    slots = prices.settled.shape[1]
    scratch = Scratch(np.empty(slots + 1), np.empty(slots + 1), np.empty(MOST_RUN_CELLS))
    charged = overload = regret = misfit = 0.0
    for number in range(first_round, end_round):
        _shuffle(turns, number)
        regret = sweep(turns, groups, schedule, links, prices.live, prices.tariff, scratch)
        if peak_rate:
            peak = _find_peak(prices.live[0], links[0].penalty, peak_rate, peak)
        blend = min(RECENT_WEIGHT / (number + 1), 1.0)
        charged, overload, misfit = _settle(links, prices, mean_loads, peak_rate, peak, blend)
        factor = _penalty_factor(misfit, regret, number)
        for row in range(len(links)):
            penalty = links[row].penalty * factor
            links[row].penalty = penalty
            for slot in range(slots):
                excess = prices.live[row, slot]
                prices.live[row, slot] = prices.settled[row, slot] + penalty * excess
    return Progress(peak, charged, overload, regret + misfit)


@inner_kernel
def _penalty_factor(misfit: float, regret: float, number: int) -> float:
    """By how much to change the penalty after this round.

    Two things keep the schedule from the optimum: loads that do not fit their prices, and jobs that are not
    at their cheapest. A higher penalty cures the first and slows the second, so balance them, ever more
    gently, or the penalty itself keeps the prices swinging.
    """
    if number == 0:
        return 1.0
    imbalance = REGRET_TO_MISFIT * (misfit + TINY) / (regret + TINY)
    imbalance = min(max(imbalance, LEAST_IMBALANCE), MOST_IMBALANCE)
    return imbalance ** (FIRST_GAIN / (1 + number / ROUNDS_TO_HALF_GAIN))


@inner_kernel
def _settle(
    links: Records,
    tables: Prices,
    mean_loads: Floats,
    peak_rate: float,
    peak: float,
    blend: float,
) -> tuple[float, float, float]:
    """Settles the prices at the live ones, and leaves each slot's excess load in their place.

    Returns what the loads are charged, the worst overload, and how far the prices fall short of that charge.
    """
    prices, live, mean, tariff = tables
    charged = overload = misfit = 0.0
    for row in range(len(links)):
        kind = links[row].kind
        softness = 1 / links[row].penalty
        highest = -np.inf
        for slot in range(prices.shape[1]):
            excess = (live[row, slot] - prices[row, slot]) * softness
            if kind == TARIFF:
                price = min(max(live[row, slot], tariff[0, slot]), tariff[1, slot])
                charge = max(tariff[0, slot] * excess, tariff[1, slot] * excess)
            else:
                price = max(live[row, slot], 0.0)
                charge = 0.0 if kind == PEAK else OVERLOAD_CHARGE * price * max(excess, 0.0)
            charged += charge
            misfit += charge - price * excess
            highest = max(highest, excess)
            mean[row, slot] += blend * (price - mean[row, slot])
            prices[row, slot] = price
            live[row, slot] = excess
        if kind == PEAK:
            charged += peak_rate * max(peak + highest, 0.0)
            misfit += peak_rate * max(highest, -peak)
        elif kind != TARIFF:
            overload = max(overload, highest / mean_loads[row])
    return charged, overload, misfit


@inner_kernel
def _find_peak(live: Floats, penalty: float, rate: float, peak: float) -> float:
    """Moves the peak until the prices of the slots near it add up to its rate, or it is at its floor."""
    cut = 0.0
    at_floor = -peak * penalty
    for _ in range(MOST_NEWTON_STEPS):  # on a convex function, Newton's method overshoots only once
        total = 0.0
        priced = 0
        for price in live:
            total += max(price - cut, 0.0)
            priced += price > cut
        if abs(total - rate) <= NEWTON_TOLERANCE * rate or (total < rate and cut == at_floor):
            break
        cut = max(cut + (total - rate) / priced, at_floor) if priced else at_floor
    for slot in range(len(live)):
        live[slot] -= cut
    return peak + cut / penalty


@inner_kernel
def _shuffle(turns: Ints, seed: int) -> None:
    state = seed
    for position in range(1, len(turns)):
        state = advance(state)
        other = below(state, position + 1)
        turns[position], turns[other] = turns[other], turns[position]
