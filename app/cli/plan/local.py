"""Solves the request of `peakless plan` in this process."""

import msgspec

import peakless
from peakless.app.cli.plan.answer import Answer, Document
from peakless.app.cli.plan.terminal import Progress


def plan_here(request: Document, progress: Progress) -> Answer:
    result = peakless.solve(
        request,
        stop=lambda: progress.interrupted,
        on_progress=lambda summary: progress.show(summary.model_dump()),
    )
    summary, diagnosis = (
        part.model_dump(mode="json") if part else None for part in (result.summary, result.diagnosis)
    )
    schedule, profile = (
        msgspec.json.decode(text or b"null") for text in (result.schedule_json(), result.profile_json())
    )
    warnings = [warning.model_dump() for warning in result.warnings]
    flexibility = msgspec.json.decode(result.flexibility.as_json()) if result.flexibility else None
    return Answer(result.status, summary, schedule, profile, diagnosis, warnings, flexibility)
