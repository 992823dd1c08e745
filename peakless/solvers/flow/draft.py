"""The flow to start from: each job at full power without a break, in the valleys of the load.

Augmenting changes only what it must, so the answer keeps most of this flatness and these few segments.
"""

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel
from peakless.model.arrays import NONE, Ints
from peakless.solvers.flow.graph import Graph

OVERLOAD_PRICE = 1e6  # of a watt over a feeder's limit, against a watt of the site's load


@kernel
def smooth(graph: Graph, order: Ints, starts: Ints, load: Ints) -> None:
    """Lifts each job and puts it back where the load is lowest.

    `starts` count from the window's start, and are NONE at first. `load` is what the jobs put on each vertex.
    """
    arcs, first_head, capacity, _, _, _, energy = graph
    sink = len(first_head) - 1
    total = np.zeros(len(first_head) - len(energy) + 1)
    for job in order:
        power = capacity[job]
        head = first_head[job]
        window = arcs[job + 1] - arcs[job]
        length = -(-energy[job] // power)
        if starts[job] != NONE:
            _draw(first_head, load, head + starts[job], power, energy[job], -1)
        for slot in range(window):
            vertex = head + slot
            price = 0.0
            while first_head[vertex] != sink:
                price += OVERLOAD_PRICE * min(max(load[vertex] + power - capacity[vertex], 0), power)
                vertex = first_head[vertex]
            total[slot + 1] = total[slot] + price + load[vertex] - capacity[vertex]
        lowest = np.inf
        for start in range(window - length + 1):
            if total[start + length] - total[start] < lowest:
                lowest = total[start + length] - total[start]
                starts[job] = start
        _draw(first_head, load, head + starts[job], power, energy[job], 1)


@inner_kernel
def _draw(first_head: Ints, load: Ints, first: int, power: int, energy: int, sign: int) -> None:
    for slot in range(-(-energy // power)):
        vertex = first + slot
        while vertex != len(first_head) - 1:
            load[vertex] += sign * min(power, energy - slot * power)
            vertex = first_head[vertex]


@kernel
def send_what_fits(graph: Graph, order: Ints, starts: Ints) -> None:
    arcs, first_head, capacity, flow, _, _, unsent = graph
    sink = len(first_head) - 1
    for job in order:
        power = capacity[job]
        energy = unsent[job]
        for slot in range(-(-energy // power)):
            head = vertex = first_head[job] + starts[job] + slot
            watts = min(power, energy - slot * power)
            while vertex != sink:
                watts = min(watts, capacity[vertex] - flow[arcs[vertex]])
                vertex = first_head[vertex]
            while head != sink:
                flow[arcs[head]] += watts
                head = first_head[head]
            flow[arcs[job] + starts[job] + slot] = watts
            unsent[job] -= watts
