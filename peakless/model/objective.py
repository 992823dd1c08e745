"""What each objective measures, in which direction and in which unit."""

import numpy as np

from peakless.model.arrays import SITE, Floats, Ints
from peakless.model.meters import with_reserve
from peakless.model.problem import Problem
from peakless.model.progress import optional_worth
from peakless.model.schedule import Schedule


def sign_of(problem: Problem) -> int:
    """1 where a lower value is better, and -1 where a higher one is."""
    return -1 if problem.objective == "throughput" else 1


def value_of(problem: Problem, schedule: Schedule, loads: Ints) -> float:
    """A schedule's value in watts, money, summed value or slots. `loads` are its own, by node and slot."""
    match problem.objective:
        case "peak":
            peak = with_reserve(problem.load_sign * loads[: SITE + 1], problem.reserve).max()
            return float(peak if problem.peak_floor is None else max(peak, problem.peak_floor))
        case "cost":
            bills = cost_of(problem, problem.meters.loads(loads))
            return bills + tank_cost(problem, schedule.tank_power) - optional_worth(problem, schedule)
        case "throughput":
            return float(problem.jobs.value[schedule.served].sum())
        case "makespan":
            return float(schedule.end.max(initial=0))


def in_reply_units(problem: Problem, value: float) -> float:
    """A value or a bound in kilowatts, money, summed value or minutes."""
    if problem.objective == "peak":
        return value / 1000
    return value * problem.horizon.slot_minutes if problem.objective == "makespan" else value


def cost_of(problem: Problem, metered: Ints) -> float:
    """All bills, for the load by meter and slot. With one meter, the site's load by slot will do."""
    bills = problem.meters.bills(np.atleast_2d(metered), problem.reserve)
    return float((bills.energy + bills.demand + bills.imbalance).sum())


def tank_cost(problem: Problem, power: Ints | None) -> float:
    """The stores' wear, less the worth of the rise in their levels."""
    if power is None:
        return 0.0
    wear, stored = tank_costs(problem, power)
    return float(wear.sum() + stored.sum())


def tank_costs(problem: Problem, power: Ints | None) -> tuple[Floats, Floats]:
    """For each tank: its wear, and the worth of what its level has lost by the end."""
    tanks = problem.tanks
    wear, stored = np.zeros((2, len(tanks)))
    if power is not None:
        wear = tanks.wear * -np.minimum(power, 0).sum(axis=1)
        if tanks.final_value.any():
            stored = tanks.final_value * (tanks.initial - tanks.levels(power)[:, -1])
    return wear, stored
