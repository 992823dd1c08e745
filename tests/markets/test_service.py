"""Offers through HTTP and `peakless plan`."""

import json

import pytest

from peakless.app.cli.main import main
from tests.support.requests import at, energy, request_of
from tests.support.service import problem_of_reply, quick_request

ASKING = request_of([energy(8, 8)], 2, "cost", {}, {"price_per_kwh": [0.1, 0.3]}, time_limit_seconds=60)
ASKING["flexibility"] = [{"start": at(0), "end": at(1)}]


def test_an_offer_is_polled_and_ordered(service):
    plan = service.solve(ASKING)
    (window,) = service.client.get(f"/v1/plans/{plan['id']}/flexibility").json()["windows"]
    offer = window["down"]["offers"][1]
    assert offer == {
        "kw": 4,
        "cost": 0.8,
        "rebound_kw": 4,
        "capacity_limits": [ASKING["flexibility"][0] | {"kw": 4}],
    }
    assert window["up"]["offers"] == [] and "can draw more" in window["up"]["reason"]
    order = service.solve(
        ASKING | {"site": {"capacity_limits": offer["capacity_limits"]}, "flexibility": None}
    )
    assert order["summary"]["value"] == pytest.approx(plan["summary"]["value"] + offer["cost"])


def test_a_plan_that_was_asked_for_no_offers_has_no_windows(service):
    plan = service.solve(quick_request())
    assert service.client.get(f"/v1/plans/{plan['id']}/flexibility").json() == {"windows": []}


def test_a_window_outside_the_horizon_is_refused(service):
    reply = service.client.post("/v1/plans", json=ASKING | {"flexibility": [{"start": at(2), "end": at(3)}]})
    assert problem_of_reply(reply, 422, "invalid_request")["errors"][0]["path"] == "flexibility[0].end"


def test_the_command_prints_the_offers_of_a_service(service, tmp_path, capsys):
    (tmp_path / "request.json").write_text(json.dumps(ASKING))
    assert main(["plan", str(tmp_path / "request.json"), "--url", service.url]) == 0
    assert "Down     2 kW for 0.40; 4 kW for 0.80; 6 kW for 1.20; 8 kW for 1.60" in capsys.readouterr().out


def test_the_command_makes_offers_for_a_sheet(tmp_path, capsys):
    (tmp_path / "jobs.csv").write_text(
        "id,Energy (kWh),Max power (kW),Arrival,Departure\nvan,8,8,17:00,19:00\n"
    )
    command = ["plan", str(tmp_path / "jobs.csv"), "--timezone", "Europe/Oslo", "--start", "2027-01-14 17:00"]
    assert main([*command, "--time-limit", "60", "--offers", "2027-01-14T17:00/2027-01-14T18:00"]) == 0
    assert "Down     1 kW for 1 kW; 2 kW for 2 kW; 3 kW for 3 kW; 4 kW for 4 kW" in capsys.readouterr().out
    assert main([*command, "--offers", "2027-01-14T17:00/2027-01-14T23:00"]) == 2
    assert "must lie within the horizon" in capsys.readouterr().err
