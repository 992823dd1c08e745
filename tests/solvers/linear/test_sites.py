"""Small sites with known answers, for what the enumeration cannot see: ties, the reserve, clocks."""

from dataclasses import replace

import numpy as np
import pytest

from peakless.intake import read_request
from peakless.runtime.run import Run
from peakless.solvers import linear
from tests.support.requests import at, block, energy, request_of

BATTERY = {
    "id": "battery",
    "capacity_kwh": 10,
    "initial_kwh": 5,
    "max_charge_kw": 4,
    "max_discharge_kw": 4,
    "charge_efficiency": 0.9,
    "discharge_efficiency": 0.9,
}


def run_of(jobs, slots, objective="peak", site=None, tariff=None, **more):
    request = request_of(jobs, slots, objective, site, tariff, target_gap=0) | more
    return Run(read_request(request)[0], seconds=600)


def solved(*arguments, **more):
    run = run_of(*arguments, **more)
    assert linear.solve(run)
    return run


def test_a_full_battery_does_not_burn_energy_within_a_slot_at_negative_prices():
    prices = {"price_per_kwh": [-1], "export_price_per_kwh": [-1]}
    run = solved([], 1, "cost", tariff=prices, storage=[BATTERY | {"initial_kwh": 10}])
    assert run.best.value == pytest.approx(0, abs=0.003)
    assert run.bound == pytest.approx(0, abs=0.003)


def test_a_battery_does_not_cycle_for_nothing():
    lossless = BATTERY | {"charge_efficiency": 1, "discharge_efficiency": 1}
    tariff = {"price_per_kwh": [0.3] * 4}
    run = solved([], 4, "cost", {"base_load": {"kw": [5, 1, 5, 1]}}, tariff, storage=[lossless])
    assert not run.best.schedule.tank_power.any()


def test_no_more_is_curtailed_than_the_export_limit_asks():
    site = {"generation": {"kw": [5, 2]}, "export_capacity_kw": 3}
    run = solved([block(1, 1, (1, 2))], 2, "cost", site, {"price_per_kwh": [0.3, 0.3]})
    assert run.best.schedule.curtailed.tolist() == [[2000, 0]]


def test_a_car_under_a_flat_price_gets_one_steady_power():
    run = solved([energy(12, 11)], 6, "cost", tariff={"price_per_kwh": [0.3] * 6})
    assert run.best.schedule.power.tolist() == [2000]


def test_a_tie_goes_to_the_preferred_start():
    run = solved([block(1, 1, preferred_start=at(3))], 6, "cost", tariff={"price_per_kwh": [0.3] * 6})
    assert run.best.schedule.start.tolist() == [3]


def test_the_reserve_counts_in_the_peak_and_not_in_the_limit():
    problem = run_of([energy(6, 11)], 2, site={"capacity_kw": 4}).problem
    run = Run(replace(problem, reserve=np.array([0, 5000])), seconds=600)
    linear.solve(run)
    assert run.best.value == run.bound == 7000


def test_a_bill_on_the_hourly_mean_counts_the_energy_before_the_horizon():
    charge = {"per_kw": 10, "interval_minutes": 60, "interval_kwh_so_far": 3}
    horizon = {"start": at(0.5), "end": at(2), "slot_minutes": 30}
    tariff = {"price_per_kwh": [0] * 3, "demand_charges": [charge]}
    run = solved([energy(5, 11)], 3, "cost", tariff=tariff, horizon=horizon)
    assert run.best.value == pytest.approx(40) and run.distance == 0


def test_currents_of_line_to_line_cars_add_as_phasors():
    pairs = [1, 2], [2, 3], [3, 1]
    cars = [energy(100, 50, phases=phases, line_to_line=True) for phases in pairs]
    run = solved(cars, 1, site={"max_current_a": 50, "voltage_v": 120}, best_effort=True)
    assert run.best.schedule.power.sum() == pytest.approx(3 * 50 * 120, abs=3)
    assert run.least_missing == pytest.approx(300_000 - 3 * 50 * 120, abs=1)


def test_the_bound_holds_where_the_shortage_leaves_no_slack():
    """Two cars must draw their most, so the cap on what lacks is met exactly. Presolved, HiGHS says 3.588."""
    car = {"min_power_kw": 4.14, "power_step_kw": 0.69, "min_run_minutes": 30}
    late = {"energy_kwh": 8, "delivered_kwh": 25, "max_power_kw": 7.4, "current_kw": 6.9}
    slow = {"energy_kwh": 12, "max_power_kw": 4.14, "current_kw": 4.14}
    request = {
        "horizon": {"start": "2027-01-05T00:00Z", "end": "2027-01-05T02:45Z"},
        "objective": "cost",
        "best_effort": True,
        "tariff": {"price_per_kwh": [0.4, 0.2, 0.4, 0.2, 0.5, 0.5, 0.4, 0.1, 0.1, 0.3, 0.5]},
        "jobs": [
            {"id": "late", "deadline": "2027-01-05T00:15Z", **car, **late},
            {"id": "slow", "deadline": "2027-01-05T01:00Z", **car, **slow},
            {"id": "free", "energy_kwh": 6, "max_power_kw": 11.04, **car},
        ],
        "solver": {"target_gap": 0},
    }
    run = Run(read_request(request)[0], seconds=600)
    linear.solve(run)
    assert not run.withdrawn
    assert (run.best.value, run.bound) == pytest.approx((2.74275, 2.74275), abs=1e-4)
