"""The problem in which nobody may be shorter than in the plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from peakless.catalog.registry import GENERAL
from peakless.check import IllegalSchedule, check
from peakless.model.arrays import ENERGY
from peakless.model.devices import Tanks
from peakless.model.lists import Lists
from peakless.model.problem import Problem
from peakless.model.progress import missed_targets
from peakless.model.schedule import Schedule
from peakless.model.shortfall import missing_energy
from peakless.pipeline.derived.relaxing import with_energies
from peakless.runtime.subproblem import among_all, among_chosen


class Held(NamedTuple):
    """Each job and device needs just what the plan gives it, so the plan's schedule lacks nothing here."""

    problem: Problem
    schedule: Schedule
    lift: Callable[[Schedule], Schedule]  # to one of the request's own problem


def held_to_plan(problem: Problem, schedule: Schedule) -> Held:
    """It keeps best effort only where the plan passes a limit, as the fixed load may."""
    algorithm = problem.settings.algorithm if problem.settings.algorithm in GENERAL else "auto"
    held = replace(problem, skip_unschedulable=False, settings=replace(problem.settings, algorithm=algorithm))
    if problem.best_effort:
        held = replace(
            _with_given_energy(held, schedule), tanks=_with_reached_levels(problem.tanks, schedule)
        )
    served = np.flatnonzero(schedule.served)
    held = held.with_jobs(served) if len(served) < len(problem.jobs) else held
    schedule = among_chosen(schedule, served)
    strict = replace(held, best_effort=False)
    try:
        check(strict, schedule)
    except IllegalSchedule:
        return Held(held, schedule, among_all(problem, served))
    return Held(strict, schedule, among_all(problem, served))


def _with_given_energy(problem: Problem, schedule: Schedule) -> Problem:
    jobs = problem.jobs
    missing = missing_energy(problem, schedule) * (jobs.shape == ENERGY)
    targets = Lists(jobs.target_energy.offsets, jobs.target_energy.items - missed_targets(problem, schedule))
    jobs = replace(jobs, target_energy=targets, optional=np.where(missing > 0, 0, jobs.optional))
    return with_energies(replace(problem, jobs=jobs), jobs.energy - missing)


def _with_reached_levels(tanks: Tanks, schedule: Schedule) -> Tanks:
    """A tank that misses its range gets one that takes in its planned levels."""
    if schedule.tank_power is None:
        return tanks
    levels = tanks.levels(schedule.tank_power)
    missing = np.flatnonzero(tanks.misses(levels).any(axis=1))
    lower = np.minimum(tanks.series[tanks.low[missing]], levels[missing])
    upper = np.maximum(tanks.series[tanks.high[missing]], levels[missing])
    return tanks.with_ranges(missing, lower, upper)
