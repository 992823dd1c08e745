"""What a plan controls beside the jobs: stores, heaters and generation."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Tanks:
    """The stores and then the heaters, a row each. Both keep a level, in kWh or in degrees.

    With p watts in a slot, negative while a store feeds out, the level at the slot's end is

        keep * level + (gain if p > 0 else spend) * p + drift

    `gain`, `drift`, `low` and `high` vary by slot. Each names a row of `series`, which tanks may share.
    """

    ids: list[str]
    is_store: Flags
    node: Ints
    wiring: Ints  # a position in `phases.WIRINGS`
    min_power: Ints  # the least that it takes in while it takes any; at least 1
    max_power: Ints  # may be 0
    max_feed: Ints  # the most that it feeds out, not negative
    taper_top: Floats  # like the next two, as in `Tapered`
    taper_slope: Floats
    taper_end: Ints
    min_run: Ints  # like the next four, as in `RunRules`
    min_pause: Ints
    max_starts: Ints
    running: Flags
    must_run: Ints
    connected: Flags  # [tank, slot]: when it may have power
    initial: Floats
    keep: Floats  # from 0 to 1
    spend: Floats  # 0 for a heater
    series: Floats  # [row, slot]
    gain: Ints  # its values are negative for a heater that cools
    drift: Ints
    low: Ints  # binds at the slot's end, with targets and `final_kwh`; may be -inf
    high: Ints  # may be inf
    floor: Floats  # it never feeds out to below this, even under best effort; may be -inf
    ceiling: Floats  # it never charges to above this; may be inf
    gives_way: Flags  # a store's end level is only the default, or a heater starts short of its range
    kwh_per_unit: Floats  # of the level: 1 for a store
    priority: Floats  # what a kWh that it lacks counts under best effort
    wear: Floats  # money for a watt-slot fed out
    final_value: Floats  # money for each unit by which the level has risen at the end
    charge_from_grid: Flags  # if not, only while its meter's load is at most 0, or from clipped generation
    discharge_to_grid: Flags  # if not, it feeds only while its meter's load is at least 0

    def __len__(self) -> int:
        return len(self.ids)

    @staticmethod
    def none() -> "Tanks":
        dtypes: dict[Any, Any] = {Flags: bool, Floats: float, Ints: np.int64}
        columns: dict[str, Any] = {each.name: np.zeros(0, dtypes[each.type]) for each in fields(Tanks)[1:]}
        columns.update(connected=np.zeros((0, 0), bool), series=np.zeros((0, 0)))
        return Tanks([], **columns)

    def in_parts(self, cells: int = 200_000) -> Iterator[tuple[slice, "Tanks"]]:
        """A few tanks at a time, each part with its own `series`, so that tables by slot stay small."""
        size, named = max(cells // max(self.series.shape[1], 1), 1), ("gain", "drift", "low", "high")
        if len(self) <= size:
            yield slice(0, len(self)), self
            return
        for first in range(0, len(self), size):
            rows = slice(first, min(first + size, len(self)))
            columns = {each.name: getattr(self, each.name)[rows] for each in fields(self)}
            used, position = np.unique([columns[name] for name in named], return_inverse=True)
            columns.update(
                zip(named, position.reshape(len(named), -1), strict=True), series=self.series[used]
            )
            yield rows, Tanks(**columns)

    @property
    def tolerance(self) -> Floats:
        """By how much a level may miss its range: what 2 W change in one slot, and float noise."""
        return 2 * np.maximum(np.abs(self.series).max(axis=1, initial=0)[self.gain], self.spend) + 1e-12

    @property
    def cools(self) -> Flags:
        return self.series[self.gain, :1].ravel() < 0

    @property
    def drifts(self) -> Flags:
        """Whether a level changes while its tank rests."""
        return (self.keep < 1) | (np.count_nonzero(self.series, axis=1) > 0)[self.drift]

    def with_ranges(self, tank: Ints, low: Floats, high: Floats) -> "Tanks":
        """With other ranges for these tanks, each by position in `tank` and by slot."""
        series = [self.series]
        columns: dict[str, Any] = {"low": self.low.copy(), "high": self.high.copy()}
        for rows, table in zip(columns.values(), (low, high), strict=True):
            changed = np.flatnonzero((self.series[rows[tank]] != table).any(axis=1))
            rows[tank[changed]] = sum(map(len, series)) + np.arange(len(changed))
            series.append(table[changed])
        return replace(self, series=np.concatenate(series), **columns)

    @property
    def lack_weight(self) -> Floats:
        """The kWh of a job of priority 1 that weigh as much as a unit of level that is lacking."""
        return self.kwh_per_unit * self.priority

    def levels(self, power: Ints | Floats) -> Floats:
        """[tank, slot]: the level at each slot's end, under `power` of the same shape."""
        slots = power.shape[1]
        if len(self) >= slots or not len(self):
            return self._levels_slot_by_slot(power)
        # A few tanks over many slots: each pass doubles the stretch of slots that a level has summed up.
        gain, drift = self.series[self.gain, :slots], self.series[self.drift, :slots]
        levels = np.where(power > 0, gain, self.spend[:, None]) * power + drift
        levels[:, :1] += (self.keep * self.initial)[:, None]
        stretch, kept = 1, self.keep[:, None]
        while stretch < slots:
            levels[:, stretch:] += kept * levels[:, :-stretch]
            stretch *= 2
            kept = kept * kept
        return levels

    def _levels_slot_by_slot(self, power: Ints | Floats) -> Floats:
        levels, level = np.empty(power.shape[::-1]), self.initial
        for slot, (watts, series) in enumerate(zip(power.T, self.series.T, strict=False)):
            change = np.where(watts > 0, series[self.gain], self.spend) * watts
            level = levels[slot] = self.keep * level + change + series[self.drift]
        return levels.T

    def misses(self, levels: Floats) -> Floats:
        """[tank, slot]: how far each level is outside its range, or 0 if that is within the tolerance."""
        off = self.series[self.low] - levels
        np.maximum(off, levels - self.series[self.high], out=off)
        off[off <= self.tolerance[:, None]] = 0
        return off


@dataclass(frozen=True)
class Generators:
    """The nodes that have generation. `Network.base` counts all of it, and what is curtailed adds load."""

    node: Ints
    power: Ints  # [generator, slot], not negative

    def __len__(self) -> int:
        return len(self.node)

    @staticmethod
    def none() -> "Generators":
        return Generators(np.zeros(0, np.int64), np.zeros((0, 0), np.int64))
