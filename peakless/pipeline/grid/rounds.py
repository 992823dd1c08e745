"""The rounds of planning and correcting."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.gauges import TOLERATED, Gauges
from peakless.model.goal import Ranked
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.pipeline.grid import advice, sharing
from peakless.pipeline.grid.fixed_load import least_schedule
from peakless.pipeline.grid.freezing import Freezing
from peakless.pipeline.grid.rows import Rows
from peakless.rule import first_schedule
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run, TieBreaking
from peakless.runtime.subproblem import Subproblem, offer_if_legal

if TYPE_CHECKING:
    from peakless.model.load_flow import Powers

# Of the time that is left
RELAXATION_SHARE = 0.1
ROUND_SHARE = 0.25
LAST_ROUND_SHARE = 0.8  # once the rows have settled
PATIENCE_SHARE = 0.5  # for a round's first schedule
FLOWS_AT_THE_END = 1.2  # the time of so many is kept back, for the last check and the rows of the setpoints
# Margins, as excesses
FIRST_MARGIN = 8.0
LEAST_MARGIN = 1.0
MOST_MARGIN = 32.0
URGENT_MARGIN = 100.0  # without a schedule, and with the time for few rounds
GROWTH = 4  # by this factor, until a schedule is legal
NARROWING = 8  # by this factor, after a legal round
INSIDE = 0.002  # a plan aims inside the limits, and uses their tolerance only if it has nothing else
NEAR_ENOUGH = 2.0  # between limits that are too tight and limits that are enough
MOST_WIDENING = 2_000.0  # 0.4 pu, or three times a rating
FEW_ROUNDS = 2.5
MOST_ROUNDS = 40
MOST_MISSES = 8  # rounds in a row whose schedules pass a limit
TOKEN_SHARE = 0.01  # of the lowest price of import
RULE_ROUNDS = 3
RULE = "rule"


def solve(run: Run, solve_linear: Solve) -> None:
    """`solve_linear` takes a problem without a network."""
    relaxed = _solve_without_network(run, solve_linear)
    if relaxed is None:
        return
    good_enough = run.good_enough
    if len(run.problem.generators) and run.tie_breaking is TieBreaking.ALL:
        run.good_enough = run.has_stalled  # at the best value, a narrower margin may still curtail less
    _Rounds(run, solve_linear, relaxed).work()
    run.good_enough = good_enough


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


def _with_sun_worth_a_little(problem: Problem) -> Problem:
    """Where export earns nothing, only the ties forbid curtailing, and rounds have no time for them."""
    if problem.objective != "cost" or not len(problem.generators):
        return problem
    meters = problem.meters
    is_unpaid = (meters.export_price == 0) & (meters.import_price > 0) & problem.generators.power.any(axis=0)
    if not is_unpaid.any():
        return problem
    token = TOKEN_SHARE * meters.import_price[is_unpaid].min()
    export_price = np.where(is_unpaid, token, meters.export_price)
    return replace(problem, meters=replace(meters, export_price=export_price))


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
        self.freezing: Freezing | None = None
        if self.last_resort is not None:
            self.freezing = Freezing(self.rows, gauges.powers(self.last_resort))

        self.latest = relaxed.schedule
        self.worst = math.inf  # the latest schedule's highest excess
        self.misses = 0
        self.spare: Ranked | None = None  # legal, but within the tolerance only, or with uneven shares
        self.nearest: advice.Miss | None = None  # of the schedules that are not legal
        self.margin = FIRST_MARGIN
        self.too_tight = math.inf  # the least margin under which no schedule was found
        self.is_cut_short = True
        self.flow_seconds = 0.0
        self.least_seconds = 0.0  # about what a round takes to get anywhere

    def work(self) -> None:
        run = self.run
        self._judge(self.relaxed)
        if self.worst > TOLERATED:
            run.infeasible = advice.proof(self.gauges)
        if run.infeasible is not None:
            return
        for _ in range(MOST_ROUNDS):
            is_late = (
                self._has_schedule and not run.repeatable and self._seconds_left() < self.flow_seconds / 2
            )
            if is_late or run.out_of_time() or not self._round():
                break
        if self.too_tight > FIRST_MARGIN or run.problem.best_effort:
            self._ask_the_rule()
        self._finish()

    @property
    def _has_schedule(self) -> bool:
        return self.run.best is not None or self.spare is not None

    def _round(self) -> bool:
        """Says whether another could gain anything."""
        run, before, relaxed = self.run, self.run.best, self.relaxed.schedule
        problem = self._linear_problem()
        shared = sharing.with_even_shares(run, problem, relaxed, self.latest)
        priced = _with_sun_worth_a_little(shared or problem)
        own, has_ended = self._solve(priced)
        if own.best is None:
            self.is_cut_short = not has_ended
            return self._widen()
        if before is not None and own.best.schedule is before.schedule and not has_ended:
            return True
        if self.margin >= 0:
            run.estimated_bound = own.bound if priced is problem and math.isfinite(own.bound) else None
        is_even = shared is not None or not sharing.is_squeezed(problem, relaxed, own.best.schedule)
        nearest = self.nearest
        self._judge(own.best, is_even)
        if self.misses and self.margin < 0:
            return self._widen() if self.nearest is nearest else self._halve_the_way()
        if self.misses:
            is_urgent = not self._has_schedule and self._seconds_left() < FEW_ROUNDS * self.least_seconds
            most = URGENT_MARGIN if is_urgent else MOST_MARGIN
            least = self.margin if self._has_schedule else GROWTH * self.margin
            self.margin = min(max(least, self.worst / 2), most, self.too_tight / 2)
            return self.misses < MOST_MISSES
        if not is_even:
            return True
        was_narrowest = self._is_narrowest
        self.margin = min(self.margin, max(self.margin / NARROWING, LEAST_MARGIN))
        return not (was_narrowest and has_ended and self._has_settled(before))

    @property
    def _is_narrowest(self) -> bool:
        return self.margin <= LEAST_MARGIN or not self.rows.rows

    def _seconds_left(self) -> float:
        return max(self.run.seconds_left() - FLOWS_AT_THE_END * self.flow_seconds, 0)

    def _linear_problem(self) -> Problem:
        if self.freezing is None:
            return self.run.problem.linearised(self.rows.limits(self.margin))
        return self.run.problem.linearised(
            self.rows.limits(self.margin, self.freezing.kept) + self.freezing.limits()
        )

    def _solve(self, problem: Problem) -> tuple[Run, bool]:
        """The round's run, and whether that ended before its time did."""
        run, left = self.run, self._seconds_left()
        seconds = left * (LAST_ROUND_SHARE if self._is_narrowest and not self.misses else ROUND_SHARE)
        if self._has_schedule:
            seconds = min(max(seconds, self.least_seconds / 2), left)
        began = time.monotonic() - run.paused  # in which kernels are loaded
        until = began + max(PATIENCE_SHARE * left, seconds)

        def gives_up(own: Run) -> bool:
            return own.best is None and not run.repeatable and time.monotonic() - run.paused > until

        start = None if run.best is None else run.best.schedule
        linear = Subproblem(problem, tie_breaking=run.tie_breaking if self.margin >= 0 else TieBreaking.NONE)
        own = linear.solve(
            run, self._solve_from_the_rule, seconds, start=start, patient=True, gives_up=gives_up
        )
        spent = time.monotonic() - run.paused - began
        if own.best is not None and own.best.schedule is start:
            self.least_seconds = 4 * spent
        elif own.best is not None and start is None:
            self.least_seconds = min(spent, 2 * seconds)
        return own, own.infeasible is not None or own.concluded or own.good_enough() or run.repeatable

    def _solve_from_the_rule(self, own: Run) -> None:
        """A round is short, and under a shortage an engine may need all of it for a first schedule."""
        if own.problem.best_effort and own.best is None and (first := first_schedule(own.problem, own.rows)):
            own.offer(first, RULE)
        self.solve_linear(own)

    def _judge(self, found: Ranked, is_even: bool = True, is_last_try: bool = False) -> None:
        """Runs the load flow, keeps the schedule for what it is good for, and learns from it."""
        run, schedule = self.run, found.schedule
        powers = self.gauges.powers(schedule)
        excess = self._load_flow(powers)
        over = excess - self.allowed
        self.latest = schedule
        self.worst = float(over.max())
        # Where fixed load passes a limit, no margin can be kept, so the tolerance is used.
        is_inside = (over <= np.where(self.allowed > 0, TOLERATED, INSIDE)).all()
        self.misses = 0 if is_inside else self.misses + 1
        if is_inside and is_even:
            self._tolerate_rounding()
            run.offer(schedule, found.algorithm)
        elif self.worst <= TOLERATED:
            self.spare = found
        elif self.nearest is None or self.worst < self.nearest.worst - TOLERATED:
            self.nearest = advice.Miss(excess, self.worst)
        if self.freezing is not None:
            self.freezing.note(over > TOLERATED, at_once=is_last_try)
        if not (self._has_schedule and run.out_of_time()):
            self.rows.learn(powers, excess, widening=max(-self.margin, 0))

    def _tolerate_rounding(self) -> None:
        """Among costs within the target gap of the bound, the one that curtails least is kept."""
        run = self.run
        if run.problem.objective == "cost" and len(run.problem.generators) and math.isfinite(run.bound):
            run.as_good = run.bound + run.problem.settings.target_gap * abs(run.bound) / 2

    def _load_flow(self, powers: "Powers") -> Floats:
        """The whole network is only worth its time for a schedule that may be legal."""
        gauges, flow = self.gauges, self.gauges.flow
        sketch = flow.sketch
        began = time.monotonic()
        excess = gauges.excess(sketch.of_slots(powers))
        self.flow_seconds = max(self.flow_seconds / 2, (time.monotonic() - began) * flow.size / sketch.size)
        if (excess - self.allowed).max() > TOLERATED + NEAR_ENOUGH:
            return excess
        return gauges.excess(flow.of_slots(powers))

    def _widen(self) -> bool:
        """After a round under limits that were too tight. Says whether to go on."""
        self.too_tight = self.margin
        if self.margin > 0:
            self.margin = 0.0 if self.margin <= LEAST_MARGIN or not self._has_schedule else LEAST_MARGIN
            return True
        return self._halve_the_way()

    def _halve_the_way(self) -> bool:
        """Looks for the least widening of the limits that is enough. The rows may prove too strict, too."""
        if self._has_schedule or self.nearest is None or self.run.problem.best_effort:
            return False
        enough = -min(self.nearest.worst, MOST_WIDENING)
        self.margin = (self.too_tight + enough) / 2
        return self.too_tight - enough > NEAR_ENOUGH

    def _has_settled(self, before: Ranked | None) -> bool:
        """Whether the last round has gained no more than the target gap."""
        best, gap = self.run.best, self.run.problem.settings.target_gap
        if before is None or best is None:
            return False
        gains_energy = best.shortfall.lacking < (1 - gap) * before.shortfall.lacking
        return not gains_energy and abs(best.value - before.value) <= gap * abs(best.value)

    def _ask_the_rule(self) -> None:
        """When the engines have had their time. The plain rule is quick, and its schedules are alike."""
        self.margin = MOST_MARGIN
        for tries in range(RULE_ROUNDS):
            if self._has_schedule or self.run.stop():
                return
            problem = self._linear_problem()
            schedule = first_schedule(problem)
            if schedule is None:
                return
            self._judge(Run(problem).ranked(schedule, RULE), is_last_try=tries > 0)

    def _finish(self) -> None:
        run = self.run
        if run.best is None and self.spare is not None:
            run.offer(self.spare.schedule, self.spare.algorithm)
        if run.best is None and self.last_resort is not None:
            offer_if_legal(run, self.last_resort, RULE)
        if run.best is not None:
            is_given_out = run.tie_breaking is TieBreaking.ALL
            run.network_rows = self.rows.around(run.best.schedule, with_guards=is_given_out)
        elif self.nearest is not None:
            run.unsolved = advice.diagnosis(self.gauges, self.nearest, self.is_cut_short)
