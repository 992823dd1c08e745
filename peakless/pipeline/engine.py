"""Takes a problem to its outcome: runs the algorithm asked for, and checks what comes of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from peakless import diagnosis
from peakless.check import check
from peakless.diagnosis.beyond import bound_beyond_limit
from peakless.doubt import with_reserve
from peakless.model.problem import Problem
from peakless.model.stations import number_stations
from peakless.output.horizon_cuts import horizon_cut_warnings
from peakless.output.outcome import Outcome
from peakless.pipeline import caution, giving_way, grid, portfolio
from peakless.pipeline.advice import with_advice
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.pipeline.offers import flexibility_of
from peakless.pipeline.summary import Reporter
from peakless.pipeline.warming import warm_up
from peakless.runtime.run import Run
from peakless.schema import Diagnosis, Summary

__all__ = ["solve_problem", "warm_up"]


def solve_problem(
    problem: Problem, stop: Callable[[], bool], on_progress: Callable[[Summary], None], threads: int
) -> Outcome:
    """Solves until the time limit, the target gap or `stop`, and reports progress on the way."""
    if stop():
        return Outcome("cancelled")
    feeder_choices = len(problem.jobs.nodes.items)  # making room may take some away from pinned jobs
    past = problem.past  # the engines get the reserve in its place
    problem = grid.with_holds_that_fit(with_room_for_fixed_load(with_reserve(problem)))
    if problem.objective == "throughput":  # which leaves jobs out by itself
        problem = replace(problem, skip_unschedulable=False)
    reporter = Reporter(problem, on_progress)

    def report_and_stop() -> bool:
        # Engines ask this all the time, so progress needs no thread of its own.
        reporter.report_if_due()
        return stop()

    new_run = partial(Run, threads=threads, stop=report_and_stop, on_change=reporter.note_change)
    run, asked = new_run(problem), problem.tanks
    cautious = caution.solve(run, past)
    if (nearest := giving_way.nearest_plan(run, portfolio.solve)) is not None:
        problem, first = nearest
        run = new_run(problem, run.seconds_left())
        run.offer(first.schedule, first.algorithm)
        cautious = caution.solve(run, past)
    if run.best is None:
        return _without_schedule(run, stop())
    if len(problem.jobs.nodes.items) < feeder_choices:
        run.forget_proofs()  # they hold only for the feeders that were chosen for pinned jobs
    schedule = number_stations(problem, run.best.schedule)
    check(problem, schedule)
    rejections = (
        {} if schedule.served.all() else diagnosis.rejections(problem.linearised(run.network_rows), schedule)
    )
    flexibility = flexibility_of(run, portfolio.solve, cautious.price if cautious else 0.0)
    outcome = grid.noted_in(reporter.outcome(run, schedule, rejections), run)
    outcome = replace(outcome, flexibility=flexibility)
    outcome.warnings.extend(giving_way.warnings_on(asked, problem.tanks))
    return outcome if cautious is None else cautious.noted_in(outcome, problem)


def _without_schedule(run: Run, stopped: bool) -> Outcome:
    if run.infeasible is not None and run.infeasible.code == grid.CODE:
        return Outcome("infeasible", run.infeasible)
    if proof := run.infeasible or bound_beyond_limit(run) or (None if stopped else diagnosis.explain(run)):
        named = set(proof.jobs)
        involved = np.array([name in named for name in run.problem.jobs.ids], bool)
        warnings = horizon_cut_warnings(run.problem, involved)
        return Outcome("infeasible", with_advice(run, proof, portfolio.solve), warnings=warnings)
    if stopped:
        return Outcome("cancelled")
    if run.unsolved is not None:
        return Outcome("unsolved", run.unsolved)
    limit, field = "time_limit", "time_limit_seconds"
    if run.repeatable and not run.out_of_time():
        limit, field = "iteration_limit", "max_iterations"
    message = (
        f"No schedule was found within solver.{field}, and no proof that there is none. Raise it, "
        "ease the limits, or set skip_unschedulable to serve as much as fits."
    )
    return Outcome("unsolved", Diagnosis(code=limit, message=message))
