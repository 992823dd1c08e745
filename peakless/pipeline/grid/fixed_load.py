"""Best effort's last resort on a network: the schedule that draws only what no plan may leave out."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import Flags
from peakless.model.gauges import TOLERATED, Gauges
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.rule import first_schedule


def least_schedule(problem: Problem, is_dark: Flags) -> Schedule | None:
    """Pinned jobs and runs that are held. All generation is curtailed in the dark slots, and else none."""
    schedule = first_schedule(problem.linearised(), stop=lambda: True)
    if schedule is None:
        return None
    tanks = problem.tanks
    if schedule.tank_power is not None:
        is_held = np.arange(problem.slots) < tanks.must_run[:, None]
        schedule = replace(schedule, tank_power=np.where(is_held, schedule.tank_power, 0))
    if len(problem.generators):
        schedule = replace(schedule, curtailed=problem.generators.power * is_dark)
    return schedule


def with_holds_that_fit(problem: Problem) -> Problem:
    """Under best effort, runs under way are held only until the network would not carry them."""
    jobs, tanks = problem.jobs, problem.tanks
    longest = max(jobs.must_run.max(initial=0), tanks.must_run.max(initial=0))
    if problem.network.grid is None or not problem.best_effort or not longest:
        return problem
    gauges = Gauges(problem)
    allowed, is_dark = gauges.left_by_fixed_load(np.arange(problem.slots))
    schedule = least_schedule(problem, is_dark)
    slots = 0
    if schedule is not None:
        fits = (gauges.read_slots(schedule) - allowed <= TOLERATED).all(axis=1)
        if fits.all():
            return problem
        slots = int(fits.argmin())
    jobs = replace(jobs, must_run=jobs.must_run.clip(max=slots))
    return replace(problem, jobs=jobs, tanks=replace(tanks, must_run=tanks.must_run.clip(max=slots)))
