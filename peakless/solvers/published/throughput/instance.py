"""A request cut down to the papers' problem: lengths, windows and a number of stations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakless.model.arrays import NONE, SITE, Ints
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


@dataclass(frozen=True)
class Instance:
    """Jobs that each fit their window. A schedule for them is a start for each, or NONE."""

    window_start: Ints
    window_end: Ints
    length: Ints  # at least 1
    stations: int
    slots: int

    def __len__(self) -> int:
        return len(self.length)

    @cached_property
    def kinds(self) -> "Kinds":
        size = self.slots + 1
        key = (self.window_start * size + self.window_end) * size + self.length
        _, first, kind, count = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
        return Kinds(self.window_start[first], self.window_end[first], self.length[first], count, kind)

    @staticmethod
    def of(problem: Problem) -> "Instance":
        jobs = problem.jobs
        waiting = _waiting(problem)
        stations = min(int(problem.network.stations[SITE]), max(len(waiting), 1))
        length = jobs.mode_slots.items[waiting]
        return Instance(jobs.window_start[waiting], jobs.window_end[waiting], length, stations, problem.slots)


@dataclass(frozen=True)
class Kinds:
    """Jobs with the same window and length can stand in for each other, so models count them."""

    window_start: Ints
    window_end: Ints
    length: Ints
    count: Ints
    of_job: Ints

    def __len__(self) -> int:
        return len(self.count)


def schedule_of(problem: Problem, starts: Ints) -> Schedule:
    """From the starts of `Instance.of(problem)`. A pinned job that is over needs no station: it is served."""
    every_start = np.where(problem.jobs.mode_slots.items == 0, 0, NONE)
    every_start[_waiting(problem)] = starts
    return Schedule.of_blocks(problem, every_start)


def served(starts: Ints) -> int:
    return int(np.count_nonzero(starts != NONE))


def _waiting(problem: Problem) -> Ints:
    jobs = problem.jobs
    length = problem.jobs.mode_slots.items
    return np.flatnonzero((length > 0) & (length <= jobs.window_end - jobs.window_start))
