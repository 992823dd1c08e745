"""Turns the decisions under doubt into a problem for the engines, and a record for the setpoints."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from peakless.doubt.charges import Held, by_period, with_step_margins
from peakless.doubt.course import course_of
from peakless.doubt.drivers import with_early_targets
from peakless.doubt.hold import Outlook
from peakless.doubt.outlooks import Outlooks
from peakless.doubt.stores import Stores
from peakless.model import meters
from peakless.model.arrays import SITE, UNLIMITED, Floats, Ints
from peakless.model.doubt import Caution
from peakless.model.loads import node_loads, pinned_schedule
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.tariff import DemandCharge

# A store keeps enough for errors so many times those of the scenarios, since a few weeks do not show the
# worst day. A home's spikes would pass its limit every evening if they were doubled.
LIMIT_SAFETY = 1.5
MARGIN_QUANTILE = 0.9  # of a node's errors
# The peak to hold is low, since the next plan can raise it. Where none has come for so long, the stores would
# run empty on a busy day, so the setpoints then hold the peak that the period is likely to end with.
RENEWED_MINUTES = 60


class Precautions:
    """For one problem, given a `schedule` of it. Once `hurry` says so, the other feeders go without."""

    def __init__(self, problem: Problem, schedule: Schedule, hurry: Callable[[], bool]) -> None:
        self._problem = problem
        self._stores = Stores(problem)
        self._outlooks = Outlooks(problem, schedule, self._stores)
        self._wanted = np.full((len(self._stores.rows), problem.slots), -np.inf)
        self._limits = self._outlooks.limits
        self._held: list[Held] = []
        self._charges = tuple(self._hold(charge, hurry) for charge in self._periods())
        self._stepped = [held.raised for held in self._held if held.charge.steps]
        for node in self._outlooks.nodes.tolist():
            if node == SITE or not hurry():
                self._keep_for_limit(node)
        charged = {charge.meter for charge in self._charges}
        for meter in sorted(set(range(len(problem.counted))) - charged):
            self._keep_for_prices(meter, hurry)
        self.start = self._refilled(schedule)  # it keeps all the terms but margins and targets
        self._keep = np.full((len(problem.tanks), problem.slots), -np.inf)
        if self.start.tank_power is not None:
            reached = problem.tanks.levels(self.start.tank_power)[self._stores.rows]
            self._keep[self._stores.rows] = np.minimum(self._wanted, reached)

    def problems(self, has_room: bool) -> Iterator[Problem]:
        """The most cautious first. `start` is a schedule of the last. Without room, no margin is tried."""
        floored = self._with_floors()
        sure = bold = self._with_levels(floored)
        if has_room and (capacity := self._with_margins()) is not None:
            bold = replace(bold, network=replace(bold.network, capacity=capacity))
        past = self._problem.past
        if past is not None and (jobs := with_early_targets(bold.jobs, past)) is not bold.jobs:
            # As many of the targets as can be met without a higher peak
            network = replace(bold.network, capacity=self._capped_at_peaks(bold.network.capacity))
            bold = replace(bold, jobs=jobs, network=network, best_effort=not bold.skip_unschedulable)
        if bold is not sure:
            yield bold
        yield sure
        if sure is not floored and self._stepped:
            yield floored  # the levels are those that `start` reaches, which may be in a higher step

    def costs_a_step(self, schedule: Schedule) -> bool:
        """Whether a stepped charge would be billed above the step that is held."""
        if not self._stepped:
            return False
        loads = self._metered(node_loads(self._problem, schedule))
        return any(charge.cost(loads[charge.meter]) > 0 for charge in self._stepped)

    def caution(self, schedule: Schedule) -> Caution:
        """What the setpoints of the schedule that was chosen are to hold."""
        problem, counted = self._problem, self._problem.counted
        loads = self._metered(node_loads(problem, schedule))
        hold: dict[int, Floats] = {}
        overdue = -(-RENEWED_MINUTES // problem.horizon.slot_minutes)
        # Under `peak`, several meters share one peak, and the setpoints divide it among them.
        for held in self._held if len(counted) == len(problem.meters) else ():
            node = int(counted.node[held.charge.meter])
            ceiling = held.ceiling(loads[held.charge.meter])
            ceiling[overdue:] = np.maximum(ceiling[overdue:], held.likely_peak)
            hold[node] = np.minimum(hold.get(node, np.inf), ceiling)
        return Caution(hold, self._keep)

    def _periods(self) -> list[DemandCharge]:
        problem = self._problem
        if problem.objective == "peak":
            return list(problem.counted.charges)
        return [part for charge in problem.meters.charges for part in by_period(charge, problem.billing_end)]

    def _hold(self, charge: DemandCharge, hurry: Callable[[], bool]) -> DemandCharge:
        """Finds the peak to hold and the levels that it takes, and returns the charge with that floor."""
        node = self._problem.counted.node[charge.meter]
        if not self._outlooks.is_doubtful(node) or not len(charge.day) or (node != SITE and hurry()):
            return charge
        charge, outlook = with_step_margins(charge), self._outlooks.of_meter(charge.meter)
        course = course_of(outlook, charge, self._outlooks.rest_of(charge))
        held = Held(charge, int(np.floor(course.peak + 1e-6)), course.likely_peak)
        self._held.append(held)
        stores = self._outlooks.stores_of(charge.meter)
        self._want(stores, course.shares)
        self._keep_under(np.minimum(held.ceiling(), self._limits[node]), stores, outlook)
        return held.raised

    def _keep_for_prices(self, meter: int, hurry: Callable[[], bool]) -> None:
        node, stores = self._problem.counted.node[meter], self._outlooks.stores_of(meter)
        if len(stores) and self._outlooks.is_doubtful(node) and (node == SITE or not hurry()):
            self._want(stores, course_of(self._outlooks.of_meter(meter)).shares)

    def _keep_for_limit(self, node: int) -> None:
        stores = self._stores.under(node)
        if len(stores) and np.isfinite(self._limits[node]).any():
            self._keep_under(self._limits[node], stores, self._outlooks.of_node(node), LIMIT_SAFETY)

    def _keep_under(self, ceiling: Floats, stores: Ints, outlook: Outlook, safety: float = 1.0) -> None:
        if outlook.pool.capacity:
            self._want(stores, outlook.levels_to_keep(ceiling, safety) / outlook.pool.capacity)

    def _want(self, stores: Ints, shares: Floats) -> None:
        if shares.any():
            self._wanted[stores] = np.maximum(self._wanted[stores], self._stores.levels_at(stores, shares))

    def _refilled(self, schedule: Schedule) -> Schedule:
        if schedule.tank_power is None or not np.isfinite(self._wanted).any():
            return schedule
        loads = node_loads(self._problem, schedule)
        room = np.minimum(self._limits - loads, self._room_under_peaks(loads))
        return replace(schedule, tank_power=self._stores.refilled(schedule.tank_power, self._wanted, room))

    def _room_under_peaks(self, loads: Ints) -> Floats:
        """[node, slot]: by how much these loads may rise before a peak that is held does; or inf."""
        counted, metered = self._problem.counted, self._metered(loads)
        room = np.full(loads.shape, np.inf)
        for held in self._held:
            node, load = counted.node[held.charge.meter], metered[held.charge.meter]
            room[node] = np.minimum(room[node], held.ceiling(load) - load)
        return room.clip(0)

    def _metered(self, loads: Ints) -> Ints | Floats:
        return meters.with_reserve(self._problem.counted.loads(loads), self._problem.reserve)

    def _capped_at_peaks(self, capacity: Ints) -> Ints:
        loads = node_loads(self._problem, self.start)
        most = loads + self._room_under_peaks(loads)
        return np.where(most < capacity, most.clip(max=UNLIMITED // 2).astype(np.int64), capacity)

    def _with_floors(self) -> Problem:
        problem = replace(self._problem, past=None, doubt=None)
        if problem.objective == "cost":
            return replace(problem, meters=problem.meters.with_charges(self._charges))
        return replace(problem, peak_floor=int(self._charges[0].billed_peak))

    def _with_levels(self, problem: Problem) -> Problem:
        tanks, rows = problem.tanks, np.flatnonzero(np.isfinite(self._keep).any(axis=1))
        if not len(rows):
            return problem
        series = np.concatenate((tanks.series, np.maximum(tanks.series[tanks.low[rows]], self._keep[rows])))
        low = tanks.low.copy()
        low[rows] = len(tanks.series) + np.arange(len(rows))
        return replace(problem, tanks=replace(tanks, series=series, low=low))

    def _with_margins(self) -> Ints | None:
        """The capacities with margins where jobs or heaters draw, or None if there is no margin."""
        problem, network, tanks = self._problem, self._problem.network, self._problem.tanks
        if problem.doubt is None:
            return None
        drawing, covered = np.zeros((2, len(network)), np.int64)
        drawing[problem.jobs.nodes.items] = drawing[tanks.node[~tanks.is_store]] = 1
        np.add.at(covered, self._stores.nodes, tanks.max_feed[self._stores.rows])
        nodes = problem.doubt.nodes
        limited = (network.summed_upwards(drawing) > 0) & (network.capacity != UNLIMITED).any(axis=1)
        rows = np.flatnonzero(limited[nodes])
        if not len(rows):
            return None
        nodes = nodes[rows]
        errors = np.quantile(problem.doubt.errors[rows], MARGIN_QUANTILE, axis=1).astype(np.int64)
        spare = network.capacity[nodes] - node_loads(problem, pinned_schedule(problem))[nodes]
        margin = np.minimum(errors - network.summed_upwards(covered)[nodes, None], spare).clip(0)
        margin[network.capacity[nodes] == UNLIMITED] = 0
        if not margin.any():
            return None
        capacity = network.capacity.copy()
        capacity[nodes] -= margin
        return capacity
