"""The rounds of planning and correcting."""

import math
import time

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.gauges import TOLERATED, Gauges
from peakless.model.goal import Ranked
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.pipeline.grid import advice, sharing
from peakless.pipeline.grid.fixed_load import least_schedule
from peakless.pipeline.grid.rows import Rows
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run, TieBreaking
from peakless.runtime.subproblem import Subproblem, offer_if_legal

# Of the time that is left
RELAXATION_SHARE = 0.1
ROUND_SHARE = 0.25
LAST_ROUND_SHARE = 0.8  # once the rows have settled
PATIENCE_SHARE = 0.5  # for a round's first schedule
# Margins, as excesses
FIRST_MARGIN = 8.0
LEAST_MARGIN = 1.0
MOST_MARGIN = 32.0
NARROWING = 8  # by this factor, after a legal round
INSIDE = 0.002  # a plan aims inside the limits, and uses their tolerance only if it has nothing else
FLOWS_AT_THE_END = 2  # the time of so many is kept back, for the last check and the rows of the setpoints
MOST_ROUNDS = 40
NEAR_ENOUGH = 2.0  # between limits that are too tight and limits that are enough


def solve(run: Run, solve_linear: Solve) -> None:
    """`solve_linear` takes a problem without a network."""
    relaxed = _solve_without_network(run, solve_linear)
    if relaxed is not None:
        _Rounds(run, solve_linear, relaxed).work()


def _solve_without_network(run: Run, solve_linear: Solve) -> Ranked | None:
    problem = run.problem
    # Where jobs are skipped, a bound holds only for the schedules that serve as much.
    skips = problem.skip_unschedulable and problem.objective != "throughput"
    relaxation = Subproblem(problem.linearised(), relaxes=not skips)
    own = relaxation.solve(run, solve_linear, RELAXATION_SHARE * run.seconds_left(), patient=True)
    run.infeasible = own.infeasible
    run.unsolved = own.unsolved
    run.most_served = own.most_served
    if skips and own.best is not None and own.best.schedule.served.all():
        for name, bound in own.bounds.items():
            run.add_bound(name, bound, own.best.shortfall)
    return own.best


class _Rounds:
    def __init__(self, run: Run, solve_linear: Solve, relaxed: Ranked) -> None:
        problem = run.problem
        self.run = run
        self.solve_linear = solve_linear
        self.relaxed = relaxed
        self.gauges = gauges = Gauges(problem)
        self.allowed: Floats = np.broadcast_to(0.0, (problem.slots, len(gauges)))
        self.last_resort: Schedule | None = None
        if problem.best_effort:
            self.allowed, is_dark = gauges.left_by_fixed_load(np.arange(problem.slots))
            self.last_resort = least_schedule(problem, is_dark)
        self.rows = Rows(gauges, self.allowed)
        self.latest = relaxed.schedule
        self.worst = math.inf  # the latest schedule's highest excess
        self.is_inside = False
        self.spare: Ranked | None = None  # legal, but within the tolerance only, or with uneven shares
        self.nearest: advice.Miss | None = None  # of the schedules that are not legal
        self.margin = FIRST_MARGIN
        self.too_tight = math.inf  # the least margin under which no schedule was found
        self.is_cut_short = True
        self.flow_seconds = 0.0

    def work(self) -> None:
        run = self.run
        self._judge(self.relaxed, is_even=True)
        if self.worst > TOLERATED:
            run.infeasible = advice.proof(self.gauges)
        if run.infeasible is not None:
            return
        for _ in range(MOST_ROUNDS):
            is_late = run.best is not None and not run.repeatable and self._seconds_left() < self.flow_seconds
            if is_late or run.out_of_time() or not self._round():
                break
        self._finish()

    def _round(self) -> bool:
        """Says whether another could gain anything."""
        run, before = self.run, self.run.best
        problem = self._linear_problem()
        shared = sharing.with_even_shares(run, problem, self.relaxed.schedule, self.latest)
        own, has_ended = self._solve(shared or problem)
        if own.best is None:
            return self._widen(has_ended)
        if shared is None and self.margin >= 0 and math.isfinite(own.bound):
            run.estimated_bound = own.bound
        is_even = shared is not None or not sharing.is_squeezed(
            problem, self.relaxed.schedule, own.best.schedule
        )
        self._judge(own.best, is_even)
        if not self.is_inside:
            return self._tighten()
        was_narrowest = self.margin <= LEAST_MARGIN or not self.rows.rows
        if is_even:
            self.margin = min(self.margin, max(self.margin / NARROWING, LEAST_MARGIN))
        return not (is_even and was_narrowest and has_ended and self._has_settled(before))

    def _seconds_left(self) -> float:
        return max(self.run.seconds_left() - FLOWS_AT_THE_END * self.flow_seconds, 0)

    def _linear_problem(self) -> Problem:
        kept = None if self.last_resort is None else self.gauges.powers(self.last_resort)
        return self.run.problem.linearised(self.rows.limits(self.margin, kept))

    def _solve(self, problem: Problem) -> tuple[Run, bool]:
        """The round's run, and whether that ended before its time did."""
        run = self.run
        left = self._seconds_left()
        has_settled = self.is_inside and (self.margin <= LEAST_MARGIN or not self.rows.rows)
        seconds = left * (LAST_ROUND_SHARE if has_settled else ROUND_SHARE)
        began = time.monotonic() - run.paused

        def spent() -> float:
            return 0.0 if run.repeatable else time.monotonic() - run.paused - began

        def gives_up(own: Run) -> bool:
            return (
                own.best is None and not problem.best_effort and spent() > max(PATIENCE_SHARE * left, seconds)
            )

        start = None if run.best is None else run.best.schedule
        ties = run.tie_breaking if self.margin >= 0 else TieBreaking.NONE
        linear = Subproblem(problem, tie_breaking=ties)
        own = linear.solve(run, self.solve_linear, seconds, start=start, patient=True, gives_up=gives_up)
        has_ended = own.infeasible is not None or own.concluded or own.good_enough() or run.repeatable
        return own, has_ended

    def _judge(self, found: Ranked, is_even: bool) -> None:
        """Runs the load flow, keeps the schedule for what it is good for, and learns from it."""
        run, schedule = self.run, found.schedule
        began = time.monotonic()
        powers = self.gauges.powers(schedule)
        excess = self.gauges.excess(self.gauges.flow.of_slots(powers))
        self.flow_seconds = max(self.flow_seconds / 2, time.monotonic() - began)
        self.latest = schedule
        over = excess - self.allowed
        self.worst = float(over.max())
        # Where fixed load passes a limit, no margin can be kept, so the tolerance is used.
        self.is_inside = bool((over <= np.where(self.allowed > 0, TOLERATED, INSIDE)).all())
        if self.is_inside and is_even:
            run.offer(schedule, found.algorithm)
        elif self.worst <= TOLERATED:
            self.spare = found
        elif self.nearest is None or self.worst < self.nearest.worst:
            self.nearest = advice.Miss(excess, self.worst)
        if not run.out_of_time():
            self.rows.learn(powers, excess)

    def _tighten(self) -> bool:
        """After a schedule that passes a limit. Says whether to go on."""
        if self.too_tight <= LEAST_MARGIN and self.run.best is None and self.spare is None:
            return self._halve_the_way()
        if self.margin >= 0:
            self.margin = min(max(self.margin, self.worst / 2), MOST_MARGIN, self.too_tight / 2)
        return True

    def _widen(self, is_proven: bool) -> bool:
        """After a round without a schedule. Says whether to go on."""
        self.too_tight = self.margin
        self.is_cut_short = not is_proven
        if self.margin > LEAST_MARGIN / NARROWING:
            self.margin = 0.0 if self.margin <= LEAST_MARGIN else LEAST_MARGIN
            return True
        return self.run.best is None and self.spare is None and self._halve_the_way()

    def _halve_the_way(self) -> bool:
        """Looks for the least widening of the limits that is enough. The rows may prove too strict, too."""
        assert self.nearest is not None
        if self.too_tight > 0:
            self.margin = 0.0
            return True
        enough = -min(self.nearest.worst, advice.MOST_WIDENING)
        self.margin = (self.too_tight + enough) / 2
        return self.too_tight - enough > NEAR_ENOUGH

    def _has_settled(self, before: Ranked | None) -> bool:
        """Whether the last round has gained no more than the target gap."""
        best, gap = self.run.best, self.run.problem.settings.target_gap
        if before is None or best is None:
            return False
        gains_energy = best.shortfall.lacking < (1 - gap) * before.shortfall.lacking
        return not gains_energy and abs(best.value - before.value) <= gap * abs(best.value)

    def _finish(self) -> None:
        run = self.run
        if run.best is None and self.spare is not None:
            run.offer(self.spare.schedule, self.spare.algorithm)
        if run.best is None and self.last_resort is not None:
            offer_if_legal(run, self.last_resort, "rule")
        if run.best is not None:
            is_given_out = run.tie_breaking is TieBreaking.ALL
            run.network_rows = self.rows.around(run.best.schedule, with_guards=is_given_out)
        elif self.nearest is not None:
            run.unsolved = advice.diagnosis(self.gauges, self.nearest, self.is_cut_short)
