"""The engine's stages: the relaxation's bound, a dive for a schedule, and then branch and bound."""

import math
import time

import numpy as np

from peakless.model.features import (
    BEHAVIOUR,
    DEVICES,
    GENERAL_ROWS,
    LIVE_GOALS,
    MARKETS,
    PLAIN_LOADS,
    RUN_RULES,
    Feature,
)
from peakless.runtime.run import Run
from peakless.schema import Diagnosis
from peakless.solvers.linear import proofs
from peakless.solvers.linear.branching import Branching, Root, add_caps
from peakless.solvers.linear.finishing import finish, steps_of
from peakless.solvers.linear.formulation import Formulation, model_size
from peakless.solvers.linear.relaxation import Clock, Relaxation

TAKES = (
    PLAIN_LOADS
    | RUN_RULES
    | LIVE_GOALS
    | GENERAL_ROWS
    | DEVICES
    | BEHAVIOUR
    | MARKETS
    | {Feature.DEMAND_CHARGES, Feature.MIRRORED_PEAK}
)
LARGEST_MODEL = 5_000_000  # beyond it HiGHS takes gigabytes, and seconds to notice a deadline
LARGEST_IN_WHOLE_WATTS = 20_000
FLAGS_DIVE_SHARE, LEAST_DIVE_SECONDS = 0.3, 0.2
FEW_WATTS = 64  # with powers as small as this, rounding them costs more than a plan's owner would overlook


def solve(run: Run, seconds: float = math.inf) -> bool:
    """Offers schedules and bounds, or proves that there is no schedule, in at most `seconds`.

    Returns whether it came to its end, so that more time would gain no more than rounding to watts costs.
    """
    if not run.problem.features <= TAKES or run.over() or _too_large(run):
        return False
    clock, began = _clock(run, seconds), time.monotonic()
    relaxation = Relaxation(Formulation(run.problem, run.rows))
    step, goal = steps_of(relaxation.model.goals)[0]
    if (status := relaxation.solve(goal, clock)) != "optimal":
        if status == "infeasible":
            proofs.record_infeasible(run)
        return status == "infeasible"
    root, least = Root(relaxation.values, relaxation.reduced_costs), goal.at(relaxation.values)
    proofs.record(run, relaxation.model, step, least, proofs.LP_NOISE)
    finishing = time.monotonic() - began + 0.01
    # A dive over flags may fail, so it must leave branch and bound its time.
    diving = max(FLAGS_DIVE_SHARE * clock.left, LEAST_DIVE_SECONDS)
    finish(run, relaxation, None, clock.within(diving) if relaxation.model.choices.whole.size else clock)
    proofs.record(run, relaxation.model, step, least, proofs.LP_NOISE)
    _bound_later_steps(run, relaxation, clock)
    _bound_missing(run, relaxation, clock)
    ended = not relaxation.model.choices.any_open(root.values) and not run.problem.best_effort
    ended = ended and run.best is not None and abs(proofs.reached(run, step) - least) <= 1e-3 * abs(least)
    if not ended and not clock.over():
        ended = Branching(run, relaxation, root, 2 * finishing).solve(clock)
        _bound_missing(run, relaxation, clock.within(0))
    if ended and not run.over() and _watts_matter(run, relaxation):
        in_watts = Relaxation(Formulation(run.problem, run.rows, unit=1))
        ended = Branching(run, in_watts, None, 0).solve(clock)
    return ended or run.infeasible is not None or run.reached_target_gap()


def break_ties(run: Run, seconds: float) -> None:
    """Plans all powers of the best schedule anew, with its starts and its switching as they are."""
    assert run.best is not None
    relaxation = Relaxation(Formulation(run.problem, run.rows))
    choices, known = relaxation.model.choices, relaxation.formulation.values_of(run.best.schedule)
    clock = Clock(time.monotonic() + run.seconds_left(), run.stop, run.repeatable).within(seconds)
    before = run.best
    # Whether a store charges or feeds in a slot is mostly a matter of ties, and else a dive would lose it.
    finish(run, relaxation, choices.as_in(known, pairs=False), clock, before.algorithm)
    if run.best is before and choices.pairs.size:
        finish(run, relaxation, choices.as_in(known, idle=False), clock, before.algorithm)


def _clock(run: Run, seconds: float) -> Clock:
    whole = Clock(
        time.monotonic() + run.seconds_left(), run.over, run.problem.settings.max_iterations is not None
    )
    return whole.within(seconds)


def _too_large(run: Run) -> bool:
    size = model_size(run.problem)
    if size > LARGEST_MODEL and run.best is None and run.problem.settings.algorithm == "exact":
        message = (
            f"The request is too large for the algorithm `exact`: its model would have {size:,} terms, and "
            f"may have {LARGEST_MODEL:,}. Use `auto`."
        )
        run.unsolved = Diagnosis(code="too_large", message=message)
    return size > LARGEST_MODEL


def _watts_matter(run: Run, relaxation: Relaxation) -> bool:
    model = relaxation.model
    needed = run.best is None or model.unit <= FEW_WATTS
    return needed and bool(model.powers) and model_size(run.problem) <= LARGEST_IN_WHOLE_WATTS


def _bound_later_steps(run: Run, relaxation: Relaxation, clock: Clock) -> None:
    """Under best effort: each step's relaxation, among the solutions that match the best schedule so far."""
    model, goals = relaxation.model, relaxation.model.goals
    if run.best is None or not run.problem.best_effort:
        return
    for step, goal in steps_of(goals)[1:]:
        if proofs.is_proven(run, step):
            continue
        first = len(model.matrix.rows)
        assuming = add_caps(run, model.matrix, steps_of(goals), step)
        relaxation.box = relaxation.widest()
        model.matrix.rows.upper[first:] = np.inf  # the caps hold in this box alone
        if relaxation.solve(goal, clock) == "optimal":
            proofs.record(run, model, step, goal.at(relaxation.values), proofs.LP_NOISE, assuming)


def _bound_missing(run: Run, relaxation: Relaxation, clock: Clock) -> None:
    """What the jobs alone lack. With nothing else at stake, that is the second step's own bound."""
    goals, jobs = relaxation.model.goals, run.problem.jobs
    if (
        not (run.best and run.best.shortfall.lacking and len(jobs))
        or (jobs.priority != jobs.priority[0]).any()
    ):
        return
    if not (goals.overload or len(run.problem.tanks) or jobs.target_slot.items.size):
        proofs.record_missing(
            run, goals.missing, run.least_shortfall.lacking / jobs.priority[0], proofs.LP_NOISE
        )
        return
    relaxation.box = relaxation.widest()
    if relaxation.solve(goals.missing, clock) == "optimal":
        proofs.record_missing(run, goals.missing, goals.missing.at(relaxation.values), proofs.LP_NOISE)
