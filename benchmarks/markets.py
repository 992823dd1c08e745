"""Many customers with a bill each under one limit, and offers of flexibility for a large fleet.

Everything is solved in this process. A time runs from the request's JSON to the checked result.
"""

import argparse
import resource
import time
from datetime import timedelta

import msgspec
import numpy as np

import peakless
from benchmarks.datasets.customers import CARS_A_SITE, Request, customers_request, fleet_request
from benchmarks.tables import print_header, print_row
from peakless.schema.flexibility import Offers

CUSTOMER_SOLVER = {"target_gap": 0.005, "time_limit_seconds": 120}
FLEET_SOLVER = {"time_limit_seconds": 60}
FLEETS = {"cost": ("cost", 0), "peak": ("peak", 0), "cost, 100 batteries": ("cost", 100)}


def timed(request: Request, solver: Request) -> tuple[peakless.Result, float]:
    body = msgspec.json.encode(request | {"solver": solver})
    began = time.monotonic()
    result = peakless.solve(body)
    return result, time.monotonic() - began


def alone_and_capped(request: Request) -> str:
    """The bills if each customer plans alone, and then again under its share of the substation's limit.

    In a slot in which the limit is passed, the shares go by what each planned to draw.
    """
    site = request["site"]
    unlimited = request | {"site": {"feeders": site["feeders"]}}  # nothing then ties the customers together
    profile = timed(unlimited, CUSTOMER_SOLVER | {"target_gap": 0.001})[0].profile
    assert profile is not None
    total, slot = np.array(profile.total_kw), timedelta(minutes=profile.slot_minutes)
    over = np.flatnonzero(total > site["capacity_kw"]).tolist()
    feeders = []
    for feeder, planned in zip(site["feeders"], profile.feeders, strict=True):
        limits = [
            {
                "start": (profile.start + number * slot).isoformat(),
                "end": (profile.start + (number + 1) * slot).isoformat(),
                "kw": planned.total_kw[number] * site["capacity_kw"] / total.item(number),
            }
            for number in over
        ]
        feeders.append(feeder | {"capacity_limits": limits})
    # Under best effort a customer may go short, which only flatters this yardstick.
    capped = timed(request | {"site": {"feeders": feeders}, "best_effort": True}, FLEET_SOLVER)[0].summary
    assert capped is not None
    return f"{capped.value:,.0f}, with {capped.missing_kwh:,.0f} kWh missing"


def print_customers(sizes: list[int]) -> None:
    title = f"Customers with {CARS_A_SITE} cars, a battery and a bill each"
    columns = "customers", "seconds", "to the first row", "proven gap", "cost", "alone, then capped", "memory"
    print_header(title, *columns)
    timed(customers_request(20), CUSTOMER_SOLVER)
    first = None
    for count in sizes:
        request = customers_request(count)
        result, seconds = timed(request, CUSTOMER_SOLVER)
        assert result.summary is not None
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        yardstick = "" if first else alone_and_capped(request)
        first = first or seconds
        figures = f"{seconds:.2f}", f"{seconds / first:.1f}", f"{result.summary.gap:.2%}"
        print_row(f"{count:,}", *figures, f"{result.summary.value:,.0f}", yardstick, f"{memory:,.0f} MB")


def when_ordered(request: Request, plan: peakless.Result, direction: Offers) -> str:
    """By how much the largest offer's stated cost is off, as a share of the plan's value."""
    offer = direction.offers[-1]
    site = request["site"] | {"capacity_limits": [limit.model_dump() for limit in offer.capacity_limits]}
    ordered = timed(request | {"site": site, "flexibility": None}, {})[0]
    if ordered.summary is None or plan.summary is None:
        return ordered.status
    return f"{(ordered.summary.value - offer.cost) / plan.summary.value - 1:+.2%}"


def print_offers(cars: int) -> None:
    columns = (
        "objective",
        "plan",
        "with offers",
        "ratio",
        "most of its bound, down; up",
        "cost off when ordered",
    )
    print_header(f"Offers for two hours and {cars:,} cars", *columns)
    for name, (objective, batteries) in FLEETS.items():
        timed(fleet_request(100, objective, batteries // 50), FLEET_SOLVER)
        request = fleet_request(cars, objective, batteries)
        _, alone = timed(request | {"flexibility": None}, FLEET_SOLVER)
        result, seconds = timed(request, FLEET_SOLVER)
        assert result.flexibility is not None
        directions = result.flexibility.windows[0].down, result.flexibility.windows[0].up
        shares = "; ".join(f"{each.most_kw / each.most_kw_bound:.1%}" for each in directions)
        errors = "; ".join(when_ordered(request, result, each) for each in directions)
        print_row(name, f"{alone:.2f} s", f"{seconds:.2f} s", f"{seconds / alone:.1f}", shares, errors)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.markets", description=__doc__)
    parser.add_argument("--customers", nargs="*", type=int, default=[200, 2000], help="default: 200 2000")
    parser.add_argument("--cars", nargs="*", type=int, default=[10_000], help="default: 10000")
    options = parser.parse_args()
    if options.customers:
        print_customers(options.customers)
    for cars in options.cars:
        print_offers(cars)


if __name__ == "__main__":
    main()
