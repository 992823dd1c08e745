"""Energy jobs with a minimum power, restated as plain energy jobs that no schedule undercuts.

A job needs some fewest slots, and draws at least its minimum in each. So outside its i highest slots it draws
at least its energy less i slots at full power, and at least its minimum in as many as it still needs. Under
prices that are not negative, the cheapest such draw fills the cheapest slots: some at full power, one in
between, and the rest at the minimum. That is three layers, each of which takes a whole number of its cheapest
slots.
"""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import ENERGY, UNLIMITED, Ints
from peakless.model.features import LAYOUT, Feature
from peakless.model.jobs import Jobs
from peakless.model.lists import Lists
from peakless.model.problem import Problem
from peakless.model.windows import Windows

MOST_JOBS = 20_000  # among more, the minimum powers change next to nothing


def top_power(jobs: Jobs) -> Ints:
    """The power of a job's first mode, or the highest step under it."""
    most = jobs.mode_power.first
    return most - (most - jobs.min_power) % jobs.power_step


def fewest_drawing_slots(jobs: Jobs) -> Ints:
    """For energy jobs. One that is not under way draws for a shortest run at least."""
    by_energy = -(-jobs.energy // top_power(jobs).clip(1))
    return np.where(jobs.running, by_energy, np.maximum(by_energy, jobs.min_run))


def least_drawn(jobs: Jobs) -> Ints:
    """For energy jobs: their energy, or what their minimum power makes of it. 0 for the others."""
    return np.maximum(jobs.energy, fewest_drawing_slots(jobs) * jobs.min_power)


def may_layer(problem: Problem) -> bool:
    """Not with stations or a choice of feeder: each layer would hold its own, and choose for itself."""
    jobs = problem.jobs
    features = problem.features
    plain = features.isdisjoint(LAYOUT | {Feature.STATIONS}) and len(jobs.nodes.items) == len(jobs)
    return plain and Feature.MIN_POWER in features and len(jobs) <= MOST_JOBS


def in_layers(problem: Problem) -> tuple[Problem, Ints]:
    """A relaxation for objectives that never fall as load rises. It has no order.

    Every job must be served, and hold no station. Only a job of steady power keeps its rules on runs.
    Also returns the job of each layer.
    """
    jobs = problem.jobs
    windows = Windows.narrowed(problem)
    top = top_power(jobs)
    low = jobs.min_power
    slots = fewest_drawing_slots(jobs)
    full, rest = np.divmod(least_drawn(jobs) - slots * low, (top - low).clip(1))
    power = np.stack((low, rest, top - low - rest), axis=1)
    length = np.stack((slots, full + 1, full), axis=1)
    split = (jobs.shape == ENERGY) & (low > 1)
    job, layer = np.nonzero(np.where(split[:, None], power * length > 0, [True, False, False]))

    layers = replace(jobs, after=Lists.empty(len(jobs))).take(job)
    split = split[job]
    power = power[job, layer]
    length = length[job, layer]
    varies = split & (top > low)[job]
    of_split = split.repeat(layers.mode_power.sizes)
    layers.mode_power.items[of_split] = power[split]
    layers.mode_slots.items[of_split] = length[split]
    layers = replace(
        layers,
        window_start=windows.first[job].clip(0, problem.slots),
        window_end=windows.end[job].clip(0, problem.slots),
        energy=np.where(split, power * length, layers.energy),
        min_power=np.where(split, power, layers.min_power),
        power_step=np.ones(len(job), np.int64),
        min_run=np.where(varies, 1, layers.min_run),
        max_starts=np.where(varies, UNLIMITED, layers.max_starts),
    )
    return replace(problem, jobs=layers), job
