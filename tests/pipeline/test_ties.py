"""Among equally good plans, the one that an owner would choose."""

import numpy as np
import pytest

from peakless import solve
from peakless.intake import read_request
from peakless.model.goal import BETTER, EQUAL, WORSE, Ranked
from peakless.model.schedule import Schedule
from peakless.model.shortfall import Shortfall
from peakless.runtime.run import Run
from tests.support.requests import block, energy, problem_of, request_of

SOLVER = {"time_limit_seconds": 600, "max_iterations": 200}
BATTERY = {"id": "battery", "capacity_kwh": 6, "max_charge_kw": 4, "max_discharge_kw": 4, "final_kwh": 0}
FLAT = {"price_per_kwh": [0.3] * 8, "export_price_per_kwh": [0.05] * 8}


def planned(request):
    """What the devices add to the base load."""
    profile = solve(request).profile
    return np.array(profile.total_kw) - request.get("site", {}).get("base_load", {"kw": 0})["kw"]


def test_a_store_takes_the_first_surplus_and_covers_the_first_load():
    site = {"base_load": {"kw": [-3, -3, -3, -3, 2, 2, 2, 2]}}
    request = request_of([], 8, "cost", site, FLAT, **SOLVER) | {"storage": [BATTERY | {"initial_kwh": 0}]}
    assert planned(request) == pytest.approx([3, 3, 0, 0, -2, -2, -2, 0], abs=0.01)


def test_a_plan_made_a_slot_later_keeps_the_course():
    def course(base, level):
        site, tariff = (
            {"base_load": {"kw": base}},
            {name: prices[: len(base)] for name, prices in FLAT.items()},
        )
        store = BATTERY | {"initial_kwh": level}
        return planned(request_of([], len(base), "cost", site, tariff, **SOLVER) | {"storage": [store]})

    base = [1, 1, -4, 1, -4, 3, 3, 3]
    first = course(base, 1.5)
    assert course(base[1:], 1.5 + first[0]) == pytest.approx(first[1:], abs=0.01)


@pytest.mark.parametrize(("prefer", "load"), [("flat", [2] * 4), ("early", [8, 0, 0, 0])])
def test_a_thousandth_of_the_bill_decides_nothing_unless_no_gap_is_allowed(prefer, load):
    def plan(**solver):
        tariff = {"price_per_kwh": [0.3, 0.3, 0.3, 0.2999]}
        return solve(
            request_of([energy(8, 8)], 4, "cost", None, tariff, **SOLVER, **solver) | {"prefer": prefer}
        )

    assert plan().profile.total_kw == pytest.approx(load, abs=0.01)
    assert 0 < plan().summary.gap <= 0.001
    assert plan(target_gap=0).profile.total_kw == [0, 0, 0, 8]


def test_a_heater_starts_no_more_often_than_it_must():
    heater = {
        "id": "pump",
        "max_power_kw": 2,
        "min_power_kw": 2,
        "kwh_per_degree": 4,
        "loss_kw_per_degree": 1e-6,
    }
    heater |= {"initial_c": 20, "ambient_c": [20], "usage_kw": [1] * 16, "min_c": [20], "max_c": [21]}
    request = request_of([], 16, "cost", {}, {"price_per_kwh": [1] * 16}, **SOLVER) | {"heating": [heater]}
    assert planned(request).tolist() == ([2] * 4 + [0] * 4) * 2


def test_a_store_that_trades_turns_no_more_often_than_it_must():
    tariff = {"price_per_kwh": [0.1] * 8, "export_price_per_kwh": [0.2] * 8}
    store = BATTERY | {"capacity_kwh": 8, "initial_kwh": 0}
    power = planned(request_of([], 8, "cost", {}, tariff, **SOLVER) | {"storage": [store]})
    assert power == pytest.approx([4, 4, -4, -4] * 2, abs=0.01)


def test_no_sun_is_curtailed_while_the_site_imports():
    site = {"base_load": {"kw": [9, 1, 1, 1]}, "generation": {"kw": [0, 6, 6, 0]}, "export_capacity_kw": 0}
    car = energy(8, 6, min_power_kw=2, power_step_kw=1, max_starts=1)
    profile = solve(request_of([car], 4, site=site, **SOLVER)).profile
    assert profile.total_kw == [9, 0, 0, 1]
    assert sum(profile.curtailed_kw) <= 2


def test_the_ties_rank_schedules_of_one_value_for_every_engine():
    site = {"base_load": {"kw": [9, -2, -2, 2]}}
    store = BATTERY | {"initial_kwh": 0}
    run = Run(read_request(request_of([], 4, site=site) | {"storage": [store]})[0])

    def ranked(*kw):
        return run.ranked(Schedule.idle(run.problem, np.array([kw]) * 1000), "search")

    resting, early, late = ranked(0, 0, 0, 0), ranked(0, 2, 0, -2), ranked(0, 0, 2, -2)
    assert [resting.compared_with(early), early.compared_with(early), late.compared_with(early)] == [
        BETTER,
        EQUAL,
        WORSE,
    ]


@pytest.mark.parametrize(("overload", "lacking"), [(2, 1e8), (2, 500), (5000, 1e8)])
def test_any_overload_ranks_before_any_need(overload, lacking):
    problem = problem_of([block(1, 1)], 1)
    serving, idle = (
        Ranked(problem, None, 0, "", shortfall)
        for shortfall in (Shortfall(overload, 0), Shortfall(0, lacking))
    )
    assert (serving.compared_with(idle), idle.compared_with(serving)) == (WORSE, BETTER)
