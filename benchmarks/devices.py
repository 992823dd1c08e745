"""Buses and cars that taper, and heat pumps with runs and pauses. It takes about a minute.

Each plan is made in this process, and timed from the request to the checked result.
"""

import argparse
import resource
import time
from typing import Any

import peakless
from benchmarks import plain_mip
from benchmarks.datasets.behaviour import Request, buses, cars, kwh_short_when_carried_out, pumps
from benchmarks.tables import print_header, print_row
from peakless.intake import read_request

OBJECTIVES = ("peak", "cost")


def timed(request: Request, seconds: float, gap: float) -> tuple[Any, float]:
    began = time.perf_counter()
    result = peakless.solve(request | {"solver": {"time_limit_seconds": seconds, "target_gap": gap}})
    return result, time.perf_counter() - began


def value_of(result: Any) -> str:
    return f"{result.summary.value:.2f}" if result.summary else result.status


def gap_of(result: Any) -> str:
    return f"{result.summary.gap:.2%}" if result.summary and result.summary.gap is not None else "none"


def without_tapers(request: Request) -> Request:
    return request | {"jobs": [job | {"taper": None} for job in request["jobs"]]}


def print_buses(seed: int) -> None:
    columns = "objective", "seconds", "proven gap", "buses short", "short if planned without tapers"
    print_header("40 buses that taper, on ten cabinets", *columns)
    for objective in OBJECTIVES:
        request = buses(seed, objective)
        result, seconds = timed(request, 1, 0.01)
        plans = result, timed(without_tapers(request), 1, 0.01)[0]
        short = (
            sum(kwh > 0.01 for kwh in kwh_short_when_carried_out(request, plan.schedule)) for plan in plans
        )
        print_row(objective, f"{seconds:.2f}", gap_of(result), *short)


def print_pumps(seed: int, mip_seconds: float) -> None:
    columns = (
        "limit over the mean need",
        "cost at 0.3 s",
        "at 1 s",
        "proven gap",
        f"HiGHS at {mip_seconds:g} s",
    )
    print_header("30 on/off heat pumps with runs and pauses of an hour", *columns, "its bound")
    request = pumps(seed, "cost")
    quick, longer = (timed(request, seconds, 0)[0] for seconds in (0.3, 1))
    rival = plain_mip.solve(read_request(request)[0], mip_seconds)
    found = "no schedule" if rival.value is None else f"{rival.value:.2f}"
    print_row("15%", value_of(quick), value_of(longer), gap_of(longer), found, f"{rival.bound:.2f}")


def print_cars(seed: int, count: int) -> None:
    print_header(f"{count:,} cars that taper", "objective", "seconds", "proven gap", "peak memory so far")
    for objective in OBJECTIVES:
        result, seconds = timed(cars(seed, objective, count), 4, 0.01)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print_row(objective, f"{seconds:.2f}", gap_of(result), f"{megabytes:,.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.devices", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cars", type=int, default=10_000)
    parser.add_argument("--mip-seconds", type=float, default=30)
    options = parser.parse_args()
    for request in buses(options.seed + 1, "cost"), pumps(options.seed + 1, "cost", 3):  # loads the kernels
        timed(request, 0.2, 0)
    print_buses(options.seed)
    print_cars(options.seed, options.cars)
    print_pumps(options.seed, options.mip_seconds)


if __name__ == "__main__":
    main()
