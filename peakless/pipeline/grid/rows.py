"""Linear rows that stand in for a network's limits, and learn from each load flow.

A row is a gauge's tangent. Its factors hold for all slots, and its offset in each slot is moved by the error
that the load flow shows there. Only gauges that are found at their limit get one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.demand import most_power
from peakless.model.gauges import LIMITS, Gauges
from peakless.model.network import LinearLimit
from peakless.model.phases import PHASES
from peakless.model.schedule import Schedule
from peakless.pipeline.grid.tangents import Tangents, Zones

if TYPE_CHECKING:
    from peakless.model.load_flow import Powers

# These are excesses, in tolerances: 500 is 0.1 pu, or half of a rating.
FAR_OUT = 50.0  # from here a slot is scaled back towards the limit, before anything is learnt from it
NEAR = -60.0  # from here a reading corrects the offset of its row
WANTS_ROW = -1.0
MOST_ERROR = 80.0  # a row that is further off in a slot does not speak for its gauge there
ALIKE = 0.995  # the cosine from which a row speaks for another gauge too, while that is passed by less
MOST_NEW_ROWS = 12  # in one zone and round
MOST_NEW_POINTS = 3  # for tangents, in one round
LEAST_SECANT_STEPS = 2
MOST_SECANT_STEPS = 10
MOST_HALVINGS = 8  # of the planned load, for a load flow to converge


@dataclass
class Row:
    gauge: int
    factors: Floats  # a lever
    offset: Floats  # a slot: the excess where all levers are 0
    least_offset: Floats  # a slot: that at which the limit was last passed, so that rounds do not cycle
    is_corrected: Flags  # a slot


class Rows:
    """Those of one problem. `allowed` is the excess that is accepted, by slot and gauge."""

    def __init__(self, gauges: Gauges, allowed: Floats) -> None:
        self.gauges = gauges
        self.allowed = allowed
        self._aim = allowed
        self.zones = Zones(gauges)
        self.rows: list[Row] = []
        self._tangents: list[Tangents] = []

    def learn(
        self, powers: "Powers", excess: Floats, widening: float = 0, on_all_phases: bool = False
    ) -> None:
        """From the load flow of a schedule that was made for limits this much wider."""
        self._aim = self.allowed + widening
        powers, readings = self._scaled_back(powers, excess)
        levers = self.zones.levers_of(powers)
        is_covered = self._correct(levers, readings)
        urgency = readings - self._aim
        # Scaling back overshoots, which must not hide the gauge that has caused it.
        is_passed = excess > self._aim
        urgency[is_passed] = np.minimum(urgency + FAR_OUT, excess - self._aim)[is_passed]
        if (on_all_phases or not self.rows) and is_passed.any():
            urgency = self._on_all_phases(urgency, (excess - self._aim).max(axis=0))
        urgency[is_covered | np.isinf(readings)] = -np.inf
        self._add_rows(powers, levers, readings, urgency)

    def around(self, schedule: Schedule, with_guards: bool) -> tuple[LinearLimit, ...]:
        """Rows that a legal schedule keeps, for whoever departs from it without a load flow.

        Guards are the rows of the gauges that the plan leaves alone, and that its devices could take past
        their limits.
        """
        gauges = self.gauges
        powers = gauges.powers(schedule)
        excess = gauges.read_slots(schedule)
        for extreme, slot in _extremes(gauges) if with_guards else ():
            tried, readings = powers.copy(), excess.copy()
            tried[slot] = extreme[slot]
            readings[slot] = gauges.estimate(extreme[slot, None])
            if (readings[slot] - self.allowed[slot]).max() > 0:
                self.learn(tried, readings, on_all_phases=True)
        levers = self.zones.levers_of(powers)
        for row in self.rows:
            offset = excess[:, row.gauge] - levers @ row.factors
            row.offset = np.where(
                offset - row.offset < MOST_ERROR, np.maximum(offset, row.offset), row.offset
            )
        return self.limits(0.0, powers)

    def limits(self, margin: float, kept: "Powers | None" = None) -> tuple[LinearLimit, ...]:
        """Each row with its limit lowered by `margin`, but never so far that `kept` would pass it."""
        levers = None if kept is None else self.zones.levers_of(kept)
        fixed = self._on_other_terms()
        limits = []
        for row in self.rows:
            high = self.allowed[:, row.gauge] - row.offset - margin
            if levers is not None:
                high = np.maximum(high, levers @ row.factors)
            # In pu, or in shares of the rating
            gauge = self.gauges[row.gauge]
            high = (high - fixed @ row.factors) * abs(gauge.unit)
            limits.append(self.limit(gauge.quantity, row.factors * abs(gauge.unit), -np.inf, high))
        return tuple(limits)

    def _on_all_phases(self, urgency: Floats, over: Floats) -> Floats:
        """Where a limit binds on one phase, the next plan will load the others up to it as well.

        `over` has each gauge's highest excess before any scaling back.
        """
        gauges = self.gauges
        family = self.zones.of_gauge * len(LIMITS) + gauges.limits
        group = family * (PHASES + 1) + gauges.phases
        finite = np.where(np.isfinite(urgency), urgency, -np.inf)
        worst = finite.max(axis=0)
        lifted = np.minimum(_highest_in(family, over), 0) - _highest_in(group, worst)
        return finite + np.nan_to_num(lifted).clip(0)

    def _on_other_terms(self) -> Floats:
        """[slot, lever]: the base load's var, which a linear limit does not count."""
        is_reactive = self.zones.direction.imag != 0
        return self.zones.levers_of(self.gauges.base) * is_reactive

    def limit(self, name: str, factors: Floats, low: Floats | float, high: Floats) -> LinearLimit:
        """`factors` are those of the levers, by the watt."""
        zones, grid = self.zones, self.gauges.grid
        by_phase = np.zeros((len(grid.nodes) + 1, 3), np.complex128)  # NONE picks the last, which stays 0
        np.add.at(by_phase, (zones.connection, zones.phase), factors * zones.direction)
        # A term counts all that is under its feeder, so a connection under another adds only the difference.
        above = grid.connection[self.gauges.problem.network.parent[grid.nodes]]
        by_phase = (by_phase[:-1] - by_phase[above]) * 1000
        terms = np.flatnonzero(by_phase.any(axis=1))
        sizes = np.abs(by_phase[terms]).max(axis=1)
        return LinearLimit(name, grid.nodes[terms], sizes, low, high, by_phase[terms])

    def _scaled_back(self, powers: "Powers", excess: Floats) -> tuple["Powers", Floats]:
        """With less of the planned load in the slots that are far out, where tangents would mislead."""
        gauges, base = self.gauges, self.gauges.base
        powers = powers.copy()
        excess = excess.copy()
        collapsed = np.isinf(excess[:, 0])
        for _ in range(MOST_HALVINGS):
            slots = np.flatnonzero(np.isinf(excess[:, 0]))
            powers[slots] = (powers[slots] + base[slots]) / 2
            excess[slots] = gauges.estimate(powers[slots])
        over = excess - self._aim
        slots = np.flatnonzero(np.isfinite(over[:, 0]) & (over.max(axis=1) > FAR_OUT))
        outer = powers.copy()
        powers[slots] = base[slots]
        excess[slots] = gauges.estimate(base[slots])
        for step in range(MOST_SECANT_STEPS):
            inner = excess[slots] - self._aim[slots]
            if step >= LEAST_SECANT_STEPS:
                is_far = inner.max(axis=1) < -FAR_OUT / 2
                slots = slots[is_far]
                inner = inner[is_far]
            shares = self._shares_that_fit(inner, over[slots])
            powers[slots] += shares[:, :, None] * (outer[slots] - powers[slots])
            excess[slots] = gauges.estimate(powers[slots])
        # Where the voltage collapses before it reaches the band's edge, the edge is taken to be here.
        lowest = excess[:, : gauges.voltages]
        inside = collapsed & (excess.max(axis=1) < NEAR)
        lowest[inside] -= lowest[inside].max(axis=1, keepdims=True) - 1
        return powers, excess

    def _shares_that_fit(self, inner: Floats, over: Floats) -> Floats:
        """[slot, connection]: how far a zone can go from one state towards another, by the secant."""
        zones = self.zones
        shares = np.ones((len(over), zones.count))
        slot, gauge = np.nonzero((over > 0) & (inner < np.minimum(over, FAR_OUT)))
        room = -inner[slot, gauge].clip(max=0)
        fitting = room / (room + over[slot, gauge])
        np.minimum.at(shares, (slot, zones.of_gauge[gauge]), fitting)
        upstream = shares[:, ~zones.has_levers].min(axis=1, initial=1, keepdims=True)
        return np.minimum(shares, upstream)[:, zones.of_connection]

    def _correct(self, levers: Floats, excess: Floats) -> Flags:
        """Moves the offsets. Returns the readings for which a row speaks."""
        is_covered = np.zeros(excess.shape, bool)
        predicted = [levers @ row.factors + row.offset for row in self.rows]
        highest: dict[int, Floats] = {}
        for row, values in zip(self.rows, predicted, strict=True):
            highest[row.gauge] = np.maximum(highest.get(row.gauge, values), values)
        for row, values in zip(self.rows, predicted, strict=True):
            reading = excess[:, row.gauge]
            speaks = (values >= highest[row.gauge]) & (reading - values < MOST_ERROR)
            is_covered[:, row.gauge] |= speaks
            self._move(row, levers, reading, speaks | (values > reading))
        return is_covered

    def _move(self, row: Row, levers: Floats, reading: Floats, slots: Flags) -> None:
        allowed = self._aim[:, row.gauge]
        sums = levers @ row.factors
        is_near = slots & (np.maximum(reading, sums + row.offset) - allowed > NEAR)
        offset = reading - sums
        is_passed = is_near & row.is_corrected & (reading > allowed)
        row.least_offset[is_passed] = offset[is_passed]
        row.offset[is_near] = np.maximum(offset, row.least_offset)[is_near]
        row.is_corrected |= is_near

    def _add_rows(self, powers: "Powers", levers: Floats, excess: Floats, wanted: Floats) -> None:
        """`wanted` has the readings for which no row speaks, less what is allowed."""
        worst_slot = wanted.argmax(axis=0)
        worst = wanted.max(axis=0)
        waiting = np.flatnonzero(worst > WANTS_ROW)
        waiting = waiting[np.argsort(-worst[waiting], kind="stable")]
        added = np.zeros(self.zones.count, np.int64)
        over = excess - self._aim
        points = 0
        for position, gauge in enumerate(waiting.tolist()):
            slot, zone = worst_slot[gauge], self.zones.of_gauge[gauge]
            if added[zone] >= MOST_NEW_ROWS:
                continue
            tangent = self._tangent(gauge, levers[slot], excess[slot, gauge])
            if tangent is None and points < MOST_NEW_POINTS and (worst[gauge] > 0 or not points):
                points += 1
                point = self._point(powers, waiting[position:], worst_slot)
                self._tangents.append(Tangents(self.gauges, self.zones, point))
                tangent = self._tangents[-1].of(gauge)
            if tangent is None or not tangent[0].any() or self._has_twin(gauge, tangent[0], over[slot]):
                continue
            slots = len(levers)
            row = Row(
                gauge, tangent[0], np.full(slots, tangent[1]), np.full(slots, -np.inf), np.zeros(slots, bool)
            )
            speaks = excess[:, gauge] - levers @ row.factors - row.offset < MOST_ERROR
            speaks[slot] = True
            self._move(row, levers, excess[:, gauge], speaks)
            self.rows.append(row)
            added[zone] += 1

    def _tangent(self, gauge: int, levers: Floats, reading: float) -> tuple[Floats, float] | None:
        """One that is known already, and agrees with this reading."""
        for tangents in reversed(self._tangents):
            tangent = tangents.of(gauge)
            if tangent is not None and abs(tangent[0] @ levers + tangent[1] - reading) < MOST_ERROR / 2:
                return tangent
        return None

    def _point(self, powers: "Powers", waiting: Ints, worst_slot: Ints) -> "Powers":
        """One case, with each zone as it is in the worst slot of its first waiting gauge."""
        zones = self.zones
        slot_of_zone = np.full(zones.count, worst_slot[waiting[0]])
        if zones.has_levers[zones.of_gauge[waiting[0]]]:
            zone, first = np.unique(zones.of_gauge[waiting], return_index=True)
            slot_of_zone[zone] = worst_slot[waiting[first]]
        return powers[slot_of_zone[zones.of_connection], np.arange(len(zones.of_connection))][None]

    def _has_twin(self, gauge: int, factors: Floats, over: Floats) -> bool:
        """Whether a row with nearly these factors is at least as far out, as along one cable."""
        zone = self.zones.of_gauge
        least = ALIKE * np.linalg.norm(factors)
        return any(
            row.factors @ factors > least * np.linalg.norm(row.factors)
            for row in self.rows
            if zone[row.gauge] == zone[gauge] and row.gauge != gauge and over[row.gauge] >= over[gauge]
        )


def _extremes(gauges: Gauges) -> Iterator[tuple["Powers", int]]:
    """All devices drawing their most, and then feeding their most, each with its worst slot."""
    problem = gauges.problem
    jobs, tanks, slots = problem.jobs, problem.tanks, problem.slots
    idle = Schedule.idle(problem)
    job = np.arange(len(jobs))
    drawing = Schedule(jobs.nodes.first, job, job * 0, np.full(len(job), slots), most_power(problem))
    feeding = idle
    if len(tanks):
        drawing = replace(drawing, tank_power=tanks.max_power[:, None].repeat(slots, axis=1))
        feeding = replace(idle, tank_power=-tanks.max_feed[:, None].repeat(slots, axis=1))
    for schedule, sign in (drawing, 1), (feeding, -1):
        powers = gauges.powers(schedule)
        yield powers, int((sign * powers.real.sum(axis=(1, 2))).argmax())


def _highest_in(group: Ints, values: Floats) -> Floats:
    """For each value, the highest of its group."""
    highest = np.full(group.max() + 1, -np.inf)
    np.maximum.at(highest, group, values)
    return highest[group]
