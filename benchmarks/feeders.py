"""10,000 jobs of every shape on 200 feeders, three deep, whose limits bind.

The request goes through HTTP to a real service. The time to the first legal schedule is then taken from
the library's progress reports, which come a little after the fact.
"""

import argparse
import tempfile
import time
from typing import Any

import msgspec
import numpy as np

from benchmarks.datasets.network import network_request
from benchmarks.round_trip import round_trip
from benchmarks.service import Service
from benchmarks.tables import print_header, print_row
from peakless.intake import read_request
from peakless.pipeline.engine import solve_problem, warm_up

NEAR_LIMIT = 0.99


def seconds_to_first_schedule(request: dict[str, Any], threads: int) -> float:
    problem, _ = read_request(request)
    warm_up()
    reports: list[float] = []
    began = time.perf_counter()
    solve_problem(
        problem, lambda: bool(reports), lambda summary: reports.append(time.perf_counter()), threads
    )
    return (reports[0] if reports else time.perf_counter()) - began


def feeders_near_limit(request: dict[str, Any], profile: dict[str, Any]) -> int:
    limits = {feeder["id"]: feeder["capacity_kw"] for feeder in request["site"]["feeders"]}
    shares = np.array([max(feeder["total_kw"]) / limits[feeder["id"]] for feeder in profile["feeders"]])
    if shares.max() > 1:
        raise RuntimeError("A feeder is over its limit.")
    return int(np.sum(shares >= NEAR_LIMIT))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.feeders", description=__doc__)
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, default=5, help="the time limit; default: 5")
    parser.add_argument("--seeds", type=int, default=3, help="how many networks; default: 3")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    print_header(
        f"{options.jobs:,} jobs on 200 feeders, in at most {options.seconds:g} s",
        *("seed", "first schedule, s", "solving, s", "through HTTP, s", "uncontrolled kW", "peak kW"),
        *("bound kW", "gap", "feeders within 1% of their limit", "memory"),
    )
    solver = {"time_limit_seconds": options.seconds, "threads": options.threads}
    with tempfile.TemporaryDirectory() as folder, Service(folder, "--workers", "1") as service:
        for seed in range(options.seeds):
            request = network_request(options.jobs, seed=seed) | {"solver": solver}
            trip = round_trip(service, msgspec.json.encode(request))
            profile = service.client.get(f"/v1/plans/{trip.plan['id']}/profile").raise_for_status().json()
            summary = trip.summary
            times = (
                seconds_to_first_schedule(request, options.threads),
                summary["solve_seconds"],
                trip.seconds,
            )
            powers = summary["baseline_peak_kw"], summary["value"], summary["bound"]
            cells = [f"{seconds:.2f}" for seconds in times] + [f"{kw:,.1f}" for kw in powers]
            print_row(
                seed, *cells, f"{summary['gap']:.2%}", feeders_near_limit(request, profile), trip.memory
            )


if __name__ == "__main__":
    main()
