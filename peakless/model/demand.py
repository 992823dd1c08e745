"""What a job of each shape may draw, in a slot and in all. Each function gives a value a job."""

import numpy as np

from peakless.model.arrays import BLOCK, ENERGY, INTERRUPTIBLE, PROFILE, Flags, Ints
from peakless.model.jobs import Jobs
from peakless.model.problem import Problem


def may_pause(jobs: Jobs) -> Flags:
    """Interruptible and energy jobs. The others run without a break."""
    return jobs.shape >= INTERRUPTIBLE


def least_power(jobs: Jobs) -> Ints:
    """Without this much room in some slot the job cannot run."""
    return np.where(jobs.shape == ENERGY, jobs.min_power, jobs.mode_power.each(np.minimum))


def most_power(problem: Problem) -> Ints:
    """The most that it can draw in one slot."""
    return problem.jobs.mode_power.each(np.maximum) * parts_at_once(problem)


def steady_power(jobs: Jobs) -> Ints:
    """A value a mode: its power, or 0 where the draw varies."""
    steady = (jobs.shape == BLOCK) | (jobs.shape == INTERRUPTIBLE)
    power = jobs.mode_power
    return power.items if steady.all() else power.items * steady.repeat(power.sizes)


def least_energy(jobs: Jobs) -> Ints:
    """What it takes in all if it is served."""
    return _energy(jobs, np.minimum, jobs.energy)


def most_energy(jobs: Jobs) -> Ints:
    """The most that it may take in all."""
    return _energy(jobs, np.maximum, jobs.energy + most_surplus(jobs))


def most_surplus(jobs: Jobs) -> Ints:
    """The most that an energy job may take beyond its need."""
    return jobs.optional + most_overshoot(jobs)


def most_overshoot(jobs: Jobs) -> Ints:
    """It may pass its whole energy by less than a shortest run at its minimum power, or than one step."""
    return np.maximum(jobs.min_power * jobs.min_run, jobs.power_step) - 1


def _energy(jobs: Jobs, over_modes: np.ufunc, of_energy_jobs: Ints) -> Ints:
    energy = jobs.mode_power.each(over_modes, jobs.mode_power.items * jobs.mode_slots.items)
    if jobs.profile.items.size:
        drawn = np.concatenate(([0], jobs.profile.items.cumsum()))
        energy = np.where(jobs.shape == PROFILE, np.diff(drawn[jobs.profile.offsets]), energy)
    return np.where(jobs.shape == ENERGY, of_energy_jobs, energy)


def parts_at_once(problem: Problem) -> Ints:
    """On how many stations it can draw at the same time."""
    jobs, network = problem.jobs, problem.network
    if not np.count_nonzero(jobs.splittable):
        return np.ones(len(jobs), np.int64)
    stations = jobs.nodes.each(np.maximum, network.least_on_path(network.stations)[jobs.nodes.items])
    parts = np.minimum(stations, jobs.mode_slots.first // jobs.min_run)
    return np.where(jobs.splittable, np.maximum(parts, 1), 1)


def fewest_slots(problem: Problem) -> Ints:
    """The least time from its start to its end."""
    slots = problem.jobs.mode_slots.each(np.minimum)
    return -(-slots // parts_at_once(problem)) if np.count_nonzero(problem.jobs.splittable) else slots
