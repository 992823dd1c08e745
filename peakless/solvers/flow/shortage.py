"""The most energy that energy jobs can get under a tree of capacities, and the most even share of a shortage.

What sets of jobs can get together is a polymatroid. So serving the priorities from the top gives the most
worth, and sending more to some jobs never takes from those that have theirs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peakless.bounds.rows import Charges, Rows
from peakless.model.arrays import NONE, UNLIMITED, Flags, Floats, Ints
from peakless.model.loads import pinned_schedule
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.solvers.flow.draft import send_what_fits, smooth
from peakless.solvers.flow.graph import UNREACHED, augment, graph_of
from peakless.solvers.flow.segments import schedule_of

MOST_PRIORITIES = 8  # further ones are rounded down to these
SHARE_STEPS = 6  # in which the jobs that can get more than the least share are filled up together
MOST_CUTS = 12


@dataclass
class Shortage:
    """Bounds that hold for every schedule, in watt-slots, and a flow that reaches them or comes near."""

    missing: int = 0
    lacking: float = 0.0
    worst_lack: float = 0.0
    crowded: Flags | None = None  # once `missing` is exact: the jobs that may bear a part of it
    draft: Schedule | None = None


class _TimeIsUp(Exception):
    pass


def least_shortage(problem: Problem, shared: Flags, out_of_time: Callable[[], bool]) -> Shortage:
    """For a problem of energy jobs alone. The `shared` jobs are those whose share counts."""
    jobs = problem.jobs
    flow = _Flow(problem, out_of_time)
    lost = jobs.energy - flow.possible
    whole = jobs.energy + jobs.delivered
    found = Shortage(
        int(lost.sum()), float(jobs.priority @ lost), float((lost / whole.clip(1))[shared].max(initial=0))
    )
    if not flow.has_limits:
        found.crowded = np.zeros(len(jobs), bool)
        return found
    try:
        _deliver_most(flow, problem, found)
        found.draft = flow.schedule()
        if found.missing > lost.sum():
            _share_evenly(flow, problem, shared, found)
            found.draft = flow.schedule()
    except _TimeIsUp:
        if found.crowded is None:
            found.draft = flow.schedule()
    return found


def _priority_levels(priority: Floats) -> Floats:
    """Falling, down to the lowest."""
    levels = np.unique(priority)
    if len(levels) > MOST_PRIORITIES:
        levels = np.unique(
            np.quantile(priority, np.arange(MOST_PRIORITIES) / MOST_PRIORITIES, method="lower")
        )
    return levels[::-1]


def _deliver_most(flow: "_Flow", problem: Problem, found: Shortage) -> None:
    """The lack is at least the sum, over the steps between priorities, of what the jobs above a step lack."""
    jobs = problem.jobs
    levels = _priority_levels(problem.jobs.priority)
    lacking = 0.0
    flow.restart()
    for level, step in zip(levels, -np.diff(levels, append=0), strict=True):
        above = jobs.priority >= level
        flow.raise_supply(flow.possible * above)
        missing = int((jobs.energy - flow.sent)[above].sum())
        lacking += step * missing
        found.missing, found.lacking = max(missing, found.missing), max(lacking, found.lacking)
    found.crowded = flow.reached_jobs


def _share_evenly(flow: "_Flow", problem: Problem, shared: Flags, found: Shortage) -> None:
    """Newton's method: each set of jobs that cannot all get a share shows the next share to try."""
    jobs = problem.jobs
    whole = problem.jobs.energy + problem.jobs.delivered

    def supply_at(lack: float) -> Ints:
        return (jobs.energy - np.ceil(lack * whole).astype(np.int64)).clip(0, flow.possible) * shared

    for _ in range(MOST_CUTS):
        flow.restart()
        flow.raise_supply(supply := supply_at(found.worst_lack))
        short = flow.reached_jobs & (supply > 0)
        if not short.any():
            break
        lack = float((jobs.energy - flow.sent)[short].sum() / whole[short].sum())
        found.worst_lack = max(found.worst_lack, lack)
    levels = _priority_levels(jobs.priority)
    if len(levels) > 1:
        flow.restart()
    for level in levels:
        above = jobs.priority >= level
        for lack in np.linspace(found.worst_lack, 0, SHARE_STEPS + 1)[len(levels) == 1 : -1]:
            flow.raise_supply(supply_at(lack) * above)
        flow.raise_supply(flow.possible * above)


class _Flow:
    """A maximum flow whose supplies only rise."""

    def __init__(self, problem: Problem, out_of_time: Callable[[], bool]) -> None:
        jobs = problem.jobs
        self.problem = problem
        self.out_of_time = out_of_time
        self.possible = np.minimum(jobs.energy, jobs.mode_power.first * (jobs.window_end - jobs.window_start))
        rows = Rows.of(problem, Charges.of_peak(0), most_prices=UNLIMITED)
        self.has_limits = rows.has_limits
        if not self.has_limits:
            return
        self.everyone = np.arange(len(jobs))
        self.graph = graph = graph_of(problem, self.everyone, rows, rows.free.astype(np.int64))
        graph.unsent[:] = self.possible
        self.order = np.argsort(-self.possible, kind="stable")
        self.starts = np.full(len(jobs), NONE)
        smooth(graph, self.order, self.starts, np.zeros(len(graph.first_head), np.int64))
        graph.capacity[len(jobs) : len(jobs) + problem.slots] = UNLIMITED  # the peak's row
        self.distance = np.empty(len(graph.first_head), np.int64)

    def restart(self) -> None:
        self.supply = np.zeros(len(self.possible), np.int64)
        self.graph.flow[:] = self.graph.unsent[:] = 0

    def raise_supply(self, supply: Ints) -> None:
        """Sends all that it can of each job's new supply."""
        graph = self.graph
        empty = not self.supply.any()
        graph.unsent[:] += (supply - self.supply).clip(0)
        self.supply = np.maximum(self.supply, supply)
        if empty:
            send_what_fits(graph, self.order, self.starts)
        while augment(graph, self.distance):
            if self.out_of_time():
                raise _TimeIsUp

    @property
    def sent(self) -> Ints:
        return self.supply - self.graph.unsent

    @property
    def reached_jobs(self) -> Flags:
        """The jobs that lack supply, and those that could give way to them."""
        return self.distance[: len(self.supply)] != UNREACHED

    def schedule(self) -> Schedule:
        return schedule_of(self.problem, pinned_schedule(self.problem), self.everyone, self.graph)
