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
