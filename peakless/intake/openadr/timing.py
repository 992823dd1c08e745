"""When an event's intervals hold, by the OpenADR 3.1 User Guide, in seconds from the horizon's start."""

import calendar
import math
import re
from datetime import MAXYEAR

import numpy as np

from peakless.intake.clock import MINUTE, Clock
from peakless.intake.findings import Findings, printable
from peakless.model.arrays import Floats
from peakless.schema import limits
from peakless.schema.openadr import EventPeriod, GridEvent

NOW = ("0001-01-01", "0000-00-00")  # a start that means "at once", or "after the interval before"
SECONDS = {"weeks": 604_800, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
FOREVER_SECONDS = 1000 * 365 * SECONDS["days"]  # the protocol writes P9999Y
_DURATION = re.compile(
    r"P(?=.*\d)(?:(?P<years>\d+)Y)?(?:(?P<months>\d+)M)?(?:(?P<weeks>\d+)W)?(?:(?P<days>\d+)D)?"
    r"(?:T(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?(?:(?P<seconds>\d+(?:\.\d+)?)S)?)?",
    re.ASCII,
)
_NO_PERIOD = EventPeriod()


class Timing:
    """One event's. `start` and `end` have a value for each interval. Any fault refuses the request."""

    def __init__(self, event: GridEvent, path: str, clock: Clock, findings: Findings) -> None:
        self._event, self._path, self._clock, self._findings = event, path, clock, findings
        self._usual = event.intervalPeriod or _NO_PERIOD
        self._periods = [interval.intervalPeriod or _NO_PERIOD for interval in event.intervals or ()]
        self.start, self.end = np.zeros((2, len(self._periods)))
        for index in range(len(self._periods)):
            self.start[index] = self._start_of(index)
            self.end[index] = self._end_of(index)

    @property
    def is_randomized(self) -> bool:
        spreads = (period.randomizeStart or "" for period in (self._usual, *self._periods))
        return any(re.search("[1-9]", spread) for spread in spreads)

    def in_horizon(self, start: Floats, end: Floats, value: Floats) -> tuple[Floats, Floats, Floats]:
        """Spans within the intervals, repeated or cut to the event's `duration`, and cut to the horizon."""
        until = self._clock.slots * self._clock.slot_minutes * 60.0
        if self._event.duration is not None:
            first = self.start.min()
            until = min(until, self._after(first, self._event.duration, f"{self._path}.duration"))
            shifts = self._repetitions(first, until, len(start))[:, None]
            start, end = (start + shifts).ravel(), (end + shifts).ravel()
            value = np.tile(value, len(shifts))
        start, end = start.clip(min=0), end.clip(max=until)
        return start[start < end], end[start < end], value[start < end]

    def _repetitions(self, first: float, until: float, spans: int) -> Floats:
        """By how much each pass through the intervals is shifted, of those that may touch the horizon."""
        cycle = self.end.max() - first
        if not 0 < cycle < math.inf:
            return np.zeros(1)
        passes = max(math.floor(-first / cycle), 0), math.ceil((until - first) / cycle)
        what = "values of events in the horizon"
        self._findings.limit(self._path, (passes[1] - passes[0]) * spans, limits.MAX_EVENT_VALUES, what)
        return cycle * np.arange(*passes)

    def _start_of(self, index: int) -> float:
        own, path = self._periods[index].start, self._path_of(index)
        if own is not None and not own.startswith(NOW):
            return self._time(own, f"{path}.start")
        if index:
            return float(self.end[index - 1])
        usual = self._usual.start or own
        if usual is None:
            message = "The first interval needs a start, in its own intervalPeriod or in the event's."
            self._findings.fatal(f"{path}.start", "missing_field", message)
        return 0.0 if usual.startswith(NOW) else self._time(usual, f"{self._path}.intervalPeriod.start")

    def _end_of(self, index: int) -> float:
        """Without any duration, an interval lasts until the next begins."""
        start, own, path = float(self.start[index]), self._periods[index].duration, self._path_of(index)
        if own is not None:
            return self._after(start, own, f"{path}.duration")
        if self._usual.duration is not None:
            return self._after(start, self._usual.duration, f"{self._path}.intervalPeriod.duration")
        if index + 1 == len(self._periods):
            return math.inf
        following = self._periods[index + 1].start
        if following is None or following.startswith(NOW):
            message = "The next interval follows this one, which therefore needs a duration."
            self._findings.fatal(f"{path}.duration", "missing_field", message)
        return self._time(following, f"{self._path_of(index + 1)}.start")

    def _path_of(self, index: int) -> str:
        return f"{self._path}.intervals[{index}].intervalPeriod"

    def _time(self, text: str, path: str) -> float:
        offset = self._clock.read(text, path, self._findings)
        self._findings.raise_errors()
        return (offset or 0) * 60 / MINUTE

    def _after(self, start: float, duration: str, path: str) -> float:
        parts = _DURATION.fullmatch(duration)
        if parts is None:
            message = f"{printable(duration)!r} is not an ISO 8601 duration such as PT15M."
            self._findings.fatal(path, "invalid_time", message)
        seconds = sum(float(parts[name] or 0) * length for name, length in SECONDS.items())
        months = 12 * int(parts["years"] or 0) + int(parts["months"] or 0)
        if months and start < math.inf:
            seconds += self._length_of_months(start, months)
        return start + seconds if seconds < FOREVER_SECONDS else math.inf

    def _length_of_months(self, start: float, months: int) -> float:
        time = self._clock.time_after(np.clip(start, -FOREVER_SECONDS, FOREVER_SECONDS) / 60)
        year, month = divmod(12 * time.year + time.month - 1 + months, 12)
        if year >= MAXYEAR:
            return math.inf
        day = min(time.day, calendar.monthrange(year, month + 1)[1])
        return time.replace(year, month + 1, day).timestamp() - time.timestamp()
