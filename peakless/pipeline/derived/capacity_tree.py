"""The limits of a site, weakened to a tree of capacities, which is what a flow can keep."""

import numpy as np

from peakless.model.arrays import ENERGY, NONE, PROFILE, UNLIMITED, Flags, Floats, Ints
from peakless.model.jobs import Jobs
from peakless.model.limits import FUSE, POWER
from peakless.model.loads import node_loads, pinned_schedule
from peakless.model.network import Network
from peakless.model.phases import WIRINGS
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem

_PHASE_COUNT = np.array([len(phases) for phases, _ in WIRINGS])
_FIRST_PHASE = np.array([phases[0] - 1 for phases, _ in WIRINGS])


def fixed_jobs(jobs: Jobs) -> Flags:
    """The pinned jobs that have no choice of feeder."""
    return jobs.pinned & (jobs.nodes.sizes == 1)


def tree_of_capacities(problem: Problem, rows: PowerRows) -> tuple[Network, Ints]:
    """The network, with the fixed jobs as base load, and each job's node in it.

    A fuse limits the sum of its phases. Each phase is a further node under it, for the jobs on that phase
    alone that have no other limit in between.
    """
    network, jobs = problem.network, problem.jobs
    fixed = pinned_schedule(problem).of_jobs(fixed_jobs(jobs))
    free = (rows.high + rows.allowed - rows.sums(problem, fixed).real + 2 * TOLERANCE).clip(0)
    unit, room = _units(jobs), np.full(network.base.shape, np.inf)
    room[rows.node[rows.kind == POWER]] = free[rows.kind == POWER]
    # The real parts of a device's three phasors add up to 1, for a line-to-line load too.
    phase_room = _rounded_down(
        free[rows.kind == FUSE], np.gcd.reduce(6 * unit // _PHASE_COUNT[jobs.wiring]) / 6
    )
    fused = rows.node[rows.kind == FUSE]
    room[fused[::3]] = np.minimum(room[fused[::3]], phase_room.reshape(-1, 3, problem.slots).sum(axis=1))

    nodes = _common_nodes(problem)
    if len(jobs.nodes.items) > len(jobs):
        _limit_to_children(problem, room)
    if fused.size:
        first_phase = np.full(len(network), NONE)
        first_phase[fused[::3]] = len(network) + np.arange(0, len(fused), 3)
        unlimited = np.isinf(room).all(axis=1)
        for node in np.flatnonzero(unlimited[1:]).tolist():
            first_phase[node + 1] = first_phase[network.parent[node + 1]]
        moves = (first_phase[nodes] != NONE) & (_PHASE_COUNT[jobs.wiring] == 1)
        nodes = np.where(moves, first_phase[nodes] + _FIRST_PHASE[jobs.wiring], nodes)

    room = _rounded_down(np.concatenate((room, phase_room)), np.gcd.reduce(unit))
    base = np.concatenate((node_loads(problem, fixed), np.zeros(phase_room.shape, np.int64)))
    capacity = np.where(np.isinf(room), UNLIMITED, base + room.clip(max=UNLIMITED).astype(np.int64))
    ids, none = network.ids + [network.ids[node] for node in fused.tolist()], np.zeros(len(base), np.int64)
    return Network(
        ids, np.concatenate((network.parent, fused)), base, capacity, none + UNLIMITED, none, none
    ), nodes


def _limit_to_children(problem: Problem, room: Floats) -> None:
    """A node without jobs of its own has no more room than its feeders, among which jobs may choose."""
    parent, under = problem.network.parent, np.zeros_like(room)
    under[problem.jobs.nodes.items] = np.inf
    for node in range(len(room) - 1, NONE, -1):
        room[node] = np.minimum(room[node], under[node])
        if parent[node] != NONE:
            under[parent[node]] += room[node]


def _units(jobs: Jobs) -> Ints:
    """The watts of which all of a job's draws are multiples; 0 for a fixed job."""
    unit = np.where(
        jobs.shape == ENERGY, np.gcd(jobs.min_power, jobs.power_step), jobs.mode_power.each(np.gcd)
    )
    return np.where(jobs.shape == PROFILE, 1, unit) * ~fixed_jobs(jobs)


def _rounded_down(room: Floats, unit: float) -> Floats:
    """Room that no sum of multiples of `unit` can use is no room."""
    return np.floor((room + TOLERANCE) / unit) * unit if unit else room


def _common_nodes(problem: Problem) -> Ints:
    nodes, parent = problem.jobs.nodes, problem.network.parent
    common = nodes.items
    while len(common) > len(problem.jobs):
        lowest, highest = nodes.each(np.minimum, common), nodes.each(np.maximum, common)
        if (lowest == highest).all():
            return lowest
        # A parent has a lower number than its children.
        common = np.where(common > lowest.repeat(nodes.sizes), parent[common], common)
    return common
