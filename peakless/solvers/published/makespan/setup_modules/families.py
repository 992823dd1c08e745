"""The scheme's view of a request: stations, and families of jobs that share a setup."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from peakless.catalog.setup_modules import Model, model_of
from peakless.model.arrays import NONE, SITE
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


class Work(NamedTuple):
    slots: int
    job: int


class Part(NamedTuple):
    """A run of a job, with the setup right before it."""

    job: int
    start: int
    end: int
    station: int
    setup: int


@dataclass(frozen=True)
class Family:
    """A setup class, or a job that has none. These are the paper's basic objects."""

    setup: int
    works: list[Work]  # shortest first

    @property
    def slots(self) -> int:
        return sum(work.slots for work in self.works)


@dataclass(frozen=True)
class Instance:
    model: Model
    stations: int
    families: list[Family]  # longest first

    @staticmethod
    def of(problem: Problem) -> "Instance":
        jobs = problem.jobs
        model = model_of(problem.jobs)
        assert model is not None
        slots = jobs.mode_slots.first.tolist()
        setups = jobs.setup_slots.tolist()
        members: dict[int, list[Work]] = {}
        for job, kind in enumerate(jobs.setup_class.tolist()):
            members.setdefault(-1 - job if kind == NONE else kind, []).append(Work(slots[job], job))
        families = [Family(setups[works[0].job], sorted(works)) for works in members.values()]
        families.sort(key=lambda family: -family.setup - family.slots)
        most_parts = sum(slots) if model == "splittable" else len(slots)
        return Instance(model, min(int(problem.network.stations[SITE]), most_parts), families)

    @cached_property
    def least_time(self) -> int:
        """The station time that every schedule takes: all jobs, and each family's setup once."""
        return sum(family.setup + family.slots for family in self.families)

    @cached_property
    def longest(self) -> int:
        """The most time that a job needs with its setup, however many stations are free."""
        splittable = self.model == "splittable"
        return max(family.setup + (1 if splittable else family.works[-1].slots) for family in self.families)

    def lower_bound(self) -> int:
        return max(self.longest, -(-self.least_time // self.stations))


def makespan(parts: list[Part]) -> int:
    return max((part.end for part in parts), default=0)


def to_schedule(problem: Problem, parts: list[Part]) -> Schedule:
    columns = np.fromiter(chain.from_iterable(parts), np.int64).reshape(len(parts), -1).T
    job, start, end, station, setup = columns.take(np.lexsort(columns[::-1]), axis=1)
    node = np.full(len(problem.jobs), SITE)
    return Schedule(node, job, start, end, problem.jobs.mode_power.first[job], station, setup)
