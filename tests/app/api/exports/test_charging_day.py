"""Test chargers obey a day of re-plans from a real service, while cars come and go."""

import asyncio
from collections import Counter
from contextlib import AsyncExitStack
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

import pytest

from tests.support.chargers import WHOLE_CHARGER, Wallbox, connected
from tests.support.exports import period_at
from tests.support.requests import START, at, energy, request_of

FUSE, HORIZON = 25, 16
PRICES = [3, 9, 4, 8, 2, 7, 1, 6, 3, 9, 5, 8] * 4  # they zigzag, so that plans have many periods
# Each has its version, its most periods and the site's phases that it hangs on.
CHARGERS = {
    "old": ("1.6", 4, (1, 2, 3)),
    "new": ("2.0.1", 42, (1, 2, 3)),
    "newest": ("2.1", 24, (2,)),
}
CAP, SLOW = 32, 40  # amperes, seconds
SHIFTED_KWH = 11.04 * SLOW / 3600  # what a slow clock moves past a car's departure
IDLE = {"newest": 6}  # amperes


@dataclass(frozen=True)
class Car:
    id: str
    charger: str
    connector: int
    phases: tuple[int, ...]
    arrives: int
    leaves: int
    kwh: float

    def job(self, needed):
        kw_per_ampere = 0.23 * len(self.phases)
        plug = {"charger_id": self.charger, "connector_id": self.connector, "phases": self.phases}
        window = self.arrives, self.leaves
        return energy(needed, 16 * kw_per_ampere, window, id=self.id, min_power_kw=6 * kw_per_ampere, **plug)


CARS = [
    Car("a", "old", 1, (1,), 0, 9, 14),
    Car("b", "old", 2, (1, 2, 3), 0, 12, 40),
    Car("c", "new", 1, (1,), 2, 10, 12),
    Car("d", "newest", 2, (2,), 4, 20, 25),
    Car("e", "old", 1, (1, 2, 3), 9, 22, 45),
    Car("f", "new", 1, (3,), 12, 24, 15),
    Car("g", "new", 2, (1,), 14, 24, 16),
    Car("h", "old", 2, (1,), 16, 24, 10),
]
BOOKED_HOURS_AHEAD = 4  # so that a plan holds two cars on one connector


def request_at(hour, charged):
    known = [car for car in CARS if car.arrives - BOOKED_HOURS_AHEAD <= hour < car.leaves]
    chargers = [
        {
            "id": name,
            "connectors": 2,
            "phases": phases,
            "max_periods": most,
            "idle_kw": IDLE.get(name, 0) * 0.23,
        }
        for name, (_, most, phases) in CHARGERS.items()
    ]
    request = request_of(
        [car.job(max(car.kwh - charged[car.id], 0)) for car in known],
        HORIZON,
        "cost",
        site={"max_current_a": FUSE, "chargers": chargers},
        tariff={"price_per_kwh": PRICES, "start": at(0)},
        target_gap=0.05,
        time_limit_seconds=30,
        max_iterations=20,
    )
    request["horizon"] |= {"start": at(hour), "end": at(hour + HORIZON)}
    return request | {"best_effort": True}


def power_at(wallboxes, hour, second):
    """Each car's kW if it draws all that it may, as does a stranger on every other connector.

    Fails on an unlimited connector, a lost cap or a blown fuse.
    """
    time = START + timedelta(hours=hour, seconds=second)
    present = {(car.charger, car.connector): car for car in CARS if car.arrives <= hour < car.leaves}
    taken = Counter()
    currents = Counter()
    for name, box in wallboxes.items():
        assert box.amperes(WHOLE_CHARGER, time)[0] == CAP
        for plug in (1, 2):
            amperes, count = box.amperes(plug, time)
            car = present.get((name, plug))
            phases = (car.phases if car else CHARGERS[name][2])[:count]
            # Until its clock reaches the hour, a charger still gives the limit of the car that has left.
            if car or second > SLOW:
                currents.update(dict.fromkeys(phases, amperes))
            if car and amperes >= 6:
                taken[car.id] = 0.23 * amperes * len(phases)
    assert max(currents.values(), default=0) <= FUSE + 1e-9
    return taken


def kwh_in_hour(wallboxes, hour):
    """Looks at each moment at which some charger changes its limit."""
    start = START + timedelta(hours=hour)
    changes = {(time - start).total_seconds() for box in wallboxes.values() for time in box.changes()}
    seconds = sorted({0, SLOW + 1, 3600} | {second for second in changes if 0 < second < 3600})
    taken = Counter()
    for second, end in pairwise(seconds):
        for car, kw in power_at(wallboxes, hour, second).items():
            taken[car] += kw * (end - second) / 3600
    return taken


async def run_day(service, wallboxes):
    charged = Counter()
    codes = set()
    async with AsyncExitStack() as stack:
        send = {name: await stack.enter_async_context(connected(box)) for name, box in wallboxes.items()}
        for hour in range(0, 24, 2):
            home = f"/v1/plans/{service.solve(request_at(hour, charged))['id']}"
            for name, box in wallboxes.items():
                reply = service.client.get(f"{home}/ocpp", params={"version": box.version}).json()
                for entry in reply["profiles"]:
                    assert entry["charger_id"] != name or await send[name](entry["payload"]) == "Accepted"
            lost = Counter()
            for warning in reply["warnings"]:
                codes.add(warning["code"])
                lost[warning.get("job_id")] += warning.get("energy_kwh", 0)

            # Were this the last plan, the chargers would go on by themselves, also past its horizon.
            hours = [kwh_in_hour(wallboxes, later) for later in range(hour, hour + HORIZON + 3)]
            for job in service.client.get(f"{home}/schedule").json()["jobs"]:
                given = sum(taken[job["id"]] for taken in hours[:HORIZON])
                assert given + lost[job["id"]] == pytest.approx(job["energy_kwh"], abs=0.11 + SHIFTED_KWH)
            charged += hours[0] + hours[1]
    return charged, codes


@pytest.mark.parametrize("clocks", [(SLOW, 0, 0), (0, SLOW, SLOW)])
def test_caps_and_the_fuse_hold_and_every_car_gets_its_energy_less_what_is_named(service, clocks):
    wallboxes = {}
    for (name, (version, most, phases)), slow in zip(CHARGERS.items(), clocks, strict=True):
        wallboxes[name] = Wallbox(version, most, len(phases), slow)
        wallboxes[name].install_cap(CAP)
    charged, codes = asyncio.run(run_day(service, wallboxes))
    assert {"too_many_periods", "idle_withheld"} <= codes
    assert {car.id: car.kwh - charged[car.id] for car in CARS if car.kwh - charged[car.id] > 0.3} == {}


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_on_the_unnamed_charger_a_second_plan_leaves_other_connectors_limited(service, version):
    jobs = [energy(5, 22, (0, 1), connector_id=1), energy(30, 22, connector_id=2)]
    wallbox = Wallbox(version)

    async def send_plans():
        async with connected(wallbox) as send:
            for present in (jobs, jobs[1:]):
                plan = service.solve(request_of(present, 4))
                reply = service.client.get(f"/v1/plans/{plan['id']}/ocpp?unit=A&version={version}")
                assert {await send(entry["payload"]) for entry in reply.json()["profiles"]} == {"Accepted"}

    asyncio.run(send_plans())
    for hours, amperes in (2, [0, 10.8]), (9, [0, 0]):
        assert [wallbox.amperes(plug, START + timedelta(hours=hours))[0] for plug in (1, 2)] == amperes


def test_a_car_that_comes_later_takes_the_connector_over_and_feeds_back(service):
    plug = {"charger_id": "box"}
    van = {"id": "van", "capacity_kwh": 20, "initial_kwh": 20, "final_kwh": 13.1, "max_charge_kw": 0}
    van |= {"max_discharge_kw": 11, "connected": [{"start": at(1), "end": at(3)}], **plug}
    prices = {"price_per_kwh": [2, 1, 9], "export_price_per_kwh": [0, 0, 8]}
    request = request_of([energy(30, 6.9, id="car", **plug)], 3, "cost", tariff=prices, target_gap=0)
    plan = service.solve(request | {"storage": [van], "best_effort": True})
    (entry,) = service.client.get(f"/v1/plans/{plan['id']}/ocpp?version=2.1").json()["profiles"]
    periods = [period_at(entry["payload"], hour * 3600) for hour in range(4)]
    assert entry["job_ids"] == ["car", "van"]
    assert [each.get("setpoint", each["limit"]) for each in periods] == pytest.approx(
        [6900, 0, -6900, 0], abs=3
    )
