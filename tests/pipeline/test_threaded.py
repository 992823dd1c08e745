"""The path that production takes: by the clock and on threads, with no `max_iterations`.

Each run ends once it is as good as a known schedule, so no test depends on the machine's speed.
"""

import pytest

from peakless.intake import read_request
from peakless.pipeline import portfolio
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.runtime.run import Run
from peakless.solvers import linear
from tests.support.random_sites import BEHAVIOUR, tiny_site
from tests.support.rankings import assert_as_good, assert_bounds_hold, ranking_of
from tests.support.realistic_sites import CONVEX, DISCRETE, RULES, realistic_site
from tests.support.site_enumeration import Ranking, best_ranking

SECONDS = 120


def run_until(problem, threads, is_done):
    run = Run(problem, SECONDS, threads)
    run.good_enough = lambda: run.best is not None and is_done(run)
    portfolio.solve(run)
    assert not run.withdrawn
    return run


def matches(run, known, slack):
    try:
        assert_as_good(run, known, slack)
    except AssertionError:
        return False
    return True


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", range(100, 115))
def test_a_tiny_mix_of_all_features_reaches_the_enumeration(seed, threads):
    always = sorted(BEHAVIOUR)[seed % 8 :][:1]
    request = tiny_site(seed, most=2000, unit=1000, always={"storage", *always} if seed % 3 else set(always))
    known, slack = best_ranking(request, grid=1000), Ranking(0.01, 0.03, 0.005, 0.03)
    problem = with_room_for_fixed_load(read_request(request)[0])
    run = run_until(problem, threads, lambda run: known is None or matches(run, known, slack))
    if known is None:  # on the grid of whole kilowatts
        assert run.best is not None or run.infeasible is not None
    else:
        assert_as_good(run, known, slack)
        assert_bounds_hold(run, known)


@pytest.mark.parametrize("seed", range(6))
def test_a_real_sized_mix_is_as_good_as_the_first_schedule_of_highs(seed):
    request = realistic_site(seed, CONVEX | DISCRETE | RULES, best_effort=True)
    problem = with_room_for_fixed_load(read_request(request)[0])
    exact = Run(problem, SECONDS)
    exact.good_enough = lambda: exact.best is not None
    linear.solve(exact)
    known = ranking_of(exact)
    slack = Ranking(0.05, 0.05 + 0.02 * known.lacking, 1, 0.05 + 0.02 * abs(known.value))
    run = run_until(problem, 2, lambda run: matches(run, known, slack))
    assert_as_good(run, known, slack)
    assert_bounds_hold(run, known)
    assert_bounds_hold(exact, ranking_of(run))
