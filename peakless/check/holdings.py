"""What a job holds while it runs: a station, with its setups, and power modules."""

from bisect import bisect_left

import numpy as np

from peakless.check.verdict import IllegalSchedule, forbid
from peakless.model.arrays import NONE, UNLIMITED, Ints
from peakless.model.limits import most_running
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


def check_stations(problem: Problem, schedule: Schedule) -> None:
    """Stations that are not numbered yet are only counted, which the caller does."""
    jobs, network, job, station = problem.jobs, problem.network, schedule.job, schedule.station
    has_setups = np.count_nonzero(jobs.setup_slots) or schedule.setup is not None
    if station is None and not has_setups:
        return
    setup = np.zeros_like(job) if schedule.setup is None else schedule.setup
    if station is None:
        forbid(problem, (setup != 0) | (jobs.setup_slots[job] > 0), "has a setup, but no station", job)
        return

    owner = network.highest_above(network.stations != UNLIMITED)[schedule.node[job]]
    held = owner != NONE
    exists = np.where(
        held, (station >= 0) & (station < most_running(problem).max(axis=1)[owner]), station == NONE
    )
    forbid(problem, ~exists, "is on a station that does not exist", job)
    forbid(problem, (setup != 0) & (setup != jobs.setup_slots[job]), "has a setup of the wrong length", job)
    forbid(problem, schedule.start - setup < jobs.window_start[job], "sets up before its window", job)
    unbroken = (job[1:] == job[:-1]) & (schedule.start[1:] == schedule.end[:-1]) & ~jobs.splittable[job[1:]]
    forbid(problem, unbroken & (station[1:] != station[:-1]), "changes station within a run", job)

    rows = np.flatnonzero(held)
    place = station[rows] * len(network) + owner[rows]
    order = np.argsort(place * problem.slots + schedule.start[rows])
    _check_sequences(problem, schedule, rows[order], place[order], setup)


def _check_sequences(problem: Problem, schedule: Schedule, rows: Ints, place: Ints, setup: Ints) -> None:
    """`rows` are the segments station by station, in order of time, and `place` names each one's station."""
    jobs = problem.jobs
    job, start, end, setup = schedule.job[rows], schedule.start[rows], schedule.end[rows], setup[rows]
    same_station = place[1:] == place[:-1]
    clash = same_station & (start[1:] - setup[1:] < end[:-1])
    forbid(problem, clash, "takes a station that is still held", job[1:])

    unprepared = (setup == 0) & (jobs.setup_slots[job] > 0)
    if np.count_nonzero(unprepared):
        kind = jobs.setup_class[job]
        same_run = (job[1:] == job[:-1]) & (start[1:] == end[:-1])
        same_class = (kind[1:] == kind[:-1]) & (kind[1:] != NONE)
        unprepared[1:] &= ~(same_station & (same_run | same_class))
        forbid(problem, unprepared, "runs without its setup", job)


def check_modules(problem: Problem, schedule: Schedule) -> None:
    network, first = problem.network, schedule.first_module
    if first is None and not np.count_nonzero(network.module_power):
        return
    if first is None:
        first = np.full(len(problem.jobs), NONE)
    owner = np.where(schedule.served, network.highest_above(network.module_power > 0)[schedule.node], NONE)
    forbid(problem, (owner == NONE) & schedule.served & (first != NONE), "holds modules where there are none")

    heads = np.flatnonzero(np.diff(schedule.job, prepend=NONE))
    power = np.maximum.reduceat(schedule.power, heads)
    end = np.maximum.reduceat(schedule.end, heads)
    holding = (owner[schedule.job[heads]] != NONE) & (power > 0)
    if problem.best_effort:  # a pinned job runs even where the row has no modules left for it
        holding &= ~(problem.jobs.pinned & (first == NONE))[schedule.job[heads]]
    job, start = schedule.job[heads[holding]], schedule.start[heads[holding]]
    node, low = owner[job], first[job]
    width = -(-power[holding] // network.module_power[node])
    forbid(problem, (low < 0) | (low > network.modules[node] - width), "lacks modules in the row", job)
    # All rows are laid end to end, so that one sweep serves them.
    low = low + (network.modules.cumsum() - network.modules)[node]
    _check_disjoint(problem, job, start, end[holding], low, low + width)


def _check_disjoint(problem: Problem, job: Ints, start: Ints, end: Ints, low: Ints, high: Ints) -> None:
    lows, highs, count = low.tolist(), high.tolist(), len(job)
    borders: list[int] = []  # of the modules now held: low, high, low, high, ... and never falling
    # The ends come first, so that a module is free again for a job that starts in the same slot.
    for event in np.argsort(np.concatenate((end, start)), kind="stable").tolist():
        row = event % count
        at = bisect_left(borders, highs[row])
        if event < count:
            del borders[at - 1 : at + 1]
        elif at % 2 or (at and borders[at - 1] > lows[row]):
            raise IllegalSchedule(f"Job {problem.jobs.ids[job[row]]!r} takes a module that is still held.")
        else:
            borders[at:at] = lows[row], highs[row]
