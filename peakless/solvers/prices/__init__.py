"""Plans by prices: an augmented Lagrangian over every limit and every term of the bill.

Each is a row with a price in each slot. Rows are all that devices share, so under given prices each device
plans alone. In a sweep they answer one after another, and see prices that already rise with what the others
draw. Those prices then become the multipliers. Rounds of growing length refine this relaxation, prove a bound
from its prices, and finish a copy: discrete choices in groups, rising penalties, and whole watts.
"""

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
