"""Finds the least connection under which a replayed site does as well as with none."""

import math
from collections.abc import Callable

from peakless.app.cli.replay.figures import SHORT_KWH, Figures, uncontrolled
from peakless.model.arrays import SITE
from peakless.model.problem import Problem

PRECISION = 0.01  # of the limit
STEP_KW = 0.1


def least_capacity(replayed_under: Callable[[float | None], Figures], whole: Problem) -> float | None:
    """By bisection, which takes it that a higher limit never does worse. None if the site never imports."""
    unlimited = replayed_under(None)
    allowed_kwh = max(unlimited.missing_kwh, uncontrolled(whole).missing_kwh) + SHORT_KWH

    def suffices(steps: int) -> bool:
        found = replayed_under(round(steps * STEP_KW, 1))
        return (
            found.missing_kwh <= allowed_kwh
            and found.overload_kwh <= unlimited.overload_kwh + SHORT_KWH
            and found.devices_short <= unlimited.devices_short
        )

    if unlimited.peak_kw <= 0:
        return None
    # No store takes more off the base load than it can feed out.
    floor_kw = (whole.network.base[SITE].max() - whole.tanks.max_feed.sum()) / 1000
    too_low = max(math.ceil(floor_kw / STEP_KW) - 2, 0)
    enough = math.ceil(unlimited.peak_kw / STEP_KW - 1e-9)
    while enough - too_low > max(PRECISION * enough, 1):
        middle = (too_low + enough) // 2
        if suffices(middle):
            enough = middle
        else:
            too_low = middle
    return round(enough * STEP_KW, 1)
