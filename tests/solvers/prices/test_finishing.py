"""What becomes of a relaxed plan once its choices are made and its watts are whole."""

import random

import pytest

from benchmarks.datasets import behaviour
from peakless.intake import read_request
from peakless.model.goal import BETTER, Ranked
from peakless.model.shortfall import Shortfall
from peakless.runtime.run import Run
from peakless.solvers import prices
from peakless.solvers.prices import devices
from tests.support.requests import energy, problem_of, request_of


def first_rounds(request, count):
    """The run after so many rounds of prices alone."""
    run = Run(read_request(request | {"solver": {"max_iterations": 1}})[0], seconds=600)
    rounds = []

    def note_round(draft):
        rounds.append(draft)
        return iter(())

    for _ in prices.Planner(run).steps(note_round):
        if len(rounds) == count:
            break
    return run


def test_a_watt_of_overload_outweighs_any_lack():
    problem = problem_of([energy(1, 1)], 1)
    empty, full = (Ranked(problem, None, 0, "any", each) for each in (Shortfall(0, 1e9), Shortfall(1, 0)))
    assert empty.compared_with(full) == BETTER


@pytest.mark.parametrize("seed", range(12))
def test_rounding_leaves_no_overload_that_the_battery_can_take(seed):
    rng = random.Random(seed)
    cars = [energy(rng.randint(5, 20), 7.4, phases=[rng.randint(1, 3)]) for _ in range(4)]
    site = {"base_load": {"kw": [round(rng.uniform(6, 13), 3) for _ in range(12)]}, "max_current_a": 16}
    site["max_unbalance_a"] = 10
    battery = {"id": "b", "capacity_kwh": 30, "initial_kwh": 20, "max_charge_kw": 5, "max_discharge_kw": 5}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    request = request_of(cars, 12, site=site) | {"storage": [battery], "best_effort": True}
    assert first_rounds(request, 1).best.shortfall.overload == 0


@pytest.mark.parametrize("seed", range(2))
def test_no_car_ends_short_because_its_taper_takes_a_step_away(seed, monkeypatch):
    monkeypatch.setattr(devices, "BAND_CELLS", 1)  # as coarse as for thousands of cars
    request = behaviour.cars(seed, "cost", 40, min_power_kw=4.14, power_step_kw=0.69)
    late_is_cheap = {"step_minutes": 60, "price_per_kwh": [0.5 - hour / 100 for hour in range(24)]}
    assert first_rounds(request | {"site": {}, "tariff": late_is_cheap}, 1).best is not None


@pytest.mark.parametrize("seed", range(5))
def test_cars_with_steps_give_way_where_their_choices_pass_a_limit(seed):
    rng = random.Random(seed)
    cars = [energy(rng.randint(20, 40), 11.04, min_power_kw=4.14, power_step_kw=0.69) for _ in range(3)]
    site = {"base_load": {"kw": [round(rng.uniform(2, 6), 3) for _ in range(12)]}, "capacity_kw": 11}
    request = request_of([*cars, energy(1, 0.2)], 12, site=site) | {"best_effort": True}
    assert first_rounds(request, 1).best is not None
