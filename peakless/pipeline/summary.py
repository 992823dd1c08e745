"""Puts a run's figures into the contract's units, at its end and while it goes on."""

import math
import threading
import time
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from peakless.model.arrays import SITE, Ints
from peakless.model.baseline import baseline_tank_power, metered_baseline
from peakless.model.demand import least_energy
from peakless.model.goal import TOLERANCE, slack_of
from peakless.model.loads import node_loads
from peakless.model.objective import cost_of, in_reply_units, tank_cost
from peakless.model.problem import Problem
from peakless.model.progress import optional_worth
from peakless.model.schedule import Schedule
from peakless.model.shortfall import missing_energy
from peakless.output.costs import costs_by_meter
from peakless.output.horizon_cuts import horizon_cut_warnings
from peakless.output.outcome import Outcome
from peakless.output.shortages import shortage_warnings
from peakless.runtime.run import Run
from peakless.schema import Bound, Certificate, Construction, PlanWarning, Summary
from peakless.schema.result import Costs

FIRST_REPORT_SECONDS = 0.1  # a plan that ends sooner is not worth the extra write
REPORT_SECONDS = 0.2
MISSING_NOISE = 1e-3  # watt-slots


class FalseBound(RuntimeWarning):
    """A checked schedule has beaten a proof, which is always a fault of the engine that gave the proof."""


class Reporter:
    """Speaks for one solve."""

    def __init__(self, problem: Problem, on_progress: Callable[[Summary], None]) -> None:
        self.problem = problem
        self._on_progress = on_progress
        self._began = time.monotonic()
        self._due = self._began + FIRST_REPORT_SECONDS
        self._changed: Run | None = None
        self._lock = threading.Lock()

    @cached_property
    def _tank_baseline(self) -> Ints:
        return baseline_tank_power(self.problem)

    def outcome(self, run: Run, schedule: Schedule, rejections: dict[int, tuple[str, str]]) -> Outcome:
        """For a run that has succeeded. `schedule` is its best, for all of the problem's jobs."""
        problem, baseline = self.problem, self._baseline(run)
        notes = shortage_warnings(problem, schedule, run.rows) if problem.best_effort else []
        if problem.may_leave_out:
            notes += horizon_cut_warnings(problem, missing_energy(problem, schedule) > 0)
        summary, certificate = self.summary(run, baseline), self.certificate(run)
        notes += [_warning_of(fault) for fault in run.withdrawn.values()]
        return Outcome(
            "succeeded",
            None,
            summary,
            certificate,
            schedule,
            baseline[0],
            rejections,
            run.problem.reserve,
            notes,
        )

    def note_change(self, run: Run) -> None:
        if run.best is not None:
            self._changed = run

    def report_if_due(self) -> None:
        run, now = self._changed, time.monotonic()
        if run is None or now < self._due or not self._lock.acquire(blocking=False):
            return
        try:
            self._changed = None
            self._on_progress(self.summary(run))
            # A large schedule takes a while to sum up, which must not starve the search.
            self._due = now + max(REPORT_SECONDS, 20 * (time.monotonic() - now))
        finally:
            self._lock.release()

    def summary(self, run: Run, known: tuple[Ints, float | None] | None = None) -> Summary:
        self._review_shortfall_bounds(run)
        run = run.snapshot()
        best = run.best
        assert best is not None
        loads = node_loads(run.problem, best.schedule)
        value, bound = best.value, _bound(run)
        served = math.fsum(run.problem.jobs.value[best.schedule.served].tolist())
        served_bound = _served_bound(run, served)
        has_least_shortfall = not run.problem.best_effort or run.shortfall_within(0)
        baseline, baseline_cost = known or self._baseline(run)
        return Summary(
            value=in_reply_units(self.problem, value),
            bound=None if bound is None else in_reply_units(self.problem, bound),
            estimated_bound=_estimated_bound(run),
            gap=_gap(value, bound),
            optimal=bound == value and served_bound == served and has_least_shortfall,
            guarantee=run.guarantee,
            peak_kw=int(loads[SITE].max()) / 1000,
            baseline_peak_kw=int(baseline.max()) / 1000,
            baseline_cost=baseline_cost,
            costs=_costs(run.problem, best.schedule, loads),
            served_value=served,
            served_value_bound=served_bound,
            algorithm=self._algorithm(best.algorithm),
            solve_seconds=round(time.monotonic() - self._began - run.paused, 4),
            **self._shortages(run),
        )

    def _review_shortfall_bounds(self, run: Run) -> None:
        now = run.snapshot()
        if not self.problem.best_effort or now.best is None:
            return
        missing = int(missing_energy(self.problem, now.best.schedule).sum())
        if now.least_missing > missing * (1 + TOLERANCE) + MISSING_NOISE:
            run.withdraw_shortfall_bounds(
                f"a schedule that lacks {missing} beats the bound of {now.least_missing}"
            )

    def _baseline(self, run: Run) -> tuple[Ints, float | None]:
        """The site's load with no control, and its cost under a tariff."""
        assert run.best is not None
        problem, schedule, tank_power = run.problem, run.best.schedule, None
        if len(problem.tanks):
            lacks = run.best.shortfall.lacking > 0
            tank_power = baseline_tank_power(problem, schedule) if lacks else self._tank_baseline
        metered = metered_baseline(problem, schedule, tank_power)
        if not problem.meters.has_tariff.any():
            return metered.sum(axis=0), None
        cost = cost_of(problem, metered) + tank_cost(problem, tank_power) - optional_worth(problem, schedule)
        return metered.sum(axis=0), cost

    def _shortages(self, run: Run) -> dict[str, Any]:
        assert run.best is not None
        jobs, kwh = self.problem.jobs, self.problem.horizon.kwh_per_watt_slot
        if not self.problem.may_leave_out:
            return {}
        missing = int(missing_energy(run.problem, run.best.schedule).sum())
        figures: dict[str, float] = {"missing_kwh": missing}
        if self.problem.best_effort:
            figures["overload_kwh"] = run.best.shortfall.overload
            if len(np.unique(jobs.priority[least_energy(jobs) > 0])) <= 1:
                figures["missing_kwh_bound"] = min(run.least_missing, missing)
        return {name: round(watt_slots * kwh, 6) for name, watt_slots in figures.items()}

    def certificate(self, run: Run) -> Certificate:
        bounds = [
            Bound(name=name, value=in_reply_units(self.problem, value)) for name, value in run.bounds.items()
        ]
        constructions = [
            Construction(algorithm=algorithm, step=step, value=in_reply_units(self.problem, value))
            for (algorithm, step), value in run.constructions.items()
        ]
        weighted = run.slot_weights is not None
        return Certificate(
            bounds=bounds,
            slot_weights=None if run.slot_weights is None else run.slot_weights.tolist(),
            weights_bound_kw=run.weights_bound / 1000 if weighted else None,
            constructions=constructions,
        )

    def _algorithm(self, maker: str) -> str:
        """Names both when another engine finished for the one that was asked for."""
        asked = self.problem.settings.algorithm
        return maker if asked == "auto" or maker.partition("+")[0] == asked else f"{asked}+{maker}"


def _costs(problem: Problem, schedule: Schedule, loads: Ints) -> Costs | None:
    if problem.objective != "cost":
        return None
    return Costs(**{name: money.sum() for name, money in costs_by_meter(problem, schedule, loads).items()})


def _bound(run: Run) -> float | None:
    assert run.best is not None
    if run.distance == 0:
        return run.best.value
    return run.bound if math.isfinite(run.bound) else None


def _estimated_bound(run: Run) -> float | None:
    """An estimate that lies past the value or the proven bound is moved there."""
    assert run.best is not None
    if (estimate := run.estimated_bound) is None:
        return None
    low, high = sorted((run.best.value, run.bound))
    return in_reply_units(run.problem, min(max(estimate, low), high))


def _served_bound(run: Run, served: float) -> float | None:
    if run.problem.objective == "throughput":
        return served if run.distance == 0 else _bound(run)
    if not run.problem.skip_unschedulable:
        return served
    most = math.fsum(run.problem.jobs.value.tolist()) if run.most_served is None else run.most_served
    return served if most <= served + slack_of(served) else most


def _warning_of(fault: str) -> PlanWarning:
    """The tests turn Python's warning into an error."""
    warnings.warn(f"A bound was false: {fault}.", FalseBound, stacklevel=1)
    message = (
        f"A proof was withdrawn, because {fault}. The schedule has passed every check, and the "
        "bounds that are left do not rest on that proof. This is a fault in Peakless; please report it."
    )
    return PlanWarning(code="bound_withdrawn", message=message)


def _gap(value: float, bound: float | None) -> float | None:
    if bound == value:
        return 0.0
    return None if bound is None or value == 0 else abs(value - bound) / abs(value)
