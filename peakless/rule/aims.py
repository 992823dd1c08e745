"""Reads from a plan where each meter is worth holding when the load is not as forecast."""

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints, Records
from peakless.model.doubt import Caution
from peakless.model.meters import with_reserve
from peakless.model.problem import Problem
from peakless.model.tariff import DemandCharge
from peakless.rule.guide import AIM

ON_THE_LINE = 2  # watts within which a planned load counts as sitting at 0, at the peak or at a limit


def aims_of(problem: Problem, loads: Ints, store_power: Floats, caution: Caution | None) -> Records:
    """[meter, slot]. `loads` and `store_power` are the plan's, by meter and slot.

    The plan's own load always lies within the aims, so that a true forecast changes nothing.
    """
    meters = problem.meters
    aims = np.zeros(loads.shape, AIM)
    peak = _peaks(problem, loads, caution)
    aims["is_full"] = loads >= np.minimum(peak, problem.network.capacity[meters.node]) - ON_THE_LINE
    aims["is_full"] &= loads > ON_THE_LINE
    aims["peak"] = np.where(aims["is_full"], loads, np.maximum(peak, loads))

    priced = problem.objective == "cost"
    buy, sell = meters.import_price * priced, meters.export_price * priced
    importing, exporting = loads > ON_THE_LINE, loads < -ON_THE_LINE
    self_use = ~importing & ~exporting & (store_power != 0)
    pays = _storing_pays(problem, buy, sell)
    # Where the plan imports, a stored kWh is worth more than a bought one, so nothing is covered.
    covers = self_use | (~importing & pays & (buy > 0))
    stores = self_use | (sell <= 0) | np.where(exporting, store_power > 0, pays | (store_power > 0))
    no_export = np.minimum(loads, 0)
    aims["cover"] = np.where(covers, np.maximum(loads, 0), np.inf)
    aims["store"] = np.where(stores, no_export, -np.inf)
    cheapest_later = np.minimum.accumulate(buy[:, ::-1], axis=1)[:, ::-1]
    aims["use"] = np.where(sell <= np.maximum(cheapest_later, 0), no_export, -np.inf)
    aims["spill"] = np.select([sell >= 0, buy >= 0], [-np.inf, no_export], aims["peak"])

    for commitment in meters.commitments if priced else ():
        own, load = aims[commitment.meter], loads[commitment.meter]
        on_it = np.abs(load - commitment.watts) <= ON_THE_LINE
        own["cover"] = np.where(on_it & (commitment.over > 0), load, own["cover"])
        own["store"] = np.where(on_it & (commitment.under > 0), load, own["store"])
    return aims


def _storing_pays(problem: Problem, buy: Floats, sell: Floats) -> np.ndarray:
    """[meter, slot]: whether some store saves more with a kWh than that earns when it is sold."""
    tanks = problem.tanks
    stores = np.flatnonzero(tanks.is_store & (tanks.max_feed > 0))
    meter = problem.meters.of_node[tanks.node[stores]]
    round_trip = np.zeros(len(buy))
    wear = np.full(len(buy), np.abs(tanks.wear).max(initial=0))
    np.maximum.at(round_trip, meter, tanks.series[tanks.gain[stores], :1].ravel() / tanks.spend[stores])
    np.minimum.at(wear, meter, tanks.wear[stores])
    return (buy - wear[:, None]) * round_trip[:, None] > sell


def _peaks(problem: Problem, loads: Ints, caution: Caution | None) -> Floats:
    """[meter, slot]: the load up to which no demand charge rises above the plan's."""
    peaks = np.full(loads.shape, np.inf)
    counted = with_reserve(loads, problem.reserve)
    if problem.objective == "peak":  # it is that of all the meters together, so they share what is spare
        total = loads.sum(axis=0)
        spare = _free_load(problem.counted.charges[0], total, counted.sum(axis=0)) - total
        peaks = loads + spare / len(loads)
    for charge in problem.meters.charges if problem.objective == "cost" else ():
        free = _free_load(charge, loads[charge.meter], counted[charge.meter])
        if charge.steps is None:
            # What gives way is bought later, at worst in the dearest slot.
            price = problem.meters.import_price[charge.meter]
            dearest_later = np.maximum.accumulate(price[::-1])[::-1]
            free[charge.rate / charge.interval_slots < dearest_later - price] = np.inf
        np.minimum(peaks[charge.meter], free, out=peaks[charge.meter])
    for meter, node in enumerate(problem.meters.node.tolist()):
        if caution is not None and node in caution.hold:
            peaks[meter] = caution.hold[node]
    return np.floor(peaks + 1e-6)


def _free_load(charge: DemandCharge, load: Ints, counted: Ints | Floats) -> Floats:
    """A slot. What a metered interval has to spare is spread evenly over its slots."""
    day_peaks = charge.day_peaks(counted)
    highest = np.sort(np.concatenate((day_peaks, charge.past_peaks, np.zeros(charge.top_days))))
    free_peaks = np.maximum(day_peaks, highest[-charge.top_days])
    if charge.steps is not None:
        billed = charge.billed(day_peaks)
        free_peaks += max(charge.steps.up_to[charge.steps.holding(billed)] - billed, 0)
    metered = charge.interval != NONE
    slots = np.bincount(charge.interval[metered], minlength=len(charge.day))
    spare = (
        (free_peaks[charge.day] - charge.interval_means(load)) * charge.interval_slots / np.maximum(slots, 1)
    )
    free = np.full(len(load), np.inf)
    free[metered] = load[metered] + spare[charge.interval[metered]]
    return free
