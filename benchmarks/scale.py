"""How time and memory grow with the jobs and with the horizon, on resampled charging sessions.

Every plan goes through HTTP to a real service and stops at its target gap. Its time runs from the POST
until the whole schedule has arrived, so parsing, storing and the reply count. It is the median of a few
seeds. A peak's gap is recomputed here, from the schedule and the certificate's slot weights.
"""

import argparse
import json
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from benchmarks.datasets.charging import SHARED, charging_request
from benchmarks.evidence import Evidence
from benchmarks.round_trip import Trip, round_trip
from benchmarks.service import Service
from benchmarks.tables import print_header, print_row

TARGET_GAPS = {"peak": 0.001, "throughput": 0.01, "makespan": 0.01}
TIME_LIMIT = 30
COLUMNS = (
    "jobs",
    "days",
    "seconds",
    "of which solving",
    "to the row above",
    "to json.loads",
    "worst gap",
    "memory",
)


def checked_gap(service: Service, evidence: Evidence, trip: Trip) -> float:
    certificate = service.client.get(f"/v1/plans/{trip.plan['id']}/certificate").raise_for_status().json()
    peak = evidence.peak_kw(msgspec.json.decode(trip.schedule))
    if abs(peak - trip.summary["value"]) > 1e-6:
        raise RuntimeError(f"The plan says {trip.summary['value']} kW, and its schedule draws {peak} kW.")
    return 1 - evidence.bound_kw(certificate["slot_weights"]) / peak


def seconds_of(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def measure(service: Service, request: dict[str, Any], seeds: int) -> tuple[Trip, float, float]:
    """The trip of median time, the worst gap, and the median time of json.loads on the same body."""
    evidence = Evidence(request) if request["objective"] == "peak" else None
    trips, gaps, parses = [], [], []
    for seed in range(seeds):
        solver = {
            "target_gap": TARGET_GAPS[request["objective"]],
            "time_limit_seconds": TIME_LIMIT,
            "seed": seed,
        }
        body = msgspec.json.encode(request | {"solver": solver})
        parses.append(seconds_of(lambda body=body: json.loads(body)))
        trip = round_trip(service, body)
        trips.append(trip)
        gaps.append(checked_gap(service, evidence, trip) if evidence else trip.summary["gap"])
        service.client.delete(f"/v1/plans/{trip.plan['id']}").raise_for_status()
    worst_memory = trips[-1].memory
    median = sorted(trips, key=lambda trip: trip.seconds)[seeds // 2]
    return replace(median, memory=worst_memory), max(gaps), statistics.median(parses)


def print_table(objective: str, sizes: list[tuple[int, int]], options: argparse.Namespace) -> None:
    print_header(f"{objective}, to a gap of {TARGET_GAPS[objective]:.1%}", *COLUMNS)
    above = None
    # A service a table, because a process's peak memory never falls.
    with tempfile.TemporaryDirectory() as folder, Service(folder, "--workers", "1") as service:
        service.solve(
            charging_request(10, objective, shared=options.shared) | {"solver": {"time_limit_seconds": 0.1}}
        )
        for count, days in sizes:
            jobs = max(count // options.shrink, 1)
            request = charging_request(jobs, objective, days, shared=options.shared)
            trip, gap, parse = measure(service, request, options.seeds)
            times = f"{trip.seconds:.2f}", f"{trip.summary['solve_seconds']:.2f}"
            ratios = f"{trip.seconds / above:.1f}" if above else "", f"{trip.seconds / parse:.1f}"
            print_row(f"{jobs:,}", days, *times, *ratios, f"{gap:.3%}", trip.memory)
            above = trip.seconds


TABLES = {
    "peak": ("peak", [(10_000, 2), (100_000, 2), (1_000_000, 2)]),
    "throughput": ("throughput", [(10_000, 2), (100_000, 2)]),
    "makespan": ("makespan", [(10_000, 2), (100_000, 2)]),
    "year": ("peak", [(10_000, 2), (10_000, 365)]),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("shared", nargs="?", type=Path, default=SHARED, help="holds data/")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES), help="default: all")
    parser.add_argument("--seeds", type=int, default=3, help="runs of each row; default: 3")
    parser.add_argument("--shrink", type=int, default=1, metavar="N", help="take an Nth of the jobs")
    options = parser.parse_args()
    for name in options.tables:
        print_table(*TABLES[name], options)


if __name__ == "__main__":
    main()
