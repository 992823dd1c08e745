"""The time from one reading to the next."""

from dataclasses import dataclass, field
from functools import cached_property

from peakless.site.calendar import Calendar
from peakless.site.state import Description, Entry, Note, State, Switch

ON_SHARE = 0.02  # of a device's highest power; under it, it is on standby


@dataclass
class Step:
    """What every part of a reading's work needs, and what it leaves."""

    description: Description
    state: State
    calendar: Calendar
    start: float  # the reading before; for the first, itself
    end: float
    journal: list[Entry] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)

    @cached_property
    def seconds(self) -> float:
        return self.end - self.start

    @cached_property
    def slot_start(self) -> int:
        """Of the slot in which it ends."""
        return self.calendar.floor(self.end, self.description.slot)

    def warn(self, code: str, message: str) -> None:
        """Keeps the first of each kind."""
        if all(code != known for known, _ in self.warnings):
            self.warnings.append((code, message))

    def run(self, switch: Switch, kw: float | None, most_kw: float) -> None:
        """Records a mean power. A device that is not measured is taken to have followed its setpoint."""
        if kw is None:
            kw = switch.offered_kw or 0
        if is_on(kw, most_kw) != is_on(switch.kw, most_kw):
            switch.since = self.start if self.seconds else None
            switch.starts += bool(self.seconds) and is_on(kw, most_kw)
        switch.kw = kw


def is_on(kw: float, most_kw: float) -> bool:
    return kw > ON_SHARE * most_kw
