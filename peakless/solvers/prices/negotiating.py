"""Fits devices that switch into the limits, by negotiated congestion (McMurchie and Ebeling, PathFinder).

In each sweep every such device chooses its pattern anew, and pays a penalty for the room that it takes from
others. The penalty rises while a limit is passed. Once none is, it falls, so that the devices try for cheaper
slots again. The relaxation's prices stay as a floor, and keep the scarce slots for those that gain most.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE
from peakless.solvers.prices.limits import NEAR_ENOUGH
from peakless.solvers.prices.multipliers import Multipliers
from peakless.solvers.prices.state import DECIDING


@dataclass(frozen=True)
class Tuning:
    """The penalties are multiples of the relaxation's."""

    first_penalty: float = 300.0
    highest_penalty: float = 3e4
    rise: float = 1.5
    fall: float = 0.4
    sweeps_between_tries: int = 4  # where other devices might still take off what passes a limit


TUNING = Tuning()


class Negotiation:
    """Works on a copy of a method in which all devices have decided."""

    def __init__(self, decided: Multipliers, relaxed: Multipliers) -> None:
        self._decided = decided
        self._method = method = decided.copy()
        self._switching = method.devices.each["patterned"] > 0
        self._penalty = 1.0
        self._sweeps_since_try = 0
        method.settings["secants"] = 1
        method.fade = 0.0
        self._set_price_floors(relaxed)
        self._scale_penalties(TUNING.first_penalty)

    def sweep(self) -> Iterator[None]:
        method = self._method
        method.devices.each["stage"][self._switching] = DECIDING
        yield from method.advance(1, boxed=False)
        self._sweeps_since_try += 1

    def candidate(self) -> Multipliers | None:
        """After a sweep: a method with these patterns, if it is worth finishing."""
        method, candidate = self._method, self._decided.copy()
        candidate.devices = method.copy().devices
        candidate.recount()
        keeps_limits = candidate.excess.max() <= NEAR_ENOUGH
        self._scale_penalties(TUNING.fall if keeps_limits else TUNING.rise)
        each = method.devices.each
        others_can_move = (each["min_power"] < each["size"]).any()
        if keeps_limits or (others_can_move and self._sweeps_since_try >= TUNING.sweeps_between_tries):
            self._sweeps_since_try = 0
            return candidate
        return None

    def _set_price_floors(self, relaxed: Multipliers) -> None:
        """A limit that has a price in the relaxation keeps it, also where it is not quite reached."""
        limits, rows = self._method.pricing.switch_row, self._method.rows
        price = relaxed.rows.multiplier[:limits] * (rows.partner[:limits] == NONE)[:, None]
        low, high = rows.low[:limits], rows.high[:limits]
        upper = (price > 0) & np.isfinite(high)
        lower = (price < 0) & np.isfinite(low)
        low[upper] = high[upper]
        high[lower] = low[lower]
        rows.least_price[:limits][upper] = price[upper]
        rows.most_price[:limits][lower] = price[lower]

    def _scale_penalties(self, factor: float) -> None:
        penalty = min(max(self._penalty * factor, 1), TUNING.highest_penalty)
        rows, sums = self._method.rows, self._method.sums
        rows.penalty[:] *= penalty / self._penalty
        rows.shifted[:] = sums + rows.multiplier / rows.penalty[:, None]
        self._penalty = penalty
