"""Validates a posted request. It may run in a process of its own, so it imports no more than it needs."""

import hashlib

import msgspec

from peakless.intake import read_request
from peakless.schema import PlanWarning
from peakless.worker.answer_size import answer_bytes


def inspect_request(body: bytes, retention_hours: float) -> bytes:
    """What the store keeps beside a request, as JSON. Raises `InvalidRequest`."""
    problem, warnings = read_request(body)
    keep_hours = problem.labels.keep_hours or 0
    if keep_hours > retention_hours:
        message = (
            f"keep_hours is {keep_hours:g}, but this service removes every plan {retention_hours:g} hours "
            "after its end. Download what you need by then."
        )
        warnings = [*warnings, PlanWarning(code="keep_hours_too_long", message=message)]
    return msgspec.json.encode(
        {
            "digest": hashlib.sha256(body).hexdigest(),
            "objective": problem.objective,
            "time_limit": problem.most_seconds,
            "warnings": [warning.model_dump() for warning in warnings],
            "answer_bytes": answer_bytes(problem),
            "labels": problem.labels,
        }
    )
