"""Lets a store's default end level give way, and a cold heater return more slowly, where that saves a plan.

The intake eases both for each device on its own. Here the devices and the jobs are in each other's way.
"""

from dataclasses import replace

import numpy as np

from peakless import diagnosis
from peakless.check import IllegalSchedule, check
from peakless.model.arrays import Floats
from peakless.model.devices import Tanks
from peakless.model.goal import Ranked
from peakless.model.problem import Problem
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run
from peakless.runtime.subproblem import Subproblem
from peakless.schema import PlanWarning

SHARE = 0.4  # of the time that is left
LOW_PRIORITY = 1e-4  # so that all other needs come first, though a heater's lack counts in every slot


def nearest_plan(run: Run, solve: Solve) -> tuple[Problem, Ranked] | None:
    """For a run that is proven infeasible: the problem with those levels eased, and a schedule for it."""
    problem, tanks = run.problem, run.problem.tanks
    if run.infeasible is None or not tanks.gives_way.any():
        return None
    far_short = np.where(tanks.cools, np.inf, -np.inf)[:, None].repeat(problem.slots, axis=1)
    if diagnosis.obvious_conflict(replace(problem, tanks=_eased(tanks, far_short))) is not None:
        return None
    lenient = replace(
        problem,
        best_effort=True,
        skip_unschedulable=False,
        jobs=replace(problem.jobs, required=np.zeros(len(problem.jobs), bool)),
        tanks=replace(tanks, priority=np.where(tanks.gives_way, LOW_PRIORITY, 1.0)),
    )
    best = Subproblem(with_room_for_fixed_load(lenient)).solve(run, solve, SHARE * run.seconds_left()).best
    if best is None or best.schedule.tank_power is None:
        return None
    eased = replace(problem, tanks=_eased(tanks, tanks.levels(best.schedule.tank_power)))
    try:
        check(eased, best.schedule)
    except IllegalSchedule:
        return None
    return eased, best


def _eased(tanks: Tanks, levels: Floats) -> Tanks:
    """With the levels that may give way no further from their range than these."""
    tank = np.flatnonzero(tanks.gives_way)
    cools = tanks.cools[tank, None]
    low, high = tanks.series[tanks.low[tank]], tanks.series[tanks.high[tank]]
    # A cooler is mirrored, so that power raises every level.
    needed = np.where(cools, -high, low)
    levels = np.where(cools, -levels[tank], levels[tank])

    next_needed = np.maximum(needed, np.hstack((needed[:, 1:], needed[:, -1:])))
    giving_way = np.logical_and.accumulate(levels < next_needed, axis=1)
    store = tanks.is_store[tank]
    giving_way[store] = np.arange(levels.shape[1]) == levels.shape[1] - 1
    # Usage must leave a store its minimum, also in the last slot.
    least = np.where(tanks.series[tanks.drift, -1] < 0, np.minimum(tanks.floor, tanks.initial), 0)
    levels[store] = np.maximum(levels[store], least[tank[store], None])

    needed = np.where(giving_way, np.minimum(needed, levels), needed)
    return tanks.with_ranges(tank, np.where(cools, low, needed), np.where(cools, -needed, high))


def warnings_on(asked: Tanks, eased: Tanks) -> list[PlanWarning]:
    """Names the first store and the first heater whose levels gave way."""
    gave_way = (asked.low != eased.low) | (asked.high != eased.high)
    found = []
    for store in np.flatnonzero(gave_way & asked.is_store)[:1].tolist():
        level = eased.series[eased.low[store], -1]
        message = (
            f"Store {asked.ids[store]!r} is needed too much to end as it began. It ends with {level:.6g} kWh."
        )
        found.append(PlanWarning(code="final_level_lowered", message=message))
    for heater in np.flatnonzero(gave_way & ~asked.is_store)[:1].tolist():
        message = (
            f"Heater {asked.ids[heater]!r} returns to its range more slowly, since others need the power."
        )
        found.append(PlanWarning(code="slow_return", message=message))
    return found
