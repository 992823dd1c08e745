"""Each feature through the library, the command line and HTTP, on a small and a large input.

A plan's time runs from its request to its schedule, and it ends at a proven gap of 1% or after a second.
The library and the service are warm, and the command line starts anew. Each run draws its own inputs.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import peakless
from benchmarks import forecasts
from benchmarks.datasets import behaviour, charging, customers, live, low_voltage
from benchmarks.load import timed
from benchmarks.service import Service
from benchmarks.sheets import sheet_of
from benchmarks.tables import print_header, print_row
from peakless.site.example import Office

Request = dict[str, Any]
Call = Callable[[], Any]
SOLVER = {"time_limit_seconds": 1, "target_gap": 0.01}
REPEATS = 7  # of a call that is quick
QUICK_SECONDS = 0.15
EXPORTS = ("schedule.csv", "ocpp", "openadr?all_sites=true")


class Ways(NamedTuple):
    """One feature at one size. A way that it does not have is None."""

    feature: str
    size: str
    library: Call | None = None
    command: Call | None = None
    http: Call | None = None


def cars(count: int, seed: int) -> Request:
    return customers.fleet_request(count, seed=seed) | {"flexibility": None}


def stores_and_heaters(count: int, seed: int) -> Request:
    pumps = behaviour.pumps(seed, "cost", count // 2, spare=0.5)
    return pumps | {"storage": [forecasts.battery(f"battery-{number}", 10) for number in range(count // 2)]}


def with_history(count: int, seed: int) -> Request:
    homes = [
        {"id": f"home-{home}", "base_load": forecasts.history(28, 1, seed + home)} for home in range(count)
    ]
    stores = [forecasts.battery(f"battery-{home['id']}", 10, feeder=home["id"]) for home in homes]
    return forecasts.request_of({"feeders": homes}, stores, seconds=1)


def on_a_network(count: int, seed: int, shared: Path) -> Request:
    return low_voltage.winter_night(count, seed, shared=shared) | {"best_effort": True}


def plan_requests(shared: Path, seed: int) -> Iterator[tuple[str, str, Request]]:
    kinds: dict[str, tuple[Callable[[int], Request], str, int, int]] = {
        "blocks": (partial(charging.charging_request, seed=seed, shared=shared), "jobs", 10, 10_000),
        "cars": (partial(cars, seed=seed), "cars", 10, 5_000),
        "best effort": (partial(live.short_request, seed=seed, shared=shared), "cars", 10, 1_000),
        "stores and heaters": (partial(stores_and_heaters, seed=seed), "devices", 2, 500),
        "tapers": (partial(behaviour.cars, seed, "cost"), "cars", 6, 1_000),
        "history": (partial(with_history, seed=seed), "homes", 1, 200),
        "several meters": (partial(customers.customers_request, seed=seed), "meters", 2, 200),
        "offers": (partial(customers.fleet_request, seed=seed), "cars", 10, 2_000),
        "network": (partial(on_a_network, seed=seed, shared=shared), "homes", 5, 110),
    }
    for feature, (draw, unit, *counts) in kinds.items():
        for count in counts:
            yield feature, f"{count:,} {unit}", draw(count) | {"solver": SOLVER}


class Bench:
    """The three ways to the same inputs."""

    def __init__(self, service: Service, folder: Path, shared: Path, seed: int) -> None:
        self._service = service
        self._folder = folder
        self._shared = shared
        self._seed = seed

    def plans(self) -> Iterator[Ways]:
        self._run("plan", self._file("first.json", json.dumps(cars(2, 0)).encode()))  # writes the bytecode
        for feature, size, request in plan_requests(self._shared, self._seed):
            body = json.dumps(request).encode()
            path = self._file("request.json", body)
            command = partial(self._run, "plan", path, "--json")
            yield Ways(feature, size, partial(_schedule_here, body), command, partial(self._schedule, body))

    def sheets(self) -> Iterator[Ways]:
        """From the sheet to its schedule."""

        def over_http(name: str, content: bytes) -> None:
            form = {"timezone": "Europe/Berlin", "time_limit": "1"}
            reply = self._call("POST", "/v1/sheets", data=form, files={"jobs": (name, content)})
            self._schedule(json.dumps(json.loads(reply)["request"]).encode())

        for rows, suffix in (10, "csv"), (10, "xlsx"), (10_000, "csv"):
            sheet = sheet_of(rows, suffix)
            path = self._file(sheet.name, sheet.content)
            command = partial(self._run, "plan", path, "--timezone", "Europe/Berlin", "--time-limit", "1")
            http = partial(over_http, sheet.name, sheet.content)
            yield Ways("sheets", f"{rows:,} rows, {suffix}", command=command, http=http)

    def setpoints_and_exports(self) -> Iterator[Ways]:
        for count in 10, 2_000:
            request = cars(count, self._seed) | {"solver": SOLVER}
            for job in request["jobs"]:
                job["charger_id"] = job["id"]
            result = peakless.solve(request)
            plan = f"/v1/plans/{self._service.solve(request)['id']}"
            question = {"at": customers.time_of(48), "base_kw": 2 * count}
            http = partial(self._call, "GET", f"{plan}/setpoints", params=question)
            yield Ways("setpoints", f"{count:,} cars", partial(result.setpoints, **question), http=http)
            for export in EXPORTS:
                http = partial(self._call, "GET", f"{plan}/{export}")
                yield Ways(export.partition("?")[0], f"{count:,} cars", http=http)

    def readings(self) -> Iterator[Ways]:
        """The office's readings within one slot, which a plan covers."""
        for count in 6, 500:
            description = Office(seed=self._seed).description()
            description["site"]["capacity_kw"] += 4 * count
            site, path = peakless.LiveSite(description), f"/v1/sites/office-{count}"
            self._call("PUT", path, json=description)
            here, there = (_readings(count, self._seed) for _ in range(2))
            site.read(next(here))
            self._call("POST", f"{path}/readings?wait=30", json=next(there))
            yield Ways(
                "a site's reading",
                f"{count:,} cars",
                lambda site=site, here=here: site.read(next(here)),
                http=lambda path=path, there=there: self._call("POST", f"{path}/readings", json=next(there)),
            )

    def replays(self) -> Iterator[Ways]:
        for count in 10, 100:
            path = self._file("day.json", json.dumps(cars(count, self._seed)).encode())
            command = partial(self._run, "replay", path, "--hindsight-seconds", "1")
            yield Ways("replay of a day", f"{count:,} cars", command=command)

    def _file(self, name: str, content: bytes) -> str:
        (self._folder / name).write_bytes(content)
        return str(self._folder / name)

    def _run(self, *arguments: str) -> None:
        # An installed package has its bytecode, which a checkout may be told not to write.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, "-m", "peakless.app", *arguments]
        subprocess.run(command, env=environment, capture_output=True, check=True)

    def _call(self, method: str, path: str, **options: Any) -> bytes:
        return self._service.client.request(method, path, **options).raise_for_status().content

    def _schedule(self, body: bytes) -> None:
        self._call("GET", f"/v1/plans/{self._service.solve(body)['id']}/schedule")


def _schedule_here(body: bytes) -> None:
    result = peakless.solve(body)
    if result.schedule is None:
        raise RuntimeError(f"There is no schedule: {result}")


def _readings(count: int, seed: int) -> Iterator[Request]:
    rng = random.Random(seed)
    first = Office(seed=seed).reading()
    hour = first["at"].replace("00:00:00", "{:02}:00:{:02}")
    jobs = [
        {"id": f"car-{car}", "asked_kwh": rng.randint(5, 30), "max_power_kw": 11.04, "min_power_kw": 4.14}
        | {"deadline": hour.format(rng.randint(6, 12), 0)}
        for car in range(count)
    ]
    for second in range(60):
        yield first | {"at": hour.format(0, second), "grid_kw": 15 + 2 * count, "jobs": jobs}


def seconds_of(call: Call | None, warms_up: bool = True) -> float | None:
    if call is None:
        return None
    seconds = timed(call)[0]
    if warms_up and seconds < QUICK_SECONDS:
        return median(timed(call)[0] for _ in range(REPEATS))
    return timed(call)[0] if warms_up else seconds


def print_times(ways: Ways) -> None:
    library = seconds_of(ways.library)
    others = seconds_of(ways.command, warms_up=False), seconds_of(ways.http)
    times = ("" if seconds is None else f"{1000 * seconds:,.1f}" for seconds in (library, *others))
    ratios = (f"{seconds / library:.1f}" if seconds and library else "" for seconds in others)
    print_row(ways.feature, ways.size, *times, *ratios)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.features", description=__doc__)
    parser.add_argument("--shared", type=Path, default=charging.SHARED, help="holds data/")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), help="default: a new one")
    parser.add_argument("--only", nargs="+", metavar="FEATURE", help="as the table names them")
    options = parser.parse_args()
    columns = "library, ms", "command line, ms", "HTTP, ms", "command line / library", "HTTP / library"
    with tempfile.TemporaryDirectory() as folder, Service(folder, "--workers", "1") as service:
        print_header(f"Each feature in three ways, with seed {options.seed}", "feature", "size", *columns)
        bench = Bench(service, Path(folder), options.shared, options.seed)
        for group in bench.plans, bench.sheets, bench.setpoints_and_exports, bench.readings, bench.replays:
            for ways in group():
                if not options.only or ways.feature in options.only:
                    print_times(ways)


if __name__ == "__main__":
    main()
