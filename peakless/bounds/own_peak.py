"""The peak that some job makes wherever it runs, on top of the load that no schedule can avoid."""

import numpy as np

from peakless.bounds.lone_job import add_unavoidable, highest_lone_peak
from peakless.model.arrays import SITE, Ints
from peakless.model.problem import Problem
from peakless.model.windows import Windows


def own_peak(problem: Problem, windows: Windows) -> tuple[int, Ints]:
    """That peak, and the unavoidable load."""
    jobs = problem.jobs
    load = problem.network.base[SITE].copy()
    columns = (
        jobs.shape,
        windows.first,
        windows.end,
        windows.length,
        jobs.mode_power.each(np.minimum),
        jobs.energy,
    )
    modes = jobs.mode_power.offsets, jobs.mode_power.items, jobs.mode_slots.items
    profiles = jobs.profile.offsets, jobs.profile.items
    add_unavoidable(columns, profiles, load)
    return highest_lone_peak(
        columns, modes, profiles, load, int(load.max()), int(modes[1].max(initial=0))
    ), load
