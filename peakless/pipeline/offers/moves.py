"""A move of the site's load away from the plan's: as an objective, as limits, and as an order."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Final

import numpy as np

from peakless.model.arrays import SITE, Ints
from peakless.model.demand import most_power
from peakless.model.goal import Ranked
from peakless.model.loads import node_loads, pinned_schedule, sum_intervals
from peakless.model.problem import Horizon, Problem
from peakless.model.schedule import Schedule
from peakless.schema import CapacityLimit

DOWN: Final = -1
UP: Final = 1


@dataclass(frozen=True)
class Move:
    """In one direction, in every slot of a window. Sizes are watts, and positive in that direction."""

    slots: slice
    sign: int
    planned: Ints  # the site's load in each slot of the horizon

    @staticmethod
    def of(plan: Ranked, slots: range, sign: int) -> "Move":
        return Move(slice(slots.start, slots.stop), sign, node_loads(plan.problem, plan.schedule)[SITE])

    def made_by(self, problem: Problem, schedule: Schedule) -> Ints:
        """How far the schedule has moved in each slot of the horizon."""
        return self.sign * (node_loads(problem, schedule)[SITE] - self.planned)

    def as_peak(self, problem: Problem) -> tuple[Problem, int]:
        """A problem whose least peak is the furthest move, and the peak of a schedule that does not move.

        The window stands on a reserve so high that no other slot can set the peak.
        """
        lowest, highest = load_range(problem)
        unmoved = int(3 * max(-lowest.min(), highest.max(), 1))
        reserve = np.zeros(problem.slots, np.int64)
        reserve[self.slots] = unmoved + self.sign * self.planned[self.slots]
        peak = replace(
            problem,
            objective="peak",
            peak_floor=None,
            reserve=reserve,
            mirrored=self.sign == UP,
            prefer="flat",
            settings=replace(problem.settings, target_gap=0),
        )
        return peak, unmoved

    def ordered(self, problem: Problem, watts: int) -> Problem:
        """With the limits that `order` states."""
        network, border = problem.network, self._border(watts)
        if self.sign == DOWN:
            capacity = network.capacity.copy()
            capacity[SITE, self.slots] = np.minimum(capacity[SITE, self.slots], border)
            return replace(problem, network=replace(network, capacity=capacity))
        most_out = np.array(network.export_capacity.get(SITE, np.full(problem.slots, np.inf)))
        most_out[self.slots] = np.minimum(most_out[self.slots], -border)
        return replace(
            problem, network=replace(network, export_capacity=network.export_capacity | {SITE: most_out})
        )

    def order(self, horizon: Horizon, watts: int) -> list[CapacityLimit]:
        limits, first = [], self.slots.start
        for border, run in groupby(self._border(watts).tolist()):
            end = first + len(list(run))
            limit = CapacityLimit(
                start=horizon.time(first).isoformat(),
                end=horizon.time(end).isoformat(),
                kw=border / 1000 if self.sign == DOWN else None,
                export_kw=-border / 1000 if self.sign == UP else None,
            )
            limits.append(limit)
            first = end
        return limits

    def _border(self, watts: int) -> Ints:
        return self.planned[self.slots] + self.sign * watts


def load_range(problem: Problem) -> tuple[Ints, Ints]:
    """The site's load in each slot with all that is planned at its least, and at its most."""
    jobs, tanks = problem.jobs, problem.tanks
    fixed = node_loads(problem, pinned_schedule(problem))[SITE]
    ends = np.maximum(jobs.window_end, jobs.window_start)
    drawn = sum_intervals(problem.slots, jobs.window_start, ends, most_power(problem) * ~jobs.pinned)
    lowest, highest = fixed, fixed + drawn
    if len(tanks):
        lowest = lowest - tanks.max_feed @ tanks.connected
        highest += tanks.max_power @ tanks.connected
    if len(problem.generators):
        highest += problem.generators.power.sum(axis=0)
    return lowest, highest
