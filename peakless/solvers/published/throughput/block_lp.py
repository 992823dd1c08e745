"""The 4/3 + epsilon algorithm of Armbruster, Grandoni, Tinguely and Wiese, "Improved Approximation
Algorithms for Non-Preemptive Throughput Maximization": blocks, a configuration LP, sampling and matching.

Its proof needs blocks of astronomical size, so the ratio is checked against a bound for each answer.
"""

import math
from collections.abc import Callable

import numpy as np

from peakless.model.arrays import Ints
from peakless.runtime.run import Run, WantedRatio
from peakless.solvers.published.throughput import earliest_finish
from peakless.solvers.published.throughput.blocks import Partition, elementary_blocks, partitions
from peakless.solvers.published.throughput.configuration_lp import Solution, solve_lp
from peakless.solvers.published.throughput.instance import Instance, schedule_of, served
from peakless.solvers.published.throughput.matching import match, sample_openings

Rounding = Callable[[Instance, Solution, Partition, np.random.Generator], Ints]

DRAWS = 8  # of each rounding of each LP. The ratio is one of expectation, and the best draw is kept.
# Pricing slows with the runs of one station in one block, which are 1 / epsilon in the finest partition.
FINEST_EPSILON, MOST_RUNS = 0.01, 200
# Shares of the time limit. What is left is for the bounds that prove the ratio.
LP_TIME, ROUNDING_TIME = 0.5, 0.7


def solve(run: Run) -> WantedRatio:
    return offer_roundings(run, "block-lp", {"matching": by_matching}, 4 / 3 + run.problem.settings.epsilon)


def by_matching(instance: Instance, lp: Solution, partition: Partition, random: np.random.Generator) -> Ints:
    return match(instance, sample_openings(lp.runs, lp.blocks, partition, instance.stations, random), random)


def offer_roundings(run: Run, name: str, roundings: dict[str, Rounding], ratio: float) -> WantedRatio:
    """Rounds the LP of each partition in turn, until that is no worse than greedy and shows the ratio."""
    problem, instance = run.problem, Instance.of(run.problem)
    lp_late = _late(run, LP_TIME)
    rounding_late = _late(run, ROUNDING_TIME)
    greedy, _ = earliest_finish.greedy_starts(instance, run.out_of_time)

    def offer(starts: Ints, algorithm: str, step: str, keep: bool = True) -> None:
        schedule = schedule_of(problem, starts)
        run.add_construction(algorithm, step, math.fsum(problem.jobs.value[schedule.served].tolist()))
        if keep:
            run.offer(schedule, algorithm)

    offer(greedy, earliest_finish.NAME if len(instance) else name, "opening heuristic")
    random = np.random.default_rng(problem.settings.seed)
    epsilon = problem.settings.epsilon
    most = 0
    for partition in partitions(elementary_blocks(instance, greedy, max(epsilon, FINEST_EPSILON))):
        crowded = served(greedy) > MOST_RUNS * instance.stations * (len(partition.blocks) - 1)
        shown = most >= served(greedy) and run.within(ratio)
        if lp_late() or shown or crowded or most == len(instance):
            break
        lp = solve_lp(instance, partition, epsilon / 10, lp_late)
        for step, rounding in [*roundings.items()] * DRAWS:
            if rounding_late():
                break
            starts = rounding(instance, lp, partition, random)
            offer(starts, name, step, keep=served(starts) > most)
            most = max(most, served(starts))
    return WantedRatio(ratio)


def _late(run: Run, share: float) -> Callable[[], bool]:
    reserve = run.seconds_left() * (1 - share)
    return lambda: run.seconds_left() <= reserve or run.out_of_time()
