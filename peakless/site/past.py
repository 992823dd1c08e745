"""What a site's plan is told of the jobs that came before, and of those that are here by their example."""

import numpy as np

from peakless.forecast.drivers import likely_needs
from peakless.model.arrays import Floats
from peakless.schema import limits
from peakless.site.calendar import Calendar
from peakless.site.seeds import PAST_JOBS_REMEMBERED, Seeds
from peakless.site.state import DAY, Document, Entry, State, Stay, Visit
from peakless.site.stays import is_energy_job, visit_of


def fill_in_past(
    request: Document, state: State, seeds: Seeds, entries: list[Entry], slot: int, calendar: Calendar
) -> None:
    """The jobs that have left, with what was stated beside what happened, and those that are here."""
    oldest = state.slot_start - PAST_JOBS_REMEMBERED
    # Those of the first reading did not arrive then. If their arrival is known, it is from the seeds.
    since = max(oldest, state.first_at)
    gone = [
        each for each in entries if isinstance(each, Visit) and each.arrived > since and each.max_power_kw
    ]
    here = [
        stay
        for stay in state.stays.values()
        if stay.arrived > since and is_energy_job(stay.row) and not stay.fault
    ]
    # A later description may bring arrivals again that the site has seen itself.
    first_seen = min([*(visit.arrived for visit in gone), *(stay.arrived for stay in here)], default=np.inf)
    until = min(first_seen - slot, state.slot_start + slot - 1)
    seeded = [job for arrival, job in seeds.past_jobs() if oldest <= arrival <= until]

    _add_wishes(request["jobs"], _shares_taken(seeded, gone))
    wishes = {job["id"]: job.get("optional_kwh", 0) for job in request["jobs"]}
    expected = [_as_expected(stay, wishes.get(stay.row["id"])) for stay in here]
    if past_jobs := [*seeded, *(_past_job(visit, slot, calendar) for visit in (*gone, *expected))]:
        request["past_jobs"] = past_jobs


def _shares_taken(seeded: list[Document], visits: list[Visit]) -> Floats:
    """A car that left while it still drew counts with all that it asked for.

    Otherwise a site that gives too little would learn that its drivers need little.
    """
    shares = [
        job["energy_kwh"] / job["stated_energy_kwh"]
        for job in seeded
        if job.get("stated_energy_kwh") and "energy_kwh" in job
    ]
    shares += [
        visit.delivered_kwh / visit.first_asked_kwh if visit.was_full else 1
        for visit in visits
        if visit.first_asked_kwh
    ]
    return np.array(shares, np.float64)


def _add_wishes(jobs: list[Document], shares_taken: Floats) -> None:
    """What a car is unlikely to take becomes a wish, so that it buys no peak.

    The setpoints still give it, wherever the limits and the peak leave room.
    """
    cars = [job for job in jobs if job.get("energy_kwh") and not job.get("optional_kwh")]
    lacking = np.array([car["energy_kwh"] for car in cars], np.float64)
    delivered = np.array([car["delivered_kwh"] for car in cars], np.float64)
    unlikely = np.round(lacking - likely_needs(shares_taken, lacking, delivered), 3)
    for car, kwh in zip(cars, unlikely.tolist(), strict=True):
        if kwh:
            car["optional_kwh"] = min(kwh, car["energy_kwh"])


def _as_expected(stay: Stay, wish_kwh: float | None) -> Visit:
    """How a stay will likely end. `wish_kwh` is None for a job that is no longer planned."""
    visit = visit_of(stay, stay.deadline or stay.arrived + DAY)
    if wish_kwh is not None:
        visit.delivered_kwh = max(stay.row["asked_kwh"] - wish_kwh, 0)
    visit.first_asked_kwh = visit.first_deadline = None
    return visit


def _past_job(visit: Visit, slot: int, calendar: Calendar) -> Document:
    earliest_end = visit.arrived + slot
    job = {
        "id": visit.id,
        "earliest_start": calendar.text(visit.arrived // 1),
        "deadline": calendar.text(max(visit.time, earliest_end) // 1),
        "energy_kwh": min(visit.delivered_kwh, limits.MAX_KWH),
        "max_power_kw": max(visit.max_power_kw, 0.001),
    }
    if visit.first_asked_kwh is not None:
        job["stated_energy_kwh"] = visit.first_asked_kwh
    if visit.first_deadline is not None:
        job["stated_deadline"] = calendar.text(max(visit.first_deadline, earliest_end) // 1)
    return job
