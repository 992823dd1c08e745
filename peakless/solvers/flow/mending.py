"""Turns a flow into one in which every job draws nothing or at least its minimum power."""

from collections.abc import Callable

import numpy as np

from peakless.runtime.run import Run
from peakless.solvers.flow.detours import CONTROL, Detours, mend_draws
from peakless.solvers.flow.site_flow import SiteFlow

ATTEMPTS = 16
PASSES = 100  # over all jobs, in one attempt
STRICT_PASSES = 30  # after these, the first attempt lets the peak rise, by steps that grow
FIRST_RISK, GROWTH = 1e-4, 1.15  # the first is a share of a minimum power's cost at the spread of prices
WORK_AT_ONCE, MOST_WORK = 2_000_000, 60_000_000  # arcs looked at


def mend(run: Run, site: SiteFlow, out_of_time: Callable[[], bool]) -> None:
    """Offers a legal schedule near the relaxation's flow, and then tries again for a better one."""
    state = _detours(site)
    relaxed = site.graph.flow.copy()
    least_peak = site.peak
    peak = least_peak
    found = None
    for _ in range(ATTEMPTS):
        site.graph.flow[:] = relaxed
        site.set_peak(peak)
        if _attempt(site, state, found is None, out_of_time):
            run.offer(site.schedule(), "flow")
            found = site.peak
        if found is None or run.good_enough() or out_of_time() or state.control.work > MOST_WORK:
            return
        # A success asks for half of the rise that is left, and a failure for half as much as it did.
        peak = (least_peak + found) // 2 if site.peak == found else (peak + found) // 2
        peak = max(min(peak, found - 1), least_peak)


def _detours(site: SiteFlow) -> Detours:
    least = np.zeros(len(site.graph.first_head), np.int64)
    least[: len(site.chosen)] = site.problem.jobs.min_power[site.chosen]
    control = np.zeros(1, CONTROL).view(np.recarray)[0]
    control.random = site.problem.settings.seed % 2**62
    control.is_flat = np.ptp(site.prices) == 0
    seen, came_from, came_by, widths = np.zeros((4, 2, len(least)), np.int64)
    queue = np.zeros(len(least), np.int64)
    ends = np.zeros(2, np.int64)
    return Detours(
        control, site.graph, least, site.prices, site.room[0], seen, came_from, came_by, queue, ends, widths
    )


def _attempt(site: SiteFlow, state: Detours, may_rise: bool, out_of_time: Callable[[], bool]) -> bool:
    """Each pass is readier than the last to pay for a mend that is sure to last."""
    control = state.control
    count = len(site.chosen)
    least = state.least[:count].repeat(np.diff(site.graph.arcs[: count + 1]))
    drawn = site.graph.flow[: len(least)]
    spread = np.ptp(site.prices) or 1.0
    control.risk = FIRST_RISK * state.least.max() * spread
    for number in range(PASSES):
        while not mend_draws(state, WORK_AT_ONCE):
            if out_of_time() or control.work > MOST_WORK:
                return False
        if not ((drawn > 0) & (drawn < least)).any():
            return True
        if out_of_time() or control.work > MOST_WORK:
            break
        control.risk *= GROWTH
        if may_rise and number >= STRICT_PASSES:
            site.set_peak(site.peak + int(GROWTH ** (number - STRICT_PASSES) / 2))
    return False
