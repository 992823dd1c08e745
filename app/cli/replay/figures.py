"""Measures the three ways to run a site that a replay compares: uncontrolled, replayed and in hindsight."""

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
    load = node_loads(problem, schedule)[SITE]
    figures = _figures(problem, load, schedule.tank_power, missing_energy(problem, schedule), overload)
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
    load = baseline_load(problem, SITE, delivered, tank_power)
    overload = np.maximum(load - problem.network.capacity[SITE], 0).sum()
    return _figures(problem, load, tank_power, need - energy, overload)


def in_hindsight(
    problem: Problem, seconds: float, stop: Callable[[], bool] = lambda: False
) -> Figures | None:
    """One plan that knows every job from the start. None if it ends without a schedule."""
    settings = replace(problem.settings, time_limit=seconds, max_iterations=None)
    problem = replace(problem, settings=settings, past=None, prefer="flat")
    schedule = solve_problem(problem, stop, lambda summary: None, threads=1).schedule
    return None if schedule is None else of_schedule(problem, schedule)


def _figures(
    problem: Problem, load: Ints, tank_power: Ints | None, missing: Ints, overload: float
) -> Figures:
    kwh, tanks = problem.horizon.kwh_per_watt_slot, problem.tanks
    off = np.zeros((0, 0)) if tank_power is None else tanks.misses(tanks.levels(tank_power))
    return Figures(
        peak_kw=int(load.max()) / 1000,
        cost=round(cost_of(problem, load) + tank_cost(problem, tank_power), 4) if problem.tariff else None,
        missing_kwh=round(int(missing.sum()) * kwh, 3),
        jobs_short=int(np.count_nonzero(missing * kwh >= SHORT_KWH)),
        devices_short=int(np.count_nonzero(off.any(axis=1))),
        overload_kwh=round(float(overload) * kwh, 3),
        starts_per_job=None,
        total_kw=(load / 1000).tolist(),
    )
