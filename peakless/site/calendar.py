"""A site's own time: its slots, its days and its billing periods."""

from calendar import monthrange
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from peakless.intake.clock import BadTime, read_time
from peakless.intake.findings import Findings

MONTHS = 12


class Calendar:
    """Goes by the site's zone, or else by the offset that its readings have."""

    def __init__(self, zone_name: str | None, utc_offset: int = 0) -> None:
        self._named_zone = None if zone_name is None else ZoneInfo(zone_name)
        self._zone: tzinfo = self._named_zone or timezone(timedelta(seconds=utc_offset))

    def parse(self, text: str, path: str, findings: Findings) -> datetime:
        try:
            return read_time(text, self._named_zone)
        except BadTime as fault:
            findings.fatal(path, *fault.args)

    def read(self, text: str, path: str = "") -> float:
        """Raises `InvalidRequest`, which names the path."""
        return self.parse(text, path, Findings()).timestamp()

    def local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self._zone)

    def text(self, time: float) -> str:
        return self.local(time).isoformat()

    def day(self, time: float) -> int:
        return self.local(time).toordinal()

    def floor(self, time: float, length: int) -> int:
        """The start of the slot or the metered interval that holds a time. They go by the clock."""
        offset = self.local(time).utcoffset() or timedelta()
        return int(time // 1 - (time // 1 + offset.total_seconds()) % length)

    def month_start(self, time: float) -> float:
        return self.local(time).replace(day=1, hour=0, minute=0, second=0, microsecond=0, fold=0).timestamp()

    def month_after(self, time: float, day: int) -> float:
        """The same time of day on this day of the next month, or on its last."""
        local = self.local(time)
        year, month = divmod(local.year * MONTHS + local.month, MONTHS)
        last_day = monthrange(year, month + 1)[1]
        return local.replace(year=year, month=month + 1, day=min(day, last_day)).timestamp()
