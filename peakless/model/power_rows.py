"""Every limit on power as a row with factors, for the engines that take more than a tree of capacities.

A device draws at a port, which is a node and a wiring. In each slot a row's sum is its base plus each port's
watts times the row's factor for that port. Rows are scaled so that an excess is in the watts that count as
overload. Only a fuse over line-to-line loads has complex factors. It limits the sum's magnitude: a circle.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from peakless.model.arrays import NONE, SITE, UNLIMITED, Flags, Floats, Ints
from peakless.model.limits import EXPORT, FUSE, LINEAR, POWER, UNBALANCE, limits_of
from peakless.model.lists import Lists
from peakless.model.loads import pinned_schedule, sum_intervals
from peakless.model.meters import Meters
from peakless.model.network import Network
from peakless.model.phases import BALANCED, PHASORS, WIRINGS
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule

Phasors = NDArray[np.complex128]

TOLERANCE: Final = 1e-3  # watts by which a row may be passed, for the rounding of fractional factors
_WHOLE = np.ones(len(WIRINGS))


@dataclass(frozen=True)
class _Row:
    kind: int
    node: int
    part: int
    terms: list[tuple[int, NDArray[Any]]]  # a node, and for each wiring the factor on all under it
    base: Ints | Floats
    low: Floats | float
    high: Floats | float


@dataclass(frozen=True)
class PowerRows:
    """The rows of one problem, with the factors of the ports that its devices may use."""

    kind: Ints  # a row, like the next four
    node: Ints  # the site for a linear limit
    part: Ints  # a fuse's phase, an unbalance's first phase, or a position in `network.linear_limits`
    limit: Ints  # from 0 and rising. The three rows of an unbalance are one limit, passed by the worst.
    circle: Flags
    low: Floats  # [row, slot]; may be -inf; for a circle it is minus `high`
    high: Floats  # [row, slot]; may be inf
    base: Floats  # [row, slot], with all generation
    allowed: Floats  # [row, slot]: the excess that best effort accepts, on either side; else 0
    ports: Ints  # sorted; each is a node times len(WIRINGS), plus a wiring
    rows: Lists  # a port: the rows that count it
    factors: Phasors  # one for each of `rows.items`

    def __len__(self) -> int:
        return len(self.kind)

    @staticmethod
    def of(problem: Problem, more_ports: Ints | None = None) -> "PowerRows":
        """`more_ports` get factors too, though no device uses them."""
        network, found = problem.network, _rows_of(problem.network)
        ports = _ports_in_use(problem)
        if more_ports is not None:
            ports = np.union1d(ports, more_ports)
        rows, factors = _factors_by_port(network, found, ports)
        kind, node, part = (
            np.array([(row.kind, row.node, row.part) for row in found], np.int64).reshape(-1, 3).T
        )
        low, high, base = np.empty((3, len(found), problem.slots))
        for number, row in enumerate(found):
            low[number] = row.low
            high[number] = row.high
            base[number] = row.base
        limit = np.cumsum((kind != UNBALANCE) | (part == 1)) - 1
        circle = np.bincount(rows.items, factors.imag != 0, len(found)) > 0
        strict = PowerRows(
            kind, node, part, limit, circle, low, high, base, np.zeros(base.shape), ports, rows, factors
        )
        if not problem.best_effort:
            return strict
        forced = strict.overloads(strict.sums(problem, pinned_schedule(problem)))
        return replace(strict, allowed=forced[limit])

    @property
    def port_nodes(self) -> Ints:
        return self.ports // len(WIRINGS)

    def range_of(self, meters: Meters) -> tuple[Floats, Floats]:
        """[meter, slot]: the least and the most load that the limits of each meter's own node allow.

        They say nothing of a meter that has others under it.
        """
        low = np.full(meters.import_price.shape, -np.inf)
        high = np.full(meters.import_price.shape, np.inf)
        meter = meters.of_node[self.node]
        own = (meters.node[meter] == self.node) & ~np.isin(meter, meters.above)
        own &= (self.kind == POWER) | (self.kind == EXPORT)
        np.maximum.at(low, meter[own], self.low[own] - self.allowed[own])
        np.minimum.at(high, meter[own], self.high[own] + self.allowed[own])
        return low, high

    def by_node(self, kind: int, nodes: int) -> Ints:
        """For each of so many nodes: its row of a kind of which it has at most one, or NONE."""
        row = np.full(nodes, NONE)
        row[self.node[self.kind == kind]] = np.flatnonzero(self.kind == kind)
        return row

    def port_of(self, node: Ints, wiring: Ints | int) -> Ints:
        """Positions in `ports`."""
        return np.searchsorted(self.ports, node * len(WIRINGS) + wiring)

    def sums(self, problem: Problem, schedule: Schedule) -> Phasors | Floats:
        """[row, slot] under the schedule. Complex only if some row is a circle."""
        slots, tanks, generators = problem.slots, problem.tanks, problem.generators
        cell = self.port_of(schedule.node, problem.jobs.wiring)[schedule.job] * slots
        watts = sum_intervals(
            len(self.ports) * slots, cell + schedule.start, cell + schedule.end, schedule.power
        )
        watts = watts.reshape(-1, slots)
        if schedule.tank_power is not None:
            np.add.at(watts, self.port_of(tanks.node, tanks.wiring), schedule.tank_power)
        if schedule.curtailed is not None:
            watts[self.port_of(generators.node, BALANCED)] += schedule.curtailed
        factors = self.factors if self.circle.any() else self.factors.real
        sums: Any = self.base.astype(factors.dtype)
        for port in np.flatnonzero(watts.any(axis=1)).tolist():
            own = slice(*self.rows.offsets[port : port + 2])
            sums[self.rows.items[own]] += factors[own, None] * watts[port]
        return sums

    def excess(self, sums: Phasors | Floats) -> Floats:
        """[row, slot]: how far each sum is outside its range; negative inside."""
        size = np.where(self.circle[:, None], np.abs(sums), sums.real) if self.circle.any() else sums.real
        return np.maximum(size - self.high, self.low - size)

    def overloads(self, sums: Phasors | Floats) -> Floats:
        """[limit, slot]: the watts by which each limit is passed, or 0."""
        excess = self.excess(sums)
        excess[excess <= TOLERANCE] = 0
        return (
            np.maximum.reduceat(excess, np.flatnonzero(np.diff(self.limit, prepend=-1)))
            if len(self)
            else excess
        )

    def name(self, network: Network, row: int) -> str:
        """The row's limit, as a message calls it."""
        kind, node, part = self.kind.item(row), self.node.item(row), self.part.item(row)
        if kind == LINEAR:
            return f"the linear limit {network.linear_limits[part].id!r}"
        what = {
            POWER: "limit",
            EXPORT: "export limit",
            FUSE: f"fuse on phase {part}",
            UNBALANCE: "unbalance limit",
        }
        return f"the {what[kind]} of {network.name(node)}"


def _rows_of(network: Network) -> list[_Row]:
    rows = []
    for limit in limits_of(network, POWER):
        high = np.where(limit.high == UNLIMITED, np.inf, limit.high)
        rows.append(_Row(POWER, limit.node, 0, [(limit.node, _WHOLE)], limit.base, -np.inf, high))
    for node, most in network.export_capacity.items():
        rows.append(_Row(EXPORT, node, 0, [(node, _WHOLE)], network.base[node], -most, np.inf))
    for node, watts in network.fuse.items():
        for phase, base in enumerate(network.base_by_phase(node)):
            rows.append(_Row(FUSE, node, phase + 1, [(node, PHASORS[:, phase])], base, -watts, watts))
    for node, apart in network.unbalance.items():
        bases = network.base_by_phase(node)
        for one, other in (0, 1), (1, 2), (2, 0):
            terms = [(node, PHASORS[:, one] - PHASORS[:, other])]
            rows.append(_Row(UNBALANCE, node, one + 1, terms, bases[one] - bases[other], -apart, apart))
    base_by_phase = cache(network.base_by_phase)
    for number, linear in enumerate(network.linear_limits):
        largest = float(np.abs(linear.factors).max())
        shares, scale = linear.factors / largest, 1000 / largest
        if linear.by_phase is None:
            by_wiring = np.outer(shares, _WHOLE)
            base = shares @ network.base[linear.nodes]
        else:
            by_wiring = (linear.by_phase / largest @ PHASORS.T).real
            bases = np.array([base_by_phase(node) for node in linear.nodes.tolist()])
            base = np.tensordot(linear.by_phase.real / largest, bases)
        terms = list(zip(linear.nodes.tolist(), by_wiring, strict=True))
        rows.append(_Row(LINEAR, SITE, number, terms, base, linear.low * scale, linear.high * scale))
    return rows


def _ports_in_use(problem: Problem) -> Ints:
    jobs, tanks, size = problem.jobs, problem.tanks, len(WIRINGS)
    of_jobs = jobs.nodes.items * size + jobs.wiring.repeat(jobs.nodes.sizes)
    used = np.concatenate(
        (of_jobs, tanks.node * size + tanks.wiring, problem.generators.node * size + BALANCED)
    )
    return np.flatnonzero(np.bincount(used))


def _factors_by_port(network: Network, found: list[_Row], ports: Ints) -> tuple[Lists, Phasors]:
    on_node = defaultdict(list)
    for number, row in enumerate(found):
        for node, by_wiring in row.terms:
            on_node[node].append((number, by_wiring.tolist()))
    offsets, rows, factors = [0], [], []
    for port in ports.tolist():
        node, wiring = divmod(port, len(WIRINGS))
        summed: dict[int, complex] = defaultdict(complex)
        for above in network.path(node):
            for number, by_wiring in on_node[above]:
                summed[number] += by_wiring[wiring]
        counted = sorted(number for number, factor in summed.items() if factor)
        rows += counted
        factors += [summed[number] for number in counted]
        offsets.append(len(rows))
    return Lists(np.array(offsets), np.array(rows, np.int64)), np.array(factors, np.complex128)
