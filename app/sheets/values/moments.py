"""Moments, zones and wall clocks."""

import re
from datetime import datetime, time, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

Moment = datetime | timedelta  # a timedelta is a time of day, counted from midnight, and may be 24:00
DAY = timedelta(days=1)

EPOCH = datetime(1970, 1, 1)

_ZONES = {
    "utc": "UTC",
    "gmt": "UTC",
    "mez/mesz": "Europe/Brussels",
    "cet": "Europe/Brussels",
    "cet/cest": "Europe/Brussels",
    "eet/eest": "Europe/Athens",
    "wet/west": "Europe/Lisbon",
}
_ZONE_NAME = re.compile(r"[\w+-]{1,30}(/[\w+-]{1,30}){0,2}", re.ASCII)
_WHOLE_HOURS = re.compile(r"(?:UTC|GMT) ?([-+]\d\d?)(?::00)?", re.IGNORECASE)


def zone_named(name: str) -> ZoneInfo | None:
    if fixed := _WHOLE_HOURS.fullmatch(name):
        name = f"Etc/GMT{-int(fixed[1]):+}"  # these names count westwards
    if not _ZONE_NAME.fullmatch(name):
        return None
    try:
        return ZoneInfo(_ZONES.get(name.lower(), name))
    except (KeyError, ValueError, OSError, TypeError):
        return None


def instants(moment: datetime, zone: tzinfo) -> tuple[float, float]:
    """Seconds since 1970, read with the offset before and after a clock change.

    They rise in the hour that is repeated, fall in the hour that is skipped, and are equal otherwise.
    """
    if moment.tzinfo:
        return moment.timestamp(), moment.replace(fold=1).timestamp()
    wall = moment - EPOCH
    before: Any = zone.utcoffset(moment)
    after: Any = zone.utcoffset(moment.replace(fold=1))
    return (wall - before).total_seconds(), (wall - after).total_seconds()


def wall_time(moment: datetime, zone: tzinfo | None) -> datetime:
    """What the clocks of that zone show. With no zone, the moment keeps its own offset."""
    return moment.astimezone(zone).replace(tzinfo=None) if moment.tzinfo and zone else moment


def midnight(moment: datetime) -> datetime:
    """The start of that day by the wall clock, without a zone."""
    return datetime.combine(moment.date(), time())


def clock_of(moment: Moment) -> timedelta:
    """The time of day by the moment's own clock."""
    return moment if isinstance(moment, timedelta) else moment.replace(tzinfo=None) - midnight(moment)


def next_at(time_of_day: timedelta, since: datetime) -> datetime:
    """The first such time by the wall clock, `since` included."""
    moment = (midnight(since) + time_of_day).replace(tzinfo=since.tzinfo)
    return moment if moment >= since else moment + DAY
