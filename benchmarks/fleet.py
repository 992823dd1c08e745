"""How time and memory grow with the number of cars that feed back, over two days.

Every plan goes through HTTP to a real service, and stops at a proven gap of 1%. Its time runs from the POST
until the whole schedule has arrived.
"""

import argparse
import tempfile
from pathlib import Path

import msgspec

from benchmarks.datasets.charging import SHARED, fleet_request
from benchmarks.round_trip import round_trip
from benchmarks.service import Service
from benchmarks.tables import print_header, print_row

SOLVER = {"target_gap": 0.01, "time_limit_seconds": 120}
COLUMNS = ("cars", "seconds", "of which solving", "to the row above", "proven gap", "schedule", "memory")


def print_table(objective: str, sizes: list[int], shared: Path) -> None:
    print_header(f"Cars that feed back, for the least {objective}", *COLUMNS)
    above = None
    # A service a table, because a process's peak memory never falls.
    with tempfile.TemporaryDirectory() as folder, Service(folder, "--workers", "1") as service:
        service.solve(fleet_request(300, objective, shared=shared) | {"solver": SOLVER})
        for cars in sizes:
            trip = round_trip(
                service,
                msgspec.json.encode(fleet_request(cars, objective, shared=shared) | {"solver": SOLVER}),
            )
            times = f"{trip.seconds:.2f}", f"{trip.summary['solve_seconds']:.2f}"
            ratio, size = (
                f"{trip.seconds / above:.1f}" if above else "",
                f"{len(trip.schedule) / 1e6:,.0f} MB",
            )
            print_row(f"{cars:,}", *times, ratio, f"{trip.summary['gap']:.3%}", size, trip.memory)
            above = trip.seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    parser.add_argument("shared", nargs="?", type=Path, default=SHARED, help="holds data/")
    parser.add_argument(
        "--cars", nargs="+", type=int, default=[10_000, 100_000], help="default: 10000 100000"
    )
    parser.add_argument("--objectives", nargs="+", choices=("peak", "cost"), default=["peak", "cost"])
    options = parser.parse_args()
    for objective in options.objectives:
        print_table(objective, options.cars, options.shared)


if __name__ == "__main__":
    main()
