"""Fills one slot after another as far as it goes, by Dinic's algorithm run backwards from the slot."""

from typing import Final

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.model.arrays import Ints
from peakless.solvers.flow.graph import UNREACHED, Graph
from peakless.solvers.flow.residual import Trail, degree, neighbour, spare

CUT_OFF: Final = -2  # a depth: no energy that is still unsent can reach the vertex, now or later


@lean_kernel
def fill_in_order(graph: Graph, pieces: Ints, trail: Trail, work: int) -> int:
    """A piece is a slot's vertex and the flow to raise it to. Returns how many were done within the work."""
    for done in range(len(pieces)):
        slot = pieces[done, 0]
        arc = graph.arcs[pieces[done, 0]]
        while graph.flow[arc] < pieces[done, 1] and trail.depth[slot] != CUT_OFF:
            if work < 0:
                return done
            wanted = pieces[done, 1] - graph.flow[arc]
            queued, found, looked_at = _measure(graph, slot, wanted, trail)
            work -= looked_at
            if found:
                graph.flow[arc] += _pull(graph, slot, wanted, trail)
            for vertex in trail.queue[:queued]:
                trail.depth[vertex] = UNREACHED if found else CUT_OFF
    return len(pieces)


@inner_kernel
def _measure(graph: Graph, slot: int, wanted: int, trail: Trail) -> tuple[int, int, int]:
    """Breadth first against the flow, until the jobs that it has reached could send twice what is wanted.

    Returns how many vertices it reached, what those jobs could send, and the arcs that it looked at.
    """
    depth = trail.depth
    queue = trail.queue
    unsent = graph.unsent
    depth[slot] = 0
    queue[0] = slot
    trail.position[slot] = 0
    queued = 1
    done = 0
    found = 0
    looked_at = 0
    last_depth = len(depth)
    while done < queued and found < 2 * wanted and depth[queue[done]] < last_depth:
        vertex = queue[done]
        done += 1
        looked_at += degree(graph, vertex)
        for position in range(degree(graph, vertex)):
            other, arc, owner = neighbour(graph, vertex, position)
            if depth[other] == UNREACHED and spare(graph, arc, owner, other) > 0:
                depth[other] = depth[vertex] + 1
                queue[queued] = other
                trail.position[other] = 0
                queued += 1
                if other < len(unsent) and unsent[other] > 0:
                    found += min(unsent[other], spare(graph, arc, owner, other))
                    last_depth = depth[other]
    return queued, found, looked_at


@inner_kernel
def _pull(graph: Graph, slot: int, wanted: int, trail: Trail) -> int:
    """Depth first along the measured depths. Returns how much has come to the slot."""
    depth = trail.depth
    path = trail.path
    positions = trail.position
    unsent = graph.unsent
    path[0] = slot
    length = 0
    pulled = 0
    while length >= 0 and pulled < wanted:
        vertex = path[length]
        if vertex < len(unsent) and unsent[vertex] > 0:
            pulled += _send(graph, trail, length, wanted - pulled)
            length = 0
            continue
        position = positions[vertex]
        count = degree(graph, vertex)
        while position < count:
            other, arc, owner = neighbour(graph, vertex, position)
            if depth[other] == length + 1 and spare(graph, arc, owner, other) > 0:
                path[length + 1] = other
                break
            position += 1
        positions[vertex] = position
        if position == count:
            depth[vertex] = UNREACHED
        length += 1 if position < count else -1
    return pulled


@inner_kernel
def _send(graph: Graph, trail: Trail, length: int, amount: int) -> int:
    """From the job at the path's end to its beginning, as much of the amount as can go."""
    path = trail.path
    amount = min(amount, graph.unsent[path[length]])
    for vertex in path[:length]:
        other, arc, owner = neighbour(graph, vertex, trail.position[vertex])
        amount = min(amount, spare(graph, arc, owner, other))
    for vertex in path[:length]:
        other, arc, owner = neighbour(graph, vertex, trail.position[vertex])
        graph.flow[arc] += amount if other == owner else -amount
    graph.unsent[path[length]] -= amount
    return amount
