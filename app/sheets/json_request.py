"""A JSON request in place of a sheet, so that the same options and series apply to it."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, get_args
from zoneinfo import ZoneInfo

from peakless.app.sheets.faults import Notes, refuse
from peakless.app.sheets.files.text import decode
from peakless.app.sheets.horizon import (
    DEFAULT_SLOT_MINUTES,
    Span,
    chosen_zone,
    is_now,
    next_border,
    option_time,
)
from peakless.app.sheets.options import SheetOptions, Upload
from peakless.app.sheets.values.moments import zone_named
from peakless.intake import read_request
from peakless.intake.body import as_json, split
from peakless.intake.findings import Findings
from peakless.schema import InvalidRequest, PlanRequest, limits

_OPENS_AS_JSON = re.compile(
    rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x00]*(?:```json|\{[\s\x00]*[\"']|\[[\s\x00]*\{)"
)


def is_json(upload: Upload) -> bool:
    """Whether the file of jobs is meant as a JSON request, even if it is broken."""
    return upload.name.lower().endswith(".json") or _OPENS_AS_JSON.match(upload.content) is not None


def is_request(upload: Upload) -> bool:
    """Whether a file of any role is a JSON request, and not a list of values."""
    return is_json(upload) and b'"horizon"' in upload.content.replace(b"\0", b"")


def read_json(upload: Upload, options: SheetOptions, notes: Notes, has_past_jobs: bool) -> dict[str, Any]:
    """The request, with the horizon that the options give it."""
    findings = Findings()
    try:
        request, listings = split(as_json(decode(upload, options.encoding, notes), findings), findings)
        if not isinstance(request, dict) or not isinstance(request.get("horizon"), dict):
            text = 'This is JSON, but no request, which is an object like {"horizon": {...}, "jobs": [...]}.'
            refuse(upload.name, "bad_json", text)
        request |= {name: [job for batch in each.batches for job in batch] for name, each in listings.items()}
    except InvalidRequest as invalid:
        named = [error.model_copy(update={"path": error.path or upload.name}) for error in invalid.errors]
        raise InvalidRequest(named) from None
    for name in ("worksheet",) if has_past_jobs else ("worksheet", "default"):
        if getattr(options, name):
            refuse(name, "bad_option", f"It is for sheets of jobs, and {upload.name} is a JSON request.")
    _change_horizon(request, options)
    return request


def _change_horizon(request: dict[str, Any], options: SheetOptions) -> None:
    horizon = request["horizon"]
    old_start, old_slot = horizon.get("start"), horizon.get("slot_minutes", DEFAULT_SLOT_MINUTES)
    if zone := chosen_zone(options.timezone):
        horizon["timezone"] = zone.key
    if options.slot_minutes:
        horizon["slot_minutes"] = options.slot_minutes
    for name in ("start", "end"):
        if name == "start" and is_now(options.start):
            slot = options.slot_minutes or old_slot
            is_sound = slot in range(1, limits.MAX_SLOT_MINUTES + 1)  # or else the validation will say so
            horizon[name] = next_border(
                zone_named(str(horizon.get("timezone"))), slot if is_sound else 1
            ).isoformat()
        elif (moment := option_time(name, options)) is not None:
            if not isinstance(moment, datetime):
                refuse(name, "bad_option", "With a JSON request, give the date too.")
            horizon[name] = moment.isoformat()
    # Series start with the horizon and count in slots, so they would silently come to mean other times.
    kept = {"start": old_start} if options.start else {}
    if options.slot_minutes not in (None, old_slot):
        kept["step_minutes"] = old_slot
        if any(job.get("profile_kw") for job in _objects(request.get("jobs"))):
            refuse(
                "slot_minutes", "bad_option", "The request's profiles have one value a slot. Edit it instead."
            )
    for series in _series_in(request, PlanRequest):
        series.update({name: value for name, value in kept.items() if series.get(name) is None})


def _objects(value: Any) -> list[dict[str, Any]]:
    """The object, or those in the list. The request has not been validated yet."""
    return [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)]


def _series_in(node: dict[str, Any], model: Any) -> Iterator[dict[str, Any]]:
    """The objects that hold values over time, wherever the schema has them. `model` may wrap the node's."""
    fields = getattr(model, "model_fields", {})
    if "step_minutes" in fields:
        yield node
    for name in fields.keys() - {"jobs", "past_jobs"}:
        for child in _objects(node.get(name)):
            yield from _series_in(child, fields[name].annotation)
    for inner in get_args(model):
        yield from _series_in(node, inner)


def span_of_request(request: dict[str, Any]) -> Span:
    """The horizon that sheets beside the request must cover."""
    horizon = read_request({"horizon": request["horizon"], "jobs": []})[0].horizon
    start, end = (horizon.time(slot).timestamp() for slot in (0, horizon.slots))
    zone = horizon.start.tzinfo or UTC
    return Span(start, end, horizon.slot_minutes, zone, isinstance(zone, ZoneInfo))
