"""The rules that hold for a job of any shape: being served, its feeder, its window and its order."""

import numpy as np

from peakless.check.verdict import IllegalSchedule, forbid
from peakless.problem import NONE, Problem
from peakless.timetable import Timetable


def check_form(problem: Problem, timetable: Timetable) -> None:
    """What the other rules rely on. numpy would quietly broadcast a short column or wrap a negative index."""
    job, start, jobs = timetable.job, timetable.start, len(problem.jobs)
    columns = (job, start, timetable.end, timetable.power, timetable.station, timetable.setup)
    for size, group in ((job.size, columns), (jobs, (timetable.node, timetable.first_module))):
        for column in group:
            if column is not None and (column.shape != (size,) or column.dtype != np.int64):
                raise IllegalSchedule("A column of the timetable has the wrong length, or is not int64.")
    if not job.size:
        return
    if job[0] < 0 or job[-1] >= jobs:
        raise IllegalSchedule("A segment belongs to no job.")
    if np.count_nonzero(job[1:] <= job[:-1]):
        backward = (job[1:] < job[:-1]) | ((job[1:] == job[:-1]) & (start[1:] < start[:-1]))
        if np.count_nonzero(backward):
            raise IllegalSchedule("The segments are not sorted by job and start.")
    forbid(problem, timetable.end <= start, "has a segment of no length", job)


def check_served(problem: Problem, timetable: Timetable) -> None:
    jobs, node = problem.jobs, timetable.node
    left_out = node == NONE
    if np.count_nonzero(left_out):
        if problem.objective != "throughput" and not problem.skip_unschedulable:
            forbid(problem, left_out, "is left out")
        forbid(problem, left_out & jobs.required, "is required, yet left out")
        forbid(problem, left_out[timetable.job], "is left out, yet draws power", timetable.job)
    if len(jobs.nodes.items) == len(jobs):
        allowed = node == jobs.nodes.items
    else:
        matches = node[jobs.nodes.owners] == jobs.nodes.items
        allowed = np.logical_or.reduceat(matches, jobs.nodes.offsets[:-1])
    forbid(problem, ~(allowed | left_out), "is on a feeder that it may not use")


def check_windows(problem: Problem, timetable: Timetable) -> None:
    jobs, job = problem.jobs, timetable.job
    forbid(problem, timetable.start < jobs.window_start[job], "starts before its window", job)
    forbid(problem, timetable.end > jobs.window_end[job], "ends after its window", job)


def check_order(problem: Problem, timetable: Timetable) -> None:
    jobs = problem.jobs
    if not jobs.after.items.size:
        return
    # A pinned job with nothing inside the horizon starts and ends at its `window_start`.
    start, end = jobs.window_start.copy(), jobs.window_start.copy()
    start[timetable.job] = problem.slots
    np.minimum.at(start, timetable.job, timetable.start)
    np.maximum.at(end, timetable.job, timetable.end)

    later, earlier, served = jobs.after.owners, jobs.after.items, timetable.served
    forbid(problem, served[later] & ~served[earlier], "is served without a job that it comes after", later)
    too_soon = served[later] & (start[later] < end[earlier])
    forbid(problem, too_soon, "starts before a job that it comes after has ended", later)
