"""The replies for stores, heaters, generation and phases, the honest baseline, and shortages."""

import json
from dataclasses import replace

import numpy as np
import pytest

from peakless import solve
from peakless.intake import read_request
from peakless.model.arrays import NONE
from peakless.model.baseline import baseline_load, baseline_tank_power
from peakless.model.power_rows import PowerRows
from peakless.output import devices
from peakless.output.outcome import Outcome
from peakless.output.profile import profile_json
from peakless.output.report import schedule_json
from peakless.output.shortages import shortage_warnings
from peakless.schema import Profile, Schedule
from tests.support.requests import at, block, energy, request_of
from tests.support.schedules import schedule_of

STORE = {"id": "s", "capacity_kwh": 10, "initial_kwh": 4, "max_charge_kw": 3, "max_discharge_kw": 3}
# With next to no mass, its temperature in each slot is 10 degrees a kW over the surroundings.
HEATER = {"id": "h", "max_power_kw": 3, "kwh_per_degree": 1e-6, "loss_kw_per_degree": 0.1, "initial_c": 20}
HEATER |= {"ambient_c": [0]}


def site_of(jobs=(), **fields):
    return read_request(request_of(jobs, 4) | fields)[0]


def with_devices(schedule, tank_kw=None, curtailed_kw=None):
    tank_power, curtailed = (kw and np.array(kw) * 1000 for kw in (tank_kw, curtailed_kw))
    return replace(schedule, tank_power=tank_power, curtailed=curtailed)


def replies(problem, schedule):
    outcome = Outcome("succeeded", schedule=schedule, baseline=np.zeros(4, int))
    texts = schedule_json(problem, outcome), profile_json(problem, outcome)
    Schedule.model_validate_json(texts[0]), Profile.model_validate_json(texts[1])
    return map(json.loads, texts)


def segment(start, end, kw):
    return {"start": at(start), "end": at(end), "power_kw": kw}


@pytest.mark.parametrize("cells", [1, 1000])
def test_devices_have_segments_levels_and_their_part_in_the_total(cells, monkeypatch):
    monkeypatch.setattr(devices, "_CELLS_AT_A_TIME", cells)
    site = {"base_load": {"kw": [1] * 4}, "generation": {"kw": [0, 5, 5, 0]}}
    site["feeders"] = [{"id": "roof", "generation": {"kw": [1] * 4}}]
    stores, tariff = [STORE, STORE | {"id": "idle"}], {"price_per_kwh": [0.31, 0.2], "step_minutes": 120}
    problem = site_of([block(2, 1)], site=site, storage=stores, heating=[HEATER], tariff=tariff)
    tank_kw = [[-1, 2, 2, -3], [0] * 4, [2, 0, 0, 1]]
    schedule, profile = replies(
        problem, with_devices(schedule_of([(0, 0, 1, 2)], [0]), tank_kw, [[0, 0, 3, 0], [0] * 4])
    )
    moves = [segment(0, 1, -1), segment(1, 3, 2), segment(3, 4, -3)]
    assert schedule["storage"] == [
        {"id": "s", "segments": moves, "level_kwh": [3, 5, 7, 4]},
        {"id": "idle", "segments": [], "level_kwh": [4] * 4},
    ]
    assert schedule["heating"][0]["temperature_c"] == [20, 0, 0, 10]
    assert schedule["curtailment"] == [{"feeder": None, "segments": [segment(2, 3, 3)]}]
    parts = {"base": [1] * 4, "jobs": [2, 0, 0, 0], "storage": tank_kw[0], "heating": tank_kw[2]}
    parts |= {"generation": [1, 6, 3, 1], "curtailed": [0, 0, 3, 0], "total": [3, -3, 0, -2]}
    assert {name: profile[f"{name}_kw"] for name in parts} == parts
    assert profile["price_per_kwh"] == [0.31, 0.31, 0.2, 0.2]


def test_currents_add_as_phasors_and_export_is_negative():
    between = [block(2.08, 1, phases=pair, line_to_line=True, feeders=["a"]) for pair in ([1, 2], [2, 3])]
    site = {"voltage_v": 208 / 3**0.5, "feeders": [{"id": "a"}]}
    problem = site_of(between, site=site, storage=[STORE | {"phases": [3]}])
    schedule = with_devices(schedule_of([(0, 0, 1, 2.08), (1, 0, 1, 2.08)], [1, 1]), [[0, -3, 0, 0]])
    _, profile = replies(problem, schedule)
    assert [phase[0] for phase in profile["feeders"][0]["phases_a"]] == [10, 17.321, 10]
    assert [phase[1] for phase in profile["phases_a"]] == [0, 0, -24.982]


def test_the_baseline_takes_only_what_the_schedule_delivers():
    problem = site_of([energy(9, 3), block(5, 2), energy(4, 2)], best_effort=True)
    schedule = schedule_of([(0, 2, 4, 2)], [0, NONE, NONE])
    assert (baseline_load(problem, schedule=schedule) / 1000).tolist() == [3, 1, 0, 0]


@pytest.mark.parametrize("leaving_out", [{"best_effort": True}, {"skip_unschedulable": True}])
def test_what_is_left_out_is_no_saving(leaving_out):
    tariff, site = {"price_per_kwh": [0.3] * 4}, {"capacity_kw": 4}
    request = request_of([block(4, 3), block(4, 3)], 4, "cost", site, tariff, max_iterations=20)
    summary = solve(request | leaving_out).summary
    assert (summary.value, summary.baseline_cost, summary.missing_kwh) == pytest.approx((3.6, 3.6, 12))


def test_uncontrolled_stores_charge_at_once_and_heaters_hold_their_limit():
    away = {"connected": [{"start": at(1), "end": at(3)}], "usage": {"kw": [0, 0, 0, 2]}}
    car = STORE | away | {"id": "car", "targets": [{"at": at(4), "kwh": 7}]}
    heater = HEATER | {"min_c": [10, 20, 0, 50]}
    cooler = HEATER | {"id": "c", "cools": True, "max_c": [-10, 5, -20, 0]}
    power = baseline_tank_power(site_of(storage=[STORE, car], heating=[heater, cooler]))
    assert (power / 1000).tolist() == [[0] * 4, [0, 3, 2, 0], [1, 2, 0, 3], [1, 0, 2, 0]]


def test_a_store_that_falls_short_does_so_in_the_baseline_too():
    problem = site_of(storage=[STORE | {"final_kwh": 10}], best_effort=True)
    schedule = with_devices(schedule_of([], []), [[0, 0, 1, 1]])
    assert (baseline_tank_power(problem, schedule) / 1000).tolist() == [[2, 0, 0, 0]]


def test_warnings_name_who_is_short_and_each_limit_that_is_passed():
    site = {"capacity_kw": 5, "max_current_a": 10, "base_load": {"kw": [0, 6, 6.5, 0]}}
    jobs = [energy(9, 3, id="van", phases=[1, 2, 3]), block(2.53, 1, fixed_start=at(3), phases=[2])]
    stores, heaters = [STORE | {"final_kwh": 6}], [HEATER | {"min_c": [1]}]
    problem = site_of(jobs, site=site, storage=stores, heating=heaters, best_effort=True)
    schedule = with_devices(schedule_of([(0, 0, 1, 3), (1, 3, 4, 2.53)], [0, 0]), [[0] * 4] * 2)
    found = shortage_warnings(problem, schedule, PowerRows.of(problem))
    expected = [
        ("limit_passed", "limit of the site by up to 1.5 kW from 2026-01-05T01:00+00:00 to 2026-01-05T03:00"),
        ("limit_passed", "fuse on phase 2 of the site by up to 1 A from 2026-01-05T03:00"),
        ("jobs_short", "'van' lacks 6 of 9 kWh"),
        ("storage_short", "'s' is 2 kWh under at 2026-01-05T04:00"),
        ("temperature_missed", "'h' is 1 °C under at 2026-01-05T01:00+00:00, the worst of 4 slots"),
    ]
    for warning, (code, words) in zip(found, expected, strict=True):
        assert (warning.code, words in warning.message) == (code, True), warning.message


@pytest.mark.parametrize("best_effort", [True, False])
def test_a_shortage_that_a_later_end_would_ease_says_so(best_effort):
    cars = [energy(6, 3, (0, 7)), energy(6, 3, (0, 5)), energy(0, 3, (0, 9))]
    request = request_of(cars, 4, site={"capacity_kw": 2}, max_iterations=20)
    warning = solve(request | {"best_effort": best_effort}).warnings[-1]
    assert (warning.code, at(7) in warning.message) == ("deadline_past_horizon", True)


def test_the_bound_on_what_is_missing_needs_equal_priorities():
    def summary(second):
        cars = [energy(6, 3, priority=2), energy(6, 3, priority=second), energy(0, 3, priority=2)]
        return solve(
            request_of(cars, 4, site={"capacity_kw": 2}, max_iterations=20) | {"best_effort": True}
        ).summary

    assert (summary(2).missing_kwh, summary(2).missing_kwh_bound, summary(2).overload_kwh) == (4, 4, 0)
    assert (summary(1).missing_kwh, summary(1).missing_kwh_bound) == (4, None)
