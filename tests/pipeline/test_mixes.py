"""Setups and modules together with devices, fuses and demand charges."""

import random

import pytest

from peakless import solve
from tests.support.requests import at, block, request_of

SOLVER = {"time_limit_seconds": 600, "max_iterations": 100}
BATTERY = {"id": "battery", "capacity_kwh": 4, "initial_kwh": 2, "max_charge_kw": 2, "max_discharge_kw": 2}


def changeover(kw, slots, **more):
    return block(kw, slots, setup_minutes=60, **more)


def test_a_factory_with_a_changeover_uses_its_roof_and_its_battery():
    site = {"max_concurrent": 1, "generation": {"kw": [0, 0, 0, 3, 3, 0]}, "export_capacity_kw": 0}
    request = request_of([changeover(4, 2)], 6, "cost", site, {"price_per_kwh": [1, 2, 2, 2, 2, 2]}, **SOLVER)
    result = solve(request | {"storage": [BATTERY]})
    # The sun gives 6 of the 8 kWh, and the battery buys the other 2 in the cheap first hour.
    assert result.summary.value == pytest.approx(2, abs=0.01)
    assert result.summary.bound == pytest.approx(2, abs=0.02)
    assert result.schedule.jobs[0].start.isoformat() == at(3)


def test_a_battery_shaves_the_peak_of_jobs_on_modules():
    request = request_of([block(4, 1), block(4, 1)], 4, site={"capacity_kw": 4, "module_kw": 1}, **SOLVER)
    assert solve(request | {"storage": [BATTERY]}).summary.value == pytest.approx(2, abs=0.003)


def test_jobs_with_setups_keep_a_fuse_on_each_phase():
    jobs = [changeover(3, 2, phases=[phase]) for phase in (1, 1, 2)]
    site = {"max_concurrent": 3, "max_current_a": 16}
    result = solve(request_of(jobs, 5, "cost", site, {"price_per_kwh": [1, 1, 1, 2, 2]}, **SOLVER))
    first, second, _ = result.schedule.jobs
    assert first.end <= second.start or second.end <= first.start
    assert result.summary.value == pytest.approx(3 * (2 + 2 + 4))


def test_a_demand_charge_spreads_jobs_with_setups():
    tariff = {"price_per_kwh": [1, 1, 2, 2], "demand_charges": [{"per_kw": 10, "top_days": 2}]}
    request = request_of([changeover(2, 1)] * 2, 4, "cost", {"max_concurrent": 2}, tariff, **SOLVER)
    assert solve(request).summary.value == pytest.approx(2 + 4 + 10 * 2 / 2)


@pytest.mark.parametrize("objective", ["peak", "cost"])
@pytest.mark.parametrize("storage", [[], [BATTERY]])
def test_early_holds_with_setups(objective, storage):
    site = {"max_concurrent": 3, "peak_so_far_kw": 10}
    request = request_of([changeover(2, 2)] * 3, 12, objective, site, {"price_per_kwh": [1] * 12}, **SOLVER)
    result = solve(request | {"prefer": "early", "storage": storage})
    assert [job.start.isoformat() for job in result.schedule.jobs] == [at(1)] * 3


def factory(seed):
    rng = random.Random(seed)
    jobs = [
        changeover(rng.randint(1, 4), rng.randint(1, 3), setup_class=rng.choice("ab"), phases=phases)
        for phases in rng.choices([[1], [2], [1, 2, 3]], k=rng.randint(3, 6))
    ]
    site = {"max_concurrent": 3, "base_load": {"kw": [rng.randint(0, 3) for _ in range(16)]}}
    site |= rng.choice([{}, {"max_current_a": 30}, {"capacity_kw": 9, "module_kw": 1}])
    site |= rng.choice([{}, {"generation": {"kw": [0] * 6 + [6] * 4 + [0] * 6}, "export_capacity_kw": 1}])
    tariff = {
        "price_per_kwh": [rng.randint(1, 4) for _ in range(16)],
        "demand_charges": [{"per_kw": 2, "top_days": 2}],
    }
    heater = {"id": "tank", "max_power_kw": 2, "kwh_per_degree": 1, "loss_kw_per_degree": 0.02}
    heater |= {"initial_c": 50, "ambient_c": [20], "min_c": [45], "max_c": [60]}
    request = request_of(
        jobs, 16, rng.choice(["peak", "cost"]), site, tariff, **SOLVER | {"max_iterations": 30}
    )
    devices = rng.choice([{"storage": [BATTERY]}, {"heating": [heater]}, {}])
    return request | devices | {"best_effort": rng.random() < 0.3}


def test_seeded_factories_come_near_their_bounds():
    summaries = [solve(factory(seed)).summary for seed in range(12)]
    assert not any(summary.missing_kwh for summary in summaries)
    gaps = sorted(summary.gap for summary in summaries)
    assert gaps[len(gaps) // 2] < 0.1
