"""A JSON request in place of a sheet, so that the same options and series apply to it."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from peakless.app.sheets.faults import Notes, refuse
from peakless.app.sheets.files.text import decode
from peakless.app.sheets.horizon import (
    DEFAULT_SLOT_MINUTES,
    Span,
    chosen_zone,
    is_now,
    next_border,
    option_instant,
    option_time,
    time_in,
    whole_slots,
)
from peakless.app.sheets.options import SheetOptions, Upload
from peakless.intake.body import as_json, split
from peakless.intake.findings import Findings
from peakless.schema import InvalidRequest, limits

_OPENS_AS_JSON = re.compile(
    rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\x00]*(?:```json|\{[\s\x00]*[\"']|\[[\s\x00]*\{)"
)


def is_json(upload: Upload) -> bool:
    """Whether the file of jobs is meant as a JSON request, even if it is broken."""
    return upload.name.lower().endswith(".json") or _OPENS_AS_JSON.match(upload.content) is not None


def is_request(upload: Upload) -> bool:
    """Whether a file of any role is a JSON request, and not a list of values."""
    return is_json(upload) and re.search(rb'"(horizon|jobs)"', upload.content.replace(b"\0", b"")) is not None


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
            horizon[name] = next_border(_zone(horizon), _slot_minutes(horizon)).isoformat()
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
    for series in _series_in(request):
        series.update({name: value for name, value in kept.items() if series.get(name) is None})


def _objects(value: Any) -> list[dict[str, Any]]:
    """The object, or those in the list. The request has not been validated yet."""
    return [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)]


def _series_in(request: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield from _objects(request.get("tariff")) + _objects(request.get("heating"))
    for store in _objects(request.get("storage")):
        yield from _objects(store.get("usage"))
    for site in _objects(request.get("site")):
        for node in (site, *_objects(site.get("feeders"))):
            for name in ("base_load", "generation", "phase_loads"):
                yield from _objects(node.get(name))


def _zone(horizon: dict[str, Any]) -> ZoneInfo | None:
    return chosen_zone(str(horizon.get("timezone") or ""))


def _slot_minutes(horizon: dict[str, Any]) -> int:
    minutes = horizon.get("slot_minutes", DEFAULT_SLOT_MINUTES)
    if minutes not in range(1, limits.MAX_SLOT_MINUTES + 1):
        refuse(
            "horizon.slot_minutes", "bad_horizon", f"It must be whole, from 1 to {limits.MAX_SLOT_MINUTES}."
        )
    return int(minutes)


def span_of_request(request: dict[str, Any]) -> Span:
    """The horizon that sheets beside the request must cover."""
    horizon = request["horizon"]
    zone = _zone(horizon)
    start, end = (time_in(f"horizon.{name}", str(horizon.get(name)), None) for name in ("start", "end"))
    if not (isinstance(start, datetime) and isinstance(end, datetime)):
        refuse("horizon", "bad_horizon", "It needs a start and an end with dates.")
    since, until = option_instant("horizon.start", start, zone), option_instant("horizon.end", end, zone)
    written_in = zone or start.tzinfo
    assert written_in, "a start with no zone has been refused"
    # The plan will say so itself if the end is rounded.
    return whole_slots(Span(since, until, _slot_minutes(horizon), written_in, zone is not None), Notes())
