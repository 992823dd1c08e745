"""A battery at measured businesses (SimBench), under day-ahead prices (ENTSO-E) and a demand charge."""

import csv
import gzip
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

BUSINESSES = ("G0-A", "G1-B", "G2-A", "G3-A", "G4-B", "G5-A", "G6-A", "L1-A")
PEAK_KW, ROOF_KW, BATTERY_KWH, BATTERY_KW = 100, 40, 80, 40
FEES, PER_KW_MONTH, WEAR = 0.12, 12, 0.02
DAY_SLOTS, HISTORY_DAYS = 96, 42
NEW_YEAR = datetime.fromisoformat("2016-01-01T00:00+01:00")


@cache
def _loads(shared: Path) -> dict[str, np.ndarray]:
    with gzip.open(shared / "data/load-simbench/businesses.csv.gz", "rt") as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([row[name] for row in rows], float) for name in (*BUSINESSES, "sun")}


@cache
def _prices(shared: Path) -> np.ndarray:
    """Those of 2023 from its first Friday on, so that the weekdays match those of the loads."""
    with (shared / "data/prices-entsoe/DE-LU_2023_15min.csv").open(encoding="utf-8-sig") as file:
        cells = [row["Day-ahead Price [EUR/MWh]"] for row in csv.DictReader(file)]
    return np.array([cell for cell in cells if cell], float)[5 * DAY_SLOTS :] / 1000


def business_request(name: str, first_day: int, days: int, shared: Path) -> dict[str, Any]:
    """One billing period, with six weeks of history before it. Every second business has a solar roof."""
    first, end = first_day * DAY_SLOTS, (first_day + days) * DAY_SLOTS

    def stamp(slot: int) -> str:
        return (NEW_YEAR + timedelta(minutes=15 * slot)).isoformat()

    def series(column: str, kw: float) -> dict[str, Any]:
        since = first - HISTORY_DAYS * DAY_SLOTS
        return {"start": stamp(since), "kw": (kw * _loads(shared)[column][since:end]).round(3).tolist()}

    site = {"base_load": series(name, PEAK_KW)}
    if BUSINESSES.index(name) % 2:
        site["generation"] = series("sun", ROOF_KW)
    prices = _prices(shared)[first:end]
    return {
        "horizon": {"start": stamp(first), "end": stamp(end), "timezone": "Europe/Berlin"},
        "objective": "cost",
        "billing_end": stamp(end),
        "site": site,
        "tariff": {
            "price_per_kwh": (prices + FEES).round(5).tolist(),
            "export_price_per_kwh": prices.round(5).tolist(),
            "demand_charge_per_kw": PER_KW_MONTH * days / 30,
        },
        "storage": [
            {
                "id": "battery",
                "capacity_kwh": BATTERY_KWH,
                "initial_kwh": BATTERY_KWH / 2,
                "max_charge_kw": BATTERY_KW,
                "max_discharge_kw": BATTERY_KW,
                "charge_efficiency": 0.95,
                "discharge_efficiency": 0.95,
                "wear_per_kwh": WEAR,
            }
        ],
    }
