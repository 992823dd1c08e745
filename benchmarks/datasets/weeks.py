"""Weeks of real charging at several sites, each with the weeks before it as history.

The data are ACN-Data (Lee, Li and Low) for JPL and Caltech, Sørensen et al. for the Norwegian garages, and
Dutch public chargers. Times are by the local clock. A stay is cut at a day, and a car is owed what it really
took, or what its power can give in its whole slots if that is less.
"""

import csv
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.datasets.charging import SLOT_MINUTES, sessions

LARGE_SITES = ("JPL", "Caltech", "TRO_R", "Dutch")
SMALL_SITES = ("OSL_S", "ASK", "BAR")
HISTORY_WEEKS = 4
ACN_KW = 6.656  # 32 A at 208 V
SLOT, DAY, WEEK = timedelta(minutes=SLOT_MINUTES), timedelta(days=1), timedelta(days=7)


@dataclass(frozen=True)
class Car:
    arrival: datetime
    departure: datetime
    energy_kwh: float
    power_kw: float
    station: str = ""
    stated_departure: datetime | None = None
    stated_kwh: float | None = None


@cache
def cars_of(site: str, shared: Path) -> list[Car]:
    """By arrival."""
    if site in ("JPL", "Caltech"):
        found = _workplace(next((shared / "data" / "ev-acn").glob(f"{site.lower()}_*.csv")))
    elif site == "Dutch":
        found = _public(shared / "data" / "ev-netherlands" / "laadpaaldata.csv")
    else:
        own = (each for each in sessions(shared) if each.name.rpartition("_")[0] == site)
        found = (Car(each.arrival, each.departure, each.energy_kwh, each.power_kw) for each in own)
    owed = (car for car in map(_as_owed, found) if car.energy_kwh > 0)
    return sorted(owed, key=lambda car: car.arrival)


def mondays_of(site: str, shared: Path) -> list[datetime]:
    """The whole weeks that have a full history, and at least half as many cars as the site's busiest."""
    cars = cars_of(site, shared)
    counts = Counter(datetime.combine(car.arrival - car.arrival.weekday() * DAY, time()) for car in cars)
    first, last = cars[0].arrival + HISTORY_WEEKS * WEEK, cars[-1].arrival - 6 * DAY
    return sorted(
        day for day, count in counts.items() if first <= day <= last and 2 * count >= max(counts.values())
    )


def evenly(mondays: list[datetime], count: int) -> list[datetime]:
    """So many of them, spread over the whole list."""
    count = min(count, len(mondays))
    return [mondays[(2 * number + 1) * len(mondays) // (2 * count)] for number in range(count)]


def _as_owed(car: Car) -> Car:
    midnight, departure = datetime.combine(car.arrival, time()), min(car.departure, car.arrival + DAY)
    slots = (departure - midnight) // SLOT + (midnight - car.arrival) // SLOT
    most = int(round(car.power_kw * 1000) * slots * SLOT_MINUTES / 60) / 1000
    return replace(car, departure=departure, energy_kwh=min(round(car.energy_kwh, 3), most))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _workplace(path: Path) -> Iterator[Car]:
    for row in _rows(path):
        arrival, departure, stated = (
            datetime.fromisoformat(row[name]).replace(tzinfo=None)
            for name in ("arrival", "departure", "estimated_departure")
        )
        car = Car(arrival, departure, float(row["delivered_energy (kWh)"]), ACN_KW, row["station_id"])
        if row["claimed"] == "True":
            car = replace(car, stated_departure=stated, stated_kwh=float(row["requested_energy (kWh)"]))
        yield car


def _public(path: Path) -> Iterator[Car]:
    for row in _rows(path):
        try:
            times = datetime.fromisoformat(row["Started"]), datetime.fromisoformat(row["Ended"])
        except ValueError:  # the file has days that do not exist
            continue
        yield Car(*times, float(row["TotalEnergy"]) / 1000, float(row["MaxPower"]) / 1000)


def job_of(number: int, car: Car) -> dict[str, Any]:
    """The local clock is sent as UTC, so that every day has 96 slots."""
    window = {"earliest_start": _stamp(car.arrival), "deadline": _stamp(car.departure)}
    return {"id": str(number), "energy_kwh": car.energy_kwh, "max_power_kw": car.power_kw} | window


def week_request(cars: list[Car], monday: datetime) -> dict[str, Any]:
    """The week's cars until the last has left, and the weeks before as `past_jobs`. An id is a position."""

    def between(first: datetime, end: datetime) -> list[dict[str, Any]]:
        return [job_of(number, car) for number, car in enumerate(cars) if first <= car.arrival < end]

    return {
        "horizon": {
            "start": _stamp(monday),
            "end": _stamp(monday + WEEK + DAY),
            "slot_minutes": SLOT_MINUTES,
        },
        # The week's peak is what is judged, so the site must not plan for that of the month.
        "billing_end": _stamp(monday + WEEK + DAY),
        "jobs": between(monday, monday + WEEK),
        "past_jobs": between(monday - HISTORY_WEEKS * WEEK, monday),
    }


def stated_of(cars: list[Car], monday: datetime) -> dict[str, dict[str, Any]]:
    """By id, the departure and the need that each of the week's drivers stated, if they did."""
    return {
        str(number): {
            "deadline": _stamp(min(car.stated_departure, car.arrival + DAY)),
            "energy_kwh": car.stated_kwh,
        }
        for number, car in enumerate(cars)
        if car.stated_departure and monday <= car.arrival < monday + WEEK
    }


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"
