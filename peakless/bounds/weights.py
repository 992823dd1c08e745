"""The certificate of a peak: whole slot weights, and what they prove in exact arithmetic.

Anyone can redo this sum from the request alone, so it counts neither limits nor order nor setups.
"""

from fractions import Fraction
from functools import cached_property

import numpy as np

from peakless.bounds.relaxation import Relaxation
from peakless.bounds.rounding import peak_rounding
from peakless.bounds.rows import Charges, Rows
from peakless.model.arrays import SITE, Floats, Ints
from peakless.model.windows import Windows
from peakless.runtime.run import Run

HIGHEST_WEIGHT = 10**7
LIMB = 20  # bits


class SlotWeights:
    """Turns prices into whole weights, and records in a run what they prove."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.rounded = peak_rounding(run.problem)

    @cached_property
    def relaxation(self) -> Relaxation:
        problem = self.run.problem
        windows = Windows.as_requested(problem)
        rows = Rows.of(problem, Charges.of_peak(int(problem.network.base[SITE].max())), most_prices=0)
        return Relaxation(problem, windows, rows, windows.losses(0.0), self.run.out_of_time)

    def try_prices(self, prices: Floats) -> float:
        """Rounds the site's prices to weights, and records and returns what those prove."""
        groups = self.relaxation.groups
        if not 0 < prices.max() < np.inf:
            return -np.inf
        shape = prices / prices.max()
        # No job pays more than its power times all the weights, and below 2**53 a float holds that exactly.
        most_power = int(groups.choices["power"].max(initial=1))
        highest = min(HIGHEST_WEIGHT, int(2**51 / max(most_power, 1) / shape.sum()))
        if highest < 1:
            return -np.inf
        weights = (shape * highest).round().astype(np.int64)
        weights //= np.gcd.reduce(weights)
        costs = self.relaxation.costs(weights[None] * 1.0)
        if costs is None or np.isinf(costs).any():
            return -np.inf
        return self.record(weights, exact_dot(groups.weight.astype(np.int64), costs.astype(np.int64)))

    def record(self, weights: Ints, paid: int) -> float:
        """`paid` is what all jobs pay under the weights, each at its cheapest."""
        run = self.run
        proven = Fraction(paid + exact_dot(weights, run.problem.network.base[SITE]), int(weights.sum()))
        run.add_weights(weights, float(proven))
        run.add_bound("slot_weights", self.rounded(proven))
        return float(proven)


def exact_dot(counts: Ints, amounts: Ints) -> int:
    """Without overflow, for counts that add up to under 2**43 and amounts under 2**60 in size."""
    low = amounts % 2**LIMB
    middle = (amounts >> LIMB) % 2**LIMB
    high = amounts >> 2 * LIMB
    return int(counts @ low) + (int(counts @ middle) << LIMB) + (int(counts @ high) << 2 * LIMB)
