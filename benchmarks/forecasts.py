"""What a meter's history adds to a plan's time, for one site and for many homes. The loads are made up."""

import argparse
import json
import resource
import time
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from benchmarks.tables import print_header, print_row
from peakless import solve
from peakless.intake import read_request

START = datetime.fromisoformat("2027-03-10T06:00+01:00")
SLOTS_A_DAY = 96
REPEATS = 15


def history(days: int, usual_kw: float, seed: int, step_minutes: int = 15) -> dict[str, Any]:
    hours = np.arange(days * 1440 // step_minutes) * step_minutes / 60
    shape = 1 + 0.6 * np.sin(2 * np.pi * hours / 24)
    kw = usual_kw * shape * np.random.default_rng(seed).gamma(20, 1 / 20, len(hours))
    start = (START - timedelta(days)).isoformat()
    return {"start": start, "step_minutes": step_minutes, "kw": kw.round(2).tolist(), "extend": "forecast"}


def request_of(site: dict[str, Any], storage: list[dict[str, Any]], seconds: float) -> dict[str, Any]:
    prices = 0.25 + 0.08 * np.sin(np.arange(SLOTS_A_DAY) / 8)
    return {
        "horizon": {"start": START.isoformat(), "end": (START + timedelta(1)).isoformat()},
        "objective": "cost",
        "best_effort": True,
        "site": site,
        "storage": storage,
        "tariff": {"price_per_kwh": prices.round(4).tolist(), "demand_charge_per_kw": 12},
        "solver": {"time_limit_seconds": seconds},
    }


def battery(name: str, kwh: float, **rest: str) -> dict[str, Any]:
    powers = {"max_charge_kw": kwh / 2, "max_discharge_kw": kwh / 2, "charge_efficiency": 0.92}
    return {"id": name, "capacity_kwh": kwh, "initial_kwh": kwh / 2} | powers | rest


def seconds_of(text: str) -> float:
    began = time.perf_counter()
    assert solve(text).schedule is not None
    return time.perf_counter() - began


def cycle() -> None:
    print_header("A cycle with a battery", "without history, ms", "with six weeks, ms", "ratio")
    request = request_of({"base_load": history(42, 50, 0)}, [battery("battery", 80)], seconds=5)
    expected_kw = read_request(request)[0].network.base[0] / 1000
    texts = json.dumps(request | {"site": {"base_load": {"kw": expected_kw.tolist()}}}), json.dumps(request)
    without, with_history = np.median([[seconds_of(text) for text in texts] for _ in range(REPEATS)], axis=0)
    print_row(f"{1000 * without:.1f}", f"{1000 * with_history:.1f}", f"{with_history / without:.2f}")


def homes(counts: list[int], days: int, step_minutes: int) -> None:
    """Each has a feeder and a battery. The time limit is a millisecond a home."""
    title = f"Homes with {days} days of history each"
    print_header(title, "homes", "reading, s", "reading and solving, s", "most memory so far, MB")
    for count in counts:
        feeders = ",".join(
            json.dumps(
                {"id": f"h{home}", "capacity_kw": 9, "base_load": history(days, 1, home, step_minutes)}
            )
            for home in range(count)
        )
        stores = [battery(f"b{home}", 8, feeder=f"h{home}") for home in range(count)]
        text = json.dumps(request_of({"feeders": []}, stores, count / 1000))
        text = text.replace('"feeders": []', f'"feeders": [{feeders}]')
        del feeders
        began = time.perf_counter()
        read_request(text)
        reading = time.perf_counter() - began
        whole = seconds_of(text)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print_row(f"{count:,}", f"{reading:.2f}", f"{whole:.2f}", f"{megabytes:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.forecasts", description=__doc__)
    parser.add_argument("--homes", type=int, nargs="*", default=[1_000, 10_000])
    parser.add_argument("--days", type=int, default=14, help="of each home's history; default: 14")
    parser.add_argument("--step-minutes", type=int, default=15)
    options = parser.parse_args()
    cycle()
    homes(options.homes, options.days, options.step_minutes)


if __name__ == "__main__":
    main()
