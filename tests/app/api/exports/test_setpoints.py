import json

import pytest

from peakless.app.api.exports.setpoints import unguided_json
from peakless.schema import Setpoints
from tests.support.exports import documents
from tests.support.requests import at, energy, request_of

BATTERY = {"id": "battery", "capacity_kwh": 40, "initial_kwh": 20, "max_charge_kw": 5, "max_discharge_kw": 5}
BOILER = {"id": "boiler", "max_power_kw": 2, "kwh_per_degree": 1, "loss_kw_per_degree": 0.01}
BOILER |= {"initial_c": 50, "ambient_c": [20], "phases": [1, 2], "line_to_line": True}


def test_a_plan_with_no_guide_gives_every_device_its_power_its_current_and_its_charger():
    jobs = [energy(11.1, 3.7, phases=[2], charger_id="box"), energy(1, 1, connector_id=2)]
    plans = [{"plan": [3.7, 3.7, 3.7]}, {"plan": None}, {"plan": [-5, -5]}, {"plan": [2, 2, 2, 2]}]
    devices = [device | plan for device, plan in zip([*jobs, BATTERY, BOILER], plans, strict=True)]
    _, schedule, profile = documents(4, devices[:2], devices[2:3], devices[3:])
    request = json.dumps(request_of(jobs, 4) | {"storage": [BATTERY], "heating": [BOILER]}).encode()

    reply = json.loads(unguided_json(request, schedule, profile, at=at(0.5)))
    Setpoints.model_validate(reply)
    assert (reply["at"], reply["until"], reply["generation"]) == (at(0.5), at(2), [])
    assert [tuple(setpoint.values())[:5] for setpoint in reply["setpoints"]] == [
        ("j0", 3.7, 16, "box", 1),
        ("j1", 0, 0, None, 2),
        ("battery", -5, -7.2, None, None),
        ("boiler", 2, 5, None, None),
    ]


def test_generation_is_limited_to_what_the_plan_uses(service):
    roof = {"id": "roof", "export_capacity_kw": 3, "generation": {"kw": [2, 2, 5, 8, 3]}}
    plan = service.solve(request_of([], 5, site={"feeders": [roof]}))
    replies = [
        service.client.get(f"/v1/plans/{plan['id']}/setpoints", params={"at": at(slot)}).json()
        for slot in (0, 2)
    ]
    assert [reply["generation"] for reply in replies] == [
        [{"feeder": "roof", "limit_kw": 2, "curtailed": False}],
        [{"feeder": "roof", "limit_kw": 3, "curtailed": True}],
    ]
    assert [reply["until"] for reply in replies] == [at(2), at(4)]


@pytest.fixture(scope="module")
def ask(service):
    """For a plan so long that its guide has several pages."""
    site = {"capacity_kw": 10, "base_load": {"kw": [10] * 2000}, "feeders": [{"id": "north:1"}]}
    plan = service.solve(request_of([], 2000, site=site) | {"storage": [BATTERY]})
    return lambda **query: service.client.get(f"/v1/plans/{plan['id']}/setpoints", params=query)


def test_setpoints_follow_the_meter(ask):
    reply = ask(at=at(1990.5), base_kw=13).json()
    assert (reply["setpoints"][0]["power_kw"], reply["setpoints"][0]["mode"]) == (-3, "discharge")
    assert (reply["until"], reply["meters"]) == (at(1991), [{"feeder": None, "min_kw": 0, "max_kw": 10}])
    assert ask(base_kw=13, level="battery:1").json()["setpoints"][0]["power_kw"] == -1
    assert ask(feeder_base_kw="north:1:2").json()["setpoints"][0]["power_kw"] == -2


@pytest.mark.parametrize(
    "query",
    [
        {"base_kw": "nan"},
        {"base_kw": "1e300"},
        {"level": "battery"},
        {"level": "batery:1"},
        {"feeder_base_kw": "x:1"},
    ],
)
def test_a_bad_measurement_is_refused_by_name(ask, query):
    reply = ask(**query)
    assert (reply.status_code, reply.json()["errors"][0]["path"]) == (422, *query)
