"""Runs past days through a `LiveSite`, as a controller would have run them through the service."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from peakless.app.cli.replay.equipment import Equipment
from peakless.app.cli.replay.history import History
from peakless.app.cli.replay.telling import Policy, Teller
from peakless.model.schedule import Schedule
from peakless.site.live import LiveSite
from peakless.site.state import MINUTE, Document

# Each slot has two readings. One closes the slot before. The other, a moment later, shows the new slot's
# jobs, load and sun, as the readings of its first minute would, and its setpoints are followed.
# A car that is full inside the slot brings one more, so that the others get its power, as at a real site.
MOMENT = 1e-5  # seconds


@dataclass(frozen=True)
class Replayed:
    """What came about. The schedule is one of the history's true problem, with a segment a slot."""

    schedule: Schedule
    plan_seconds: list[float]
    failed_plans: int  # those that ended without a schedule, so that the plain rule steered


class _PastSite(LiveSite):
    """Its clock is the replay's, so that no reading lies in the future."""

    def __init__(self, description: Document, now: float) -> None:
        self.now = now
        self.plan_seconds: list[float] = []
        self.failed_plans = 0
        super().__init__(description)

    def _now(self) -> float:
        return self.now

    def plan(self) -> bool:
        began = time.perf_counter()
        has_schedule = super().plan()
        self.plan_seconds.append(time.perf_counter() - began)
        self.failed_plans += not has_schedule
        return has_schedule


def replay(history: History, policy: Policy, on_slot: Callable[[int], None] = lambda slot: None) -> Replayed:
    """`on_slot` hears of each slot before it is planned."""
    teller = Teller(history, policy)
    equipment = Equipment(history)
    site = _PastSite(teller.news(history.time(0)) or {}, history.time(0))
    has_choices = any(len(row.get("feeders", ())) > 1 for row in history.rows)
    for slot in range(history.true.slots):
        on_slot(slot)
        site.now = now = history.time(slot)
        if slot:
            site.read(equipment.reading(history.calendar.text(now)), plan=False)
        if description := teller.news(now):
            site.put(description)
        equipment.begin(slot)
        reading = equipment.reading(history.calendar.text(now + MOMENT))
        reply = site.read(reading, plan=not equipment.is_idle)
        state = site.status().state if has_choices else None
        feeders = {job.id: job.feeder for job in state.jobs} if state else {}
        equipment.follow(reply, feeders)
        while equipment.minute < history.true.horizon.slot_minutes:
            site.now = now + equipment.minute * MINUTE
            reply = site.read(equipment.reading(history.calendar.text(site.now)), plan=False)
            equipment.follow(reply, feeders)
    return Replayed(equipment.schedule(), site.plan_seconds, site.failed_plans)
