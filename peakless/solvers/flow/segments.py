"""Turns pinned jobs and flows into schedules."""

import numpy as np

from peakless.kernels.compiled import kernel
from peakless.model.arrays import Ints
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.solvers.flow.graph import Graph


def schedule_of(problem: Problem, pinned: Schedule, chosen: Ints, graph: Graph) -> Schedule:
    """`chosen` are the graph's jobs."""
    count = _list_segments(graph.arcs, graph.flow, len(chosen), np.empty((4, 0), np.int64))
    segments = np.empty((4, count), np.int64)
    _list_segments(graph.arcs, graph.flow, len(chosen), segments)
    segments[0] = chosen[segments[0]]
    segments[1:3] += problem.jobs.window_start[segments[0]]
    if len(pinned.job):
        segments = np.hstack((segments, np.stack((pinned.job, pinned.start, pinned.end, pinned.power))))
        segments = segments.take(np.argsort(segments[0], kind="stable"), axis=1)
    return Schedule(pinned.node, *segments)


@kernel
def _list_segments(arcs: Ints, flow: Ints, jobs: int, segments: Ints) -> int:
    """Counts them, and if there is room, writes job, start and end within the window, and power."""
    count = 0
    for job in range(jobs):
        start = arcs[job]
        for end in range(arcs[job] + 1, arcs[job + 1] + 1):
            if end < arcs[job + 1] and flow[end] == flow[start]:
                continue
            if flow[start] > 0:
                if count < segments.shape[1]:
                    segments[0, count] = job
                    segments[3, count] = flow[start]
                    segments[1, count] = start - arcs[job]
                    segments[2, count] = end - arcs[job]
                count += 1
            start = end
    return count
