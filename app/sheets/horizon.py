"""A horizon, and the options that give its ends."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, NoReturn
from zoneinfo import ZoneInfo

from peakless.app.sheets.faults import BadCell, Notes, choice, quoted, refuse
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.values.moments import Moment, instants, midnight, zone_named
from peakless.app.sheets.values.times import Times
from peakless.schema.limits import MAX_SLOTS

DEFAULT_SLOT_MINUTES = 15


@dataclass(frozen=True)
class Span:
    start: float  # seconds since 1970
    end: float
    slot_minutes: int
    zone: tzinfo  # in which times are written
    knows_local_time: bool  # whether times without an offset may be read in that zone

    @property
    def slots(self) -> int:
        return round((self.end - self.start) / self.step)

    @property
    def step(self) -> int:
        """The seconds of a slot."""
        return self.slot_minutes * 60

    def local(self, instant: float) -> datetime:
        return datetime.fromtimestamp(instant, self.zone)

    def text(self, instant: float) -> str:
        return self.local(instant).isoformat(timespec="seconds")

    def __str__(self) -> str:
        return f"{self.text(self.start)} to {self.text(self.end)}"

    def as_horizon(self) -> dict[str, Any]:
        horizon = {
            "start": self.text(self.start),
            "end": self.text(self.end),
            "slot_minutes": self.slot_minutes,
        }
        return horizon | ({"timezone": self.zone.key} if isinstance(self.zone, ZoneInfo) else {})


def refuse_without_zone(where: str) -> NoReturn:
    text = "The time has no offset, so it needs a time zone, such as Europe/Berlin or UTC."
    refuse(where, "missing_timezone", text, fields=["timezone"])


def chosen_zone(name: str | None) -> ZoneInfo | None:
    zone = zone_named(name) if name else None
    if name and not zone:
        refuse(
            "timezone", "bad_option", f"{quoted(name)} is no IANA time zone, such as Europe/Berlin or UTC."
        )
    return zone


def is_now(text: str | None) -> bool:
    return (text or "").strip().lower() == "now"


def next_border(zone: tzinfo | None, slot_minutes: int) -> datetime:
    """What `now` stands for: the first slot border from this minute on, so that no slot is past."""
    now = datetime.now(zone or UTC).replace(second=0, microsecond=0)
    wait = (midnight(now) - now.replace(tzinfo=None)) % timedelta(minutes=slot_minutes)
    return datetime.fromisoformat((now.astimezone(UTC) + wait).astimezone(zone or UTC).isoformat())


def option_time(name: str, options: SheetOptions) -> Moment | None:
    """The option of this name as it was written."""
    text = getattr(options, name)
    if text is None:
        return None
    try:
        return Times(options.date_order).read(text)
    except BadCell as fault:
        refuse(name, "bad_option", f"{quoted(text)} {fault}", fields=getattr(fault, "options", ()))


def option_instant(name: str, moment: datetime, zone: tzinfo | None) -> float:
    if not (zone := zone or moment.tzinfo):
        refuse_without_zone(name)
    one, other = instants(moment, zone)
    if one != other:
        texts = [datetime.fromtimestamp(instant, zone).isoformat() for instant in sorted((one, other))]
        choices = [choice(text, **{name: text}) for text in texts]
        refuse(name, "ambiguous", f"A clock change skips or repeats {moment}. Add its offset.", *choices)
    return one


def whole_slots(span: Span, notes: Notes) -> Span:
    """With an end that lies inside a slot rounded down. Refuses a horizon that is empty or too long."""
    end = span.end - (span.end - span.start) % span.step
    if end <= span.start:
        text = f"The horizon, {span}, must end at least one slot after it starts."
        refuse("end", "bad_horizon", text, fields=["start", "end"])
    if span.slots > MAX_SLOTS:
        text = f"The horizon, {span}, has {span.slots:,} slots, and {MAX_SLOTS:,} are allowed."
        advice = "Choose a part of it, or longer slots."
        refuse("end", "too_large", f"{text} {advice}", fields=["start", "end", "slot_minutes"])
    if end != span.end:
        notes.add("end_rounded", f"The horizon ends at {span.text(end)}, after its last whole slot.")
    return replace(span, end=end)
