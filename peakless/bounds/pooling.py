"""Values under which a bound on the throughput need not know `after`.

A job is served only with those before it, so moving value to an earlier job lowers no schedule's sum.
Without such a move, a bound serves the valuable end of a chain and drops its beginning. The groups are those
of Horn, "Single-machine job sequencing with treelike precedence ordering and linear delay penalties".
"""

import heapq

import numpy as np

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.jobs import Jobs

ROUNDING = 1e-9  # far above the relative error of a group's sums


def pooled_values(jobs: Jobs, need: Ints, needed: Flags) -> Floats:
    """Every job gets its group's value for a unit of `need`. Of several earlier jobs, one is looked at."""
    order = jobs.order
    size = need.clip(1).astype(float)
    links = ~needed[order.earlier]  # what is served anyway holds nothing back
    earlier = np.full(len(jobs), NONE)
    earlier[order.later[links]] = order.earlier[links]
    group = _groups(earlier.tolist(), jobs.value.tolist(), size.tolist())
    return np.bincount(group, jobs.value)[group] / np.bincount(group, size)[group] * size * (1 + ROUNDING)


def _groups(earlier: list[int], value: list[float], size: list[float]) -> Ints:
    """The group that is worth most for its size joins the one before it, unless that has had its turn."""
    joined = list(range(len(earlier)))
    settled = [False] * len(earlier)

    def first_of(job: int) -> int:
        while joined[job] != job:
            joined[job] = joined[joined[job]]
            job = joined[job]
        return job

    queue = [(-value[job] / size[job], job, size[job]) for job in joined]
    heapq.heapify(queue)
    while queue:
        _, job, size_then = heapq.heappop(queue)
        if size_then != size[job]:
            continue
        if earlier[job] == NONE or settled[before := first_of(earlier[job])]:
            settled[job] = True
            continue
        joined[job] = before
        value[before] += value[job]
        size[before] += size[job]
        heapq.heappush(queue, (-value[before] / size[before], before, size[before]))
    return np.array([first_of(job) for job in range(len(earlier))], np.int64)
