"""The horizon of a table of jobs: given by the options, or spanning its windows."""

import math
from datetime import datetime, timedelta, tzinfo
from itertools import product

import numpy as np

from peakless.app.sheets.faults import refuse
from peakless.app.sheets.horizon import (
    DEFAULT_SLOT_MINUTES,
    Span,
    chosen_zone,
    is_now,
    next_border,
    option_instant,
    option_time,
    whole_slots,
)
from peakless.app.sheets.jobs.dates import (
    date_times_of_day,
    fix_times,
    keep_night_together,
    lacks_date,
    note_nights_before,
    own_zone,
)
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.jobs.selection import sound_rows
from peakless.app.sheets.jobs.shapes import least_seconds
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import DAY, Moment, instants, midnight, next_at, wall_time
from peakless.app.sheets.values.times import is_bare_date

_DAY_SECONDS = 86_400
_LONGEST_JOB = 1e9  # seconds
_FAR_SECONDS = 7 * _DAY_SECONDS  # from all other times of a sheet, for a warning
_TYPO_DAYS = 180  # and for an error
_WINDOW = {"earliest_start": "arrival", "deadline": "deadline", "fixed_start": "start"}


def span_of(rows: list[JobRow], table: Table, options: SheetOptions) -> Span:
    """Also gives the rows their instants, and a fault to those with a date that must be a typo."""
    slot_minutes = options.slot_minutes or DEFAULT_SLOT_MINUTES
    end = option_time("end", options)
    start = None if is_now(options.start) else option_time("start", options)
    local_zone = chosen_zone(options.timezone) or _zone_of_offset(start or end, rows, table)
    zone = local_zone or own_zone(rows)
    if is_now(options.start):
        start = next_border(zone, slot_minutes)
    first, last = _ends(start, end, local_zone)
    if first and is_bare_date(options.start or "", first) and not is_now(options.start):
        keep_night_together(rows, table, first, last, zone)
        for row in filter(lacks_date, rows):
            row.on_bare_date = True
    date_times_of_day(rows, first, last, zone, table.notes)
    for row in rows:
        fix_times(row, zone)
    _find_far_dates(rows, table, options)
    sound = [row for row in rows if not row.fault]
    starts = [row.start for row in sound]
    ends = [row.end for row in sound]
    for row in sound:
        if pinned := row.instants.get("fixed_start"):
            starts.append(pinned)
            ends.append(pinned + min(least_seconds(row.job, slot_minutes), _LONGEST_JOB))
    since = (
        option_instant("start", first, local_zone) if first else min(filter(math.isfinite, starts), default=0)
    )
    until = option_instant("end", last, local_zone) if last else max(filter(math.isfinite, ends), default=0)
    if lacking := [name for name, time in (("start", since), ("end", until)) if not time]:
        sound_rows(rows, table, skip=True)  # if all are bad, that is the cause
        text = f"The windows do not tell when to plan for, so the horizon needs its {' and '.join(lacking)}."
        refuse(table.name, "missing_horizon", text, fields=lacking)
    slot = slot_minutes * 60
    if not first:
        grid = until if last else instants(midnight(datetime.fromtimestamp(since, zone)), zone)[0]
        since -= (since - grid) % slot
    if not last:
        until += (since - until) % slot
    span = whole_slots(Span(since, until, slot_minutes, zone, local_zone is not None), table.notes)
    note_nights_before(rows, table, span)
    return span


def _find_far_dates(rows: list[JobRow], table: Table, options: SheetOptions) -> None:
    """A slip in a month or a year would stretch a window, or the horizon, and still give a plan."""
    first, last = _main_stretch(sorted(instant for row in rows for instant in row.instants.values()))
    doubtful = set()
    for row, name in product(rows, _WINDOW) if math.isfinite(first) else ():
        instant = row.instants.get(name, first)
        days = max(first - instant, instant - last) / _DAY_SECONDS
        if days > _TYPO_DAYS and not (options.start if instant < first else options.end):
            text = (
                f"The {_WINDOW[name]}, {row.times[name]:%Y-%m-%d %H:%M}, is {days:,.0f} days from the other"
            )
            row.fail(name, f"{text} times. Mend it, or choose the horizon.", fields=("start", "end"))
        elif days > 0:
            doubtful.add(row.index)
    table.note_rows(sorted(doubtful), "far_date", "a date lies far from all the others")


def _main_stretch(times: list[float]) -> tuple[float, float]:
    """The first and last of the sorted times, without a few that lie far from the rest."""
    main = max(np.split(times, np.flatnonzero(np.diff(times) > _FAR_SECONDS) + 1), key=len)
    others = len(times) - len(main)
    if not 0 < others <= min(max(2, len(times) // 10), len(main)):
        return -math.inf, math.inf
    # A log of a year may well have a fortnight without rows.
    margin = max(np.ptp(main), _FAR_SECONDS)
    near = [time for time in times if main[0] - margin <= time <= main[-1] + margin]
    return near[0], near[-1]


def _zone_of_offset(given: Moment | None, rows: list[JobRow], table: Table) -> tzinfo | None:
    zone: tzinfo | None = getattr(given, "tzinfo", None)
    if zone and not all(getattr(moment, "tzinfo", None) for row in rows for moment in row.times.values()):
        text = f"times without an offset were read at {zone}. A time zone would follow clock changes"
        table.note("assumed_timezone", text)
    return zone


def _ends(
    start: Moment | None, end: Moment | None, zone: tzinfo | None
) -> tuple[datetime | None, datetime | None]:
    if isinstance(start, timedelta):
        since = wall_time(end, zone) - DAY if isinstance(end, datetime) else midnight(datetime.now(zone))
        start = next_at(start, since)
    if isinstance(end, timedelta):
        if start is None:
            refuse("end", "bad_option", "Without a start, it needs its date.", fields=["start"])
        end = next_at(end, wall_time(start, zone) + timedelta(seconds=1))
    return start, end
