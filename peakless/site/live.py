"""A site that runs in the caller's own process."""

import time
from dataclasses import replace
from typing import Self

import msgspec

from peakless.model.problem import Problem
from peakless.output.outcome import Outcome
from peakless.pipeline.engine import solve_problem
from peakless.runtime.cores import usable_cores
from peakless.site import logic
from peakless.site.bodies import Body
from peakless.site.schema import ReadingReply, SiteHistory, SiteStatus
from peakless.site.state import DAY, Change, Entry, Parts, decode, encode

DEFAULT_KEEP_DAYS = 62


class _Saved(msgspec.Struct):
    id: str
    keep_days: float
    plans: int
    parts: Parts
    journal: list[Entry]
    plan_due: bool = False


class LiveSite:
    """What `/v1/sites` does, with no server. Bodies are dicts or JSON text, as the routes take them.

    It is not safe to call from several threads at once.
    """

    def __init__(
        self, description: Body, site_id: str = "site", keep_days: float = DEFAULT_KEEP_DAYS
    ) -> None:
        """Raises `InvalidRequest`."""
        parts = Parts(**logic.describe(site_id, None, description, self._now()).parts)
        self._site = _Saved(site_id, keep_days, 0, parts, [])

    def put(self, description: Body) -> None:
        """Replaces the description, and keeps all that was learned. Raises `InvalidRequest`."""
        self._apply(logic.describe(self._site.id, self._site.parts, description, self._now()))

    def read(self, reading: Body, plan: bool = True) -> ReadingReply:
        """Takes a reading and gives the setpoints, after a new plan if one is due.

        With `plan` false the reply comes at once, from the last plan or the plain rule. Raises
        `InvalidRequest`, and then nothing has changed.
        """
        change = self._apply(logic.take_reading(self._site.parts, reading, self._now()))
        if plan and self._site.plan_due and change.parts:
            self.plan()
            change = self._apply(logic.answer_again(self._site.parts, change.at))
        return ReadingReply.model_validate_json(change.reply)

    def plan(self) -> bool:
        """Plans from the latest reading, for the readings that follow. Says whether it found a schedule."""
        site = self._site
        plan = logic.plan(site.parts, site.journal, f"plan-{site.plans + 1}", _solve)
        site.plans += 1
        site.plan_due = False
        site.parts = replace(site.parts, guide=plan.part)
        oldest = plan.order.at - site.keep_days * DAY
        if site.journal and site.journal[0].time < oldest - DAY:
            site.journal = [entry for entry in site.journal if entry.time >= oldest]
        return plan.guide is not None

    def status(self) -> SiteStatus:
        return SiteStatus.model_validate_json(logic.status_json(self._site.id, self._site.parts))

    def history(
        self, start: str | None = None, end: str | None = None, job_id: str | None = None
    ) -> SiteHistory:
        return SiteHistory.model_validate(
            logic.history_of(self._site.parts, self._site.journal, start, end, job_id)
        )

    def to_bytes(self) -> bytes:
        """All that it knows, to be kept through a restart. Later releases read it too."""
        return encode(self._site)

    @classmethod
    def from_bytes(cls, saved: bytes) -> Self:
        site = cls.__new__(cls)
        site._site = decode(saved, _Saved)
        return site

    def _now(self) -> float:
        return time.time()

    def _apply(self, change: Change) -> Change:
        self._site.parts = replace(self._site.parts, **change.parts)
        self._site.journal.extend(change.journal)
        self._site.plan_due |= change.plan_due
        return change


def _solve(problem: Problem) -> Outcome:
    threads = min(problem.settings.threads or 1, usable_cores())
    return solve_problem(problem, lambda: False, lambda summary: None, threads)
