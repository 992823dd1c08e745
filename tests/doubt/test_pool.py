"""What one store can do against a load, checked against enumeration of its powers."""

from itertools import product

import numpy as np
import pytest

from peakless.doubt.pool import Pool, least_energy_cost, needed_levels, peaks_while_holding

SLOTS = 4


def case(seed):
    dice = np.random.default_rng(seed)
    capacity = int(dice.integers(1, 5))
    level, most_in, most_out = dice.integers(0, capacity + 1), *dice.integers(1, 3, 2)
    pool = Pool(*map(float, (capacity, level, most_in, most_out, 1, 1, dice.integers(0, 2))))
    return dice, pool, dice.integers(-2, 5, SLOTS).astype(float)


def courses(pool):
    for power in product(range(-int(pool.most_out), int(pool.most_in) + 1), repeat=SLOTS):
        levels = pool.level + np.cumsum(power)
        if levels.min() >= 0 and levels.max() <= pool.capacity:
            yield np.array(power), levels


@pytest.mark.parametrize("seed", range(20))
def test_a_threshold_is_held_exactly_if_some_course_holds_it(seed):
    _, pool, load = case(seed)
    least = min((load + power).max() for power, _ in courses(pool))
    thresholds = np.array([least - 1, least])
    too_low, enough = peaks_while_holding(load[None], np.zeros(SLOTS, int), 1, thresholds, pool).ravel()
    assert too_low >= least == enough

    needed = needed_levels(load[None], np.full(SLOTS, least), pool)
    assert all((levels >= needed).all() for power, levels in courses(pool) if (load + power).max() == least)


@pytest.mark.parametrize("seed", range(20))
def test_the_cost_of_energy_is_the_least_of_all_courses(seed):
    dice, pool, load = case(seed)
    buy = dice.integers(3, 9, SLOTS).astype(float)
    prices = np.array([buy, buy - dice.integers(0, 3, SLOTS)])
    ceiling = np.full(SLOTS, min((load + power).max() for power, _ in courses(pool)) + seed % 3)

    def cost(power, levels):
        grid = load + power
        return (
            grid @ np.where(grid > 0, *prices) - pool.wear * power.clip(max=0).sum() - buy.mean() * levels[-1]
        )

    least = min(cost(*course) for course in courses(pool) if (load + course[0] <= ceiling).all())
    assert least_energy_cost(load, prices, ceiling, np.zeros(SLOTS), pool) == pytest.approx(least)
