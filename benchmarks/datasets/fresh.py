"""Requests of the kinds in bench/, drawn by a seed, to see whether the results there carry over."""

import random
from pathlib import Path
from typing import Any

from benchmarks.datasets.charging import charging_request, household_kw
from benchmarks.datasets.parallel_jobs import nasa_requests
from benchmarks.datasets.strips import strips

Request = dict[str, Any]


def fresh_requests(shared: Path, seed: int) -> dict[str, Request]:
    rng = random.Random(seed)

    def cars(count: int, objective: str) -> Request:
        return charging_request(count, objective, seed=rng.getrandbits(32), shared=shared)

    # With the homes' load, the cars that cannot wait set the peak, and every solver finds it.
    requests = {f"peak-cars-{count}": cars(count, "peak") | {"site": {}} for count in (60, 300, 3000)}
    requests |= {f"cost-cars-{count}": _with_tariff(cars(count, "peak"), rng) for count in (100, 600)}
    requests["throughput-limit-400"] = cars(400, "throughput")
    requests["throughput-8-chargers-200"] = cars(200, "throughput") | {"site": {"max_concurrent": 8}}
    requests["makespan-cars-150"] = cars(150, "makespan")
    requests["makespan-nasa-200"] = nasa_requests(shared, [rng.randint(1_000, 17_000), 200])[1]
    hopper = [strip for strip in strips(shared) if strip.family == "hopper-nt" and len(strip.rectangles) > 25]
    *for_peak, for_makespan = rng.sample(hopper, 3)
    requests |= {f"peak-strip-{strip.name}": strip.peak_request() for strip in for_peak}
    return requests | {f"makespan-strip-{for_makespan.name}": for_makespan.makespan_request()}


def _with_tariff(request: Request, rng: random.Random) -> Request:
    """Prices follow the homes' load, with noise."""
    prices = [round(0.05 + 0.2 * kw + rng.uniform(-0.02, 0.02), 4) for kw in household_kw(2).tolist()]
    return request | {"objective": "cost", "tariff": {"price_per_kwh": prices, "demand_charge_per_kw": 0.5}}
