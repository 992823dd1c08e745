"""Copying a schedule onto an empty state, and a state back into a schedule."""

import numpy as np

from peakless.model.arrays import NONE, PROFILE
from peakless.model.demand import may_pause
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.solvers.layout.segments import add_pieces, list_segments
from peakless.solvers.layout.state import State


def load_schedule(state: State, problem: Problem, schedule: Schedule) -> None:
    jobs = problem.jobs
    job = schedule.job
    start = schedule.start
    end = schedule.end
    power = schedule.power
    station = np.full(len(job), NONE)
    if state.control.stations and schedule.station is not None:
        station = np.unique(schedule.station, return_inverse=True)[1]
    # A profile is one piece, and so is a job of no slots, which has no segment.
    in_parts = may_pause(jobs)[job]
    first = in_parts | (np.diff(job, prepend=NONE) != 0)
    last = in_parts | (np.diff(job, append=NONE) != 0)
    power = np.where(jobs.shape[job] == PROFILE, jobs.mode_power.first[job], power)
    drawing = np.column_stack((job[first], start[first], end[last], power[first], station[first]))
    over = np.flatnonzero(schedule.served & (jobs.mode_slots.first == 0))
    moment = jobs.window_start[over]
    empty = np.column_stack((over, moment, moment, np.zeros_like(over), np.full_like(over, NONE)))
    pieces = np.concatenate((drawing, empty))
    pieces = pieces[np.argsort(pieces[:, 1], kind="stable")]
    modules = np.full(len(jobs), NONE) if schedule.first_module is None else schedule.first_module
    job = pieces[:, 0]
    add_pieces(state, np.column_stack((job, schedule.node[job], pieces[:, 1:], modules[job])))


def to_schedule(state: State, problem: Problem) -> Schedule:
    node = np.full(len(problem.jobs), NONE)
    module = np.full(len(problem.jobs), NONE)
    most = state.control.unused_piece - state.control.first_piece + len(problem.jobs.profile.items)
    segments = np.empty((most, 6), dtype=np.int64)
    segments = segments[: list_segments(state, node, module, segments)]
    job, start, end, power, station, setup = segments[np.argsort(segments[:, 0], kind="stable")].T.copy()
    if state.control.stations:
        return Schedule(node, job, start, end, power, station, setup, module)
    return Schedule(node, job, start, end, power, first_module=module)
