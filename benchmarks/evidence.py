"""Rechecks a peak plan from its JSON alone, with nothing from the library."""

from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np

Json = dict[str, Any]


class Evidence:
    """For a request of blocks on a site without feeders, whose durations are whole slots."""

    def __init__(self, request: Json) -> None:
        horizon, jobs = request["horizon"], request["jobs"]
        start, slot = datetime.fromisoformat(horizon["start"]), timedelta(minutes=horizon["slot_minutes"])
        self._slot_of = cache(lambda stamp: (datetime.fromisoformat(stamp) - start) / slot)
        self._number = {job["id"]: number for number, job in enumerate(jobs)}
        self._base = np.round(np.array(request["site"]["base_load"]["kw"]) * 1000)
        self._power = np.round([job["power_kw"] * 1000 for job in jobs])
        self._length = np.array([job["duration_minutes"] // horizon["slot_minutes"] for job in jobs])
        self._first = np.ceil([self._slot_of(job["earliest_start"]) for job in jobs]).astype(int)
        self._last = np.floor([self._slot_of(job["deadline"]) for job in jobs]).astype(int) - self._length

    def peak_kw(self, schedule: Json) -> float:
        """Raises ValueError unless every job runs whole, inside its window."""
        start, end = np.full((2, len(self._number)), -1)
        for placed in schedule["jobs"]:
            job = self._number[placed["id"]]
            start[job], end[job] = self._slot_of(placed["start"]), self._slot_of(placed["end"])
        if np.any((start < self._first) | (start > self._last) | (end - start != self._length)):
            raise ValueError("The schedule is not legal.")
        borders = len(self._base) + 1
        change = np.bincount(start, self._power, borders) - np.bincount(end, self._power, borders)
        return float(np.max(self._base + change.cumsum()[:-1]) / 1000)

    def bound_kw(self, slot_weights: list[int]) -> float:
        """The weighted mean of the load with every job at its cheapest start."""
        weights = np.array(slot_weights, dtype=float)
        if weights.min() < 0:
            raise ValueError("A slot's weight is negative.")
        before = np.concatenate(([0], weights.cumsum()))
        cheapest = np.full(len(self._power), np.inf)
        for delay in range(np.max(self._last - self._first) + 1):
            start = np.minimum(self._first + delay, self._last)
            cheapest = np.minimum(cheapest, before[start + self._length] - before[start])
        return float((weights @ self._base + self._power @ cheapest) / before[-1] / 1000)
