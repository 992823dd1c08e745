"""`peakless.solve`, as a program that embeds the library sees it."""

import gc
import random
import threading
from pathlib import Path

import pytest

import peakless
from peakless import solve
from peakless.model.schedule import Schedule
from peakless.pipeline.engine import warm_up
from peakless.pipeline.summary import FalseBound, Reporter
from peakless.runtime.run import Run
from tests.support.random_requests import random_request
from tests.support.requests import at, block, energy, problem_of, request_of


def fleet(count, seed=0):
    rng = random.Random(seed)
    arrivals = [rng.randint(0, 20) for _ in range(count)]
    return [
        block(rng.randint(2000, 11000) / 1000, rng.randint(1, 6), (first, first + rng.randint(8, 28)))
        for first in arrivals
    ]


def starts(result):
    return [job.start.isoformat() for job in result.schedule.jobs]


def test_the_public_names_are_these():
    assert peakless.__all__ == ["InvalidRequest", "LiveSite", "PlanRequest", "Result", "solve"]
    request = peakless.PlanRequest.model_validate(request_of([block(2, 1), block(3, 1)], 2))
    result = solve(request)
    assert isinstance(result, peakless.Result)
    assert (result.status, result.summary.value, result.summary.optimal) == ("succeeded", 3, True)
    assert sorted(result.profile.total_kw) == [2, 3]
    with pytest.raises(peakless.InvalidRequest):
        solve({"jobs": []})


@pytest.mark.parametrize("objective", ["peak", "cost", "throughput", "makespan"])
@pytest.mark.parametrize("skip", [False, True])
def test_no_jobs_is_a_plan(objective, skip):
    site, tariff = {"base_load": {"kw": [1, 2]}, "capacity_kw": 5}, {"price_per_kwh": [1, 1]}
    summary = solve(request_of([], 2, objective, site, tariff, skip)).summary
    assert summary.value == pytest.approx({"peak": 2, "cost": 3}.get(objective, 0))
    assert summary.optimal


def test_a_seed_and_max_iterations_repeat_the_schedule():
    def run(seed, threads):
        settings = {"seed": seed, "threads": threads, "max_iterations": 200, "target_gap": 0}
        return starts(solve(request_of(fleet(120), 48, time_limit_seconds=600, **settings)))

    assert run(1, 1) == run(1, 2) != run(2, 2)


def test_it_stops_at_the_target_gap():
    summary = solve(request_of(fleet(1000), 48, time_limit_seconds=3600, target_gap=0.01)).summary
    assert 0 <= summary.gap <= 0.01
    assert summary.bound <= summary.value < summary.baseline_peak_kw


def test_stop_keeps_the_best_schedule_that_progress_announced():
    seen, threads = [], threading.active_count()
    request = request_of(fleet(300), 48, time_limit_seconds=3600, target_gap=0)
    result = solve(request, stop=lambda: bool(seen), on_progress=seen.append)
    assert result.status == "succeeded"
    assert result.summary == seen[-1]
    assert result.summary.value <= seen[0].value
    assert threading.active_count() == threads


def test_a_stop_before_the_start_cancels():
    assert solve(request_of(fleet(5), 48), stop=lambda: True).status == "cancelled"


def test_the_shortest_time_limit_still_gives_a_schedule():
    result = solve(request_of(fleet(20_000), 48, time_limit_seconds=0.001))
    assert len(result.schedule.jobs) == 20_000


def test_a_fault_in_a_callback_ends_every_thread():
    def fail(summary):
        raise KeyError("theirs")

    with pytest.raises(KeyError, match="theirs"):
        solve(request_of(fleet(300), 48, time_limit_seconds=3600, target_gap=0), on_progress=fail)


def test_plain_blocks_get_the_papers_ratio():
    jobs = [block(kw, slots) for kw in range(1, 8) for slots in range(1, 6)]
    assert solve(request_of(jobs, 12, target_gap=0.1)).summary.guarantee == pytest.approx(5 / 3 + 0.1)
    assert solve(request_of(fleet(30), 48, target_gap=0.2)).summary.guarantee is None


def test_a_replan_with_nothing_new_moves_nothing():
    jobs, settings = fleet(150), {"max_iterations": 300, "time_limit_seconds": 600, "target_gap": 0.02}
    first = solve(request_of(jobs, 48, **settings | {"target_gap": 0}))
    jobs = [job | {"preferred_start": start} for job, start in zip(jobs, starts(first), strict=True)]
    assert starts(solve(request_of(jobs, 48, seed=5, **settings | {"max_iterations": 20}))) == starts(first)


def test_a_newcomer_moves_few_of_the_others():
    jobs, settings = fleet(150), {"max_iterations": 300, "time_limit_seconds": 600, "target_gap": 0.02}
    before = starts(solve(request_of(jobs, 48, **settings)))
    jobs = [job | {"preferred_start": start} for job, start in zip(jobs, before, strict=True)]
    after = starts(solve(request_of([*jobs, block(7, 3, (10, 16))], 48, seed=5, **settings)))
    assert sum(old != new for old, new in zip(before, after, strict=False)) <= len(jobs) / 3


def test_preferred_starts_give_way_to_the_peak_alone():
    jobs = [block(1, 1, preferred_start=at(slot)) for slot in (3, 1, 1)]
    result = solve(request_of(jobs, 6))
    assert result.summary.value == 1
    assert starts(result)[0] == at(3)
    assert set(starts(result)[1:]) in ({at(0), at(1)}, {at(1), at(2)})


def test_among_equal_peaks_the_flatter_profile_wins():
    result = solve(request_of([block(10, 1, (0, 1)), *[block(1, 1)] * 4, energy(4, 4)], 5))
    assert result.profile.total_kw == [10, 2, 2, 2, 2]


def test_skipping_serves_the_most_value_and_then_lowers_the_peak():
    jobs = [block(6, 1, value=5), block(2, 1), block(2, 1), block(9, 1, value=100)]
    result = solve(request_of(jobs, 3, site={"capacity_kw": 8}, skip_unschedulable=True))
    assert [job.id for job in result.schedule.rejected] == ["j3"]
    summary = result.summary
    assert (summary.value, summary.served_value, summary.served_value_bound) == (6, 7, 7)
    assert summary.optimal


def test_a_bound_that_a_schedule_beats_is_withdrawn_with_a_warning():
    problem = problem_of([block(2, 1)], 1)
    run, schedule = Run(problem), Schedule.of_blocks(problem, problem.jobs.window_start)
    run.add_bound("false", 2001)
    run.add_bound("true", 1500)
    run.offer(schedule, "search")
    run.add_bound("false", 2000)
    with pytest.raises(FalseBound):  # as the tests are set up
        Reporter(problem, print).outcome(run, schedule, {})
    with pytest.warns(FalseBound, match="beats the bound false of 2001"):
        outcome = Reporter(problem, print).outcome(run, schedule, {})
    assert (outcome.summary.value, outcome.summary.bound, outcome.summary.optimal) == (2, 1.5, False)
    assert [warning.code for warning in outcome.warnings] == ["bound_withdrawn"]


def test_no_request_compiles_anything_after_the_warm_up():
    def compiled():
        kernels = [each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher"]
        return {(each.__module__, each.__name__, len(each.signatures)) for each in kernels if each.signatures}

    warm_up()
    before = compiled()
    for seed in range(60):
        solve(random_request(seed, time_limit_seconds=0.3))
    solve(
        request_of(
            [block(kw, slots) for kw in range(1, 8) for slots in range(1, 6)], 13, time_limit_seconds=0.3
        )
    )
    assert len(before) > 10
    assert compiled() == before


def test_the_example_in_the_manual_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text()
    exec(page.split("```python")[1].split("```")[0])
    status, peak, _ = capsys.readouterr().out.splitlines()[0].split()
    assert (status, float(peak)) == ("succeeded", pytest.approx(12, rel=1e-3))


@pytest.mark.parametrize(
    ("solver", "code"),
    [
        ({"time_limit_seconds": 0.1}, "time_limit"),
        ({"time_limit_seconds": 0.1, "max_iterations": 10**9}, "time_limit"),
        ({"time_limit_seconds": 3600, "max_iterations": 5}, "iteration_limit"),
    ],
)
def test_an_unsolved_plan_names_the_limit_that_ended_it(solver, code):
    # Halves of jobs would fit, so no price proves this impossible.
    jobs, site = [block(2, 1, preferred_start=at(0))] * 21, {"capacity_kw": 21}
    result = solve(request_of(jobs, 2, "cost", site, {"price_per_kwh": [1, 2]}, algorithm="search", **solver))
    assert (result.status, result.diagnosis.code) == ("unsolved", code)


def test_time_is_kept_back_only_once_there_is_a_schedule():
    problem = problem_of([block(1, 1)], 1)
    run = Run(problem, seconds=3600)
    run.kept_back = 3600
    assert not run.out_of_time()
    run.offer(Schedule.of_blocks(problem, problem.jobs.window_start), "search")
    assert run.out_of_time()
