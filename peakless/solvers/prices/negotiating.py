"""Fits devices that switch into the limits, by negotiated congestion (McMurchie and Ebeling, PathFinder).

In each sweep every such device chooses its pattern anew, and pays a penalty for the room that it takes from
others. The penalty rises while a limit is passed. Once none is, it falls, so that the devices try for cheaper
slots again. The relaxation's prices stay as a floor, and keep the scarce slots for those that gain most.

A peak is negotiated as a limit that is lowered each time it has nearly been kept.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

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
    hard_penalty: float = 1e6  # under which no device passes a limit
    usual_crowd: int = 30  # devices, past which all of them grow
    crowd: float = 1.6  # with this power of their number
    rise: float = 1.5
    fall: float = 0.4
    shortage: float = 30.0  # on its price, so that no device falls short only to escape a penalty
    peak_step: float = 0.15  # of the way from the lowest peak so far to the bound
    sweeps_between_tries: int = 4  # where other devices might still take off what passes a limit


TUNING = Tuning()


class Negotiation:
    """Works on a copy of a method in which all devices have decided."""

    def __init__(self, decided: Multipliers, relaxed: Multipliers, least_peak: float | None) -> None:
        """`least_peak` is a bound, and is given if the objective is the peak."""
        self._decided = decided
        self._method = decided.copy()
        self._switching = decided.devices.each["patterned"] > 0
        self._penalty = TUNING.first_penalty
        self._sweeps_since_try = 0
        self._least_peak = least_peak
        self._lowest_peak = math.inf
        if relaxed.lacking < len(self._switching):  # which is only noise
            self._method.settings["shortage"] *= TUNING.shortage
        self._set_price_floors(relaxed)
        # The relaxation's penalties fall with the crowd, and here each device alone must feel a limit.
        crowd = max(np.count_nonzero(self._switching) / TUNING.usual_crowd, 1)
        _scale_penalties(self._method, self._penalty * crowd**TUNING.crowd)

    def sweep(self) -> Generator[None, None, Multipliers | None]:
        """Returns a method with the new patterns, if that is worth finishing."""
        yield from self._choose_anew(self._method)
        self._sweeps_since_try += 1
        candidate = self._with_patterns_of(self._method)
        keeps_limits = _keeps_limits(candidate)
        succeeded = keeps_limits and self._lowers_peak()
        factor = TUNING.fall if succeeded else TUNING.rise
        penalty = min(max(self._penalty * factor, 1), TUNING.highest_penalty)
        _scale_penalties(self._method, penalty / self._penalty)
        self._penalty = penalty

        each = candidate.devices.each
        others_can_move = (each["min_power"] < each["size"]).any()
        if not (succeeded or (others_can_move and self._sweeps_since_try >= TUNING.sweeps_between_tries)):
            return None
        self._sweeps_since_try = 0
        if keeps_limits and self._least_peak is None:
            candidate = yield from self._filled(candidate)
        return candidate

    def _lowers_peak(self) -> bool:
        """Whether the peak is the lowest so far, or is no aim. The limit on it is then lowered."""
        method = self._method
        if self._least_peak is None:
            return True
        peak = float(method.sums[-1].max())
        if peak > self._lowest_peak - 1:
            return False
        self._lowest_peak = peak
        charges = self._decided.pricing.charges
        each = charges.each.copy()
        each["rate"] *= TUNING.hard_penalty
        each["lowest"] = each["billed"] = peak - TUNING.peak_step * max(peak - self._least_peak, 0)
        method.pricing = replace(method.pricing, charges=charges._replace(each=each))
        return True

    def _filled(self, candidate: Multipliers) -> Generator[None, None, Multipliers]:
        """The room that is left under the limits is free, so each device chooses again at no price for it."""
        filling = candidate.copy()
        filling.rows.multiplier[: filling.pricing.switch_row] = 0
        filling.recount()
        _scale_penalties(filling, TUNING.hard_penalty)
        yield from self._choose_anew(filling)
        filled = self._with_patterns_of(filling)
        return filled if _keeps_limits(filled) else candidate

    def _choose_anew(self, method: Multipliers) -> Iterator[None]:
        method.settings["secants"] = 1
        method.fade = 0.0
        method.devices.each["stage"][self._switching] = DECIDING
        yield from method.advance(1, boxed=False)

    def _with_patterns_of(self, method: Multipliers) -> Multipliers:
        """Under the prices and penalties of before the negotiation."""
        candidate = self._decided.copy()
        candidate.devices = method.copy().devices
        candidate.recount()
        return candidate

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


def _keeps_limits(method: Multipliers) -> bool:
    return bool(method.excess.max() <= NEAR_ENOUGH)


def _scale_penalties(method: Multipliers, factor: float) -> None:
    method.rows.penalty[:] *= factor
    method.recount()
