"""Judges a schedule against every rule of its problem. It uses nothing of the solvers.

It runs on each improvement, so a rule that no job of the problem can break costs next to nothing.
"""

from peakless.check.grid import check_grid
from peakless.check.holdings import check_modules, check_stations
from peakless.check.jobs import check_form, check_order, check_served, check_windows
from peakless.check.limits import check_limits
from peakless.check.shapes import check_shapes
from peakless.check.tanks import check_device_form, check_tanks
from peakless.check.verdict import IllegalSchedule
from peakless.model.features import (
    BEHAVIOUR,
    DEVICES,
    GENERAL_ROWS,
    LAYOUT,
    LIVE_GOALS,
    MARKETS,
    PLAIN_LOADS,
    RUN_RULES,
    Feature,
)
from peakless.model.loads import node_loads
from peakless.model.objective import value_of
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule

__all__ = ["CHECKED_FEATURES", "IllegalSchedule", "check"]

CHECKED_FEATURES = (
    PLAIN_LOADS
    | LAYOUT
    | RUN_RULES
    | LIVE_GOALS
    | GENERAL_ROWS
    | DEVICES
    | BEHAVIOUR
    | MARKETS
    | {Feature.NETWORK, Feature.DEMAND_CHARGES, Feature.MIRRORED_PEAK}
)


def check(problem: Problem, schedule: Schedule, rows: PowerRows | None = None) -> float:
    """The schedule's value in watts, money, summed value or slots. Raises `IllegalSchedule`.

    A caller that checks many schedules may pass the problem's `rows`, to save building them each time.
    """
    if unknown := problem.features - CHECKED_FEATURES:
        raise IllegalSchedule(f"The checker has no rule for {min(unknown)}.")
    check_form(problem, schedule)
    check_served(problem, schedule)
    check_windows(problem, schedule)
    check_shapes(problem, schedule)
    check_order(problem, schedule)
    check_stations(problem, schedule)
    check_modules(problem, schedule)

    check_device_form(problem, schedule)
    loads = node_loads(problem, schedule)
    check_tanks(problem, schedule, loads)
    check_limits(problem, schedule, loads, rows)
    check_grid(problem, schedule)
    return value_of(problem, schedule, loads)
