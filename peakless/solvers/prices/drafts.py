"""Turns the devices' powers into drafts of a schedule, and a schedule into the devices' powers."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import ENERGY, NONE, Floats, Ints, Records
from peakless.model.lists import ragged
from peakless.model.phases import WIRINGS
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.rounding import Draft, with_slots
from peakless.solvers.prices.devices import TANKS_AT_ONCE, cells_of
from peakless.solvers.prices.state import (
    CURTAILMENT,
    DECIDED,
    HELD,
    OFF,
    ON,
    PAUSING_JOB,
    TANK,
    UNBROKEN_JOB,
    Devices,
)


def draft_of(problem: Problem, rows: PowerRows, devices: Devices) -> Draft:
    """An unbroken job runs where most of it does."""
    each, jobs = devices.each, problem.jobs
    node, of_jobs = np.where(jobs.mode_slots.first == 0, jobs.nodes.first, NONE), each[each["end_mode"] > 0]
    node[of_jobs["owner"]] = rows.ports[of_jobs["port"]] // len(WIRINGS)
    settled = _unbroken(devices, each[each["kind"] == UNBROKEN_JOB], node)
    cell, job, slot = cells_of(each[each["kind"] == PAUSING_JOB])
    power, free = devices.power[cell], (jobs.shape[job] == ENERGY) & (jobs.power_step[job] == 1)
    whole = ~free & (power >= 0.5)
    settled = with_slots(settled, job[whole], slot[whole], np.rint(power[whole]).astype(np.int64))
    tables = (table_of(problem, devices, kind) for kind in (TANK, CURTAILMENT))
    return Draft(
        settled, job[free], slot[free], power[free], *(table if len(table) else None for table in tables)
    )


def rounded_draft(problem: Problem, draft: Draft) -> Schedule:
    """The draft in whole watts, with the jobs' totals kept but no regard for any rule."""
    drawn = np.rint(draft.power.cumsum())
    power = np.minimum(np.diff(drawn, prepend=0).astype(np.int64), problem.jobs.mode_power.first[draft.job])
    drawing = power > 0
    schedule = with_slots(draft.settled, draft.job[drawing], draft.slot[drawing], power[drawing])
    idle = (np.bincount(schedule.job, minlength=len(problem.jobs)) == 0) & (problem.jobs.mode_slots.first > 0)
    tanks, curtailed = (
        None if table is None else np.rint(table).astype(np.int64)
        for table in (draft.tank_power, draft.curtailed)
    )
    return replace(schedule, node=np.where(idle, NONE, schedule.node), tank_power=tanks, curtailed=curtailed)


def _unbroken(devices: Devices, each: Records, node: Ints) -> Schedule:
    if not len(each):
        return Schedule(node, *np.zeros((4, 0), np.int64))
    options = (each["end_mode"] - each["first_mode"]) * each["slots"] + 1
    owner, share = ragged(each["first_share"], each["first_share"] + options)
    firsts = options.cumsum() - options
    largest = np.maximum.reduceat(devices.shares[share], firsts)[owner]
    chosen = np.flatnonzero(devices.shares[share] == largest)
    option = chosen[chosen.searchsorted(firsts)] - firsts
    each, option = each[option < options - 1], option[option < options - 1]
    mode, start = each["first_mode"] + option // each["slots"], each["first_slot"] + option % each["slots"]
    length, is_profile = devices.mode_slots[mode], each["first_profile"] != NONE
    pieces = np.where(is_profile, length, 1)
    of, piece = ragged(0, pieces)
    power = devices.mode_power[mode[of]]
    power[is_profile[of]] = devices.profile[(each["first_profile"][of] + piece)[is_profile[of]]]
    return Schedule(
        node, each["owner"][of], start[of] + piece, start[of] + piece + (length // pieces)[of], power
    )


def table_of(problem: Problem, devices: Devices, kind: int) -> Floats:
    """[tank or generator, slot]: the powers of all devices of that kind."""
    each = devices.each[devices.each["kind"] == kind]
    table = np.zeros((len(each), problem.slots))
    for first in range(0, len(each), TANKS_AT_ONCE):
        cell, owner, slot = cells_of(each[first : first + TANKS_AT_ONCE])
        power = devices.power[cell]
        # Rounding might make a start of a trace of power. Together, they must not move a level by much.
        trace = np.abs(power) * (np.abs(power) < 0.5)
        dropped = (trace > 0) & (np.bincount(owner - first, trace)[owner - first] < 0.7)
        table[owner, slot] = power * ~dropped
    return table


def adopt_jobs(problem: Problem, rows: PowerRows, devices: Devices, schedule: Schedule) -> None:
    """Gives the jobs the schedule's powers. Only energy jobs can then move, within the slots they use."""
    each, jobs = devices.each, problem.jobs
    numbers = np.flatnonzero(each["end_mode"] > 0)
    own = each[numbers]
    cell, job, _ = cells_of(own)
    offset = np.zeros(len(jobs), np.int64)
    offset[own["owner"]] = own["first_cell"] - own["first_slot"]
    steps = np.zeros(len(devices.power) + 1)
    np.add.at(steps, offset[schedule.job] + schedule.start, schedule.power)
    np.subtract.at(steps, offset[schedule.job] + schedule.end, schedule.power)
    devices.power[cell] = power = steps.cumsum()[cell]
    free = (jobs.shape[job] == ENERGY) & (jobs.power_step[job] == 1)
    devices.choice[cell] = np.where(free, np.where(power > 0, ON, OFF), HELD)
    served = schedule.served[own["owner"]]
    ports = rows.port_of(schedule.node[own["owner"]], jobs.wiring[own["owner"]])
    each["port"][numbers[served]], each["stage"][numbers] = ports[served], DECIDED
    _adopt_starts(devices, own[own["kind"] == UNBROKEN_JOB], schedule)


def _adopt_starts(devices: Devices, each: Records, schedule: Schedule) -> None:
    """Puts the whole share of each unbroken job on the mode and the start that it has in the schedule."""
    modes = each["end_mode"] - each["first_mode"]
    option = modes * each["slots"]  # nowhere
    owner, mode = ragged(each["first_mode"], each["end_mode"])
    segment = schedule.job.searchsorted(each["owner"][owner])
    runs = np.isin(each["owner"], schedule.job)[owner]
    owner, mode, segment = owner[runs], mode[runs], segment[runs]
    start = schedule.start[segment]
    fits = devices.mode_power[mode] == schedule.power[segment]
    fits &= devices.mode_slots[mode] == schedule.end[segment] - start
    fits |= modes[owner] == 1
    placed = each[owner]
    taken = (mode - placed["first_mode"]) * placed["slots"] + start - placed["first_slot"]
    option[owner[fits]] = taken[fits]
    devices.shares[:] = 0
    devices.shares[each["first_share"] + option] = 1
