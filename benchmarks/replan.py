"""Replays real weeks of charging with a plan every quarter-hour, as `peakless replay` does.

A week is the cars that arrive from Monday to Sunday. It starts with no peak so far, and with the four weeks
before it as `past_jobs`. benchmarks/datasets/weeks.py says where the data come from.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from benchmarks.datasets import caltech
from benchmarks.datasets.businesses import BUSINESSES, business_request
from benchmarks.datasets.charging import SHARED
from benchmarks.datasets.weeks import (
    DAY,
    LARGE_SITES,
    SMALL_SITES,
    cars_of,
    evenly,
    job_of,
    mondays_of,
    stated_of,
    week_request,
)
from benchmarks.tables import print_header, print_row
from peakless import solve
from peakless.app.cli.replay import figures
from peakless.app.cli.replay.controller import replay
from peakless.app.cli.replay.history import History
from peakless.app.cli.replay.telling import Policy
from peakless.intake import read_request
from peakless.model.arrays import SITE
from peakless.runtime.cores import usable_cores

HINDSIGHT_SECONDS = 20
FIRST_MONDAY = 45  # the day of the year on which the first business begins
ACN_SITES = ("JPL", "Caltech")
# The clock is no part of these figures, so that a busy machine gives the same.
POLICY = Policy(time_limit=60)
Row = TypeVar("Row")


class Week(NamedTuple):
    site: str
    monday: datetime
    request: dict[str, Any]
    stated: dict[str, dict[str, Any]]


def weeks_of(site: str, options: argparse.Namespace) -> Iterator[tuple[datetime, dict[str, Any]]]:
    mondays = mondays_of(site, options.shared)
    for monday in evenly(mondays[1::2] if options.held_out else mondays, options.weeks):
        yield monday, week_request(cars_of(site, options.shared), monday)


def side_by_side(
    measure: Callable[[Week], Row], sites: Iterable[str], options: argparse.Namespace
) -> Iterator[tuple[Week, Row]]:
    """Measures each week of each site, one on each core."""
    weeks = [
        Week(site, monday, request, stated_of(cars_of(site, options.shared), monday))
        for site in options.sites or sites
        for monday, request in weeks_of(site, options)
    ]
    with ProcessPoolExecutor(usable_cores()) as pool:
        yield from zip(weeks, pool.map(measure, weeks), strict=True)


def replayed(history: History, policy: Policy = POLICY) -> tuple[figures.Figures, list[float], int]:
    run = replay(history, policy)
    return figures.of_schedule(history.true, run.schedule), run.plan_seconds, run.failed_plans


def hindsight(history: History) -> figures.Figures:
    found = figures.in_hindsight(history.true, HINDSIGHT_SECONDS)
    assert found is not None, "best effort always has a schedule"
    return found


def needed_kwh(request: dict[str, Any]) -> float:
    return sum(job["energy_kwh"] for job in request["jobs"])


def peaks(options: argparse.Namespace, sites: tuple[str, ...] = LARGE_SITES, both: bool = False) -> None:
    """The week's peak over that of hindsight, with true departures."""
    columns = (
        "site",
        "weeks",
        "cars a week",
        "uncontrolled",
        *["no forecast"] * both,
        "replayed",
        "worst week",
    )
    print_header(
        "The week's peak over that of hindsight", *columns, "energy missing", "median plan, ms", "slowest, ms"
    )
    rows: dict[str, list[list[float]]] = {}
    times: dict[str, list[float]] = {}
    for week, (row, seconds) in side_by_side(partial(_peak_row, both=both), sites, options):
        for name in (week.site, "all"):
            rows.setdefault(name, []).append(row)
            times.setdefault(name, []).extend(seconds)
    for site in (*(options.sites or sites), "all"):
        cars, *ratios, missing = np.mean(rows[site], axis=0)
        worst, milliseconds = max(row[-2] for row in rows[site]), np.percentile(times[site], (50, 100)) * 1000
        cells = (f"{ratio:.3f}" for ratio in (*ratios, worst))
        print_row(
            site,
            len(rows[site]),
            f"{cars:.0f}",
            *cells,
            f"{missing:.3%}",
            *(f"{ms:.0f}" for ms in milliseconds),
        )


def _peak_row(week: Week, both: bool) -> tuple[list[float], list[float]]:
    """With the seconds of each plan."""
    history = History.of(week.request)
    best = hindsight(history).peak_kw
    ours, seconds, _ = replayed(history)
    plain = [replayed(history, Policy(expect_arrivals=False, time_limit=60))[0]] if both else []
    ratios = [way.peak_kw / best for way in (figures.uncontrolled(history.true), *plain, ours)]
    return [len(week.request["jobs"]), *ratios, ours.missing_kwh / needed_kwh(week.request)], seconds


def small(options: argparse.Namespace) -> None:
    """The same at small garages, beside the result with no forecast."""
    peaks(options, SMALL_SITES, both=True)


def starts(options: argparse.Namespace) -> None:
    """How often a car is switched on, when it needs at least 6 A."""
    print_header(
        "With a minimum current", "site", "week", "starts a car", "peak over hindsight's", "energy missing"
    )
    for site in options.sites or LARGE_SITES:
        for monday, request in weeks_of(site, options):
            best = hindsight(History.of(request)).peak_kw
            for job in request["jobs"]:
                least = 1.248 if site in ACN_SITES else 4.14 if job["max_power_kw"] > 7.5 else 1.38
                job["min_power_kw"] = min(least, job["max_power_kw"])
            ours = replayed(History.of(request))[0]
            cells = f"{ours.starts_per_job:.2f}", f"{ours.peak_kw / best:.3f}"
            print_row(site, monday.date(), *cells, f"{ours.missing_kwh / needed_kwh(request):.3%}")


def stated(options: argparse.Namespace) -> None:
    """Plans on what drivers stated, under a limit 20% below hindsight's peak."""
    columns = (
        "site",
        "week",
        "limit, kW",
        "plans",
        "without a schedule",
        "replayed",
        "earliest deadline first",
    )
    print_header("The share of the true need that is delivered", *columns, "hindsight")
    all_shares = []
    for week, (counts, shares) in side_by_side(_stated_row, ACN_SITES, options):
        print_row(week.site, week.monday.date(), *counts, *(f"{share:.1%}" for share in shares))
        all_shares.append(shares)
    print_row("mean", "", "", "", "", *(f"{share:.1%}" for share in np.mean(all_shares, axis=0)))


def _stated_row(week: Week) -> tuple[tuple[float, int, int], list[float]]:
    limit_kw = round(0.8 * hindsight(History.of(week.request)).peak_kw, 1)
    history = History.of(week.request | {"site": {"capacity_kw": limit_kw}}, week.stated)
    ours, seconds, failed = replayed(history)
    missing = ours.missing_kwh, earliest_deadline_first(history), hindsight(history).missing_kwh
    return (limit_kw, len(seconds), failed), [1 - kwh / needed_kwh(week.request) for kwh in missing]


def earliest_deadline_first(history: History) -> float:
    """The kWh that are missing if the earliest stated deadline is served first, up to the stated need."""
    true = history.true.jobs
    told = read_request(history.request | {"jobs": history.rows})[0].jobs
    left = np.minimum(true.energy, told.energy)
    missing = true.energy - left
    for now, room in enumerate(history.true.network.capacity[SITE].tolist()):
        here = np.flatnonzero((true.window_start <= now) & (now < true.window_end) & (left > 0))
        for job in here[np.argsort(told.window_end[here], kind="stable")].tolist():
            watts = min(room, left[job], true.mode_power.items[job])
            left[job], room = left[job] - watts, room - watts
    return float((missing + left).sum()) * history.true.horizon.kwh_per_watt_slot


def network(options: argparse.Namespace) -> None:
    """Caltech's garage, with its line-to-line stations, behind a transformer of 30 kW."""
    columns = (
        "week",
        "cars",
        "needed, kWh",
        "hindsight, kWh",
        "replayed, kWh",
        "share",
        "highest current over its limit",
    )
    print_header("Caltech's network behind 30 kW", *columns)
    garage = caltech.Garage(options.shared, transformer_kw=30)
    for monday, request in weeks_of("Caltech", options):
        cars = cars_of("Caltech", options.shared)
        stations = [cars[int(job["id"])].station for job in request["jobs"]]
        request["jobs"] = [
            job | garage.wiring(name) for job, name in zip(request["jobs"], stations, strict=True)
        ]
        history = History.of(request | {"site": garage.site()})
        schedule, needed = replay(history, POLICY).schedule, needed_kwh(request)
        ours = needed - figures.of_schedule(history.true, schedule).missing_kwh
        best = needed - hindsight(history).missing_kwh
        cells = (f"{kwh:,.1f}" for kwh in (needed, best, ours))
        print_row(
            monday.date(),
            len(stations),
            *cells,
            f"{ours / best:.2%}",
            f"{garage.loading(stations, schedule):.5f}",
        )


def batteries(options: argparse.Namespace) -> None:
    """The share of hindsight's saving that a battery keeps, in --weeks weeks at each business."""
    columns = ("business", "from", "hindsight saves, EUR", "plain rule", "replayed")
    print_header("A battery under real forecasts", *columns, "peak over hindsight's")
    requests = [
        business_request(name, FIRST_MONDAY + 35 * number, 7 * options.weeks, options.shared)
        for number, name in enumerate(BUSINESSES)
    ]
    with ProcessPoolExecutor(usable_cores()) as pool:
        rows = list(pool.map(_battery_row, requests))
    for name, request, (saving, rule, ours, peak) in zip(BUSINESSES, requests, rows, strict=True):
        day = request["horizon"]["start"].partition("T")[0]
        print_row(name, day, f"{saving:,.0f}", f"{rule:z.0%}", f"{ours:z.0%}", f"{peak:.3f}")
    _, rule, ours, _ = np.mean(rows, axis=0)
    print_row("mean", "", "", f"{rule:z.0%}", f"{ours:z.0%}", "")


def _battery_row(request: dict[str, Any]) -> tuple[float, float, float, float]:
    """Hindsight's saving, the rule's share of it and ours, and our peak over hindsight's."""
    history = History.of(request)
    without = figures.uncontrolled(History.of(request | {"storage": []}).true).cost
    best, rule, ours = hindsight(history), figures.by_the_rule(history.true), replayed(history)[0]
    saving = without - best.cost
    return saving, (without - rule.cost) / saving, (without - ours.cost) / saving, ours.peak_kw / best.peak_kw


def history_cost(options: argparse.Namespace) -> None:
    """What four weeks of `past_jobs` add to a cycle with 100 cars, from its text to its schedule."""
    print_header("One cycle with 100 cars", "past jobs", "without history, ms", "with history, ms", "ratio")
    sites = [cars_of(site, options.shared) for site in ACN_SITES]
    now = datetime(2019, 7, 24, 9)
    cars = sorted(
        (car for cars in sites for car in cars if now - 28 * DAY < car.arrival <= now),
        key=lambda car: car.arrival,
    )
    past = [job_of(number, car) for number, car in enumerate(cars)]
    # The last hundred arrivals are all plugged in now, each for as long as it really stayed.
    jobs = [
        job | {"deadline": f"{now + (car.departure - car.arrival):%Y-%m-%dT%H:%MZ}"}
        for job, car in zip(past[-100:], cars[-100:], strict=True)
    ]
    horizon = {"start": f"{now:%Y-%m-%dT%H:%MZ}", "end": f"{now + DAY:%Y-%m-%dT%H:%MZ}"}
    request = {"horizon": horizon, "jobs": jobs, "best_effort": True, "prefer": "early"}
    texts = json.dumps(request), json.dumps(request | {"past_jobs": past})
    without, with_history = np.median([[_seconds(text) for text in texts] for _ in range(15)], axis=0)
    print_row(
        f"{len(past):,}",
        f"{1000 * without:.1f}",
        f"{1000 * with_history:.1f}",
        f"{with_history / without:.2f}",
    )


def _seconds(request: str) -> float:
    began = time.perf_counter()
    assert solve(request).schedule is not None
    return time.perf_counter() - began


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "peaks": peaks,
    "small": small,
    "starts": starts,
    "stated": stated,
    "network": network,
    "batteries": batteries,
    "history": history_cost,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replan", description=__doc__)
    parser.add_argument(
        "part",
        choices=PARTS,
        help=" ".join(f"{name}: {part.__doc__}" for name, part in PARTS.items()).replace("%", "%%"),
    )
    parser.add_argument("shared", nargs="?", type=Path, default=SHARED, help="holds data/")
    parser.add_argument("--weeks", type=int, default=6, help="of each site, spread over its data; default: 6")
    parser.add_argument("--held-out", action="store_true", help="take them from every second week only")
    parser.add_argument("--sites", nargs="+", choices=(*LARGE_SITES, *SMALL_SITES))
    options = parser.parse_args()
    PARTS[options.part](options)


if __name__ == "__main__":
    main()
