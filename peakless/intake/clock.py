"""Reads a request's times. An offset is a whole number of microseconds from the horizon's start."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from peakless import schema
from peakless.intake.findings import Findings, suggestion
from peakless.intake.wording import TIME_FORM
from peakless.model.arrays import Ints
from peakless.model.problem import Horizon
from peakless.schema import limits

MINUTE = 60_000_000
_REMEMBERED_TIMES = 100_000
_MICROSECOND = timedelta(microseconds=1)
# Narrower than `fromisoformat`, which also takes a bare date and would make it midnight.
_ISO_TIME = re.compile(
    r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d(?::?\d\d(?:[.,]\d+)?)?(?:Z|[+-]\d\d(?::?[0-5]\d)?)?", re.ASCII
)
# These load, but are the machine's own zone or count leap seconds.
_NOT_ZONES = ("localtime", "posixrules", "right/")


class BadTime(Exception):
    """Its arguments are a code and a message."""


class Clock:
    def __init__(self, horizon: Horizon, zone: ZoneInfo | None) -> None:
        self.horizon = horizon
        self.slots = horizon.slots
        self.slot_minutes = horizon.slot_minutes
        self.slot_length = horizon.slot_minutes * MINUTE
        self._zone = zone
        # Python subtracts two times of the same zone by the wall clock, and any others by elapsed time.
        self._origin = horizon.start.astimezone(UTC)
        self._known: dict[str | None, int] = {}  # jobs share few times, and reading one is slow

    def offset(self, text: str) -> int:
        return (read_time(text, self._zone) - self._origin) // _MICROSECOND

    def read(self, text: str, path: str, findings: Findings) -> int | None:
        """The offset, or None after an error."""
        try:
            return self.offset(text)
        except BadTime as fault:
            findings.error(path, *fault.args)
            return None

    def offsets(self, texts: list[Any], default: int) -> tuple[Ints, dict[str, tuple[str, str]]]:
        """Many offsets, and a code and a message for each text at fault. `default` stands in for nulls."""
        if len(self._known) > _REMEMBERED_TIMES:
            self._known.clear()
        known, faults = self._known, {}
        known[None] = default
        for text in set(texts).difference(known):
            try:
                known[text] = self.offset(text)
            except BadTime as fault:
                faults[text] = fault.args
        if faults:
            return np.full(len(texts), default), faults
        return np.fromiter(map(known.__getitem__, texts), np.int64, len(texts)), faults

    def time_after(self, minutes: float) -> datetime:
        """So long after the horizon's start, in its zone."""
        return (self._origin + timedelta(minutes=minutes)).astimezone(self.horizon.start.tzinfo)

    def slots_inside(self, start: Ints, end: Ints) -> tuple[Ints, Ints]:
        """Spans between offsets, shrunk to whole slots and to the horizon. They may come out inverted."""
        return within(-(-start // self.slot_length), self.slots), within(end // self.slot_length, self.slots)

    def touched_by(
        self, period: schema.Period | schema.CapacityLimit, path: str, findings: Findings
    ) -> slice:
        """The slots that a period touches; none after an error."""
        start, end = (
            self.read(getattr(period, name), f"{path}.{name}", findings) for name in ("start", "end")
        )
        if start is None or end is None:
            return slice(0)
        if end <= start:
            findings.error(
                f"{path}.end", "end_before_start", f"end must be later than start, {period.start}."
            )
        return slice(max(start // self.slot_length, 0), max(-(-end // self.slot_length), 0))


def within(slot: Ints, last: int) -> Ints:
    return np.minimum(np.maximum(slot, 0), last)


def read_horizon(given: schema.Horizon, findings: Findings) -> Clock:
    zone = read_zone(given.timezone, findings)
    start, end = (_read_border(given, name, zone, findings) for name in ("start", "end"))
    if start is None or end is None:
        raise schema.InvalidRequest(findings.errors)
    slot = timedelta(minutes=given.slot_minutes)
    slots, rest = divmod(end.astimezone(UTC) - start.astimezone(UTC), slot)
    if slots < 0 or not (slots or rest):
        findings.fatal("horizon.end", "end_before_start", f"end must be later than start, {given.start}.")
    findings.limit("horizon", slots, limits.MAX_SLOTS, "slots (take longer slots or a shorter horizon)")
    horizon = Horizon(start.astimezone(zone or start.tzinfo), given.slot_minutes, slots)
    if not slots:
        message = f"The horizon is shorter than one slot of {given.slot_minutes} minutes. End at"
        findings.fatal("horizon.end", "partial_slot", f"{message} {horizon.time(1).isoformat()} or later.")
    if rest:
        message = f"horizon.end lies inside a slot, so the plan ends at {horizon.time(slots).isoformat()}."
        findings.warn("horizon_rounded", message)
    return Clock(horizon, zone)


def read_zone(name: str | None, findings: Findings) -> ZoneInfo | None:
    if name is None:
        return None
    try:
        if not name.lower().startswith(_NOT_ZONES):
            return ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError, ImportError):  # the name is looked up as a path
        pass
    known = (zone for zone in available_timezones() if not zone.startswith(_NOT_ZONES))
    message = f"timezone must be an IANA name such as 'Europe/Oslo', not {name!r}.{suggestion(name, known)}"
    findings.fatal("horizon.timezone", "unknown_timezone", message)


def _read_border(
    given: schema.Horizon, name: str, zone: ZoneInfo | None, findings: Findings
) -> datetime | None:
    try:
        time = read_time(getattr(given, name), zone)
    except BadTime as fault:
        findings.error(f"horizon.{name}", *fault.args)
        return None
    if limits.FIRST_YEAR <= time.year <= limits.LAST_YEAR:
        return time
    message = f"{name} must be in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}, not {time.year}."
    findings.error(f"horizon.{name}", "out_of_range", message)
    return None


def with_plus(text: str) -> str:
    """In a query, the plus of an offset arrives as a space where the caller did not escape it."""
    return re.sub(r"(?<=:\d\d)([.,]\d+)? ", r"\1+", text)


def read_time(text: str, zone: ZoneInfo | None) -> datetime:
    upper = text.upper()
    if not _ISO_TIME.fullmatch(upper):
        raise BadTime("invalid_time", f"{text!r} is not {TIME_FORM}.")
    try:
        time = datetime.fromisoformat(upper)
    except ValueError as error:
        raise BadTime("invalid_time", f"{text!r} is not a time that exists: {error}.") from None
    if time.tzinfo is not None:
        return time
    if zone is None:
        message = f"{text!r} has no UTC offset. Add one, such as +01:00 or Z, or set horizon.timezone."
        raise BadTime("missing_offset", message)
    early, late = time.replace(tzinfo=zone), time.replace(tzinfo=zone, fold=1)
    before, after = early.utcoffset(), late.utcoffset()
    if before == after:
        return early
    choices = f"Send it with an offset: {early.isoformat()} or {late.isoformat()}."
    if early.timestamp() > late.timestamp():
        raise BadTime("skipped_time", f"The clocks of {zone.key} jump over {text!r}. {choices}")
    raise BadTime("repeated_time", f"The clocks of {zone.key} show {text!r} twice. {choices}")
