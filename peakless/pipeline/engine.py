"""Takes a problem to its outcome: runs the algorithm asked for, and checks what comes of it."""

import importlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from peakless import bounds, diagnosis
from peakless.catalog.registry import GENERAL, find
from peakless.check import CHECKED_FEATURES, IllegalSchedule, check
from peakless.diagnosis.beyond import bound_beyond_limit
from peakless.model.arrays import Ints
from peakless.model.features import BEHAVIOUR
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.stations import number_stations
from peakless.output.horizon_cuts import horizon_cut_warnings
from peakless.output.outcome import Outcome
from peakless.pipeline import devices, live, skipping
from peakless.pipeline.advice import with_advice
from peakless.pipeline.live.fixed_load import with_room_for_fixed_load
from peakless.pipeline.ratio import reach_ratio
from peakless.pipeline.reserve import with_reserve
from peakless.pipeline.summary import Reporter
from peakless.pipeline.ties import breaking_ties
from peakless.pipeline.warming import warm_up
from peakless.runtime.run import Run
from peakless.schema import Diagnosis, Summary
from peakless.solvers import dispatch, linear

__all__ = ["solve_problem", "warm_up"]


def solve_problem(
    problem: Problem, stop: Callable[[], bool], on_progress: Callable[[Summary], None], threads: int
) -> Outcome:
    """Solves until the time limit, the target gap or `stop`, and reports progress on the way."""
    if stop():
        return Outcome("cancelled")
    feeder_choices = len(problem.jobs.nodes.items)  # making room may take some away from pinned jobs
    problem = with_room_for_fixed_load(with_reserve(problem))
    reporter = Reporter(problem, on_progress)

    def report_and_stop() -> bool:
        # Engines ask this all the time, so progress needs no thread of its own.
        reporter.report_if_due()
        return stop()

    def new_run(part: Problem) -> Run:
        part = replace(part, skip_unschedulable=False)
        return Run(part, threads=threads, stop=report_and_stop, on_change=reporter.note_change)

    if skipping.applies(problem):
        run, served = _select_then_solve(problem, reporter, new_run)
    else:
        run, served = new_run(problem), None
        _run_algorithm(run)
    if run.best is None:
        return _without_schedule(run, stop())
    if len(problem.jobs.nodes.items) < feeder_choices:
        run.forget_proofs()  # they hold only for the feeders that were chosen for pinned jobs
    schedule = run.best.schedule
    if served is not None:
        schedule = skipping.among_all(schedule, served, problem)
    schedule = number_stations(problem, schedule)
    check(problem, schedule)
    rejections = {} if schedule.served.all() else diagnosis.rejections(problem, schedule)
    return reporter.outcome(run, schedule, rejections)


def _run_algorithm(run: Run) -> None:
    problem, name = run.problem, run.problem.settings.algorithm
    if unknown := problem.features - CHECKED_FEATURES:
        run.unsolved = Diagnosis(
            code="unsupported", message=f"No engine takes a request with {min(unknown)}."
        )
        return
    if run.best is None:
        run.infeasible = diagnosis.obvious_conflict(problem)
    if run.infeasible is not None:
        return
    bounds.quick_bounds(run)
    if not (len(problem.jobs) or len(problem.tanks) or len(problem.generators)):
        _serve_nothing(run)
        return
    algorithm = find(name, problem.objective)
    assert algorithm is not None
    solve = importlib.import_module(f"peakless.{algorithm.module}").solve
    if problem.features & BEHAVIOUR:
        linear.solve(run)
    elif name in GENERAL:
        with breaking_ties(run):
            next((site.solve for site in (devices, live) if site.applies(problem)), solve)(run)
            if problem.best_effort and run.best is None and not (problem.needs_layout or run.stop()):
                next(dispatch.Search(run, problem.settings.seed).steps())  # it needs no time left
    elif (wanted := solve(run)) is not None:
        reach_ratio(run, wanted)


def _serve_nothing(run: Run) -> None:
    """With nothing to plan, the one schedule is the best, unless the base load alone passes a limit."""
    name = run.problem.settings.algorithm
    with suppress(IllegalSchedule):
        run.offer(Schedule.idle(run.problem), "search" if name == "auto" else name)
    if run.best is not None:
        run.add_bound("base_load", run.best.value)
        run.add_shortfall_bound(overload=run.best.shortfall.overload)


def _select_then_solve(
    problem: Problem, reporter: Reporter, new_run: Callable[[Problem], Run]
) -> tuple[Run, Ints | None]:
    """Returns the last of the two runs that took place, and its jobs."""
    asked = problem.settings.algorithm
    selection = new_run(skipping.selection_problem(problem, asked if asked in GENERAL else "auto"))
    reporter.selection = selection
    selection.kept_back = problem.settings.time_limit * (1 - skipping.SELECTION_SHARE)
    _run_algorithm(selection)
    if selection.best is None:
        return selection, None
    served = np.flatnonzero(selection.best.schedule.served)
    run = new_run(problem.with_jobs(served))
    run.deadline = selection.deadline
    run.offer(skipping.among_served(selection.best.schedule, served), selection.best.algorithm)
    _run_algorithm(run)
    return run, served


def _without_schedule(run: Run, stopped: bool) -> Outcome:
    if proof := run.infeasible or bound_beyond_limit(run) or (None if stopped else diagnosis.explain(run)):
        named = set(proof.jobs)
        involved = np.array([name in named for name in run.problem.jobs.ids], bool)
        warnings = horizon_cut_warnings(run.problem, involved)
        return Outcome("infeasible", with_advice(run, proof, _run_algorithm), warnings=warnings)
    if stopped:
        return Outcome("cancelled")
    if run.unsolved is not None:
        return Outcome("unsolved", run.unsolved)
    limit, field = "time_limit", "time_limit_seconds"
    if run.problem.settings.max_iterations is not None and not run.out_of_time():
        limit, field = "iteration_limit", "max_iterations"
    message = (
        f"No schedule was found within solver.{field}, and no proof that there is none. Raise it, "
        "ease the limits, or set skip_unschedulable to serve as much as fits."
    )
    return Outcome("unsolved", Diagnosis(code=limit, message=message))
