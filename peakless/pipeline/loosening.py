"""Names a problem's limits, raises them, and measures by how much a schedule passes them.

Amounts are in the watts of `PowerRows`, or in stations. A node's capacity is two limits: the highest that it
has, which stands for `capacity_kw`, and those of the slots in which it has less. So are its export capacity
and its fuse.
"""

import math
from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from typing import Final, NamedTuple

import numpy as np

from peakless.diagnosis.wording import LIMIT_FIELDS
from peakless.model.arrays import UNLIMITED, Floats
from peakless.model.limits import EXPORT, FUSE, LINEAR, POWER, STATIONS, UNBALANCE
from peakless.model.loads import node_totals
from peakless.model.network import LinearLimit, Network
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.schema import Diagnosis, LimitChange

# Further kinds of limit: for each kind that may vary in time, its lower slots.
BY_TIME: Final = {POWER: 100, EXPORT: 101, FUSE: 102}
FIELDS = LIMIT_FIELDS | {
    BY_TIME[POWER]: "capacity_limits",
    BY_TIME[EXPORT]: "capacity_limits.export_kw",
    BY_TIME[FUSE]: "capacity_limits.max_current_a",
}
WHOLE_KINDS = (POWER, EXPORT, STATIONS, BY_TIME[POWER], BY_TIME[EXPORT])
IN_AMPERES = (FUSE, UNBALANCE, BY_TIME[FUSE])


class NamedLimit(NamedTuple):
    kind: int
    place: int  # a node, or a position in `network.linear_limits`


Raises = dict[NamedLimit, float]  # infinite to lift a limit


def named_in(problem: Problem, proof: Diagnosis) -> list[NamedLimit]:
    """The limits that a diagnosis may mean, the likeliest first."""
    network = problem.network
    kind = next((kind for kind, field in LIMIT_FIELDS.items() if field == proof.limit), None)
    if kind is None or (kind == STATIONS and problem.needs_layout):
        return []
    if kind == LINEAR:
        ids = [limit.id for limit in network.linear_limits]
        return [NamedLimit(kind, ids.index(proof.linear_limit or ""))]
    node = network.ids.index(proof.feeder)
    if kind not in BY_TIME:
        return [NamedLimit(kind, node)]
    most = _by_slot(network, kind).get(node)
    if most is None:
        return []
    lower = most < most.max()
    if proof.start is not None and proof.end is not None:
        lower = lower[_slot_at(problem, proof.start) : _slot_at(problem, proof.end)]
    mostly_lower = 2 * lower.sum() > len(lower)
    kinds = (BY_TIME[kind], kind) if mostly_lower else (kind, BY_TIME[kind])
    there = {kind: _is_standing(most), BY_TIME[kind]: lower.any() or most.max() < 0}
    return [NamedLimit(kind, node) for kind in kinds if there[kind]]


def _slot_at(problem: Problem, time: datetime) -> int:
    seconds = time.timestamp() - problem.horizon.start.timestamp()
    return round(seconds / 60 / problem.horizon.slot_minutes)


def all_limits(problem: Problem) -> list[NamedLimit]:
    """Stations are left out where it matters which one a job holds."""
    network = problem.network
    places = {
        STATIONS: [] if problem.needs_layout else np.flatnonzero(network.stations != UNLIMITED).tolist(),
        LINEAR: range(len(network.linear_limits)),
        UNBALANCE: network.unbalance,
    }
    for kind, by_time in BY_TIME.items():
        own = _by_slot(network, kind).items()
        places[kind] = [node for node, most in own if _is_standing(most)]
        places[by_time] = [node for node, most in own if most.min() < _standing(most)]
    return [NamedLimit(kind, place) for kind, own in places.items() for place in own]


def _by_slot(network: Network, kind: int) -> dict[int, Floats]:
    """For the nodes with a limit of a kind that may vary in time: its watts a slot, or inf."""
    if kind != POWER:
        return network.export_capacity if kind == EXPORT else network.fuse
    limited = np.flatnonzero(network.capacity.min(axis=1) != UNLIMITED).tolist()
    return {n: np.where(network.capacity[n] == UNLIMITED, np.inf, network.capacity[n]) for n in limited}


def _standing(most: Floats) -> float:
    """The limit that holds at all times, or inf. Only a limit by time can be negative."""
    return float(most.max()) if most.max() >= 0 else math.inf


def _is_standing(most: Floats) -> bool:
    return _standing(most) < math.inf


def loosened(problem: Problem, raises: Raises) -> Problem:
    network = problem.network

    def amount(kind: int, place: int) -> float:
        by = raises.get(NamedLimit(kind, place), 0)
        return float(np.ceil(by)) if kind in WHOLE_KINDS else by

    def raised(kind: int) -> dict[int, Floats]:
        moved = {}
        for node, most in _by_slot(network, kind).items():
            standing = _standing(most)
            by_time = np.where(most < standing, most + amount(BY_TIME[kind], node), np.inf)
            moved[node] = np.minimum(by_time, standing + amount(kind, node))
        return {node: most for node, most in moved.items() if most.min() < math.inf}

    def widened(place: int, limit: LinearLimit) -> LinearLimit:
        by = amount(LINEAR, place) * _largest_factor(limit) / 1000
        return replace(limit, low=limit.low - by, high=limit.high + by)

    capacity = np.full_like(network.capacity, UNLIMITED)
    for node, most in raised(POWER).items():
        capacity[node] = most.clip(max=UNLIMITED)
    more_stations = np.array([min(amount(STATIONS, node), UNLIMITED) for node in range(len(network))])
    unbalance = {node: most + amount(UNBALANCE, node) for node, most in network.unbalance.items()}
    network = replace(
        network,
        capacity=capacity,
        stations=(network.stations + more_stations.astype(np.int64)).clip(max=UNLIMITED),
        export_capacity=raised(EXPORT),
        fuse=raised(FUSE),
        unbalance={node: most for node, most in unbalance.items() if most < math.inf},
        linear_limits=tuple(widened(*each) for each in enumerate(network.linear_limits)),
    )
    return replace(problem, network=network)


def raises_for(problem: Problem, rows: PowerRows, schedule: Schedule) -> Raises:
    """The least raises under which the schedule keeps the problem's limits."""
    crowding = (node_totals(problem, schedule, 1) - problem.network.stations[:, None]).max(axis=1)
    raises: Raises = defaultdict(float)
    raises |= {NamedLimit(STATIONS, node): by for node, by in enumerate(crowding.tolist()) if by > 0}

    def note(kind: int, place: int, excess: Floats) -> None:
        if (most := float(excess.max(initial=0))) > TOLERANCE:
            raises[NamedLimit(kind, place)] = max(raises[NamedLimit(kind, place)], most)

    excess = rows.excess(rows.sums(problem, schedule))
    for row in np.flatnonzero(excess.max(axis=1) > TOLERANCE).tolist():
        kind = rows.kind.item(row)
        place = (rows.part if kind == LINEAR else rows.node).item(row)
        if kind not in BY_TIME:
            note(kind, place, excess[row])
            continue
        most = -rows.low[row] if kind == EXPORT else rows.high[row]
        standing = _standing(most)
        note(BY_TIME[kind], place, excess[row, most < standing])
        if standing < math.inf:
            note(kind, place, excess[row] + most - standing)
    return dict(raises)


def change_of(network: Network, limit: NamedLimit, amount: float) -> LimitChange:
    """A raise in the request's units, rounded up to three digits."""
    kind, place = limit
    if kind == LINEAR:
        linear = network.linear_limits[place]
        by = _rounded_up(amount * _largest_factor(linear) / 1000)
        return LimitChange(limit=FIELDS[kind], feeder=None, linear_limit=linear.id, raise_by=by, value=None)
    unit = network.voltage if kind in IN_AMPERES else 1 if kind == STATIONS else 1000
    by, value = _rounded_up(amount / unit), None
    if kind not in BY_TIME.values():
        value = math.ceil((_present(network, limit) / unit + by) * 1e6 - 1e-3) / 1e6
    return LimitChange(limit=FIELDS[kind], feeder=network.ids[place], raise_by=by, value=value)


def _present(network: Network, limit: NamedLimit) -> float:
    """A limit that holds at all times."""
    kind, node = limit
    if kind in BY_TIME:
        return _standing(_by_slot(network, kind)[node])
    return network.stations.item(node) if kind == STATIONS else network.unbalance[node]


def _largest_factor(limit: LinearLimit) -> float:
    return float(np.abs(limit.factors).max())


def _rounded_up(amount: float) -> float:
    digits = 2 - math.floor(math.log10(amount))
    return round(math.ceil(amount * 10.0**digits - 1e-9) / 10.0**digits, digits)
