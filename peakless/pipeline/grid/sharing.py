"""Shares a weak line's shortage evenly among the energy jobs.

A kWh at the line's end costs the most voltage, so the schedule that lacks least in all starves the last home.
Here a linear program raises the share of all jobs together, and stops each where its rows are full. That is
max-min fairness, by progressive filling. The round then asks for no more than these allotments.
"""

import time
from dataclasses import replace

import numpy as np

from peakless.kernels.highs import Program, Sparse
from peakless.model.arrays import ENERGY, NONE, Floats, Ints
from peakless.model.baseline import baseline_tank_power
from peakless.model.lists import ragged
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import drawn_energy
from peakless.runtime.run import Run

SHARE = 0.2  # of the time that is left
NOTICED = 0.01  # of its need: a job that loses less to the network is not squeezed
LEAST_DUAL = 1e-7


def is_squeezed(problem: Problem, relaxed: Schedule, schedule: Schedule) -> bool:
    """Whether best effort gives some energy job less than it would get without the network."""
    jobs = problem.jobs
    if not problem.best_effort or np.count_nonzero(jobs.shape == ENERGY) < 2:
        return False
    lost = np.minimum(drawn_energy(problem, relaxed), jobs.energy) - drawn_energy(problem, schedule)
    return bool(lost[jobs.shape == ENERGY].sum() > NOTICED * jobs.energy[jobs.energy > 0].min(initial=2**60))


def with_even_shares(run: Run, problem: Problem, relaxed: Schedule, latest: Schedule) -> Problem | None:
    """`problem` has the round's rows. None if there is no shortage to share."""
    if not is_squeezed(problem, relaxed, latest):
        return None
    jobs = problem.jobs
    until = np.inf if run.repeatable else time.monotonic() + SHARE * run.seconds_left()
    sharing = np.flatnonzero((jobs.shape == ENERGY) & (jobs.energy > 0))
    rows = PowerRows.of(problem)
    below, above = _room(problem, rows, sharing, latest)
    node = np.where(latest.node == NONE, jobs.nodes.first, latest.node)
    port = rows.port_of(node, jobs.wiring)
    energy = jobs.energy.copy()
    groups = _rivals(rows, port, sharing)
    for done, group in enumerate(groups):
        seconds = (until - time.monotonic()) / (len(groups) - done)
        energy[group] = _Filling(problem, rows, group, port[group], below, above).allotments(seconds)
    # A job stays one that needs energy, and keeps the run that it must hold.
    least = np.minimum(jobs.energy, np.maximum(jobs.must_run * jobs.min_power, 1))
    optional = np.where(energy < jobs.energy, 0, jobs.optional)
    return replace(problem, jobs=replace(jobs, energy=np.maximum(energy, least), optional=optional))


def _room(problem: Problem, rows: PowerRows, sharing: Ints, latest: Schedule) -> tuple[Floats, Floats]:
    """[row, slot], twice: how far the sharing jobs may lower and raise each sum.

    The rest draws as in the latest schedule, but a heater that went short there gets its thermostat's power.
    """
    kept = ~np.isin(latest.job, sharing)
    segments = {name: getattr(latest, name)[kept] for name in ("job", "start", "end", "power")}
    rest = replace(latest, **segments)
    if latest.tank_power is not None:
        tanks = problem.tanks
        is_short = tanks.misses(tanks.levels(latest.tank_power)).any(axis=1) & ~tanks.is_store
        rest = replace(
            rest, tank_power=np.where(is_short[:, None], baseline_tank_power(problem), latest.tank_power)
        )
    sums = rows.sums(problem, rest).real
    return np.minimum(rows.low - sums, 0), np.maximum(rows.high - sums, 0)


def _rivals(rows: PowerRows, port: Ints, sharing: Ints) -> list[Ints]:
    """The jobs in groups that have no row in common, each of which is a small program of its own."""
    group = np.arange(len(rows.ports))
    while True:
        of_row = np.full(len(rows), len(group))
        np.minimum.at(of_row, rows.rows.items, group[rows.rows.owners])
        joined = group.copy()
        np.minimum.at(joined, rows.rows.owners, of_row[rows.rows.items])
        if (joined == group).all():
            break
        group = joined
    of_job = group[port[sharing]]
    return [sharing[of_job == name] for name in np.unique(of_job)]


class _Filling:
    """The program of one group. Its columns are each job's kW in each slot, and the level of the shares."""

    def __init__(
        self, problem: Problem, rows: PowerRows, group: Ints, port: Ints, below: Floats, above: Floats
    ) -> None:
        jobs, slots = problem.jobs, problem.slots
        self.priority = jobs.priority[group]
        self.energy = jobs.energy[group] / 1000
        self.delivered = jobs.delivered[group] / 1000
        first = jobs.window_start[group].clip(0, slots)
        lengths = (jobs.window_end[group].clip(0, slots) - first).clip(0)
        self.job, slot = ragged(first, first + lengths)
        most = jobs.mode_power.first[group] / 1000
        self.possible = np.minimum(self.energy, most * lengths)

        self.program = program = Program()
        self.columns = program.add_columns(len(slot), upper=most[self.job])
        column, entry = ragged(rows.rows.offsets[port[self.job]], rows.rows.offsets[port[self.job] + 1])
        cells, line = np.unique(rows.rows.items[entry] * slots + slot[column], return_inverse=True)
        loads = Sparse.of_triplets(len(cells), line, column, rows.factors.real[entry])
        program.add_rows(loads, below.ravel()[cells] / 1000, above.ravel()[cells] / 1000)
        drawn = Sparse.of_triplets(len(group), self.job, self.columns, 1.0)
        self.totals = program.add_rows(drawn, 0, self.energy)

    def allotments(self, seconds: float) -> Ints:
        """In watt-slots. Higher priorities go first. A job that is not reached in time is not curbed."""
        until = time.monotonic() + seconds
        allotted = self.energy.copy()
        for priority in np.unique(self.priority)[::-1]:
            if not self._fill(np.flatnonzero(self.priority == priority), allotted, until):
                break
        is_curbed = allotted < self.possible * (1 - LEAST_DUAL)
        return np.rint(1000 * np.where(is_curbed, allotted, self.energy)).astype(np.int64)

    def _fill(self, rising: Ints, allotted: Floats, until: float) -> bool:
        """Raises these jobs' shares, and writes down where each stops. False if the time ran out."""
        program = self.program
        need = (self.energy + self.delivered)[rising]
        level = program.add_columns(1, cost=-need.sum(), lower=-np.inf, upper=1)
        is_rising = np.isin(self.job, rising)
        line = np.concatenate((np.searchsorted(rising, self.job[is_rising]), np.arange(len(rising))))
        column = np.concatenate((self.columns[is_rising], level.repeat(len(rising))))
        value = np.concatenate((np.ones(np.count_nonzero(is_rising)), -need))
        shares = program.add_rows(
            Sparse.of_triplets(len(rising), line, column, value), -self.delivered[rising]
        )
        is_open = np.ones(len(rising), bool)
        while is_open.any():
            if program.solve(until - time.monotonic()) != "optimal":
                return False
            reached = program.values[level[0]]
            stops = is_open & (program.row_duals[shares] > LEAST_DUAL)
            if not stops.any():  # all are full
                stops = is_open
            stopped = rising[stops]
            allotted[stopped] = (reached * need[stops] - self.delivered[stopped]).clip(0)
            program.set_row_bounds(shares[stops], -np.inf, np.inf)
            held = allotted[stopped] * (1 - LEAST_DUAL)
            program.set_row_bounds(self.totals[stopped], held, self.energy[stopped])
            is_open = is_open & ~stops
        program.set_costs(level, 0)
        return True
