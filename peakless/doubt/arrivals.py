"""What the past jobs say of the days to come. Working days and weekends are kept apart."""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import numpy as np

from peakless.doubt.demands import Demands
from peakless.model.arrays import SITE, Floats, Ints
from peakless.model.demand import least_energy, most_power
from peakless.model.doubt import SCENARIOS
from peakless.model.past import DAYS_REMEMBERED, PastJobs
from peakless.model.problem import Horizon, Problem

DAYS_AHEAD = 7
_TODAY = DAYS_REMEMBERED
_NOISE = 1e-6  # of a slot


class Arrivals:
    """The past jobs by the local calendar, with their stays cut at a day. Day 0 is the first remembered."""

    def __init__(self, past: PastJobs, horizon: Horizon) -> None:
        start, slot = horizon.start, timedelta(minutes=horizon.slot_minutes)
        origin = start.astimezone(UTC)
        dates = [start.date() + timedelta(day) for day in range(-DAYS_REMEMBERED, DAYS_AHEAD + 1)]
        self._midnights = np.array(
            [(datetime.combine(day, time(), start.tzinfo) - origin) / slot for day in dates]
        )
        self._weekend = np.array([day.weekday() >= 5 for day in dates])
        self._slots = horizon.slots
        self._slots_a_day = timedelta(days=1) / slot
        # Whoever was to come before the latest arrival is here already, and must not be expected as well.
        self._now = float(past.arrival.max(initial=0))
        day = self._day_of(past.arrival)
        self._first_day = max(int(day.min(initial=_TODAY)), 0)
        self._past, self._day = past.take(day >= 0), day[day >= 0]
        self._stay = np.minimum(self._past.deadline - self._past.arrival, self._slots_a_day)

    def _day_of(self, slot: Floats) -> Ints:
        return np.searchsorted(self._midnights, slot, "right") - 1

    def expected(self) -> Demands:
        """Each past job comes again at its time of day, on every day of its kind.

        Where n such days were seen, it comes with 1 / (n + 1) of its energy and power. The extra day keeps a
        short history from saying much.
        """
        midnights, weekend = self._midnights, self._weekend
        time_of_day, kind = self._past.arrival - midnights[self._day], weekend[self._day]
        seen = weekend[self._first_day : _TODAY]
        days_seen = np.where(kind, np.count_nonzero(seen), np.count_nonzero(~seen))
        days_seen += (kind == weekend[_TODAY]) & (time_of_day <= self._now + _NOISE - midnights[_TODAY])

        coming = _TODAY + np.flatnonzero(midnights[_TODAY:] < self._slots)
        arrival = midnights[coming, None] + time_of_day
        # In slot 0 no arrival can draw any more, since a window opens at the next slot border.
        is_ahead = (arrival > self._now + _NOISE) & (arrival <= self._slots - 1)
        comes = (weekend[coming, None] == kind) & is_ahead
        jobs = np.nonzero(comes)[1]
        return self._demands(jobs, arrival[comes], 1 / (days_seen[jobs] + 1))

    def surprises(self) -> Floats:
        """[scenario]: by what share the rest of one past day brought more energy than that of the mean day.

        Only the days count that are of the kind of the one on which most of the next 24 hours lie.
        """
        coming = self._day_of(np.array(self._slots_a_day / 2))
        days = np.arange(_TODAY - 1, self._first_day - 1, -1)
        days = days[self._weekend[days] == self._weekend[coming]]
        time_of_day = self._past.arrival - self._midnights[self._day]
        later = time_of_day > -self._midnights[coming]
        energy = np.bincount(self._day, self._past.energy * later, _TODAY + 1)[days]
        if not energy.any():
            return np.zeros(SCENARIOS)
        return np.resize(energy / energy.mean() - 1, SCENARIOS)

    @property
    def days(self) -> int:
        """How many whole days it reaches back."""
        return _TODAY - self._first_day

    def levelled_on(self, base: Floats, slots_a_cell: float) -> Floats:
        """The flattest load that the past jobs could have had on `base`, whose cells end with the past."""
        arrival = len(base) + self._past.arrival / slots_a_cell
        first = np.ceil(arrival - _NOISE).astype(np.int64)
        end = np.floor(arrival + self._stay / slots_a_cell + _NOISE).astype(np.int64)
        energy = self._past.energy / slots_a_cell * (first >= 0)
        demands = Demands.within(first, end, energy, self._past.max_power)
        return demands.sampled().levelled(base, 0)[0][: len(base)]

    def _demands(self, jobs: Ints, arrival: Floats, share: Floats | float) -> Demands:
        first, end = np.ceil(arrival - _NOISE), np.floor(arrival + self._stay[jobs] + _NOISE)
        energy, power = self._past.energy[jobs] * share, self._past.max_power[jobs] * share
        return Demands.within(first.astype(np.int64), end.astype(np.int64), energy, power)


def with_reserve(problem: Problem) -> Problem:
    """The problem with a `reserve` in place of its `past`: the load of the jobs that are expected.

    These are planned together with the real jobs, as flat as all can be, and their part of that plan is the
    reserve. So it lies where it is least in the way, and raises the peak only by what they need.
    """
    if problem.past is None:
        return problem
    jobs = problem.jobs
    expected = Arrivals(problem.past, problem.horizon).expected().sampled()
    real = Demands.within(jobs.window_start, jobs.window_end, least_energy(jobs), most_power(problem))
    _, load = expected.joined(real.sampled()).levelled(problem.network.base[SITE], len(expected))
    reserve = np.rint(load[: problem.slots]).astype(np.int64)
    return replace(problem, past=None, reserve=reserve if reserve.any() else None)
