"""Feeders' tariffs, commitments and stepped charges: HiGHS against enumeration, and prices against HiGHS."""

import pytest

import peakless
from benchmarks.datasets.customers import customers_request
from peakless.intake import read_request
from peakless.runtime.run import Run
from peakless.runtime.threads import drive
from peakless.solvers import linear, prices
from tests.support.random_markets import with_markets
from tests.support.random_sites import tiny_site
from tests.support.rankings import assert_as_good, assert_bounds_hold, ranking_of
from tests.support.realistic_sites import CONVEX, realistic_site
from tests.support.site_enumeration import Ranking, best_ranking

MIXES = ["meters"], ["steps"], ["commitments"], ["meters", "steps", "commitments"]


def solved_linearly(request):
    run = Run(read_request(request)[0], seconds=600)
    linear.solve(run)
    return run


def tiny_market(seed, always, unit):
    objective = "cost" if seed % 12 else "peak"
    request = tiny_site(
        seed, most=3000, objective=objective, always=always, without={"best_effort"}, unit=unit
    )
    return with_markets(request, seed, MIXES[seed % len(MIXES)], unit)


@pytest.mark.parametrize("seed", range(40))
def test_sites_of_a_few_watts(seed):
    request = tiny_market(seed, {"feeders", "switches"}, 1)
    run, best = solved_linearly(request), best_ranking(request)
    if best is None:
        assert run.infeasible is not None
    else:
        assert_bounds_hold(run, best)
        assert ranking_of(run) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_rounding_to_watts_passes_no_step(seed):
    request = tiny_market(seed, {"feeders", "storage", "losses"}, 1000)
    run, best = solved_linearly(request), best_ranking(request, grid=1000)
    if best is not None:
        assert_bounds_hold(run, best)
        assert_as_good(run, best, slack=Ranking(0, 0, 0, 0.03))


@pytest.mark.parametrize("seed", range(16))
def test_prices_reach_the_optimum_and_prove_it(seed):
    request = realistic_site(seed, CONVEX - {"line_to_line"}, "cost", max_iterations=800)
    request = with_markets(request, seed, ["meters", "commitments"][: 1 + seed % 2], unit=3000)
    exact = solved_linearly(request)
    run = Run(exact.problem, seconds=600)
    drive(run, prices.Planner(run).steps())
    if exact.best is None:
        assert run.best is None
        return
    slack = 2e-3 * abs(exact.best.value) + 0.03
    assert run.best.value == pytest.approx(exact.best.value, abs=slack)
    assert run.bound == pytest.approx(exact.best.value, abs=slack)
    assert max(run.bound, exact.bound) <= min(run.best.value, exact.best.value)


def test_stations_are_kept_under_feeders_meters_without_highs():
    request = customers_request(3) | {
        "solver": {"algorithm": "search", "max_iterations": 50, "time_limit_seconds": 600}
    }
    for feeder in request["site"]["feeders"]:
        feeder["max_concurrent"] = 4
    assert peakless.solve(request).summary.gap < 0.03
