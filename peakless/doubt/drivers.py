"""How far to trust what drivers state, by what earlier ones stated and did."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import ENERGY, Flags, Floats
from peakless.model.jobs import Jobs
from peakless.model.lists import Lists
from peakless.model.past import PastJobs

FEWEST_STATEMENTS = 10  # that anything is learned from
GONE_SOONER = 0.15  # the share of the drivers who leave even before the time that is planned for
NEEDED_MORE = 0.5  # the share who take more than what is planned for by then


def with_early_targets(jobs: Jobs, past: PastJobs) -> Jobs:
    """Each car gets a target: the energy that it will likely take, by the time at which it may well leave.

    Both are judged among the past drivers who were still there, and still charging, at the same point.
    A job with targets or optional energy says itself what it needs, and is left alone. Returns `jobs` itself
    if there is nothing to add.
    """
    has_left = past.deadline <= 0
    early = _known((past.stated_deadline - past.deadline)[has_left])
    if len(early) < FEWEST_STATEMENTS:
        return jobs
    still_there = early.searchsorted(jobs.window_end - jobs.window_start)
    lead = early[np.maximum(np.ceil((1 - GONE_SOONER) * still_there).astype(np.int64) - 1, 0)]
    border = np.maximum(np.floor(jobs.window_end - lead).astype(np.int64), jobs.window_start + 1)

    most = jobs.mode_power.first * (border - jobs.window_start)
    energy = np.minimum(_likely_needs(jobs, past, has_left), most).astype(np.int64)
    is_plain = (jobs.shape == ENERGY) & (jobs.target_slot.sizes == 0) & (jobs.optional == 0)
    added = is_plain & (border < jobs.window_end) & (energy > 0)
    if not added.any():
        return jobs
    offsets = jobs.target_slot.offsets + np.append(0, added.cumsum())
    places = jobs.target_slot.offsets[:-1][added]
    return replace(
        jobs,
        target_slot=Lists(offsets, np.insert(jobs.target_slot.items, places, border[added])),
        target_energy=Lists(offsets, np.insert(jobs.target_energy.items, places, energy[added])),
    )


def _likely_needs(jobs: Jobs, past: PastJobs, has_left: Flags) -> Floats:
    stated = has_left & (past.stated_energy > 0)
    shares = _known(past.energy[stated] / past.stated_energy[stated])
    if len(shares) < FEWEST_STATEMENTS:
        return jobs.energy.astype(np.float64)
    asked = jobs.energy + jobs.delivered
    full_already = shares.searchsorted(jobs.delivered / np.maximum(asked, 1), "right")
    rank = full_already + (1 - NEEDED_MORE) * (len(shares) - full_already)
    share = np.append(shares, 1)[rank.astype(np.int64)]
    return np.minimum(share * asked - jobs.delivered, jobs.energy)


def _known(values: Floats) -> Floats:
    return np.sort(values[~np.isnan(values)])
