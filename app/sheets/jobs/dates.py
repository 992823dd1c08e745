"""Gives a date to the times of day in a table of jobs: the row's own, or else the horizon's."""

import math
from datetime import UTC, datetime, timedelta, tzinfo
from operator import itemgetter
from zoneinfo import ZoneInfo

from peakless.app.sheets.faults import Notes, choice
from peakless.app.sheets.horizon import Span, refuse_without_zone
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import DAY, Moment, clock_of, instants, midnight, next_at, wall_time

# Each column of dates, and the end of the window that it belongs to.
DATES = {"start_date": "earliest_start", "date": "earliest_start", "end_date": "deadline"}


def join_date(row: JobRow, zone: ZoneInfo | None) -> None:
    """Puts times of day on the date that the row gives, in a column of its own or in another time."""
    times = row.times
    if "date" in times:
        times.setdefault("deadline", DAY)
        row.on_bare_date = isinstance(times.get("earliest_start"), timedelta)
    for name in filter(times.__contains__, DATES):
        of = DATES[name]
        day, moment = times.pop(name), times.get(of)
        if isinstance(day, timedelta):
            row.fail(name, "This is a time of day, not a date.")
        elif not isinstance(moment, datetime):
            if moment is not None and isinstance(day.tzinfo, ZoneInfo) and day.tzinfo != zone:
                answer = choice(f"Plan in {day.tzinfo.key}", timezone=day.tzinfo.key)
                row.fail(name, "The date's zone is not that of its time.", answer)
            times[of] = day if moment is None else midnight(day) + moment
    start, deadline = times.get("earliest_start"), times.get("deadline")
    if isinstance(start, timedelta) and isinstance(deadline, datetime):
        start = times["earliest_start"] = next_at(start, wall_time(deadline, zone) - DAY)
    if isinstance(start, datetime):
        _put_after(wall_time(start, zone), times)
    # A date that is written once for a group of rows must not leave the others on the horizon's day.
    for name in row.table.tied.keys() & {"date", "start_date"} if lacks_date(row) else ():
        row.fail(name, "The row's times have no date. Fill it in.", fields=("default",))


def own_zone(rows: list[JobRow]) -> tzinfo:
    """Where no zone was given: that of the first time. Each must have its own."""
    zones = []
    for row in rows:
        for moment in row.times.values():
            zones.append(getattr(moment, "tzinfo", None) or refuse_without_zone(row.place("")))
    return zones[0] if zones else UTC


def fix_times(row: JobRow, zone: tzinfo) -> None:
    """Gives the row its `instants`, on the safe side of a clock change."""
    for name, moment in row.times.items():
        if isinstance(moment, datetime):
            one, other = instants(moment, zone)
            row.instants[name] = min(one, other) if name.endswith("deadline") else max(one, other)
            row.is_unclear |= one != other
            if one != other and name == "fixed_start":
                row.fail(name, "A clock change skips or repeats this time. Add its offset, like +01:00.")
    if row.end < row.start and "fixed_start" not in row.times:
        row.fail("deadline", f"The deadline is before the earliest start, {row.times['earliest_start']}.")


def lacks_date(row: JobRow) -> bool:
    """Whether one of the row's times is still a time of day."""
    return timedelta in map(type, row.times.values())


def _put_after(start: datetime, times: dict[str, Moment]) -> None:
    """Each time of day becomes the first from `start` on, so that 22:00 to 06:00 runs over midnight."""
    for name, moment in times.items():
        if isinstance(moment, timedelta):
            placed = next_at(moment, start)
            times[name] = placed + DAY if name.endswith("deadline") and placed == start else placed


def keep_night_together(
    rows: list[JobRow], table: Table, first: datetime, last: datetime | None, zone: tzinfo
) -> None:
    """A date alone names the evening: 00:30 to 05:00 then shares its night with 22:00 to 06:00."""
    undated = list(filter(lacks_date, rows))
    morning = _end_of_night(_windows(undated))
    next_day = wall_time(first, zone) + DAY
    if last and wall_time(last, zone) < next_day + morning:
        return
    early = [
        row
        for row in undated
        for start, end in _windows([row])
        if start < end and (start + end) / 2 < morning
    ]
    for row in early:
        _put_after(next_day, row.times)
    text = "put on the morning after the given date, in one night with the other rows"
    table.note_rows([row.index for row in early], "next_morning", text)


def note_nights_before(rows: list[JobRow], table: Table, span: Span) -> None:
    """On one date, 00:30 to 05:00 comes a day before the morning of 22:00 to 06:00."""
    windows = {
        row.index: (span.local(row.start), span.local(row.end))
        for row in rows
        if row.on_bare_date and math.isfinite(row.end - row.start)
    }
    # By the day on which a night begins: when its last window ends.
    mornings = {
        start.date(): end
        for start, end in sorted(windows.values(), key=itemgetter(1))
        if start.day != end.day and clock_of(end)
    }
    early = [
        index
        for index, (start, end) in windows.items()
        if start.day == end.day
        and start + DAY < mornings.get(start.date(), start)
        and start.date() - DAY not in mornings
    ]
    text = (
        "put on the early morning of the given date, which is the night before that of the other rows. For "
        "one night, let the horizon start in the evening, or give these rows the next day's date"
    )
    table.note_rows(early, "night_before", text)


def date_times_of_day(
    rows: list[JobRow], first: datetime | None, last: datetime | None, zone: tzinfo, notes: Notes
) -> None:
    """Puts the times that are still without a date into the horizon, whose ends may be unknown."""
    undated = list(filter(lacks_date, rows))
    if not undated:
        return
    since = wall_time(first, zone) if first else _first_window(rows, undated, last, zone, notes)
    until = wall_time(last, zone) if last else since + 2 * DAY
    for row in undated:
        start, deadline = row.times.get("earliest_start"), row.times.get("deadline")
        if isinstance(start, timedelta):
            length = (deadline - start) % DAY or DAY if isinstance(deadline, timedelta) else DAY
            _put_after(_best_day(start, length, since, until, open_ended=deadline is None), row.times)
        elif isinstance(pinned := row.times.get("fixed_start"), timedelta):
            length = timedelta(minutes=min(row.job.get("duration_minutes", 1), 1e6))
            _put_after(_best_day(pinned, length, since, until, open_ended=False), row.times)
        else:
            _put_after(since, row.times)


def _best_day(
    start: timedelta, length: timedelta, since: datetime, until: datetime, open_ended: bool
) -> datetime:
    """When a window starts: on the horizon's first day or the next, wherever more of it is inside."""
    today = midnight(since) + start

    def inside(opens: datetime) -> timedelta:
        return min(opens + length, until) - max(opens, since)

    if open_ended and today < since and today + DAY < until:
        return today + DAY
    best = max((today, today + DAY), key=inside)
    return best if inside(best) > timedelta() or inside(today - DAY) <= timedelta() else today - DAY


def _windows(undated: list[JobRow]) -> list[tuple[timedelta, timedelta]]:
    """As times of day."""
    return [
        (start, clock_of(row.times.get("deadline", start)))
        for row in undated
        if isinstance(start := row.times.get("earliest_start"), timedelta)
    ]


def _end_of_night(windows: list[tuple[timedelta, timedelta]]) -> timedelta:
    """The latest end among those that run over midnight."""
    return max((end for start, end in windows if end < start), default=timedelta())


def _first_window(
    rows: list[JobRow], undated: list[JobRow], last: datetime | None, zone: tzinfo, notes: Notes
) -> datetime:
    """Without a start, the night's windows belong together: 01:00 to 05:00 follows 22:00 to 06:00."""
    windows = _windows(undated)
    morning = _end_of_night(windows)
    opening = min((start for start, _ in windows if start >= morning), default=timedelta())
    dated = [
        wall_time(moment, zone)
        for row in rows
        for moment in row.times.values()
        if isinstance(moment, datetime)
    ]
    if dated:
        since = midnight(min(dated)) + opening
    elif last:
        since = next_at(opening, wall_time(last, zone) - DAY)
    else:
        since = midnight(datetime.now(zone)) + opening
    notes.add("assumed_date", f"Times of day were put on {since:%Y-%m-%d}. A start chooses another day.")
    return since
