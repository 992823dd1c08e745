"""The peak and the demand charges as ceilings on metered load, which the search tries to stay under."""

from itertools import pairwise

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.problem import Problem
from peakless.model.tariff import DemandCharge
from peakless.solvers.dispatch.state import METER, OPEN


class Meters:
    """The first meters are the slots, for the peak. Those of each demand charge follow."""

    def __init__(self, problem: Problem) -> None:
        self.charges = problem.meters.charges if problem.objective == "cost" else ()
        self.slots = problem.slots
        ends = np.cumsum([problem.slots, *(len(charge.day) for charge in self.charges)]).tolist()
        self.ranges = [slice(*pair) for pair in pairwise(ends)]
        columns = [np.arange(problem.slots)] + [
            np.where(charge.interval == NONE, NONE, charge.interval + own.start)
            for charge, own in zip(self.charges, self.ranges, strict=True)
        ]
        self.meter_of: Ints = np.ascontiguousarray(np.column_stack(columns))
        self.records = np.zeros(ends[-1], METER)

    def reset(self, load: Floats) -> None:
        """Sets the sums for this load, which includes the reserve, and lifts every ceiling."""
        metered = self.meter_of != NONE
        self.records["total"] = np.bincount(
            self.meter_of[metered], load.repeat(metered.sum(axis=1)), len(self.records)
        )
        self.records["ceiling"], self.records["rate"] = OPEN, 1
        for charge, own in zip(self.charges, self.ranges, strict=True):
            self.records["rate"][own] = charge.rate / charge.interval_slots / charge.top_days

    @property
    def load(self) -> Floats:
        """The site's, with the reserve."""
        return self.records["total"][: self.slots]

    def peak(self) -> float:
        return float(self.load.max())

    def limit_peak(self, watts: float) -> None:
        self.records["ceiling"][: self.slots] = watts

    def limit_charges(self, shifts: Floats | float = 0) -> None:
        """To the most that the present bill allows, and then moved by each charge's `shifts` watts."""
        load, shifts = self.load, np.broadcast_to(shifts, len(self.charges))
        for charge, own, shift in zip(self.charges, self.ranges, shifts, strict=True):
            peaks = np.maximum(
                _paid_peaks(charge, load) + shift, _paid_peaks(charge, np.full(self.slots, -OPEN))
            )
            self.records["ceiling"][own] = (peaks[charge.day] - charge.before) * charge.interval_slots


def _paid_peaks(charge: DemandCharge, load: Floats) -> Floats:
    """For each day, the peak up to which the bill does not rise: its own, or the lowest that is billed."""
    peaks = charge.day_peaks(load)
    ranked = np.sort(np.concatenate((peaks, charge.past_peaks, np.zeros(charge.top_days))))
    return np.maximum(peaks, ranked[-charge.top_days])
