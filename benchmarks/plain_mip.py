"""The mixed-integer program that a user would write for a site, given to HiGHS with its default options.

It has the linear engine's columns and rows, but every binary from the start, and no dive.
Its powers are fractional. Under best effort it minimises what is missing, and nothing else.
"""

import time
from dataclasses import dataclass

import numpy as np

from peakless.model.objective import sign_of
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.solvers.linear.formulation import Formulation


@dataclass(frozen=True)
class Answer:
    """In the problem's units, or in watt-slots under best effort. Building the model is not timed."""

    value: float | None
    bound: float
    seconds: float
    ended: bool


def solve(problem: Problem, seconds: float, gap: float = 1e-4, start: Schedule | None = None) -> Answer:
    """The default gap is that of HiGHS. It gets the whole numbers of `start`, and finds the powers itself."""
    formulation = Formulation(problem, PowerRows.of(problem))
    model, choices, matrix = formulation.model, formulation.model.choices, formulation.model.matrix
    formulation.limits.add_all_straight()
    goal, sign = (model.goals.lacking, 1) if problem.best_effort else (model.goals.value, sign_of(problem))
    every = np.ones(len(choices.switched), bool), np.ones(choices.pairs.shape[1], bool)
    known = None if start is None else formulation.values_of(start)
    whole = np.append(choices.whole, choices.add_binaries(matrix, *every))
    began = time.perf_counter()
    matrix.columns.give[:] = matrix.rows.give[:] = 0
    while True:  # again only if the answer lies outside a circle
        program, count = matrix.program(mip_rel_gap=gap), len(matrix.columns)
        program.set_costs(np.arange(count), goal.costs(count))
        program.set_integer(whole)
        if known is not None and whole.size:
            program.suggest(whole, np.append(known, choices.binaries_at(known, *every))[whole])
        status = program.solve(began + seconds - time.perf_counter())
        legal = program.feasible and not formulation.limits.add_passed(program.values)
        if legal or status != "optimal":
            value = sign * goal.at(program.values) if legal else None
            bound = sign * (program.dual_bound * goal.scale + goal.constant)
            return Answer(value, bound, time.perf_counter() - began, status == "optimal")
