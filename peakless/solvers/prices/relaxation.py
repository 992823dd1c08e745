"""The relaxation of a problem, in which devices may draw under their minimum and start in part."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run
from peakless.solvers.prices.devices import course_for, devices_of, without_tapers_and_job_targets
from peakless.solvers.prices.drafts import draft_of, rounded_draft
from peakless.solvers.prices.floors import keep_stores_in_range
from peakless.solvers.prices.meters import within_grid_switches
from peakless.solvers.prices.multipliers import CELLS_A_SLICE, Multipliers
from peakless.solvers.prices.proofs import Proofs
from peakless.solvers.prices.room import within_room
from peakless.solvers.prices.rows import Goal, Pricing

CHECKPOINTS = (8, 24, 56, 96, 160, 320, 640, 1280)  # sweeps, after which the bound is worked out
EARLIER_GOAL_SHARE = 0.35  # of the time left, for each goal before the last
FEWEST_SWEEPS = 3  # however little time there is
HOPEFUL_SWEEPS = 8  # if these prove no overload or shortage, there is mostly none
FLOOR_ROUNDS = 4
SHORTAGE_WEIGHT = 20  # the price of the least valued shortage, over the most that a watt-slot can cost


class Relaxation:
    """Minimises overload, shortage and the objective in turn, as far as they apply, and proves bounds."""

    def __init__(self, run: Run, seed: int = 0) -> None:
        self.run, self.problem, self.seed = run, run.problem, seed
        as_requested = devices_of(run.problem, run.rows)
        self.devices = within_room(run.rows, within_grid_switches(run.problem, run.rows, as_requested))
        self.earlier_goal_share = EARLIER_GOAL_SHARE
        self.course = course_for(self.devices)
        self.proofs = Proofs(run, self.devices, without_tapers_and_job_targets(as_requested))
        self.method: Multipliers  # of the latest goal
        self.limits = run.rows  # their `allowed` is the overload aimed at, once that is as small as it gets

    def steps(self) -> Iterator[None]:
        """Yields between slices of work, and ends when it has converged. Bounds go to the run on the way."""
        yield from self.start()
        for sweeps in CHECKPOINTS[:4]:
            yield from self.refine(sweeps)

    def draft(self) -> Schedule:
        """The answer so far in whole watts. It may break the jobs' rules, and pass the limits a little."""
        return rounded_draft(self.problem, draft_of(self.problem, self.run.rows, self.devices))

    def start(self) -> Iterator[None]:
        """Settles all goals but the last, and makes the first sweep for that."""
        problem = self.problem
        if problem.objective == "throughput":
            yield from self._begin(Goal.SHORTAGE, 1.0)
            return
        if not problem.best_effort:
            yield from self._begin(Goal.OBJECTIVE, math.inf)
            return
        if self.run.rows.allowed.any():
            yield from self._least_overload()
        yield from self._begin(Goal.SHORTAGE, 1.0)
        yield from self._converge(self.proofs.shortage, lambda: self.method.lacking)
        # The objective joins the shortage, at a price so high that it decides only among equals.
        limits, weight = self.method.rows.multiplier[: self.method.pricing.switch_row], self._shortage_price()
        yield from self._begin(Goal.OBJECTIVE, weight, limits * weight * (self.method.lacking > 0))

    def refine(self, sweeps: int, spare: float = 0) -> Iterator[None]:
        """Goes on to so many sweeps, but keeps time for `spare` more. Then it proves what it can."""
        method = self.method
        self._match_least_overload()
        while method.sweeps < sweeps and (method.sweeps < FEWEST_SWEEPS or self.has_time_for(spare + 2)):
            yield from method.advance(max(min(sweeps - method.sweeps, self._sweeps_at_once()), 1))
        prove = self.proofs.objective if method.pricing.goal is Goal.OBJECTIVE else self.proofs.shortage
        yield from prove(method)
        method.review_penalties()

    def has_time_for(self, sweeps: float) -> bool:
        return self.run.repeatable or sweeps * self.method.sweep_seconds < self.run.seconds_left()

    def _sweeps_at_once(self) -> int:
        return 1 + CELLS_A_SLICE // (len(self.devices.power) + self.method.rows.shifted.size)

    def _begin(self, goal: Goal, shortage: float, limit_prices: Floats | None = None) -> Iterator[None]:
        pricing = Pricing.of(self.problem, self.run.rows, self.proofs.devices, goal)
        method = self.method = Multipliers(pricing, self.devices, self.course, shortage, self.seed)
        rows, limits = method.rows, pricing.switch_row
        if self.limits is not self.run.rows:
            self._narrow(method)
        prices = np.where(np.isfinite(rows.most_price) & (goal is Goal.OBJECTIVE), rows.most_price, 0.0)
        prices[:limits] = 0 if limit_prices is None else limit_prices
        method.set_prices(prices)
        yield from method.start()

    def _converge(
        self, prove: Callable[[Multipliers], Generator[None, None, float]], reached: Callable[[], float]
    ) -> Iterator[None]:
        method, each = self.method, self.devices.each
        until = time.monotonic() + self.earlier_goal_share * self.run.seconds_left()
        if self.run.repeatable:
            until = math.inf
        near, size = max(self.problem.settings.target_gap / 4, 2e-4), each["size"].sum()
        for sweeps in 3, *CHECKPOINTS[:-2]:
            while method.sweeps < sweeps and time.monotonic() < until:
                yield from method.advance(min(sweeps - method.sweeps, self._sweeps_at_once()))
            bound = yield from prove(method)
            error = abs(reached() - bound) + method.excess.sum() * method.pricing.price
            if method.sweeps < sweeps or error <= near * bound + 1e-6 * size:
                return
            if bound <= 0 and method.sweeps >= HOPEFUL_SWEEPS:
                return
            method.review_penalties()

    def _least_overload(self) -> Iterator[None]:
        """Narrows the limits that the fixed load passes to what the devices can bring it down to."""
        yield from self._begin(Goal.OVERLOAD, 0.0)
        method, limits = self.method, self.run.rows
        count = len(limits)

        def overloads() -> Floats:
            sums = method.sums[:count].astype(complex)
            sums[limits.circle] += 1j * method.sums[method.rows.partner[:count][limits.circle]]
            return limits.overloads(sums)

        yield from self._converge(self.proofs.overload, lambda: float(overloads().sum()))
        for _ in range(FLOOR_ROUNDS):
            if not keep_stores_in_range(self.problem, method):
                break
            self.devices = method.devices
            yield from method.advance(1, boxed=False)
            yield from method.advance(min(method.sweeps, 40))
        left = np.minimum(np.ceil(overloads() - 0.05)[limits.limit], limits.allowed)
        left *= self.run.least_shortfall.overload > 0
        self.limits = replace(limits, allowed=left)

    def _match_least_overload(self) -> None:
        """No schedule wins that passes the limits by a watt more than the best, so aim at what that does."""
        best, rows = self.run.best, self.run.rows
        if best is not None and best.shortfall.overload < self.aimed_overload:
            overloads = rows.overloads(rows.sums(self.problem, best.schedule))
            self.limits = replace(rows, allowed=overloads[rows.limit])
            self._narrow(self.method)

    @property
    def aimed_overload(self) -> float:
        _, first_rows = np.unique(self.limits.limit, return_index=True)
        return float(self.limits.allowed[first_rows].sum())

    def _narrow(self, method: Multipliers) -> None:
        narrowed = Pricing.of(self.problem, self.limits, self.devices, Goal.SHORTAGE)
        own = slice(narrowed.switch_row)
        method.rows.low[own] = narrowed.rows.low[own]
        method.rows.high[own] = narrowed.rows.high[own]

    def _shortage_price(self) -> float:
        problem, dearest = self.problem, 1.0
        if problem.objective == "cost":
            tanks, meters = problem.tanks, problem.meters
            by_meter = np.maximum(np.abs(meters.import_price), np.abs(meters.export_price)).max(axis=1)
            for charge in meters.charges:
                by_meter[charge.meter] += charge.rate
            for commitment in meters.commitments:
                by_meter[commitment.meter] += np.maximum(commitment.over, commitment.under).max()
            dearest = by_meter.max() + tanks.wear.max(initial=0)
            dearest += np.abs(tanks.final_value).max(initial=0) * problem.horizon.kwh_per_watt_slot
            dearest += problem.jobs.optional_value.max(initial=0)
        least_priority = min(problem.jobs.priority.min(initial=1), problem.tanks.priority.min(initial=1))
        return SHORTAGE_WEIGHT * float(dearest or 1e-3) / float(least_priority)
