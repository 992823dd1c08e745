"""The taper, by which the highest power of an energy job or a store falls as it fills.

The power in a slot is at most a straight line in the level at that slot's end,

    power <= max(taper_top - taper_slope * level, taper_end)

A job's level is the watt-slots that it has drawn in this plan, and a store's is in kWh. Where the line is
under the device's minimum power, it is offered that minimum and draws what the line allows.
"""

from typing import Final, Protocol

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints

TAPER_TOLERANCE: Final = 2  # watts by which a power may miss the line, since powers are whole
NO_TAPER = {"taper_top": 0.0, "taper_slope": 0.0, "taper_end": 0}


class Tapered(Protocol):
    """The columns that `Jobs` and `Tanks` both have."""

    @property
    def taper_top(self) -> Floats:
        """The watts that the line gives at a level of 0."""

    @property
    def taper_slope(self) -> Floats:
        """The watts that it loses with each unit of level; 0 for a device that has no taper."""

    @property
    def taper_end(self) -> Ints:
        """The watts at which it ends, when the device is full."""

    @property
    def min_power(self) -> Ints: ...


def tapered_power(
    devices: Tapered, which: Ints | slice, idle_level: Floats | Ints, gain: Floats | float = 1.0
) -> Floats:
    """The most watts that the taper allows in a slot, and infinity without a taper.

    `idle_level` is where the slot would end with no power, and `gain` is what a watt adds to that.
    """
    slope = devices.taper_slope[which]
    line = (devices.taper_top[which] - slope * idle_level) / (1 + slope * gain)
    return np.where(slope > 0, np.maximum(line, devices.taper_end[which]), np.inf)


def tapers_under_minimum(devices: Tapered) -> Flags:
    """The devices whose taper ends below their minimum power."""
    return (devices.taper_slope > 0) & (devices.taper_end < devices.min_power) & (devices.min_power > 1)
