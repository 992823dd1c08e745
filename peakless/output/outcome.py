"""How a solve ended, before it is put into the words and units of the contract."""

from dataclasses import dataclass, field
from typing import Literal

from peakless.model.arrays import Ints
from peakless.model.doubt import Caution
from peakless.model.network import LinearLimit
from peakless.model.schedule import Schedule
from peakless.schema import Certificate, Diagnosis, PlanWarning, Summary
from peakless.schema.flexibility import Flexibility


@dataclass(frozen=True)
class Outcome:
    """A status, with the schedule or the diagnosis that goes with it."""

    status: Literal["succeeded", "infeasible", "unsolved", "cancelled"]
    diagnosis: Diagnosis | None = None
    # The rest is there on success. The schedule has its stations and has passed the checker.
    summary: Summary | None = None
    certificate: Certificate | None = None
    schedule: Schedule | None = None
    baseline: Ints | None = None  # the site's watts a slot, with no control
    rejections: dict[int, tuple[str, str]] | None = None  # job: code, message
    reserve: Ints | None = None  # watts a slot
    warnings: list[PlanWarning] = field(default_factory=list)  # on the schedule, beside those on the request
    caution: Caution | None = None
    network_rows: tuple[LinearLimit, ...] = ()  # for `Problem.linearised`; the schedule keeps them
    flexibility: Flexibility | None = None  # if the request asks for offers

    @property
    def checked_schedule(self) -> Schedule:
        if self.schedule is None:
            raise ValueError(f"An outcome that is {self.status} has no schedule.")
        return self.schedule
