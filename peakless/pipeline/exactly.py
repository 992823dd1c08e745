"""The turns of CP-SAT and HiGHS, and the sizes up to which they are worth one."""

import math
import time
from dataclasses import replace

from peakless.model.features import LAYOUT, PLAIN_LOADS, RUN_RULES, Feature
from peakless.model.problem import Problem
from peakless.model.shortfall import Shortfall
from peakless.pipeline.searching import LIVE
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run
from peakless.runtime.subproblem import Subproblem
from peakless.solvers import exact, linear, prices, projects
from peakless.solvers.exact import branching

# CP-SAT
TINY_JOBS = 30  # up to here it usually ends with a proof
SMALL_JOBS = 400
MOST_CP_SAT_TERMS = 200_000
WORK_AN_ITERATION = 1e-4  # under `max_iterations`, in CP-SAT's deterministic seconds
LEAST_WORK = 0.2

# HiGHS, by the terms of its model
TINY_MODEL = 500
SMALL_MODEL = 10_000
MEDIUM_MODEL = 60_000
LARGEST_MODEL = 500_000
TERMS_A_SECOND = 50_000  # about what it gets through
SWITCHING = frozenset({Feature.MIN_POWER, Feature.GRID_SWITCHES})
FEW_DEVICES = 2
PATH_TERMS_A_SECOND = 200_000
# On a live site it competes with the dispatch search, without and with whole-number choices.
LIVE_TERMS_A_SECOND = 30_000
DISCRETE_TERMS_A_SECOND = 3_000
LARGE_SITE_SHARE = 0.5  # of the time


def is_a_few_blocks(run: Run) -> bool:
    return branching.applies(run.problem)


def by_branching(turn: Turn) -> None:
    branching.solve(turn.run)


def _fits_cp_sat(run: Run) -> bool:
    return len(run.problem.jobs) <= SMALL_JOBS and exact.model_size(run.problem) <= MOST_CP_SAT_TERMS


def is_tiny(run: Run) -> bool:
    return len(run.problem.jobs) <= TINY_JOBS and _fits_cp_sat(run)


def _is_past_tiny(run: Run) -> bool:
    return len(run.problem.jobs) > TINY_JOBS and not run.repeatable and _fits_cp_sat(run)


def is_small(run: Run) -> bool:
    return _is_past_tiny(run) and not projects.applies(run.problem)


def is_small_project(run: Run) -> bool:
    """CP-SAT's proofs on chains come at once or not at all."""
    return _is_past_tiny(run) and projects.applies(run.problem)


def by_cp_sat(turn: Turn) -> None:
    settings = turn.run.problem.settings
    if settings.algorithm == "exact":
        exact.solve(turn.run)
    elif settings.max_iterations is not None:
        exact.solve(turn.run, max(WORK_AN_ITERATION * settings.max_iterations, LEAST_WORK))
    else:
        exact.solve(turn.run, turn.seconds, turn.threads)


def highs_is_alone(run: Run) -> bool:
    """It was asked for by name, or no other engine takes the problem."""
    features = run.problem.features
    if features <= PLAIN_LOADS | LAYOUT:
        return False
    return run.problem.settings.algorithm == "exact" or not features <= prices.TAKES


def _terms_beside_prices(run: Run) -> int | None:
    """The model's size, where the prices lead."""
    features = run.problem.features
    return linear.model_size(run.problem) if features <= prices.TAKES and not features <= LIVE else None


def _most_terms(run: Run, at_most: int) -> float:
    return SMALL_MODEL if run.repeatable else min(TERMS_A_SECOND * run.seconds_left(), at_most)


def is_easy_lp(run: Run) -> bool:
    """A small one, or one of so few devices that it is little more than a path through the slots."""
    problem, terms = run.problem, _terms_beside_prices(run)
    if terms is None or not _is_smooth(problem) or not problem.features.isdisjoint(SWITCHING):
        return False
    if len(problem.jobs) + len(problem.tanks) <= FEW_DEVICES and not run.repeatable:
        return terms <= min(PATH_TERMS_A_SECOND * run.seconds_left(), LARGEST_MODEL)
    return terms <= _most_terms(run, SMALL_MODEL)


def is_medium_site(run: Run) -> bool:
    terms = _terms_beside_prices(run)
    if terms is None or is_easy_lp(run):
        return False
    has_own_thread = run.threads > 1 or run.repeatable
    if has_own_thread or _is_smooth(run.problem):
        return terms <= _most_terms(run, MEDIUM_MODEL)
    return terms <= min(DISCRETE_TERMS_A_SECOND * run.seconds_left(), MEDIUM_MODEL)


def _is_smooth(problem: Problem) -> bool:
    """Whether the linear relaxation is nearly the answer."""
    switches = (problem.tanks.min_power > 1).any() or not problem.features.isdisjoint(RUN_RULES)
    return linear.is_quick(problem) and not switches


def is_large_site(run: Run) -> bool:
    """HiGHS is slow to stop on these, so it waits until the prices have failed to end the run."""
    terms = _terms_beside_prices(run)
    return terms is not None and MEDIUM_MODEL < terms <= _most_terms(run, LARGEST_MODEL) and not run.over()


def seconds_for_large_site(run: Run) -> float:
    terms = _terms_beside_prices(run)
    seconds = LARGE_SITE_SHARE * run.seconds_left()
    fits = terms is not None and MEDIUM_MODEL < terms <= min(TERMS_A_SECOND * seconds, LARGEST_MODEL)
    return seconds if fits and not run.repeatable else 0.0


def is_small_live_site(run: Run) -> bool:
    problem = run.problem
    if problem.features <= PLAIN_LOADS:
        return False
    if run.repeatable:
        return linear.model_size(problem) <= TINY_MODEL
    pace = LIVE_TERMS_A_SECOND if _is_smooth(problem) else DISCRETE_TERMS_A_SECOND
    return linear.model_size(problem) <= pace * run.seconds_left()


def by_highs(turn: Turn) -> None:
    _solve_linearly(turn.run, turn.seconds)


def by_highs_hoping_to_serve_all(turn: Turn) -> None:
    """Best effort mostly has room for everything, and one linear program then does for its four steps."""
    run, until = turn.run, time.monotonic() + turn.seconds
    if run.problem.best_effort:
        strict = replace(run.problem, best_effort=False)
        subproblem = Subproblem(strict, relaxes=True, restricts=True, assuming=Shortfall())
        own = subproblem.solve(run, _solve_linearly, turn.seconds)
        if own.best is not None:
            run.concluded = own.concluded
            return
    _solve_linearly(run, until - time.monotonic())


def _solve_linearly(run: Run, seconds: float = math.inf) -> None:
    if linear.solve(run, seconds):
        run.concluded = True
