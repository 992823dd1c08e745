"""Splits a schedule's cost by meter and by cause."""

import numpy as np

from peakless.model.arrays import Floats, Ints
from peakless.model.objective import tank_costs
from peakless.model.problem import Problem
from peakless.model.progress import optional_given
from peakless.model.schedule import Schedule


def costs_by_meter(problem: Problem, schedule: Schedule, loads: Ints) -> dict[str, Floats]:
    """The fields of `Costs`, with a value for each meter. `loads` are the schedule's, by node and slot."""
    meters, tanks = problem.meters, problem.tanks

    def summed(node: Ints, money: Floats) -> Floats:
        return np.bincount(meters.of_node[node], money, len(meters)).astype(np.float64)

    wear, stored = tank_costs(problem, schedule.tank_power)
    worth = problem.jobs.optional_value * optional_given(problem, schedule)
    return meters.bills(meters.loads(loads), problem.reserve)._asdict() | {
        "wear": summed(tanks.node, wear),
        "stored": summed(tanks.node, stored),
        "optional": summed(schedule.node[schedule.served], -worth[schedule.served]),
    }
