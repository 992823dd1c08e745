"""Tiny sites on radial and meshed networks, held against every schedule with its load flow."""

import numpy as np
import pytest

import peakless
from tests.support.networks import binding_site

SOLVER = {"time_limit_seconds": 600, "max_iterations": 100}
TOLERATED = 1.001


@pytest.mark.parametrize("seed", range(10))
def test_strict_requests(seed):
    request, plans = binding_site(seed, without={"best_effort"}, **SOLVER)
    result = peakless.solve(request)
    legal = plans.legal & (plans.over <= TOLERATED)
    if not legal.any():
        assert result.status in ("infeasible", "unsolved")
        return
    assert result.status == "succeeded"
    assert (legal & plans.is_like(result)).any()
    sign = -1 if request["objective"] == "throughput" else 1
    best = (sign * plans.ranks[3][legal]).min()
    assert sign * result.summary.bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_best_effort(seed):
    request, plans = binding_site(seed, always={"best_effort"}, **SOLVER)
    result = peakless.solve(request)
    legal = plans.legal & (plans.over <= TOLERATED)
    assert result.status == "succeeded"
    given = np.flatnonzero(legal & plans.is_like(result))
    assert given.size
    # The bound speaks of the schedules that fall no shorter.
    no_shorter = legal.copy()
    for step in plans.ranks[:3]:
        no_shorter &= step <= step[given].min() + 1e-12
    if result.summary.bound is not None:
        assert result.summary.bound <= plans.ranks[3][no_shorter].min(initial=np.inf) + 1e-9
