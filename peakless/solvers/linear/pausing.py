"""Interruptible and energy jobs: a cell for each slot of each way, with a power, a flag for "on", or both."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import ENERGY, NONE, Floats, Ints
from peakless.model.demand import may_pause
from peakless.model.lists import ragged
from peakless.model.schedule import Schedule
from peakless.rounding import Draft, holds_by_slot, rounded_in_turn, with_slots
from peakless.solvers.linear.energy import add_energy_power, add_job_levels, add_targets, add_totals
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model
from peakless.solvers.linear.runs import Switches, add_run_rules
from peakless.solvers.linear.switching import SwitchedPowers
from peakless.solvers.linear.tapers import TaperRows


@dataclass(frozen=True)
class Ways:
    """Each job on each of its nodes."""

    job: Ints
    node: Ints
    port: Ints
    first: Ints
    end: Ints
    taken: Ints  # a column


def _watts_at(schedule: Schedule, slots: int, job: Ints, slot: Ints) -> Ints:
    """What each of these jobs draws in its slot."""
    if not schedule.job.size:
        return np.zeros_like(job)
    segment = (schedule.job * slots + schedule.start).searchsorted(job * slots + slot, "right") - 1
    inside = (segment >= 0) & (schedule.job[segment] == job) & (slot < schedule.end[segment])
    return schedule.power[segment] * inside


class PausingJobs:
    """The cells are sorted by way and slot. `power`, `on`, `steps` and `held` are columns, or NONE."""

    def __init__(self, model: Model, ways: Ways) -> None:
        self.model, self.ways = model, ways
        jobs = model.problem.jobs
        self.way, self.slot = ragged(ways.first, np.where(may_pause(jobs)[ways.job], ways.end, 0))
        self.job = ways.job[self.way]
        self.power, self.on, self.steps, self.held = np.full((4, len(self.way)), NONE)
        model.readers.append(self._read)

        charging = jobs.shape[self.job] == ENERGY
        flagged = np.flatnonzero(~charging | holds_by_slot(model.problem)[self.job])
        way = self.way[flagged]
        self.on[flagged] = model.add_flags(self.job[flagged])
        self.holds = Slots(way, self.slot[flagged], self.on[flagged], np.ones(len(flagged)))
        self._add_interruptible(np.flatnonzero(~charging))
        self._add_energy(np.flatnonzero(charging))
        self._add_tapers(np.flatnonzero(jobs.taper_slope[self.job]))
        switches = Switches(
            ways.job[way], self.slot[flagged], ways.first[way], ways.end[way], self.on[flagged]
        )
        add_run_rules(model.matrix, jobs, switches)
        self._add_runs_under_way()

    def _add_interruptible(self, cells: Ints) -> None:
        model, ways, jobs = self.model, self.ways, self.model.problem.jobs
        own = np.flatnonzero((may_pause(jobs) & (jobs.shape != ENERGY))[ways.job])
        model.matrix.add_rows(
            len(own),
            (own.searchsorted(self.way[cells]), self.on[cells], 1),
            (np.arange(len(own)), ways.taken[own], -jobs.mode_slots.first[ways.job[own]]),
            lower=0,
            upper=0,
        )
        power = jobs.mode_power.first[self.job[cells]] / model.unit
        model.draws.append(Slots(ways.port[self.way[cells]], self.slot[cells], self.on[cells], power))

    def _add_energy(self, cells: Ints) -> None:
        model, ways, jobs = self.model, self.ways, self.model.problem.jobs
        job, way, slot = self.job[cells], self.way[cells], self.slot[cells]
        self.power[cells] = power = add_energy_power(model, job, ways.port[way], slot)
        own = np.flatnonzero(jobs.shape[ways.job] == ENERGY)
        add_totals(model, ways.job[own], ways.taken[own], own.searchsorted(way), power)
        add_targets(model, ways.job, ways.taken, Slots(job, slot, power, np.ones(len(job))))

        has_flag = self.on[cells] != NONE
        lazy = ~has_flag & (jobs.min_power[job] > 1)
        model.choices.add_switched(power[lazy], jobs.min_power[job[lazy]] / model.unit, job[lazy])
        cells, job = cells[has_flag], job[has_flag]
        switched = SwitchedPowers(
            model, jobs, job, self.power[cells], self.on[cells], jobs.power_step[job], job
        )
        self.steps[cells], self.held[cells] = switched.steps, switched.held

    def _add_tapers(self, cells: Ints) -> None:
        if cells.size:
            levels = add_job_levels(self.model, self.job[cells], self.way[cells], self.power[cells])
            TaperRows(self.model, self.model.problem.jobs, levels).hold_to_line(self.held[cells])

    def _add_runs_under_way(self) -> None:
        """A run under way lasts for `must_run`, unless it is the job's only run and finishes the job."""
        jobs, matrix, ways = self.model.problem.jobs, self.model.matrix, self.ways
        must_run = np.where(
            jobs.shape == ENERGY, jobs.must_run, np.minimum(jobs.must_run, jobs.mode_slots.first)
        )
        cells = np.flatnonzero(must_run[self.job] > 0)
        slot = self.slot[cells]
        last = must_run[self.job[cells]] - 1
        earlier = cells - slot + np.minimum(slot - 1, last)
        matrix.add_each((self.on[cells[slot > 0]], 1), (self.on[earlier[slot > 0]], -1), upper=0)
        heads = cells[slot == 0]
        matrix.add_each((self.on[heads], 1), (ways.taken[self.way[heads]], -1), lower=0, upper=0)

        # Where a job may take less than its whole energy, it either takes that or runs to the last slot.
        may_take_less = (jobs.shape == ENERGY) & ((jobs.optional > 0) | self.model.problem.best_effort)
        own = may_take_less[self.job[cells]]
        cells, is_last = cells[own], (slot == last)[own]
        owners, row = np.unique(self.way[cells], return_inverse=True)
        whole = (jobs.energy + jobs.optional)[ways.job[owners]] / self.model.unit
        matrix.add_rows(
            len(owners),
            (row, self.power[cells], 1),
            (row[is_last], self.on[cells[is_last]], whole[row[is_last]]),
            (np.arange(len(owners)), ways.taken[owners], -whole),
            lower=0,
        )

    def _read(self, schedule: Schedule, values: Floats) -> None:
        watts = _watts_at(schedule, self.model.problem.slots, self.job, self.slot)
        watts *= schedule.node[self.job] == self.ways.node[self.way]
        for columns, amount in (self.power, watts / self.model.unit), (self.on, watts > 0):
            values[columns[columns != NONE]] = amount[columns != NONE]

    def draft(self, settled: Schedule, values: Floats) -> Draft:
        jobs, job = self.model.problem.jobs, self.job
        here = values[self.ways.taken[self.way]] > 0.5
        drawing = here & ((self.on == NONE) | (values[self.on] > 0.5))
        power = values[self.power] * self.model.unit
        stepped = jobs.min_power[job] + jobs.power_step[job] * np.rint(values[self.steps]).astype(np.int64)
        watts = np.where(self.steps != NONE, stepped, jobs.mode_power.first[job])
        held = drawing & (self.held != NONE) & (values[self.held] > 0.5)
        watts[held] = rounded_in_turn(job[held], power[held])

        fixed = drawing & ((self.power == NONE) | (self.steps != NONE))
        settled = with_slots(settled, job[fixed], self.slot[fixed], watts[fixed])
        free = drawing & ~fixed
        return Draft(settled, job[free], self.slot[free], power[free])
