"""The local search for live sites: best effort, rules on runs, fuses and other general limits, and ties.

It keeps each job's watts in each slot, so it can serve a job in part, and trade power between jobs.
"""

from itertools import islice

from peakless.intake import read_request
from peakless.model.features import DEVICES, GENERAL_ROWS, LIVE_GOALS, PLAIN_LOADS, RUN_RULES, Feature
from peakless.runtime.run import Run
from peakless.solvers.dispatch.search import Search
from peakless.solvers.dispatch.ties import break_ties

__all__ = ["MOST_JOBS_FOR_THREADS", "TAKES", "Search", "break_ties", "warm_up"]

# It plans no device, and keeps each as the adopted schedule has it.
TAKES = PLAIN_LOADS | RUN_RULES | LIVE_GOALS | GENERAL_ROWS | DEVICES
TAKES |= {Feature.DEMAND_CHARGES, Feature.STORE_TAPER, Feature.HEATER_RUNS}
MOST_JOBS_FOR_THREADS = 20_000  # past this, no further search runs beside the first: each has its own state


def warm_up() -> None:
    """Compiles every kernel, or loads it from the cache."""
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T01:00Z"},
        "jobs": [{"id": "car", "energy_kwh": 1, "max_power_kw": 4}],
    }
    for _ in islice(Search(Run(read_request(request)[0], seconds=3600), 0).steps(), 2):
        pass
