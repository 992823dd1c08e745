"""The table of costs to come, checked against a search through every power in every turn of events."""

from functools import cache

import numpy as np
import pytest

from peakless.doubt.pool import Pool
from peakless.doubt.spells import Spells, spells_of
from peakless.doubt.worth import LEVELS, TOP, Terms, costs_to_come

SLOTS = 3
PEAKS = np.arange(16.0)


def case(seed):
    """All in whole numbers, with a level's step of 1, so that the table needs no interpolation."""
    dice = np.random.default_rng(seed)
    most_in, most_out, wear, worth = dice.integers((1, 1, 0, 0), (5, 5, 2, 4)).astype(float)
    pool = Pool(float(TOP), 0.0, most_in, most_out, 1.0, 1.0, wear, 0.0, worth)
    buy = dice.integers(3, 9, SLOTS).astype(float)
    sell, endless = buy - dice.integers(0, 4, SLOTS), np.full(SLOTS, np.inf)
    terms = Terms(buy, sell, -endless, endless, dice.random(SLOTS) < 0.8, 0.0)
    loads = dice.integers(-3, 10, (SLOTS, 2, 2)).astype(float)
    moves = np.array([[0.8, 0.2], [0.3, 0.7]])
    return Spells(loads, np.array([0.75, 0.25]), moves, np.tile([1.0, 0.0], (SLOTS, 1))), terms, pool


@pytest.mark.parametrize("is_metered", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_each_cost_is_the_least_that_a_store_without_foresight_can_expect(seed, is_metered):
    spells, terms, pool = case(seed)
    terms = terms._replace(metered=terms.metered & is_metered)
    bills = 9 * np.maximum(PEAKS, 4)

    @cache
    def searched(slot, spell, peak, level):
        if slot == SLOTS:
            return bills[peak] - pool.final_worth * level
        powers = range(-min(int(pool.most_out), level), min(int(pool.most_in), TOP - level) + 1)

        def cost(load, power):
            net = int(load) + power
            reached = max(peak, net) if terms.metered[slot] else peak
            later = [searched(slot + 1, after, reached, level + power) for after in (0, 1)]
            energy = net * (terms.buy if net > 0 else terms.sell)[slot] - pool.wear * min(power, 0)
            return energy + spells.moves[spell] @ later

        return spells.chances @ [
            min(cost(load, power) for power in powers) for load in spells.loads[slot, spell]
        ]

    expected = [[searched(0, 0, peak, level) for level in range(LEVELS)] for peak in range(len(PEAKS))]
    excess = costs_to_come(spells, terms, pool, PEAKS, bills, False)[0] - expected
    # Peaks in whole numbers can leave a dent in the costs by level, which the marks pass over.
    assert -1e-9 < excess.min() <= excess.max() < (4 if is_metered else 1e-9)
    assert np.median(excess) < 1e-9


def test_a_step_that_is_passed_by_a_little_is_billed_whole():
    spells, terms, pool = case(0)
    spells = spells._replace(loads=np.full((SLOTS, 2, 2), 5.5))
    free = np.zeros(SLOTS)
    terms = terms._replace(buy=free, sell=free, metered=np.ones(SLOTS, bool))
    pool = pool._replace(final_worth=0.0, wear=0.0)
    costs = costs_to_come(spells, terms, pool, np.array([5.0, 10.0]), np.array([100.0, 200.0]), True)
    assert costs[0, 0, 0] == pytest.approx(200)
    assert costs[0, 0, TOP] == pytest.approx(100)


@pytest.mark.parametrize("slot_minutes", [5, 60, 1440])
def test_spells_are_chances_and_keep_to_the_side_of_the_errors(slot_minutes):
    errors = np.tile([[0.0], [2.0]], (14, 12))
    spells = spells_of(np.full(12, 10.0), errors, slot_minutes)
    for chances in spells.moves, spells.outlook, spells.chances:
        assert chances.min() >= 0
        assert chances.sum(axis=-1) == pytest.approx(1)
    assert spells.loads.min() == pytest.approx(10)
    assert spells.loads.max() > 12
