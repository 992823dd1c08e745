"""`skip_unschedulable`: serve as much value as fits, and then optimise over the jobs served."""

from dataclasses import replace

import numpy as np

from peakless.problem import NONE, Ints, Problem
from peakless.timetable import Timetable

SELECTION_SHARE = 0.6  # of the time limit, for choosing whom to serve


def applies(problem: Problem) -> bool:
    return problem.skip_unschedulable and problem.objective != "throughput"


def selection_problem(problem: Problem, algorithm: str) -> Problem:
    # No gap is accepted here, as even a small one would drop a job that fits.
    settings = replace(problem.settings, target_gap=0, algorithm=algorithm)
    return replace(problem, objective="throughput", settings=settings)


def among_served(timetable: Timetable, served: Ints) -> Timetable:
    modules = None if timetable.first_module is None else timetable.first_module[served]
    job = np.searchsorted(served, timetable.job)
    return replace(timetable, node=timetable.node[served], job=job, first_module=modules)


def among_all(timetable: Timetable, served: Ints, problem: Problem) -> Timetable:
    def spread(column: Ints) -> Ints:
        whole = np.full(len(problem.jobs), NONE)
        whole[served] = column
        return whole

    modules = None if timetable.first_module is None else spread(timetable.first_module)
    return replace(timetable, node=spread(timetable.node), job=served[timetable.job], first_module=modules)
