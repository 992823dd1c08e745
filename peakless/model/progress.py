"""How far a schedule brings each energy job: towards its targets, and into its optional energy."""

from typing import Final

import numpy as np

from peakless.model.arrays import Ints
from peakless.model.features import Feature
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule

TARGET_TOLERANCE: Final = 2  # watt-slots by which a target may be missed, as a store's may


def drawn_by(problem: Problem, schedule: Schedule, job: Ints, border: Ints) -> Ints:
    """What each of these energy jobs has drawn before its slot border."""
    if not schedule.job.size:
        return np.zeros_like(job)
    width = problem.slots + 1
    before_segment = np.concatenate(([0], (schedule.power * (schedule.end - schedule.start)).cumsum()))
    first = schedule.job.searchsorted(job)
    begun = (schedule.job * width + schedule.start).searchsorted(job * width + border)
    last = np.maximum(begun - 1, 0)
    still_to_come = schedule.power[last] * np.maximum(schedule.end[last] - border, 0)
    return np.where(begun > first, before_segment[begun] - before_segment[first] - still_to_come, 0)


def missed_targets(problem: Problem, schedule: Schedule) -> Ints:
    """For each target of all the jobs, the watt-slots that are lacking then."""
    borders = problem.jobs.target_slot
    lack = problem.jobs.target_energy.items - drawn_by(problem, schedule, borders.owners, borders.items)
    return np.where(lack > TARGET_TOLERANCE, lack, 0)


def optional_given(problem: Problem, schedule: Schedule) -> Ints:
    """For each job, the watt-slots of its optional energy that it gets."""
    jobs = problem.jobs
    given = np.zeros(len(jobs), np.int64)
    wishing = np.flatnonzero(jobs.optional)
    drawn = drawn_by(problem, schedule, wishing, np.full(len(wishing), problem.slots))
    given[wishing] = np.clip(drawn - jobs.energy[wishing], 0, jobs.optional[wishing])
    return given


def optional_worth(problem: Problem, schedule: Schedule) -> float:
    """The money that `cost` takes off for the optional energy that is given."""
    if Feature.OPTIONAL_ENERGY not in problem.features:
        return 0.0
    return float(problem.jobs.optional_value @ optional_given(problem, schedule))
