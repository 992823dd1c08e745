"""Serves the most value in whole jobs, and then optimises over the jobs that are served.

That is what `skip_unschedulable` asks for. Best effort uses it where the dispatch search cannot help.
"""

import math
import time
from dataclasses import replace

import numpy as np

from peakless.model.arrays import ENERGY
from peakless.model.features import LAYOUT, LIVE_GOALS, PLAIN_LOADS, Feature
from peakless.model.problem import Problem
from peakless.model.shortfall import drawn_energy
from peakless.pipeline.derived.relaxing import possible_alone, with_energies, without_live_rules
from peakless.runtime.loop import Solve, Turn
from peakless.runtime.run import Run, TieBreaking
from peakless.runtime.subproblem import Subproblem, among_all, among_chosen

TAKES = PLAIN_LOADS | LAYOUT | LIVE_GOALS
SELECTION_SHARE = 0.6  # of the time, for choosing whom to serve


def must_choose(problem: Problem) -> bool:
    return problem.skip_unschedulable and problem.objective != "throughput"


def serve_most_value(run: Run, solve: Solve) -> None:
    """While the required jobs have no schedule, the selection keeps all the time."""
    problem = replace(run.problem, skip_unschedulable=False)
    selecting = Subproblem(_selection(problem), restricts=True, tie_breaking=TieBreaking.ALL)
    selection = selecting.solve(run, solve, SELECTION_SHARE * run.seconds_left(), patient=True)
    run.infeasible = selection.infeasible
    run.unsolved = selection.unsolved
    if run.best is None:
        return
    run.most_served = selection.bound if math.isfinite(selection.bound) else None
    served = np.flatnonzero(run.best.schedule.served)
    chosen = Subproblem(problem.with_jobs(served), among_all(problem, served))
    chosen.take_over(run, solve, among_chosen(run.best.schedule, served))
    run.guarantee = None  # a ratio would speak of these jobs alone


def _selection(problem: Problem) -> Problem:
    # No gap is accepted here, as even a small one would drop a job that fits.
    asked = problem.settings.algorithm
    algorithm = asked if asked in ("search", "exact") else "auto"
    settings = replace(problem.settings, target_gap=0, algorithm=algorithm)
    return replace(problem, objective="throughput", settings=settings, peak_floor=None)


def _may_deliver_more(run: Run) -> bool:
    if not run.problem.best_effort:
        return False
    gap = run.problem.settings.target_gap
    return run.best is None or run.best.shortfall.lacking * (1 - gap) > run.least_shortfall.lacking


def helps_layout(run: Run) -> bool:
    return run.problem.needs_layout and _may_deliver_more(run)


def helps_chains(run: Run) -> bool:
    """The dispatch search moves chains of jobs slowly."""
    return Feature.ORDER in run.problem.features and not run.problem.needs_layout and _may_deliver_more(run)


def choose(turn: Turn) -> None:
    """An energy job's whole is what it could get alone, or its part in a draft that shares out a shortage."""
    run, problem, jobs = turn.run, turn.run.problem, turn.run.problem.jobs
    until = time.monotonic() + turn.seconds
    energy = possible_alone(problem)
    if run.draft is not None:
        energy = np.where(jobs.shape == ENERGY, np.minimum(energy, drawn_energy(problem, run.draft)), energy)
    plain = with_energies(without_live_rules(problem), energy.clip(1))
    valued = replace(plain, jobs=replace(plain.jobs, value=jobs.priority * energy, required=jobs.pinned))
    # Where pinned jobs outnumber the stations, the plain problem has extra ones that the site may refuse.
    selecting = Subproblem(_selection(valued), restricts=True, loosely=True, tie_breaking=TieBreaking.STARTS)
    selection = selecting.solve(run, turn.solve, SELECTION_SHARE * turn.seconds, patient=run.best is None)
    if selection.best is None:
        run.infeasible = selection.infeasible if run.best is None else None
        return
    served = np.flatnonzero(selection.best.schedule.served)
    chosen = replace(selecting, problem=plain.with_jobs(served), lift=among_all(problem, served))
    chosen.solve(run, turn.solve, until - time.monotonic())
