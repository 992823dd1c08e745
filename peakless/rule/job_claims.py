"""The jobs' claims at one moment. Each starts from its planned power, and may give way or catch up."""

from typing import NamedTuple

import numpy as np

from peakless.model.arrays import Flags
from peakless.model.tapers import tapered_power
from peakless.rule.claims import Claims
from peakless.rule.guide import FIXED, FREE, TARGET, YIELDING, Tapers
from peakless.rule.moment import Moment
from peakless.rule.needs import NO_HURRY, claim_energy, later_pace, owe_targets

PROBE_SHARE = 0.1  # of its highest power, by which a car is offered more than it takes
EMPTY_FIRST = 1e6  # slots, taken from the time to spare of a car that has had nothing


class Offer(NamedTuple):
    """For a car that takes less than it is offered. The watts that it takes are what counts."""

    row: int
    takes: float
    offered: float


class JobClaims:
    """How each job stands: as planned, or as the reading says. Energies are in watt-slots."""

    def __init__(self, moment: Moment, claims: Claims, has_use_for_room: Flags) -> None:
        jobs, segments, slot = moment.jobs, moment.segments, moment.slot
        self._moment = moment
        self._claims = claims
        self._planned = moment.planned[moment.of_jobs]
        slots_drawn = np.maximum(np.minimum(segments["end"], slot) - segments["start"], 0)
        self._drawn = np.bincount(segments["job"], segments["power"] * slots_drawn, len(jobs))
        self._left = jobs["energy"] - self._drawn
        self._later_slots = jobs["due"] - (slot + 1.0)
        self._share = np.ones(len(jobs))
        self._behind = np.zeros(len(jobs))  # what it has missed of its plan

        freedom, draws = jobs["freedom"], self._planned > 0
        self._is_fixed = freedom == FIXED
        present = (jobs["opens"] <= slot) & (self._later_slots >= 0)
        self._may_draw_more = present & ((freedom == FREE) | (draws > self._is_fixed))
        self._stays_on = draws & (freedom == YIELDING)
        self._is_eager = has_use_for_room
        self._is_leftover = np.zeros(len(jobs), bool)
        self.wants = present & (self._left > 0) & ~self._is_fixed
        self.offers: list[Offer] = []
        self.may_leave: list[int] = []  # the rows of the cars that take turns
        if moment.reading.jobs:
            self._take_reading()

        self._claim_needs()
        self._claim_wishes()
        self._take_turns()
        self._count_what_is_taken()
        if left := moment.reading.left:
            gone = [row for row, name in enumerate(moment.ids[moment.of_jobs]) if name in left]
            claims.ladder[:, gone] = claims.power[gone] = self.wants[gone] = 0

    def _take_reading(self) -> None:
        moment, guide, read = self._moment, self._moment.guide, self._moment.read
        watt_slots_a_kwh = 60_000 / guide.head.slot_minutes
        columns = [
            (
                job.energy_kwh * watt_slots_a_kwh,
                (guide.position(job.deadline) if job.deadline else guide.head.slots) - moment.slot - 1,
                not job.must_rest,
                job.must_run,
                job.spare_minutes is not None,
            )
            for job in moment.reading.jobs
        ]
        left, later_slots, may_draw, must_run, may_leave = np.array(columns).T
        self._behind[read] = left - (self._left - self._planned * (1 - moment.share))[read]
        self._left[read] = left
        self._later_slots[read] = later_slots
        self._share[read] = moment.share
        self._may_draw_more[read] = may_draw
        self._stays_on[read] = must_run
        self._is_fixed[read] = False
        self._is_leftover[read] = (left <= 0) | (later_slots + moment.share <= 0)
        self._is_eager = self._is_eager | self._is_leftover
        self._is_eager[read[may_leave > 0]] = True
        self._is_eager[moment.first_arrival :] = True
        self.wants[read] = left > 0

    def _claim_needs(self) -> None:
        """Sets `most`, `need` and `spare`, with no regard to the plan."""
        moment, claims, left = self._moment, self._claims, self._left
        devices = moment.devices[moment.of_jobs]
        most = pace = devices["highest"]
        if np.count_nonzero(devices["taper_slope"]):
            tapered = tapered_power(Tapers(devices), slice(None), self._drawn)
            claims.cap(most, tapered, devices["least"])
            pace = later_pace(most, tapered, devices["taper_end"])
            most = claims.most
        enough = claims.rounded_up(np.maximum(left + moment.jobs["optional"], 0) / self._share)
        enough[self._is_leftover] = np.inf
        claims.most[:] = np.minimum(claims.rounded_down(most), enough) * self._may_draw_more

        pace = np.maximum(pace, 1)
        owed = left - pace * np.where(
            (left > 0) > self._is_leftover, np.maximum(self._later_slots, 0), NO_HURRY
        )
        if moment.guide.head.targets:
            targets = np.frombuffer(moment.guide.head.targets, TARGET)
            lack = targets["energy"] - self._drawn[targets["job"]]
            owe_targets(owed, targets["job"], lack, targets["border"] - moment.slot - 1, pace)
        claim_energy(claims, owed, pace, self._share)

    def _claim_wishes(self) -> None:
        """A job needs no more than the plan gives it, which has weighed it against all the others."""
        moment, claims, read = self._moment, self._claims, self._moment.read
        power = self._planned.copy()
        if read.size:
            power[read] = np.minimum(claims.rounded_down(power), claims.most * ~self._is_leftover)[read]
            power[moment.first_arrival :] = claims.need[moment.first_arrival :]
        np.maximum(claims.most, power, out=claims.most)
        least = np.minimum(claims.least, claims.most) * self._stays_on
        np.maximum(power, least, out=claims.power)
        np.multiply(power, self._is_fixed, out=claims.floor)
        np.minimum(np.maximum(claims.need, np.maximum(least, claims.floor)), claims.power, out=claims.need)
        catching_up = claims.power
        if read.size:
            catching_up = claims.rounded_down(claims.power + np.maximum(self._behind, 0) / self._share)
        claims.wish[:] = np.where(self._is_eager, claims.most, np.minimum(catching_up, claims.most))

    def _take_turns(self) -> None:
        """The plan's order does not hold among cars that may leave, since it lets some wait for no gain.

        Those that have had nothing go first, so that none leaves empty. The others go by the least time to
        spare, which leaves the cars that stay longest to use the room that comes later.
        """
        moment, claims = self._moment, self._claims
        for row, job in zip(moment.read.tolist(), moment.reading.jobs, strict=True):
            if job.spare_minutes is not None and not self._is_leftover[row]:
                spare = job.spare_minutes / moment.guide.head.slot_minutes - 1
                claims.spare[row] = spare - EMPTY_FIRST * job.is_empty
                claims.power[row] = claims.need[row]
                self.may_leave.append(row)

    def _count_what_is_taken(self) -> None:
        claims = self._claims
        for row, job in zip(self._moment.read.tolist(), self._moment.reading.jobs, strict=True):
            if job.takes_kw is None:
                continue
            takes = max(round(job.takes_kw * 1000), 1)
            least, step, most = claims.least.item(row), claims.step.item(row), claims.most.item(row)
            if takes < most:
                probe = takes + max(step, PROBE_SHARE * most)
                self.offers.append(Offer(row, takes, min(least + max(probe - least, 0) // step * step, most)))
                claims.least[row] = min(least, takes)
                claims.power[row] = min(claims.power[row], takes)
                np.minimum(claims.ladder[:, row], takes, out=claims.ladder[:, row])
