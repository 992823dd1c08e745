"""Branch and bound for the peak of a few blocks, which ends before CP-SAT has loaded its model.

If the blocks fit under a peak at all, take the schedule with the least sum of starts. Read in the order
of their starts, each job stands at the earliest place that the ones before it leave, or it could move
there. So it is enough to try every order, and to drop one as soon as it is seen not to be that order.
"""

import math
from typing import Final

import numpy as np

from peakless.kernels.compiled import inline_kernel, lean_kernel
from peakless.model.arrays import NONE, SITE, Ints
from peakless.model.features import HARMLESS_WITH_ALL_SERVED, Feature
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run

TAKES = HARMLESS_WITH_ALL_SERVED | {
    Feature.WINDOWS,
    Feature.PINNED,
    Feature.BASE_LOAD,
    Feature.CAPACITY,
    Feature.STATIONS,
}
MOST_JOBS: Final = 20
WORK: Final = 10_000_000  # slots looked at, for one request: some ten milliseconds
SLOTS, POWER, WINDOW_START, WINDOW_END = range(4)  # the rows of `blocks`
NO_FIT, FITS, GAVE_UP = range(3)


def applies(problem: Problem) -> bool:
    """Whether the request is for the least peak of a few blocks that never lack a station."""
    few = len(problem.jobs) <= min(MOST_JOBS, problem.network.stations.item(SITE))
    return problem.objective == "peak" and few and problem.features <= TAKES


def solve(run: Run) -> None:
    """Lowers the run's best peak until that is proven impossible, or the work is used up."""
    problem = run.problem
    jobs = run.problem.jobs
    blocks = np.array([jobs.mode_slots.items, jobs.mode_power.items, jobs.window_start, jobs.window_end])
    heaviest = np.lexsort((-blocks[SLOTS], -blocks[POWER]))
    heaviest = heaviest[blocks[SLOTS, heaviest] > 0]
    base = problem.network.base[SITE]
    capacity = problem.network.capacity[SITE]
    work = np.array([WORK])
    while run.best is not None and not run.over():
        peak = math.floor(run.best.value)
        room = np.minimum(capacity, peak - 1) - base
        starts = jobs.window_start.copy()
        verdict = FITS if room.min() >= 0 else NO_FIT
        # A few heavy jobs are often enough for the proof, and each light one multiplies the orders.
        for count in (*range(2, len(heaviest), 2), len(heaviest)):
            if verdict == FITS:
                chosen = heaviest[:count][np.argsort(jobs.window_end[heaviest[:count]], kind="stable")]
                path = np.zeros((count + 1, count + 1), np.int64)
                placed = np.full(count, NONE)
                verdict = _fit(np.ascontiguousarray(blocks[:, chosen]), room.copy(), placed, path, work)
                starts[chosen] = placed
        if verdict == NO_FIT:
            run.add_bound("branch_and_bound", peak)
        if verdict != FITS:
            return
        run.offer(Schedule.of_blocks(problem, starts), "exact")


def warm_up() -> None:
    ones = np.ones((4, 1), np.int64)
    _fit(ones, np.ones(1, np.int64), np.full(1, NONE), np.zeros((2, 2), np.int64), np.array([WORK]))


@lean_kernel
def _fit(blocks: Ints, room: Ints, starts: Ints, path: Ints, work: Ints) -> int:
    """The blocks are sorted by window end. `path[depth]` has their earliest starts, then the one tried."""
    count = len(starts)
    depth = 0
    if count == 0:
        return FITS
    path[0, count] = NONE
    if not _is_open(blocks, room, starts, blocks[WINDOW_START], path[0], 0, work):
        return NO_FIT
    while depth >= 0:
        if work[0] <= 0:
            return GAVE_UP
        job = path[depth, count]
        if job != NONE:
            _occupy(blocks, room, job, starts[job], -1)
            starts[job] = NONE
        previous = path[depth - 1, count] if depth else NONE
        job = path[depth, count] = _next_job(blocks, starts, path[depth], job, previous)
        if job == NONE:
            depth -= 1
            continue
        starts[job] = path[depth, job]
        _occupy(blocks, room, job, starts[job], 1)
        if depth + 1 == count:
            return FITS
        if _is_open(blocks, room, starts, path[depth], path[depth + 1], starts[job], work):
            depth += 1
            path[depth, count] = NONE
    return NO_FIT


@inline_kernel
def _occupy(blocks: Ints, room: Ints, job: int, start: int, sign: int) -> None:
    for slot in range(start, start + blocks[SLOTS, job]):
        room[slot] -= sign * blocks[POWER, job]


@inline_kernel
def _next_job(blocks: Ints, starts: Ints, earliest: Ints, tried: int, previous: int) -> int:
    """The next one after `tried` that may start next. Jobs that start together go by their number."""
    now = 0 if previous == NONE else starts[previous]
    too_late = 1 << 60
    for job in range(len(starts)):
        if starts[job] == NONE:
            latest = blocks[WINDOW_END, job] - blocks[SLOTS, job]
            too_late = min(too_late, earliest[job] + blocks[SLOTS, job], latest + 1)
    for job in range(tried + 1, len(starts)):
        if starts[job] == NONE and now + (job < previous) <= earliest[job] < too_late:
            return job
    return NONE


@inline_kernel
def _is_open(
    blocks: Ints, room: Ints, starts: Ints, known: Ints, earliest: Ints, now: int, work: Ints
) -> bool:
    """Finds each waiting job's earliest start, and whether they may all still start at `now` or later."""
    spare = 0
    counted = now
    for job in range(len(starts)):
        if starts[job] != NONE:
            continue
        slots = blocks[SLOTS, job]
        power = blocks[POWER, job]
        end = blocks[WINDOW_END, job]
        start = slot = known[job]
        while slot < start + slots <= end:
            slot += 1
            if room[slot - 1] < power:
                start = slot
        work[0] -= slot - known[job] + max(end - counted, 0) + 10
        earliest[job] = start
        while counted < end:
            spare += room[counted]
            counted += 1
        spare -= slots * power
        if start + slots > end or start + slots <= now or spare < 0:
            return False
    return True
