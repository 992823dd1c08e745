"""Stored documents written out in a test, so that an export is judged on a schedule that the test chose."""

import json
from datetime import datetime

from tests.support.requests import SLOT_MINUTES, START, at, request_of


def segments(kws):
    """One for each slot that draws."""
    return [{"start": at(slot), "end": at(slot + 1), "power_kw": kw} for slot, kw in enumerate(kws) if kw]


def documents(slots, jobs=(), storage=(), heating=(), site=None, total_kw=None):
    """The request, schedule and profile. Each device has its kW by slot as `plan`; None leaves a job out."""
    request = request_of(jobs, slots, site=site) | {"storage": storage, "heating": heating}
    schedule = {
        kind: [
            {"id": each["id"], "segments": segments(each["plan"]), "feeder": each.get("feeders", [None])[0]}
            for each in request[kind]
            if each["plan"]
        ]
        for kind in ("jobs", "storage", "heating")
    }
    for kind in schedule:
        request[kind] = [
            {name: value for name, value in each.items() if name != "plan"} for each in request[kind]
        ]
    profile = {"start": at(0), "slot_minutes": SLOT_MINUTES, "total_kw": total_kw or [0] * slots}
    return [json.dumps(document).encode() for document in (request, schedule, profile)]


def profile_in(payload):
    return payload.get("chargingProfile") or payload["csChargingProfiles"]


def schedule_in(payload):
    schedule = profile_in(payload)["chargingSchedule"]
    return schedule[0] if isinstance(schedule, list) else schedule


def period_at(payload, second, start=START):
    """The period in force so many seconds after `start`."""
    schedule = schedule_in(payload)
    second += (start - datetime.fromisoformat(schedule["startSchedule"])).total_seconds()
    periods = schedule["chargingSchedulePeriod"]
    return next(period for period in reversed(periods) if period["startPeriod"] <= second)
