"""Cars, batteries and heat pumps as they really behave, through whole solves."""

from datetime import datetime, timedelta
from itertools import groupby

import pytest

import peakless
from benchmarks.datasets.behaviour import buses, cars, kwh_short_when_carried_out, pumps
from peakless.schema import InvalidRequest

START = datetime.fromisoformat("2027-02-01T00:00+01:00")
REPEATABLE = {"max_iterations": 50, "time_limit_seconds": 600}
TANK = {"id": "tank", "max_power_kw": 2, "kwh_per_degree": 0.25, "loss_kw_per_degree": 0.002}
TANK |= {"initial_c": 46, "ambient_c": [18], "min_c": [45], "max_c": [60]}
BATTERY = {"id": "battery", "capacity_kwh": 8, "initial_kwh": 2, "max_charge_kw": 4, "max_discharge_kw": 4}


def at(hours):
    return (START + timedelta(hours=hours)).isoformat()


def request(hours, prices=None, minutes=60, **fields):
    given = {"horizon": {"start": at(0), "end": at(hours), "slot_minutes": minutes}, "solver": REPEATABLE}
    if prices is not None:
        given |= {"objective": "cost", "tariff": {"step_minutes": 60, "price_per_kwh": prices}}
    return given | fields


def solve(*arguments, **fields):
    return peakless.solve(request(*arguments, **fields))


def kw_by_slot(device, slots, minutes=60):
    powers = [0] * slots
    for segment in device.segments:
        first, end = ((time - START) // timedelta(minutes=minutes) for time in (segment.start, segment.end))
        powers[first:end] = [segment.power_kw] * (end - first)
    return powers


def stretches(powers):
    return [(on, len(list(slots))) for on, slots in groupby(power > 0 for power in powers)]


def codes(result):
    return [warning.code for warning in result.warnings]


def car(energy_kwh, max_power_kw, **fields):
    return {"id": "car", "energy_kwh": energy_kwh, "max_power_kw": max_power_kw} | fields


def test_a_taper_binds_at_each_slots_end():
    # The line gives 10 kW at 10 kWh and 2 kW at 18, so the last hour takes 2 kWh, and the one before 4.
    result = solve(3, jobs=[car(14, 10, delivered_kwh=4, taper={"from_kwh": 10, "end_kw": 2})])
    assert kw_by_slot(result.schedule.jobs[0], 3) == pytest.approx([8, 4, 2], abs=0.01)
    assert result.profile.baseline_kw == pytest.approx([8, 4, 2], abs=0.01)


def test_a_store_tapers_towards_its_capacity():
    store = BATTERY | {"taper": {"from_kwh": 5, "end_kw": 1}, "final_kwh": 8, "initial_kwh": 1}
    assert kw_by_slot(solve(3, storage=[store]).schedule.storage[0], 3) == pytest.approx([4, 2, 1], abs=0.01)


@pytest.mark.parametrize("algorithm", ["exact", "search"])
@pytest.mark.parametrize("steps", [{}, {"power_step_kw": 1}])
def test_under_its_minimum_a_car_takes_what_its_taper_allows(algorithm, steps):
    job = car(14, 10, min_power_kw=6, taper={"from_kwh": 6, "end_kw": 2}, **steps)
    result = solve(3, jobs=[job], solver=REPEATABLE | {"algorithm": algorithm})
    assert kw_by_slot(result.schedule.jobs[0], 3) == pytest.approx([8, 4, 2], abs=0.01)


def test_a_car_that_takes_less_than_it_is_offered_counts_as_what_it_takes():
    job = car(5, 2.5, min_power_kw=4.14, power_step_kw=0.69)
    assert kw_by_slot(solve(2, jobs=[job], best_effort=True).schedule.jobs[0], 2) == [2.5, 2.5]
    with pytest.raises(InvalidRequest, match="min_power_kw must be at most max_power_kw"):
        solve(2, jobs=[job])


def test_a_target_is_met_before_the_cheap_hours():
    job = car(20, 10, delivered_kwh=5, targets=[{"at": at(2), "kwh": 12}])
    powers = kw_by_slot(solve(4, [0.4, 0.3, 0.2, 0.1], jobs=[job]).schedule.jobs[0], 4)
    assert powers == pytest.approx([0, 7, 3, 10], abs=0.003)


def test_a_missed_target_is_named_and_is_no_missing_energy():
    job = car(12, 10, targets=[{"at": at(1), "kwh": 9}])
    result = solve(3, jobs=[job], site={"capacity_kw": 5}, best_effort=True)
    assert (result.summary.missing_kwh, codes(result)) == (0, ["target_missed"])
    assert "'car' is 4 kWh under at 2027-02-01T01:00" in result.warnings[0].message


def test_needs_come_before_wishes():
    jobs = [car(100, 80, id="far", optional_kwh=30), car(100, 80, id="near", optional_kwh=70)]
    result = solve(2, jobs=jobs, site={"capacity_kw": 50}, best_effort=True)
    assert [(job.energy_kwh, job.missing_kwh) for job in result.schedule.jobs] == [(70, 0), (30, 0)]


def test_optional_energy_is_bought_only_under_its_value():
    job = car(30, 10, optional_kwh=25, optional_value_per_kwh=0.25)
    result = solve(3, [0.1, 0.3, 0.2], jobs=[job])
    assert kw_by_slot(result.schedule.jobs[0], 3) == [10, 0, 10]
    assert (result.summary.value, result.summary.costs.optional) == pytest.approx((3 - 3.75, -3.75))


def test_a_wish_that_is_worth_nothing_is_served_with_nothing():
    result = solve(2, [0.3, 0.3], jobs=[car(8, 10, optional_kwh=8)], best_effort=True)
    assert [(job.energy_kwh, job.missing_kwh) for job in result.schedule.jobs] == [(0, 0)]


@pytest.mark.parametrize("algorithm", ["auto", "search"])
@pytest.mark.parametrize("best_effort", [False, True])
def test_optional_energy_fills_the_room_under_the_peak(algorithm, best_effort):
    result = solve(
        3,
        jobs=[car(30, 10, optional_kwh=28)],
        site={"base_load": {"kw": [9, 2, 5]}},
        best_effort=best_effort,
        solver=REPEATABLE | {"algorithm": algorithm},
    )
    assert result.profile.total_kw == pytest.approx([9, 9, 9], abs=0.003)


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"taper": {"from_kwh": 5, "end_kw": 12}}, "jobs[0].taper.end_kw"),
        ({"targets": [{"at": at(1), "kwh": 13}], "delivered_kwh": 2}, "jobs[0].targets[0].kwh"),
        ({"optional_kwh": 10.5}, "jobs[0].optional_kwh"),
    ],
)
def test_a_level_out_of_range_names_the_job_and_the_field(fields, path):
    with pytest.raises(InvalidRequest) as refusal:
        solve(2, jobs=[car(10, 11, **fields)])
    assert [(error.path, error.job_id, error.code) for error in refusal.value.errors] == [
        (path, "car", "out_of_range")
    ]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"taper": {"from_kwh": 6, "end_kw": 2}}, "even at all the power that its taper to 2 kW allows"),
        ({"targets": [{"at": at(1), "kwh": 13}]}, "cannot reach 13 kWh by 2027-02-01 01:00: it lacks 3 kWh"),
    ],
)
def test_a_level_out_of_reach_is_the_diagnosis_or_the_reason(fields, words):
    found = solve(2, jobs=[car(14, 10, **fields)]).diagnosis
    assert (found.code, found.jobs, words in found.message) == ("level_unreachable", ["car"], True), (
        found.message
    )
    rejected = solve(2, jobs=[car(14, 10, **fields)], objective="throughput").schedule.rejected
    assert [job.code for job in rejected] == ["level_unreachable"]


def test_targets_that_collide_are_named():
    jobs = [car(10, 10, id=name, targets=[{"at": at(1), "kwh": 8}]) for name in "ab"]
    found = solve(4, jobs=jobs, site={"capacity_kw": 10}).diagnosis
    assert (found.code, found.jobs) == ("over_capacity", ["a", "b"])


@pytest.mark.parametrize("algorithm", ["exact", "search"])
def test_a_job_rests_between_runs_and_for_the_rest_of_its_pause(algorithm):
    pump = {"id": "pump", "power_kw": 1, "duration_minutes": 120, "interruptible": True}
    pump |= {"min_pause_minutes": 120, "paused_minutes": 60}
    result = solve(6, [0, 0.5, 9, 1, 3, 9], jobs=[pump], solver=REPEATABLE | {"algorithm": algorithm})
    assert kw_by_slot(result.schedule.jobs[0], 6) == [0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize("algorithm", ["exact", "search"])
def test_a_compressor_keeps_its_runs_its_pauses_and_its_starts(algorithm):
    heater = TANK | {"min_power_kw": 1, "usage_kw": [0.5], "min_run_minutes": 60, "min_pause_minutes": 90}
    heater |= {"max_starts": 2, "current_kw": 1, "running_minutes": 30}
    result = solve(8, [0.3] * 8, 30, heating=[heater], solver=REPEATABLE | {"algorithm": algorithm})
    under_way, *between, last = stretches(kw_by_slot(result.schedule.heating[0], 16, 30))
    assert under_way[0] and sum(on for on, _ in [*between, last]) <= 2
    assert between and all(slots >= (2 if on else 3) for on, slots in between)


def test_under_best_effort_a_heaters_run_gives_way_to_the_limit():
    heater = TANK | {
        "min_power_kw": 2,
        "min_run_minutes": 180,
        "current_kw": 2,
        "running_minutes": 0,
        "max_c": [99],
    }
    site = {"capacity_kw": 3, "base_load": {"kw": [0, 2, 0]}}
    result = solve(3, heating=[heater], site=site, best_effort=True)
    assert (kw_by_slot(result.schedule.heating[0], 3), result.summary.overload_kwh) == ([2, 0, 0], 0)


@pytest.mark.parametrize(("priority", "car_kwh"), [(1, 0), (0.01, 4)])
def test_a_heaters_priority_weighs_it_against_a_car(priority, car_kwh):
    heater = TANK | {"kwh_per_degree": 50, "initial_c": 44, "cop": [3], "priority": priority}
    result = solve(2, jobs=[car(4, 2)], heating=[heater], site={"capacity_kw": 2}, best_effort=True)
    assert result.summary.missing_kwh == pytest.approx(4 - car_kwh, abs=0.01)


@pytest.mark.parametrize("mirror", [1, -1])
class TestAHeaterOrACoolerOutsideItsRange:
    @staticmethod
    def solved(mirror, hours, initial_c, usage_kw=(0,), **fields):
        ends = sorted([45 * mirror, 60 * mirror])
        heater = TANK | {"initial_c": initial_c * mirror, "ambient_c": [18 * mirror], "cools": mirror < 0}
        heater |= {"min_c": ends[:1], "max_c": ends[1:], "usage_kw": [kw * mirror for kw in usage_kw]}
        result = solve(hours, [0.3] * hours, heating=[heater | fields.pop("heater", {})], **fields)
        planned = result.schedule.heating[0]
        return result, kw_by_slot(planned, hours), [degrees * mirror for degrees in planned.temperature_c]

    def test_returns_at_all_the_power_that_the_site_leaves(self, mirror):
        result, powers, degrees = self.solved(mirror, 5, 30, site={"capacity_kw": 1.5})
        assert powers[:2] == [1.5, 1.5] and min(degrees[2:]) > 44.99
        assert codes(result) == ["initial_outside_range"]

    def test_returns_more_slowly_where_a_job_needs_the_power(self, mirror):
        job = car(2, 2, deadline=at(1))
        result, powers, degrees = self.solved(mirror, 5, 30, site={"capacity_kw": 2}, jobs=[job])
        assert powers[:2] == pytest.approx([0, 2], abs=0.003) and min(degrees[2:]) > 44.99
        assert codes(result) == ["initial_outside_range", "slow_return"]

    def test_is_off_until_it_has_come_down(self, mirror):
        result, powers, degrees = self.solved(mirror, 4, 70, [0, 0, 4, 4])
        assert powers[:2] == [0, 0] and degrees[-1] == pytest.approx(45, abs=0.02)
        assert codes(result) == ["initial_outside_range"]

    @pytest.mark.parametrize("heater", [{}, {"min_power_kw": 2}])
    @pytest.mark.parametrize("best_effort", [False, True])
    def test_keeps_its_minimum_before_the_sun_takes_it_past_its_maximum(self, mirror, heater, best_effort):
        usage = [1.5, 0, -3, -3, 4, 0]
        result, powers, degrees = self.solved(mirror, 6, 46, usage, heater=heater, best_effort=best_effort)
        assert min(degrees) > 44.98 and degrees[3] > 60
        assert not any(power for power, reached in zip(powers, degrees, strict=True) if reached > 60.02)
        assert codes(result) == ["temperature_drifts_out"]


@pytest.mark.parametrize("algorithm", ["exact", "search"])
class TestAStoresRange:
    @staticmethod
    def levels(algorithm, prices, **store):
        site = {"base_load": {"kw": [3] * len(prices)}}
        solver = REPEATABLE | {"algorithm": algorithm}
        result = solve(len(prices), prices, storage=[BATTERY | store], site=site, solver=solver)
        return result.schedule.storage[0].level_kwh

    def test_is_not_left_again_once_it_has_charged_into_it(self, algorithm):
        levels = self.levels(algorithm, [0.1, 0.5, 0.5, 0.1], initial_kwh=1, min_kwh=3, final_kwh=3)
        assert (levels[0], levels[2]) == pytest.approx((5, 3), abs=0.01)

    def test_is_not_left_again_at_the_top(self, algorithm):
        levels = self.levels(algorithm, [0.5, 0.1, 0.5, 0.5, 0.5], initial_kwh=10, final_kwh=0)
        assert max(levels[1:]) == pytest.approx(8, abs=0.01)

    def test_may_be_left_by_its_own_losses_alone(self, algorithm):
        levels = self.levels(
            algorithm, [0.5, 0.4, 0.3], initial_kwh=4, min_kwh=2, loss_per_hour=0.1, final_kwh=0
        )
        assert levels == pytest.approx([2, 1.8, 1.62], abs=0.01)


def test_the_default_end_level_is_at_most_the_capacity():
    result = solve(2, [0.5, 0.5], storage=[BATTERY | {"initial_kwh": 9}], site={"base_load": {"kw": [3, 3]}})
    assert result.schedule.storage[0].level_kwh[-1] == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize(
    ("store", "site", "level"),
    [
        ({"charge_from_grid": False, "loss_per_hour": 0.1}, {"base_load": {"kw": [1, 1]}}, 1.62),
        ({}, {"capacity_kw": 3, "base_load": {"kw": [3, 4]}}, 1),
    ],
)
def test_the_default_end_level_gives_way_and_a_stated_one_does_not(store, site, level):
    result = solve(2, storage=[BATTERY | store], site=site)
    assert result.schedule.storage[0].level_kwh[-1] == pytest.approx(level, abs=0.01)
    assert codes(result) == ["final_level_lowered"]
    assert solve(2, storage=[BATTERY | store | {"final_kwh": 2}], site=site).status == "infeasible"


@pytest.mark.parametrize("algorithm", ["exact", "search"])
def test_a_store_off_the_grid_takes_what_its_inverter_clips_and_no_more(algorithm):
    inverter = {"id": "inverter", "export_capacity_kw": 4, "generation": {"kw": [6.5, 0]}}
    result = solve(
        2,
        [0.1, 0.5],
        site={"base_load": {"kw": [5, 4]}, "feeders": [inverter]},
        storage=[BATTERY | {"initial_kwh": 0, "charge_from_grid": False, "feeder": "inverter"}],
        solver=REPEATABLE | {"algorithm": algorithm},
    )
    assert kw_by_slot(result.schedule.storage[0], 2) == pytest.approx([2.5, -2.5], abs=0.005)


@pytest.mark.parametrize("best_effort", [False, True])
def test_jobs_in_an_order_share_a_connector(best_effort):
    wait = {"id": "wait", "power_kw": 1, "duration_minutes": 60, "after": ["fast"]}
    jobs = [
        car(20, 20, id="fast", charger_id="c"),
        wait,
        car(5, 5, id="slow", charger_id="c", after=["wait"]),
    ]
    result = solve(4, jobs=jobs, best_effort=best_effort)
    assert ([job.energy_kwh for job in result.schedule.jobs], codes(result)) == ([20, 1, 5], [])


def test_two_jobs_after_one_do_not_share_a_connector_with_each_other():
    jobs = [car(5, 5, id=name, charger_id="c", after=["a"] * (name != "a")) for name in "abc"]
    with pytest.raises(InvalidRequest, match="both on connector 1"):
        solve(4, jobs=jobs)


@pytest.mark.parametrize(
    ("fields", "kwh"), [({}, 3.68), ({"phases": [1, 2, 3]}, 7.4), ({"max_power_kw": 11}, 7.4)]
)
def test_under_a_fuse_a_small_charger_of_unknown_phase_counts_on_each(fields, kwh):
    result = solve(1, jobs=[car(7.4, 7.4) | fields], site={"max_current_a": 16}, best_effort=True)
    assert result.schedule.jobs[0].energy_kwh == pytest.approx(kwh, abs=0.002)


@pytest.mark.parametrize(("day", "skipped"), [("2027-03-27", 1), ("2027-10-30", -1), ("2027-06-01", 0)])
def test_the_day_before_is_repeated_by_the_clock(day, skipped):
    end = (datetime.fromisoformat(day) + timedelta(days=3)).isoformat()
    horizon = {"start": f"{day}T00:00", "end": end, "slot_minutes": 60, "timezone": "Europe/Berlin"}
    site = {"base_load": {"kw": list(range(24)), "extend": "previous_day"}}
    load = peakless.solve({"horizon": horizon, "site": site, "jobs": []}).profile.base_kw
    second_day = {1: [0, 1, *range(3, 24)], -1: [0, 1, 2, *range(2, 24)], 0: list(range(24))}[skipped]
    assert load == [*range(24), *second_day, *range(24)]


@pytest.mark.parametrize("objective", ["peak", "cost"])
def test_no_bus_is_short_when_its_plan_is_carried_out(objective):
    depot = buses(1, objective, 12) | {"solver": REPEATABLE | {"target_gap": 0.01}}
    result = peakless.solve(depot)
    assert result.summary.gap <= 0.01
    assert max(kwh_short_when_carried_out(depot, result.schedule)) < 0.01
    untapered = [{name: value for name, value in job.items() if name != "taper"} for job in depot["jobs"]]
    assert max(kwh_short_when_carried_out(depot, peakless.solve(depot | {"jobs": untapered}).schedule)) > 1


def test_prices_plan_a_fleet_that_tapers_under_its_minimum_power():
    fleet = cars(2, "cost", 40, min_power_kw=4.14)
    result = peakless.solve(fleet | {"solver": REPEATABLE | {"algorithm": "search", "target_gap": 0.02}})
    assert (result.summary.algorithm, result.summary.gap <= 0.02) == ("search+prices", True)


def test_pumps_with_runs_and_pauses_negotiate_for_a_tight_limit():
    street = pumps(3, "cost", 12, spare=0.25)
    result = peakless.solve(street | {"solver": REPEATABLE | {"algorithm": "search", "target_gap": 0.08}})
    assert (result.summary.algorithm, result.summary.gap <= 0.08) == ("search+prices", True)


@pytest.mark.parametrize(("value", "drawn"), [(0, [0, 0, 0]), (1, [0, 5, 0])])
def test_a_wish_in_an_order_may_draw_nothing_and_the_order_still_holds(value, drawn):
    wish = car(5, 5, id="wish", optional_kwh=5, optional_value_per_kwh=value, after=["first"])
    jobs = [car(5, 5, id="first"), wish, car(5, 5, id="last", after=["wish"])]
    first, wished, last = solve(3, [0.3, 0.2, 0.1], jobs=jobs).schedule.jobs
    assert kw_by_slot(wished, 3) == drawn and first.end <= last.start


def test_a_feeder_that_may_not_export_keeps_the_battery_out_of_the_car():
    house = {"id": "house", "export_capacity_kw": 0, "base_load": {"kw": [1, 2]}}
    battery = BATTERY | {"initial_kwh": 8, "final_kwh": 0, "feeder": "house"}
    result = solve(2, [0.3, 0.3], site={"feeders": [house]}, storage=[battery], jobs=[car(6, 11)])
    assert kw_by_slot(result.schedule.storage[0], 2) == [-1, -2]
