"""Best effort, rules on runs and fuses, through `solve`."""

import pytest

from peakless import solve
from peakless.solvers.dispatch import setup
from tests.support.random_requests import LAYOUT, random_request
from tests.support.requests import at, block, energy, request_of

REPEATABLE = {"max_iterations": 100, "time_limit_seconds": 600}


def best_effort(jobs, slots, site=None, objective="peak", tariff=None, **solver):
    return solve(
        request_of(jobs, slots, objective, site, tariff, **REPEATABLE | solver) | {"best_effort": True}
    )


def delivered(result):
    return {job.id: job.energy_kwh for job in result.schedule.jobs}


def test_a_car_that_cannot_be_filled_gets_what_it_can():
    result = best_effort([energy(26, 11, (0, 2))], 4)
    assert delivered(result) == {"j0": 22}
    assert (result.summary.missing_kwh, result.summary.missing_kwh_bound, result.summary.optimal) == (
        4,
        4,
        True,
    )


def test_a_shortage_is_shared_by_each_cars_whole_need():
    cars = [energy(20, 11), energy(10, 11), energy(5, 11, delivered_kwh=5)]
    result = best_effort(cars, 3, {"capacity_kw": 9})
    # 27 kWh and the 5 that one car has are 80% of the 40 that they need in all.
    assert delivered(result) == {"j0": 16, "j1": 8, "j2": 3}
    assert result.summary.optimal


def test_the_shares_stay_even_beside_a_car_that_can_get_nothing():
    cars = [energy(20, 11, (0, 3)), energy(10, 11, (0, 3)), energy(5, 11, (3, 4))]
    closed = {"capacity_kw": 8, "capacity_limits": [{"start": at(3), "end": at(4), "kw": 0}]}
    assert delivered(best_effort(cars, 4, closed)) == pytest.approx({"j0": 16, "j1": 8}, abs=0.5)


def test_priority_comes_before_the_even_share():
    result = best_effort([energy(20, 11, priority=0.1), energy(20, 11)], 3, {"capacity_kw": 9})
    assert delivered(result) == {"j0": 7, "j1": 20}
    assert result.summary.missing_kwh_bound is None


def test_nothing_is_added_where_pinned_jobs_pass_the_limit():
    result = best_effort([block(12, 1, fixed_start=at(0)), energy(30, 11)], 3, {"capacity_kw": 10})
    assert result.profile.total_kw == [12, 10, 10]
    assert (result.summary.overload_kwh, result.summary.missing_kwh, result.summary.optimal) == (2, 10, True)


def test_a_pinned_job_takes_the_feeder_that_it_overloads_least():
    site = {"feeders": [{"id": "thin", "capacity_kw": 2}, {"id": "thick", "capacity_kw": 4}]}
    result = best_effort([block(5, 1, fixed_start=at(0), feeders=["thin", "thick"])], 2, site)
    assert (result.schedule.jobs[0].feeder, result.summary.overload_kwh) == ("thick", 1)


def test_a_pinned_job_runs_although_one_before_it_cannot():
    jobs = [block(5, 3), block(1, 1, fixed_start=at(1), after=["j0"])]
    assert delivered(best_effort(jobs, 4)) == {"j1": 1}


def test_a_minimum_run_under_way_holds_as_far_as_there_is_room():
    running = {"min_power_kw": 4, "min_run_minutes": 180, "current_kw": 4, "running_minutes": 60}
    dear_now = {"price_per_kwh": [9, 9, 1, 1, 1, 1]}
    result = best_effort([energy(12, 4, **running)] * 2, 6, {"capacity_kw": 8}, "cost", dear_now)
    assert result.profile.total_kw[:2] == [8, 8]
    result = best_effort([energy(12, 4, **running)] * 2, 6, {"capacity_kw": 5}, "cost", dear_now)
    assert (result.profile.total_kw, result.summary.missing_kwh) == ([4] * 6, 0)


def test_cars_on_one_phase_stay_under_the_fuse():
    cars = [energy(40, 7.36, phases=[phase], min_power_kw=1.38, power_step_kw=0.23) for phase in (1, 1, 2)]
    result = best_effort(cars, 4, {"max_current_a": 20.5})
    assert [max(amperes) for amperes in result.profile.phases_a] == [20, 20, 0]
    assert delivered(result) == pytest.approx({"j0": 9.2, "j1": 9.2, "j2": 18.4})


@pytest.mark.parametrize("algorithm", ["auto", "search", "exact"])
def test_no_time_at_all_still_gives_most_of_the_energy(algorithm):
    cars = [energy(20, 11, (car % 7, 8 + car % 9), min_power_kw=4) for car in range(200)]
    result = best_effort(cars, 16, {"capacity_kw": 200}, algorithm=algorithm, time_limit_seconds=1e-6)
    assert result.summary.missing_kwh < 0.4 * 4000
    assert result.summary.bound is not None


def test_windows_that_are_cut_for_memory_still_serve_everyone(monkeypatch):
    monkeypatch.setattr(setup, "MOST_DRAWS", 400)
    result = best_effort([energy(8, 4, min_power_kw=4, max_starts=1)] * 40, 100, {"capacity_kw": 12})
    assert result.summary.missing_kwh == 0


@pytest.mark.parametrize("seed", range(12))
def test_setups_and_modules_get_a_schedule(seed):
    objective = ("peak", "cost")[seed % 2]
    request = random_request(
        seed,
        objective,
        without={"skip", "required"},
        always={sorted(LAYOUT)[seed % len(LAYOUT)]},
        **REPEATABLE,
    )
    strict = solve(request)
    result = solve(request | {"best_effort": True})
    assert result.status == "succeeded"
    if strict.status == "succeeded":
        assert (result.summary.missing_kwh, result.summary.value) == (0, pytest.approx(strict.summary.value))


def test_a_shortage_behind_feeders_has_a_true_bound():
    feeders = [{"id": "north", "base_load": {"kw": [0, 0, 3]}}, {"id": "south", "parent": "north"}]
    cars = [energy(9, 3, feeders=["south", "north"]), energy(4, 3, (1, 3), feeders=["south"])]
    summary = best_effort(cars, 3, {"capacity_kw": 3, "feeders": feeders}).summary
    assert (summary.value, summary.bound, summary.missing_kwh) == (3, 3, 7)


def test_a_car_that_needs_a_setup_gets_a_part_of_its_energy():
    result = best_effort([energy(30, 5, setup_minutes=60)], 4, {"max_concurrent": 1})
    assert delivered(result) == {"j0": 15}


def test_a_truck_pushes_many_vans_aside():
    vans = [energy(6, 3, (0, 6), min_power_kw=1)] * 16
    result = best_effort(
        [*vans, block(24, 2, (2, 6), priority=2)], 6, {"capacity_kw": 24}, algorithm="search"
    )
    assert (delivered(result)["j16"], result.summary.missing_kwh) == (48, 0)


@pytest.mark.parametrize("seed", range(4))
def test_jobs_that_change_feeders_keep_to_their_own_slots(seed):
    site = {"feeders": [{"id": name, "capacity_kw": 5} for name in "ab"]}
    jobs = [energy(9, 4, (late, late + 3), feeders=["a", "b"]) for late in (0, 2, 5, 5, 5, 3, 1, 4)]
    result = best_effort(jobs, 8, site, algorithm="search", seed=seed)
    assert (result.summary.missing_kwh, result.summary.missing_kwh_bound) == (4, 3)


def test_a_full_car_with_a_choice_of_feeders_costs_no_proof():
    site = {"capacity_kw": 1, "base_load": {"kw": [2, 0]}, "feeders": [{"id": "a"}, {"id": "b"}]}
    summary = best_effort([energy(0, 4, feeders=["a", "b"]), energy(1, 4)], 2, site).summary
    assert (summary.value, summary.bound, summary.overload_kwh) == (2, 2, 1)


def test_no_bound_rests_on_where_the_search_has_let_a_low_store_feed():
    """The store begins under its minimum, so it may not feed into the first overload."""
    store = {"id": "b", "capacity_kwh": 10, "initial_kwh": 1.5, "min_kwh": 2}
    store |= {"max_charge_kw": 5, "max_discharge_kw": 5, "final_kwh": 2}
    site = {"capacity_kw": 4, "base_load": {"kw": [5, 3, 0, 5]}}
    request = request_of([], 4, "peak", site, None, algorithm="search", **REPEATABLE | {"max_iterations": 1})
    result = solve(request | {"best_effort": True, "storage": [store]})
    assert "bound_withdrawn" not in [warning.code for warning in result.warnings]
    assert result.summary.bound <= result.summary.value == 5


def test_a_plan_of_one_slot_whose_only_job_fits_nowhere():
    job = {
        "id": "kiln",
        "power_kw": 5,
        "duration_minutes": 600,
        "interruptible": True,
        "min_pause_minutes": 120,
    }
    result = best_effort([job], 1, {"feeders": [{"id": "north"}, {"id": "south"}]}, max_iterations=1)
    assert [rejected.code for rejected in result.schedule.rejected] == ["window_too_short"]


@pytest.mark.parametrize("algorithm", ["auto", "search"])
def test_a_proof_lets_a_taper_take_less_sun_than_the_minimum_power(algorithm):
    store = {"id": "b", "capacity_kwh": 10, "initial_kwh": 9.6, "final_kwh": 9.9, "charge_from_grid": False}
    store |= {"max_charge_kw": 5, "min_charge_kw": 2, "taper": {"from_kwh": 8, "end_kw": 0.1}}
    site = {"generation": {"kw": [0.5] * 2}}
    request = request_of([], 2, "peak", site, None, algorithm=algorithm, **REPEATABLE)
    result = solve(request | {"best_effort": True, "storage": [store]})
    assert result.schedule.storage[0].level_kwh[-1] >= 9.9
    assert "bound_withdrawn" not in [warning.code for warning in result.warnings]
    assert solve(request | {"storage": [store]}).status == "succeeded"
