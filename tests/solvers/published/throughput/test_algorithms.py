"""The three algorithms as a caller meets them."""

import importlib

import numpy as np
import pytest

from peakless import solve
from peakless.catalog import registry
from peakless.intake import read_request
from peakless.model.arrays import NONE
from peakless.pipeline import portfolio
from peakless.pipeline.ratio import reach_ratio
from peakless.runtime.run import Run
from peakless.schema import InvalidRequest
from peakless.solvers.published.throughput import earliest_finish
from peakless.solvers.published.throughput.instance import Instance, served
from tests.support.constructions import reached_by
from tests.support.enumeration import optimum
from tests.support.requests import block, energy, modes, request_of
from tests.support.station_requests import station_request

EPSILON = 0.1
RATIOS = {"earliest-finish": 2, "block-lp": 4 / 3 + EPSILON, "block-lp-refined": 5 / 4 + EPSILON}
ONE = {"max_concurrent": 1}


def run_of(request, name, **options):
    solver = request.get("solver", {}) | {"algorithm": name, "time_limit_seconds": 600}
    run = Run(read_request(request | {"solver": solver})[0], **options)
    if wanted := importlib.import_module(f"peakless.{registry.find(name, 'throughput').module}").solve(run):
        reach_ratio(run, wanted, portfolio.improve)
    return run


@pytest.mark.parametrize("seed", range(40))
def test_against_enumeration(seed):
    request = station_request(seed, jobs=3 + seed % 4, slots=7, stations=1 + seed % 3, slack=2)
    best = optimum(request)
    for name, ratio in RATIOS.items():
        run = run_of(request, name)  # which checks every schedule
        assert run.best.value <= best + 1e-9 <= run.bound + 2e-9
        assert run.guarantee is not None
        assert run.guarantee <= ratio
        assert best <= run.guarantee * run.best.value + 1e-9


@pytest.mark.parametrize("stations", [1, 3])
def test_where_greedy_serves_only_half_the_schemes_serve_all(stations):
    # The short job could wait until the end, but goes first and blocks the one that cannot.
    pairs = [[block(1, 1, (at, at + 3)), block(1, 2, (at, at + 2))] for at in range(0, 12, 3)]
    request = request_of([job for pair in pairs for job in pair] * stations, 12, "throughput")
    request["site"] = {"max_concurrent": stations}
    greedy = run_of(request, "earliest-finish")
    assert (greedy.best.value, greedy.bound, greedy.guarantee) == (4 * stations, 8 * stations, 2)
    for name in ("block-lp", "block-lp-refined"):
        best = run_of(request, name).best
        assert (best.value, best.algorithm) == (8 * stations, name)


@pytest.mark.parametrize("name", ["block-lp", "block-lp-refined"])
@pytest.mark.parametrize("stations", [1, 6])
def test_a_scheme_reaches_its_ratio_unaided_and_repeats_itself(name, stations):
    request = station_request(1, jobs=40 * stations, slots=60, stations=stations, slack=12)
    first, second = run_of(request, name), run_of(request, name)
    assert (first.best.algorithm, first.guarantee) == (name, RATIOS[name])
    assert np.array_equal(first.best.schedule.start, second.best.schedule.start)


@pytest.mark.parametrize("name", RATIOS)
def test_a_stop_leaves_a_schedule_and_no_false_guarantee(name, monkeypatch):
    monkeypatch.setattr(earliest_finish, "_JOBS_BETWEEN_LOOKS", 2)
    run = run_of(request_of([block(1, 1)] * 10, 10, "throughput", ONE), name, stop=lambda: True)
    assert (run.best.value, run.guarantee) == (2, None)
    assert run.bound >= 10


@pytest.mark.parametrize("name", RATIOS)
@pytest.mark.parametrize("jobs", [[], [block(1, 3, (0, 2))]])
def test_nothing_can_be_served(name, jobs):
    assert run_of(request_of(jobs, 4, "throughput", ONE), name).best.value == 0


@pytest.mark.parametrize("seed", range(30))
def test_greedy_leaves_no_job_that_could_have_ended_sooner(seed):
    instance = Instance.of(read_request(station_request(seed, jobs=40, slots=25, stations=1 + seed % 4))[0])
    starts, _ = earliest_finish.greedy_starts(instance)
    ends = np.where(starts == NONE, instance.slots + 1, starts + instance.length)
    for job in range(len(instance)):
        for start in range(instance.window_start[job], instance.window_end[job] - instance.length[job] + 1):
            end = start + instance.length[job]
            if end < ends[job]:  # the fact that the ratio rests on
                assert np.count_nonzero((start < ends) & (ends <= end)) >= instance.stations
    assert 0 < served(starts) <= len(instance)


@pytest.mark.parametrize(
    ("jobs", "site", "words"),
    [
        ([block(1, 1)], None, "needs site.max_concurrent"),
        ([block(1, 1)], ONE | {"capacity_kw": 5}, "capacity_kw"),
        ([block(1, 1)], ONE | {"feeders": [{"id": "a"}]}, "feeders"),
        ([energy(1, 1)], ONE, "energy_kwh .job 'j0'"),
        ([modes([(1, 2), (2, 1)])], ONE, "modes .job 'j0'"),
        ([block(1, 1), block(1, 1, value=2)], ONE, "unequal value .job 'j1'"),
        ([block(1, 1, required=True)], ONE, "required"),
        ([block(1, 1), block(1, 1, after=["j0"])], ONE, "after another"),
        ([block(1, 1, setup_minutes=5)], ONE, "setup"),
    ],
)
def test_a_request_outside_the_problem_is_refused_with_the_reason(jobs, site, words):
    for name in RATIOS:
        with pytest.raises(InvalidRequest, match=words) as refusal:
            read_request(request_of(jobs, 4, "throughput", site, algorithm=name))
        assert refusal.value.errors[0].code == "algorithm_not_applicable"


def test_the_certificate_lists_both_roundings_and_the_second_nearly_keeps_up_on_many_short_jobs():
    jobs = [block(1, 1, (first, first + 80)) for first in range(0, 60, 20) for _ in range(40)]
    request = request_of(jobs, 120, "throughput", ONE, algorithm="block-lp-refined", time_limit_seconds=600)
    result = solve(request)
    assert reached_by(result, "block-lp-refined", "matching", max) == result.summary.value == 120
    assert reached_by(result, "block-lp-refined", "assignment", max) >= 0.85 * 120
