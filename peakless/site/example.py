"""A made-up office with a solar roof, a battery and eight chargers, to try a site without having one."""

import math
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from peakless.site.state import Document

ZONE = ZoneInfo("Europe/Berlin")
MONDAY = datetime(2026, 3, 2, tzinfo=ZONE)
HISTORY_DAYS = 28
CHARGERS = 8
CHARGER = {"max_power_kw": 11.04, "min_power_kw": 4.14, "power_step_kw": 0.69}
BATTERY_KWH = 60
BATTERY_KW = 30
EFFICIENCY = 0.95
ROOF_KW = 40
HOURLY_PRICES = [0.20] * 6 + [0.27, 0.33, 0.33, 0.28, 0.24] + [0.21] * 5 + [0.27] + [0.36] * 3 + [0.25] * 4
_SLOT = timedelta(minutes=15)
_HOUR = timedelta(hours=1)
_DAY = timedelta(days=1)
_SATURDAY = 5


@dataclass
class _Car:
    id: str
    arrival: datetime
    departure: datetime
    need_kwh: float
    stated_departure: datetime
    stated_kwh: float
    got_kwh: float = 0
    kw: float = 0


class Office:
    """Put `description()`, and then post `reading()` and `follow` the reply's setpoints until `is_over`.

    The same seed always gives the same days.
    """

    def __init__(
        self, start: datetime = MONDAY, days: float = 7, step_minutes: float = 15, seed: int = 0
    ) -> None:
        self._seed = seed
        self._start = self.now = start.astimezone(UTC)
        self._end = self._start + days * _DAY
        self._step = timedelta(minutes=step_minutes)
        self._cars = [car for day in range(-HISTORY_DAYS, math.ceil(days) + 1) for car in self._cars_of(day)]
        self._level_kwh = BATTERY_KWH / 2
        self._battery_kw = 0.0
        self._sun_kw = self._sun(self.now)
        self._grid_kw = self._load(self.now) - self._sun_kw

    @property
    def is_over(self) -> bool:
        return self.now >= self._end

    def description(self) -> Document:
        """With four weeks of history."""
        first = self._start - HISTORY_DAYS * _DAY
        times = [first + slot * _SLOT for slot in range(HISTORY_DAYS * _DAY // _SLOT)]
        prices = self._prices()
        seen = {"start": first.isoformat(), "step_minutes": 15, "extend": "forecast"}
        return {
            "name": "Office",
            "horizon": {"timezone": ZONE.key},
            "objective": "cost",
            "site": {
                "capacity_kw": 90,
                "base_load": seen | {"kw": [round(self._load(time), 2) for time in times]},
                "generation": seen | {"kw": [round(self._sun(time), 2) for time in times]},
            },
            "tariff": {
                "start": self._midnight(-1).isoformat(),
                "step_minutes": 60,
                "price_per_kwh": prices,
                "export_price_per_kwh": [0.07] * len(prices),
                "demand_charge_per_kw": 11,
                "currency": "EUR",
            },
            "storage": [
                {
                    "id": "battery",
                    "capacity_kwh": BATTERY_KWH,
                    "initial_kwh": BATTERY_KWH / 2,
                    "max_charge_kw": BATTERY_KW,
                    "max_discharge_kw": BATTERY_KW,
                    "charge_efficiency": EFFICIENCY,
                    "discharge_efficiency": EFFICIENCY,
                    "wear_per_kwh": 0.03,
                }
            ],
            "past_jobs": [
                {
                    "id": car.id,
                    "earliest_start": car.arrival.isoformat(),
                    "deadline": car.departure.isoformat(),
                    "energy_kwh": car.need_kwh,
                    "max_power_kw": CHARGER["max_power_kw"],
                }
                for car in self._cars
                if car.departure < self._start
            ],
        }

    def reading(self) -> Document:
        return {
            "at": self.now.astimezone(ZONE).isoformat(),
            "grid_kw": round(self._grid_kw, 3),
            "generation_kw": round(self._sun_kw, 3),
            "jobs": [
                {
                    "id": car.id,
                    "asked_kwh": car.stated_kwh,
                    "deadline": car.stated_departure.isoformat(),
                    "current_kw": round(car.kw, 3),
                    **CHARGER,
                }
                for car in self._here()
            ],
            "storage": [
                {
                    "id": "battery",
                    "level_kwh": round(self._level_kwh, 3),
                    "current_kw": round(self._battery_kw, 3),
                }
            ],
        }

    def follow(self, power_kw: dict[str, float]) -> None:
        """Runs one step at these setpoints, by id."""
        hours = self._step / _HOUR
        cars = self._here()
        for car in cars:
            car.kw = max(min(power_kw.get(car.id, 0), (car.need_kwh - car.got_kwh) / hours), 0)
            car.got_kwh += car.kw * hours
        most_in = min(BATTERY_KW, (BATTERY_KWH - self._level_kwh) / EFFICIENCY / hours)
        most_out = min(BATTERY_KW, self._level_kwh * EFFICIENCY / hours)
        self._battery_kw = kw = min(max(power_kw.get("battery", 0), -most_out), most_in)
        self._level_kwh = max(self._level_kwh + hours * (kw * EFFICIENCY if kw > 0 else kw / EFFICIENCY), 0)
        self._sun_kw = self._sun(self.now)
        self._grid_kw = self._load(self.now) - self._sun_kw + kw + sum(car.kw for car in cars)
        self.now += self._step

    def _prices(self) -> list[float]:
        """For each hour from yesterday on, and for as long as a plan may look."""
        first = self._midnight(-1).astimezone(UTC)
        hours = (self._end + 2 * _DAY - first) // _HOUR
        return [HOURLY_PRICES[(first + hour * _HOUR).astimezone(ZONE).hour] for hour in range(hours)]

    def _here(self) -> list[_Car]:
        return [car for car in self._cars if car.arrival <= self.now < car.departure]

    def _midnight(self, day: int) -> datetime:
        return self._start.astimezone(ZONE).replace(hour=0, minute=0, second=0, microsecond=0) + day * _DAY

    def _dice(self, *key: object) -> random.Random:
        return random.Random(repr((self._seed, *key)))

    def _cars_of(self, day: int) -> list[_Car]:
        """Drivers ask for more than they take, and are up to an hour wrong about when they leave."""
        midnight = self._midnight(day)
        dice = self._dice("cars", midnight.toordinal())
        cars = []
        for number in range(1 if midnight.weekday() >= _SATURDAY else dice.randint(CHARGERS - 2, CHARGERS)):
            arrival = midnight + timedelta(minutes=dice.randint(7 * 60, 10 * 60))
            departure = arrival + timedelta(minutes=dice.randint(5 * 60, 9 * 60))
            stated_departure = departure + timedelta(minutes=dice.randint(-60, 60))
            need = dice.randint(8, 28)
            cars.append(
                _Car(
                    f"car-{number + 1}", arrival, departure, need, stated_departure, need + dice.randint(0, 8)
                )
            )
        return cars

    def _load(self, time: datetime) -> float:
        local = time.astimezone(ZONE)
        opening = max(math.sin((_hour_of(local) - 6) / 13 * math.pi), 0) if local.weekday() < _SATURDAY else 0
        busy = self._dice("day", local.toordinal()).uniform(0.85, 1.15)
        return (14 + 40 * opening * busy) * self._dice("load", time.timestamp()).uniform(0.95, 1.05)

    def _sun(self, time: datetime) -> float:
        local = time.astimezone(ZONE)
        height = max(math.sin((_hour_of(local) - 7) / 11 * math.pi), 0) if _hour_of(local) > 7 else 0
        clear = self._dice("sky", local.toordinal()).uniform(0.15, 0.8)
        return ROOF_KW * height * clear * self._dice("sun", time.timestamp()).uniform(0.9, 1.1)


def _hour_of(local: datetime) -> float:
    return local.hour + local.minute / 60
