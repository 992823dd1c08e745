"""Takes a problem to its outcome: runs the algorithm asked for, and checks what comes of it."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from peakless import bounds, diagnosis, flow, layout, search
from peakless.algorithms import quick
from peakless.algorithms.registry import ALGORITHMS, find
from peakless.check import check
from peakless.diagnosis.beyond import bound_beyond_limit
from peakless.exact import branching
from peakless.outcome import Outcome
from peakless.problem import NONE, Ints, Problem
from peakless.run import Run
from peakless.schema import Diagnosis, Summary
from peakless.search.ties import breaking_ties
from peakless.stations import number_stations
from peakless.summary import Reporter
from peakless.timetable import Timetable

COMPILED = (search, layout, bounds, quick, branching, flow)
GENERAL = ("auto", "search", "exact")
SELECTION_SHARE = 0.6  # of the time limit, for choosing whom to serve under `skip_unschedulable`


@cache
def warm_up() -> None:
    """Loads every solver and compiles every kernel, or reads it from the cache, so that no solve has to."""
    for algorithm in ALGORITHMS:
        importlib.import_module(f"peakless.{algorithm.module}")
    for package in COMPILED:
        package.warm_up()


def solve_problem(
    problem: Problem, stop: Callable[[], bool], on_progress: Callable[[Summary], None], threads: int
) -> Outcome:
    if stop():
        return Outcome("cancelled")
    reporter = Reporter(problem, on_progress)

    def report_and_stop() -> bool:
        # Engines ask this all the time, so progress needs no thread of its own.
        reporter.report_if_due()
        return stop()

    def new_run(part: Problem, seconds: float) -> Run:
        return Run(
            replace(part, skip_unschedulable=False), seconds, threads, report_and_stop, reporter.note_change
        )

    if problem.skip_unschedulable and problem.objective != "throughput":
        run, served = _select_then_solve(problem, reporter, new_run)
    else:
        run, served = new_run(problem, problem.settings.time_limit), None
        _run_algorithm(run)
    if run.best is None:
        return _without_schedule(run, stop())
    timetable = run.best.timetable if served is None else _among_all(run.best.timetable, served, problem)
    timetable = number_stations(problem, timetable)
    check(problem, timetable)
    rejections = {} if timetable.served.all() else diagnosis.rejections(problem, timetable)
    certificate = reporter.certificate(run)
    return Outcome(
        "succeeded", None, reporter.summary(run), certificate, timetable, reporter.baseline, rejections
    )


def _run_algorithm(run: Run) -> None:
    problem, name = run.problem, run.problem.settings.algorithm
    if run.best is None:
        run.infeasible = diagnosis.obvious_conflict(problem)
    if run.infeasible is not None:
        return
    if not len(problem.jobs):
        run.offer(Timetable(*np.zeros((5, 0), np.int64)), name if name != "auto" else "search")
    bounds.quick_bounds(run)
    if not len(problem.jobs) and run.best is not None:
        run.add_bound("base_load", run.best.value)
        return
    algorithm = find(name, problem.objective)
    assert algorithm is not None
    solve = importlib.import_module(f"peakless.{algorithm.module}").solve
    if name in GENERAL:
        with breaking_ties(run):
            solve(run)
    else:
        solve(run)


def _select_then_solve(
    problem: Problem, reporter: Reporter, new_run: Callable[[Problem, float], Run]
) -> tuple[Run, Ints | None]:
    """Serves as much value as it can, then optimises over those jobs. Returns the last run and its jobs."""
    settings = problem.settings
    # No gap is accepted here, as even a small one would drop a job that fits.
    choosing = replace(
        settings, target_gap=0, algorithm=settings.algorithm if settings.algorithm in GENERAL else "auto"
    )
    selection = new_run(replace(problem, objective="throughput", settings=choosing), settings.time_limit)
    reporter.selection, deadline = selection, selection.deadline
    handover = deadline - settings.time_limit * (1 - SELECTION_SHARE)
    selection.deadline = handover
    _run_algorithm(selection)
    if selection.best is None:
        return selection, None
    served = np.flatnonzero(selection.best.timetable.served)
    run = new_run(problem.with_jobs(served), 0)
    run.deadline = deadline
    run.offer(_among_served(selection.best.timetable, served), selection.best.algorithm)
    _run_algorithm(run)
    return run, served


def _among_served(timetable: Timetable, served: Ints) -> Timetable:
    modules = None if timetable.first_module is None else timetable.first_module[served]
    job = np.searchsorted(served, timetable.job)
    return replace(timetable, node=timetable.node[served], job=job, first_module=modules)


def _among_all(timetable: Timetable, served: Ints, problem: Problem) -> Timetable:
    def spread(column: Ints) -> Ints:
        whole = np.full(len(problem.jobs), NONE)
        whole[served] = column
        return whole

    modules = None if timetable.first_module is None else spread(timetable.first_module)
    return replace(timetable, node=spread(timetable.node), job=served[timetable.job], first_module=modules)


def _without_schedule(run: Run, stopped: bool) -> Outcome:
    if proof := run.infeasible or bound_beyond_limit(run):
        return Outcome("infeasible", proof)
    if stopped:
        return Outcome("cancelled")
    if run.unsolved is not None:
        return Outcome("unsolved", run.unsolved)
    limit, field = (
        ("time_limit", "time_limit_seconds") if run.out_of_time() else ("iteration_limit", "max_iterations")
    )
    message = (
        f"No schedule was found within solver.{field}, and no proof that there is none. Raise it, "
        "ease the limits, or set skip_unschedulable to serve as much as fits."
    )
    return Outcome("unsolved", Diagnosis.model_validate({"code": limit, "message": message}))
