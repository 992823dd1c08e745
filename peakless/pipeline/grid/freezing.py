"""Best effort's way out where rows cannot keep a limit that the fixed load passes already.

No margin fits there, so a tangent's least error breaks the limit. Such a slot gets the fixed load alone.
"""

from typing import TYPE_CHECKING

import numpy as np

from peakless.model.arrays import Flags
from peakless.model.network import LinearLimit
from peakless.pipeline.grid.rows import Rows

if TYPE_CHECKING:
    from peakless.model.load_flow import Powers

TRIES = 4  # a zone may pass a limit in a slot so often; if it still does then, the other zones are the cause


class Freezing:
    """`kept` is the load of a legal schedule."""

    def __init__(self, rows: Rows, kept: "Powers") -> None:
        self._rows = rows
        self.kept = kept
        self._passes = np.zeros((len(kept), rows.zones.count), np.int64)

    def note(self, is_passed: Flags, at_once: bool = False) -> None:
        """`is_passed` is by slot and gauge."""
        slot, gauge = np.nonzero(is_passed)
        self._passes[slot, self._rows.zones.of_gauge[gauge]] += TRIES if at_once else 1

    def limits(self) -> tuple[LinearLimit, ...]:
        zones = self._rows.zones
        everywhere = ((self._passes > TRIES) | ((self._passes == TRIES) & ~zones.has_levers)).any(axis=1)
        is_frozen = ((self._passes >= TRIES) | everywhere[:, None])[:, zones.of_lever]
        kilowatts = zones.levers_of(self.kept) / 1000
        limits = []
        for lever in np.flatnonzero(is_frozen.any(axis=0) & (zones.direction == 1)).tolist():
            low = np.where(is_frozen[:, lever], kilowatts[:, lever], -np.inf)
            high = np.where(is_frozen[:, lever], kilowatts[:, lever], np.inf)
            per_watt = (np.arange(len(zones.of_lever)) == lever) / 1000
            limits.append(self._rows.limit("the network", per_watt, low, high))
        return tuple(limits)
