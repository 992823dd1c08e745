"""Energy jobs: the power that each needs now so that it can still get the rest in time."""

import numpy as np

from peakless.model.arrays import Floats, Ints
from peakless.rule.claims import Claims

NO_HURRY = 1e9  # the slots to spare of a device that needs nothing


def later_pace(highest: Floats | Ints, tapered: Floats, taper_end: Ints) -> Floats:
    """The watts that a job can count on for the rest of its energy."""
    now = np.minimum(highest, tapered)
    return np.maximum(np.where(tapered < np.inf, (now + np.minimum(taper_end, now)) / 2, now), 1)


def owe_targets(owed: Floats, job: Ints, lack: Floats, later_slots: Ints, pace: Floats) -> None:
    """Raises `owed` for targets, each of a job that lacks so much and has so many slots after this one."""
    if job.size:
        is_open = (later_slots >= 0) & (lack > 0)
        np.maximum.at(owed, job, np.where(is_open, lack - pace[job] * later_slots, -np.inf))


def claim_energy(claims: Claims, owed: Floats, pace: Floats, share: Floats | float = 1.0) -> None:
    """Sets `need` and `spare` of jobs whose `most` is set, and whose need is 0 so far.

    `owed` is the watt-slots that later slots cannot give at that pace, and is negative while there is time
    to spare. `share` of this slot is left.
    """
    np.divide(owed, -pace, out=claims.spare)
    is_urgent = owed > 0
    if np.count_nonzero(is_urgent):
        np.minimum(claims.rounded_up(owed * is_urgent / share), claims.most, out=claims.need)
