"""Turns the powers that the rule gave, slot by slot, into a schedule."""

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.lists import ragged
from peakless.model.loads import pinned_schedule
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.rule.whole_jobs import WholeJobs

NOTHING = np.zeros(0, np.int64)


def schedule_of(
    problem: Problem, whole: WholeJobs, cells: list[tuple[Ints, Floats]], others: Ints
) -> Schedule:
    """`cells` has the jobs that draw in each slot, and their watts. `others` is [tank or generator, slot]."""
    job, start, end, power = _merged(*_all_cells(problem, whole, cells))
    tanks = len(problem.tanks)
    station = setup = first_module = None
    if whole.layout is not None:
        station, first_module = np.full((2, len(problem.jobs)), NONE)
        for placed, place in whole.places.items():
            station[placed] = place.station
            first_module[placed] = place.first_module
        station = station[job]
        setup = problem.jobs.setup_slots[job] * (np.diff(job, prepend=NONE) != 0)
    tank_power = np.ascontiguousarray(others[:tanks]) if tanks else None
    curtailed = np.ascontiguousarray(others[tanks:]) if len(problem.generators) else None
    return Schedule(whole.node, job, start, end, power, station, setup, first_module, tank_power, curtailed)


def _all_cells(
    problem: Problem, whole: WholeJobs, cells: list[tuple[Ints, Floats]]
) -> tuple[Ints, Ints, Ints]:
    """The job, the slot and the watts of everything that is drawn."""
    pinned = pinned_schedule(problem)
    segment, pinned_slot = ragged(pinned.start, pinned.end)
    runs = [(job, start, start + len(watts)) for job, (start, watts) in whole.runs]
    run_job, run_start, run_end = np.array(runs, np.int64).reshape(-1, 3).T
    run, run_slot = ragged(run_start, run_end)
    cell_slot = np.arange(len(cells)).repeat([len(jobs) for jobs, _ in cells])

    job = np.concatenate([pinned.job[segment], run_job[run], *(jobs for jobs, _ in cells)])
    slot = np.concatenate((pinned_slot, run_slot, cell_slot))
    watts = [pinned.power[segment], *(watts for _, (_, watts) in whole.runs), *(watts for _, watts in cells)]
    return job, slot, np.concatenate(watts).astype(np.int64)


def _merged(job: Ints, slot: Ints, watts: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The segments: each one's job, start, end and power."""
    if not job.size:
        return NOTHING, NOTHING, NOTHING, NOTHING
    order = np.lexsort((slot, job))
    job, slot, watts = job[order], slot[order], watts[order]
    breaks = (job[1:] != job[:-1]) | (slot[1:] != slot[:-1] + 1) | (watts[1:] != watts[:-1])
    opens = np.concatenate(([True], breaks))
    closes = np.concatenate((breaks, [True]))
    return job[opens], slot[opens], slot[closes] + 1, watts[opens]
