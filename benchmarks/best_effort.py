"""How time and memory grow under best effort, and under fuses. Every plan goes through HTTP."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import msgspec

from benchmarks.datasets.charging import SHARED
from benchmarks.datasets.live import fused_request, short_request
from benchmarks.round_trip import round_trip
from benchmarks.service import Service
from benchmarks.tables import print_header, print_row

COLUMNS = (
    "cars",
    "seconds",
    "to the row above",
    "energy delivered",
    "proven gap on that",
    "least share",
    "memory",
)
SIZES = 10_000, 100_000
TABLES = {
    "free": ("One limit, until every step is proven to 1%", partial(short_request, least_kw=0), SIZES, 60),
    "minimum": ("One limit, and cars that need 6 A, with a time limit of 5 s", short_request, SIZES, 5),
    "fuses": ("A fuse for every 50 cars, with a time limit of 4 s", fused_request, SIZES[:1], 4),
}


def print_table(name: str, shared: Path) -> None:
    title, make_request, counts, seconds = TABLES[name]
    print_header(title, *COLUMNS)
    above = None
    with tempfile.TemporaryDirectory() as folder, Service(folder, "--workers", "1") as service:
        service.solve(make_request(10, shared=shared) | {"solver": {"time_limit_seconds": 0.1}})
        for count in counts:
            request = make_request(count, shared=shared)
            solver = {"time_limit_seconds": seconds, "target_gap": 0.01}
            trip = round_trip(service, msgspec.json.encode(request | {"solver": solver}))
            asked = {job["id"]: job["energy_kwh"] for job in request["jobs"]}
            got = {job["id"]: job["energy_kwh"] for job in msgspec.json.decode(trip.schedule)["jobs"]}
            delivered, most = (
                sum(asked.values()) - trip.summary[key] for key in ("missing_kwh", "missing_kwh_bound")
            )
            print_row(
                f"{count:,}",
                f"{trip.seconds:.2f}",
                f"{trip.seconds / above:.1f}" if above else "",
                f"{delivered / sum(asked.values()):.1%}",
                f"{1 - delivered / most:.3%}",
                f"{min(got.get(name, 0) / kwh for name, kwh in asked.items()):.0%}",
                trip.memory,
            )
            above = trip.seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.best_effort", description=__doc__)
    parser.add_argument("shared", nargs="?", type=Path, default=SHARED, help="holds data/")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES), help="default: all")
    options = parser.parse_args()
    for name in options.tables:
        print_table(name, options.shared)


if __name__ == "__main__":
    main()
