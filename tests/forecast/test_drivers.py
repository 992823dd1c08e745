"""What is learned from drivers who stated one thing and did another."""

import numpy as np
import pytest

from peakless.forecast.drivers import early_share, likely_needs
from peakless.model.past import PastJobs

TENTHS = np.arange(1, 11) / 10


def past_of(left, stated):
    left, stated = np.broadcast_arrays(np.array(left, float), np.array(stated, float))
    ones = np.ones(len(left))
    return PastJobs(-100 * ones, left, ones, ones, ones, stated)


def test_the_early_share_is_what_all_but_one_driver_in_fifty_kept_to():
    assert early_share(past_of(-np.arange(101), 0)) == pytest.approx(0.98)


@pytest.mark.parametrize(
    ("left", "stated"),
    [([-8] * 9, 0), ([-8] * 12, -10), ([-8] * 12, np.nan), ([3] * 12, 20), ([-8] * 12, -7.1)],
    ids=["too few", "all stayed longer", "none stated a time", "all are still here", "in the stated slot"],
)
def test_nobody_is_taken_to_leave_early(left, stated):
    assert early_share(past_of(left, stated)) == 0


def test_the_likely_need_grows_with_what_a_car_has_drawn():
    delivered = np.array([0, 6.5, 9.5, 10, 0])
    lacking = np.array([10, 3.5, 0.5, 0, 0])
    assert likely_needs(TENTHS, lacking, delivered) == pytest.approx([6, 2.5, 0.5, 0, 0])


@pytest.mark.parametrize("shares", [TENTHS[:9], np.append(TENTHS[:9], np.nan), TENTHS + 1])
def test_a_car_needs_what_it_asks_for_where_nothing_says_that_it_takes_less(shares):
    assert likely_needs(shares, np.array([10.0]), np.zeros(1)) == [10]
