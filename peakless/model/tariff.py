"""A bill's parts beside the price of energy: charges on peaks, and schedules that were bought or sold."""

from dataclasses import dataclass, field
from typing import Final

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints

STEP_TOLERANCE: Final = 1e-6  # watts by which a mean may pass its step, for floating point


@dataclass(frozen=True)
class Steps:
    """What a period costs by its billed peak: the first step that holds it."""

    up_to: Floats  # watts, rising; the last is inf
    price: Floats  # money, not falling

    def holding(self, billed: float) -> int:
        return int(self.up_to.searchsorted(billed - STEP_TOLERANCE))


@dataclass(frozen=True)
class DemandCharge:
    """A charge on the rise of the billed peak, which is the mean of the `top_days` highest daily peaks.

    A day's peak is its highest mean load over a metered interval, and at least 0.
    """

    rate: float  # money a watt; 0 with `steps`, and else above 0
    interval: Ints  # a slot: the metered interval that holds it, counted from 0 in order of time; or NONE
    interval_slots: int  # an interval's whole length, of which some may lie outside the horizon
    before: Floats  # an interval: the watts that energy from before the horizon adds to its mean
    day: Ints  # an interval: its day, where 0 is that of the horizon's start
    billed_peak: float  # of day 0
    top_days: int = 1
    past_peaks: Floats = field(default_factory=lambda: np.zeros(0))  # of the period's earlier days
    meter: int = 0  # its row in `Meters`
    steps: Steps | None = None

    @staticmethod
    def plain(rate: float, billed_peak: float, slots: int, meter: int = 0) -> "DemandCharge":
        """On the highest slot."""
        one_day = np.zeros(slots, np.int64)
        return DemandCharge(rate, np.arange(slots), 1, np.zeros(slots), one_day, billed_peak, meter=meter)

    @property
    def is_plain(self) -> bool:
        every_slot = self.interval_slots == 1 and len(self.day) == len(self.interval)
        return every_slot and self.top_days == 1 and self.steps is None and self.already_billed % 1 == 0

    @property
    def already_billed(self) -> float:
        """The billed peak before the horizon's load counts."""
        return self.billed(np.array([self.billed_peak]))

    def interval_means(self, load: Ints | Floats) -> Floats:
        metered = self.interval != NONE
        sums = np.bincount(self.interval[metered], load[metered], len(self.day))
        return self.before + sums / self.interval_slots

    def day_peaks(self, load: Ints | Floats) -> Floats:
        peaks = np.zeros(self.day.max(initial=0) + 1)
        peaks[0] = self.billed_peak
        np.maximum.at(peaks, self.day, self.interval_means(load))
        return peaks

    def billed(self, day_peaks: Floats) -> float:
        """The billed peak, if the horizon's days have these peaks."""
        highest = np.sort(np.concatenate((day_peaks, self.past_peaks)))[-self.top_days :]
        return float(highest.sum()) / self.top_days

    def rise(self, billed: float) -> float:
        """What the period costs more if this becomes its billed peak."""
        if self.steps is None:
            return self.rate * (billed - self.already_billed)
        steps = self.steps
        return float(steps.price[steps.holding(billed)] - steps.price[steps.holding(self.already_billed)])

    def cost(self, load: Ints | Floats) -> float:
        """`load` is its meter's."""
        return self.rise(self.billed(self.day_peaks(load)))


@dataclass(frozen=True)
class Commitment:
    """A load that was bought or sold, by slot. Where it does not last, both prices are 0."""

    meter: int
    watts: Floats
    over: Floats  # money for a watt-slot above it, not negative
    under: Floats

    def cost(self, load: Ints | Floats) -> float:
        """`load` is its meter's."""
        excess = load - self.watts
        return float(self.over @ excess.clip(0) - self.under @ excess.clip(max=0))


@dataclass(frozen=True)
class Tariff:
    """The site's meter, for the engines that take only prices and a charge on the highest slot."""

    import_price: Floats  # money a watt-slot
    export_price: Floats
    demand_charge: float  # money a watt, not negative
    billed_peak: int
