"""The compiled loops of list scheduling and of earliest fit."""

import heapq

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel, lean_kernel
from peakless.model.arrays import NONE, UNLIMITED, Ints
from peakless.solvers.published.minimum_tree import first_at_most, minimum_tree, set_value

TIME, LOAD, RUNNING, NEXT = range(4)  # a step of the load, in a linked list
STEPS_A_CALL = 5_000_000  # between looks at the clock


@kernel
def start_first_fitting(
    width: Ints, length: Ints, capacity: int, stations: int, feeders: int
) -> tuple[Ints, Ints]:
    count = len(width)
    start = np.empty(count, np.int64)
    feeder_of = np.empty(count, np.int64)
    load = np.zeros(feeders, np.int64)
    running = np.zeros(feeders, np.int64)
    waiting = minimum_tree(width)
    ends = [0]  # a heap of end * count + job
    ends.pop()
    freed = list(range(feeders))
    now = 0
    while True:
        while freed:
            feeder = freed.pop()
            while running[feeder] < stations:
                job = first_at_most(waiting, capacity - load[feeder])
                if job == NONE:
                    break
                set_value(waiting, job, UNLIMITED)
                start[job] = now
                feeder_of[job] = feeder
                load[feeder] += width[job]
                running[feeder] += 1
                heapq.heappush(ends, (now + length[job]) * count + job)
        if not ends:
            return start, feeder_of
        now = ends[0] // count
        while ends and ends[0] // count == now:
            job = heapq.heappop(ends) % count
            load[feeder_of[job]] -= width[job]
            running[feeder_of[job]] -= 1
            freed.append(feeder_of[job])


@lean_kernel
def fit_earliest(
    jobs: Ints,
    width: Ints,
    length: Ints,
    limits: tuple[int, int, int],
    steps: Ints,
    oldest: int,
    used: int,
    start: Ints,
) -> tuple[int, int, int]:
    """Returns how many jobs it placed, the oldest step still in reach, and the number of steps."""
    capacity, stations, reach = limits
    placed = work = 0
    while placed < len(jobs) and work < STEPS_A_CALL:
        job = jobs[placed]
        first = step = oldest
        seen = passed = 0
        while step != NONE and steps[step, TIME] < steps[first, TIME] + length[job]:
            seen += 1
            if steps[step, LOAD] + width[job] > capacity or steps[step, RUNNING] >= stations:
                first = steps[step, NEXT]
                passed = seen
            step = steps[step, NEXT]
        start[job] = steps[first, TIME]
        used = _occupy(steps, first, start[job] + length[job], width[job], used)
        for _ in range(passed - reach):
            oldest = steps[oldest, NEXT]
        placed += 1
        work += seen
    return placed, oldest, used


@inner_kernel
def _occupy(steps: Ints, step: int, end: int, width: int, used: int) -> int:
    while steps[step, TIME] < end:
        following = steps[step, NEXT]
        if following == NONE or steps[following, TIME] > end:
            steps[used, TIME] = end
            steps[used, NEXT] = following
            steps[used, LOAD], steps[used, RUNNING] = steps[step, LOAD], steps[step, RUNNING]
            steps[step, NEXT] = used
            used += 1
        steps[step, LOAD] += width
        steps[step, RUNNING] += 1
        step = steps[step, NEXT]
    return used
