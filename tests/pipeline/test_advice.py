"""What an infeasible plan says would mend it."""

import pytest

import peakless
from peakless.diagnosis import explain
from peakless.pipeline.advice import with_advice
from peakless.runtime.run import Run
from tests.support.diagnoses import with_changes
from tests.support.random_sites import tiny_site
from tests.support.requests import at, block, energy, problem_of, request_of
from tests.support.site_enumeration import best_ranking

SOLVER = {"time_limit_seconds": 600, "max_iterations": 200}


def diagnosis_of(jobs, slots, site, **more):
    result = peakless.solve(request_of(jobs, slots, site=site, **SOLVER) | more)
    assert result.status == "infeasible"
    return result.diagnosis


def changes(diagnosis):
    return [(change.limit, change.feeder, change.value) for change in diagnosis.enough]


def test_the_limit_that_works_may_lie_above_the_shortage_of_energy():
    found = diagnosis_of([block(4, 1)] * 3, 2, {"capacity_kw": 5})
    assert changes(found) == [("capacity_kw", None, 8)]
    assert found.missing_kw == 3
    assert found.message.endswith(
        "Raise the limit of the site by at least 3 kW, or move a deadline. "
        "A schedule was found with capacity_kw 8 on the site."
    )
    assert not found.cut_short


def test_advice_that_has_no_time_says_so():
    problem = problem_of([block(4, 1)] * 3, 2, site={"capacity_kw": 5})
    proof = explain(Run(problem))
    found = with_advice(Run(problem, stop=lambda: True), proof, solve=None)
    assert (found.cut_short, found.enough, found.missing_kw) == (True, [], 1)
    assert "before this was narrowed down" in found.message


def test_the_two_halves_of_the_repeated_hour_are_told_apart():
    horizon = {"start": "2026-10-25T00:00", "end": "2026-10-25T06:00", "timezone": "Europe/Oslo"}
    job = block(4, 1, earliest_start="2026-10-25T02:30+02:00", deadline="2026-10-25T02:30+01:00")
    found = diagnosis_of([job], 1, {"capacity_kw": 3}, horizon=horizon)
    assert "between 02:30+02:00 and 02:30+01:00 on 2026-10-25" in found.message


def test_a_lower_limit_for_a_period_stays_if_it_is_not_the_cause():
    site = {"capacity_kw": 5, "capacity_limits": [{"start": at(2), "end": at(3), "kw": 1}]}
    assert changes(diagnosis_of([block(4, 1)] * 3, 3, site)) == [("capacity_kw", None, 8)]


def test_a_lower_limit_for_a_period_is_raised_if_it_is_the_cause():
    site = {"capacity_kw": 9, "capacity_limits": [{"start": at(0), "end": at(2), "kw": 1}]}
    (change,) = diagnosis_of([energy(6, 11, (0, 2))], 3, site).enough
    assert (change.limit, change.raise_by) == ("capacity_limits", 2)


def test_every_feeder_that_fails_is_named():
    site = {"feeders": [{"id": name, "capacity_kw": 2} for name in ("north", "south", "east")]}
    jobs = [energy(kwh, 11, feeders=[name]) for name, kwh in (("north", 5), ("south", 1), ("east", 6))] * 2
    found = diagnosis_of(jobs, 4, site)
    assert found.feeders == ["north", "east"]
    assert changes(found) == [("capacity_kw", "north", 2.5), ("capacity_kw", "east", 3)]


def test_all_jobs_involved_are_counted():
    found = diagnosis_of([energy(3, 11)] * 30, 4, {"capacity_kw": 2})
    assert (len(found.jobs), found.job_count) == (3, 30)


def test_a_window_that_the_horizon_cuts_gets_a_later_end():
    found = diagnosis_of([block(1, 3, (0, 8))], 2, None)
    assert f"a horizon that ends at {at(3)}" in found.message and "widen" not in found.message


def test_cars_that_fit_a_fuse_only_one_by_one():
    found = diagnosis_of([energy(6, 3.68, phases=[1])] * 2, 2, {"max_current_a": 16})
    assert (found.limit, found.phase, found.job_count) == ("max_current_a", 1, 2)
    assert "at least 4.64 kWh must be missing" in found.message
    assert found.enough[0].value == pytest.approx(6000 / 230, rel=0.02)


def test_a_battery_and_a_car_that_share_a_feeder():
    battery = {
        "id": "b",
        "feeder": "north",
        "capacity_kwh": 9,
        "initial_kwh": 0,
        "max_charge_kw": 5,
        "final_kwh": 6,
    }
    site = {"feeders": [{"id": "north", "capacity_kw": 4}]}
    found = diagnosis_of([energy(6, 11, feeders=["north"])], 2, site, storage=[battery])
    assert (found.feeder, found.jobs, found.storage) == ("north", ["j0"], ["b"])
    assert found.enough[0].value == pytest.approx(6, rel=0.02)


def test_the_limits_that_are_said_to_work_do_work():
    advised = 0
    for seed in range(30):
        request = tiny_site(
            seed,
            most=2000,
            always={"capacity", "fuses"},
            without={"best_effort", "heating"},
            max_slots=3,
            **SOLVER,
        )
        if best_ranking(request) is None and (enough := peakless.solve(request).diagnosis.enough):
            assert best_ranking(with_changes(request, enough)) is not None, seed
            advised += 1
    assert advised >= 3
