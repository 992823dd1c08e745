"""Many sites of six cars on whole amperes, each with four weeks of history, through `/v1/sites`.

python -m benchmarks.sites [--sites 1000] [--rounds 2] [--days 70]
"""

import argparse
import json
import random
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from statistics import median
from typing import Any

from benchmarks.load import Caller, Row, fleet, resident_megabytes, timed
from benchmarks.service import Service, eventually
from benchmarks.tables import print_header, print_row
from peakless.worker.statistics import read_statistics

WORKERS = 2
MONDAY = datetime.fromisoformat("2026-05-04T00:00+02:00")
DAY = 1440  # all times are minutes from that Monday
SLOT = 15
MORNING = 10 * 60  # when all six cars are there
HISTORY_DAYS = 28
CARS = 6
CHARGER = {"max_power_kw": 11.04, "min_power_kw": 4.14, "power_step_kw": 0.69}
TIME_LIMIT_SECONDS = 0.3
TIMED_READINGS = 500


def stamp(minute: int) -> str:
    return (MONDAY + timedelta(minutes=minute)).isoformat()


class Office:
    """A made-up site, whose cars draw what they are offered."""

    def __init__(self, caller: Caller, number: int) -> None:
        self._caller = caller
        self._number = number
        self._path = f"/v1/sites/office-{number}"
        self._rng = random.Random(number)
        self._offers: dict[str, float] = {}

    def cars(self, day: int) -> Iterator[tuple[str, int, int, float]]:
        """Each one's id, arrival, departure and kWh."""
        rng = random.Random(f"{self._number} {day}")
        for number in range(CARS):
            arrival = day * DAY + rng.randint(7 * 60, MORNING)
            yield (
                f"car-{day}-{number}",
                arrival,
                arrival + rng.randint(300, 540),
                round(rng.uniform(8, 35), 1),
            )

    def base_kw(self, minute: int) -> float:
        is_open = 7 * 60 <= minute % DAY < 18 * 60
        return round((14 if is_open else 5) * self._rng.uniform(0.8, 1.2), 2)

    def describe(self) -> None:
        first = -HISTORY_DAYS * DAY
        load = [self.base_kw(minute) for minute in range(first, 0, SLOT)]
        past_jobs = [
            {"id": name, "earliest_start": stamp(arrival), "deadline": stamp(departure), "energy_kwh": kwh}
            | {"max_power_kw": CHARGER["max_power_kw"]}
            for day in range(-HISTORY_DAYS, 0)
            for name, arrival, departure, kwh in self.cars(day)
        ]
        description = {
            "horizon": {"timezone": "Europe/Berlin"},
            "site": {
                "capacity_kw": 60,
                "base_load": {"start": stamp(first), "kw": load, "extend": "forecast"},
            },
            "past_jobs": past_jobs,
        }
        self._call("PUT", self._path, description)

    def read(self, minute: int, query: str = "") -> tuple[float, dict[str, Any]]:
        """Posts that minute's reading. Returns the seconds that its reply took, and the reply."""
        jobs = [
            {
                "id": name,
                "asked_kwh": kwh,
                "deadline": stamp(departure),
                "current_kw": self._offers.get(name, 0),
            }
            | CHARGER
            for name, arrival, departure, kwh in self.cars(minute // DAY)
            if arrival <= minute < departure
        ]
        grid_kw = self.base_kw(minute) + sum(self._offers.get(str(job["id"]), 0) for job in jobs)
        reading = {"at": stamp(minute), "grid_kw": round(grid_kw, 2), "jobs": jobs}
        seconds, reply = self._call("POST", f"{self._path}/readings{query}", reading)
        self._offers = {setpoint["id"]: setpoint["power_kw"] for setpoint in reply["setpoints"]}
        return seconds, reply

    def _call(self, method: str, path: str, body: dict[str, Any]) -> tuple[float, dict[str, Any]]:
        seconds, reply = timed(self._caller.call, method, path, json.dumps(body).encode())
        if "detail" in reply:
            raise RuntimeError(reply["detail"])
        return seconds, reply


def until_idle(service: Service) -> None:
    database = service.database()
    eventually(lambda: not (now := read_statistics(database)).queued + now.running, 3600)


def redis_bytes(service: Service) -> int:
    with service.database().redis as redis:
        return int(redis.info()["used_memory_dataset"])


def cpu_seconds(service: Service) -> float:
    return float(sum(sum(worker.cpu_times()[:2]) for worker in service.processes("worker")))


def held_seconds(service: Service, plan_ids: list[str]) -> float:
    """For how long these plans held their workers."""
    plans = [service.client.get(f"/v1/plans/{plan_id}").json() for plan_id in plan_ids]
    times = [[datetime.fromisoformat(plan[name]) for name in ("started_at", "finished_at")] for plan in plans]
    return sum((end - start).total_seconds() for start, end in times)


def rounds(service: Service, offices: list[Office], count: int) -> Iterator[Row]:
    empty = redis_bytes(service)
    for office in offices:
        office.describe()
    for number in range(count):
        minute = MORNING + SLOT * number
        before = cpu_seconds(service)
        for office in offices:
            office.read(minute)
        until_idle(service)
        cpu = cpu_seconds(service) - before
        plan_ids = [office.read(minute + 1)[1]["plan_id"] for office in offices]
        held = held_seconds(service, plan_ids)
        share = held / (TIME_LIMIT_SECONDS * len(offices))
        yield (
            f"round {number + 1} of {len(offices):,} plans",
            f"{held:.1f} worker-seconds, {share:.2f} of their time limits; {cpu:.1f} s of CPU",
        )
        kilobytes = (redis_bytes(service) - empty) / len(offices) / 1000
        api, worker = (resident_megabytes(service, role) for role in ("api", "worker"))
        yield "memory after it", f"{kilobytes:.0f} kB a site in Redis; the API {api} MB, a worker {worker} MB"


def reading_time(caller: Caller, offices: list[Office], slot_start: int) -> Row:
    readings, statuses = [], []
    turns = [(minute, office) for minute in range(slot_start + 2, slot_start + SLOT) for office in offices]
    for minute, office in turns[:TIMED_READINGS]:
        seconds, reply = office.read(minute)
        readings.append(seconds)
        statuses.append(timed(caller.call, "GET", f"/v1/plans/{reply['plan_id']}")[0])
    reading, status = median(readings), median(statuses)
    times = f"{reading * 1000:.2f} ms, and a plan's status {status * 1000:.2f} ms"
    return "a reading, median", f"{times}: {reading / status:.1f} times as long"


def ageing(service: Service, office: Office, days: int) -> Row:
    """One site through more days than its history is kept. Its readings do not wait for plans."""
    owned = "peakless:owner-bytes"
    redis = service.database().redis
    empty = int(redis.hget(owned, "local") or 0)
    office.describe()
    sizes = {}
    for day in range(1, days + 1):
        for minute in range((day - 1) * DAY, day * DAY, SLOT):
            office.read(minute)
        if day in (HISTORY_DAYS, days - 7, days):
            until_idle(service)
            sizes[day] = (int(redis.hget(owned, "local")) - empty) / 1000
    return "a site's part of its key's share", ", ".join(
        f"{kb:.0f} kB after {day} days" for day, kb in sizes.items()
    )


def beside_studies(caller: Caller) -> Row:
    endless = {"jobs": 60, "algorithm": "search", "target_gap": 0}
    studies = [
        caller.call("POST", "/v1/plans", fleet(0, time_limit_seconds=600, **endless)) for _ in range(WORKERS)
    ]
    for study in studies:
        eventually(lambda study=study: caller.call("GET", f"/v1/plans/{study['id']}")["summary"])
    seconds = [
        timed(caller.solve, fleet(seed, time_limit_seconds=TIME_LIMIT_SECONDS, **endless))[0]
        for seed in range(5)
    ]
    for study in studies:
        caller.call("POST", f"/v1/plans/{study['id']}/stop")
    return (
        "a plan of 0.3 s, with every worker on a study",
        f"{seconds[0]:.2f} s, then at most {max(seconds[1:]):.2f} s",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sites", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--days", type=int, default=70)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory, Service(directory, "--workers", str(WORKERS)) as service:
        caller = Caller(service)
        offices = [Office(caller, number) for number in range(arguments.sites)]
        print_header(f"{arguments.sites:,} sites on {WORKERS} workers", "what", "result")
        for row in rounds(service, offices, arguments.rounds):
            print_row(*row)
        print_row(*reading_time(caller, offices, MORNING + SLOT * (arguments.rounds - 1)))
        if arguments.days:
            print_row(*ageing(service, Office(caller, arguments.sites), arguments.days))
        print_row(*beside_studies(caller))


if __name__ == "__main__":
    main()
