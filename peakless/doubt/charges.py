"""Demand charges as a plan under doubt sees them."""

from dataclasses import dataclass, replace

import numpy as np

from peakless.doubt.hold import highest_day_within
from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.tariff import DemandCharge

STEP_MARGIN = 0.005  # of a step's edge. A meter is never held to the watt, and one watt over costs the step.


@dataclass(frozen=True)
class Held:
    """A charge, and the daily peak in watts that is worth holding under it."""

    charge: DemandCharge
    peak: int
    likely_peak: float

    @property
    def raised(self) -> DemandCharge:
        """The charge as if that peak had been paid for."""
        charge = self.charge
        past_peaks = np.append(charge.past_peaks, np.full(charge.top_days - 1, self.peak))
        return replace(charge, billed_peak=max(charge.billed_peak, self.peak), past_peaks=past_peaks)

    def ceiling(self, planned: Ints | Floats | None = None) -> Floats:
        """[slot]: that peak, or a higher one that a `planned` load pays for; inf where none is metered."""
        charge, peak = self.charge, float(self.peak)
        if planned is not None:
            billed = self.raised.billed(self.raised.day_peaks(planned))
            if charge.steps is not None:
                billed = charge.steps.up_to[charge.steps.holding(billed)]
            peak = max(peak, highest_day_within(charge, billed))
        return np.where(charge.interval == NONE, np.inf, peak)


def with_step_margins(charge: DemandCharge) -> DemandCharge:
    """Peaks that have strayed into a margin count as on its border, so that they do not wear it away."""
    if charge.steps is None:
        return charge
    steps = replace(charge.steps, up_to=charge.steps.up_to * (1 - STEP_MARGIN))
    billed = charge.already_billed
    border = steps.up_to[charge.steps.holding(billed)]
    share = border / billed if billed > border else 1.0
    return replace(
        charge, steps=steps, billed_peak=share * charge.billed_peak, past_peaks=share * charge.past_peaks
    )


def by_period(charge: DemandCharge, billing_end: float) -> list[DemandCharge]:
    """A charge that spans the end of billing becomes two, of which the second starts from nothing."""
    metered = charge.interval != NONE
    count = int(charge.interval[: int(np.ceil(billing_end))].max(initial=NONE)) + 1
    if count in (0, len(charge.day)):
        return [charge]
    is_later = charge.interval >= count
    this = replace(
        charge,
        interval=np.where(metered & ~is_later, charge.interval, NONE),
        before=charge.before[:count],
        day=charge.day[:count],
    )
    following = replace(
        charge,
        interval=np.where(is_later, charge.interval - count, NONE),
        before=charge.before[count:],
        day=charge.day[count:],
        billed_peak=0.0,
        past_peaks=np.zeros(0),
    )
    return [this, following]
