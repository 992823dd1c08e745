"""Setpoints, on plans that the tests write out, in slots of an hour."""

import zlib
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import peakless
from peakless.intake import read_request
from peakless.model.doubt import Caution
from peakless.model.phases import WIRINGS
from peakless.model.schedule import Schedule
from peakless.rule import Guide, JobReading, OtherFormat, Reading, guide_of, setpoints
from peakless.rule import guide as guide_module
from tests.support.requests import START, at, energy, request_of

BATTERY = {
    "id": "battery",
    "capacity_kwh": 40,
    "initial_kwh": 20,
    "max_charge_kw": 10,
    "max_discharge_kw": 10,
}
BATTERY |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "final_kwh": 0}
TARIFF = {"price_per_kwh": [0.3] * 4, "export_price_per_kwh": [0.1] * 4}
BILLED = TARIFF | {"demand_charge_per_kw": 10, "billed_peak_kw": 30}


def guide_with(
    plans, base, jobs=(), storage=(), heating=(), site=None, tariff=TARIFF, caution=None, curtailed=None
):
    """`plans` has each device's kW in the first slots, by id."""
    site = {"base_load": {"kw": [base] * 4}, **(site or {})}
    request = request_of(jobs, 4, "cost", site, tariff) | {"storage": storage, "heating": heating}
    problem = read_request(request)[0]

    def table(rows):
        return (
            np.array([[*row, 0, 0, 0, 0][:4] for row in rows]).reshape(-1, 4).__mul__(1000).astype(np.int64)
        )

    of_jobs = table(plans.get(name, []) for name in problem.jobs.ids)
    job, slot = of_jobs.nonzero()
    schedule = Schedule(problem.jobs.nodes.first, job, slot, slot + 1, of_jobs[job, slot])
    tanks = table(plans.get(name, []) for name in problem.tanks.ids) if len(problem.tanks) else None
    schedule = replace(schedule, tank_power=tanks, curtailed=table([curtailed]) if curtailed else None)
    return Guide.decode(guide_of(problem, schedule, caution).encode())


def reply(guide, base_kw, minute=0, **measured):
    return setpoints(guide, START + timedelta(minutes=minute), Reading(base_kw, **measured))


def kw(guide, base_kw, minute=0, **measured):
    return [each.power_kw for each in reply(guide, base_kw, minute, **measured).setpoints]


def site_range(answer):
    return answer.meters[0].min_kw, answer.meters[0].max_kw


def test_a_store_holds_the_peak_and_never_charges_into_an_error():
    guide = guide_with({"battery": [6]}, 20, storage=[BATTERY], tariff=BILLED)
    assert [kw(guide, base)[0] for base in (10, 24, 27, 35, 50)] == [6, 6, 3, -5, -10]
    assert site_range(reply(guide, 20)) == (0, 30)
    assert [reply(guide, base).setpoints[0].mode for base in (20, 30, 35)] == ["charge", "hold", "discharge"]


def test_a_store_that_shaves_feeds_no_more_than_the_peak_needs():
    guide = guide_with({"battery": [-5] * 3}, 35, storage=[BATTERY], tariff=BILLED | {"billed_peak_kw": 0},
                       site={"base_load": {"kw": [35, 35, 35, 5]}})  # fmt: skip
    assert [kw(guide, base)[0] for base in (38, 32, 10)] == [-8, -2, 0]


def test_a_peak_that_costs_less_than_holding_it_rises():
    tariff = {"price_per_kwh": [0.1, 0.5, 0.5, 0.5], "demand_charge_per_kw": 0.01}
    assert kw(guide_with({"battery": [6]}, 20, storage=[BATTERY], tariff=tariff), 40) == [6]


def test_a_step_is_used_up_before_anything_gives_way():
    steps = [{"up_to_kw": 30, "charge": 10}, {"up_to_kw": 60, "charge": 90}]
    guide = guide_with({}, 20, storage=[BATTERY], tariff=TARIFF | {"demand_charges": [{"steps": steps}]})
    assert [kw(guide, base)[0] for base in (29, 34)] == [0, -4]


def test_a_plan_of_self_use_follows_the_load_both_ways():
    guide = guide_with({"battery": [-3]}, 3, storage=[BATTERY])
    assert [kw(guide, base)[0] for base in (7, 1, -4)] == [-7, -1, 4]
    assert (site_range(reply(guide, 7)), reply(guide, 7).setpoints[0].mode) == ((0, 0), "self_use")


def test_a_store_feeds_an_export_only_where_the_plan_does():
    assert kw(guide_with({"battery": [-8]}, 12, storage=[BATTERY]), 5) == [-5]
    assert kw(guide_with({"battery": [-8]}, 2, storage=[BATTERY]), 0) == [-8]


def test_under_the_level_to_keep_a_store_feeds_only_for_the_peak():
    caution = Caution({0: np.full(4, 12_000.0)}, np.full((1, 4), 20 - 4 / 0.95))
    guide = guide_with({"battery": [-3]}, 3, storage=[BATTERY], caution=caution)
    assert [kw(guide, base)[0] for base in (9, 20)] == pytest.approx([-4, -8], abs=0.002)


def test_a_measured_level_bounds_what_a_store_gives_in_the_rest_of_the_slot():
    guide = guide_with({}, 20, storage=[BATTERY], tariff=BILLED)
    assert kw(guide, 40, minute=30, levels={"battery": 2}) == [-3.8]


def test_the_rest_of_a_slot_makes_up_for_its_start():
    guide = guide_with({}, 20, storage=[BATTERY], tariff=BILLED)
    answer = reply(guide, 30, minute=30, slot_mean_kw=33)
    assert (answer.setpoints[0].power_kw, answer.meters[0].max_kw) == (-3, 27)


def test_jobs_give_way_by_their_time_to_spare_and_fall_short_only_for_a_limit():
    jobs = [energy(5, 5, (0, 1)), energy(5, 5, (0, 2)), energy(5, 5, min_power_kw=2, power_step_kw=1.5)]
    plans = {"j0": [5], "j1": [5], "j2": [5]}
    guide = guide_with(plans, 15, jobs, site={"capacity_kw": 40}, tariff=BILLED)
    assert [kw(guide, base) for base in (16, 22, 33, 38)] == [[5, 5, 3.5], [5, 3, 0], [5, 0, 0], [2, 0, 0]]
    assert [each.reason for each in reply(guide, 22).setpoints] == [None, None, "peak"]


def test_only_what_is_under_a_feeder_gives_way_to_its_limit():
    jobs = [energy(5, 5, feeders=["north"]), energy(5, 5)]
    guide = guide_with({"j0": [5], "j1": [5]}, 0, jobs, site={"feeders": [{"id": "north", "capacity_kw": 8}]})
    answer = reply(guide, 9, feeders={"north": 9})
    assert [(each.power_kw, each.reason) for each in answer.setpoints] == [
        (0, "the limit of feeder 'north'"),
        (5, None),
    ]
    assert [(each.feeder, each.max_kw) for each in answer.meters] == [(None, None), ("north", 8)]


def test_a_surplus_is_used_and_stored_before_it_is_curtailed():
    site = {"generation": {"kw": [30, 0, 0, 0]}, "export_capacity_kw": 0}
    guide = guide_with({"j0": [0, 4]}, 30, [energy(4, 4)], [BATTERY], site=site)
    assert [kw(guide, base) for base in (-3, -9, -20)] == [[3, 0], [4, 5], [4, 10]]
    assert [reply(guide, base).generation[0].limit_kw for base in (-9, -20)] == [30, 24]


def test_curtailment_ends_before_anything_is_bought():
    site = {"generation": {"kw": [9, 0, 0, 0]}, "export_capacity_kw": 0}
    limit = reply(guide_with({}, 4, site=site, curtailed=[5]), 2).generation[0]
    assert (limit.limit_kw, limit.curtailed) == (9, False)


def test_a_store_keeps_its_grid_switches():
    battery = BATTERY | {"charge_from_grid": False, "discharge_to_grid": False}
    assert kw(guide_with({"battery": [4]}, -8, storage=[battery]), -1) == [1]
    assert kw(
        guide_with(
            {"battery": [-4]}, 8, storage=[battery], tariff=TARIFF | {"export_price_per_kwh": [0.3] * 4}
        ),
        1,
    ) == [-1]


def test_a_heater_gives_way_down_to_its_minimum_temperature():
    tank = {"id": "tank", "max_power_kw": 4, "kwh_per_degree": 1, "loss_kw_per_degree": 1e-6, "initial_c": 49}
    guide = guide_with({"tank": [4]}, 26, heating=[tank | {"ambient_c": [49], "min_c": [50]}], tariff=BILLED)
    assert [kw(guide, base)[0] for base in (27, 40)] == pytest.approx([3, 1], abs=0.002)
    assert kw(guide, 40, levels={"tank": 52}) == [0]


def test_arrivals_get_the_room_under_the_peak_and_those_past_their_need_what_is_left():
    guide = guide_with({"j0": [6]}, 10, [energy(6, 6)], tariff=BILLED)
    late = JobReading("late", 0, 11, min_power_kw=4)
    new = JobReading("new", 8, 11, START + timedelta(hours=3), min_power_kw=4)
    assert kw(guide, 12, minute=7, jobs=[late, new]) == [6, 0, pytest.approx(9.057)]
    assert kw(guide, 10, minute=7, jobs=[late, new], left={"j0"}) == [
        0,
        pytest.approx(10.943),
        pytest.approx(9.057),
    ]


def test_a_car_that_takes_less_than_its_offer_frees_the_rest():
    guide = guide_with({}, 18, tariff=BILLED)
    cars = [JobReading(name, kwh, 11, min_power_kw=4) for name, kwh in (("a", 20), ("b", 15))]
    assert kw(guide, 18, jobs=cars) == [11, 0]
    assert kw(guide, 18, jobs=[replace(cars[0], takes_kw=2), cars[1]]) == [4, 10]


def test_with_no_plan_the_plain_rule_guides():
    request = request_of([], 4, "cost", {"base_load": {"kw": [3] * 4}, "capacity_kw": 9}, TARIFF)
    guide = guide_of(read_request(request | {"storage": [BATTERY]})[0], None)
    assert kw(guide, 5) == [-5]
    assert kw(guide, 5, jobs=[JobReading("car", 30, 11, START + timedelta(hours=1))]) == [11, -10]


def test_a_page_holds_what_the_whole_guide_does(monkeypatch):
    monkeypatch.setattr(guide_module, "PAGE_BYTES", 1)
    whole = guide_with({"battery": [1, 2, 3, 4]}, 20, storage=[BATTERY])
    pages = list(whole.pages())
    first = Guide.decode(pages[0])
    assert kw(first.with_page(2, pages[first.page_of(2)]), 20, minute=130) == [3]
    with pytest.raises(OtherFormat):
        Guide.decode(b"\xff" + pages[0][1:])


def test_the_library_gives_setpoints_and_names_a_bad_argument():
    request = request_of([energy(8, 4)], 4, site={"base_load": {"kw": [1] * 4}}, max_iterations=10)
    result = peakless.solve(request)
    assert [result.setpoints(at(1), base).setpoints[0].power_kw for base in (None, 2)] == [2, 1]
    for bad, path in (
        ({"at": at(4)}, "at"),
        ({"base_kw": float("nan")}, "base_kw"),
        ({"level": {"x": 1}}, "level"),
    ):
        with pytest.raises(peakless.InvalidRequest) as refusal:
            result.setpoints(**bad)
        assert refusal.value.errors[0].path == path


def test_a_small_car_that_arrives_under_a_fuse_may_be_on_any_phase():
    guide = guide_with({}, 0, site={"max_current_a": 16})
    unknown = JobReading("car", 20, 7)
    assert [(each.power_kw, each.current_a) for each in reply(guide, 0, jobs=[unknown]).setpoints] == [
        (3.68, 5.3)
    ]
    assert kw(guide, 0, jobs=[replace(unknown, phases=[1, 2, 3])]) == [7]


def test_the_format_has_a_number_for_its_layout():
    """Stored guides outlive a release, so a change to this layout must come with a new `FORMAT`."""
    records = [each.descr for each in vars(guide_module).values() if isinstance(each, np.dtype)]
    layout = [
        guide_module.Head.__struct_fields__,
        records,
        guide_with({}, 0).frames.dtype.descr,
        len(WIRINGS),
    ]
    assert (guide_module.FORMAT, zlib.crc32(repr(layout).encode())) == (1, 2859704514)


def test_generation_stays_curtailed_while_importing_is_paid():
    tariff = {"price_per_kwh": [-0.1] * 4, "export_price_per_kwh": [-0.2] * 4}
    guide = guide_with({}, 4, site={"generation": {"kw": [9, 0, 0, 0]}}, tariff=tariff, curtailed=[9])
    assert reply(guide, -3).generation[0].limit_kw == 0
