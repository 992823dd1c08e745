"""Holds to the site's limits what the plan does not count on: idle limits, and feeding that is not sent."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from peakless.app.api.exports.connectors import FOREVER, Connector, Times
from peakless.app.api.exports.profiles import ChargingProfile, Version
from peakless.app.api.exports.stored import StoredPlan
from peakless.diagnosis.wording import Words
from peakless.model.arrays import SITE, Flags, Floats, Ints
from peakless.model.gauges import TOLERATED, Gauges
from peakless.model.limits import FUSE, POWER
from peakless.model.phases import WIRINGS, wiring_of
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.schema import FieldError, InvalidRequest


class _Place(NamedTuple):
    """All the nodes and wirings that a charger may have, as far as the request tells."""

    nodes: Sequence[int]
    wirings: tuple[int, ...]

    def ports(self) -> Ints:
        return np.add.outer(np.array(self.nodes) * len(WIRINGS), self.wirings).ravel()


class _Effect(NamedTuple):
    """The most by which a watt at some place raises and lowers the sums of these rows."""

    rows: Ints
    up: Floats
    down: Floats


def without_room_for_idle(plan: StoredPlan, idling: list[Connector], phases: int) -> list[Times]:
    """For each connector, when its idle limit could pass a limit. The first in the list get the room first.

    Raises `InvalidRequest` if the idle limits pass a fuse or a capacity by themselves.
    """
    if not idling:
        return []
    nodes = {name: node for node, name in enumerate(plan.problem.network.ids)}
    places = [_place_of(connector, nodes, phases) for connector in idling]
    # A charger that may be on several feeders is sure to load only the site.
    sure_places = [place if len(place.nodes) == 1 else _Place((SITE,), place.wirings) for place in places]
    ports = np.concatenate([place.ports() for place in {*places, *sure_places}])
    rows = PowerRows.of(plan.problem, more_ports=ports)
    effect_at = cache(lambda place: _effect_at(rows, place))

    together = np.zeros(len(rows))
    for connector, place in zip(idling, sure_places, strict=True):
        effect = effect_at(place)
        together[effect.rows] += effect.up * connector.idle_watts
    _refuse_idle_over_limit(plan, rows, together)

    above, below = _room(plan, rows)
    withheld = []
    for connector, place in zip(idling, places, strict=True):
        effect = effect_at(place)
        up = effect.up[:, None] * connector.idle_watts
        down = effect.down[:, None] * connector.idle_watts
        fits = (up <= above[effect.rows] + TOLERANCE) & (down <= below[effect.rows] + TOLERANCE)
        idle = _idle_slots(plan, connector)
        # No load flow has seen a load that the plan does not know.
        granted = idle & fits.all(axis=0) & (plan.problem.network.grid is None)
        above[effect.rows] -= up * granted
        below[effect.rows] -= down * granted
        withheld.append(_times_of(plan, idle & ~granted))
    return withheld


def _place_of(connector: Connector, nodes: dict[str | None, int], phases: int) -> _Place:
    visitor = connector.visitor
    if visitor.phases:
        wirings = [wiring_of([int(phase) for phase in visitor.phases], bool(visitor.line_to_line))]
    else:
        wirings = [each for each, (own, between) in enumerate(WIRINGS) if len(own) == phases and not between]

    feeders = {feeder for device in connector.on_charger for feeder in device.feeders or [device.feeder]}
    if connector.charger.feeder is not None:
        feeders = {connector.charger.feeder}
    if not feeders:
        return _Place(range(len(nodes)), tuple(wirings))
    return _Place(tuple(sorted(nodes[feeder] for feeder in feeders)), tuple(wirings))


def _effect_at(rows: PowerRows, place: _Place) -> _Effect:
    up, down = np.zeros((2, len(rows)))
    for port in np.searchsorted(rows.ports, place.ports()).tolist():
        own = slice(*rows.rows.offsets[port : port + 2])
        counting = rows.rows.items[own]
        factors = np.where(rows.circle[counting], np.abs(rows.factors[own]), rows.factors[own].real)
        np.maximum.at(up, counting, factors)
        np.maximum.at(down, counting, -factors)
    moved = np.flatnonzero(up + down)
    return _Effect(moved, up[moved], down[moved])


def _room(plan: StoredPlan, rows: PowerRows) -> tuple[Floats, Floats]:
    """[row, slot]: how far each sum may rise, and how far it may fall.

    One more slot stands for all time after the horizon: its last limits, its worst base load, and no sun.
    """
    problem = plan.problem

    def sizes(schedule: Schedule) -> Floats:
        sums = rows.sums(problem, schedule)
        return np.where(rows.circle[:, None], np.abs(sums), sums.real)

    planned = sizes(plan.schedule)
    sun = problem.generators.power if len(problem.generators) else None
    dark = sizes(Schedule.idle(problem, curtailed=sun))
    above = np.column_stack((rows.high - planned, rows.high[:, -1] - dark.max(axis=1)))
    below = np.column_stack((planned - rows.low, dark.min(axis=1) - rows.low[:, -1]))
    return above.clip(0), below.clip(0)


def _idle_slots(plan: StoredPlan, connector: Connector) -> Flags:
    """The slots that the idle limit touches, and the one after the horizon."""
    idle = np.zeros(plan.horizon.slots + 1, bool)
    steps = connector.steps(plan)
    ends = [step.start for step in steps[1:]] + [FOREVER]
    for step, end in zip(steps, ends, strict=True):
        if step.device is None:
            idle[step.start // plan.slot_seconds : -(-end // plan.slot_seconds)] = True
    return idle


def _times_of(plan: StoredPlan, slots: Flags) -> Times:
    borders = np.flatnonzero(np.diff(slots, prepend=False, append=False)) * plan.slot_seconds
    borders[borders > plan.end] = FOREVER
    return [(start, end) for start, end in borders.reshape(-1, 2).tolist()]


def _refuse_idle_over_limit(plan: StoredPlan, rows: PowerRows, together: Floats) -> None:
    """Only standing limits count, so that a passing order of the grid operator stops no export."""
    network = plan.problem.network
    stated = {feeder.id: feeder for feeder in plan.site.feeders or ()} | {None: plan.site}
    for row in np.flatnonzero(together).tolist():
        node = stated[network.ids[rows.node[row]]]
        if rows.kind[row] == POWER and node.capacity_kw is not None:
            excess = together[row] - node.capacity_kw * 1000
        elif rows.kind[row] == FUSE and node.max_current_a is not None:
            excess = together[row] - node.max_current_a * network.voltage
        else:
            continue
        if excess > TOLERANCE:
            message = (
                f"Cars that draw the chargers' idle_kw could pass {rows.name(network, row)} by "
                f"{Words(plan.problem).excess(rows, row, excess)}. Lower it, or set it on fewer chargers."
            )
            raise InvalidRequest([FieldError(path="site.chargers", code="idle_over_limit", message=message)])


class UnsentFeed:
    """Gathers what cars are planned to feed back, and their profiles do not say."""

    def __init__(self, plan: StoredPlan, version: Version) -> None:
        self._plan = plan
        self._can_feed = version == "2.1"
        self._unsent: list[tuple[str, int, int, int]] = []  # a store's id, a start, an end and watts

    def add(self, profile: ChargingProfile) -> None:
        for each in profile.deliveries():
            planned = each.stretch.step.watts
            # What rounding to a tenth of an ampere takes is too little to refuse a plan for.
            watts = round(each.rounded - each.given) if self._can_feed else -planned
            if planned < 0 and watts:
                self._unsent.append((each.device_id, each.start, each.end, watts))

    def refuse_if_needed(self) -> None:
        """Raises `InvalidRequest` if, without it, a limit is passed by more than the plan says."""
        plan = self._plan
        if not self._unsent or plan.schedule.tank_power is None:
            return
        problem = plan.problem
        tanks = {name: tank for tank, name in enumerate(problem.tanks.ids)}
        power = plan.schedule.tank_power.copy()
        for name, start, end, watts in self._unsent:
            power[tanks[name], start // plan.slot_seconds : end // plan.slot_seconds] += watts

        passed = _newly_passed(problem, plan.schedule, replace(plan.schedule, tank_power=power))
        if passed is None:
            return
        slot, what = passed
        car = problem.tanks.ids[int((power - plan.schedule.tank_power)[:, slot].argmax())]
        words = Words(problem)
        if self._can_feed:
            cause = "Its profile has too few periods for that. Raise max_periods, use longer slots"
        else:
            cause = "Only OCPP 2.1 can say that. Use version=2.1, steer it by its setpoints"
        message = (
            f"The plan needs {car!r} to feed back at {words.time(slot)}, or {what}. "
            f"{cause}, or plan it without max_discharge_kw."
        )
        raise InvalidRequest(
            [FieldError(path="version", code="discharge_needed", message=message, job_id=car)]
        )


def _newly_passed(problem: Problem, planned: Schedule, real: Schedule) -> tuple[int, str] | None:
    """A slot in which `real` passes a limit by more than the plan does, and a clause on that."""
    rows = PowerRows.of(problem)
    excess = rows.excess(rows.sums(problem, real))
    worse = excess - rows.excess(rows.sums(problem, planned)).clip(0)
    if worse.max(initial=0) > TOLERANCE:
        row, slot = divmod(int(worse.argmax()), problem.slots)
        by = Words(problem).excess(rows, row, excess[row, slot])
        return slot, f"{rows.name(problem.network, row)} is passed by {by}"
    if problem.network.grid is None:
        return None
    gauges = Gauges(problem)
    worse = gauges.read_slots(real) - gauges.read_slots(planned).clip(0)
    slot, gauge = divmod(int(worse.argmax()), len(gauges))
    if worse[slot, gauge] <= TOLERATED:
        return None
    return slot, f"{gauges[gauge].limit} is passed at {gauges[gauge].place}"
