"""Whole solves of tiny sites that mix every feature, held against enumeration and the linear engine."""

import pytest

import peakless
from peakless.intake import read_request
from peakless.pipeline import engine
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.runtime.run import Run
from peakless.solvers import linear
from tests.support.random_sites import DEVICES, random_site, tiny_site
from tests.support.rankings import assert_bounds_hold, ranking_of
from tests.support.site_enumeration import best_ranking

SOLVER = {"time_limit_seconds": 600, "max_iterations": 300}


@pytest.fixture
def solve(monkeypatch):
    """Calls `peakless.solve`, and returns its result with the run that made it, which knows every step."""
    runs = []

    def recorded(*arguments, **options):
        runs.append(Run(*arguments, **options))
        return runs[-1]

    monkeypatch.setattr(engine, "Run", recorded)
    return lambda request: (peakless.solve(request), runs[-1])


@pytest.mark.parametrize("seed", range(40))
def test_all_four_steps_of_best_effort(solve, seed):
    request = tiny_site(seed, most=3000, always={"best_effort"}, without={"storage", "heating"}, **SOLVER)
    (result, run), best = solve(request), best_ranking(request)
    assert ranking_of(run) == pytest.approx(best, abs=1e-9)
    assert_bounds_hold(run, best)
    assert result.summary.overload_kwh == pytest.approx(best.overload, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_strict_requests(solve, seed):
    request = tiny_site(seed, most=3000, without={"best_effort"}, **SOLVER)
    (result, run), best = solve(request), best_ranking(request)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert result.summary.value == pytest.approx(best.value, abs=1e-9)
        assert_bounds_hold(run, best)


@pytest.mark.parametrize("seed", range(24))
def test_the_compiled_engines_and_the_linear_one_do_not_contradict_each_other(solve, seed):
    features = {"always": {"storage"}} if seed % 2 else {"always": {"best_effort"}, "without": DEVICES}
    request = random_site(seed, unit=977, max_slots=10, algorithm="search", **features, **SOLVER)
    _, compiled = solve(request)
    exact = Run(with_room_for_fixed_load(read_request(request)[0]))
    linear.solve(exact)
    assert exact.best is not None or (exact.infeasible is not None and compiled.best is None)
    if exact.best is not None:
        assert exact.distance <= 0.01 * abs(exact.best.value) + 0.01 + 5 * (exact.problem.objective == "peak")
    for run, other in (compiled, exact), (exact, compiled):
        if other.best is not None:
            assert_bounds_hold(run, ranking_of(other))
