"""Judges a timetable against every rule of its problem. It uses nothing of the solvers.

It runs on each improvement, so a rule that no job of the problem can break costs next to nothing.
"""

import numpy as np

from peakless.check.holdings import check_modules, check_stations
from peakless.check.jobs import check_form, check_order, check_served, check_windows
from peakless.check.shapes import check_shapes
from peakless.check.verdict import IllegalSchedule
from peakless.loads import cost_of, node_loads, node_totals
from peakless.problem import SITE, UNLIMITED, Ints, Problem
from peakless.timetable import Timetable

__all__ = ["IllegalSchedule", "check"]


def check(problem: Problem, timetable: Timetable) -> float:
    """The timetable's value in watts, money, summed value or slots. Raises `IllegalSchedule`."""
    check_form(problem, timetable)
    check_served(problem, timetable)
    check_windows(problem, timetable)
    check_shapes(problem, timetable)
    check_order(problem, timetable)
    check_stations(problem, timetable)
    check_modules(problem, timetable)

    network = problem.network
    loads = node_loads(problem, timetable)
    _check_limit(problem, loads, network.capacity, "is over its capacity")
    if np.count_nonzero(network.stations != UNLIMITED):
        running = node_totals(problem, timetable, 1)
        _check_limit(problem, running, network.stations[:, None], "runs too many jobs at once")
    return _value(problem, timetable, loads[SITE])


def _check_limit(problem: Problem, used: Ints, limit: Ints, fault: str) -> None:
    over = used > limit
    if np.count_nonzero(over):
        node, slot = np.argwhere(over)[0]
        name = "The site" if node == SITE else f"Feeder {problem.network.ids[node]!r}"
        raise IllegalSchedule(f"{name} {fault} in slot {slot}.")


def _value(problem: Problem, timetable: Timetable, site_load: Ints) -> float:
    match problem.objective:
        case "peak":
            return float(site_load.max())
        case "cost":
            return cost_of(problem, site_load)
        case "throughput":
            return float(problem.jobs.value[timetable.served].sum())
        case "makespan":
            return float(timetable.end.max(initial=0))
