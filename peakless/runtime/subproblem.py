"""A problem that is derived from a run's own, and solved in its place.

The bounds of a relaxation hold for the run, and the schedules of a restriction do. A presolve is both.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from peakless.check import IllegalSchedule
from peakless.model.arrays import NONE, Ints
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import Shortfall
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run, TieBreaking


@dataclass(frozen=True)
class Subproblem:
    """With neither `relaxes` nor `restricts`, nothing carries over, and the caller reads the result."""

    problem: Problem
    lift: Callable[[Schedule], Schedule] = lambda schedule: schedule  # to one of the run's own problem
    relaxes: bool = False
    offset: float = 0.0  # is added to its bounds
    assuming: Shortfall | None = None  # its bounds hold for the schedules that fall no shorter than this
    restricts: bool = False
    loosely: bool = False  # whether a lifted schedule may break a rule, and is then passed over
    tie_breaking: TieBreaking = TieBreaking.NONE

    def solve(
        self,
        run: Run,
        solve: Solve,
        seconds: float = math.inf,
        threads: int | None = None,
        start: Schedule | None = None,
        *,
        patient: bool = False,
        enough: float | None = None,
        gives_up: Callable[[Run], bool] = lambda own: False,
    ) -> Run:
        """Returns its own run. `start` is one of its schedules, and is passed over if it is not legal.

        If `patient`, it goes on past its `seconds` until it has a schedule. Any value up to `enough`
        ends it, and is as good as any other.
        """
        link = _Link(self, run)
        left = run.seconds_left()
        seconds = left if run.repeatable else min(seconds, left)

        def stop() -> bool:
            has_no_use = run.best is not None and not run.seconds_left()
            return has_no_use or not run.deadline or run.stop() or gives_up(own)

        def good_enough() -> bool:
            if own.best is not None and enough is not None and own.best.value <= enough:
                return True
            return own.reached_target_gap() or own.has_stalled() or run.concluded or run.good_enough()

        own = Run(self.problem, left if patient else seconds, threads or run.threads, stop, link.hand_on, run)
        own.kept_back = left - seconds if patient else 0.0
        own.tie_breaking = self.tie_breaking
        own.good_enough = good_enough
        own.as_good = enough
        if start is not None:
            link.lifted = start
            offer_if_legal(own, start, run.best.algorithm if run.best else "search")
        solve(own)
        link.hand_on(own)
        run.withdrawn = run.withdrawn | own.withdrawn
        return own

    def take_over(self, run: Run, solve: Solve, start: Schedule | None = None) -> Run:
        """For one that has all the schedules that matter: it gets all of the run's time, and its ties."""
        run.kept_back = 0
        whole = replace(self, relaxes=True, restricts=True, tie_breaking=run.tie_breaking)
        own = whole.solve(run, solve, start=start)
        run.concluded = True
        run.tie_breaking = TieBreaking.NONE
        run.guarantee = own.guarantee
        run.constructions = own.constructions
        run.unsolved = own.unsolved
        return own


class _Link:
    """Hands on to a run what its subproblem finds, as soon as that is found."""

    def __init__(self, subproblem: Subproblem, run: Run) -> None:
        self.subproblem = subproblem
        self.run = run
        self.lifted: Schedule | None = None  # the last of its schedules that the run has seen

    def hand_on(self, own: Run) -> None:
        own = own.snapshot()
        if self.subproblem.restricts:
            self._hand_on_schedule(own)
        if self.subproblem.relaxes:
            self._hand_on_bounds(own)

    def _hand_on_schedule(self, own: Run) -> None:
        subproblem, run, best = self.subproblem, self.run, own.best
        if best is None or best.schedule is self.lifted:
            return
        self.lifted = best.schedule
        if own.as_good is not None and subproblem.relaxes:
            run.as_good = own.as_good + subproblem.offset
        if subproblem.loosely:
            offer_if_legal(run, subproblem.lift(best.schedule), best.algorithm)
        else:
            run.offer(subproblem.lift(best.schedule), best.algorithm)

    def _hand_on_bounds(self, own: Run) -> None:
        subproblem, run, assuming = self.subproblem, self.run, self.subproblem.assuming
        if own.problem.best_effort:
            least = own.least_shortfall
            run.add_shortfall_bound(own.least_missing, overload=least.overload)
            # A bound on a later step is for the schedules that are best in the earlier ones.
            if subproblem.restricts or not own.rows.allowed.any():
                run.add_shortfall_bound(lacking=least.lacking)
            if subproblem.restricts:
                run.add_shortfall_bound(worst_lack=least.worst_lack)
            assuming = own.best.shortfall if own.best else None
        for name, bound in own.bounds.items():
            run.add_bound(name, bound + subproblem.offset, assuming)
        # Weights are checked against the request alone, which knows of no shortage and no reserve.
        checkable = not run.problem.best_effort and run.problem.reserve is None
        if own.slot_weights is not None and checkable:
            run.add_weights(own.slot_weights, own.weights_bound)


def offer_if_legal(run: Run, schedule: Schedule, algorithm: str) -> bool:
    """For a schedule that was made without regard to some rule. Says whether the run has kept it."""
    try:
        return run.offer(schedule, algorithm)
    except IllegalSchedule:
        return False


def among_chosen(schedule: Schedule, chosen: Ints) -> Schedule:
    """Renumbers a schedule in which no other job draws for the problem that has only the `chosen` jobs."""
    modules = None if schedule.first_module is None else schedule.first_module[chosen]
    job = np.searchsorted(chosen, schedule.job)
    return replace(schedule, node=schedule.node[chosen], job=job, first_module=modules)


def among_all(problem: Problem, chosen: Ints) -> Callable[[Schedule], Schedule]:
    """The lift that undoes `among_chosen`: the other jobs of `problem` are left out."""

    def spread(column: Ints) -> Ints:
        whole = np.full(len(problem.jobs), NONE)
        whole[chosen] = column
        return whole

    def lift(schedule: Schedule) -> Schedule:
        modules = None if schedule.first_module is None else spread(schedule.first_module)
        return replace(schedule, node=spread(schedule.node), job=chosen[schedule.job], first_module=modules)

    return lift
