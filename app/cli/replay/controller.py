"""Runs a site as a controller would: in each slot it plans for what has arrived, and carries that out."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import numpy as np

from peakless.app.cli.replay.fleet import Fleet
from peakless.app.cli.replay.history import History
from peakless.app.cli.replay.window import window_of
from peakless.intake.jobs import read_jobs
from peakless.model.arrays import SITE
from peakless.model.demand import most_power
from peakless.model.past import DAYS_REMEMBERED, PastJobs
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.pipeline.engine import solve_problem, warm_up


@dataclass(frozen=True)
class Policy:
    """How the controller plans."""

    look_ahead_hours: float = 24  # at least; a plan always reaches the last deadline that it knows
    forecast: bool = True  # whether it sends the jobs so far as `past_jobs`
    prefer: Literal["flat", "early"] = "early"
    time_limit: float = 0.3  # of one plan
    max_iterations: int | None = 20  # keeps a replay repeatable wherever the time limit is not reached


@dataclass(frozen=True)
class Replayed:
    """What came about. The schedule is one of the history's true problem, with a segment a slot."""

    schedule: Schedule
    plan_seconds: list[float]
    failed_plans: int  # those that ended without a schedule, so that nothing was switched on


def replay(history: History, policy: Policy, on_slot: Callable[[int], None] = lambda slot: None) -> Replayed:
    """`on_slot` hears of each slot before it is planned."""
    controller = _Controller(history, policy)
    for now in range(history.true.slots):
        on_slot(now)
        controller.run_slot(now)
    return Replayed(controller.schedule(), controller.plan_seconds, controller.failed_plans)


class _Controller:
    def __init__(self, history: History, policy: Policy) -> None:
        whole = history.stated
        settings = replace(whole.settings, time_limit=policy.time_limit, max_iterations=policy.max_iterations)
        self._whole, self._policy = replace(whole, settings=settings, prefer=policy.prefer), policy
        self._fleet = Fleet(history, cache(lambda slot: whole.horizon.time(slot).isoformat()))
        self._power = most_power(whole)
        self._load = whole.network.base[SITE].copy()
        self._levels = whole.tanks.initial
        self._tank_power = np.zeros((len(whole.tanks), whole.slots), np.int64)
        self._curtailed = np.zeros((len(whole.generators), whole.slots), np.int64)
        self.plan_seconds: list[float] = []
        self.failed_plans = 0
        warm_up()

    def run_slot(self, now: int) -> None:
        present, whole = self._fleet.present(now), self._whole
        schedule = self._plan(present, now) if present or len(whole.tanks) or len(whole.generators) else None
        drawn = len(self._fleet.segments)
        self._fleet.carry_out(present, schedule, now)
        self._load[now] += sum(watts for _, _, watts in self._fleet.segments[drawn:])
        if schedule is not None and schedule.tank_power is not None:
            self._tank_power[:, now] = schedule.tank_power[:, 0]
        if schedule is not None and schedule.curtailed is not None:
            self._curtailed[:, now] = schedule.curtailed[:, 0]
        self._load[now] += self._tank_power[:, now].sum() + self._curtailed[:, now].sum()
        if len(whole.tanks):
            slot = replace(whole.tanks, initial=self._levels, series=whole.tanks.series[:, now : now + 1])
            self._levels = slot.levels(self._tank_power[:, now : now + 1])[:, 0]

    def _plan(self, present: list[int], now: int) -> Schedule | None:
        began = time.perf_counter()
        problem = self._problem(present, now)
        schedule = solve_problem(problem, lambda: False, lambda summary: None, threads=1).schedule
        self.plan_seconds.append(time.perf_counter() - began)
        self.failed_plans += schedule is None
        return schedule

    def _problem(self, present: list[int], now: int) -> Problem:
        whole, fleet = self._whole, self._fleet
        look_ahead = max(round(self._policy.look_ahead_hours * 60 / whole.horizon.slot_minutes), 1)
        end = max([now + look_ahead, *(fleet.deadline(job, now) for job in present)])
        if whole.tanks.is_store.any():  # an empty store at the end would count as a saving
            end = min(end, whole.slots)
        site = window_of(whole, now, end - now, self._load[:now], self._levels)
        jobs = read_jobs([fleet.row(job, now) for job in present], site.horizon, site.network)
        return replace(site, jobs=jobs, past=self._past(now))

    def _past(self, now: int) -> PastJobs | None:
        if not self._policy.forecast:
            return None
        before, arrival = self._whole.past, self._whole.jobs.window_start
        remembered = (DAYS_REMEMBERED + 2) * 1440 // self._whole.horizon.slot_minutes
        # Those that were there at the start did not arrive then. If they are known, it is from `before`.
        own = PastJobs(arrival, *self._fleet.known_needs(now), self._power)  # type: ignore[arg-type]
        parts = [
            own.take((arrival > max(now - remembered, 0)) & (arrival <= now)),
            *([before] if before else []),
        ]
        columns = np.concatenate([list(vars(part).values()) for part in parts], axis=1, dtype=np.float64)
        columns[:2] -= now
        return PastJobs(*columns)

    def schedule(self) -> Schedule:
        job, slot, watts = np.array(sorted(self._fleet.segments), np.int64).reshape(-1, 3).T
        return Schedule(
            self._fleet.node,
            job,
            slot,
            slot + 1,
            watts,
            tank_power=self._tank_power if len(self._tank_power) else None,
            curtailed=self._curtailed if len(self._curtailed) else None,
        )
