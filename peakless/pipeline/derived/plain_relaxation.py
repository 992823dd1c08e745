"""Gives a live site to the engines for plain loads, with each job's real shape and without the further rules.

Under best effort each job asks for all that it could get alone. If the site has no further rules, the
relaxation's schedules are its own. Otherwise the best of them is a draft for the dispatch search.
"""

import math
import time
from dataclasses import replace

import numpy as np

from peakless.model.arrays import ENERGY
from peakless.model.demand import least_energy, most_surplus
from peakless.model.features import GENERAL_ROWS, LAYOUT, PLAIN_LOADS, RUN_RULES, Feature
from peakless.model.problem import Problem
from peakless.model.shortfall import Shortfall
from peakless.pipeline.derived.relaxing import cost_offset, possible_alone, with_energies, without_live_rules
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run, TieBreaking
from peakless.runtime.subproblem import Subproblem, among_all

PATIENCE = 0.3  # of the time, for a first schedule under best effort


def is_exact(run: Run) -> bool:
    return _may_help(run) and not _has_further_rules(run.problem)


def gives_draft(run: Run) -> bool:
    return _may_help(run) and _has_further_rules(run.problem)


def _has_further_rules(problem: Problem) -> bool:
    return not problem.features.isdisjoint(RUN_RULES | GENERAL_ROWS)


def _may_help(run: Run) -> bool:
    problem, jobs = run.problem, run.problem.jobs
    if problem.features <= PLAIN_LOADS | LAYOUT:
        return False
    if problem.best_effort and run.least_missing > (least_energy(jobs) - possible_alone(problem)).sum():
        return False  # the limits are proven to keep energy from the jobs
    if problem.needs_layout or problem.objective not in ("peak", "cost"):
        return True
    # For energy jobs alone, the flow or the prices know all that it would.
    only_energy = ((jobs.shape == ENERGY) | jobs.pinned).all() and len(jobs.nodes.items) == len(jobs)
    is_bounded = run.draft is not None or not problem.features.isdisjoint(GENERAL_ROWS)
    return not (only_energy and is_bounded and problem.features.isdisjoint({Feature.STATIONS, Feature.ORDER}))


def solve(turn: Turn) -> None:
    run, problem = turn.run, turn.run.problem
    relaxation = _relaxation(problem)
    if relaxation is None:
        return
    impatient_from = time.monotonic() + PATIENCE * run.seconds_left() if problem.best_effort else math.inf

    def gives_up(own: Run) -> bool:
        return own.best is None and not run.repeatable and time.monotonic() > impatient_from + own.paused

    own = relaxation.solve(run, turn.solve, turn.seconds, gives_up=gives_up, enough=problem.peak_floor)
    if not problem.best_effort and problem.reserve is None:
        run.infeasible = run.infeasible or own.infeasible
    if own.best is not None and not relaxation.restricts:
        run.draft = relaxation.lift(own.best.schedule)


def _relaxation(problem: Problem) -> Subproblem | None:
    jobs = problem.jobs
    surplus = 0
    if not problem.features.isdisjoint(RUN_RULES):
        surplus = int(most_surplus(jobs)[jobs.shape == ENERGY].sum())
    plain = without_live_rules(problem)
    relaxation = Subproblem(
        plain,
        relaxes=True,
        offset=cost_offset(problem, surplus),
        restricts=not _has_further_rules(problem),
        # Where pinned jobs outnumber the stations, it has extra ones that the site may refuse.
        loosely=bool((plain.network.stations > problem.network.stations).any()),
        tie_breaking=TieBreaking.STARTS,
    )
    if not problem.best_effort:
        return relaxation
    energy = possible_alone(problem)
    hopeless = (energy == 0) & (least_energy(jobs) > 0)
    if (jobs.order.earliest_starts(1 * hopeless, 0 * energy) > hopeless).any():
        return None  # a job comes after one that cannot run
    chosen = np.flatnonzero(~hopeless)
    lacking = float(jobs.priority @ (least_energy(jobs) - energy))
    return replace(
        relaxation,
        problem=with_energies(plain, energy).with_jobs(chosen),
        lift=among_all(problem, chosen),
        assuming=Shortfall(math.inf, lacking, math.inf),
    )
