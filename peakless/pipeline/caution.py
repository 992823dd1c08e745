"""Solves a problem in doubt twice: for the expected series, and then with precautions.

The first solve gives the bounds, since precautions restrict. It also gives a schedule to fall back on, so
caution never leaves a job shorter, a limit passed or a request without a plan.
"""

from dataclasses import dataclass, replace

from peakless.catalog.registry import GENERAL
from peakless.check import IllegalSchedule
from peakless.doubt import Precautions, is_in_doubt
from peakless.model.doubt import Caution
from peakless.model.goal import WORSE, Ranked
from peakless.model.objective import in_reply_units
from peakless.model.past import PastJobs
from peakless.model.problem import Problem
from peakless.model.shortfall import Shortfall
from peakless.output.outcome import Outcome
from peakless.pipeline import portfolio
from peakless.runtime.loop import load_kernels
from peakless.runtime.run import Run, TieBreaking
from peakless.runtime.subproblem import offer_if_legal

EXPECTED_SHARE = 0.4  # of the time, for the first solve
DECIDING_SHARE = 0.3  # of what is then left, for the precautions of feeders
ATTEMPT_SHARE = 0.7  # of what is left, for precautions that may prove too many


@dataclass(frozen=True)
class Cautious:
    caution: Caution
    price: float  # what the objective loses by it

    def noted_in(self, outcome: Outcome, problem: Problem) -> Outcome:
        assert outcome.summary is not None
        summary = outcome.summary.model_copy(update={"caution": in_reply_units(problem, self.price)})
        return replace(outcome, summary=summary, caution=self.caution)


def solve(run: Run, past: PastJobs | None) -> Cautious | None:
    """Leaves the run with the schedule to give out."""
    problem = replace(run.problem, past=past)
    if not is_in_doubt(problem) or problem.settings.algorithm not in GENERAL:
        portfolio.solve(run)
        return None
    _solve_as_expected(run)
    if run.best is None or run.stop():
        return None
    load_kernels(run, ["doubt"])
    enough_left = (1 - DECIDING_SHARE) * run.seconds_left()
    precautions = Precautions(
        problem, run.best.schedule, lambda: not run.repeatable and run.seconds_left() <= enough_left
    )
    chosen = _with_precautions(run, precautions) or run.best
    price = max(chosen.value - run.best.value, 0.0)
    run.settle_for(chosen)
    return Cautious(precautions.caution(chosen.schedule), price)


def _solve_as_expected(run: Run) -> None:
    later = 0.0 if run.repeatable else (1 - EXPECTED_SHARE) * run.seconds_left()
    run.deadline -= later
    run.tie_breaking = TieBreaking.NONE
    portfolio.solve(run)
    run.deadline += later
    run.kept_back = 0.0
    if later and run.lacks_answer() and run.unsolved is None:
        run.concluded = False
        portfolio.solve(run)


def _with_precautions(run: Run, precautions: Precautions) -> Ranked | None:
    """The first attempt's schedule that falls no shorter than the run's own, and costs no step if it can."""
    assert run.best is not None
    least = run.best.shortfall
    problems = list(precautions.problems(has_room=least == Shortfall()))
    for problem in problems:
        is_last = problem is problems[-1]
        seconds = run.seconds_left() * (1 if is_last else ATTEMPT_SHARE)
        own = Run(problem, None if run.repeatable else seconds, run.threads, run.stop, parent=run)
        offer_if_legal(own, precautions.start, run.best.algorithm)
        portfolio.solve(own)
        run.withdrawn = run.withdrawn | own.withdrawn
        if own.best is None or (not is_last and precautions.costs_a_step(own.best.schedule)):
            continue
        try:
            ranked = run.ranked(own.best.schedule, own.best.algorithm)
        except IllegalSchedule:  # best effort has left a job short that must not be
            continue
        overload, lacking, _ = ranked.shortfall.differences(least)
        if WORSE not in (overload, lacking):
            run.network_rows = own.network_rows
            return ranked
    return None
