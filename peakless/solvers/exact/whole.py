"""Solves a run's whole problem: to a proven optimum or a proof that there is none, given time."""

import math
import time
from dataclasses import replace

import numpy as np
from ortools.sat.python import cp_model

from peakless.diagnosis import obvious_conflict
from peakless.model.features import LAYOUT, PLAIN_LOADS
from peakless.model.goal import Ranked
from peakless.model.problem import Problem
from peakless.runtime.run import Run
from peakless.schema import Diagnosis
from peakless.solvers.exact.conflict import describe_conflict
from peakless.solvers.exact.constraints import build
from peakless.solvers.exact.model import Interrupted, Model
from peakless.solvers.exact.objectives import Goal, goal_of
from peakless.solvers.exact.schedules import hint, schedule_of
from peakless.solvers.exact.size import is_time_indexed, size_of
from peakless.solvers.exact.solver import cp_sat

TAKES = PLAIN_LOADS | LAYOUT
LARGEST_MODEL = 5_000_000  # beyond it CP-SAT takes gigabytes, and seconds to notice a deadline
SECONDS_AN_ITERATION = 0.01


def solve(run: Run, seconds: float | None = None, workers: int | None = None) -> None:
    """Starts from the run's best schedule and bound. `seconds` caps this call, and `workers` its threads."""
    if not run.problem.features <= TAKES:
        return
    if seconds is None:
        iterations = run.problem.settings.max_iterations
        seconds = math.inf if iterations is None else iterations * SECONDS_AN_ITERATION
    repeatable = run.problem.settings.max_iterations is not None
    began = time.monotonic()
    best = run.best

    def spent() -> float:
        return 0 if repeatable else time.monotonic() - began

    problem = _no_later_than(run.problem, best)
    time_indexed = is_time_indexed(problem)
    if (size := size_of(problem, time_indexed)) > LARGEST_MODEL:
        _give_up(run, f"its model would have {size:,} terms, and may have {LARGEST_MODEL:,}")
        return
    try:
        model = build(problem, time_indexed, lambda: run.over() or spent() >= seconds)
        goal = goal_of(model)
    except Interrupted:
        return
    _aim(model, goal, run.bound, best)
    _search(run, model, goal, max(seconds - spent(), 0), workers or run.threads)


def _no_later_than(problem: Problem, best: Ranked | None) -> Problem:
    if best is None or problem.objective != "makespan":
        return problem
    jobs = problem.jobs
    ends = np.where(jobs.pinned, jobs.window_end, np.minimum(jobs.window_end, int(best.value)))
    return replace(problem, jobs=replace(jobs, window_end=ends))


def _give_up(run: Run, reason: str) -> None:
    if run.best is None:
        message = f"The request is too large for the algorithm `exact`: {reason}. Use `auto`."
        run.unsolved = Diagnosis(code="too_large", message=message)


def _aim(model: Model, goal: Goal, bound: float, best: Ranked | None) -> None:
    model.cp.minimize(goal.score)
    highest = cp_model.INT_MAX if best is None else goal.highest_score(best.value)
    lowest = goal.lowest_score(bound) if math.isfinite(bound) else cp_model.INT_MIN
    model.cp.proto.objective.domain.extend((max(min(lowest, highest), cp_model.INT_MIN), highest))
    if best is not None:
        hint(model, best.schedule)


def _search(run: Run, model: Model, goal: Goal, seconds: float, workers: int) -> None:
    def offer(values: list[int]) -> None:
        # One that is only as good would undo what another engine did for preferred starts and flatness.
        score = sum(
            weight * values[term.index] for term, weight in zip(goal.variables, goal.weights, strict=True)
        )
        if run.best is None or score < goal.highest_score(run.best.value):
            run.offer(schedule_of(model, values), "exact")

    def prove(score: float) -> None:
        if math.isfinite(score):
            run.add_bound("cp_sat", goal.bound(score, None if run.best is None else run.best.value))

    answer = cp_sat(run, model, seconds, run.over, workers, offer, prove)
    if answer.values is not None and answer.least_score is not None:
        offer(answer.values)
        prove(answer.least_score)
    elif answer.status == cp_model.INFEASIBLE and run.best is None:
        run.infeasible = obvious_conflict(run.problem) or describe_conflict(run)
    elif answer.status == cp_model.MODEL_INVALID:
        _give_up(run, "its sums would overflow")
