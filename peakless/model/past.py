"""The jobs that arrived before the horizon. They are not planned, but tell what is still to come."""

from dataclasses import dataclass

from peakless.model.arrays import Flags, Floats

DAYS_REMEMBERED = 28  # before the day of the horizon's start; the reserve looks no further back


@dataclass(frozen=True)
class PastJobs:
    """A row each, in any order. Times are in slots from the horizon's start, with fractions."""

    arrival: Floats  # under 1, since a controller may have seen a part of the first slot
    deadline: Floats  # far in the future for a job that had none
    energy: Floats  # all that it needed, in watt-slots
    max_power: Floats
    stated_energy: Floats  # what its driver had said, or NaN, like the next
    stated_deadline: Floats

    def __len__(self) -> int:
        return len(self.arrival)

    def take(self, chosen: Flags | slice) -> "PastJobs":
        return PastJobs(*(column[chosen] for column in vars(self).values()))
