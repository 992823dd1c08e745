"""Plans on small streets, as their users see them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import peakless
from peakless import rule
from peakless.app.api.exports.csv import profile_csv
from peakless.app.cli.main import main
from peakless.check import IllegalSchedule, check
from peakless.intake import read_request
from peakless.model.schedule import Schedule
from tests.support.networks import line, load_flow, model_of, street
from tests.support.requests import START, at, block, energy, request_of

SOLVER = {"time_limit_seconds": 600, "max_iterations": 30}
CHEAP_FIRST = {"price_per_kwh": [0.1, 0.3]}
VILLAGE = Path(__file__).parents[2] / "examples" / "village.json"


def night(jobs, site, **fields):
    return request_of(jobs, 2, "cost", site, CHEAP_FIRST, **SOLVER) | fields


def car(home, kwh, kw=60, **fields):
    return energy(kwh, kw, feeders=[f"home-{home}"], **fields)


def flow_of(request, result):
    """For a street whose loads are balanced."""
    watts = np.array([feeder.total_kw for feeder in result.profile.feeders]).T * 1000
    buses = [feeder["node"] for feeder in request["site"]["feeders"]]
    return load_flow(request["site"]["network"]["model"], buses, watts[:, :, None] / 3 * np.ones(3))


def test_the_cheap_hour_is_filled_to_the_floor_and_the_bound_ignores_the_network():
    request = night([car(2, 50)], street(2, 0.2))
    result = peakless.solve(request)
    voltage, _ = flow_of(request, result)
    assert 0.9 <= voltage[0].min() < 0.9005
    assert result.profile.lowest_voltage_pu == pytest.approx(voltage.min(axis=(1, 2)), abs=1e-5)
    assert result.profile.feeders[0].voltage_pu == pytest.approx(voltage[:, 0, 0], abs=1e-5)
    assert (result.profile.highest_loading, result.summary.optimal) == (None, False)
    assert result.summary.bound == pytest.approx(5)
    assert result.summary.estimated_bound == pytest.approx(result.summary.value, rel=0.005)


def test_a_network_that_binds_nowhere_costs_nothing():
    summary = peakless.solve(night([car(2, 10)], street(2, 0.01))).summary
    assert (summary.value, summary.optimal) == (pytest.approx(1), True)


def test_a_cable_carries_its_share_of_the_rating():
    site = street(2, 0.01, i_n=100)
    site["network"]["max_loading"] = 0.5
    request = night([car(1, 25), car(2, 25)], site)
    _, loading = flow_of(request, peakless.solve(request))
    assert 0.498 < loading.max() <= 0.5


@pytest.mark.parametrize("export_price", [0.05, 0])
def test_the_sun_is_curtailed_to_the_ceiling(export_price):
    site = street(2, 0.2)
    site["feeders"][1]["generation"] = {"kw": [80, 10]}
    request = night([], site, tariff=CHEAP_FIRST | {"export_price_per_kwh": [export_price] * 2})
    result = peakless.solve(request)
    assert 1.0995 < flow_of(request, result)[0].max() <= 1.1
    assert result.profile.curtailed_kw[1] == 0


def test_the_checker_refuses_a_low_voltage_and_a_collapse():
    for kilowatts, words in (50, "min_voltage_pu at phase 1 of node 2"), (500, "does not converge in slot 1"):
        problem, _ = read_request(night([block(kilowatts, 1, feeders=["home-2"])], street(2, 0.2)))
        with pytest.raises(IllegalSchedule, match=words):
            check(problem, Schedule.of_blocks(problem, np.array([1])))


def test_best_effort_shares_a_weak_line_evenly():
    request = night([car(home, 40) for home in (1, 2, 3)], street(3, 0.2), best_effort=True)
    result = peakless.solve(request)
    missing = [job.missing_kwh for job in result.schedule.jobs]
    assert len(missing) == 3
    assert min(missing) > 10
    assert max(missing) - min(missing) < 0.5
    assert 0.9 <= flow_of(request, result)[0].min() < 0.901


def test_a_higher_priority_comes_before_even_shares():
    cars = [car(1, 40), car(2, 40), car(3, 30, priority=5)]
    jobs = peakless.solve(night(cars, street(3, 0.2), best_effort=True)).schedule.jobs
    assert (jobs[2].missing_kwh or 0) < 0.1
    assert jobs[0].missing_kwh == pytest.approx(jobs[1].missing_kwh, abs=0.5)


def test_best_effort_adds_nothing_where_the_base_load_passes_a_limit():
    site = street(2, 0.2)
    site["feeders"][1]["base_load"] = {"kw": [45, 0]}
    held = car(1, 30, min_power_kw=10, current_kw=10, min_run_minutes=120, running_minutes=0)
    result = peakless.solve(night([held], site, best_effort=True))
    assert result.profile.jobs_kw[0] == 0
    [warning] = [each.message for each in result.warnings if each.code == "limit_passed"]
    assert "node 2 (feeder 'home-2')" in warning


def test_the_diagnosis_names_the_place_and_a_floor_that_is_enough():
    request = night([car(2, 20, kw=12, phases=[2])], street(2, 0.2))
    result = peakless.solve(request)
    found = result.diagnosis
    assert (result.status, found.code, found.limit) == ("unsolved", "network_limit", "min_voltage_pu")
    assert (found.node, found.phase, found.feeder, found.start.isoformat()) == (2, 2, "home-2", at(0))
    [change] = found.enough
    request["site"]["network"]["min_voltage_pu"] = change.value
    assert peakless.solve(request).status == "succeeded"
    request["site"]["network"]["min_voltage_pu"] = change.value + 0.005
    assert peakless.solve(request).status == "unsolved"


def test_base_load_that_overloads_a_line_where_nothing_can_move_is_a_proof():
    site = street(2, 0.01, i_n=10)
    site["feeders"][0]["phase_loads"] = [{"phase": 3, "kw": [0, 5]}]
    result = peakless.solve(night([car(2, 1, window=(0, 1))], site))
    found = result.diagnosis
    assert (result.status, found.branch, found.phase, found.start.isoformat()) == (
        "infeasible",
        101,
        3,
        at(1),
    )


def test_skipping_leaves_out_what_the_network_cannot_carry():
    jobs = [block(30, 2, feeders=["home-2"], value=value) for value in (1, 2)]
    result = peakless.solve(night(jobs, street(2, 0.2), skip_unschedulable=True))
    assert [job.id for job in result.schedule.jobs] == ["j1"]
    assert "voltage" in result.schedule.rejected[0].message
    assert (result.warnings, result.summary.optimal) == ([], False)


def test_setpoints_that_follow_the_meter_keep_the_floor():
    """A surplus would be stored, but the battery is at the end of the line, and the sun is not."""
    battery = {
        "id": "battery",
        "feeder": "home-2",
        "capacity_kwh": 200,
        "initial_kwh": 0,
        "max_charge_kw": 100,
    }
    request = night([], street(2, 0.2), storage=[battery | {"max_discharge_kw": 10}])
    request["site"]["base_load"] = {"kw": [-5, 5]}
    result = peakless.solve(request)
    [setpoint] = result.setpoints(at(0), base_kw=-100).setpoints
    voltage, _ = load_flow(
        request["site"]["network"]["model"], [2], np.full((1, 1, 3), setpoint.power_kw / 3e-3)
    )
    assert 0.8998 < voltage.min() < 0.92

    # A guide that is made without the rounds' rows stays within the plan's loads.
    problem, _ = read_request(request)
    guide = rule.guide_of(problem, Schedule.idle(problem))
    [setpoint] = rule.setpoints(guide, START, rule.Reading(base_kw=-100)).setpoints
    assert setpoint.power_kw == 0


def test_streets_under_two_transformers_are_both_kept_and_filled():
    transformer = {
        "from_node": 0,
        "from_status": 1,
        "to_status": 1,
        "u1": 400,
        "u2": 400,
        "sn": 1e5,
        "uk": 0.04,
    }
    transformer |= {"winding_from": 2, "winding_to": 1, "clock": 5}
    transformer |= dict.fromkeys(
        ("pk", "i0", "p0", "tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"), 0
    )
    transformers = [transformer | {"id": 50 + node, "to_node": node} for node in (1, 3)]
    model = model_of([line(101, 1, 2, 0.3), line(102, 3, 4, 0.4)], source_va=3e6, transformer=transformers)
    model["data"]["node"].append({"id": 0, "u_rated": 400})
    site = {"feeders": [{"id": f"home-{node}", "node": node} for node in (2, 4)], "network": {"model": model}}
    request = night([car(2, 55), car(4, 55)], site)
    result = peakless.solve(request)
    assert flow_of(request, result)[0][0].min(axis=1) == pytest.approx([0.9005] * 2, abs=0.0005)
    assert 0.4 < max(result.profile.highest_loading) < 0.6


def test_the_village_keeps_its_limits_for_less_than_no_plan():
    result = peakless.solve(json.loads(VILLAGE.read_text()) | {"solver": SOLVER | {"target_gap": 0.01}})
    assert (result.status, result.warnings) == ("succeeded", [])
    assert result.summary.value < 0.85 * result.summary.baseline_cost
    rows = list(csv.DictReader(profile_csv(result.profile.model_dump(mode="json")).decode().splitlines()))
    assert 0.92 <= min(float(row["lowest_voltage_pu"]) for row in rows) < 0.921
    assert max(float(row["highest_loading"]) for row in rows) <= 1
    assert "feeder_farm_voltage_pu" in rows[0]


def test_the_command_hangs_a_sheet_on_a_network(tmp_path, capsys):
    (tmp_path / "grid.json").write_text(json.dumps(street(2, 0.2)["network"]["model"]))
    (tmp_path / "jobs.csv").write_text(
        f"id,feeder,earliest_start,deadline,energy_kwh,max_power_kw\ncar,2,{at(0)},{at(1)},20,50\n"
    )
    flags = [
        "--network",
        str(tmp_path / "grid.json"),
        "--plot",
        str(tmp_path / "plan.svg"),
        "--time-limit",
        "60",
    ]
    assert main(["plan", str(tmp_path / "jobs.csv"), *flags]) == 0
    assert "Voltage  from 0.947 to 0.947 pu" in capsys.readouterr().out
    assert "Voltage, pu" in (tmp_path / "plan.svg").read_text()


def test_an_offer_is_only_as_large_as_the_network_allows():
    request = night([car(2, 50)], street(2, 0.2), flexibility=[{"start": at(0), "end": at(1)}])
    result = peakless.solve(request)
    [window] = result.flexibility.windows
    planned = result.profile.total_kw
    assert window.up.most_kw < 0.5
    assert window.down.most_kw == pytest.approx(planned[0] - planned[1], abs=0.5)


def test_a_plan_under_doubt_keeps_the_floor():
    site = street(2, 0.2) | {"capacity_kw": 80}
    site["feeders"][0]["base_load"] = {"kw": [5, 5], "low_kw": [2, 2], "high_kw": [9, 9]}
    request = night([car(2, 50)], site)
    result = peakless.solve(request)
    assert result.summary.caution is not None
    assert 0.9 <= flow_of(request, result)[0].min() < 0.905
