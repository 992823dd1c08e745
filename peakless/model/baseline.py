"""The load with no control, against which a plan's savings are measured."""

import numpy as np

from peakless.model.arrays import ENERGY, NONE, PROFILE, SITE, Floats, Ints
from peakless.model.devices import Tanks
from peakless.model.jobs import Jobs
from peakless.model.loads import sum_intervals
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import drawn_energy
from peakless.model.tapers import tapered_power


def baseline_load(
    problem: Problem, node: int = SITE, schedule: Schedule | None = None, tank_power: Ints | None = None
) -> Ints:
    """The node's load with each job on its first feeder, as early and fast as it may run.

    Limits and deadlines do not hold a job back, and what it draws past the horizon is not counted. Given a
    schedule, a job takes only what that delivers, so that what is left out is no saving. `tank_power`
    saves working out `baseline_tank_power` again.
    """
    row_of_node = np.where(problem.network.under(node), 0, NONE)
    return problem.network.base[node] + _drawn(problem, row_of_node, schedule, tank_power)[0]


def metered_baseline(problem: Problem, schedule: Schedule | None, tank_power: Ints | None) -> Ints:
    """The same as [meter, slot]."""
    meters = problem.meters
    return meters.loads(problem.network.base) + _drawn(problem, meters.of_node, schedule, tank_power)


def _drawn(problem: Problem, row_of_node: Ints, schedule: Schedule | None, tank_power: Ints | None) -> Ints:
    """[row, slot]: what the jobs and tanks draw. Those on a node whose row is NONE do not count."""
    rows = int(row_of_node.max()) + 1
    load = _of_jobs(problem, row_of_node[problem.jobs.nodes.first], rows, schedule)
    if len(problem.tanks):
        power = baseline_tank_power(problem, schedule) if tank_power is None else tank_power
        row = row_of_node[problem.tanks.node]
        if rows == 1:  # the usual case, without a copy of the table
            load += power.sum(axis=0, where=row[:, None] != NONE)
        else:
            np.add.at(load, row[row != NONE], power[row != NONE])
    return load


def _of_jobs(problem: Problem, row: Ints, rows: int, schedule: Schedule | None) -> Ints:
    counted = row != NONE
    jobs, slots = problem.jobs, problem.slots
    power, length = _fastest_modes(jobs)
    charging = np.flatnonzero(jobs.shape == ENERGY)
    full, energy = power[charging], jobs.energy[charging]
    if schedule is None:
        last = np.maximum(energy - (length[charging] - 1) * full, jobs.min_power[charging])
        last = np.where(energy > 0, last, full)  # one that only wishes for energy takes none
    else:
        counted, length = counted & schedule.served, length * schedule.served
        energy = drawn_energy(problem, schedule)[charging] if charging.size else energy
        length[charging] = -(-energy // full)
        last = energy - (length[charging] - 1) * full
    start = jobs.order.earliest_starts(jobs.window_start + jobs.setup_slots, length, fixed=jobs.pinned)
    end = start + length

    def draw(job: Ints | slice, first: Ints, last: Ints, watts: Ints) -> Ints:
        offset = row[job].clip(0) * slots
        first, last = offset + first.clip(0, slots), offset + last.clip(0, slots)
        return sum_intervals(rows * slots, first, last, watts * counted[job]).reshape(rows, slots)

    tapered = np.flatnonzero((jobs.taper_slope[charging] > 0) & counted[charging])
    tapering = _while_tapering(
        problem, charging[tapered], start[charging[tapered]], energy[tapered], row, rows
    )
    counted[charging[tapered]] = False
    load = tapering + draw(slice(None), start, end, np.where(jobs.shape == PROFILE, 0, power))
    if jobs.profile.items.size:
        owner = jobs.profile.owners
        slot = start[owner] + np.arange(len(owner)) - jobs.profile.offsets[owner]
        load += draw(owner, slot, slot + 1, jobs.profile.items)
    return load + draw(charging, end[charging] - 1, end[charging], last - full)


def _while_tapering(problem: Problem, job: Ints, slot: Ints, energy: Ints, row: Ints, rows: int) -> Ints:
    """[row, slot]: these jobs take their `energy` from their `slot` on, as fast as their tapers allow."""
    load = np.zeros((rows, problem.slots), np.int64)
    drawn = np.zeros(len(job), np.int64)
    most = problem.jobs.mode_power.first
    while (going_on := (drawn < energy) & (slot < problem.slots)).any():
        job, slot, energy, drawn = job[going_on], slot[going_on], energy[going_on], drawn[going_on]
        allowed = np.minimum(most[job], np.ceil(tapered_power(problem.jobs, job, drawn)))
        power = np.minimum(allowed.astype(np.int64), energy - drawn)
        np.add.at(load, (row[job], slot), power)
        drawn += power
        slot += 1
    return load


def _fastest_modes(jobs: Jobs) -> tuple[Ints, Ints]:
    """Each job's power and slots in its shortest mode; of two as short, the lower."""
    power, length = jobs.mode_power.items, jobs.mode_slots.items
    if len(power) == len(jobs):
        return power, length
    fastest = np.lexsort((power, length, jobs.mode_slots.owners))[jobs.mode_slots.offsets[:-1]]
    return power[fastest], length[fastest]


def baseline_tank_power(problem: Problem, schedule: Schedule | None = None) -> Ints:
    """[tank, slot]: a store charges at once to its targets, and a heater holds its nearest limit.

    Minimum powers are ignored. Where the schedule falls short of a limit, the baseline does too.
    """
    tanks = problem.tanks
    short = schedule.tank_power if schedule is not None and problem.best_effort else None
    aims = _aims(tanks, None if short is None else tanks.levels(short))
    power, level = np.empty(aims.shape, np.int64), tanks.initial
    tapers = tanks.taper_slope.any()
    for slot, series in enumerate(tanks.series.T):
        resting, gain = tanks.keep * level + series[tanks.drift], series[tanks.gain]
        most = tanks.max_power
        if tapers:
            most = np.minimum(most, tapered_power(tanks, slice(None), resting, gain)).astype(np.int64)
        wanted = np.rint(np.minimum(np.maximum((aims[slot] - resting) / gain, 0), most))
        power[slot] = wanted * tanks.connected[:, slot]
        level = resting + gain * power[slot]
    return power.T


def _aims(tanks: Tanks, reached: Floats | None) -> Floats:
    """[slot, tank]: the level that each makes for by the slot's end."""
    cools = tanks.cools
    aims, later = np.empty(tanks.connected.shape[::-1]), np.full(len(tanks), -np.inf)
    for slot in reversed(range(len(aims))):
        series = tanks.series[:, slot]
        low, high = series[tanks.low], series[tanks.high]
        if reached is not None:
            low, high = np.minimum(low, reached[:, slot]), np.maximum(high, reached[:, slot])
        aims[slot] = np.where(cools, high, np.minimum(np.maximum(low, later), high))
        # A store that is plugged in makes up for its losses as they come. Otherwise it needs them in advance.
        keep = np.where(tanks.connected[:, slot], 1, np.maximum(tanks.keep, 1e-9))
        later = np.where(tanks.is_store, (aims[slot] - series[tanks.drift]) / keep, -np.inf)
    return aims
