"""How much of what a driver asks for is a need, by what the site's earlier drivers asked for and took.

Where drivers ask for twice what they take, a plan that owes them all of it buys a peak that no car uses. So
the part that a car is unlikely to take is planned as a wish. The setpoints still give it, wherever the limits
and the peak leave room.
"""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from peakless.model.problem import Problem
from peakless.site.state import Document, Visit

FEWEST_STAYS = 20  # that anything is learned from
GONE_SOONER = 0.02  # the share of the drivers who may leave while their car waits for a cheaper hour
COVERED = 0.5  # the share of like cars that take no more than is planned as the need


def shares_taken(seeded: Iterable[Document], visits: Iterable[Visit]) -> list[float]:
    """Rising. A car that left while it still drew counts with all that it asked for.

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
    return sorted(min(share, 1) for share in shares)


def with_wish(job: Document, shares: list[float]) -> Document:
    """A job of a request is judged among the cars that still drew after as large a share as it has."""
    if len(shares) < FEWEST_STAYS or not job.get("energy_kwh") or job.get("optional_kwh"):
        return job
    asked = job["energy_kwh"] + job["delivered_kwh"]
    full_by_now = bisect_right(shares, job["delivered_kwh"] / asked)
    if full_by_now == len(shares):
        return job
    likely = shares[full_by_now + int(COVERED * (len(shares) - full_by_now))]
    unlikely_kwh = min(round((1 - likely) * asked, 3), job["energy_kwh"])
    return job | {"optional_kwh": unlikely_kwh} if unlikely_kwh else job


def early_share(problem: Problem) -> float:
    """The share of its stated stay by which a car of this site may well leave early."""
    if (past := problem.past) is None:
        return 0
    known = (past.deadline <= 0) & (past.stated_deadline > past.arrival)
    if np.count_nonzero(known) < FEWEST_STAYS:
        return 0
    early = (past.stated_deadline - past.deadline)[known] / (past.stated_deadline - past.arrival)[known]
    return max(float(np.quantile(early, 1 - GONE_SOONER)), 0)
