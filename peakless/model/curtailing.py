"""Curtails last: by as little as the limits need, given all else in a schedule."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import Flags, Floats
from peakless.model.phases import BALANCED
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


def curtailing_may_pay(problem: Problem) -> Flags:
    """[generator, slot]: where a negative price can make it worth curtailing beyond what the limits need."""
    meters = problem.counted
    negative = np.minimum(meters.import_price, meters.export_price) < 0
    return negative[meters.of_node[problem.generators.node]]


def with_least_curtailment(problem: Problem, rows: PowerRows, schedule: Schedule) -> Schedule:
    """What the schedule curtails at a negative price stays. Check the result, since it may not be enough."""
    generators = problem.generators
    if not len(generators):
        return schedule
    curtailed = np.zeros_like(generators.power)
    if schedule.curtailed is not None:
        curtailed += schedule.curtailed * curtailing_may_pay(problem)
    sums = rows.sums(problem, replace(schedule, curtailed=curtailed))
    low, high = _real_ranges(rows, sums)
    real = sums.real.copy()
    ports = rows.port_of(generators.node, BALANCED).tolist()
    # A feeder's own limits come first, since what they take also counts for all limits above.
    for only_own in True, False:
        for generator in np.argsort(-generators.node).tolist():
            own = slice(*rows.rows.offsets[ports[generator] : ports[generator] + 2])
            row, factor = rows.rows.items[own], rows.factors.real[own, None]
            rising = factor > 0
            wanted = (np.where(rising, low[row], high[row]) - real[row]) / factor
            room = (np.where(rising, high[row], low[row]) - real[row]) / factor
            if only_own:
                wanted = wanted[rows.node[row] == generators.node[generator]]
            needed = np.ceil(wanted.max(axis=0, initial=0))
            left = generators.power[generator] - curtailed[generator]
            more = np.minimum(np.minimum(needed, left), np.floor(room.min(axis=0, initial=np.inf))).clip(0)
            curtailed[generator] += more.astype(np.int64)
            real[row] += factor * more
    return replace(schedule, curtailed=curtailed)


def _real_ranges(rows: PowerRows, sums: np.ndarray) -> tuple[Floats, Floats]:
    """Of each sum's real part. Curtailment is balanced, so a circle's imaginary part stays as it is."""
    low, high = rows.low - TOLERANCE / 2, rows.high + TOLERANCE / 2
    if rows.circle.any():
        reach = np.sqrt((high[rows.circle] ** 2 - sums.imag[rows.circle] ** 2).clip(0))
        low[rows.circle] = -reach
        high[rows.circle] = reach
    return low, high
