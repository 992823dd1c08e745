"""Rounds a bound to the next value that a schedule can have."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from peakless.model.arrays import ENERGY, PROFILE, SITE
from peakless.model.problem import Problem

MOST_DECIMALS = 6
FIRST_POWERS = 64  # these mostly show a divisor of 1, without a look at the rest
FLOAT_NOISE = 1e-12  # a bound this near under a multiple is taken for that multiple


def peak_step(problem: Problem) -> int:
    """The jobs' load in any slot is a multiple of this."""
    jobs = problem.jobs
    if (jobs.shape == ENERGY).any():
        return 1
    step = int(np.gcd.reduce(jobs.mode_power.items[:FIRST_POWERS]))
    if step != 1:
        step = int(np.gcd.reduce(jobs.mode_power.items))
    if step != 1 and (jobs.shape == PROFILE).any():
        step = math.gcd(step, int(np.gcd.reduce(jobs.profile.items)))
    return step or 1


def peak_rounding(problem: Problem) -> Callable[[float | Fraction], int]:
    """A peak is some slot's base load plus a multiple of the step."""
    base = problem.network.base[SITE]
    step = peak_step(problem)

    def rounded(bound: float | Fraction) -> int:
        watts = math.ceil(bound)
        return watts + int(((base - watts % step) % step).min())

    return rounded


def value_rounding(problem: Problem) -> Callable[[float], float]:
    """A sum of values is a multiple of their common divisor, if they are short decimals."""
    values = problem.jobs.value
    for decimals in range(MOST_DECIMALS + 1):
        whole = (values * 10**decimals).round()
        if (whole / 10**decimals == values).all():
            step = int(np.gcd.reduce(whole.astype(np.int64))) or 1
            return partial(_round_down, step, 10**decimals)
    return lambda bound: bound


def _round_down(step: int, scale: int, bound: float) -> float:
    return math.floor(bound * scale / step * (1 + FLOAT_NOISE)) * step / scale
