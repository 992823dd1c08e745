"""Stores and heaters: the levels to have now so that later ones can be kept, and the powers to reach them.

A cooler's temperatures are negated here, so that power raises every level.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.devices import Tanks
from peakless.rule.claims import Claims

# The marks of a slot: the least level that it may feed out to, the least from which all later ones can be
# reached, the level worth keeping, and the highest.
FLOOR, NEED, KEEP, TOP = range(4)
FEW: Final = 12  # tanks, up to which plain floats are quicker than arrays
LEAST_KEPT: Final = 1e-9  # a tank that keeps nothing of its level cannot prepare for later
FAR: Final = 1e15  # stands for an infinite level, which would not survive a product with 0


@dataclass(frozen=True)
class Course:
    """The tables of `Tanks` as [slot, tank]."""

    sign: Floats  # a tank: -1 for a cooler
    retained: Floats  # a tank: the share of its level that a slot leaves
    gain: Floats
    drift: Floats
    low: Floats
    high: Floats
    most_in: Floats
    sure_in: Floats  # what it can count on, which is less where it tapers
    most_out: Floats
    spend: Floats  # a tank, like the next two
    floor: Floats
    ceiling: Floats

    @staticmethod
    def signs(tanks: Tanks) -> Floats:
        return np.where(tanks.cools, -1.0, 1.0)

    @staticmethod
    def spends(tanks: Tanks) -> Floats:
        """Never 0, so that a heater's may divide too."""
        return np.where(tanks.spend > 0, tanks.spend, 1.0)

    @staticmethod
    def of(tanks: Tanks) -> "Course":
        series = np.clip(tanks.series.T, -FAR, FAR)
        sign = Course.signs(tanks)
        cools = sign < 0
        most_in = (tanks.connected * tanks.max_power[:, None]).T.astype(float, order="C")
        tapering = np.where(tanks.taper_slope > 0, (tanks.max_power + tanks.taper_end) / 2, np.inf)
        return Course(
            sign=sign,
            retained=tanks.keep,
            gain=sign * series[:, tanks.gain],
            drift=sign * series[:, tanks.drift],
            low=sign * series[:, np.where(cools, tanks.high, tanks.low)],
            high=sign * series[:, np.where(cools, tanks.low, tanks.high)],
            most_in=most_in,
            sure_in=np.minimum(most_in, tapering),
            most_out=(tanks.connected * tanks.max_feed[:, None]).T.astype(float, order="C"),
            spend=Course.spends(tanks),
            floor=np.maximum(tanks.floor, -FAR),
            ceiling=np.minimum(tanks.ceiling, FAR),
        )

    def levels_needed(self, low: Floats, power: Floats) -> Floats:
        """The least level at each slot's end from which every later `low` is kept, given so much power."""
        rise = np.where(power > 0, self.gain, self.spend) * power + self.drift
        return _backwards(low, self.high, rise, self.retained)

    def marks(self, need: Floats, keep: Floats) -> Floats:
        """[slot, mark, tank]. From its top, a tank at rest passes no later maximum, unless it needs more."""
        top = -_backwards(-self.high, -need, -self.drift, self.retained)
        np.minimum(top, self.ceiling, out=top)
        return np.stack((np.broadcast_to(self.floor, need.shape), need, keep, top), axis=1)


def _backwards(low: Floats, high: Floats, rise: Floats, retained: Floats) -> Floats:
    """From the last slot to the first: what the next slot needs before its rise, from `low` to `high`."""
    levels = np.empty(low.shape)
    retained = np.maximum(retained, LEAST_KEPT)
    if len(retained) > FEW:
        later = np.full(len(retained), -FAR)
        for slot in reversed(range(len(low))):
            levels[slot] = np.minimum(np.maximum(low[slot], later), high[slot])
            later = (levels[slot] - rise[slot]) / retained
        return levels
    for tank, share in enumerate(retained.tolist()):
        column, level = [], -FAR
        for least, most, risen in zip(
            *(table[::-1, tank].tolist() for table in (low, high, rise)), strict=True
        ):
            if level < least:
                level = least
            if level > most:
                level = most
            column.append(level)
            level = (level - risen) / share
        levels[::-1, tank] = column
    return levels


def claim_levels(
    claims: Claims, gaps: Floats, gain: Floats, spend: Floats, most_in: Floats, most_out: Floats
) -> None:
    """Sets the claims of tanks whose `least` and `most` hold their powers' range.

    `gaps` is [mark, tank]: how far each mark lies above the level at which the slot would end at rest.
    """
    watts = np.maximum(gaps / np.where(gaps > 0, gain, spend), -most_out)
    np.minimum(claims.most, claims.rounded_down(watts[TOP]), out=claims.most)
    watts = np.minimum(claims.rounded_up(watts[:TOP]), claims.most)
    np.minimum(watts[FLOOR], 0, out=claims.floor)
    np.maximum(watts[NEED], claims.floor, out=claims.need)
    np.maximum(watts[KEEP], claims.need, out=claims.keep)
    np.divide(gaps[NEED], gain * (-1 - most_in), out=claims.spare)
