"""A schedule as OCPP `SetChargingProfile` requests."""

import time
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
from pydantic import BaseModel, Field

from peakless.app.api.exports.connectors import UNNAMED, Connector, Step, Times, connectors_of
from peakless.app.api.exports.handover import Handover
from peakless.app.api.exports.ocpp_warnings import OcppWarning, Warnings
from peakless.app.api.exports.periods import Period
from peakless.app.api.exports.profiles import ChargingProfile, OcppQuery
from peakless.app.api.exports.site_limits import UnsentFeed, refuse_idle_over_limit, without_room_for_idle
from peakless.app.api.exports.site_room import SiteRoom
from peakless.app.api.exports.stored import StoredPlan

# A charger has no limit until its own clock reaches a schedule's start, and that clock may be slow.
LEAD_SECONDS = 600


class OcppProfile(BaseModel):
    """What to send to one connector."""

    job_id: str | None = Field(description="The first of `job_ids`, or null.", examples=["van-1"])
    charger_id: str | None = Field(
        description="Null for the charger of the jobs that state only a `connector_id`.", examples=["wall-1"]
    )
    job_ids: list[str] = Field(description="The jobs and stores on the connector.")
    payload: dict[str, Any] = Field(description="A `SetChargingProfile` request, in OCPP's own schema.")


class OcppProfiles(BaseModel):
    """A profile for each connector."""

    profiles: list[OcppProfile]
    warnings: list[OcppWarning] = Field(
        default_factory=list, description="Where the chargers will not do what the plan says."
    )


class _Allowed(NamedTuple):
    connector: Connector
    steps: list[Step]
    without_idle: Times
    owed: Mapping[str, int]  # as in `Handover`


def ocpp_json(request: bytes, schedule: bytes, profile: bytes, **options: Any) -> bytes:
    """The reply of the OCPP route. Raises `InvalidRequest` where obedient chargers could pass a limit."""
    plan = StoredPlan(request, schedule, profile)
    query = OcppQuery(**options)
    start = int(plan.horizon.start.timestamp())
    wait = max(start - int(time.time()), 0)
    warnings = Warnings(plan, query)
    if wait > LEAD_SECONDS:
        warnings.note_early_start()
    unsent = UnsentFeed(plan, query)

    entries = []
    for connector, steps, withheld, owed in _within_limits(plan, query):
        charging = ChargingProfile.of(plan, connector, _with_lead(steps, wait), query)
        warnings.check_profile(charging, withheld, owed)
        unsent.add(charging)
        # As text, a million entries take a fraction of the memory.
        entries.append(msgspec.Raw(msgspec.json.encode(_entry(charging, start, query))))
    unsent.refuse_if_needed()
    return msgspec.json.encode({"profiles": entries, "warnings": warnings.listed()})


def _within_limits(plan: StoredPlan, query: OcppQuery) -> Iterator[_Allowed]:
    """What each connector may draw. The first in the list get the room first."""
    connectors = list(connectors_of(plan))
    if not plan.site.has_limits:  # this spares reading the whole request
        for connector in connectors:
            yield _Allowed(connector, connector.steps(plan), [], {})
        return
    room = SiteRoom(plan, connectors, query)
    refuse_idle_over_limit(plan, room, connectors)
    withheld = [without_room_for_idle(plan, room, connector) for connector in connectors]
    steps = [connector.steps(plan, times) for connector, times in zip(connectors, withheld, strict=True)]
    handover = Handover(plan, room, query)
    handover.find_clashes(connectors, steps)
    for connector, own, times in zip(connectors, steps, withheld, strict=True):
        yield _Allowed(connector, handover.safe_steps(connector, own), times, handover.owed)


def _with_lead(steps: list[Step], wait: int) -> list[Step]:
    """A profile replaces the one in force at once, so it must begin before now, and before the horizon."""
    start = -wait - LEAD_SECONDS
    if wait > LEAD_SECONDS:
        return [Step(start, 0, None), *steps]
    return [steps[0]._replace(start=start), *steps[1:]]


def _entry(charging: ChargingProfile, start: int, query: OcppQuery) -> dict[str, Any]:
    connector = charging.connector
    ids = [device.id for device in connector.devices]
    return {
        "job_id": ids[0] if ids else None,
        "charger_id": None if connector.charger.id == UNNAMED else connector.charger.id,
        "job_ids": ids,
        "payload": _payload(charging, start, query),
    }


def _payload(charging: ChargingProfile, start: int, query: OcppQuery) -> dict[str, Any]:
    # A TxProfile needs a running transaction, and a plan is mostly made before the car arrives.
    profile = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
    }
    schedule: dict[str, Any] = {
        "startSchedule": _utc(start + charging.periods[0].start),
        "chargingRateUnit": charging.unit,
        "chargingSchedulePeriod": [_period(period, charging) for period in charging.periods],
    }
    # An id replaces a profile on any connector of the charger, so each connector keeps its own.
    number = charging.connector.number
    profile_id = query.profile_id_base + number
    if query.version == "1.6":
        whole = {"chargingProfileId": profile_id, **profile, "chargingSchedule": schedule}
        return {"connectorId": number, "csChargingProfiles": whole}
    whole = {"id": profile_id, **profile, "chargingSchedule": [{"id": profile_id, **schedule}]}
    return {"evseId": number, "chargingProfile": whole}


def _period(period: Period, charging: ChargingProfile) -> dict[str, Any]:
    start = period.start - charging.periods[0].start
    fields: dict[str, Any] = {"startPeriod": start, "limit": max(period.limit, 0)}
    if charging.unit == "A":  # DC chargers take watts, and refuse a number of phases
        fields["numberPhases"] = period.phases
    if period.limit < 0:
        fields |= {
            "operationMode": "CentralSetpoint",
            "setpoint": period.limit,
            "dischargeLimit": period.limit,
        }
    return fields


@lru_cache(maxsize=4)  # all profiles have the same times
def _utc(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
