"""One annealing of each step of best effort: deliver, share, and improve the objective.

Each stage takes its work and its seconds, and guards what the steps before it have won.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from peakless.model.windows import Windows
from peakless.solvers.dispatch.offering import Offering
from peakless.solvers.dispatch.state import COST, DELAY, EXCESS, LACK, OPEN, SQUARES, STARTS, UNEVEN, UNFAIR
from peakless.solvers.dispatch.tuning import TUNING, Cooling

EXCESS_NOISE = 1e-3  # watts


class Stages:
    def __init__(self, offering: Offering) -> None:
        self.offering = offering
        self.space = offering.space
        self.run = offering.run
        self.problem = offering.run.problem
        worth = self.space.jobs["worth"]
        self._least_worth = float(worth[worth > 0].min()) if worth.any() else 1.0
        self._first_shift = TUNING.first_shift * self.space.power
        self._ceiling_shifts = np.full(len(self.space.meters.charges), self._first_shift)

    def complete_draft(self) -> None:
        """Lets each job that is short take the room that is left. Only a stop cuts it short."""
        space, run = self.space, self.run
        self._judge_delivery()
        if self.problem.objective == "peak" and math.isfinite(run.bound):
            space.meters.limit_peak(run.bound)
            space.state.terms["weight"][EXCESS] = TUNING.first_excess * self._least_worth
        short = space.movable[space.lacks()[space.movable] > 0]
        for _ in space.sweep(short):
            if run.stop() and run.best:
                break
            space.control["hurried"] = run.out_of_time()
        self.offering.offer()

    def deliver(self, work: float, seconds: float) -> Iterator[None]:
        if not self.offering.holds_draft:
            self.offering.return_to_best()
        self.offering.holds_draft = False
        yield from self._anneal_delivery(work, seconds)
        self.offering.offer()

    def _judge_delivery(self, leaning: float = 1.0) -> None:
        """Beside the lack, it leans a little towards the objective, and keeps room and starts in hand."""
        space, problem = self.space, self.problem
        worth = leaning * self._least_worth
        weights = {LACK: 1.0, UNEVEN: TUNING.evenness * worth, STARTS: TUNING.start * worth * space.power}
        if problem.objective == "makespan" or problem.jobs.after.items.size:
            weights[DELAY] = TUNING.delay * worth / (1 + space.state.slots["lateness"][-1])
        elif problem.objective == "cost" and space.prices.any():
            weights[COST] = TUNING.cost * worth / np.abs(space.prices).max()
        else:
            highest = np.abs(space.meters.load).max() + space.jobs["energy"].sum() / problem.slots
            weights[SQUARES] = TUNING.flatness * worth / (highest + space.power)
        least = self.run.least_shortfall.lacking + space.state.terms["noise"][LACK]
        gap = math.inf if any(space.excesses()) else float(space.jobs["worth"] @ space.lacks()) - least
        space.judge((), weights, LACK, gap)

    def _anneal_delivery(self, work: float, seconds: float) -> Iterator[None]:
        space = self.space
        terms = space.state.terms
        typical_step, finest_step = self._steps_in_worth()
        space.meters.limit_peak(OPEN)
        self._judge_delivery()
        space.allow_lack(space.worst_lack())
        if self.problem.best_effort:
            terms["weight"][UNFAIR] = TUNING.fairness * self._least_worth
        yield from space.cool(TUNING.coarse_delivery.in_units_of(typical_step), work, seconds)

        self._judge_delivery(TUNING.last_leaning)
        space.allow_lack(space.worst_lack())
        terms["guarded"][UNFAIR] = self.problem.best_effort
        fine = TUNING.fine_delivery
        cooling = Cooling(fine.hot * typical_step, fine.cold * min(typical_step, finest_step), fine.share)
        yield from space.cool(cooling, work, seconds)

    def _steps_in_worth(self) -> tuple[float, float]:
        """What the smallest move of a typical job changes, and the smallest of any job."""
        jobs = self.space.jobs[self.space.movable]
        smallest = np.maximum(jobs["min_power"], jobs["max_power"] / TUNING.steps_of_a_free_power)
        moves_whole = (jobs["whole"] > 0) | (jobs["ports_to"] - jobs["ports_from"] > 1)
        typical = float(np.median(np.where(moves_whole, jobs["energy"], smallest) * jobs["worth"]))
        return typical or self._least_worth, float(smallest.min()) * self._least_worth

    def share(self, work: float, seconds: float) -> Iterator[None]:
        space = self.space
        self.offering.return_to_best()
        space.meters.limit_peak(OPEN)
        worst = space.worst_lack()
        stride = space.random.choice(TUNING.sharing_strides)
        space.allow_lack(worst - (worst - self.run.least_shortfall.worst_lack) * stride)
        unfair = (space.lacks() - space.jobs["fair_lack"]).clip(0).sum()
        weights = {UNFAIR: TUNING.sharing_fairness, UNEVEN: 1.0, STARTS: TUNING.sharing_start * space.power}
        space.judge((LACK,), weights, UNFAIR, unfair)
        yield from space.cool(TUNING.sharing.in_units_of(space.power), work, seconds, space.most_short)
        self.offering.offer()

    def improve_objective(self, work: float, seconds: float) -> Iterator[None]:
        stages = {"peak": self._lower_peak, "cost": self._lower_cost, "makespan": self._end_sooner}
        return stages[self.problem.objective](work, seconds)

    def _lower_peak(self, work: float, seconds: float) -> Iterator[None]:
        """First it flattens all load above the bound, and then it shaves what stands out."""
        space, run = self.space, self.run
        for shave in TUNING.shaves:
            self.offering.return_to_best()
            if run.best is None or run.distance <= 0:
                return
            peak = space.meters.peak()
            lowest = max(run.bound, space.meters.load.mean() - space.power)
            ceiling = min(math.floor(peak - shave.depth * (peak - lowest)), peak - 1)
            space.meters.limit_peak(ceiling)
            space.allow_lack(space.worst_lack())
            steepness = TUNING.steepness / space.power
            space.control["steepness"] = steepness
            over = (space.meters.load - ceiling).clip(0)
            excess = float(over @ (1 + steepness * over)) - EXCESS_NOISE
            weights = {EXCESS: 1.0, STARTS: TUNING.shaving_start * space.power}
            space.judge((LACK, UNFAIR), weights, EXCESS, excess)
            yield from space.cool(shave.cooling.in_units_of(space.power), work, seconds)
            self.offering.offer()

    def _lower_cost(self, work: float, seconds: float) -> Iterator[None]:
        """Each demand charge is a ceiling, which moves on while that pays, and else turns back by less."""
        space, run = self.space, self.run
        shifts = self._ceiling_shifts
        dearest_charge = max((charge.rate for charge in space.meters.charges), default=1.0)
        unit = space.power * (float(space.prices.std()) or dearest_charge)
        trials = 1 + TUNING.trials_a_charge * len(shifts)  # the first moves no ceiling
        for trial in range(trials):
            self.offering.return_to_best()
            if run.best is None or run.distance <= 0:
                return
            before = run.best.value
            moved = np.arange(len(shifts)) == (trial - 1) // TUNING.trials_a_charge
            space.meters.limit_peak(OPEN)
            space.meters.limit_charges(shifts * moved)
            space.allow_lack(space.worst_lack())
            space.judge((LACK, UNFAIR), {COST: 1.0, EXCESS: 1.0, STARTS: TUNING.billing_start * unit})
            yield from space.cool(TUNING.billing.in_units_of(unit), work / trials, seconds / trials)
            gained = self.offering.offer() and run.best.value < before
            shifts[moved] *= TUNING.shift_after_gain if gained else TUNING.shift_after_loss
            shifts[np.abs(shifts) < 1] = self._first_shift

    def _end_sooner(self, work: float, seconds: float) -> Iterator[None]:
        """Cuts the windows by a part of the gap while that works, and then slot by slot."""
        space, run = self.space, self.run
        until = time.monotonic() + seconds
        cut = math.inf
        while (best := run.best) is not None and run.distance > 0:
            cut = min(cut, max(min(run.distance, best.value) // TUNING.cuts_a_gap, 1))
            ends = Windows.narrowed(self.problem, int(best.value - cut)).end
            space.jobs["end"] = ends.clip(space.jobs["first"], space.ends)
            space.adopt(best.schedule)
            yield from self._anneal_delivery(work, until - time.monotonic())
            gained = self.offering.offer() and run.distance < run.distance_from(best.value)
            if not gained and cut == 1:
                return
            if not gained:
                cut = 1
