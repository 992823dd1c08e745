"""Adds limits by time, stepped charges, feeders' tariffs and commitments to a seeded request."""

import random
from datetime import datetime, timedelta

from tests.support.placements import Clock


def with_markets(request, seed, features, unit=1):
    """`features` are among orders, steps, meters and commitments. Powers are multiples of `unit` watts."""
    dice = _MarketDice(request, seed, unit)
    for feature in features:
        getattr(dice, f"add_{feature}")()
    return request


class _MarketDice:
    def __init__(self, request, seed, unit):
        self.request, self.unit, self.rng = request, unit, random.Random(f"markets {seed}")
        self.clock, self.site = Clock(request["horizon"]), request.setdefault("site", {})
        self.feeders = self.site.get("feeders", [])

    def kw(self, low, high):
        return self.rng.randint(low, high) * self.unit / 1000

    def span(self, longest):
        first = self.rng.randrange(self.clock.slots)
        return first, min(first + self.rng.randint(1, longest), self.clock.slots)

    def time(self, slot):
        start = datetime.fromisoformat(self.request["horizon"]["start"])
        return (start + timedelta(minutes=slot * self.clock.minutes)).isoformat()

    def add_orders(self):
        for node in self.site, *self.feeders:
            amperes = self.kw(1, 4) * 1000 / self.site.get("voltage_v", 230)
            orders = {"kw": self.kw(-1, 4), "export_kw": self.kw(-2, 2), "max_current_a": amperes}
            for field in self.rng.sample(sorted(orders), self.rng.randint(node is self.site, 2)):
                start, end = map(self.time, self.span(2))
                node.setdefault("capacity_limits", []).append(
                    {"start": start, "end": end, field: orders[field]}
                )

    def tariffs(self):
        return [node["tariff"] for node in (self.request, *self.feeders) if "tariff" in node]

    def prices(self, choices):
        return [self.rng.choice(choices) for _ in range(self.clock.slots)]

    def add_meters(self):
        for feeder in self.rng.sample(self.feeders, min(len(self.feeders), self.rng.randint(1, 2))):
            feeder["tariff"] = {
                "price_per_kwh": self.prices([0.1, 0.2, 0.45]),
                "export_price_per_kwh": self.prices([0, 0.05, 0.1]),
                "demand_charge_per_kw": self.rng.choice([0, 0.3, 4]),
                "billed_peak_kw": self.kw(0, 2),
            }
        if self.feeders and self.rng.random() < 0.3:
            self.request.pop("tariff", None)

    def add_steps(self):
        for tariff in self.tariffs():
            borders = sorted(self.rng.sample(range(1, 7), 3))
            prices = sorted(self.rng.choice([0, 0.2, 0.5, 3]) * self.unit / 1000 for _ in borders)
            steps = [
                {"up_to_kw": self.kw(n, n), "charge": price} for n, price in zip(borders, prices, strict=True)
            ]
            history = {"top_days": 3, "past_day_peaks_kw": [self.kw(0, 4), self.kw(0, 4), self.kw(0, 4)]}
            charge = {"steps": steps} | self.rng.choice([{}, {"billed_peak_kw": self.kw(0, 3)}, history])
            tariff.setdefault("demand_charges", []).append(charge)

    def add_commitments(self):
        for tariff in self.tariffs():
            tariff["commitments"] = [
                {
                    "start": self.time(first),
                    "kw": [self.kw(-1, 4) for _ in range(first, end)],
                    "over_per_kwh": self.rng.choice([0.05, 0.6]),
                    "under_per_kwh": self.rng.choice([0, 0.05, 0.6]),
                }
                for first, end in (self.span(6), self.span(2))
            ]
