"""Time, memory and gap on the longest horizons and windows that a request may have.

Each request is solved in a process of its own, on two threads, once for each time limit. Memory is that
process's peak, with the request and the schedule's JSON in it.
"""

import argparse
import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from typing import Any

from benchmarks.datasets.long_horizons import wide_request, year_request
from benchmarks.tables import print_row
from peakless.intake import read_request
from peakless.output.report import schedule_json
from peakless.pipeline.engine import solve_problem, warm_up

REQUESTS: dict[str, Callable[[], dict[str, Any]]] = {
    "year-blocks-5000": lambda: year_request(5_000, "blocks"),
    "year-runs-5000": lambda: year_request(5_000, "runs"),
    "year-energy-10000": lambda: year_request(10_000, "energy"),
    "year-cost-10000": lambda: year_request(10_000, "energy", "cost"),
    "year-long-draws-2000": lambda: year_request(2_000, "long draws"),
    "feeders-399": lambda: wide_request(399, 50_000, 10_000),
}


def measure(name: str, limits: list[float]) -> list[str]:
    request, cells = REQUESTS[name](), []
    for seconds in limits:
        problem = read_request(request | {"solver": {"time_limit_seconds": seconds}})[0]
        warm_up()
        outcome = solve_problem(problem, lambda: False, lambda summary: None, 2)
        if (summary := outcome.summary) is None:
            cells += [outcome.status, ""]
            continue
        schedule_json(problem, outcome)
        cells += [f"{summary.solve_seconds:.2f}", f"{summary.gap:.2%}"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [*cells, f"{peak:,.0f} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.long_horizons", description=__doc__)
    parser.add_argument("--requests", default="*", metavar="PATTERN", help=f"of {', '.join(REQUESTS)}")
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.3, 1, 5], help="default: 0.3 1 5")
    options = parser.parse_args()
    columns = [column for seconds in options.seconds for column in (f"seconds, of {seconds:g}", "gap")]
    print_row("request", *columns, "memory", header=True)
    for name in REQUESTS:
        if fnmatch(name, options.requests):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print_row(name, *pool.submit(measure, name, options.seconds).result())


if __name__ == "__main__":
    main()
