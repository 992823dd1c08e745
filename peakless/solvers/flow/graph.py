"""Energy jobs as a flow network: from each job into the slots of its window, and up the feeders in each slot.

The vertices are the jobs, then a slot of each row (the peak's first), then the sink. Every vertex sends
to a run of consecutive vertices, with one capacity for all those arcs, so no arc is stored but its flow.
"""

from typing import NamedTuple

import numpy as np

from peakless.bounds.rows import Rows
from peakless.kernels.compiled import inner_kernel, kernel
from peakless.model.arrays import NONE, Ints
from peakless.model.problem import Problem

UNREACHED = -1


class Graph(NamedTuple):
    arcs: Ints  # vertex v owns the arcs from `arcs[v]` to `arcs[v + 1]`
    first_head: Ints  # where its first arc leads
    capacity: Ints  # of each of its arcs
    flow: Ints  # an arc
    tail_offsets: Ints  # `tails[tail_offsets[v]:tail_offsets[v + 1]]` have an arc to v
    tails: Ints
    unsent: Ints  # a job: the energy that it still needs


def graph_of(problem: Problem, chosen: Ints, rows: Rows, room: Ints) -> Graph:
    """For these energy jobs, with nothing sent. `room` is [row, slot]."""
    jobs = problem.jobs
    slots = problem.slots
    count = len(chosen)
    first = jobs.window_start[chosen]
    above = rows.links["above"][:, None]
    sink = count + room.size
    job_heads = count + rows.lowest[jobs.nodes.first[chosen]] * slots + first
    slot_heads = np.where(above == NONE, sink, count + above * slots + np.arange(slots))
    first_head = np.concatenate((job_heads, slot_heads.ravel(), [sink]))
    sizes = np.concatenate(([0], jobs.window_end[chosen] - first, np.ones(room.size, np.int64), [0]))
    arcs = sizes.cumsum()
    capacity = np.concatenate((jobs.mode_power.first[chosen], room.ravel(), [0]))
    flow = np.zeros(arcs[-1], np.int64)
    tails = np.empty(arcs[-1], np.int32)
    offsets = _list_tails(arcs, first_head, tails)
    return Graph(arcs, first_head, capacity, flow, offsets, tails, jobs.energy[chosen])


@kernel
def _list_tails(arcs: Ints, first_head: Ints, tails: Ints) -> Ints:
    offsets = np.zeros(len(first_head) + 2, np.int64)
    for vertex in range(len(first_head)):
        for head in range(first_head[vertex], first_head[vertex] + arcs[vertex + 1] - arcs[vertex]):
            offsets[head + 2] += 1
    for vertex in range(len(first_head)):
        offsets[vertex + 2] += offsets[vertex + 1]
    for vertex in range(len(first_head)):
        for head in range(first_head[vertex], first_head[vertex] + arcs[vertex + 1] - arcs[vertex]):
            tails[offsets[head + 1]] = vertex
            offsets[head + 1] += 1
    return offsets


@kernel
def augment(graph: Graph, distance: Ints) -> bool:
    """One phase of Dinic's algorithm: sends all that can go along the shortest paths.

    If there is no path, it returns False, and the vertices with a `distance` are a minimum cut's near side.
    """
    if not _measure(graph, distance):
        return False
    arcs, first_head, capacity, flow, tail_offsets, tails, unsent = graph
    sink = len(distance) - 1
    tried = np.zeros(len(distance), np.int64)  # how many of its arcs, up first and then back, lead nowhere
    path = np.empty(distance[sink] + 1, np.int64)
    path_arcs = np.empty(distance[sink] + 1, np.int64)
    for job in range(len(unsent)):
        depth = 0
        path[0] = job
        while unsent[job] > 0 and depth >= 0:
            vertex = path[depth]
            if vertex == sink:
                depth = _send(capacity, flow, unsent, path, path_arcs, depth)
                continue
            ups = arcs[vertex + 1] - arcs[vertex]
            position = tried[vertex]
            onward = NONE
            while position < ups + tail_offsets[vertex + 1] - tail_offsets[vertex]:
                if position < ups:
                    other = first_head[vertex] + position
                    arc = arcs[vertex] + position
                    if distance[other] == depth + 1 and flow[arc] < capacity[vertex]:
                        onward = other
                        path_arcs[depth] = arc
                        break
                else:
                    other = tails[tail_offsets[vertex] + position - ups]
                    if distance[other] == depth + 1:
                        arc = arcs[other] + vertex - first_head[other]
                        if flow[arc] > 0:
                            onward = other
                            path_arcs[depth] = ~arc
                            break
                position += 1
            tried[vertex] = position
            if onward == NONE:
                distance[vertex] = UNREACHED
                depth -= 1
            else:
                depth += 1
                path[depth] = onward
    return True


@inner_kernel
def _send(capacity: Ints, flow: Ints, unsent: Ints, path: Ints, path_arcs: Ints, length: int) -> int:
    """Sends what the path allows, and returns the depth of its first full arc. `~arc` is backwards."""
    amount = unsent[path[0]]
    tightest = 0
    for depth in range(length):
        arc = path_arcs[depth]
        room = capacity[path[depth]] - flow[arc] if arc >= 0 else flow[~arc]
        if room < amount:
            amount = room
            tightest = depth
    unsent[path[0]] -= amount
    for depth in range(length):
        arc = path_arcs[depth]
        if arc >= 0:
            flow[arc] += amount
        else:
            flow[~arc] -= amount
    return tightest


@kernel
def _measure(graph: Graph, distance: Ints) -> bool:
    """Breadth first from the jobs that lack energy, until the sink is reached."""
    arcs, first_head, capacity, flow, tail_offsets, tails, unsent = graph
    queue = np.empty(len(distance), np.int64)
    queued = 0
    done = 0
    for vertex in range(len(distance)):
        distance[vertex] = UNREACHED
        if vertex < len(unsent) and unsent[vertex] > 0:
            distance[vertex] = 0
            queue[queued] = vertex
            queued += 1
    while done < queued and distance[-1] == UNREACHED:
        vertex = queue[done]
        done += 1
        for position in range(arcs[vertex + 1] - arcs[vertex]):
            other = first_head[vertex] + position
            if distance[other] == UNREACHED and flow[arcs[vertex] + position] < capacity[vertex]:
                distance[other] = distance[vertex] + 1
                queue[queued] = other
                queued += 1
        for position in range(tail_offsets[vertex], tail_offsets[vertex + 1]):
            other = tails[position]
            if distance[other] == UNREACHED and flow[arcs[other] + vertex - first_head[other]] > 0:
                distance[other] = distance[vertex] + 1
                queue[queued] = other
                queued += 1
    return distance[-1] != UNREACHED
