"""Exact filling, for blocks without windows under one level limit, where a tight fit leaves no gaps.

Slot by slot, jobs start until the power is used up. A job that fills the slot exactly, or ends with
the horizon, goes before its turn; otherwise an order decides, and annealing on that order lowers the
energy left over. Short runs from fresh orders and rules do far better than one long run.
"""

import math
from collections.abc import Iterator

import numpy as np

from peakless.model.arrays import BLOCK, SITE, UNLIMITED
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run
from peakless.solvers.search.fill_kernels import Filling, try_swaps

MOST_JOBS = 4_000  # a filling takes time with the square of their number
TEMPERATURE = 0.03  # in mean jobs' energies
PATIENCE = 20  # swaps for each job without a gain, before a fresh start
FAR_TARGET_CHANCE = 0.3
SLICE = 3_000_000  # of work, between two yields
MOST_IDLE_SLICES = 100
LEAST_LENGTH_SHARE = 0.3  # of a job's rank in a fresh order; its power makes up the rest
# The bonuses of `Filling`: one is fixed, and each fresh start draws the others.
FULL_SLOT_BONUS, MOST_HORIZON_BONUS, NEIGHBOUR_BONUS_CHANCE = 2, 4, 0.3
MOST_TOLERANCE = 0.8  # of the room to spare


def applies(problem: Problem) -> bool:
    jobs = problem.jobs
    network = problem.network
    return bool(
        problem.objective in ("peak", "makespan")
        and len(network) == 1
        and 1 < len(jobs) <= MOST_JOBS
        and len(jobs.mode_slots.items) == len(jobs)
        and not len(jobs.after.items)
        and network.stations[SITE] >= len(jobs)
        and ((jobs.shape == BLOCK) & (jobs.window_start == 0) & (jobs.window_end == problem.slots)).all()
        and np.ptp(network.base) == 0 == np.ptp(network.capacity)
        and (problem.objective == "peak" or network.capacity[SITE, 0] < UNLIMITED)
        and jobs.mode_power.items.sum() < 2**31 * np.gcd.reduce(jobs.mode_power.items)
    )


def steps(run: Run, random: np.random.Generator) -> Iterator[int]:
    """Yields the work done since the last yield."""
    problem = run.problem
    count = len(problem.jobs)
    unit = int(np.gcd.reduce(problem.jobs.mode_power.items))
    slots = np.array(problem.jobs.mode_slots.items)
    power = problem.jobs.mode_power.items // unit
    order, starts, position = np.zeros((3, count), np.int64)
    freed = np.zeros(problem.slots + 1, np.int64)
    waiting = np.zeros((3, count), np.int32)
    bonus = np.zeros(3, np.int64)
    tolerance = np.zeros(2, np.int64)
    filling = Filling(slots, power, order, starts, freed, waiting, position, bonus, tolerance)
    while True:
        horizon, room = _target(run, random, unit)
        if horizon < slots.max() or room < power.max():
            yield SLICE
            continue
        length_share = random.uniform(LEAST_LENGTH_SHARE, 1)
        size = length_share * np.log(slots) + (1 - length_share) * np.log(power)
        order[:] = np.argsort(-size, kind="stable")
        horizon_bonus = random.integers(1, MOST_HORIZON_BONUS + 1)
        bonus[:] = FULL_SLOT_BONUS, horizon_bonus, random.random() < NEIGHBOUR_BONUS_CHANCE
        yield from _anneal(run, filling, random, horizon, min(room, int(power.sum())))


def _target(run: Run, random: np.random.Generator, unit: int) -> tuple[int, int]:
    """The slots and the power to fill: mostly a little better than the best, and at times much better."""
    problem = run.problem
    base = int(problem.network.base[SITE, 0])
    capacity = int(problem.network.capacity[SITE, 0])
    if run.best is None:
        return problem.slots, (capacity - base) // unit
    near = run.best.value - 1
    lowest = max(run.bound, base if problem.objective == "peak" else 0)
    far = near - max(near - lowest, 0) * random.random() ** 2
    target = math.floor(far if random.random() < FAR_TARGET_CHANCE else near)
    if problem.objective == "makespan":
        return target, (capacity - base) // unit
    return problem.slots, (target - base) // unit


def _anneal(
    run: Run, filling: Filling, random: np.random.Generator, horizon: int, room: int
) -> Iterator[int]:
    count = len(filling.order)
    energy = float(filling.slots @ filling.power.astype(float))
    work = count * (count // 8 + 40) + 2 * horizon
    batch = max(min(SLICE // work, PATIENCE * count // 2), 1)
    spare = float(horizon) * room - energy
    # Where there is room to spare, a near fit is as good as an exact one.
    spare_power_and_slots = max(spare, 0) / np.array([horizon, room])
    filling.tolerance[:] = np.round(spare_power_and_slots * random.random(2) * MOST_TOLERANCE)
    left_over = least = math.inf
    idle = 0
    while idle < min(PATIENCE * count, MOST_IDLE_SLICES * batch):
        pairs = random.integers(count, size=(batch, 2))
        if left_over == math.inf:
            pairs[0] = 0  # a swap that changes nothing, to rate the fresh order
        allowances = TEMPERATURE * energy / count * random.standard_exponential(batch)
        left_over, lowest = try_swaps(filling, pairs, allowances, horizon, room, spare, left_over)
        if left_over == 0:
            run.offer(Schedule.of_blocks(run.problem, filling.starts.copy()), "search")
            yield batch * work
            return
        if lowest < least:
            least = lowest
            idle = 0
        else:
            idle += batch
        yield batch * work
