"""Plans on the IEEE European LV feeder: a sunny day, rated cables, and 100 against 1,000 homes."""

import argparse
import copy
import math
import resource
import time
from pathlib import Path
from typing import Any

import numpy as np

import peakless
from benchmarks.datasets import low_voltage
from benchmarks.datasets.charging import SHARED
from benchmarks.datasets.low_voltage import Request
from benchmarks.tables import print_header, print_row
from peakless.intake import read_request
from peakless.model.gauges import Gauges
from peakless.pipeline.engine import warm_up

HOURS_A_SLOT = 0.25
RATED_A = 300
BISECTIONS = 9


def planned(request: Request, seconds: float) -> tuple[Any, float, float]:
    """The result, the seconds until it had a legal schedule, and those in all."""
    reports: list[float] = []
    began = time.monotonic()
    result = peakless.solve(
        request | {"solver": {"time_limit_seconds": seconds}},
        on_progress=lambda summary: reports.append(time.monotonic()),
    )
    if result.summary is None:
        raise RuntimeError(f"The plan is {result.status}: {result.diagnosis}")
    return result, reports[0] - began, time.monotonic() - began


def curtailed_kwh(result: Any) -> float:
    return HOURS_A_SLOT * sum(result.profile.curtailed_kw)


def under_equal_limit(request: Request, kilowatts: float) -> tuple[float, float]:
    """The highest voltage and the curtailed kWh, if each home has this export limit and no network."""
    blind = copy.deepcopy(request)
    del blind["site"]["network"]
    for home in blind["site"]["feeders"]:
        del home["node"]
        home["export_capacity_kw"] = kilowatts
    result, _, _ = planned(blind, 1)
    gauges = Gauges(read_request(request)[0])
    voltage = gauges.flow.of_cases(gauges.powers(result._outcome.checked_schedule)).voltage
    return float(voltage[:, gauges.used].max()), curtailed_kwh(result)


def sunny_day(shared: Path, seconds: float) -> None:
    request = low_voltage.sunny_day(shared=shared)
    print_header("A sunny day, with a ceiling of 1.1 pu", "limit", "highest pu", "curtailed kWh")
    result, _, _ = planned(request, seconds)
    print_row("the network", f"{max(result.profile.highest_voltage_pu):.4f}", f"{curtailed_kwh(result):,.0f}")
    safe, unsafe = 0.0, 12.0
    best = math.nan, math.nan
    for _ in range(BISECTIONS):
        kilowatts = round((safe + unsafe) / 2, 3)
        voltage, curtailed = under_equal_limit(request, kilowatts)
        if voltage <= 1.1:
            safe = kilowatts
            best = voltage, curtailed
        else:
            unsafe = kilowatts
    print_row(f"{safe:.2f} kW of export for each home", f"{best[0]:.4f}", f"{best[1]:,.0f}")


def winter_nights(shared: Path, seconds: float, large_seconds: float) -> None:
    print_header(
        "A car and a heat pump at each home, with a floor of 0.9 pu",
        *("homes", "cables", "lowest pu", "highest loading", "cost", "over the estimated bound"),
        *("first legal plan, s", "in all, s", "most memory so far, MB"),
    )
    cases = (
        (55, None, seconds),
        (55, RATED_A, seconds),
        (100, None, large_seconds),
        (1000, None, large_seconds),
    )
    for homes, rating, limit in cases:
        request = low_voltage.winter_night(homes, rated_a=rating, shared=shared)
        result, first, whole = planned(request, limit)
        profile, summary = result.profile, result.summary
        print_row(
            *(f"{homes:,}", f"{rating} A" if rating else "not rated"),
            *(f"{np.min(profile.lowest_voltage_pu):.4f}", f"{np.max(profile.highest_loading):.1%}"),
            *(f"{summary.value:,.1f}", f"{summary.value / summary.estimated_bound - 1:.2%}"),
            *(f"{first:.1f}", f"{whole:.1f}", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024),
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load_flow", description=__doc__)
    parser.add_argument("shared", nargs="?", type=Path, default=SHARED, help="holds data/")
    parser.add_argument("--seconds", type=float, default=5, help="the time limit for 55 homes; default: 5")
    parser.add_argument("--large-seconds", type=float, default=25, help="that for more; default: 25")
    options = parser.parse_args()
    warm_up()
    sunny_day(options.shared, options.seconds)
    winter_nights(options.shared, options.seconds, options.large_seconds)


if __name__ == "__main__":
    main()
