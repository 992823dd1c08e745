"""Counts that all workers add to in Redis, so that any API process can report them."""

import math
from dataclasses import dataclass

from peakless.worker.database import Database, pairs

BOUND_WITHDRAWN = "bound_withdrawn"  # the code of a warning, and the counter of the plans that have it
SILENT_SECONDS = 900  # without a reading, after which a site counts as stale
BUCKETS = {
    "solve_seconds": (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600, math.inf),
    "gap": (0, 0.0001, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, math.inf),
}


def observation(histogram: str, value: float) -> dict[str, float]:
    """What to add to the counters for one value."""
    limit = next(limit for limit in BUCKETS[histogram] if value <= limit)
    return {f"{histogram}:{limit}": 1, f"{histogram}:sum": value}


@dataclass(frozen=True)
class Statistics:
    """The state of the queue and the workers, and the counters since the store was made."""

    queued: int
    running: int
    longest_wait_seconds: float
    workers: int
    sites: int
    silent_sites: int
    oldest_plan_seconds: float  # among the sites that are not silent
    counters: dict[str, float]


def read_statistics(database: Database) -> Statistics:
    """Reads them all in one atomic step."""
    found = database.run("statistics", silent_seconds=SILENT_SECONDS)
    queued, running, longest_wait, workers, sites, silent_sites, oldest_plan, counters = found
    amounts = {name.decode(): float(amount) for name, amount in pairs(counters).items()}
    return Statistics(
        queued, running, longest_wait / 1e6, workers, sites, silent_sites, oldest_plan / 1e6, amounts
    )
