"""Holds to the site's limits what the plan does not count on: idle limits, and feeding that is not sent."""

from dataclasses import replace

import numpy as np

from peakless.app.api.exports.connectors import FOREVER, Connector, Times
from peakless.app.api.exports.profiles import ChargingProfile, OcppQuery
from peakless.app.api.exports.site_room import SiteRoom
from peakless.app.api.exports.stored import StoredPlan
from peakless.diagnosis.wording import Words
from peakless.model.arrays import Flags
from peakless.model.gauges import TOLERATED, Gauges
from peakless.model.limits import FUSE, POWER
from peakless.model.loads import node_loads
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.output.amounts import in_its_unit
from peakless.schema import FieldError, InvalidRequest


def without_room_for_idle(plan: StoredPlan, room: SiteRoom, connector: Connector) -> Times:
    """When its idle limit could pass a limit. At all other times it takes its room."""
    if not connector.idle_watts:
        return []
    withheld = _idle_slots(plan, connector)
    idle = np.flatnonzero(withheld)
    withheld[idle] = ~room.grant(room.place_of(connector, None), connector.idle_watts, idle)
    return _times_of(plan, withheld)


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


def refuse_idle_over_limit(plan: StoredPlan, room: SiteRoom, connectors: list[Connector]) -> None:
    """Raises `InvalidRequest` if the idle limits pass a fuse or a capacity by themselves.

    Only standing limits count, so that a passing order of the grid operator stops no export.
    """
    rows = room.rows
    together = np.zeros(len(room.left))
    for connector in connectors:
        if connector.idle_watts:
            effect = room.effect_at(room.place_of(connector, None).sure())
            together[effect.sides] += effect.factors * connector.idle_watts
    network = plan.problem.network
    stated = {feeder.id: feeder for feeder in plan.site.feeders or ()} | {None: plan.site}
    for row in np.flatnonzero(together[: len(rows)]).tolist():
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
                f"{in_its_unit(network, rows, row, excess)}. Lower it, or set it on fewer chargers."
            )
            raise InvalidRequest([FieldError(path="site.chargers", code="idle_over_limit", message=message)])


class UnsentFeed:
    """Gathers what cars are planned to feed back, and their profiles do not say."""

    def __init__(self, plan: StoredPlan, query: OcppQuery) -> None:
        self._plan = plan
        self._can_feed = query.can_feed
        self._unsent: list[tuple[str, int, int, int]] = []  # a store's id, a start, an end and watts

    def add(self, profile: ChargingProfile) -> None:
        for each in profile.deliveries():
            planned = each.stretch.step.watts
            # What rounding to a tenth of an ampere takes is too little to refuse a plan for.
            watts = round(each.rounded - each.given) if self._can_feed else -planned
            if planned < 0 and watts:
                self._unsent.append((each.device_id, each.start, each.end, watts))

    def refuse_if_needed(self) -> None:
        """Raises `InvalidRequest` if, without it, a limit or a billed peak is passed by more than planned."""
        plan = self._plan
        if not self._unsent or plan.schedule.tank_power is None:
            return
        problem = plan.problem
        tanks = {name: tank for tank, name in enumerate(problem.tanks.ids)}
        power = plan.schedule.tank_power.copy()
        for name, start, end, watts in self._unsent:
            power[tanks[name], start // plan.slot_seconds : end // plan.slot_seconds] += watts

        real = replace(plan.schedule, tank_power=power)
        passed = _newly_passed(problem, plan.schedule, real)
        # Merged periods are late in the horizon, and a later plan replaces them.
        if passed is None and not self._can_feed:
            passed = _higher_peak(problem, plan.schedule, real)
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


def _higher_peak(problem: Problem, planned: Schedule, real: Schedule) -> tuple[int, str] | None:
    """A slot in which `real` raises a peak that the objective counts, and a clause on that."""
    meters = problem.counted
    planned_loads = meters.loads(node_loads(problem, planned))
    real_loads = meters.loads(node_loads(problem, real))
    for charge in meters.charges if problem.objective in ("peak", "cost") else ():
        before = planned_loads[charge.meter]
        after = real_loads[charge.meter]
        if charge.cost(after) > charge.cost(before):
            return int(np.where(after > before, after, -np.inf).argmax()), "the peak is higher than planned"
    return None


def _newly_passed(problem: Problem, planned: Schedule, real: Schedule) -> tuple[int, str] | None:
    """A slot in which `real` passes a limit by more than the plan does, and a clause on that."""
    rows = PowerRows.of(problem)
    excess = rows.excess(rows.sums(problem, real))
    worse = excess - rows.excess(rows.sums(problem, planned)).clip(0)
    if worse.max(initial=0) > TOLERANCE:
        row, slot = divmod(int(worse.argmax()), problem.slots)
        by = in_its_unit(problem.network, rows, row, excess[row, slot])
        return slot, f"{rows.name(problem.network, row)} is passed by {by}"
    if problem.network.grid is None:
        return None
    gauges = Gauges(problem)
    worse = gauges.read_slots(real) - gauges.read_slots(planned).clip(0)
    slot, gauge = divmod(int(worse.argmax()), len(gauges))
    if worse[slot, gauge] <= TOLERATED:
        return None
    return slot, f"{gauges[gauge].limit} is passed at {gauges[gauge].place}"
