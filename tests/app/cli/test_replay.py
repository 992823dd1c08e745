"""`peakless replay`, and the loop behind it. Slots are hours."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from peakless.app.cli.main import main
from peakless.app.cli.replay import figures
from peakless.app.cli.replay.controller import replay
from peakless.app.cli.replay.history import History
from peakless.app.cli.replay.telling import Policy
from peakless.check import check
from peakless.schema import InvalidRequest
from tests.support.requests import at, block, energy, interruptible, modes, profile, request_of

POLICY = Policy(time_limit=60, max_iterations=5)
BATTERY = {"id": "battery", "capacity_kwh": 12, "initial_kwh": 6, "max_charge_kw": 4, "max_discharge_kw": 4}


def watts_by_job(request, stated=None):
    """[job, slot]"""
    history = History.of(request, stated)
    run, table = replay(history, POLICY), np.zeros((len(request["jobs"]), history.true.slots), int)
    assert run.failed_plans == 0
    table[run.schedule.job, run.schedule.start] = run.schedule.power
    return table


def cars(dice, count, first, last):
    arrivals = sorted(dice.randint(first, last) for _ in range(count))
    return [energy(dice.randint(5, 30), 11, (hour, hour + dice.randint(2, 9))) for hour in arrivals]


def test_later_rows_change_no_earlier_decision():
    dice, site = random.Random(1), {"capacity_kw": 14}
    known = cars(dice, 6, 5, 14) + cars(dice, 4, 26, 31)
    known[-1] |= {"charger_id": "c", "deadline": at(40)}
    one = watts_by_job(request_of([*known, energy(5, 11, (33, 35), charger_id="c")], 40, site=site))
    other = watts_by_job(request_of(known + cars(dice, 8, 33, 36), 60, site=site))
    assert (one[: len(known), :33] == other[: len(known), :33]).all()
    assert one[: len(known), 26:33].any()
    assert (one[: len(known), 33:40] != other[: len(known), 33:40]).any()


def test_a_true_departure_or_need_shows_only_when_it_happens():
    stated = {"j0": {"deadline": at(8), "energy_kwh": 16}}
    leaves_early, needs_little, overstays = (
        watts_by_job(request_of([energy(kwh, 10, (0, end))], 12), stated)[0] / 1000
        for kwh, end in ((16, 3), (5, 8), (16, 12))
    )
    assert leaves_early.tolist() == [2, 2, 2] + [0] * 9
    assert needs_little.tolist() == [2, 2, 1] + [0] * 9
    assert overstays.tolist() == [2] * 8 + [0] * 4
    assert watts_by_job(request_of([energy(16, 10, (0, 3))], 3), stated).tolist() == [[2000] * 3]


def test_drivers_who_keep_to_times_inside_a_slot_are_trusted():
    visitors = [energy(1, 4, (hour, hour + 1.5)) for hour in range(12)]
    tariff = {"price_per_kwh": [0.3] * 23 + [0.1]}
    request = request_of([*visitors, energy(4, 4, (14, 24))], 24, objective="cost", tariff=tariff)
    assert watts_by_job(request)[-1].tolist() == [0] * 23 + [4000]


def test_a_car_that_overstays_gets_what_the_others_leave():
    request = request_of([energy(12, 4, (0, 6)), energy(8, 4, (1, 3))], 6, site={"capacity_kw": 4})
    assert (watts_by_job(request, {"j0": {"deadline": at(1)}}) / 1000).tolist() == [
        [4, 0, 0, 4, 4, 0],
        [0, 4, 4, 0, 0, 0],
    ]


@pytest.mark.parametrize("storage", [[], [BATTERY | {"initial_kwh": 0}]])
def test_a_car_that_is_full_inside_a_slot_frees_its_power_at_once(storage):
    jobs = [energy(1, 4, (0, 1)), energy(8, 4, (0, 1))]
    request = request_of(jobs, 1, site={"capacity_kw": 4}) | {"storage": storage}
    stated = {"j0": {"energy_kwh": 8}}
    assert watts_by_job(request, stated).tolist() == [[1000], [3000]]


def test_every_shape_keeps_its_rules_from_plan_to_plan():
    jobs = [
        profile([3, 0, 2], (0, 9), feeders=["a", "b"]),
        interruptible(4, 4, (1, 12), min_run=2, max_starts=1),
        energy(12, 6, (2, 12), min_power_kw=2, power_step_kw=2, min_run_minutes=120, after=["j0"]),
        modes([(5, 1)], (3, 8), after=["j4"]),
        block(1, 1, (5, 7)),
        profile([2, 1], fixed_start=at(4)),
        energy(0, 3),
    ]
    history = History.of(request_of(jobs, 12, site={"feeders": [{"id": "a"}, {"id": "b"}]}))
    schedule = replay(history, POLICY).schedule
    assert figures.of_schedule(history.true, schedule).missing_kwh == 0
    check(history.true, schedule)


def test_yesterdays_arrivals_lower_todays_peak():
    def day(number):
        start = 24 * number
        return [energy(24, 12, (start + 1, start + 9)), energy(24, 12, (start + 5, start + 9))]

    past = [job | {"id": "car"} for number in range(-28, 0) for job in day(number)]
    history = History.of(request_of(day(0), 10) | {"past_jobs": past})
    with_forecast, without = (
        figures.of_schedule(history.true, replay(history, policy).schedule).peak_kw
        for policy in (POLICY, Policy(expect_arrivals=False, time_limit=60))
    )
    assert (figures.in_hindsight(history.true, 60).peak_kw, without) == (6, 9)
    assert with_forecast < 6.3


@pytest.mark.parametrize(("changed", "known_from"), [("base_load", 30), ("generation", 30), ("prices", 37)])
def test_later_load_sun_and_prices_change_no_earlier_decision(changed, known_from):
    def loads(factor, policy=POLICY):
        values = {"base_load": [4 + hour % 24 // 8 for hour in range(54)]}
        values["generation"] = [3 * (9 < hour % 24 < 16) for hour in range(54)]
        values["prices"] = [1 + hour % 24 // 6 for hour in range(54)]
        first = 48 if changed == "prices" else 30
        values[changed][first:] = [factor * value for value in values[changed][first:]]
        site = {name: {"kw": values[name]} for name in ("base_load", "generation")}
        tariff = {"price_per_kwh": values["prices"], "demand_charge_per_kw": 2}
        history = History.of(request_of([], 54, "cost", site, tariff) | {"storage": [BATTERY]})
        return replay(history, policy).schedule.tank_power[0]

    one, other = loads(1), loads(9)
    assert (one[:known_from] == other[:known_from]).all()
    assert (one[known_from:] != other[known_from:]).any()


def test_the_bill_turns_with_the_month():
    request = request_of([], 4, "cost", {"base_load": {"kw": [5, 9, 2, 3]}})
    request["horizon"] |= {"start": "2026-01-31T22:00Z", "end": "2026-02-01T02:00Z"}
    request["tariff"] = {"price_per_kwh": [0] * 4, "demand_charge_per_kw": 10, "billed_peak_kw": 4}
    history = History.of(request)
    assert figures.of_schedule(history.true, replay(history, POLICY).schedule).cost == 10 * (9 - 4) + 10 * 3


def test_a_car_charges_for_its_trip_and_a_heater_keeps_warm_at_the_lowest_cost():
    stays = [{"start": at(0), "end": at(3)}, {"start": at(5), "end": at(6)}]
    car = {"id": "car", "capacity_kwh": 20, "initial_kwh": 0, "max_charge_kw": 6, "connected": stays}
    heater = {"id": "boiler", "max_power_kw": 3, "kwh_per_degree": 1, "loss_kw_per_degree": 0.01}
    heater |= {"initial_c": 50, "ambient_c": [20], "min_c": [50], "max_c": [60]}
    site, tariff = {"generation": {"kw": [0, 0, 2, 0, 0, 0]}}, {"price_per_kwh": [3, 1, 3, 3, 3, 3]}
    devices = {"storage": [car | {"usage": {"kw": [0, 0, 0, 4, 4, 0]}}], "heating": [heater]}
    history = History.of(request_of([], 6, "cost", site, tariff) | devices)
    policy = replace(POLICY, look_ahead_hours=5)  # so that it stores no heat for after the end
    ours = figures.of_schedule(history.true, replay(history, policy).schedule)
    assert ours.devices_short == 0
    assert ours.cost == pytest.approx(figures.in_hindsight(history.true, 60).cost, abs=0.05)
    assert ours.cost < 0.7 * figures.uncontrolled(history.true).cost


def test_what_cannot_be_carried_from_plan_to_plan_is_refused():
    with pytest.raises(InvalidRequest, match="setup_minutes"):
        History.of(request_of([block(1, 1, setup_minutes=60)], 4, site={"max_concurrent": 1}))
    with pytest.raises(InvalidRequest, match="peak or cost"):
        History.of(request_of([block(1, 1)], 4, "makespan"))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = ["id,arrival,departure,energy_kwh,max_power_kw"]
    rows += ["van,2026-01-05 01:00,2026-01-05 09:00,24,12", "taxi,2026-01-05 05:00,2026-01-05 09:00,24,12"]
    (tmp_path / "cars.csv").write_text("\n".join(rows))
    fixed = ["replay", "cars.csv", "--timezone", "UTC", "--slot-minutes", "60", "--time-limit", "60"]
    return lambda *flags: (main([*fixed, *flags]), *capsys.readouterr())


def test_it_prints_a_table_and_draws_a_chart_for_each_limit(command, tmp_path):
    code, out, _ = command("--capacity-kw", "7", "20", "--plot", "replay.png")
    rows = [line.split() for line in out.splitlines()]
    assert code == 0
    assert [row[1:4] for row in rows if row[:1] == ["replayed"]] == [["7.0", "8.0", "2"], ["9.0", "0.0", "0"]]
    assert [row[1] for row in rows if row[:1] in (["hindsight"], ["uncontrolled"])] == ["12.0", "6.0"] * 2
    assert (tmp_path / "replay.png").read_bytes().startswith(b"\x89PNG")


def test_it_finds_the_least_connection(command):
    code, out, _ = command("--least-capacity", "--json")
    report = json.loads(out)
    [run] = report["runs"]
    assert (code, report["least_capacity_kw"], run["capacity_kw"]) == (0, 9, 9)
    assert (run["replayed"]["missing_kwh"], run["rule"]["peak_kw"]) == (0, 9)


def test_a_battery_is_replayed_and_ends_as_full_as_it_began(command):
    battery = ["--battery-kwh", "20", "--battery-kw", "10", "--battery-initial-kwh", "12"]
    code, out, _ = command("--json", *battery, "--battery-efficiency", "1", "--end", "2026-01-05 13:00")
    [run] = json.loads(out)["runs"]
    assert (code, run["failed_plans"], run["replayed"]["missing_kwh"]) == (0, 0, 0)
    assert run["hindsight"]["peak_kw"] <= run["replayed"]["peak_kw"] < 8
    assert sum(run["replayed"]["total_kw"]) >= 48 - 0.01


def test_bad_input_is_named(command):
    code, _, err = command("--capacity-kw", "-1")
    assert (code, "capacity_kw must be at least 0" in err) == (2, True)
