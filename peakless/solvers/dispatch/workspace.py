"""One state of the dispatch search, with the steps that its stages are made of."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from peakless.model.arrays import NONE, SITE, Ints
from peakless.model.curtailing import curtailing_may_pay, with_least_curtailment
from peakless.model.features import Feature
from peakless.model.limits import STATIONS, limits_of, most_running
from peakless.model.loads import node_loads
from peakless.model.phases import WIRINGS
from peakless.model.schedule import Schedule
from peakless.model.shortfall import drawn_energy
from peakless.runtime.run import Run
from peakless.solvers.dispatch import drafts
from peakless.solvers.dispatch.ceilings import Meters
from peakless.solvers.dispatch.moves import anneal
from peakless.solvers.dispatch.setup import build_state
from peakless.solvers.dispatch.state import (
    COST,
    EXCESS,
    IDLE,
    LACK,
    OPEN,
    OVERLOAD,
    ROW_TOLERANCE,
    VIOLATION,
)
from peakless.solvers.dispatch.tuning import Cooling

LEAST_SECONDS = 1e-9
SLICE = 400_000  # of work between two looks at the clock: a few milliseconds
SPLITS = 3  # in a hundred moves
COOLING_STEPS = 8  # at least


class Workspace:
    """Stores and heaters stay as the adopted schedule has them. Curtailment follows the jobs."""

    def __init__(self, run: Run, seed: int) -> None:
        self.problem, self.rows = problem, rows = run.problem, run.rows
        self.meters = Meters(problem)
        self.state = state = build_state(problem, rows, self.meters, seed)
        self.control, self.jobs = state.control, state.jobs
        self.ends = self.jobs["end"].copy()
        jobs = self.jobs
        # Those that count most come first, and of those the ones that must end first.
        self.in_order = np.lexsort((jobs["end"], -jobs["worth"], -jobs["kept"], problem.jobs.order.depths()))
        fixed = problem.jobs.pinned & (jobs["kept"] > 0) & (problem.jobs.nodes.sizes == 1)
        self.movable = self.in_order[~(fixed | (jobs["end"] == jobs["first"]))[self.in_order]]
        self.cells = int(np.minimum(jobs["end"] - jobs["first"], 100)[self.movable].sum())
        self.power = float(jobs["max_power"][self.movable].mean()) + 1 if self.cells else 1.0
        self._devices: tuple[Ints | None, Ints | None] = None, None
        self.prices = np.unique(np.concatenate((state.slots["import_price"], state.slots["export_price"])))
        self.random = np.random.default_rng(abs(seed))
        self.control["splits"] = SPLITS
        self._set_noise()

    def _set_noise(self) -> None:
        noise, worth = self.state.terms["noise"], self.jobs["worth"]
        noise[:] = 1e-6
        noise[LACK] = 1e-4 * worth[worth > 0].min(initial=1) + 1e-15 * (worth * self.jobs["energy"]).max(
            initial=0
        )
        noise[COST] = np.abs(self.prices).max() * max(1e-8, 1e-13 * self.power)
        noise[EXCESS] = 1e-5 * min([1, *(charge.rate / 100 for charge in self.meters.charges)])

    def adopt(self, schedule: Schedule | None) -> None:
        """Takes as much of the schedule as the jobs' rules and the limits allow. All ceilings are lifted."""
        problem, state, jobs = self.problem, self.state, self.jobs
        schedule = schedule or Schedule.idle(problem)
        self._devices = schedule.tank_power, schedule.curtailed
        self._reset_loads(Schedule.idle(problem, *self._devices), self._unsold_surplus(schedule))
        state.draws[:] = 0
        state.draws[(jobs["draws_from"] - 1)[problem.jobs.running & (jobs["first"] == 0)]] = IDLE
        for name in ("got", "slots_on", "starts"):
            jobs[name] = 0
        jobs["start"] = jobs["stop"] = jobs["first"]
        own = problem.jobs.nodes
        nodes = np.where(
            own.each(np.maximum, 1 * (own.items == schedule.node[own.owners])), schedule.node, own.first
        )
        jobs["port"] = self.rows.port_of(nodes, problem.jobs.wiring)
        offsets = np.searchsorted(schedule.job, np.arange(len(jobs) + 1))
        segments = np.stack((schedule.start, schedule.end, schedule.power))
        owed = np.zeros((len(self.rows.ports), problem.slots), np.int64)
        drafts.adopt(state, self.in_order, offsets, segments, owed)

    def _unsold_surplus(self, schedule: Schedule) -> Ints | int:
        """What the site curtails while it imports nothing. Jobs may take that, and it sells for nothing."""
        problem = self.problem
        if schedule.curtailed is None:
            return 0
        has_surplus = node_loads(problem, schedule)[SITE] <= 0
        unsold = (schedule.curtailed * (has_surplus & ~curtailing_may_pay(problem))).sum(axis=0)
        if problem.tariff is not None:
            is_worthless = (unsold > 0) | (problem.network.export_capacity.get(SITE, np.inf) <= 0)
            self.state.slots["export_price"] = np.where(is_worthless, 0, problem.tariff.export_price)
        return unsold

    def _reset_loads(self, idle: Schedule, unsold: Ints | int) -> None:
        problem, rows, state = self.problem, self.rows, self.state
        sums, own = rows.sums(problem, idle).T, state.cells[:, : len(rows)]
        own["total"], own["imaginary"], own["accepted"] = sums.real, sums.imag, rows.allowed.T
        own["low"], own["high"] = rows.low.T.clip(-OPEN), rows.high.T.clip(max=OPEN)
        if idle.curtailed is not None:
            relief = rows.sums(problem, replace(idle, curtailed=problem.generators.power)).real.T - sums.real
            own["low"] -= relief.clip(0)
            own["high"] -= relief.clip(max=0)
        load = state.slots["load"] = node_loads(problem, idle)[SITE] - unsold
        self.meters.reset(load + state.slots["reserve"])
        further = state.cells[:, len(rows) :]
        further[:] = (0, 0, -OPEN, OPEN, 0)
        if Feature.STATIONS in problem.features:
            nodes = [limit.node for limit in limits_of(problem.network, STATIONS)][: further.shape[1]]
            further["high"][:, : len(nodes)] = most_running(problem)[nodes].T
        if Feature.GRID_SWITCHES in problem.features and idle.tank_power is not None and len(self.jobs):
            power, tanks, switches = idle.tank_power, problem.tanks, further[:, -1]
            switches["total"] = load
            switches["high"][(power[~tanks.charge_from_grid] > 0).any(axis=0)] = 0
            switches["low"][(power[~tanks.discharge_to_grid] < 0).any(axis=0)] = 0

    def schedule(self) -> Schedule:
        problem, jobs = self.problem, self.jobs
        segments = np.empty((4, drafts.list_segments(self.state, np.empty((4, 0), np.int64))), np.int64)
        drafts.list_segments(self.state, segments)
        left_out = (jobs["slots_on"] == 0) & (problem.jobs.mode_slots.first > 0)
        if problem.jobs.after.items.size:
            left_out = problem.jobs.order.earliest_starts(left_out * 1, np.zeros(len(jobs), np.int64)) > 0
        node = np.where(left_out, NONE, self.rows.ports[jobs["port"]] // len(WIRINGS))
        job, start, end, power = segments
        tank_power, curtailed = self._devices
        placed = Schedule(node, job, start, end, power, tank_power=tank_power, curtailed=curtailed)
        return with_least_curtailment(problem, self.rows, placed)

    def lacks(self) -> Ints:
        jobs = self.jobs
        return np.where(
            jobs["rigid"], jobs["energy"] * (jobs["slots_on"] == 0), jobs["energy"] - jobs["got"]
        ).clip(0)

    def holds(self, schedule: Schedule) -> bool:
        """Whether all of an adopted schedule is in the state. It is not where a window was cut for memory."""
        return bool((self.jobs["got"] == drawn_energy(self.problem, schedule)).all())

    def worst_lack(self) -> float:
        return float((self.lacks() * self.jobs["share_per_watt"]).max(initial=0))

    def most_short(self) -> Ints:
        """A sample of the jobs, in which every other one is among those with the least shares."""
        share = (self.lacks() * self.jobs["share_per_watt"])[self.movable]
        count = min(len(share), 1000)
        worst = np.argpartition(-share, count // 10)[: count // 10 + 1]
        picks = self.random.choice(worst, count), self.random.integers(len(share), size=count)
        return self.movable[np.column_stack(picks).ravel()]

    def allow_lack(self, share: float) -> None:
        """What an energy job lacks beyond this share of its whole need counts as unfair."""
        jobs, given = self.jobs, self.problem.jobs
        allowed = np.floor(share * (1 + 1e-14) * (given.energy + given.delivered))
        jobs["fair_lack"] = np.where(jobs["share_per_watt"] > 0, allowed, jobs["energy"])

    def excesses(self) -> tuple[float, float]:
        """The watts over the limits: beyond what best effort accepts, and within that."""
        cells = self.state.cells
        size = cells["total"]
        if self.rows.circle.any():
            circle = np.pad(self.rows.circle, (0, cells.shape[1] - len(self.rows)))
            size = np.where(circle, np.hypot(size, cells["imaginary"]), size)
        over = np.maximum(size - cells["high"], cells["low"] - size).clip(0)
        beyond = over - cells["accepted"]
        return float(beyond[beyond > 2 * ROW_TOLERANCE].sum()), float(
            np.minimum(over, cells["accepted"]).sum()
        )

    def judge(
        self,
        guarded: tuple[int, ...],
        weights: Mapping[int, float],
        goal: int = VIOLATION,
        gap: float = math.inf,
    ) -> None:
        """Sets what moves are judged by, beside the limits. Work ends once `goal` has fallen by `gap`."""
        terms = self.state.terms
        terms["guarded"] = terms["weight"] = 0
        terms["guarded"][[VIOLATION, OVERLOAD, *guarded]] = 1
        terms["weight"][list(weights)] = list(weights.values())
        self.control["goal"], self.control["gap"] = goal, gap

    def sweep(self, jobs: Ints) -> Iterator[None]:
        """Places each of these jobs afresh, in this order, where that is no worse."""
        self.control["cursor"] = 0
        while self.control["cursor"][0] < len(jobs) and self.control["gap"][0] > 0:
            anneal(self.state, jobs, SLICE, 0.0, True)
            yield

    def cool(
        self, cooling: Cooling, work: float, seconds: float, jobs: Callable[[], Ints] | None = None
    ) -> Iterator[None]:
        """Anneals from one temperature to the other, within its share of the work and of the seconds."""
        work *= cooling.share
        seconds = max(cooling.share * seconds, LEAST_SECONDS)
        began = time.monotonic()
        work_before = int(self.control["work"][0])
        step = int(min(SLICE, work / COOLING_STEPS + 1))
        done = 0.0
        while done < 1 and self.control["gap"][0] > 0 and self.cells:
            temperature = float(cooling.hot * (cooling.cold / cooling.hot) ** done)
            anneal(self.state, jobs() if jobs else self.movable, step, temperature, False)
            yield
            done = max((self.control["work"][0] - work_before) / work, (time.monotonic() - began) / seconds)
