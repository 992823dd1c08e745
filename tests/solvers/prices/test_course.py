"""The dynamic program for one store or heater, held against an LP over the same formulas."""

import numpy as np
import pytest

from peakless.intake import read_request
from peakless.model.power_rows import PowerRows
from peakless.runtime.run import Run
from peakless.solvers import linear
from peakless.solvers.prices.bound import devices_pay
from peakless.solvers.prices.devices import course_for, devices_of
from tests.support.realistic_sites import realistic_site
from tests.support.tank_lp import least_payment


def paid_by(problem, prices, shortage):
    devices = devices_of(problem, PowerRows.of(problem))
    steps = devices_pay(devices, course_for(devices), prices[None], 0.0, shortage)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("seed", range(5, 30))
def test_each_tank_pays_what_its_lp_does(seed):
    request = realistic_site(seed, {"stores", "cars", "heaters"}, "peak") | {"jobs": []}
    for heater in request["heating"][:1]:
        heater |= {"kwh_per_degree": 0.02, "max_power_kw": 20}  # it forgets its temperature within a slot
    problem = read_request(request)[0]
    prices = np.random.default_rng(seed).integers(0, 5, problem.slots) / 4
    least = [least_payment(problem.tanks, tank, prices, np.inf) for tank in range(len(problem.tanks))]
    assert paid_by(problem, prices, np.inf) == pytest.approx(sum(least), rel=1e-6, abs=0.01)


@pytest.mark.parametrize("seed", range(15))
def test_a_heater_that_may_fall_short_pays_what_its_lp_does(seed):
    request = realistic_site(seed, {"heaters"}, "peak", best_effort=True) | {"storage": [], "jobs": []}
    heater = {
        "max_power_kw": 1,
        "kwh_per_degree": 0.5,
        "loss_kw_per_degree": 0.1,
        "initial_c": 20,
        "cop": [2],
    }
    random, slots = np.random.default_rng(seed), len(request["site"]["base_load"]["kw"])
    weather = {"ambient_c": random.uniform(-15, 35, slots).tolist(), "min_c": [19], "max_c": [22]}
    problem = read_request(request | {"heating": [{"id": "pump", **heater, **weather}]})[0]
    prices, degree = random.uniform(-1, 3, slots), 0.5 / problem.horizon.kwh_per_watt_slot
    least = least_payment(problem.tanks, 0, prices, 0.4 * degree)
    assert paid_by(problem, prices, 0.4) == pytest.approx(least, rel=1e-6, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_device_that_tapers_pays_what_the_linear_engine_finds(seed):
    site = realistic_site(seed, {"cars"}, "cost")
    random = np.random.default_rng(seed)
    prices = (random.integers(0, 9, len(site["site"]["base_load"]["kw"])) / 20).tolist()
    tariff = {"price_per_kwh": prices, "export_price_per_kwh": prices}
    store = site["storage"][0] | {"wear_per_kwh": 0, "final_value_per_kwh": 0, "final_kwh": 0}
    store["taper"] = {"from_kwh": store["capacity_kwh"] * random.uniform(0.2, 0.9), "end_kw": 0.5}
    job = {
        "id": "car",
        "energy_kwh": 12,
        "max_power_kw": 7,
        "taper": {"from_kwh": random.uniform(2, 11), "end_kw": 2},
    }
    for devices in {"storage": [store]}, {"jobs": [job]}:
        problem = read_request(
            {"horizon": site["horizon"], "objective": "cost", "tariff": tariff, **devices}
        )[0]
        exact = Run(problem, seconds=600)
        linear.solve(exact)
        paid = paid_by(problem, problem.meters.import_price[0], np.inf)
        assert exact.bound - 0.002 <= paid <= exact.best.value
