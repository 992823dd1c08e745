"""Seeded sites of real sizes: prices and the linear engine must agree, and never contradict each other."""

import pytest

from peakless.intake import read_request
from peakless.pipeline import portfolio, pricing
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run
from peakless.runtime.threads import drive
from peakless.solvers import linear
from tests.support.rankings import assert_bounds_hold, ranking_of
from tests.support.realistic_sites import BEHAVIOUR, CONVEX, DISCRETE, LEVELS, RULES, realistic_site


def priced(request):
    run = Run(with_room_for_fixed_load(read_request(request)[0]), seconds=600)
    drive(run, pricing.rounds(Turn(run, portfolio.solve, 600, threads=1, seed=0)))
    return run


def solved_linearly(problem):
    run = Run(problem, seconds=600)
    linear.solve(run)
    return run


@pytest.mark.parametrize("seed", range(40))
def test_a_convex_site_gets_the_optimum_and_its_proof(seed):
    run = priced(
        realistic_site(seed, CONVEX - {"line_to_line"} | (LEVELS if seed % 2 else set()), max_iterations=800)
    )
    exact = solved_linearly(run.problem)
    if exact.best is None:
        assert exact.infeasible and run.best is None
        return
    slack = 2e-3 * abs(exact.best.value) + (15 if run.problem.objective == "peak" else 0.015)
    assert run.best.value == pytest.approx(exact.best.value, abs=slack)
    assert run.bound == pytest.approx(exact.best.value, abs=slack)
    assert max(run.bound, exact.bound) <= min(run.best.value, exact.best.value)


@pytest.mark.parametrize("best_effort", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_no_proof_contradicts_the_other_engine_on_any_site(seed, best_effort):
    features = CONVEX | DISCRETE | (RULES if seed % 2 else set()) | (BEHAVIOUR if seed % 3 else set())
    run = priced(realistic_site(seed, features, best_effort=best_effort, max_iterations=50))
    other = Run(run.problem, seconds=0.3)  # whatever it has by then must agree
    other.good_enough = lambda: other.best is not None
    linear.solve(other)
    for proving, planning in (run, other), (other, run), (run, run):
        if planning.best is not None:
            assert_bounds_hold(proving, ranking_of(planning))


@pytest.mark.parametrize("seed", range(8))
def test_best_effort_is_proven_to_lack_no_more_than_it_must(seed):
    request = realistic_site(seed, {"cars", "heaters", "fuses"}, best_effort=True, max_iterations=200)
    request["jobs"].append({"id": "bus", "energy_kwh": 100, "max_power_kw": 22})
    run = priced(request | {"site": {"max_current_a": 10}})
    assert 0 < run.least_shortfall.lacking <= run.best.shortfall.lacking <= 1.01 * run.least_shortfall.lacking


def test_most_sites_with_discrete_choices_come_near_the_optimum():
    ratios = []
    for seed in range(20):
        request = realistic_site(
            seed, CONVEX | {"blocks", "interruptible", "min_power"}, "peak", max_iterations=200
        )
        if (run := priced(request)).infeasible is None and run.best is not None:
            ratios.append((run.best.value - run.bound) / max(abs(run.best.value), 5000))
    assert len(ratios) >= 15
    assert sorted(ratios)[len(ratios) // 2] < 0.01
