"""Plans stepped demand charges past the sizes of HiGHS, by trying their steps from the top down.

Once a step is chosen, the charge is a constant and a ceiling on the billed peak. The ceiling is written as a
steep charge by the watt, which every engine for bills takes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.features import Feature
from peakless.model.loads import node_loads
from peakless.model.meters import with_reserve
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.tariff import DemandCharge, Steps
from peakless.output.costs import costs_by_meter
from peakless.pipeline.exactly import MEDIUM_MODEL, SMALL_MODEL
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run
from peakless.runtime.subproblem import Subproblem
from peakless.solvers import linear

ROUND_SHARE = 0.3  # of the time that is left
STEEPNESS = 2  # a watt over a ceiling costs so many times what it could save in all slots
# A plan ends a little over a ceiling that is only a price, so the ceiling lies under the step.
MARGIN_SHARE = 5e-4
LEAST_MARGIN_WATTS = 2
HALVINGS = 60


def applies(run: Run) -> bool:
    problem = run.problem
    suits_highs = problem.features <= linear.TAKES and linear.model_size(problem) <= SMALL_MODEL
    return Feature.STEPPED_CHARGES in problem.features and not suits_highs


@dataclass
class _Descent:
    """One charge's way down its steps."""

    charge: DemandCharge
    steps: Steps
    trying: int  # the step in the next round
    best: int = 0
    least_cost: float = math.inf  # of its meter, in step `best`
    is_done: bool = False

    @property
    def lowest(self) -> int:
        return self.steps.holding(self.charge.already_billed)

    def review(self, loads: Floats, costs: Floats) -> None:
        """Takes in a round's result by meter, and chooses the step for the next."""
        charge = self.charge
        reached = self.steps.holding(charge.billed(charge.day_peaks(loads[charge.meter])))
        if not self.is_done and costs[charge.meter] < self.least_cost:
            self.best, self.least_cost = reached, costs[charge.meter]
        self.is_done = self.is_done or reached > self.trying or reached == self.lowest
        self.trying = self.best if self.is_done else reached - 1


def solve(turn: Turn) -> None:
    """It has all of the run's time, unless HiGHS can do more with the rest."""
    _descend(turn)
    run = turn.run
    if run.best is not None and linear.model_size(run.problem) > MEDIUM_MODEL:
        run.concluded = True


def _descend(turn: Turn) -> None:
    run, problem = turn.run, turn.run.problem
    descents = [
        _Descent(charge, charge.steps, len(charge.steps.price) - 1)
        for charge in problem.meters.charges
        if charge.steps
    ]
    bounds: dict[int, float] = {}  # of a lone charge, by step: on all else that a schedule within it costs
    is_first = True
    while is_first or not run.over():
        is_last = all(descent.is_done for descent in descents)
        capped, offset = _within_steps(problem, descents)
        seconds = run.seconds_left() * (1 if is_last else ROUND_SHARE)
        start = run.best.schedule if run.best else None
        subproblem = Subproblem(capped, relaxes=is_first, restricts=True)
        own = subproblem.solve(run, turn.solve, seconds, start=start, patient=is_first)
        if own.best is None:
            run.infeasible = own.infeasible
            return
        if len(descents) == 1 and not problem.best_effort and (is_first or _is_one_day(descents[0].charge)):
            bounds[descents[0].trying] = own.bound + offset
            _prove(run, descents[0], bounds)
        if is_last:
            return
        _review(problem, descents, own.best.schedule)
        is_first = False


def _review(problem: Problem, descents: list[_Descent], schedule: Schedule) -> None:
    loads = node_loads(problem, schedule)
    counted = with_reserve(problem.meters.loads(loads), problem.reserve).astype(float)
    costs = np.sum(list(costs_by_meter(problem, schedule, loads).values()), axis=0)
    for descent in descents:
        descent.review(counted, costs)


def _prove(run: Run, descent: _Descent, bounds: dict[int, float]) -> None:
    """Each schedule is in some step, and so within all higher ones, whose bounds hold for it."""
    price, lowest = descent.steps.price, descent.lowest
    least = min(
        price[step] - price[lowest] + max(bound for higher, bound in bounds.items() if higher >= step)
        for step in range(lowest, len(price))
    )
    if math.isfinite(least):
        run.add_bound("steps", least)


def _within_steps(problem: Problem, descents: list[_Descent]) -> tuple[Problem, float]:
    """With a ceiling for each stepped charge. Also returns minus the most that their margins can cost."""
    meters = problem.meters
    charges = [charge for charge in meters.charges if charge.steps is None]
    worth = (
        2 * problem.slots * np.maximum(np.abs(meters.import_price), np.abs(meters.export_price)).max(axis=1)
    )
    for charge in charges:
        worth[charge.meter] += charge.rate
    for commitment in meters.commitments:
        worth[commitment.meter] += (commitment.over + commitment.under).sum()
    offset = 0.0
    for descent in descents:
        charge, up_to = descent.charge, descent.steps.up_to[descent.trying]
        if up_to < math.inf:
            edge = _highest_day_peak(charge, up_to)
            ceiling = max(math.floor(edge - max(MARGIN_SHARE * edge, LEAST_MARGIN_WATTS)), 0)
            rate = STEEPNESS * float(worth[charge.meter] or problem.horizon.kwh_per_watt_slot)
            charges.append(
                replace(
                    charge, rate=rate, billed_peak=ceiling, top_days=1, past_peaks=np.zeros(0), steps=None
                )
            )
            offset -= rate * (edge - ceiling)
    return replace(problem, meters=meters.with_charges(tuple(charges))), offset


def _highest_day_peak(charge: DemandCharge, up_to: float) -> float:
    """The peak that every day of the horizon may have, for a billed peak of at most `up_to`."""
    peaks = np.zeros(charge.day.max() + 1)
    low, high = 0.0, up_to * charge.top_days
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        peaks[:] = middle
        peaks[0] = max(middle, charge.billed_peak)
        low, high = (middle, high) if charge.billed(peaks) <= up_to else (low, middle)
    return high


def _is_one_day(charge: DemandCharge) -> bool:
    """Whether one ceiling for all days leaves out no schedule of the step."""
    return charge.top_days == 1 or not charge.day.any()
