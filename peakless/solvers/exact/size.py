"""Which of the two encodings a problem gets, and how large its model will be.

A job that runs without a pause is either an interval with a variable start, under cumulative
constraints, or one boolean for each start, under one linear row a slot. Booleans give the stronger
relaxation, and intervals the smaller model.
"""

import numpy as np

from peakless.model.demand import may_pause
from peakless.model.limits import limits_of
from peakless.model.problem import Problem

# What a variable or an interval costs to build and presolve, in terms of a linear row.
VARIABLE = 10
INTERVAL = 100
MOST_FOR_BOOLEANS = 300_000
FEW_JOBS = 50  # up to here, branching on intervals ends sooner than the LP pays off


def model_size(problem: Problem) -> int:
    """The model's size in terms of linear rows, or their equal in work. Nothing is built."""
    return size_of(problem, is_time_indexed(problem))


def is_time_indexed(problem: Problem) -> bool:
    jobs = problem.jobs
    if problem.objective == "cost" or np.count_nonzero(jobs.setup_slots):
        return True  # both are sums over slots
    unbroken = ~may_pause(jobs)
    if not np.count_nonzero(unbroken):
        return True
    if np.count_nonzero(problem.network.module_power):
        return False  # they are shared by starts, on which booleans propagate poorly
    booleans = size_of(problem, True)
    if np.count_nonzero(~unbroken) and booleans <= size_of(problem, False):
        return True
    if problem.objective == "makespan" or len(jobs) <= FEW_JOBS:
        return False
    # Where every job may start anywhere the LP spreads them evenly, and proves no more than their area.
    is_strip = problem.objective == "peak" and not (np.ptp(jobs.window_start) or np.ptp(jobs.window_end))
    return not is_strip and booleans <= MOST_FOR_BOOLEANS


def size_of(problem: Problem, time_indexed: bool) -> int:
    jobs = problem.jobs
    network = problem.network
    limits = np.bincount([limit.node for limit in limits_of(network)], minlength=len(network))
    limits[0] += problem.objective in ("peak", "cost")
    for node, parent in enumerate(network.parent.tolist()[1:], 1):
        limits[node] += limits[parent]

    def by_job(owners: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(owners, amounts, len(jobs))

    window = np.maximum(jobs.window_end - jobs.window_start, 0)
    owner = jobs.mode_slots.owners
    choices = jobs.nodes.sizes
    rows = by_job(jobs.nodes.owners, limits[jobs.nodes.items])
    rows += 2 * choices * bool(np.count_nonzero(jobs.setup_slots)) * (1 + jobs.setup_slots)
    steps = np.maximum(jobs.profile.sizes, 1)
    if time_indexed:
        starts = np.maximum(window[owner] - jobs.mode_slots.items + 1, 0)
        unbroken = VARIABLE * choices * steps * by_job(owner, starts)
        unbroken += rows * by_job(owner, starts * jobs.mode_slots.items)
    else:
        unbroken = INTERVAL * np.maximum(rows, choices) * steps * jobs.mode_slots.sizes
    pausing = window * (choices * (3 * VARIABLE + jobs.min_run) + rows * (1 if time_indexed else INTERVAL))
    pausing += VARIABLE * jobs.splittable * jobs.mode_slots.first  # each slot may be a part of its own
    size = np.where(~may_pause(jobs), unbroken, pausing).sum()
    return int(
        size + VARIABLE * (len(jobs) + len(jobs.after.items)) + problem.slots * np.count_nonzero(limits)
    )
