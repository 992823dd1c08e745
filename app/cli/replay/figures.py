"""Measures the four ways to run a site: uncontrolled, by the plain rule, replayed and in hindsight."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from peakless.model.arrays import NONE, SITE, Ints
from peakless.model.baseline import baseline_load, baseline_tank_power
from peakless.model.demand import least_energy
from peakless.model.loads import node_loads
from peakless.model.objective import cost_of, tank_cost
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import missing_energy
from peakless.pipeline.engine import solve_problem
from peakless.rule import first_schedule

SHORT_KWH = 0.01  # a job that lacks less does not count as left short


@dataclass(frozen=True)
class Figures:
    """The fields are those of `--json`."""

    peak_kw: float
    cost: float | None
    missing_kwh: float
    jobs_short: int
    devices_short: int  # the stores and heaters that left their range
    overload_kwh: float
    starts_per_job: float | None
    total_kw: list[float]


def of_schedule(problem: Problem, schedule: Schedule) -> Figures:
    rows = PowerRows.of(problem)
    overload = rows.overloads(rows.sums(problem, schedule)).sum()
    goes_on = (schedule.job[1:] == schedule.job[:-1]) & (schedule.start[1:] == schedule.end[:-1])
    starts = (len(schedule.job) - np.count_nonzero(goes_on)) / max(len(np.unique(schedule.job)), 1)
    loads = node_loads(problem, schedule)
    figures = _figures(problem, loads, schedule.tank_power, missing_energy(problem, schedule), overload)
    return replace(figures, starts_per_job=round(float(starts), 3))


def uncontrolled(problem: Problem) -> Figures:
    """Each job draws at once and at full power until it leaves. Only the site's own capacity is judged."""
    jobs = problem.jobs
    need, width = least_energy(jobs), np.maximum(jobs.window_end - jobs.window_start, 0)
    fits = jobs.mode_slots.each(np.minimum) <= width
    energy = np.where(jobs.energy > 0, np.minimum(need, jobs.mode_power.first * width), need * fits)
    # The baseline reads from a schedule only who is served, and with how much energy.
    rows, nowhere = np.arange(len(jobs)), np.zeros(len(jobs), np.int64)
    delivered = Schedule(np.where(energy > 0, jobs.nodes.first, NONE), rows, nowhere, nowhere + 1, energy)
    tank_power = baseline_tank_power(problem) if len(problem.tanks) else None
    loads = np.zeros_like(problem.network.base)
    for node in problem.meters.node.tolist():
        loads[node] = baseline_load(problem, node, delivered, tank_power)
    overload = np.maximum(loads[SITE] - problem.network.capacity[SITE], 0).sum()
    return _figures(problem, loads, tank_power, need - energy, overload)


def by_the_rule(problem: Problem) -> Figures | None:
    """What a site has with no planner: jobs run as soon as the limits allow, and stores serve its own use."""
    schedule = first_schedule(problem)
    return None if schedule is None else of_schedule(problem, schedule)


def in_hindsight(
    problem: Problem, seconds: float, stop: Callable[[], bool] = lambda: False
) -> Figures | None:
    """One plan that knows every job from the start. None if it ends without a schedule."""
    settings = replace(problem.settings, time_limit=seconds, max_iterations=None)
    problem = replace(problem, settings=settings, past=None, prefer="flat")
    schedule = solve_problem(problem, stop, lambda summary: None, threads=1).schedule
    return None if schedule is None else of_schedule(problem, schedule)


def _figures(
    problem: Problem, loads: Ints, tank_power: Ints | None, missing: Ints, overload: float
) -> Figures:
    kwh, tanks = problem.horizon.kwh_per_watt_slot, problem.tanks
    load = loads[SITE]
    cost = cost_of(problem, problem.meters.loads(loads)) + tank_cost(problem, tank_power)
    off = np.zeros((0, 0))
    if tank_power is not None:
        levels = tanks.levels(tank_power)
        off = tanks.misses(levels)
        # A fixed store that ends too low has not failed. It pays for refilling at the mean price.
        fixed = tanks.is_store & tanks.connected.all(axis=1)
        price = problem.meters.import_price.mean(axis=1)[problem.meters.of_node[tanks.node]] / kwh
        cost += float(off[fixed, -1] @ price[fixed])
        off[fixed, -1] = 0
    return Figures(
        peak_kw=int(load.max()) / 1000,
        cost=round(cost, 4) if problem.meters.has_tariff.any() else None,
        missing_kwh=round(int(missing.sum()) * kwh, 3),
        jobs_short=int(np.count_nonzero(missing * kwh >= SHORT_KWH)),
        devices_short=int(np.count_nonzero(off.any(axis=1))),
        overload_kwh=round(float(overload) * kwh, 3),
        starts_per_job=None,
        total_kw=(load / 1000).tolist(),
    )
