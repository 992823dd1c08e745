"""Rounds of ever more work: refine the relaxation, finish a copy of it, round it, and offer it."""

import math
from collections.abc import Callable, Generator
from itertools import chain, islice, repeat

import numpy as np

from peakless.check import IllegalSchedule
from peakless.check.tanks import check_tanks
from peakless.model.features import JOB_BEHAVIOUR, Feature
from peakless.model.power_rows import TOLERANCE
from peakless.model.schedule import Schedule
from peakless.rounding import whole_watts
from peakless.runtime.run import Run
from peakless.runtime.threads import Steps
from peakless.solvers.prices.chains import cut_windows
from peakless.solvers.prices.deciding import decide, has_choices
from peakless.solvers.prices.drafts import adopt_jobs, draft_of
from peakless.solvers.prices.limits import keep_limits, tighten_limits
from peakless.solvers.prices.multipliers import Multipliers
from peakless.solvers.prices.negotiating import Negotiation
from peakless.solvers.prices.relaxation import CHECKPOINTS, Relaxation

NAME = "prices"
IGNORED_RULES = frozenset({Feature.STATIONS, Feature.ORDER})  # which a draft may break
GROUPS = (1, 3, 6, 10, 16)  # in which the devices decide, by round
SWEEPS_TO_FINISH, SWEEPS_A_GROUP = 12, 8  # about the work of the bound and rounding, and of deciding
NEGOTIATIONS_A_GROUP = 6  # sweeps after a round, in which devices that switch choose anew
MOST_TIGHTENING = 6  # sweeps with rising penalties that are made even if no limit is passed
MARGINS = (0.0, 1.5, 6.0)  # watts; each further one is taken off the limits if rounding has passed one
FEWEST_ROUNDS, ITERATIONS_A_ROUND = 4, 200  # under `max_iterations`


class Planner:
    """Offers schedules and bounds for a problem with stores, heaters, generation or demand charges."""

    def __init__(self, run: Run, seed: int = 0) -> None:
        self.run, self.problem = run, run.problem
        self.relaxation = Relaxation(run, seed)
        self.is_discrete = False  # whether any device has choices; known once the steps have begun

    def steps(self, after_round: Callable[[Schedule | None], Steps] = lambda draft: iter(())) -> Steps:
        """`after_round` gets the round's schedule if that is not legal, as under rules that prices ignore."""
        relaxation, most = self.relaxation, self.problem.settings.max_iterations
        yield from relaxation.start()
        discrete = self.is_discrete = bool(has_choices(relaxation.method).any())
        negotiating = bool(relaxation.method.devices.each["patterned"].any())
        # Only discrete choices can turn out differently once the relaxation has converged.
        checkpoints = chain(CHECKPOINTS, repeat(CHECKPOINTS[-1]) if discrete else ())
        rounds = enumerate(zip(checkpoints, chain(GROUPS, repeat(GROUPS[-1])), strict=False))
        for number, (sweeps, groups) in islice(rounds, most and FEWEST_ROUNDS + most // ITERATIONS_A_ROUND):
            work = SWEEPS_TO_FINISH + _tightening(groups) + SWEEPS_A_GROUP * discrete * min(groups, 3)
            if self.run.best is not None and not relaxation.has_time_for(work):
                yield from relaxation.refine(max(sweeps, CHECKPOINTS[-1]), work / 2)  # for the bound alone
                return
            yield from relaxation.refine(sweeps, work)
            while (
                discrete
                and groups > 1
                and not relaxation.has_time_for(SWEEPS_TO_FINISH + MOST_TIGHTENING + SWEEPS_A_GROUP * groups)
            ):
                groups -= 1
            method = relaxation.method.copy()
            method.start_price = self._start_price(method)
            cut_windows(self.problem, method)
            yield from decide(self.problem, method, groups, insist=self.run.best is None and number % 2 == 1)
            negotiation = self._negotiation(method) if negotiating else None
            draft = yield from self._finish(method, _tightening(groups))
            del method
            if negotiation is not None and self._is_congested(draft):
                yield from self._negotiate(negotiation, NEGOTIATIONS_A_GROUP * groups)
            yield from after_round(draft)
            yield
            if self.run.best is None:
                yield from relaxation.proofs.impossible(relaxation.method)

    def polish(self, schedule: Schedule) -> Steps:
        """Plans tanks anew around a schedule's jobs. Energy jobs may shift power among their slots."""
        method = self.relaxation.method.copy()
        adopt_jobs(self.problem, self.run.rows, method.devices, schedule)
        method.recount()
        yield from method.advance(1, boxed=False)
        yield from method.advance(min(method.sweeps // 2, 40))
        yield from decide(self.problem, method, 2)
        yield from self._finish(method, 6)

    def _is_congested(self, draft: Schedule | None) -> bool:
        """Runs are too coarse for one round of choices. So is anything else that left a limit passed."""
        features = self.problem.features
        mended_by_search = len(self.problem.jobs) > 0 and features.isdisjoint(JOB_BEHAVIOUR)
        return Feature.HEATER_RUNS in features or (draft is not None and not mended_by_search)

    def _negotiation(self, decided: Multipliers) -> Negotiation:
        has_peak = self.problem.objective == "peak" and math.isfinite(self.run.bound)
        return Negotiation(decided, self.relaxation.method, self.run.bound if has_peak else None)

    def _negotiate(self, negotiation: Negotiation, sweeps: int) -> Steps:
        for _ in range(sweeps):
            method = yield from negotiation.sweep()
            if method is not None:
                yield from self._finish(method, 1)

    def _start_price(self, method: Multipliers) -> float:
        """Spends a part of the gap that the request accepts on fewer starts of stores and heaters."""
        tanks, bound = method.devices.each[: len(self.problem.tanks)], self.run.bound
        most_starts = float((tanks["min_power"] * tanks["slots"] / 2)[tanks["min_power"] > 1].sum())
        if not most_starts or not math.isfinite(bound) or self.problem.objective == "throughput":
            return 0.0
        return min(self.problem.settings.target_gap * abs(bound) / most_starts, method.pricing.price)

    def _finish(self, method: Multipliers, sweeps: int) -> Generator[None, None, Schedule | None]:
        """Offers the powers in whole watts. Returns them if only moving jobs can make them legal."""
        problem, run, limits = self.problem, self.run, self.relaxation.limits
        for margin in MARGINS:
            tighten_limits(method, margin)
            kept = yield from keep_limits(problem, method, 0 if margin else sweeps)
            schedule = whole_watts(problem, limits, draft_of(problem, limits, method.devices))
            try:
                run.offer(schedule, NAME)
            except IllegalSchedule:
                if kept and method.pricing.switch_row and problem.features.isdisjoint(IGNORED_RULES):
                    continue
                break
            if not (kept and self._passes_aim(schedule)):
                return None
        try:
            check_tanks(problem, schedule, np.zeros(problem.slots, np.int64))
        except IllegalSchedule:
            return None
        return schedule

    def _passes_aim(self, schedule: Schedule) -> bool:
        """Whether rounding has left a watt of overload that best effort allows, but that is not needed."""
        rows = self.run.rows
        if not rows.allowed.any():
            return False
        overload = rows.overloads(rows.sums(self.problem, schedule)).sum()
        return bool(overload > self.relaxation.aimed_overload + TOLERANCE)


def _tightening(groups: int) -> int:
    return min(2 * groups, MOST_TIGHTENING)
