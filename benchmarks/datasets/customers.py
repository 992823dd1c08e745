"""Customers under one substation, each with cars, a battery and a bill, and fleets that make offers."""

import random
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

Request = dict[str, Any]
START = datetime(2026, 3, 2, tzinfo=UTC)
SLOTS, SLOT_MINUTES = 96, 15
HOURS = np.arange(SLOTS) * SLOT_MINUTES / 60
CARS_A_SITE = 10
SUBSTATION_KW_A_SITE = 42  # binds at the cheap midday


def time_of(slot: int) -> str:
    return (START + timedelta(minutes=slot * SLOT_MINUTES)).isoformat()


def _day(objective: str) -> Request:
    return {"horizon": {"start": time_of(0), "end": time_of(SLOTS)}, "objective": objective}


def _bump(hour: float, width: float) -> np.ndarray:
    return np.exp(-(((HOURS - hour) / width) ** 2))


def _prices(rng: random.Random) -> list[float]:
    spot = 0.12 + 0.1 * _bump(8, 2) + 0.16 * _bump(19, 2.5) - 0.08 * _bump(13, 2.5)
    return (spot + rng.uniform(0.05, 0.12)).round(4).tolist()


def _car(rng: random.Random, name: str) -> Request:
    arrival = int(np.clip(rng.gauss(36, 10), 0, SLOTS - 12))
    departure = min(arrival + rng.randint(12, 44), SLOTS)
    kw = rng.choice([3.7, 7.4, 11, 11, 22])
    kwh = min(rng.uniform(5, 35), 0.8 * kw * (departure - arrival) * SLOT_MINUTES / 60)
    stay = {"earliest_start": time_of(arrival), "deadline": time_of(departure)}
    return {"id": name, "energy_kwh": round(kwh, 2), "max_power_kw": kw, **stay}


def _battery(rng: random.Random, name: str) -> Request:
    kwh = rng.choice([20, 40, 80])
    powers = {"max_charge_kw": kwh / 2, "max_discharge_kw": kwh / 2}
    losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "wear_per_kwh": 0.02}
    return {"id": name, "capacity_kwh": kwh, "initial_kwh": kwh / 2, **powers, **losses}


def customers_request(count: int, seed: int = 0) -> Request:
    rng, feeders, jobs, stores = random.Random(seed), [], [], []
    for number in range(count):
        name = f"site-{number}"
        load = rng.uniform(5, 15) + rng.uniform(5, 35) * _bump(rng.uniform(10, 16), 4)
        load *= [rng.uniform(0.9, 1.1) for _ in range(SLOTS)]
        tariff = {
            "price_per_kwh": _prices(rng),
            "export_price_per_kwh": [0.04] * SLOTS,
            "demand_charge_per_kw": rng.choice([4, 8, 12]),
            "billed_peak_kw": round(float(load.max()) * rng.uniform(0.8, 2), 1),
        }
        feeders.append({"id": name, "base_load": {"kw": load.round(2).tolist()}, "tariff": tariff})
        jobs += [_car(rng, f"{name}-car-{car}") | {"feeders": [name]} for car in range(CARS_A_SITE)]
        stores.append(_battery(rng, f"{name}-battery") | {"feeder": name})
    site = {"capacity_kw": SUBSTATION_KW_A_SITE * count, "feeders": feeders}
    return _day("cost") | {"site": site, "jobs": jobs, "storage": stores}


def fleet_request(cars: int, objective: str = "cost", batteries: int = 0, seed: int = 0) -> Request:
    """One meter. It asks for offers from 12:00 to 14:00."""
    rng = random.Random(seed)
    return (
        _day(objective)
        | {
            "site": {"base_load": {"kw": (cars * (0.5 + _bump(14, 5))).round(2).tolist()}},
            "jobs": [_car(rng, f"car-{number}") for number in range(cars)],
            "storage": [_battery(rng, f"battery-{number}") for number in range(batteries)],
            "flexibility": [{"start": time_of(48), "end": time_of(56)}],
        }
        | (
            {"tariff": {"price_per_kwh": _prices(rng), "demand_charge_per_kw": 0.3}}
            if objective == "cost"
            else {}
        )
    )
