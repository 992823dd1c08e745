"""Checks a reading against its site, before anything is changed."""

from datetime import datetime

from peakless.intake.findings import Findings, suggestion
from peakless.schema import FieldError, InvalidRequest, limits
from peakless.site.calendar import Calendar
from peakless.site.state import DAY, HOUR, SITE, Description, Device, Document, State

# How far a reading's time may lie ahead. After one that is too late, all true ones are refused as older.
CLOCK_ERROR = HOUR  # of the caller's clock
FIRST_LEAD = 366 * DAY  # a simulation may begin in the future
LIVE_LEAP = DAY  # from the reading before, at a site that is not yet in the future
SIMULATED_LEAP = 92 * DAY

# Beyond these a figure is a wrong unit or a broken meter, and would stay in the bill and the history.
MOST_TIMES_RATED = 10  # of a connection's capacity, or of a device's power
LEAST_IMPOSSIBLE_KW = 1  # under which no power is refused
MOST_LEVEL_SHARE = 1.2  # of a store's capacity


class StaleReading(InvalidRequest):
    """The site has a later reading, or another one of the same time."""


def time_of(reading: Document, description: Description, state: State, now: float) -> datetime:
    calendar = Calendar(description.timezone, state.utc_offset)
    findings = Findings()
    if "at" not in reading:
        return calendar.local(now)
    moment = calendar.parse(reading["at"], "at", findings)
    if not limits.FIRST_YEAR < moment.year < limits.LAST_YEAR:
        findings.fatal("at", "out_of_range", f"at cannot be in the year {moment.year}.")
    if state.at is None:
        latest = now + FIRST_LEAD
    elif state.at > state.received + CLOCK_ERROR:
        latest = state.at + SIMULATED_LEAP
    else:
        latest = state.at + LIVE_LEAP
    if moment.timestamp() > max(latest, now + CLOCK_ERROR):
        message = f"at is {reading['at']}, which is far in the future: it is {calendar.text(now // 1)} now."
        findings.fatal("at", "out_of_range", f"{message} Check the controller's clock.")
    return moment


def refuse_stale(at: float, state: State, calendar: Calendar) -> None:
    if state.at is not None and at <= state.at:
        message = f"The site has a reading of {calendar.text(state.at)}. A new one must be later."
        raise StaleReading([FieldError(path="at", code="stale_reading", message=message)])


def check_against_site(reading: Document, description: Description) -> None:
    """Raises `InvalidRequest` for what names something unknown, or cannot be true."""
    findings = Findings()
    ids = {name: [each["id"] for each in reading.get(name, ())] for name in ("jobs", "storage", "heating")}
    findings.refuse_duplicates(ids)
    findings.refuse_duplicates({"feeders": [each["id"] for each in reading.get("feeders", ())]})
    _check_meter(reading, "", description.nodes[SITE].capacity_kw, findings)
    for index, feeder in enumerate(reading.get("feeders", ())):
        if _is_feeder(feeder["id"], f"feeders[{index}].id", description, findings):
            _check_meter(feeder, f"feeders[{index}].", description.nodes[feeder["id"]].capacity_kw, findings)
    for listing, kind in (("storage", "store"), ("heating", "heater")):
        known = {
            name: device
            for name, device in description.devices.items()
            if (device.capacity_kwh is None) == (kind == "heater")
        }
        for index, row in enumerate(reading.get(listing, ())):
            if row["id"] in known:
                _check_device(row, f"{listing}[{index}]", known[row["id"]], findings)
            else:
                message = f"The site has no {kind} {row['id']!r}.{suggestion(row['id'], known)}"
                findings.error(f"{listing}[{index}].id", "unknown_device", message, row["id"])
    for index, job in enumerate(reading.get("jobs", ())):
        if job["id"] in description.devices:
            message = f"A store or a heater is called {job['id']!r} too. Give each its own id."
            findings.error(f"jobs[{index}].id", "duplicate_id", message, job["id"])
        for place, feeder in enumerate(job.get("feeders", ())):
            _is_feeder(feeder, f"jobs[{index}].feeders[{place}]", description, findings, job["id"])
    findings.raise_errors()


def is_impossible(kw: float, rated_kw: float) -> bool:
    return abs(kw) > max(MOST_TIMES_RATED * rated_kw, LEAST_IMPOSSIBLE_KW)


def _is_feeder(
    name: str, path: str, description: Description, findings: Findings, job_id: str | None = None
) -> bool:
    if name not in description.nodes:
        message = f"The site has no feeder {name!r}.{suggestion(name, description.nodes)}"
        findings.error(path, "unknown_feeder", message, job_id)
    return name in description.nodes


def _check_meter(meter: Document, prefix: str, capacity_kw: float | None, findings: Findings) -> None:
    for name in ("grid_kw", "generation_kw"):
        if capacity_kw and is_impossible(meter.get(name, 0), capacity_kw):
            message = (
                f"{name} cannot be {meter[name]:g} on a connection of {capacity_kw:g} kW. Is it in watts?"
            )
            findings.error(prefix + name, "out_of_range", message)


def _check_device(row: Document, path: str, device: Device, findings: Findings) -> None:
    if is_impossible(kw := row.get("current_kw", 0), device.most_kw):
        message = f"current_kw cannot be {kw:g} for a device of {device.most_kw:g} kW. Is it in watts?"
        findings.error(f"{path}.current_kw", "out_of_range", message, row["id"])
    if device.capacity_kwh is not None and row["level_kwh"] > MOST_LEVEL_SHARE * device.capacity_kwh:
        message = f"level_kwh cannot be {row['level_kwh']:g} in a store of {device.capacity_kwh:g} kWh."
        findings.error(f"{path}.level_kwh", "out_of_range", f"{message} Is it in percent?", row["id"])
