"""The bound that any prices give: what the jobs pay at their cheapest, less what the free room is worth."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from peakless.bounds.cheapest import cheapest_costs
from peakless.bounds.groups import Groups
from peakless.bounds.records import TARIFF
from peakless.bounds.rows import Rows
from peakless.model.arrays import Floats
from peakless.model.problem import Problem
from peakless.model.windows import Windows

WORK_AT_ONCE = 20_000_000  # between two looks at the clock
EPSILON = float(np.finfo(float).eps)


class Relaxation:
    """Minimises the rows' charges plus the `losses` of the jobs that are left out."""

    def __init__(
        self,
        problem: Problem,
        windows: Windows,
        rows: Rows,
        losses: Floats,
        stop: Callable[[], bool],
        merge: bool = True,
        shaped: bool = False,
    ) -> None:
        self.rows = rows
        self._stop = stop
        self.groups = groups = Groups.of(problem, windows, rows, losses, merge, shaped)
        done = np.concatenate(([0], groups.work.cumsum()))[groups.offsets]
        self.work = int(done[-1])
        self._borders = [
            *np.searchsorted(done, np.arange(0, self.work + 1, WORK_AT_ONCE)).tolist(),
            len(groups),
        ]

    def costs(self, prices: Floats) -> Floats | None:
        """What one of each group pays at its cheapest, or loses if that is less. None if time ran out."""
        groups = self.groups
        rows = self.rows
        parts = []
        for first, end in zip(self._borders, self._borders[1:], strict=False):
            if first and self._stop():
                return None
            offsets = groups.offsets[first : end + 1]
            parts.append(
                cheapest_costs(offsets, groups.choices, groups.profiles, rows.links, prices, rows.tariff)
            )
        return np.minimum(np.concatenate(parts), groups.value)

    def bound(self, prices: Floats) -> float:
        """No schedule is under this, rounding errors included. Infinite if that shows there is none.

        Prices must lie in their rows' ranges, but for the peak's, which are scaled down here if need be.
        """
        charges = self.rows.charges
        if charges.peak_rate and (asked := prices[0].sum() * (1 + 64 * EPSILON)) > charges.peak_rate:
            prices = np.vstack((prices[0] * (charges.peak_rate / asked), prices[1:]))
        costs = self.costs(prices)
        if costs is None or not np.isfinite(prices).all():
            return -math.inf
        paid = costs * self.groups.weight
        worth = prices * self.rows.free
        if np.isinf(costs).any():
            return math.inf
        size = abs(charges.constant) + np.abs(paid).sum() + np.abs(worth).sum()
        error = EPSILON * (256 * size + 4 * self._most_paid(prices))
        bound = float(charges.constant + paid.sum() - worth.sum() - error)
        return math.inf if bound > self._worst else bound

    @cached_property
    def _worst(self) -> float:
        """Above the charges and losses of any schedule. Where none is legal, the bound grows past it."""
        groups = self.groups
        rows = self.rows
        charges = self.rows.charges
        energy = (groups.each(np.maximum, groups.choices["most_energy"]) * groups.weight).sum()
        losses = (groups.value * groups.weight)[groups.value < np.inf].sum()
        site_energy = energy + np.abs(rows.free[rows.kind <= TARIFF]).sum()
        rate = charges.peak_rate + np.abs(rows.tariff).max(initial=0)
        return float(charges.constant + 2 * (losses + rate * site_energy))

    def _most_paid(self, prices: Floats) -> float:
        """Each slot of a run adds one rounding to a running sum, which is at most its draw at all prices."""
        choices = self.groups.choices
        rows = self.rows
        power, stations, modules = np.bincount(rows.unit, np.abs(prices).sum(axis=1), 3)
        a_slot = power * choices["power"] + stations * choices["stations"] + modules * choices["modules"]
        slots = np.where(
            choices["length"], choices["length"], choices["most_energy"] // choices["power"].clip(1)
        )
        return float((self.groups.each(np.maximum, a_slot * (slots + 1)) * self.groups.weight).sum())
