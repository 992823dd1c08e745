"""Seeded requests whose devices taper, or must keep runs and pauses."""

import math
import random
from datetime import datetime, timedelta
from typing import Any

from peakless.schema import Schedule

START = datetime.fromisoformat("2027-01-12T12:00+01:00")
SLOTS = 96
Request = dict[str, Any]


def _time(slot: int) -> str:
    return (START + timedelta(minutes=15 * slot)).isoformat()


def _day(rng: random.Random, objective: str) -> Request:
    """From noon to noon, with hourly prices that are high in the evening and the morning."""
    prices = [
        0.22 + 0.05 * math.cos((hour - 1) * math.pi / 12) + 0.07 * math.cos((hour - 7) * math.pi / 6.3)
        for hour in range(24)
    ]
    return {
        "horizon": {"start": _time(0), "end": _time(SLOTS)},
        "objective": objective,
        "tariff": {
            "step_minutes": 60,
            "price_per_kwh": [round(p + rng.uniform(-0.02, 0.02), 4) for p in prices],
        },
    }


def buses(seed: int, objective: str, count: int = 40) -> Request:
    """Four buses share each cabinet of 200 kW. Each tapers from 150 kW over the last fifth of its battery."""
    rng = random.Random(seed)
    jobs = []
    for number in range(count):
        battery = rng.choice([350, 400, 450])
        held = round(battery * rng.uniform(0.15, 0.45), 1)
        jobs.append(
            {
                "id": f"bus-{number}",
                "energy_kwh": round(battery - held, 1),
                "delivered_kwh": held,
                "max_power_kw": 150,
                "taper": {"from_kwh": 0.8 * battery, "end_kw": rng.choice([20, 30, 40])},
                "earliest_start": _time(rng.randint(28, 44)),
                "deadline": _time(rng.randint(68, 76)),
                "feeders": [f"cabinet-{number // 4}"],
            }
        )
    cabinets = [{"id": f"cabinet-{number}", "capacity_kw": 200} for number in range(-(-count // 4))]
    return _day(rng, objective) | {"site": {"capacity_kw": 40 * count, "feeders": cabinets}, "jobs": jobs}


def pumps(seed: int, objective: str, count: int = 30, spare: float = 0.15) -> Request:
    """On/off heat pumps. The limit is `spare` above what holds all houses at 20.5 °C on average."""
    rng = random.Random(seed)
    ambient = [round(1 + 3 * math.cos((hour - 2) * math.pi / 12), 2) for hour in range(24)]
    heating, mean_kw = [], 0.0
    for number in range(count):
        loss, cop = round(rng.uniform(0.15, 0.3), 3), round(rng.uniform(2.8, 3.6), 2)
        holding = loss * (20.5 - sum(ambient) / 24) / cop
        power = round(holding * rng.uniform(1.8, 2.6), 1)
        mean_kw += holding
        heating.append(
            {
                "id": f"pump-{number}",
                "max_power_kw": power,
                "min_power_kw": power,
                "cop": [cop],
                "kwh_per_degree": round(rng.uniform(5, 12), 1),
                "loss_kw_per_degree": loss,
                "initial_c": round(rng.uniform(20.5, 21.5), 2),
                "step_minutes": 60,
                "ambient_c": ambient,
                "min_c": [20],
                "max_c": [22],
                "min_run_minutes": 60,
                "min_pause_minutes": 60,
            }
        )
    return _day(rng, objective) | {
        "site": {"capacity_kw": round((1 + spare) * mean_kw, 1)},
        "heating": heating,
    }


def cars(seed: int, objective: str, count: int = 10_000, **fields: Any) -> Request:
    """Cars at home overnight, under one limit. `fields` go to each of them."""
    rng = random.Random(seed)
    jobs = []
    for number in range(count):
        battery, power = rng.choice([45, 60, 80]), rng.choice([11, 11, 22])
        held = round(battery * rng.uniform(0.3, 0.75), 1)
        jobs.append(
            {
                "id": f"car-{number}",
                "energy_kwh": round(battery - held, 1),
                "delivered_kwh": held,
                "max_power_kw": power,
                "taper": {"from_kwh": 0.8 * battery, "end_kw": rng.choice([2, 3, 5])},
                "earliest_start": _time(rng.randint(12, 36)),
                "deadline": _time(rng.randint(72, 84)),
                **fields,
            }
        )
    return _day(rng, objective) | {"site": {"capacity_kw": 2.8 * count}, "jobs": jobs}


def kwh_short_when_carried_out(request: Request, schedule: Schedule) -> list[float]:
    """Each job is offered its planned power minute by minute, and takes no more than its curve allows."""
    short = []
    for job, planned in zip(request["jobs"], schedule.jobs, strict=True):
        level, taper = job["delivered_kwh"], job["taper"]
        full = level + job["energy_kwh"]
        fall = (job["max_power_kw"] - taper["end_kw"]) / (full - taper["from_kwh"])
        for segment in planned.segments:
            for _ in range((segment.end - segment.start) // timedelta(minutes=1)):
                curve = min(job["max_power_kw"], taper["end_kw"] + fall * (full - level))
                level = min(level + min(segment.power_kw, curve) / 60, full)
        short.append(full - level)
    return short
