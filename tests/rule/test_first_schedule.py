"""The plain rule's schedule. `first_schedule` returns only what the checker passes."""

import numpy as np
import pytest

from peakless.check import check
from peakless.intake import read_request
from peakless.model.loads import node_loads
from peakless.model.power_rows import PowerRows
from peakless.model.shortfall import Shortfall, shortfall_of
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.rule import first, first_schedule, room
from tests.support.random_requests import random_request
from tests.support.random_sites import BEHAVIOUR, random_site
from tests.support.realistic_sites import CONVEX, DISCRETE, RULES, realistic_site
from tests.support.requests import at, block, energy, interruptible, request_of

BATTERY = {"id": "battery", "capacity_kwh": 10, "initial_kwh": 0, "max_charge_kw": 5, "max_discharge_kw": 5}


def problem_of(request):
    return with_room_for_fixed_load(read_request(request)[0])


def site_kw(request, **options):
    problem = problem_of(request)
    return (node_loads(problem, first_schedule(problem, **options))[0] / 1000).tolist()


def best_effort_requests(seed):
    behaviour = [name for bit, name in enumerate(sorted(BEHAVIOUR)) if seed >> bit & 1]
    yield random_site(seed, always=["best_effort", *behaviour], max_jobs=5, max_slots=8)
    yield random_request(seed, "peak", without=["skip", "required"]) | {"best_effort": True}
    if seed % 10 == 0:
        yield realistic_site(seed, CONVEX | DISCRETE | RULES, best_effort=True)


@pytest.mark.parametrize("many", [0, room.MANY], ids=["numpy", "loop"])
def test_under_best_effort_the_first_pass_is_legal_whatever_the_features(many, monkeypatch):
    monkeypatch.setattr(room, "MANY", many)
    for seed in range(many, many + 64):
        for request in best_effort_requests(seed):
            problem = problem_of(request)
            check(problem, first._Controller(problem, PowerRows.of(problem), None).run(lambda: False))


def test_a_rule_that_is_stopped_at_once_still_has_a_schedule_under_best_effort():
    for seed in range(20):
        for request in best_effort_requests(seed):
            assert first_schedule(problem_of(request), stop=lambda: True) is not None


def test_the_job_with_the_least_time_to_spare_goes_first():
    jobs = [energy(4, 2), block(2, 1, (0, 1)), interruptible(2, 1, (0, 2))]
    schedule = first_schedule(problem_of(request_of(jobs, 4, site={"capacity_kw": 2})))
    assert schedule.start.tolist() == [2, 0, 1]


def test_there_is_none_where_the_rule_falls_short():
    assert first_schedule(problem_of(request_of([energy(9, 4)], 4, site={"capacity_kw": 2}))) is None


def test_a_store_takes_the_surplus_before_it_is_curtailed_and_then_covers_the_load():
    site = {"generation": {"kw": [9, 0, 0]}, "base_load": {"kw": [1, 3, 3]}, "export_capacity_kw": 1}
    assert site_kw(request_of([], 3, site=site) | {"storage": [BATTERY]}) == [-1, 0, 1]


def test_a_store_fills_ahead_of_a_base_load_that_passes_the_limit():
    site = {"base_load": {"kw": [0, 0, 7, 7]}, "capacity_kw": 4}
    assert max(site_kw(request_of([], 4, site=site) | {"storage": [BATTERY]})) == 4


def test_under_a_threshold_the_store_refills_and_shaves():
    site = {"base_load": {"kw": [1, 1, 7, 6, 1]}}
    request = request_of([block(2, 1, (2, 5))], 5, site=site) | {"storage": [BATTERY]}
    assert site_kw(request, threshold=4000) == [4, 4, 4, 4, 4]


def test_heaters_take_turns_under_a_limit_and_warm_up_for_a_rising_minimum():
    pump = {"max_power_kw": 3, "min_power_kw": 3, "kwh_per_degree": 6, "loss_kw_per_degree": 0.03}
    pump |= {"ambient_c": [0], "min_c": [18] * 18 + [20] * 6, "max_c": [23]}
    heating = [pump | {"id": f"h{number}", "initial_c": 18.5 + number / 20} for number in range(10)]
    problem = problem_of(
        request_of([], 24, site={"capacity_kw": 21}) | {"heating": heating, "best_effort": True}
    )
    assert shortfall_of(problem, first_schedule(problem), PowerRows.of(problem)) == Shortfall()


def test_a_pinned_job_that_finds_too_few_modules_runs_under_best_effort_and_leaves_none():
    jobs = [block(4, 1, fixed_start=at(0)), block(1, 1)]
    request = request_of(jobs, 2, site={"capacity_kw": 5, "module_kw": 3})
    assert first_schedule(problem_of(request)) is None
    schedule = first_schedule(problem_of(request | {"best_effort": True}))
    assert np.array_equal([schedule.start, schedule.first_module], [[0, 1], [-1, 0]])


def test_a_store_that_may_not_use_the_grid_takes_what_a_feeder_clips_while_the_site_imports():
    roof = {"id": "roof", "export_capacity_kw": 3, "generation": {"kw": [7]}}
    battery = BATTERY | {"feeder": "roof", "charge_from_grid": False}
    request = request_of([], 1, site={"base_load": {"kw": [20]}, "feeders": [roof]}) | {"storage": [battery]}
    schedule = first_schedule(problem_of(request))
    assert (schedule.tank_power.tolist(), schedule.curtailed.tolist()) == ([[4000]], [[0]])
