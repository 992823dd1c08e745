"""Payloads from a live plan, judged by the `ocpp` and `openadr3` packages and turned back into a schedule."""

import asyncio
import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest
from ocpp.messages import Call, validate_payload
from openadr3 import Event

from tests.support.chargers import PACKAGES
from tests.support.exports import period_at, schedule_in
from tests.support.service import problem_of_reply

START = datetime(2026, 10, 24, 22, tzinfo=UTC)  # midnight in Oslo, on the night that the clocks go back
SLOTS, SLOT = 14, timedelta(minutes=30)
REQUEST = {
    "horizon": {
        "start": "2026-10-25T00:00",
        "end": "2026-10-25T06:00",
        "slot_minutes": 30,
        "timezone": "Europe/Oslo",
    },
    "site": {
        "id": "depot-north",
        "capacity_kw": 40,
        "base_load": {"kw": [-50, 5, 9, 2, 7, 1, 3], "step_minutes": 60},
        "feeders": [{"id": "yard"}],
    },
    "skip_unschedulable": True,
    "solver": {"time_limit_seconds": 30, "max_iterations": 20, "target_gap": 0.2},
    "jobs": [
        {
            "id": "van",
            "energy_kwh": 30,
            "max_power_kw": 11,
            "earliest_start": "2026-10-25T01:00",
            "connector_id": 2,
            "feeders": ["yard"],
        },
        {"id": "washer", "profile_kw": [2, 2, 0, 0.5]},
        {"id": "kiln", "power_kw": 20.001, "duration_minutes": 60, "fixed_start": "2026-10-25T05:00"},
        {"id": "too-big", "power_kw": 500, "duration_minutes": 30},
    ],
}


@pytest.fixture(scope="module")
def get(service):
    plan = service.solve(REQUEST)
    assert plan["status"] == "succeeded"
    return lambda route, **query: service.client.get(f"/v1/plans/{plan['id']}/{route}", params=query)


@pytest.fixture(scope="module")
def planned_watts(get):
    watts = {job["id"]: [0] * SLOTS for job in REQUEST["jobs"]}
    for job in get("schedule").json()["jobs"]:
        for segment in job["segments"]:
            first, end = (
                (datetime.fromisoformat(segment[edge]) - START) // SLOT for edge in ("start", "end")
            )
            watts[job["id"]][first:end] = [round(segment["power_kw"] * 1000)] * (end - first)
    assert sum(watts["van"]) == 60_000 and not any(watts["too-big"])
    return watts


def limits_in(payload):
    """The limit in force in each slot, as a charger would look it up."""
    schedule = schedule_in(payload)
    periods = schedule["chargingSchedulePeriod"]
    assert periods[0]["startPeriod"] == 0
    assert all(one["limit"] != other["limit"] for one, other in pairwise(periods))
    return [period_at(payload, slot * SLOT.seconds, START)["limit"] for slot in range(SLOTS)]


def validate(payload, version):
    asyncio.run(validate_payload(Call("1", "SetChargingProfile", dict(payload)), version))


@pytest.mark.parametrize("version", PACKAGES)
def test_profiles_in_watts_rebuild_the_schedule(get, planned_watts, version):
    profiles = get("ocpp", version=version).json()["profiles"]
    for profile in profiles:
        validate(profile["payload"], version)
    assert {profile["job_id"]: limits_in(profile["payload"]) for profile in profiles} == planned_watts
    connector = "connectorId" if version == "1.6" else "evseId"
    assert [profile["payload"][connector] for profile in profiles] == [2, 1, 1, 1]


@pytest.mark.parametrize("version", PACKAGES)
@pytest.mark.parametrize(("voltage", "phases"), [(230, 3), (120, 1)])
def test_amperes_stay_just_under_the_planned_power(get, planned_watts, version, voltage, phases):
    for profile in get("ocpp", version=version, unit="A", voltage=voltage, phases=phases).json()["profiles"]:
        validate(profile["payload"], version)
        assert schedule_in(profile["payload"])["chargingSchedulePeriod"][0]["numberPhases"] == phases
        for amperes, watts in zip(
            limits_in(profile["payload"]), planned_watts[profile["job_id"]], strict=True
        ):
            assert -1e-9 <= watts / voltage / phases - amperes < 0.1


def test_the_openadr_event_rebuilds_the_import_and_the_export(get):
    event = Event.from_raw(get("openadr", program_id="depot_7").json())
    intervals, net_kw = event.resolved_intervals(), get("profile").json()["total_kw"]
    assert (event.program_id, event.payload_descriptors[0].units) == ("depot_7", "KW")
    starts = [interval.interval_period.start.timestamp() for interval in intervals]
    assert starts == [(START + slot * SLOT).timestamp() for slot in range(SLOTS)]
    assert min(net_kw) < 0
    limits = [[payload.values for payload in interval.payloads] for interval in intervals]
    assert limits == [[[max(kw, 0)], [max(-kw, 0)]] for kw in net_kw]
    assert [payload["type"] for payload in get("openadr").json()["intervals"][0]["payloads"]] == [
        "IMPORT_CAPACITY_LIMIT",
        "EXPORT_CAPACITY_LIMIT",
    ]
    assert event.targets == ["depot-north"]


def test_an_openadr_event_can_be_for_one_feeder_and_some_of_the_program(get, planned_watts):
    event = Event.from_raw(get("openadr", feeder="yard", target=["depot", "group-1"], priority=0).json())
    assert (event.targets, event.priority) == (["depot", "group-1"], 0)
    assert [round(each.payloads[0].values[0] * 1000) for each in event.intervals] == planned_watts["van"]
    older = get("openadr", target="depot", target_type="VEN_NAME").json()
    assert older["targets"] == [{"type": "VEN_NAME", "values": ["depot"]}]
    assert not {"targets", "priority"} & get("openadr", all_sites=True).json().keys()


@pytest.mark.parametrize(
    ("site", "advice"), [({}, "all_sites=true"), ({"id": "depot north"}, "'depot north'")]
)
def test_an_event_needs_a_target_that_servers_take(service, site, advice):
    plan = service.solve(REQUEST | {"site": site, "jobs": REQUEST["jobs"][2:3]})
    reply = service.client.get(f"/v1/plans/{plan['id']}/openadr")
    assert advice in problem_of_reply(reply, 422, "invalid_request")["detail"]


def test_a_baseline_leaves_out_the_jobs_that_the_plan_does(service):
    jobs = [REQUEST["jobs"][0], REQUEST["jobs"][3] | {"feeders": ["yard"]}]
    home = f"/v1/plans/{service.solve(REQUEST | {'jobs': jobs})['id']}"
    yard, site, profile = (
        service.client.get(f"{home}/{route}").json() for route in ("inputs?feeder=yard", "inputs", "profile")
    )
    assert yard["baseline_kw"][:9] == [0, 0, 11, 11, 11, 11, 11, 5, 0]
    assert site["baseline_kw"] == profile["baseline_kw"]


def test_following_the_setpoints_carries_out_the_schedule(get, planned_watts):
    watts, reply = {name: [] for name in planned_watts}, get("setpoints").json()
    while True:
        now, until = (datetime.fromisoformat(reply[name]) for name in ("at", "until"))
        for setpoint in reply["setpoints"]:
            watts[setpoint["id"]] += [round(setpoint["power_kw"] * 1000)] * ((until - now) // SLOT)
        if until == START + SLOTS * SLOT:
            break
        earlier, reply = reply, get("setpoints", at=reply["until"]).json()
        assert reply["setpoints"] != earlier["setpoints"]
    assert watts == planned_watts


@pytest.mark.parametrize(
    "text", ["2026-10-25T01:40Z", "2026-10-25T02:40 01:00", "2026-10-25T02:40:00.5 01:00"]
)
def test_a_moment_comes_back_in_the_horizons_zone(get, text):
    assert get("setpoints", at=text).json()["at"] == "2026-10-25T02:40:00+01:00"


def test_the_csv_routes_give_what_the_format_does(get):
    for name in ("schedule", "profile"):
        plain, marked = get(f"{name}.csv"), get(name, format="csv", excel=True)
        assert plain.headers["content-type"].startswith("text/csv")
        assert marked.content == b"\xef\xbb\xbf" + plain.content


@pytest.mark.parametrize(
    ("route", "query"),
    [
        ("ocpp", {"version": "2.0"}),
        ("ocpp", {"max_periods": 0}),
        ("openadr", {"feeder": "south"}),
        ("openadr", {"priority": -1}),
        ("openadr", {"target": "a b"}),
        ("openadr", {"target": "NULL"}),
        ("openadr", {"target": "a", "all_sites": True}),
        ("ocpp", {"units": "A"}),
        ("inputs", {"feeder": "south"}),
        ("setpoints", {"at": "2026-10-25T06:00"}),
        ("setpoints", {"at": "2026-10-25T02:30"}),
        ("setpoints", {"at": "noon"}),
        ("ocpp", {"voltage": "nan"}),
        ("ocpp", {"phases": 0}),
        ("openadr", {"program_id": "a b"}),
    ],
)
def test_a_bad_query_is_a_422(get, route, query):
    assert get(route, **query).status_code == 422


def test_a_plan_without_a_schedule_has_no_payloads(service):
    plan = service.solve(REQUEST | {"skip_unschedulable": False})
    for route in ("ocpp", "openadr", "setpoints", "schedule.csv"):
        problem_of_reply(service.client.get(f"/v1/plans/{plan['id']}/{route}"), 409, "no_schedule")


def test_a_request_with_a_byte_order_mark_and_a_connector_of_2_point_0_is_exported(service):
    request = REQUEST | {"jobs": [REQUEST["jobs"][2] | {"connector_id": 2.0}]}
    plan = service.solve(json.dumps(request).encode("utf-8-sig"))
    reply = service.client.get(f"/v1/plans/{plan['id']}/ocpp")
    assert '"connectorId":2,' in reply.text
