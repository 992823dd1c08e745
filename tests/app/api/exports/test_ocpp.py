"""Profiles by connector, from schedules that the tests write out."""

import asyncio
import json
import random
from datetime import UTC, datetime, timedelta

import pytest
from ocpp.messages import Call, validate_payload

from peakless.app.api.exports.ocpp import OcppProfiles, ocpp_json
from peakless.schema import InvalidRequest
from tests.support.exports import documents, period_at, profile_in, schedule_in
from tests.support.requests import START, at, energy

VERSIONS = ["1.6", "2.0.1", "2.1"]
EXACT_CLOCKS = {"raise_delay_seconds": 0}


def export(stored, **query):
    reply = json.loads(ocpp_json(*stored, **query))
    OcppProfiles.model_validate(reply)
    return reply


def validate(reply, version):
    for entry in reply["profiles"]:
        asyncio.run(validate_payload(Call("1", "SetChargingProfile", dict(entry["payload"])), version))


def by_hour(entry, hours, field="limit"):
    return [period_at(entry["payload"], hour * 3600).get(field) for hour in range(hours)]


def warned(reply):
    return [(each["code"], each.get("job_id"), each.get("energy_kwh")) for each in reply["warnings"]]


def refusal(stored, **query):
    with pytest.raises(InvalidRequest) as caught:
        export(stored, **query)
    (error,) = caught.value.errors
    return error


def car(plan, window=None, **fields):
    return energy(1, 50, window, plan=plan, charger_id="box") | fields


def van(plan, **fields):
    battery = {"capacity_kwh": 900, "initial_kwh": 450, "max_charge_kw": 11, "max_discharge_kw": 11}
    return {"id": "van", "plan": plan, "charger_id": "box", **battery, **fields}


def chargers(**fields):
    return {"chargers": [{"id": "box", **fields}]}


@pytest.mark.parametrize("version", VERSIONS)
def test_every_connector_gets_one_profile_that_never_ends(version):
    jobs = [
        car([0, 11], (0, 2), connector_id=2),
        car([0, 0, 0, 7, 0], (3, 5), connector_id=2),
        car(None, (1, 3), connector_id=3),
        car([5], (0, 1), charger_id="unlisted", connector_id=4),
        energy(1, 50, plan=[9] * 6),
    ]
    reply = export(documents(6, jobs, site=chargers(connectors=3, idle_kw=4.2)), version=version)
    validate(reply, version)
    entries = reply["profiles"]
    assert [(each["charger_id"], each["job_id"], each["job_ids"]) for each in entries] == [
        ("box", None, []),
        ("box", "j0", ["j0", "j1"]),
        ("box", "j2", ["j2"]),
        ("unlisted", "j3", ["j3"]),
        ("j4", "j4", ["j4"]),
    ]
    assert [by_hour(entry, 8) for entry in entries] == [
        [4200] * 8,
        [0, 11000, 4200, 7000, 0, 4200, 4200, 4200],
        [4200, 0, 0, 4200, 4200, 4200, 4200, 4200],
        [5000, 0, 0, 0, 0, 0, 0, 0],
        [9000] * 6 + [0, 0],
    ]
    profiles = [profile_in(entry["payload"]) for entry in entries]
    ids = [profile.get("id", profile.get("chargingProfileId")) for profile in profiles]
    assert ids == [30_001, 30_002, 30_003, 30_004, 30_001]
    assert not {"validFrom", "validTo"} & profiles[0].keys()
    assert "duration" not in schedule_in(entries[0]["payload"])
    assert reply["warnings"] == []


def test_a_job_that_runs_to_the_end_is_followed_by_the_idle_limit():
    (entry,) = export(documents(2, [car([11, 11])]))["profiles"]
    assert by_hour(entry, 3) == [11000, 11000, 0]


def test_amperes_follow_each_jobs_phases_and_the_chargers_unit_wins():
    jobs = [
        car([3.68], (0, 1), phases=[2]),
        car([0, 11.04], (1, 2)),
        car([0, 0, 7.36], (2, 3), phases=[1, 3]),
        car([0, 0, 0, 6.374], (3, 4), phases=[1, 2], line_to_line=True),
    ]
    (entry,) = export(documents(4, jobs, site=chargers(unit="A", idle_kw=4.14)))["profiles"]
    assert by_hour(entry, 5) == [16, 16, 16, 16, 6]
    assert by_hour(entry, 5, "numberPhases") == [1, 3, 2, 1, 3]


def test_the_query_applies_only_where_the_request_is_silent():
    jobs = [car([3.6], phases=[1, 2, 3]), car([3.6], connector_id=2)]
    query = {"unit": "A", "voltage": 100, "phases": 1}
    for site, amperes in ({}, [12, 36]), ({"voltage_v": 120}, [10, 30]):
        assert [
            by_hour(each, 1)[0] for each in export(documents(1, jobs, site=site), **query)["profiles"]
        ] == amperes
    assert warned(export(documents(1, jobs, site={"max_current_a": 40}), **query))[0][0] == "fuse_not_kept"


def test_watts_carry_no_phases_and_are_doubted_for_a_car_on_one():
    reply = export(documents(1, [car([3.68], phases=[1])]), unit="W")
    assert by_hour(reply["profiles"][0], 2, "numberPhases") == [None, None]
    assert warned(reply) == [("watts_on_fewer_phases", "j0", None)]


@pytest.mark.parametrize("seed", range(40))
def test_a_coarser_profile_stays_under_the_plan_and_names_what_is_lost(seed):
    rng = random.Random(seed)
    most, idle = rng.choice([1, 2, 3, 8, 24]), rng.choice([0, 6])
    amperes, phases = [rng.choice([0, 6, 8, 10, 16]) for _ in range(60)], [1] * 30 + [3] * 30
    kws = [0.23 * current * count for current, count in zip(amperes, phases, strict=True)]
    jobs = [car(kws[:30], (0, 30), phases=[1]), car([0] * 30 + kws[30:], (30, 60))]
    reply = export(documents(60, jobs, site=chargers(max_periods=most, unit="A", idle_kw=idle * 0.69)))
    (entry,) = reply["profiles"]
    assert len(schedule_in(entry["payload"])["chargingSchedulePeriod"]) <= most
    limits, counts = by_hour(entry, 61), by_hour(entry, 60, "numberPhases")
    assert limits[: most // 2] == amperes[: most // 2]
    assert limits[60] == idle or most < 8
    for limit, count, planned, own in zip(limits, counts, amperes, phases, strict=False):
        assert limit == 0 or (limit <= planned and count <= own)
    given = [0.23 * limit * count for limit, count in zip(limits, counts, strict=False)]
    lost = {job: kwh for code, job, kwh in warned(reply) if code == "too_many_periods"}
    for job, hours in ("j0", slice(30)), ("j1", slice(30, 60)):
        assert sum(given[hours]) + lost.get(job, 0) == pytest.approx(sum(kws[hours]), abs=0.002)


def test_merging_takes_the_small_ripples_and_keeps_the_long_runs():
    plan = [5.0, 5.1] * 20 + [0] * 5 + [11] * 5
    reply = export(documents(50, [car(plan)]))
    assert by_hour(reply["profiles"][0], 51)[40:] == [0] * 5 + [11000] * 5 + [0]
    assert warned(reply) == [("too_many_periods", "j0", 1.0)]


def test_small_and_rounded_currents_are_named_with_their_energy():
    reply = export(documents(10, [car([1.38, 4.14]), car([4.2] * 10, connector_id=2)]), unit="A")
    assert warned(reply) == [("current_under_minimum", "j0", 1.38), ("current_rounded_down", "j1", 0.6)]
    idling = export(documents(1, site=chargers(idle_kw=1.38)), unit="A")
    assert warned(idling) == [("current_under_minimum", None, None)]


def test_a_car_feeds_back_in_2_point_1_and_older_versions_say_that_they_cannot():
    stored = documents(3, storage=[van([6.9, -6.9, 0]), van([1, -1], id="battery", charger_id=None)])
    reply = export(stored, version="2.1", unit="A")
    validate(reply, "2.1")
    (entry,) = reply["profiles"]
    assert (by_hour(entry, 3), by_hour(entry, 3, "setpoint")) == ([10, 0, 0], [None, -10, None])
    assert by_hour(entry, 3, "operationMode") == [None, "CentralSetpoint", None]
    assert warned(reply) == []
    for version in VERSIONS[:2]:
        older = export(stored, version=version)
        validate(older, version)
        assert by_hour(older["profiles"][0], 3) == [6900, 0, 0]
        assert warned(older) == [("discharge_unsupported", "van", 6.9)]


def test_a_plan_that_needs_feeding_to_keep_a_limit_or_its_peak_is_refused_where_that_is_not_sent():
    def site_with(capacity, peak_so_far_kw=0, **charger):
        site = {"capacity_kw": capacity, "base_load": {"kw": [18, 1, 18, 1], "step_minutes": 60}}
        site["peak_so_far_kw"] = peak_so_far_kw
        return documents(4, storage=[van([-11, 0, -11, 0])], site=site | chargers(**charger))

    for version in VERSIONS[:2]:
        error = refusal(site_with(12), version=version)
        assert (error.code, error.job_id) == ("discharge_needed", "van")
        assert "by 6 kW" in error.message and "version=2.1" in error.message
        assert "peak is higher" in refusal(site_with(18), version=version).message
        billed = site_with(18, peak_so_far_kw=18)
        assert warned(export(billed, version=version)) == [("discharge_unsupported", "van", 22)]
    assert warned(export(site_with(12), version="2.1", **EXACT_CLOCKS)) == []
    assert "max_periods" in refusal(site_with(12, max_periods=2), version="2.1").message


def test_jobs_with_a_connector_share_a_charger_and_other_cars_have_their_own():
    jobs = [
        {"plan": [5], "connector_id": 2},
        {"plan": [6]},
        {"plan": None},
        {"plan": [0, 7], "connector_id": 2},
    ]
    stores = [
        {"id": "battery", "plan": [1]},
        {"id": "bus", "plan": [8], "connected": [{"start": at(0), "end": at(1)}]},
    ]
    entries = export(documents(2, jobs, stores), profile_id_base=500)["profiles"]
    assert [(each["charger_id"], each["job_ids"], by_hour(each, 3)) for each in entries] == [
        (None, ["j0", "j3"], [5000, 7000, 0]),
        ("j1", ["j1"], [6000, 0, 0]),
        ("j2", ["j2"], [0, 0, 0]),
        ("bus", ["bus"], [8000, 0, 0]),
    ]
    assert [profile_in(each["payload"])["chargingProfileId"] for each in entries] == [502, 501, 501, 501]


def test_two_cars_at_once_on_a_connector_of_the_unnamed_charger_are_refused():
    jobs = [{"plan": [5, 5], "connector_id": 1}, {"plan": [0, 6], "connector_id": 1}]
    assert refusal(documents(2, jobs)).code == "connector_overlap"


@pytest.mark.parametrize(("query", "periods"), [({}, 24), ({"max_periods": 42}, 42)])
def test_a_long_profile_is_cut_to_what_chargers_take(query, periods):
    reply = export(documents(100, [{"plan": [5, 6] * 50}]), **query)
    (entry,) = reply["profiles"]
    assert periods - 1 <= len(schedule_in(entry["payload"])["chargingSchedulePeriod"]) <= periods
    assert [each["code"] for each in reply["warnings"]] == ["too_many_periods"]


def test_a_slow_clock_finds_the_first_limit():
    (entry,) = export(documents(2, [car([0, 11])]))["profiles"]
    assert [period_at(entry["payload"], second)["limit"] for second in (-300, 3599, 3600)] == [0, 0, 11000]


def test_a_profile_that_is_sent_early_holds_zero_until_the_horizon():
    start = START.replace(year=datetime.now(UTC).year + 2)
    reply = export([each.replace(b"2026-", b"%d-" % start.year) for each in documents(1, [car([5])])])
    payload = reply["profiles"][0]["payload"]
    assert period_at(payload, 0, datetime.now(UTC) - timedelta(minutes=5))["limit"] == 0
    assert [period_at(payload, second, start)["limit"] for second in (-1, 0, 3600)] == [0, 5000, 0]
    assert warned(reply) == [("horizon_not_begun", None, None)]


def limits_at(entry, *seconds):
    return [period_at(entry["payload"], second)["limit"] for second in seconds]


def taking_turns(capacity, deadline=3):
    jobs = [car([11, 0, 0]), car([0, 11], (0, deadline), connector_id=2)]
    return documents(3, jobs, site={"capacity_kw": capacity}, total_kw=[11, 11, 0])


def test_a_raise_waits_for_a_slow_clock_and_the_car_stays_on_for_as_long():
    reply = export(taking_turns(12))
    first, second = reply["profiles"]
    assert limits_at(first, 3599, 3600) == [11000, 0]
    assert limits_at(second, 3659, 3660, 7259, 7260) == [0, 11000, 11000, 0]
    assert warned(reply) == []


@pytest.mark.parametrize(("capacity", "query"), [(22, {}), (12, EXACT_CLOCKS)])
def test_a_raise_does_not_wait_where_both_fit_or_the_clocks_agree(capacity, query):
    _, second = export(taking_turns(capacity), **query)["profiles"]
    assert limits_at(second, 3599, 3600, 7199, 7200) == [0, 11000, 11000, 0]


def test_a_wait_that_cannot_be_made_up_is_named():
    reply = export(taking_turns(12, deadline=2), raise_delay_seconds=120)
    assert limits_at(reply["profiles"][1], 3719, 3720, 7200) == [0, 11000, 0]
    assert warned(reply) == [("raise_delayed", "j1", 0.367)]


@pytest.mark.parametrize("seed", range(30))
def test_no_difference_of_clocks_up_to_a_minute_passes_the_fuse(seed):
    rng = random.Random(seed)
    wired = [rng.choice([[1], [2], [1, 2, 3]]) for _ in range(4)]
    plans = [[] for _ in wired]
    for _ in range(6):
        left = dict.fromkeys((1, 2, 3), 25)
        for phases, plan in rng.sample(list(zip(wired, plans, strict=True)), 4):
            amperes = min(rng.choice([0, 6, 10, 16]), *(left[phase] for phase in phases))
            left |= {phase: left[phase] - amperes for phase in phases}
            plan.append(0.23 * amperes * len(phases))
    jobs = [car(plan, charger_id=f"box-{n}", phases=wired[n]) for n, plan in enumerate(plans)]
    site = chargers(idle_kw=rng.choice([0, 1.38]), phases=[1]) | {"max_current_a": 25}
    stored = documents(6, jobs, site=site, total_kw=[sum(each) for each in zip(*plans, strict=True)])
    entries = export(stored)["profiles"]
    for second in range(0, 6 * 3600 + 120, 20):
        most = [max(limits_at(entry, second, second - 30, second - 60)) for entry in entries]
        for phase in 1, 2, 3:
            on_phase = [limit for limit, own in zip(most, [[1], *wired], strict=True) if phase in own]
            assert sum(on_phase) <= 25


def test_a_car_goes_on_feeding_until_a_slow_clock_has_ended_the_load_that_it_covers():
    stored = documents(2, [car([20, 0], connector_id=2)], [van([-11, 0])], site={"capacity_kw": 10})
    feeding, _ = export(stored, version="2.1")["profiles"]
    assert [period_at(feeding["payload"], second).get("setpoint") for second in (3659, 3660)] == [
        -11000,
        None,
    ]


@pytest.mark.parametrize(("charger", "job"), [({"phases": [2]}, {}), ({}, {"phases": [2]})])
def test_a_charger_on_one_phase_gets_amperes_on_one_phase_throughout(charger, job):
    site = chargers(connectors=2, idle_kw=1.38, **charger)
    used, free = export(documents(2, [car([3.68], (0, 1), **job)], site=site))["profiles"]
    assert (by_hour(used, 3), by_hour(free, 3)) == ([16, 6, 6], [6, 6, 6])
    assert by_hour(used, 3, "numberPhases") == by_hour(free, 3, "numberPhases") == [1, 1, 1]


def test_the_least_current_is_missed_in_watts_too_unless_the_charger_is_for_dc():
    jobs = [car([2, 4.14])]
    assert warned(export(documents(2, jobs))) == [("current_under_minimum", "j0", 2)]
    assert warned(export(documents(2, jobs, site=chargers(unit="W")))) == []


def test_a_car_that_tapers_under_its_least_power_is_still_offered_that():
    stored = documents(
        3, [car([11.04, 2.5], min_power_kw=4.14)], [van([2, 0, -6.9], min_charge_kw=4.14, connector_id=2)]
    )
    reply = export(stored, unit="A", version="2.1")
    assert [by_hour(entry, 3) for entry in reply["profiles"]] == [[16, 6, 0], [6, 0, 0]]
    assert warned(reply) == []


def test_whole_amperes_are_rounded_down():
    reply = export(documents(2, [car([5.6, 11.04])]), unit="A", whole_amperes=True)
    assert by_hour(reply["profiles"][0], 2) == [8, 16]
    assert warned(reply) == []


def test_idle_limits_that_pass_a_limit_by_themselves_are_refused():
    site = chargers(connectors=3, idle_kw=1.38, phases=[3])
    error = refusal(documents(1, site=site | {"max_current_a": 16}))
    assert error.code == "idle_over_limit"
    assert "the fuse on phase 3 of the site by 2 A" in error.message
    assert refusal(documents(1, site=site | {"capacity_kw": 4})).code == "idle_over_limit"
    assert warned(export(documents(1, site=site | {"max_current_a": 18}))) == []


def test_an_idle_limit_is_given_only_where_the_plan_leaves_room():
    site = chargers(connectors=3, idle_kw=4.14) | {"max_current_a": 20}
    site["base_load"] = {"kw": [0, 0, 0, 4.14], "step_minutes": 60}
    reply = export(documents(4, [car([11.04, 6.9], (0, 2))], site=site), unit="A", **EXACT_CLOCKS)
    assert [by_hour(entry, 6) for entry in reply["profiles"]] == [
        [16, 10, 6, 6, 6, 6],
        [0, 6, 6, 6, 6, 6],
        [0, 0, 6, 0, 0, 0],
    ]
    assert warned(reply) == [("idle_withheld", None, None)] * 2


@pytest.mark.parametrize(("place", "limits"), [({}, [0, 4200]), ({"feeder": "south"}, [4200, 4200])])
def test_an_idle_charger_may_be_on_any_feeder_unless_it_says(place, limits):
    feeders = [{"id": "north", "capacity_kw": 12}, {"id": "south"}]
    jobs = [car([11], charger_id="other", feeders=["north"])]
    reply = export(documents(2, jobs, site=chargers(idle_kw=4.2, **place) | {"feeders": feeders}))
    assert limits_at(reply["profiles"][0], 0, 3660) == limits


def test_feeding_that_is_not_sent_makes_no_room_for_an_idle_limit():
    site = chargers(connectors=2, idle_kw=4.2) | {"capacity_kw": 10, "peak_so_far_kw": 10}
    stored = documents(1, storage=[van([-8])], site=site | {"base_load": {"kw": [9]}})
    idle = [by_hour(export(stored, version=version)["profiles"][1], 1) for version in VERSIONS]
    assert idle == [[0], [0], [4200]]


def test_the_parallel_parts_of_a_split_job_add_up():
    request, _, profile = documents(4, [{"plan": None}])
    parts = [{"start": at(first), "end": at(first + 2), "power_kw": 3} for first in (0, 1)]
    schedule = json.dumps({"jobs": [{"id": "j0", "segments": parts}]}).encode()
    assert by_hour(export([request, schedule, profile])["profiles"][0], 4) == [3000, 6000, 3000, 0]


@pytest.mark.parametrize("doubled", ['"value":1e999,"value":1', '"connector_id":1e999', '"connector_id":"x"'])
def test_of_a_doubled_key_the_last_counts(doubled):
    request, *others = documents(1, [{"plan": [3], "connector_id": 2}])
    request = request.replace(b'"connector_id"', f'{doubled},"connector_id"'.encode())
    assert export([request, *others])["profiles"][0]["payload"]["connectorId"] == 2
