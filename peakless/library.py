"""The library's public face: a request in, a plan out, with no server."""

import gc
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cached_property
from typing import Any, TypeVar

import msgspec
from pydantic import BaseModel

from peakless import rule
from peakless.intake import read_request
from peakless.intake.measurements import read_measurements, read_moment
from peakless.model.problem import Problem
from peakless.output.outcome import Outcome
from peakless.output.profile import profile_json
from peakless.output.report import schedule_json
from peakless.runtime.cores import usable_cores
from peakless.schema import InvalidRequest, PlanRequest, PlanWarning, Profile, Schedule, Setpoints, Summary

__all__ = ["InvalidRequest", "PlanRequest", "Result", "solve"]

Model = TypeVar("Model", bound=BaseModel)

DEFAULT_THREADS = 4  # at most; the engines gain little from more


class Result:
    """How a solve ended. Each part has the fields of the HTTP reply of the same name.

    `summary`, `schedule`, `profile` and `certificate` are None unless `status` is "succeeded". So is
    `flexibility`, and also if the request asks for no offers.
    """

    def __init__(self, problem: Problem, outcome: Outcome, warnings: list[PlanWarning]) -> None:
        self._problem, self._outcome = problem, outcome
        self.status = outcome.status
        self.summary = outcome.summary
        self.diagnosis = outcome.diagnosis
        self.certificate = outcome.certificate
        self.flexibility = outcome.flexibility
        self.warnings = [*warnings, *outcome.warnings]

    # Built on first use: for a large request the models cost more than the solve.
    @cached_property
    def schedule(self) -> Schedule | None:
        return _parsed(Schedule, self.schedule_json())

    @cached_property
    def profile(self) -> Profile | None:
        return _parsed(Profile, self.profile_json())

    def schedule_json(self) -> bytes | None:
        """As the HTTP reply, without building the models."""
        return None if self.summary is None else schedule_json(self._problem, self._outcome)

    def profile_json(self) -> bytes | None:
        """As the HTTP reply, without building the models."""
        return None if self.summary is None else profile_json(self._problem, self._outcome)

    def setpoints(
        self,
        at: datetime | str | None = None,
        base_kw: float | None = None,
        *,
        generation_kw: float | None = None,
        feeder_base_kw: Mapping[str, float] | None = None,
        level: Mapping[str, float] | None = None,
    ) -> Setpoints:
        """What every device is to draw at that moment, corrected by what was measured then.

        Raises `InvalidRequest` for a bad argument, and `ValueError` if there is no schedule.
        """
        guide = self._guide
        moment = read_moment(guide.horizon, at)
        reading = read_measurements(guide, base_kw, generation_kw, feeder_base_kw or {}, level or {})
        return Setpoints.model_validate_json(msgspec.json.encode(rule.setpoints(guide, moment, reading)))

    @cached_property
    def _guide(self) -> rule.Guide:
        problem = self._problem.linearised(self._outcome.network_rows)
        return rule.guide_of(problem, self._outcome.checked_schedule, self._outcome.caution)

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, summary={self.summary!r}, diagnosis={self.diagnosis!r})"


def _parsed(model: type[Model], text: bytes | None) -> Model | None:
    """With the collector paused, whose passes over the new objects would take three quarters of the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return None if text is None else model.model_validate_json(text)
    finally:
        if was_collecting:
            gc.enable()


def solve(
    request: PlanRequest | Mapping[str, Any] | str | bytes,
    stop: Callable[[], bool] | None = None,
    on_progress: Callable[[Summary], None] | None = None,
) -> Result:
    """Plans a request, given as a model, a dict or JSON text. Raises `InvalidRequest` if it is malformed.

    Once `stop` returns True, the solve ends with its best schedule so far. `on_progress` gets the
    summary of that schedule a few times a second, and the final one. Any thread may call either.
    """
    problem, warnings = read_request(request)
    # Only now, since the solvers take a while to load, and a malformed request needs none.
    from peakless.pipeline.engine import solve_problem

    threads = min(problem.settings.threads or DEFAULT_THREADS, usable_cores())
    outcome = solve_problem(problem, stop or (lambda: False), on_progress or (lambda summary: None), threads)
    if on_progress and outcome.summary:
        on_progress(outcome.summary)
    return Result(problem, outcome, warnings)
