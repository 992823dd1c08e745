"""Targets for the cars whose drivers may leave early."""

from dataclasses import replace

import numpy as np

from peakless.forecast.drivers import early_share, likely_needs
from peakless.model.arrays import ENERGY
from peakless.model.jobs import Jobs
from peakless.model.lists import Lists
from peakless.model.past import PastJobs


def with_early_targets(jobs: Jobs, past: PastJobs) -> Jobs:
    """Each car gets its likely need by the time at which it may well leave, or else as soon as it can.

    A job with targets or optional energy says itself what it needs, and is left alone. Returns `jobs` itself
    if there is nothing to add.
    """
    early_slots = np.rint(early_share(past) * (jobs.window_end - jobs.window_start)).astype(np.int64)
    if not early_slots.any():
        return jobs
    stated = (past.deadline <= 0) & (past.stated_energy > 0)
    shares = past.energy[stated] / past.stated_energy[stated]
    energy = likely_needs(shares, jobs.energy.astype(np.float64), jobs.delivered.astype(np.float64))
    energy = energy.astype(np.int64)
    slots_needed = -(-energy // np.maximum(jobs.mode_power.first, 1))
    border = np.maximum(jobs.window_end - early_slots, jobs.window_start + slots_needed)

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
