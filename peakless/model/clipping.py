"""Generation that a feeder's export limit clips, which even a store that may not use the grid may take."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.loads import node_loads
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


def clipping_nodes(problem: Problem) -> Ints:
    """For each such store, the nearest node with an export limit between it and its meter. Else NONE."""
    network, tanks = problem.network, problem.tanks
    nodes = np.full(len(tanks), NONE)
    if not network.export_capacity:
        return nodes
    for node in np.unique(tanks.node[~tanks.charge_from_grid]).tolist():
        path = network.path(node)
        under_meter = path[: path.index(problem.meters.node[problem.meters.of_node[node]])]
        if limited := [above for above in under_meter if above in network.export_capacity]:
            nodes[(tanks.node == node) & ~tanks.charge_from_grid] = limited[0]
    return nodes


def clipped_power(problem: Problem, loads: Ints | Floats, nodes: Ints) -> Floats:
    """[position in `nodes`, slot]: by how much these loads, by node and slot, pass each export limit."""
    limits = np.array([problem.network.export_capacity[node] for node in nodes.tolist()])
    return -loads[nodes] - limits.reshape(len(nodes), problem.slots)


def most_clipped(problem: Problem, nodes: Ints) -> Floats:
    """The same under any schedule: with nothing drawing, and every store feeding out all that it can."""
    tanks, network = problem.tanks, problem.network
    fed = np.bincount(tanks.node, tanks.max_feed, len(network)).astype(np.int64)
    return clipped_power(problem, network.base - network.summed_upwards(fed)[:, None], nodes).clip(0)


def takes_clipped_power(problem: Problem, schedule: Schedule, nodes: Ints) -> Flags:
    """[position in `nodes`, slot]: where all that is drawn under a node would otherwise be curtailed."""
    uncurtailed = replace(schedule, curtailed=None)
    return clipped_power(problem, node_loads(problem, uncurtailed), nodes) >= 0
