"""A site's or feeder's planned import and export as an OpenADR 3 event."""

import re
from typing import Any

import msgspec
from pydantic import BaseModel, Field

from peakless.app.api.exports.inputs import unknown
from peakless.schema import FieldError, InvalidRequest

IMPORT_LIMIT = "IMPORT_CAPACITY_LIMIT"
EXPORT_LIMIT = "EXPORT_CAPACITY_LIMIT"
# What a server such as openleadr-rs takes as a target of OpenADR 3.1
_IDENTIFIER = re.compile(r"(?!(?i:null)$)[a-zA-Z0-9_-]{1,128}")


class OpenAdrPeriod(BaseModel):
    """When the first interval starts, and how long each lasts."""

    start: str = Field(description="RFC 3339.", examples=["2026-01-13T16:00:00+01:00"])
    duration: str = Field(description="ISO 8601.", examples=["PT15M"])


class OpenAdrDescriptor(BaseModel):
    """What the values are."""

    object_type: str = Field(alias="objectType", examples=["EVENT_PAYLOAD_DESCRIPTOR"])
    payload_type: str = Field(alias="payloadType", examples=[IMPORT_LIMIT])
    units: str = Field(examples=["KW"])


class OpenAdrPayload(BaseModel):
    """The import or the export of one slot."""

    type: str = Field(examples=[IMPORT_LIMIT])
    values: list[float] = Field(description="One value, in kW, never negative.", examples=[[41.5]])


class OpenAdrInterval(BaseModel):
    """One slot."""

    id: int = Field(description="The slot's number, from 0.")
    payloads: list[OpenAdrPayload]


class OpenAdrEvent(BaseModel):
    """The body of `POST /events` on an OpenADR 3 server."""

    program_id: str = Field(alias="programID", examples=["peakless"])
    event_name: str = Field(alias="eventName", description="Names the plan.")
    priority: int | None = Field(default=None, description="Only if asked for. The lowest number wins.")
    targets: list[Any] | None = Field(
        default=None,
        description="Names, or with `target_type` an object that lists them. None for `all_sites`.",
    )
    interval_period: OpenAdrPeriod = Field(alias="intervalPeriod")
    payload_descriptors: list[OpenAdrDescriptor] = Field(alias="payloadDescriptors")
    intervals: list[OpenAdrInterval]


def event_targets(given: list[str], site_id: str | None, all_sites: bool, typed: bool) -> list[str]:
    """Whom the event is for. With no target it binds all the program, so that must be asked for."""
    if all_sites and given:
        raise _bad_target("invalid_parameter", "Give either a target or all_sites=true, and not both.")
    if all_sites:
        return []
    if not given and site_id is None:
        message = (
            "The request has no site.id, and an event with no target binds every site of the program. "
            "Give a target, or all_sites=true to address them all."
        )
        raise _bad_target("missing_target", message)
    targets = given or [str(site_id)]
    for target in targets:
        if not typed and not _IDENTIFIER.fullmatch(target):
            message = (
                f"Servers refuse {'the target' if given else 'the site.id'} {target!r}. Give a target of up "
                "to 128 letters from a to z, digits, _ and -, other than 'null'."
            )
            raise _bad_target("invalid_parameter", message)
    return targets


def _bad_target(code: str, message: str) -> InvalidRequest:
    return InvalidRequest([FieldError(path="target", code=code, message=message)])


def openadr_json(
    document: bytes,
    plan_id: str,
    program_id: str,
    feeder: str | None,
    priority: int | None,
    targets: list[str],
    target_type: str | None,
) -> bytes:
    """The event for a stored profile. In each slot, at least one of its two limits is zero."""
    profile = msgspec.json.decode(document)
    event = {
        "programID": program_id,
        "eventName": f"Peakless plan {plan_id}" + (f", feeder {feeder}" if feeder is not None else ""),
        "priority": priority,
        "targets": [{"type": target_type, "values": targets}] if target_type and targets else targets or None,
        "intervalPeriod": {"start": profile["start"], "duration": f"PT{profile['slot_minutes']}M"},
        "payloadDescriptors": [
            {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": kind, "units": "KW"}
            for kind in (IMPORT_LIMIT, EXPORT_LIMIT)
        ],
        "intervals": [
            {"id": slot, "payloads": _limits(net_kw)} for slot, net_kw in enumerate(_load_of(profile, feeder))
        ],
    }
    return msgspec.json.encode({name: value for name, value in event.items() if value is not None})


def _limits(net_kw: float) -> list[dict[str, Any]]:
    return [
        {"type": IMPORT_LIMIT, "values": [max(0.0, net_kw)]},
        {"type": EXPORT_LIMIT, "values": [max(0.0, -net_kw)]},
    ]


def _load_of(profile: dict[str, Any], feeder: str | None) -> list[float]:
    loads = {each["id"]: each["total_kw"] for each in profile.get("feeders") or ()}
    if feeder is not None and feeder not in loads:
        raise unknown("feeder", feeder, list(loads))
    return profile["total_kw"] if feeder is None else loads[feeder]
