"""Smoothing, by the method of multipliers: each slot's price follows its overload, and settles near the LP's.

A mild quadratic penalty lets jobs of all sizes pass each other. It grows from sweep to sweep, until one job
too many in a slot adds a typical price.
"""

import numpy as np

from peakless.model.arrays import Floats
from peakless.solvers.search.scale import Scale
from peakless.solvers.search.state import COST, NO_LIMIT, PEAK, PEAK_ROW, State

STEP = 0.5  # of the full move of a price, which would chase the noise of single jobs


class Smoothing:
    def __init__(self, state: State, scale: Scale) -> None:
        self.state = state
        self.scale = scale
        self.prices = np.zeros(state.load.shape)
        self.peak = NO_LIMIT
        control = state.control[0]
        # The prices on the peak add up to what one watt more of it would cost.
        self.peak_price = 0.0
        self.least_peak = -NO_LIMIT
        if control["objective"] == PEAK:
            self.peak_price = scale.busy_slots / 2
        elif control["objective"] == COST:
            self.peak_price = control["demand_charge"]
            self.least_peak = control["billed_peak"]

    def reprice(self, progress: float) -> None:
        """Sets the penalties for the next sweep. `progress` runs from 0 to 1."""
        state = self.state
        rows = self.state.rows
        softness = self.scale.concurrency ** (1 - progress) * rows["typical_draw"]
        slope = (rows["unit_price"] / softness)[:, None]
        self.prices[1:] = (self.prices[1:] + STEP * slope[1:] * (state.load[1:] - state.limit[1:])).clip(0)
        state.level[1:] = state.limit[1:] - self.prices[1:] / slope[1:]
        rows["quadratic"] = slope[:, 0] / 2
        if self.peak_price:
            rate = STEP * slope[PEAK_ROW, 0]
            lifted = state.load[PEAK_ROW] + self.prices[PEAK_ROW] / rate
            self.peak = max(water_level(lifted, self.peak_price / rate), self.least_peak)
            self.prices[PEAK_ROW] = rate * (lifted - self.peak).clip(0)
            state.level[PEAK_ROW] = self.peak - self.prices[PEAK_ROW] / slope[PEAK_ROW]
            rows["charged"][PEAK_ROW] = 1

    def marginal_prices(self) -> Floats:
        """What one more typical job would pay, for a unit of load."""
        state = self.state
        rows = self.state.rows
        excess = state.load - state.level + rows["typical_draw"][:, None] / 2
        return 2 * rows["quadratic"][:, None] * excess.clip(0)


def water_level(heights: Floats, volume: float) -> float:
    """The level above which `heights` hold just this volume."""
    while True:
        level = (heights.sum() - volume) / len(heights)
        above = heights[heights > level]
        if len(above) in (0, len(heights)):
            return float(level)
        heights = above
