"""The peak algorithms as a caller meets them."""

import importlib
import random
from itertools import count

import pytest

from peakless import InvalidRequest, solve
from peakless.catalog.registry import find, listing
from peakless.intake import read_request
from peakless.pipeline import portfolio
from peakless.pipeline.ratio import reach_ratio
from peakless.runtime.run import Run
from peakless.solvers.published.peak import quick
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.schemes import run_scheme
from tests.support.constructions import reached_by
from tests.support.peak_blocks import (
    GAP_OF_ELEVEN,
    GAP_OF_FOUR,
    blocks_of,
    drawn,
    legal_peak,
    lowest_peak,
    request_for,
    tiny,
)
from tests.support.requests import at, block, energy, interruptible, modes, problem_of, request_of

PROVEN = {"nfdh": 3, "ffdh": 2.7, "steinberg": 2, "left-fill": 2}
CHECKED = {
    "five-thirds": 5 / 3 + 0.1,
    "near-complete": 1.1,
    "containers": 5 / 3 + 0.1,
    "lp-rounding": 1.1,
    "squares": 1.5,
}
RATIOS = PROVEN | CHECKED


def module_of(name):
    return importlib.import_module(f"peakless.{find(name, 'peak').module}")


def assert_honest(name, blocks, optimum):
    summary = solve(request_for(blocks, algorithm=name, time_limit_seconds=60)).summary
    value, allowance = round(1000 * summary.value), blocks.tallest if name == "near-complete" else 0
    assert round(1000 * summary.bound) <= optimum <= value <= RATIOS[name] * optimum + allowance
    if summary.guarantee is None:
        assert name == "near-complete"
    else:
        assert value <= summary.guarantee * optimum
        assert summary.guarantee == pytest.approx(RATIOS[name])
    assert summary.algorithm == name or (name in CHECKED and summary.algorithm.startswith(f"{name}+"))


@pytest.mark.parametrize("name", RATIOS)
def test_bound_ratio_and_guarantee_agree_with_enumeration(name, seeds=range(40)):
    for seed in seeds:
        assert_honest(name, *tiny(seed))


@pytest.mark.parametrize("name", RATIOS)
def test_the_papers_gap_instances(name):
    assert_honest(name, blocks_of(*GAP_OF_FOUR), 4)
    assert_honest(name, blocks_of(*GAP_OF_ELEVEN), 11)


@pytest.mark.parametrize("name", ["five-thirds", "containers", "squares"])
def test_a_scheme_reaches_its_ratio_by_itself(name, seeds=range(60)):
    for blocks, optimum in map(tiny, seeds):
        schedules = (
            made
            for thorough in (False, True)
            for made in module_of(name).schedules(blocks, Effort(thorough=thorough))
        )
        assert any(lowest_peak(blocks, made) <= RATIOS[name] * optimum for made in schedules)


@pytest.mark.parametrize("name", CHECKED)
@pytest.mark.parametrize("epsilon", [0.001, 1])
def test_the_extremes_of_epsilon(name, epsilon):
    blocks = drawn(1, 50, (30, (1, 50), (1, 30)))
    assert lowest_peak(blocks, next(module_of(name).schedules(blocks, Effort(epsilon)))) <= 2 * blocks.bound


@pytest.mark.parametrize("name", RATIOS)
def test_one_slot_no_jobs_and_a_job_too_long(name):
    assert solve(request_of([block(2, 1), block(3, 1)], 1, algorithm=name)).summary.value == 5
    assert solve(request_of([], 4, algorithm=name)).summary.value == 0
    assert solve(request_of([block(2, 5)], 4, algorithm=name)).status == "infeasible"


@pytest.mark.parametrize("name", RATIOS)
def test_a_run_stopped_at_any_moment_has_a_schedule_and_no_false_guarantee(name):
    blocks = drawn(3, 60, (25, (1, 50), (1, 30)), (25, (1, 5), (1, 30)))
    problem = read_request(request_for(blocks, algorithm=name))[0]
    for calls in (0, 1, 2, 4, 7, 12):
        run = Run(problem, seconds=60, stop=lambda calls=calls, asked=count(): next(asked) >= calls)  # noqa: B008
        if wanted := module_of(name).solve(run):
            reach_ratio(run, wanted, portfolio.improve)
        assert run.best.value <= 3 * blocks.bound
        assert run.guarantee is None or run.within(run.guarantee)


def test_a_quick_algorithm_stands_in_when_there_is_no_time():
    run = Run(problem_of([block(2, 1)] * 5, 3), seconds=0)
    module_of("steinberg").solve(run)
    assert (run.best.algorithm, run.best.value, run.guarantee) == ("ffdh", 4000, 2)


def test_left_fill_steps_in_where_the_shelves_are_not_within_two():
    jobs = [(100, 1)] + [(4, 51)] * 22 + [(6, 34)] * 12 + [(8, 15)] * 8
    blocks = blocks_of(jobs, 100)
    run = Run(read_request(request_for(blocks))[0], seconds=0)
    quick.start(run)
    assert (
        legal_peak(blocks, module_of("ffdh").schedule(blocks, Effort())) > 2 * blocks.bound >= run.best.value
    )


def test_another_engine_finishes_for_a_scheme_that_misses_its_ratio():
    run = Run(problem_of([block(2, 1)] * 4, 4), seconds=600)
    wanted = run_scheme(run, "all-at-once", lambda blocks, effort: [{"stack": 0 * blocks.length}], 1.5)
    reach_ratio(run, wanted, portfolio.improve)
    assert (run.best.value, run.guarantee) == (2000, 1.5)
    assert run.best.algorithm != "all-at-once"


def test_the_seed_decides_the_rounding():
    blocks = drawn(0, 48, (400, (1, 20), (5, 30)))
    first, again, other = (
        next(module_of("lp-rounding").schedules(blocks, Effort(seed=seed))).popitem()[1] for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


def test_each_is_listed_and_its_certificate_names_the_six_bounds():
    assert set(RATIOS) <= {entry.name for entry in listing() if "peak" in entry.objectives}
    for name in ("auto", "five-thirds"):
        certificate = solve(
            request_of([block(10, 3)] * 2 + [block(2, 8)] * 2, 10, algorithm=name)
        ).certificate
        bounds = {bound.name: bound.value for bound in certificate.bounds}
        assert [bounds[f"T{number}"] for number in range(1, 7)] == [10, 10, 4, 10, 14, 12]


def test_auto_is_within_two_with_no_time_at_all():
    for blocks, optimum in map(tiny, range(40)):
        run = Run(read_request(request_for(blocks))[0], seconds=0)
        quick.start(run)
        assert run.guarantee == 2
        assert run.best.value <= 2 * optimum


def test_auto_claims_five_thirds_only_on_the_papers_problem():
    assert solve(request_of([block(1, 1)] * 3, 2, epsilon=0.2)).summary.guarantee == pytest.approx(
        5 / 3 + 0.2
    )
    assert solve(request_of([block(1, 1, window=(0, 1))] * 3, 2)).summary.guarantee is None


@pytest.mark.parametrize(
    ("job", "fields", "reason"),
    [
        (energy(1, 1), {}, "energy_kwh (job 'j1')"),
        (interruptible(1, 2), {}, "an interruptible job (job 'j1')"),
        (modes([(1, 2), (2, 1)]), {}, "several modes (job 'j1')"),
        (block(1, 1, window=(0, 3)), {}, "a deadline inside the horizon (job 'j1')"),
        (block(1, 1, fixed_start=at(1)), {}, "fixed_start (job 'j1')"),
        (block(1, 1, after=["j0"]), {}, "after another (job 'j1')"),
        (block(1, 1), {"site": {"capacity_kw": 9}}, "not take capacity_kw"),
        (block(1, 1), {"site": {"max_concurrent": 9}}, "not take max_concurrent"),
        (
            block(1, 1),
            {"site": {"feeders": [{"id": "a", "base_load": {"kw": [1] * 4}}]}},
            "base_load (feeder 'a')",
        ),
        (block(1, 1), {"skip_unschedulable": True}, "not take skip_unschedulable"),
    ],
)
def test_a_request_outside_the_problem_is_refused_with_the_reason(job, fields, reason):
    for name in RATIOS:
        with pytest.raises(InvalidRequest) as refusal:
            solve(request_of([block(1, 1), job], 4, algorithm=name, **fields))
        assert reason in refusal.value.errors[0].message


def test_through_the_service(service):
    listed = service.client.get("/v1/algorithms").json()["algorithms"]
    assert set(RATIOS) <= {entry["name"] for entry in listed}
    request = request_of([block(2, 1)] * 4, 2, algorithm="containers", time_limit_seconds=60)
    summary = service.solve(request)["summary"]
    assert (summary["algorithm"], summary["value"]) == ("containers", 4)
    refused = service.client.post("/v1/plans", json=request_of([energy(1, 1)], 2, algorithm="containers"))
    assert (refused.status_code, refused.json()["errors"][0]["code"]) == (422, "algorithm_not_applicable")


def balanced_partition(seed, a_row):
    """Gálvez et al., Theorem 13: near-equal squares that fill two rows exactly."""
    rng = random.Random(seed)
    while True:
        rows = [[400 + rng.randint(1, 40) for _ in range(a_row)] for _ in range(2)]
        if sum(rows[0]) == sum(rows[1]):
            sides = rng.sample(rows[0] + rows[1], 2 * a_row)
            return blocks_of([(side, side) for side in sides], sum(rows[0]))


@pytest.mark.parametrize("name", ["five-thirds", "near-complete", "squares", "containers"])
@pytest.mark.parametrize("a_row", [4, 6, 9, 14])
def test_the_guess_is_within_epsilon_on_the_family_of_theorem_13(name, a_row):
    for seed in range(2):
        blocks = balanced_partition(seed, a_row)
        summary = solve(request_for(blocks, algorithm=name, time_limit_seconds=600)).summary
        assert summary.algorithm == name
        assert 1000 * summary.value <= 1.1 * blocks.bound


def test_five_thirds_returns_the_repacked_schedule_where_that_is_lowest():
    short = [(9, 2)] * 4 + [(9, 3)] * 10 + [(10, 2)] * 6 + [(10, 3)] * 5
    blocks = blocks_of([(5, 74), (5, 74), *short], 138)
    result = solve(request_for(blocks, algorithm="five-thirds", epsilon=0.22, time_limit_seconds=600))
    assert result.summary.algorithm == "five-thirds"
    assert result.summary.value == reached_by(result, "five-thirds", "repacking")
    assert result.summary.value < reached_by(result, "five-thirds", "dips")


def test_lp_rounding_warns_of_a_job_that_is_not_small_beside_the_peak():
    def warnings(name, jobs):
        return read_request(request_of(jobs, 2, algorithm=name))[1]

    small = [block(1, 1)] * 400
    assert warnings("lp-rounding", small) == warnings("five-thirds", [*small, block(2, 1)]) == []
    (warning,) = warnings("lp-rounding", [*small, block(2, 1)])
    assert warning.code == "outside_premise"
    assert "0.5% of the lowest peak" in warning.message
    assert "'j400' draws 2 kW" in warning.message


def test_the_list_says_which_ratios_are_checked_and_what_was_replaced():
    for entry in listing():
        if entry.name in RATIOS:
            assert bool(entry.substitutes) == ("check" in entry.ratio_rests_on) == (entry.name in CHECKED)
