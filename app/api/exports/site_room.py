"""The room that a plan leaves under the site's limits, and what a charger's watts take of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from peakless.app.api.exports.connectors import Connector
from peakless.app.api.exports.profiles import OcppQuery
from peakless.app.api.exports.stored import Device, StoredPlan
from peakless.model.arrays import NONE, SITE, Flags, Floats, Ints
from peakless.model.phases import WIRINGS, wiring_of
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.schedule import Schedule


class Place(NamedTuple):
    """All the nodes and wirings that a load may have, as far as the request tells."""

    nodes: Sequence[int]
    wirings: tuple[int, ...]

    def ports(self) -> Ints:
        return np.add.outer(np.array(self.nodes) * len(WIRINGS), self.wirings).ravel()

    def sure(self) -> "Place":
        """A charger that may be on several feeders is sure to load only the site."""
        return self if len(self.nodes) == 1 else Place((SITE,), self.wirings)


class Effect(NamedTuple):
    """The most by which a watt at some place moves these sides towards their limits."""

    sides: Ints
    factors: Floats


class SiteRoom:
    """A side is one end of a row's range: first come the high ends of all rows, and then the low ones.

    One more slot stands for all time after the horizon: its last limits, its worst base load, and no sun.
    """

    def __init__(self, plan: StoredPlan, connectors: list[Connector], query: OcppQuery) -> None:
        self._plan = plan
        self._phases = query.phases
        self._nodes = {name: node for node, name in enumerate(plan.problem.network.ids)}
        self._places = _places_of_devices(plan)
        visited = {self.place_of(connector, None) for connector in connectors if connector.idle_watts}
        ports = [place.ports() for each in visited for place in (each, each.sure())]
        self.rows = PowerRows.of(plan.problem, more_ports=np.concatenate(ports) if ports else None)
        self.effect_at = cache(self._effect_at)
        schedule = plan.schedule if query.can_feed else _without_feeding(plan, connectors)
        self.left = self._left_by(schedule)  # [side, slot], in the rows' watts

    @property
    def is_on_network(self) -> bool:
        """Then there is no room, since no load flow has seen a load that the plan does not have."""
        return self._plan.problem.network.grid is not None

    def place_of(self, connector: Connector, device: Device | None) -> Place:
        """`device` is None for any car that comes."""
        if device is not None:
            return self._places[device.id]
        visitor = connector.visitor
        if visitor.phases:
            wirings = [wiring_of([int(phase) for phase in visitor.phases], bool(visitor.line_to_line))]
        else:
            wirings = [
                each
                for each, (own, between) in enumerate(WIRINGS)
                if len(own) == self._phases and not between
            ]

        feeders = {feeder for each in connector.on_charger for feeder in each.feeders or (each.feeder,)}
        if connector.charger.feeder is not None:
            feeders = {connector.charger.feeder}
        if not feeders:
            return Place(range(len(self._nodes)), tuple(wirings))
        return Place(tuple(sorted(self._nodes[feeder] for feeder in feeders)), tuple(wirings))

    def grant(self, place: Place, watts: int, slots: Ints) -> Flags:
        """Takes the room for so many watts in those of the slots that have it, and says which they are."""
        effect = self.effect_at(place)
        cells = np.ix_(effect.sides, slots)
        needed = effect.factors[:, None] * watts
        granted = np.asarray((needed <= self.left[cells] + TOLERANCE).all(axis=0) & (not self.is_on_network))
        self.left[cells] -= needed * granted
        return granted

    def _effect_at(self, place: Place) -> Effect:
        rows = self.rows
        most = np.zeros(2 * len(rows))
        for port in np.searchsorted(rows.ports, place.ports()).tolist():
            own = slice(*rows.rows.offsets[port : port + 2])
            counting = rows.rows.items[own]
            factors = np.where(rows.circle[counting], np.abs(rows.factors[own]), rows.factors[own].real)
            np.maximum.at(most, counting, factors)
            np.maximum.at(most, counting + len(rows), -factors)
        moved = np.flatnonzero(most)
        return Effect(moved, most[moved])

    def _left_by(self, schedule: Schedule) -> Floats:
        problem = self._plan.problem
        rows = self.rows

        def sizes(schedule: Schedule) -> Floats:
            sums = rows.sums(problem, schedule)
            return np.where(rows.circle[:, None], np.abs(sums), sums.real)

        planned = sizes(schedule)
        sun = problem.generators.power if len(problem.generators) else None
        dark = sizes(Schedule.idle(problem, curtailed=sun))
        above = np.column_stack((rows.high - planned, rows.high[:, -1] - dark.max(axis=1)))
        below = np.column_stack((planned - rows.low, dark.min(axis=1) - rows.low[:, -1]))
        return np.concatenate((above, below)).clip(0)


def _places_of_devices(plan: StoredPlan) -> dict[str, Place]:
    """A job that was left out draws nothing, so any place will do for it."""
    jobs = plan.problem.jobs
    tanks = plan.problem.tanks
    nodes = np.where(plan.schedule.node == NONE, SITE, plan.schedule.node)
    place_at = cache(lambda node, wiring: Place((node,), (wiring,)))
    places = dict(zip(jobs.ids, map(place_at, nodes.tolist(), jobs.wiring.tolist()), strict=True))
    places.update(zip(tanks.ids, map(place_at, tanks.node.tolist(), tanks.wiring.tolist()), strict=True))
    return places


def _without_feeding(plan: StoredPlan, connectors: Iterable[Connector]) -> Schedule:
    """What is drawn where the profiles cannot tell a car to feed back."""
    power = plan.schedule.tank_power
    if power is None:
        return plan.schedule
    cars = {device.id for connector in connectors for device in connector.devices}
    is_car = np.array([name in cars for name in plan.problem.tanks.ids])
    return replace(plan.schedule, tank_power=np.where(is_car[:, None], power.clip(0), power))
