"""The least peak, by a parametric maximum flow.

Under a peak that is too low, a minimum cut shows a set of slots that must take more than they can. The
peak rises by just that much, the flow so far stays, and so on until every job has its energy.
"""

from collections.abc import Callable

import numpy as np

from peakless.bounds.overload import diagnose
from peakless.bounds.weights import SlotWeights
from peakless.model.arrays import ENERGY, NONE, SITE, Flags, Floats, Ints
from peakless.model.windows import Windows
from peakless.runtime.run import Run
from peakless.solvers.flow.draft import send_what_fits, smooth
from peakless.solvers.flow.graph import UNREACHED, Graph, augment
from peakless.solvers.flow.site_flow import SiteFlow

SMOOTHING_SWEEPS = 3
ARCS_AT_ONCE = 2_000_000  # between two looks at the clock
LEVELS = 16  # of the draft's load, each tried as a cut
LEVEL_RATIO = 0.6  # each level lies this share as far under the top as the one before


def least_peak(run: Run, site: SiteFlow, out_of_time: Callable[[], bool]) -> bool:
    """Sends all energy under the least peak. False if time runs out, or if the limits do not allow it."""
    graph = site.graph
    cuts = _Cuts(run, site.fixed_load)
    order = np.argsort(-graph.unsent, kind="stable")
    starts = np.full(len(order), NONE)
    load = np.zeros(len(graph.first_head), np.int64)
    for some in np.array_split(order, 1 + len(graph.flow) // ARCS_AT_ONCE) * SMOOTHING_SWEEPS:
        if out_of_time():
            return False
        smooth(graph, some, starts, load)
    site.set_peak(cuts.from_levels(load[site.slots]))
    send_what_fits(graph, order, starts)

    distance = np.empty(len(graph.first_head), np.int64)
    while graph.unsent.any():
        if out_of_time():
            return False
        if augment(graph, distance):
            continue
        reached = distance != UNREACHED
        if not (full := reached[site.slots]).any():
            prices = _full_arcs(graph, reached).reshape(site.room.shape)
            diagnose(run, Windows.as_requested(run.problem), site.rows, prices)
            return False
        site.set_peak(site.peak - (-int(graph.unsent.sum()) // int(full.sum())))
        cuts.record(full)
        cuts.prove(site.peak)
    cuts.prove(site.peak)
    return True


def _full_arcs(graph: Graph, reached: Flags) -> Floats:
    """1 for each slot of each row whose arc leaves the near side of the cut."""
    rows = slice(len(graph.unsent), -1)
    return (reached[rows] & ~reached[graph.first_head[rows]]).astype(float)


class _Cuts:
    """A set of slots must take the fixed load there, and all energy that the jobs cannot draw elsewhere."""

    def __init__(self, run: Run, fixed_load: Ints) -> None:
        jobs = run.problem.jobs
        chosen = np.flatnonzero(run.problem.jobs.shape == ENERGY)
        self.run = run
        self.fixed_load = fixed_load
        self.certificate = SlotWeights(run) if run.problem.objective == "peak" else None
        self.first = jobs.window_start[chosen]
        self.end = jobs.window_end[chosen]
        self.power = jobs.mode_power.first[chosen]
        self.energy = jobs.energy[chosen]

    def prove(self, peak: int) -> None:
        if self.certificate:
            self.run.add_bound("min_cut", peak)

    def record(self, slots: Flags) -> int:
        """Enters the slots as weights of 1, and returns the peak that they prove."""
        outside = np.concatenate(([0], (~slots).cumsum()))
        inside = (self.energy - self.power * (outside[self.end] - outside[self.first])).clip(0).sum()
        load = int(inside + self.fixed_load[slots].sum())
        base = self.run.problem.network.base[SITE]
        if self.certificate:
            self.certificate.record(slots.astype(np.int64), load - int(base[slots].sum()))
        return -(-load // int(slots.sum()))

    def from_levels(self, job_load: Ints) -> int:
        """The best peak that the highest slots of a draft prove; at least the fixed load's own."""
        load = job_load + self.fixed_load
        levels = load.max() - np.ptp(load) * LEVEL_RATIO ** np.arange(LEVELS)
        sizes = {int((load >= level).sum()): level for level in levels}
        cuts = [self.fixed_load == self.fixed_load.max(), *(load >= level for level in sizes.values())]
        return max(self.record(slots) for slots in cuts)
