"""Hands the model's bounds to the run, in its units and clear of HiGHS's tolerances."""

import math

from peakless.model.objective import sign_of
from peakless.model.shortfall import Shortfall
from peakless.runtime.run import JOBS_COLLIDE, Run
from peakless.solvers.linear.model import Model, Sum

LP_NOISE, MIP_NOISE = 1e-8, 1e-6  # of the scaled objective, and as a share of it
FLOAT_NOISE = 1e-10  # a bound this near to a schedule's result is that result


def reached(run: Run, step: str) -> float:
    """The best schedule's result in a step, as the model's goal counts it."""
    assert run.best is not None
    return sign_of(run.problem) * run.best.value if step == "value" else getattr(run.best.shortfall, step)


def is_proven(run: Run, step: str) -> bool:
    """Whether the best schedule is within the target gap in this step."""
    if run.best is None:
        return False
    gap, result = run.problem.settings.target_gap, reached(run, step)
    if step == "value":
        return run.distance <= gap * abs(result)
    return result * (1 - gap) <= getattr(run.least_shortfall, step) + 1e-9


def record(
    run: Run, model: Model, step: str, least: float, noise: float, assuming: Shortfall | None = None
) -> None:
    """`least` is the step's goal at best, among the schedules that are no worse than `assuming` before it."""
    if not math.isfinite(least):
        return
    problem, goal = run.problem, getattr(model.goals, step)
    size = goal.scale + abs(least - goal.constant)
    bound = least - noise * size
    if _is_whole(model, step):
        bound = math.ceil(bound - 1e-6)
    elif run.best is not None and abs(reached(run, step) - least) <= FLOAT_NOISE * size:
        bound = reached(run, step)
    if step == "value":
        run.add_bound("linear", sign_of(problem) * bound, assuming)
    elif step != "worst_lack" or assuming is None or assuming.overload <= run.least_shortfall.overload + 1e-3:
        run.add_shortfall_bound(**{step: bound})


def record_missing(run: Run, goal: Sum, least: float, noise: float) -> None:
    """`least` is what the jobs lack in any schedule."""
    run.add_shortfall_bound(
        missing=math.ceil(least - noise * (goal.scale + abs(least - goal.constant)) - 1e-6)
    )


def _is_whole(model: Model, step: str) -> bool:
    problem = model.problem
    if step == "lacking":
        return not len(problem.tanks) and not (problem.jobs.priority % 1).any()
    if step == "value" and problem.objective == "throughput":
        return not (problem.jobs.value % 1).any()
    return step == "value" and problem.objective != "cost"


def record_infeasible(run: Run) -> None:
    if run.best is None and not run.problem.best_effort:
        run.infeasible = JOBS_COLLIDE
