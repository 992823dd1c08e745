"""The schedule and the profile as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import chain
from typing import Any, Literal
from zoneinfo import ZoneInfo

import msgspec

DecimalMark = Literal["point", "comma"]
Row = dict[str, object]

_SCHEDULE_HEADER = (
    "job_id",
    "activity",
    "start",
    "end",
    "power_kw",
    "feeder",
    "station",
    "first_module",
    "reason",
)
_SITE_SERIES = ("total_kw", "base_kw", "jobs_kw", "baseline_kw", "capacity_kw")
_DEVICE_SERIES = ("storage_kw", "heating_kw", "generation_kw", "curtailed_kw", "reserved_kw")
_NETWORK_SERIES = ("lowest_voltage_pu", "highest_voltage_pu", "highest_loading")
_PRICE_SERIES = ("price_per_kwh", "export_price_per_kwh")
_LEVELS = {"storage": "level_kwh", "heating": "temperature_c"}
# A spreadsheet that expects semicolons or tabs starts a new cell after each, whatever our quotes say.
# A text that has the apostrophe already gets one more, so that no two texts give the same cell.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"']*+[-=+@\uff0d\uff1d\uff0b\uff20])""")


def stored_csv(profile: bytes, schedule: bytes | None = None, **form: Any) -> bytes:
    """The table of a stored schedule or, without one, of the profile."""
    if schedule is None:
        return profile_csv(msgspec.json.decode(profile), **form)
    return schedule_csv(msgspec.json.decode(schedule), msgspec.json.decode(profile), **form)


def schedule_csv(
    schedule: dict[str, Any],
    profile: dict[str, Any] | None = None,
    excel: bool = False,
    decimal: DecimalMark = "point",
) -> bytes:
    """A row for each setup, segment and rejection. With the profile, stores and heaters get their levels."""
    header = list(_SCHEDULE_HEADER)
    if any(job.get("missing_kwh") for job in chain(schedule["jobs"], schedule["rejected"])):
        header.append("missing_kwh")
    if profile:
        header += [level for kind, level in _LEVELS.items() if schedule.get(kind)]
    rows = chain(_job_rows(schedule), _device_rows(schedule, profile))
    return _as_csv(header, (map(row.get, header) for row in rows), excel, decimal)


def profile_csv(profile: dict[str, Any], excel: bool = False, decimal: DecimalMark = "point") -> bytes:
    """A row for each slot. Columns that only some plans have come after those that all have."""
    times = [time.isoformat() for time in slot_borders(profile)]
    feeders = [(f"feeder_{feeder['id']}_", feeder) for feeder in profile.get("feeders") or ()]
    columns = [("start", times[:-1]), ("end", times[1:]), *((name, profile[name]) for name in _SITE_SERIES)]
    columns += [(f"{prefix}kw", feeder["total_kw"]) for prefix, feeder in feeders]
    columns += [(name, profile[name]) for name in _DEVICE_SERIES if any(profile.get(name) or ())]
    for prefix, node in [("", profile), *feeders]:
        currents = enumerate(node.get("phases_a") or (), 1)
        columns += [(f"{prefix}phase_{phase}_a", amperes) for phase, amperes in currents]
    columns += [(name, profile[name]) for name in _NETWORK_SERIES if profile.get(name)]
    columns += [
        (f"{prefix}voltage_pu", each["voltage_pu"]) for prefix, each in feeders if each.get("voltage_pu")
    ]
    columns += [(name, profile[name]) for name in _PRICE_SERIES if any(profile.get(name) or ())]
    header, series = zip(*columns, strict=True)
    return _as_csv(map(_inert, header), zip(*series, strict=True), excel, decimal)


def slot_borders(profile: dict[str, Any]) -> list[datetime]:
    """When each slot begins and the last one ends, in the horizon's zone."""
    start, slot = datetime.fromisoformat(profile["start"]), timedelta(minutes=profile["slot_minutes"])
    zone = ZoneInfo(profile["timezone"]) if profile.get("timezone") else start.tzinfo
    return [(start + index * slot).astimezone(zone) for index in range(len(profile["total_kw"]) + 1)]


def _job_rows(schedule: dict[str, Any]) -> Iterator[Row]:
    for job in schedule["jobs"]:
        common = {
            "job_id": _inert(job["id"]),
            "feeder": _inert(job.get("feeder") or ""),
            "missing_kwh": job.get("missing_kwh"),
        }
        parts = [setup | {"activity": "setup", "power_kw": 0} for setup in job.get("setups") or ()]
        parts += [segment | {"activity": "run"} for segment in job["segments"]]
        if job.get("setups"):
            parts.sort(key=lambda part: datetime.fromisoformat(part["start"]))
        for part in parts:
            yield common | part | {"first_module": job.get("first_module")}
        if not parts:
            yield common | {"activity": "none"}
    for job in schedule["rejected"]:
        yield job | {"job_id": _inert(job["id"]), "activity": "rejected", "reason": _inert(job["message"])}


def _device_rows(schedule: dict[str, Any], profile: dict[str, Any] | None) -> Iterator[Row]:
    for kind, level in _LEVELS.items():
        for device in schedule.get(kind) or ():
            name = _inert(device["id"])
            for segment in device["segments"]:
                activity = (
                    "heat" if kind == "heating" else "charge" if segment["power_kw"] > 0 else "discharge"
                )
                at_end = profile and device[level][_slots_until(segment["end"], profile) - 1]
                yield segment | {"job_id": name, "activity": activity, level: at_end}
            if not device["segments"]:
                yield {"job_id": name, "activity": "none"}
    for node in schedule.get("curtailment") or ():
        for segment in node["segments"]:
            yield segment | {"activity": "curtail", "feeder": _inert(node["feeder"] or "")}


def _slots_until(time: str, profile: dict[str, Any]) -> int:
    elapsed = datetime.fromisoformat(time) - datetime.fromisoformat(profile["start"])
    return elapsed // timedelta(minutes=profile["slot_minutes"])


def _inert(text: str) -> str:
    """With an apostrophe wherever a spreadsheet would see a formula begin."""
    return _FORMULA_START.sub(r"\1'", text)


def _as_csv(
    header: Iterable[str], rows: Iterable[Iterable[object]], excel: bool, decimal: DecimalMark
) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal == "comma" else ",")
    writer.writerow(header)
    writer.writerows((map(_with_comma, row) for row in rows) if decimal == "comma" else rows)
    # Without the byte order mark, Excel reads the file in the machine's old code page.
    return text.getvalue().encode("utf-8-sig" if excel else "utf-8")


def _with_comma(cell: object) -> object:
    return str(cell).replace(".", ",") if isinstance(cell, float) else cell
