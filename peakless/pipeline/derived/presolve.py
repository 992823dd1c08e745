"""Drops what cannot matter, so that the engines which a request gets depend on what binds in it."""

from dataclasses import replace

import numpy as np

from peakless import diagnosis
from peakless.model.arrays import UNLIMITED, Flags, Floats
from peakless.model.demand import most_power
from peakless.model.devices import Generators
from peakless.model.features import (
    BEHAVIOUR,
    GENERAL_ROWS,
    LAYOUT,
    LIVE_GOALS,
    PLAIN_LOADS,
    RUN_RULES,
    Feature,
)
from peakless.model.limits import EXPORT, FUSE, LINEAR, POWER, UNBALANCE
from peakless.model.network import Network
from peakless.model.phases import BALANCED, WIRINGS
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.runtime.loop import Solve
from peakless.runtime.run import JOBS_COLLIDE, Run
from peakless.runtime.subproblem import Subproblem

# With no other features than these, more load never helps but for its price.
_LESS_LOAD_IS_BETTER = (
    PLAIN_LOADS
    | LAYOUT
    | RUN_RULES
    | LIVE_GOALS
    | BEHAVIOUR
    | {Feature.STORAGE, Feature.HEATING, Feature.GENERATION}
    | {Feature.DEMAND_CHARGES, Feature.STEPPED_CHARGES, Feature.FEEDER_METERS}
)
FLOAT_NOISE = 1e-7  # watts


def took_over(run: Run, solve: Solve) -> bool:
    """Solves a simpler problem with the same schedules in place of the run's, if there is one."""
    problem = simpler = run.problem
    if not problem.features.isdisjoint(GENERAL_ROWS):
        simpler = _with_binding_limits(problem, run.rows)
    if _never_curtails(simpler):
        simpler = replace(simpler, generators=Generators.none())
    if simpler is problem:
        return False

    def lift(schedule: Schedule) -> Schedule:
        if schedule.curtailed is not None:
            return schedule
        return replace(schedule, curtailed=Schedule.idle(problem).curtailed)

    start = None
    if run.best is not None:
        start = run.best.schedule if len(simpler.generators) else replace(run.best.schedule, curtailed=None)
    own = Subproblem(simpler, lift).take_over(run, solve, start)
    if own.infeasible is not None and simpler.network.capacity is not problem.network.capacity:
        # Its proof may name a capacity where the request has a fuse.
        run.infeasible = diagnosis.explain(run) or JOBS_COLLIDE
    else:
        run.infeasible = own.infeasible
    return True


def _never_curtails(problem: Problem) -> bool:
    if not len(problem.generators) or not problem.features <= _LESS_LOAD_IS_BETTER:
        return False
    meters, sunny = problem.counted, problem.generators.power.any(axis=0)
    return bool((np.minimum(meters.import_price, meters.export_price)[:, sunny] >= 0).all())


def _with_binding_limits(problem: Problem, rows: PowerRows) -> Problem:
    """The problem itself if all of its limits may bind, and none is a fuse over balanced loads."""
    network = problem.network
    lowest, highest = _reach(problem, rows)
    may_fall_under = np.asarray((lowest < rows.low).any(axis=1))
    may_bind = may_fall_under | (highest > rows.high).any(axis=1)

    def binding(kind: int, places: np.ndarray) -> set[int]:
        return set(places[may_bind & (rows.kind == kind)].tolist())

    capacities = _fuses_as_capacities(problem, rows, may_bind, may_fall_under)
    fused = binding(FUSE, rows.node) - capacities.keys()
    simpler = replace(
        network,
        capacity=_lowered(network, capacities),
        export_capacity={node: network.export_capacity[node] for node in sorted(binding(EXPORT, rows.node))},
        fuse={node: network.fuse[node] for node in sorted(fused)},
        unbalance={node: network.unbalance[node] for node in sorted(binding(UNBALANCE, rows.node))},
        linear_limits=tuple(network.linear_limits[place] for place in sorted(binding(LINEAR, rows.part))),
    )
    return problem if _limit_count(simpler) == _limit_count(network) else replace(problem, network=simpler)


def _limit_count(network: Network) -> int:
    on_nodes = len(network.export_capacity) + len(network.fuse) + len(network.unbalance)
    return on_nodes + len(network.linear_limits)


def _reach(problem: Problem, rows: PowerRows) -> tuple[Floats, Floats]:
    """[row, slot], twice: no schedule takes a row's sum lower, or higher. For a circle, its magnitude."""
    jobs, tanks, generators = problem.jobs, problem.tanks, problem.generators
    drawn, fed = np.zeros((2, len(rows.ports)))
    of_jobs = rows.port_of(jobs.nodes.items, jobs.wiring.repeat(jobs.nodes.sizes))
    np.add.at(drawn, of_jobs, most_power(problem).repeat(jobs.nodes.sizes).astype(float))
    np.add.at(drawn, rows.port_of(tanks.node, tanks.wiring), tanks.max_power)
    np.add.at(fed, rows.port_of(tanks.node, tanks.wiring), tanks.max_feed)
    np.add.at(drawn, rows.port_of(generators.node, BALANCED), generators.power.max(axis=1, initial=0))

    row, port = rows.rows.items, rows.rows.owners
    ends = np.array([rows.factors.real * drawn[port], -rows.factors.real * fed[port]])
    lowest = rows.base + np.bincount(row, ends.min(axis=0), len(rows))[:, None]
    highest = rows.base + np.bincount(row, ends.max(axis=0), len(rows))[:, None]
    swing = np.bincount(row, np.abs(rows.factors) * np.maximum(drawn, fed)[port], len(rows))
    highest[rows.circle] = np.abs(rows.base[rows.circle]) + swing[rows.circle, None]
    return lowest, highest


def _fuses_as_capacities(
    problem: Problem, rows: PowerRows, may_bind: Flags, may_fall_under: Flags
) -> dict[int, Floats]:
    """By node. Balanced loads put a third of their power on each phase, so the fullest one sets the room."""
    network = problem.network
    node, wiring = np.divmod(rows.ports, len(WIRINGS))
    unbalanced = network.summed_upwards(np.bincount(node[wiring != BALANCED], minlength=len(network)))
    # Best effort counts an overload once for each limit, so one that the fixed load passes must stay apart.
    passed = set(rows.node[np.isin(rows.kind, (POWER, FUSE)) & rows.allowed.any(axis=1)].tolist())
    capacities = {}
    for first in np.flatnonzero((rows.kind == FUSE) & (rows.part == 1)).tolist():
        phases, fused = slice(first, first + 3), rows.node.item(first)
        only_limits_load = may_bind[phases].any() and not may_fall_under[phases].any()
        if only_limits_load and not unbalanced[fused] and fused not in passed:
            room = (rows.high[phases] - rows.base[phases]).min(axis=0)
            capacities[fused] = network.base[fused] + np.floor(3 * (room + TOLERANCE) - FLOAT_NOISE)
    return capacities


def _lowered(network: Network, capacities: dict[int, Floats]) -> np.ndarray:
    if not capacities:
        return network.capacity
    capacity = np.array(network.capacity)
    for node, watts in capacities.items():
        capacity[node] = np.minimum(capacity[node], watts.clip(max=UNLIMITED).astype(np.int64))
    return capacity
