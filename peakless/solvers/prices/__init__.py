"""Plans by prices: every limit and every term of the bill has a price in each slot, and each device answers
where it is cheapest. docs/prices.md explains the method."""

from peakless.intake import read_request
from peakless.model.features import (
    BEHAVIOUR,
    DEVICES,
    GENERAL_ROWS,
    LIVE_GOALS,
    PLAIN_LOADS,
    RUN_RULES,
    Feature,
)
from peakless.runtime.run import Run
from peakless.solvers.prices.planner import IGNORED_RULES, NAME, Planner
from peakless.solvers.prices.relaxation import Relaxation

__all__ = ["IGNORED_RULES", "NAME", "TAKES", "Planner", "Relaxation", "warm_up"]

TAKES = PLAIN_LOADS | RUN_RULES | LIVE_GOALS | GENERAL_ROWS | DEVICES | BEHAVIOUR
TAKES |= {Feature.DEMAND_CHARGES, Feature.MIRRORED_PEAK, Feature.FEEDER_METERS, Feature.COMMITMENTS}


def warm_up() -> None:
    """Compiles every kernel, or loads it from the cache."""
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T01:00Z"},
        "jobs": [{"id": "car", "energy_kwh": 1, "max_power_kw": 4}],
    }
    relaxation = Relaxation(Run(read_request(request)[0], seconds=3600))
    for _ in (*relaxation.start(), *relaxation.refine(1)):
        pass
