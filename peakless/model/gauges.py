"""A network's limits as gauges, each of which reads one voltage or one loading against one limit.

A reading is an excess: how far the limit is passed, in multiples of its tolerance. It is negative inside.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Final, NamedTuple

import numpy as np

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.loads import pinned_schedule, sum_intervals
from peakless.model.phases import PHASORS
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule

if TYPE_CHECKING:
    from peakless.model.load_flow import Flows, Powers

VOLTAGE_TOLERANCE: Final = 2e-4  # per unit
LOADING_TOLERANCE: Final = 1e-3  # of the limit
TOLERATED: Final = 1.0  # as an excess
LIMITS: Final = ("min_voltage_pu", "max_voltage_pu", "max_loading")
_SHARES = PHASORS.conj()  # [wiring, phase - 1]: the watts and var of one watt


class Gauge(NamedTuple):
    limit: str  # the field of `site.network`
    value: float  # that field's
    unit: float  # what an excess of 1 adds to the value
    kind: str  # of the component
    id: int
    phase: int | None
    feeder: str | None

    @property
    def place(self) -> str:
        """As a message calls it."""
        feeder = "" if self.feeder is None else f" (feeder {self.feeder!r})"
        phase = "" if self.phase is None else f"phase {self.phase} of "
        return f"{phase}{self.kind.replace('_', ' ')} {self.id}{feeder}"

    @property
    def quantity(self) -> str:
        return f"the {'voltage on' if self.kind == 'node' else 'loading of'} {self.place}"

    def reading(self, excess: float) -> str:
        value = self.value + self.unit * excess
        return f"{value:.4f} pu" if self.kind == "node" else f"{value:.1%}"


class Gauges:
    """Those of one problem: for the lowest voltages, then for the highest, then for the loadings."""

    def __init__(self, problem: Problem) -> None:
        assert problem.network.grid is not None
        self.problem = problem
        self.grid = problem.network.grid
        self.flow = self.grid.flow
        self.own_base = own_base(problem)
        self.used = self._used_phases()
        self.voltages = int(self.used.sum())

    def __len__(self) -> int:
        return 2 * self.voltages + len(self.flow.branches)

    def __getitem__(self, gauge: int) -> Gauge:
        grid = self.grid
        if gauge >= 2 * self.voltages:
            kind, name, phase, _ = self.flow.branches[gauge - 2 * self.voltages]
            unit = LOADING_TOLERANCE * grid.max_loading
            return Gauge("max_loading", grid.max_loading, unit, kind, name, phase, None)
        connection, column = np.argwhere(self.used)[gauge % self.voltages].tolist()
        feeder = self.problem.network.ids[grid.nodes[connection]]
        place = "node", self.flow.bus_ids.item(connection), column + 1, feeder
        if gauge < self.voltages:
            return Gauge("min_voltage_pu", grid.min_voltage, -VOLTAGE_TOLERANCE, *place)
        return Gauge("max_voltage_pu", grid.max_voltage, VOLTAGE_TOLERANCE, *place)

    @cached_property
    def buses(self) -> Ints:
        """A gauge: the position of the bus at which it reads."""
        of_voltages = self.flow.buses[np.nonzero(self.used)[0]]
        of_branches = np.array([branch.bus for branch in self.flow.branches], np.int64)
        return np.concatenate((of_voltages, of_voltages, of_branches))

    @cached_property
    def limits(self) -> Ints:
        """A gauge: the position of its limit in LIMITS."""
        return np.arange(len(LIMITS)).repeat((self.voltages, self.voltages, len(self.flow.branches)))

    @cached_property
    def phases(self) -> Ints:
        """A gauge: its phase, or 0."""
        of_voltages = np.nonzero(self.used)[1] + 1
        of_branches = np.array([branch.phase or 0 for branch in self.flow.branches], np.int64)
        return np.concatenate((of_voltages, of_voltages, of_branches))

    @cached_property
    def base(self) -> "Powers":
        """[slot, connection, phase - 1]: the base load, without any generation."""
        grid = self.grid
        hung = np.flatnonzero(grid.connection != NONE)
        base = np.zeros((len(grid.nodes), *self.own_base.shape[1:]), np.complex128)
        apparent = 1 + 1j * grid.reactive_share[hung, None, None]
        np.add.at(base, grid.connection[hung], self.own_base[hung] * apparent)
        return np.ascontiguousarray(base.transpose(2, 0, 1))

    def powers(self, schedule: Schedule) -> "Powers":
        """[slot, connection, phase - 1]: all that is drawn under the schedule."""
        problem, slots = self.problem, self.problem.slots
        tanks, generators = problem.tanks, problem.generators
        # NONE picks a last row, which takes what hangs on no bus.
        rows = len(self.grid.nodes) + 1
        row_of = self.grid.connection % rows
        planned = np.zeros((rows, slots, 3), np.complex128)
        first_cell = row_of[schedule.node[schedule.job]] * slots
        wirings = problem.jobs.wiring[schedule.job]
        for wiring in np.unique(wirings).tolist():
            watts = schedule.power * (wirings == wiring)
            sums = sum_intervals(rows * slots, first_cell + schedule.start, first_cell + schedule.end, watts)
            planned += sums.reshape(rows, slots, 1) * _SHARES[wiring]
        if schedule.tank_power is not None:
            by_phase = schedule.tank_power[:, :, None] * _SHARES[tanks.wiring, None]
            np.add.at(planned, row_of[tanks.node], by_phase)
        if len(generators):
            curtailed = 0 if schedule.curtailed is None else schedule.curtailed
            np.subtract.at(planned, row_of[generators.node], (generators.power - curtailed)[:, :, None] / 3)
        return self.base + planned[:-1].transpose(1, 0, 2)

    def excess(self, flows: "Flows") -> Floats:
        """[case, gauge]. It is infinite in a case that has not converged."""
        grid = self.grid
        voltage = flows.voltage[:, self.used]
        with np.errstate(all="ignore"):
            under = (grid.min_voltage - voltage) / VOLTAGE_TOLERANCE
            over = (voltage - grid.max_voltage) / VOLTAGE_TOLERANCE
            loaded = (flows.loading / grid.max_loading - 1) / LOADING_TOLERANCE
        excess = np.concatenate((under, over, loaded), axis=1)
        excess[~flows.converged] = np.inf
        return excess

    def read(self, cases: "Powers") -> Floats:
        return self.excess(self.flow.of_cases(cases))

    def estimate(self, cases: "Powers") -> Floats:
        return self.excess(self.flow.sketch.of_cases(cases))

    def read_slots(self, schedule: Schedule) -> Floats:
        return self.excess(self.flow.of_slots(self.powers(schedule)))

    def left_by_fixed_load(self, slots: Ints) -> tuple[Floats, Flags]:
        """[slot, gauge]: the excess that best effort accepts, or 0. And in which slots that is without sun.

        Base load and pinned jobs set it, with all generation or with none, whichever passes less.
        """
        problem = self.problem
        sunny = pinned_schedule(problem)
        excess = self.read(self.powers(sunny)[slots]).clip(0)
        is_dark = np.zeros(len(slots), bool)
        passing = np.flatnonzero(excess.any(axis=1))
        if len(problem.generators) and passing.size:
            dark = replace(sunny, curtailed=problem.generators.power)
            rows = PowerRows.of(problem)
            is_kept = rows.excess(rows.sums(problem, dark)) <= rows.allowed + TOLERANCE
            keeps_rows = is_kept[:, slots[passing]].all(axis=0)
            in_dark = self.read(self.powers(dark)[slots[passing]]).clip(0)
            is_better = keeps_rows & (in_dark.sum(axis=1) < excess[passing].sum(axis=1))
            is_dark[passing] = is_better
            excess[is_dark] = in_dark[is_better]
        excess[np.isinf(excess)] = 0
        return excess, is_dark

    def _used_phases(self) -> Flags:
        """[connection, phase - 1]: those with load on or under the feeder; all three if there is none."""
        network = self.problem.network
        used = (self.own_base.any(axis=2) | (planned_shares(self.problem) != 0)).astype(np.int64)
        used = network.summed_upwards(used)[self.grid.nodes] > 0
        return used | ~used.any(axis=1, keepdims=True)


def planned_shares(problem: Problem) -> "Powers":
    """[node, phase - 1]: has a real part where a plan may move watts, and an imaginary one where var."""
    jobs, tanks = problem.jobs, problem.tanks
    shares = np.zeros((len(problem.network), 3), np.complex128)
    sizes = np.abs(_SHARES.real) + 1j * np.abs(_SHARES.imag)
    np.add.at(shares, jobs.nodes.items, sizes[jobs.wiring.repeat(jobs.nodes.sizes)])
    np.add.at(shares, tanks.node, sizes[tanks.wiring])
    shares[problem.generators.node] += 1
    return shares


def own_base(problem: Problem) -> Floats:
    """[node, phase - 1, slot]: each node's base load, without generation and without the nodes under it."""
    network, generators = problem.network, problem.generators
    single = np.zeros((len(network), 3, problem.slots), np.int64)
    for node, by_phase in network.phase_loads.items():
        single[node] = by_phase
    balanced = network.base - single.sum(axis=1)
    for table in single, balanced:
        np.subtract.at(table, network.parent[1:], table[1:].copy())
    if len(generators):
        balanced[generators.node] += generators.power
    return single + balanced[:, None] / 3
