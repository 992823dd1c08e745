"""The ways in which the search's stages price the meters."""

import json
import os
from dataclasses import dataclass

import numpy as np

from peakless.problem import Floats, Problem
from peakless.search.state import AIM, COST, FORBIDDEN, MAKESPAN, OPEN, PEAK, THROUGHPUT, State

TUNE = json.loads(os.environ.get("TUNE", "{}"))


@dataclass(frozen=True)
class Scale:
    """Typical sizes in a request, so that no constant of the search depends on units."""

    unit_price: float  # of a watt-slot, in the objective's units
    energy: Floats  # a job
    busy_slots: int  # that lie in some job's window
    crowd: Floats  # a meter: about how many jobs it carries at once
    sweep_work: int


def measure(problem: Problem, state: State) -> Scale:
    jobs, records = problem.jobs, state.jobs
    energy = np.maximum(
        np.where(jobs.energy > 0, jobs.energy, jobs.mode_power.first * jobs.mode_slots.first), 1.0
    )
    edges = [np.bincount(edge, minlength=problem.slots + 1) for edge in (jobs.window_start, jobs.window_end)]
    busy = np.cumsum(edges[0] - edges[1])[:-1] > 0
    busy_slots = max(int(busy.sum()), 1)
    unit_price = 1.0
    if problem.objective == "throughput":
        unit_price = float(records["worth"].sum() / energy.sum()) or 1.0
    elif problem.objective == "cost":
        spread = state.tariff.sum(axis=0).std() + np.abs(state.tariff[1]).mean() / 10
        unit_price = float(spread + state.control["demand_charge"][0] / busy_slots) or 1.0
    typical = state.meters["typical_draw"]
    state.meters["unit_price"] = unit_price * typical[AIM] / typical
    room = (state.limit - state.load).clip(0).min(axis=1) / typical
    crowd = np.minimum(room, energy.sum() / busy_slots / typical[AIM]).clip(1)
    windows = (records["window_end"] - records["window_start"]).clip(0)
    passes = np.where(records["energy"] > 0, 20, 3 + jobs.profile.sizes) * jobs.mode_slots.sizes * jobs.nodes.sizes
    return Scale(unit_price, energy, busy_slots, crowd, int(100 * len(jobs) + windows @ passes + state.load.size))


def reset(state: State, scale: Scale) -> None:
    """Levels at the real limits, and no price on anything."""
    control = state.control
    state.level[:], state.weight[:], state.meters["stiffness"], state.meters["charged"] = state.limit, 0, 0, 1
    state.meters["charged"][AIM] = 0
    control["cursor"] = control["haste"] = control["flatten"] = state.meters["rent"] = state.meters["fee"] = 0
    control["may_drop"] = 1
    control["whim"], control["pull"] = 1e-9 * scale.unit_price, 1e-4 * scale.unit_price


def forbid_overload(state: State, scale: Scale, peak: float = OPEN) -> None:
    """Makes every limit hard, and `peak` too. Any job that fits is worth serving."""
    reset(state, scale)
    state.weight[:], state.control["may_drop"] = FORBIDDEN, 0
    aim_at(state, peak)


def construct(state: State, scale: Scale) -> None:
    """For a first schedule: soonest under a makespan, and else cheapest and then flattest."""
    forbid_overload(state, scale)
    if state.control["objective"][0] == MAKESPAN:
        state.control["haste"] = 1
    else:
        favour_flatness(state, scale, 1e-3)


def favour_flatness(state: State, scale: Scale, share: float) -> None:
    """Makes a typical site load add `share` to a typical price."""
    typical_load = scale.crowd[AIM] * state.meters["typical_draw"][AIM]
    state.control["flatten"] = share * scale.unit_price / typical_load
    state.control["whim"] = 1e-6 * state.control["flatten"] * state.meters["typical_draw"][AIM]


def prepare_repair(state: State, scale: Scale, prices: Floats) -> None:
    """Weights start a little above the prices that smoothing found, so that no overload pays."""
    reset(state, scale)
    control, meters = state.control, state.meters
    trades = control["objective"][0] in (COST, THROUGHPUT)
    k = "t" if trades else ""
    state.weight[:] = (
        TUNE.get("w1", 1.5) * prices
        + TUNE.get(k + "w0", 0.1 if trades else 1) * meters["unit_price"][:, None]
    )
    meters["fee"] = TUNE.get(k + "fee", 0 if trades else 0.5) * meters["typical_draw"]
    control["stir"], control["growth"] = (
        TUNE.get(k + "stir", 0.3 if trades else 0.05),
        TUNE.get(k + "growth", 0.2),
    )
    control["decay"], control["relax"] = (
        TUNE.get(k + "decay", 0 if trades else 0.01),
        TUNE.get(k + "relax", 0.1 if trades else 0),
    )
    control["rush"] = TUNE.get("rush", 1)
    if not trades:
        state.weight[AIM + 1 :] *= TUNE.get("wl", 3)
    meters["rent"], control["swaps"] = TUNE.get(k + "rent", 0 if trades else 0.1), TUNE.get(k + "swaps", 5)
    if control["objective"][0] == PEAK:
        meters["rent"][AIM + 1 :] = 0
    meters["stiffness"] = TUNE.get(k + "stiff", 0 if trades else 0.1) * meters["unit_price"] / meters["typical_draw"]


def aim_at(state: State, peak: float) -> None:
    state.level[AIM], state.meters["charged"][AIM] = peak, peak < OPEN


class Smoothing:
    """The method of multipliers: each slot's price follows its overload, and settles near the LP's.

    A soft, curved charge lets jobs of all sizes flow past each other. It stiffens from sweep to sweep
    until one job too many doubles a typical price.
    """

    def __init__(self, state: State, scale: Scale) -> None:
        self.state, self.scale = state, scale
        self.prices = np.zeros_like(state.load)
        self.peak = OPEN
        control = state.control[0]
        # The prices on the peak add up to what one watt more of it would cost.
        self.peak_price = {PEAK: scale.busy_slots / 2, COST: control["demand_charge"]}.get(
            control["objective"], 0
        )
        self.least_peak = control["billed_peak"] if control["objective"] == COST else -OPEN

    def reprice(self, progress: float, step: float) -> None:
        """Sets the charges for the next sweep. Prices take `step` of their full move."""
        state, meters = self.state, self.state.meters
        softness = TUNE.get("soft", 1) * self.scale.crowd ** (1 - progress) * meters["typical_draw"]
        slope = (meters["unit_price"] / softness)[:, None]
        self.prices[1:] = (self.prices[1:] + step * slope[1:] * (state.load[1:] - state.limit[1:])).clip(0)
        state.level[1:] = state.limit[1:] - self.prices[1:] / slope[1:]
        meters["stiffness"] = slope[:, 0] / 2
        if self.peak_price:
            rate = step * slope[AIM, 0]
            lifted = state.load[AIM] + self.prices[AIM] / rate
            self.peak = max(water_level(lifted, self.peak_price / rate), self.least_peak)
            self.prices[AIM] = rate * (lifted - self.peak).clip(0)
            state.level[AIM], meters["charged"][AIM] = self.peak - self.prices[AIM] / slope[AIM], 1


    def marginal_prices(self) -> Floats:
        """What one more typical job would pay, for a unit of load."""
        state, meters = self.state, self.state.meters
        excess = state.load - state.level + meters["typical_draw"][:, None] / 2
        return 2 * meters["stiffness"][:, None] * excess.clip(0)


def water_level(heights: Floats, volume: float) -> float:
    """The level above which `heights` hold just this volume."""
    while True:
        level = (heights.sum() - volume) / len(heights)
        above = heights[heights > level]
        if len(above) in (0, len(heights)):
            return float(level)
        heights = above
