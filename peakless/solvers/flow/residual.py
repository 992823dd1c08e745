"""The residual network: where flow could still be moved, from vertex to vertex, leaving the sink aside."""

from typing import NamedTuple

import numpy as np

from peakless.kernels.compiled import inline_kernel, lean_kernel
from peakless.model.arrays import Floats, Ints
from peakless.solvers.flow.graph import UNREACHED, Graph


class Trail(NamedTuple):
    """Scratch for one search, an entry a vertex."""

    depth: Ints  # UNREACHED between searches
    queue: Ints
    position: Ints  # among the vertex's neighbours
    path: Ints

    @staticmethod
    def of(graph: Graph) -> "Trail":
        return Trail(*np.full((4, len(graph.first_head)), UNREACHED))


@inline_kernel
def degree(graph: Graph, vertex: int) -> int:
    return int(_heads(graph, vertex) + graph.tail_offsets[vertex + 1] - graph.tail_offsets[vertex])


@inline_kernel
def _heads(graph: Graph, vertex: int) -> int:
    to_sink = graph.first_head[vertex] == len(graph.first_head) - 1
    return 0 if to_sink else graph.arcs[vertex + 1] - graph.arcs[vertex]


@inline_kernel
def neighbour(graph: Graph, vertex: int, position: int) -> tuple[int, int, int]:
    """One of the vertex's neighbours, the arc between the two, and the one of them that owns the arc."""
    heads = _heads(graph, vertex)
    if position < heads:
        return graph.first_head[vertex] + position, graph.arcs[vertex] + position, vertex
    other = np.int64(graph.tails[graph.tail_offsets[vertex] + position - heads])
    return other, graph.arcs[other] + vertex - graph.first_head[other], other  # type: ignore[return-value]


@inline_kernel
def spare(graph: Graph, arc: int, owner: int, sender: int) -> int:
    """How much more can go over the arc from `sender`, which is one of its ends."""
    return int(graph.capacity[owner] - graph.flow[arc] if sender == owner else graph.flow[arc])


@lean_kernel
def spread_savings(graph: Graph, sources: Ints, savings: Floats, saving: Floats, trail: Trail) -> None:
    """Gives each vertex the saving of the first of the sources from which flow could move to it."""
    queue = trail.queue
    for number, source in enumerate(sources):
        if saving[source] > -np.inf:
            continue
        saving[source] = savings[number]
        queue[0] = source
        queued = 1
        done = 0
        while done < queued:
            vertex = queue[done]
            done += 1
            for position in range(degree(graph, vertex)):
                other, arc, owner = neighbour(graph, vertex, position)
                if saving[other] == -np.inf and spare(graph, arc, owner, vertex) > 0:
                    saving[other] = savings[number]
                    queue[queued] = other
                    queued += 1
