"""The rules that hold for a job of any shape: being served, its feeder, its window and its order."""

import numpy as np

from peakless.check.verdict import IllegalSchedule, forbid
from peakless.model.arrays import ENERGY, NONE
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


def check_form(problem: Problem, schedule: Schedule) -> None:
    """What the other rules rely on. numpy would quietly broadcast a short column or wrap a negative index."""
    job, start, jobs = schedule.job, schedule.start, len(problem.jobs)
    columns = (job, start, schedule.end, schedule.power, schedule.station, schedule.setup)
    for size, group in ((job.size, columns), (jobs, (schedule.node, schedule.first_module))):
        for column in group:
            if column is not None and (column.shape != (size,) or column.dtype != np.int64):
                raise IllegalSchedule("A column of the schedule has the wrong length, or is not int64.")
    if not job.size:
        return
    if job[0] < 0 or job[-1] >= jobs:
        raise IllegalSchedule("A segment belongs to no job.")
    if np.count_nonzero(job[1:] <= job[:-1]):
        backward = (job[1:] < job[:-1]) | ((job[1:] == job[:-1]) & (start[1:] < start[:-1]))
        if np.count_nonzero(backward):
            raise IllegalSchedule("The segments are not sorted by job and start.")
    forbid(problem, schedule.end <= start, "has a segment of no length", job)


def check_served(problem: Problem, schedule: Schedule) -> None:
    jobs, node = problem.jobs, schedule.node
    left_out = node == NONE
    if np.count_nonzero(left_out):
        if not problem.may_leave_out:
            forbid(problem, left_out, "is left out")
        forbid(problem, left_out & jobs.required, "is required, yet left out")
        if problem.best_effort:
            forbid(problem, left_out & jobs.pinned, "is pinned, yet left out")
            held = (jobs.must_run > 0) & (jobs.shape == ENERGY)
            forbid(problem, left_out & held, "must go on running, yet is left out")
        forbid(problem, left_out[schedule.job], "is left out, yet draws power", schedule.job)
    if len(jobs.nodes.items) == len(jobs):
        allowed = node == jobs.nodes.items
    else:
        matches = node[jobs.nodes.owners] == jobs.nodes.items
        allowed = np.logical_or.reduceat(matches, jobs.nodes.offsets[:-1])
    forbid(problem, ~(allowed | left_out), "is on a feeder that it may not use")


def check_windows(problem: Problem, schedule: Schedule) -> None:
    jobs, job = problem.jobs, schedule.job
    forbid(problem, schedule.start < jobs.window_start[job], "starts before its window", job)
    forbid(problem, schedule.end > jobs.window_end[job], "ends after its window", job)


def check_order(problem: Problem, schedule: Schedule) -> None:
    jobs = problem.jobs
    if not jobs.after.items.size:
        return
    # A pinned job with nothing inside the horizon starts and ends at its `window_start`.
    start, end = jobs.window_start.copy(), jobs.window_start.copy()
    start[schedule.job] = start[jobs.only_wish] = problem.slots
    end[jobs.only_wish] = 0
    np.minimum.at(start, schedule.job, schedule.start)
    np.maximum.at(end, schedule.job, schedule.end)

    later, earlier, served = jobs.after.owners, jobs.after.items, schedule.served
    forbid(problem, served[later] & ~served[earlier], "is served without a job that it comes after", later)
    too_soon = served[later] & (start[later] < end[earlier])
    forbid(problem, too_soon, "starts before a job that it comes after has ended", later)
