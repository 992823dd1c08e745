"""The one order in which schedules are ranked, whichever engine made them.

The terms are the overload, the lack and the least share, which only count where jobs may go short; then the
objective; and then the ties.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from peakless.model.arrays import SITE, Floats, Ints
from peakless.model.features import Feature
from peakless.model.loads import node_loads
from peakless.model.meters import SITE_METER
from peakless.model.objective import sign_of
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.progress import optional_given
from peakless.model.schedule import Schedule
from peakless.model.shortfall import Shortfall, shortfall_of

BETTER, EQUAL, WORSE = -1, 0, 1
TOLERANCE = 1e-9  # costs are sums of floats, and count as equal if they are this near
MOST_SLACK = 0.25  # so that a whole watt always counts, however large the site
ROUNDING_WATTS = 2  # by which two roundings of one plan may differ, for each device and slot


class Ties(NamedTuple):
    """What an owner minds among equally good schedules, the weightiest first. Less is better in each."""

    wishes: float  # minus the optional energy that is given, in watt-slots like the next three
    curtailed: float
    fed_out: float  # by all stores
    exchange: float  # what the stores add to the flow through the meter, by `earliness`
    switches: float  # starts of heaters, and turns of stores between charging and feeding out


@dataclass(frozen=True)
class Ranked:
    """A checked schedule, with its place in the order and the engine that made it."""

    problem: Problem
    schedule: Schedule
    value: float
    algorithm: str
    shortfall: Shortfall  # all zeros where every job must be served

    @cached_property
    def ties(self) -> Ties:
        return ties_of(self.problem, self.schedule)

    def compared_with(self, other: "Ranked", as_good: float | None = None) -> int:
        """Values up to `as_good` count as equal."""
        for difference in self.shortfall.differences(other.shortfall):
            if difference != EQUAL:
                return difference
        excess = sign_of(self.problem) * (self.value - other.value)
        both_good = as_good is not None and max(self.value, other.value) <= as_good
        if abs(excess) > slack_of(self.value) and not both_good:
            return WORSE if excess > 0 else BETTER
        return self._by_ties(other)

    def _by_ties(self, other: "Ranked") -> int:
        problem = self.problem
        rounding = ROUNDING_WATTS * problem.slots * (len(problem.tanks) + len(problem.generators))
        if not rounding and Feature.OPTIONAL_ENERGY not in problem.features:
            return EQUAL
        noises = Ties(wishes=rounding, curtailed=rounding, fed_out=rounding, exchange=rounding, switches=0)
        for own, theirs, noise in zip(self.ties, other.ties, noises, strict=True):
            if abs(own - theirs) > noise:
                return WORSE if own > theirs else BETTER
        return EQUAL


def slack_of(value: float) -> float:
    """By how much two values of this size may differ and still be equal."""
    return min(TOLERANCE * max(abs(value), 1e-3), MOST_SLACK)


def shortfall_for(problem: Problem, schedule: Schedule, rows: PowerRows | None) -> Shortfall:
    """Under `skip_unschedulable`, what lacks is the value of the jobs left out, and then their number."""
    if problem.best_effort:
        assert rows is not None
        return shortfall_of(problem, schedule, rows)
    if not problem.skip_unschedulable or problem.objective == "throughput":
        return Shortfall()
    value = problem.jobs.value
    least_value = value[value > 0].min(initial=1)
    left_out = ~schedule.served
    return Shortfall(lacking=float(value[left_out].sum() / least_value), worst_lack=float(left_out.sum()))


def ties_of(problem: Problem, schedule: Schedule) -> Ties:
    wishes = -float(optional_given(problem, schedule).sum())
    curtailed = np.zeros(problem.slots) if schedule.curtailed is None else schedule.curtailed.sum(axis=0)
    if schedule.tank_power is None:
        return Ties(wishes, float(curtailed.sum()), 0, 0, 0)
    is_store = problem.tanks.is_store
    stores = schedule.tank_power[is_store]
    flow = node_loads(problem, schedule)[SITE] - curtailed
    added = np.abs(flow) - np.abs(flow - stores.sum(axis=0))
    return Ties(
        wishes=wishes,
        curtailed=float(curtailed.sum()),
        fed_out=float(-stores[stores < 0].sum()),
        exchange=float(earliness(problem) @ added),
        switches=sum(map(switches_of, schedule.tank_power, is_store)),
    )


def earliness(problem: Problem) -> Floats:
    """Weights that fall evenly from 1, so that a plan made a slot later puts the rest in the same order.

    Where export pays more than import costs, using one's own energy is no gain, and the weight is 0.
    """
    meters = problem.counted
    self_use_pays = meters.export_price[SITE_METER] <= meters.import_price[SITE_METER]
    return (1 - np.arange(problem.slots) / problem.slots) * self_use_pays


def switches_of(power: Ints, is_store: bool) -> int:
    """How often a heater starts, or a store turns between charging and feeding out."""
    if is_store:
        return int(np.count_nonzero(np.diff(np.sign(power[power != 0]))))
    return int(np.count_nonzero(np.diff((power > 0).astype(int), prepend=0) > 0))
