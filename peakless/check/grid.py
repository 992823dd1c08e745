"""The network's limits, by an AC load flow of each slot."""

import numpy as np

from peakless.check.verdict import IllegalSchedule
from peakless.model.gauges import TOLERATED, Gauges
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


def check_grid(problem: Problem, schedule: Schedule) -> None:
    if problem.network.grid is None:
        return
    gauges = Gauges(problem)
    excess = gauges.read_slots(schedule)
    passing = np.flatnonzero((excess > TOLERATED).any(axis=1))
    if problem.best_effort and passing.size:
        allowed, _ = gauges.left_by_fixed_load(passing)
        excess[passing] -= allowed
    for slot, gauge in np.argwhere(excess > TOLERATED)[:1].tolist():
        if np.isinf(excess[slot, gauge]):
            raise IllegalSchedule(f"The load flow does not converge in slot {slot}.")
        broken = gauges[gauge]
        raise IllegalSchedule(f"The schedule passes {broken.limit} at {broken.place} in slot {slot}.")
