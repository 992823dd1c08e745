"""The times of a series' rows as they are written: seconds on the wall clock, and offsets where given."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from functools import cache

import numpy as np

from peakless.app.sheets.faults import refuse
from peakless.app.sheets.files.grids import Cell, as_text
from peakless.app.sheets.tables.cells import EMPTY, Cells
from peakless.app.sheets.tables.table import Column, Table
from peakless.app.sheets.values.moments import EPOCH

MINUTE, HOUR, DAY = 60, 3600, 86_400
FEW_ROWS = 4  # so few are the bands of a tariff rather than readings
_PERIOD = re.compile(r"0?\d\d?|100", re.ASCII)  # of a day
# Without spaces, a dash after a date and time begins an offset: 2026-01-13 18:00-05:00.
_RANGE = re.compile(
    r" (?:-|\u2013|to|bis|à|tot) |(?:(?<=^\d\d:\d\d)|(?<=^\d:\d\d))[-\u2013](?=\d\d?:\d\d$)|(?<=Z)/"
)
_DATE_AND_CLOCK = re.compile(r"(\d+[-/.]\d+[-/.]\d+)([ T][-+:.\dZ]+)")
_WHOLE_HOURS = re.compile(r"(?:kl\.? ?)?(\d\d?) ?h? ?[-\u2013] ?(\d\d?) ?(?:h|uhr|uur)?", re.IGNORECASE)
# One for each row. A wall clock of a day or less is a time of day. What the row does not give is NaN.
_STAMP = np.dtype(
    [("wall", float), ("offset", float), ("until", float), ("until_offset", float), ("row", int)]
)

_UNKNOWN = (np.nan, np.nan)

Stamps = np.ndarray


@dataclass(frozen=True)
class Clock:
    """The zone of a file's times."""

    zone: tzinfo

    def instants(self, wall: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `moments.instants`: they rise in the hour that is repeated, and fall in the one skipped."""
        # Clocks change on the half hour.
        halves, inverse = np.unique(np.nan_to_num(wall) // (HOUR / 2), return_inverse=True)
        moments = [EPOCH + timedelta(hours=half / 2) for half in halves.tolist()]

        def read_with(fold: int) -> np.ndarray:
            usual = np.array([self._offset(moment.replace(fold=fold)) for moment in moments])
            return np.asarray(wall - np.where(np.isnan(offset), usual[inverse], offset))

        return read_with(0), read_with(1)

    def wall(self, instants: np.ndarray) -> np.ndarray:
        moments = (datetime.fromtimestamp(instant, self.zone) for instant in instants.tolist())
        return np.asarray(instants + [self._offset(moment) for moment in moments])

    def _offset(self, moment: datetime) -> float:
        return (self.zone.utcoffset(moment) or timedelta()).total_seconds()


def range_in(cell: Cell) -> list[Cell]:
    """The start, and the end if the cell is a range like 00:00 - 00:15 or 00 - 01."""
    if hours := _WHOLE_HOURS.fullmatch(str(cell)):
        return [f"{hour}:00" for hour in hours.groups()]
    return [cell] if isinstance(cell, float) else [*_RANGE.split(cell, maxsplit=1)]


def is_count(cell: Cell) -> bool:
    """Whether the cell may number a period of a day."""
    return _PERIOD.fullmatch(as_text(cell)) is not None


def time_column(table: Table) -> Column | None:
    """The column that tells the rows' times apart, if there is one."""
    return next(filter(None, map(table.tied.get, ("time", "until", "date"))), None)


def is_dated(stamps: Stamps) -> bool:
    return bool(stamps["wall"][0] > DAY)


def stamps_of(column: Column, cells: Cells, clock: Clock) -> Stamps:
    """Oldest first. The zone is applied later, when the order can settle a repeated hour."""
    tied = column.table.tied

    def seconds(cell: Cell) -> tuple[float, float]:
        moment = cells.times.read_whole(cell)
        if isinstance(moment, timedelta):
            return moment.total_seconds(), np.nan
        if (offset := moment.utcoffset()) is None:
            return (moment - EPOCH).total_seconds(), np.nan
        return moment.timestamp() + offset.total_seconds(), offset.total_seconds()

    def both_ends(cell: Cell) -> tuple[float, ...]:
        first, *last = range_in(cell)
        return seconds(first) + (seconds(last[0]) if last else _UNKNOWN)

    remembered = cache(both_ends)

    def in_two_parts(cell: Cell) -> tuple[float, ...]:
        """A long series repeats its dates and its times of day, though no cell comes twice."""
        parts = _DATE_AND_CLOCK.fullmatch(str(cell))
        if not parts:
            return both_ends(cell)
        wall, *rest = remembered("1970-01-01" + parts[2])
        return remembered(parts[1])[0] + wall, *rest

    def if_given(field: str) -> np.ndarray:
        if tied.get(field, column) is column:
            return np.array([_UNKNOWN]).T
        return tied[field].decoded(lambda cell: _UNKNOWN if cell in EMPTY else seconds(cell)).T

    stamps = np.empty(len(column.cells), _STAMP)
    stamps["row"] = np.arange(len(stamps))
    last_day = if_given("end_date")[0] // DAY * DAY
    day = np.nan_to_num(if_given("date")[0] // DAY * DAY if "date" in tied else last_day)
    if all(map(is_count, column.texts)):
        _number_periods(stamps, column, np.resize(day, len(stamps)), clock)
    else:
        written = column.decoded(in_two_parts).T
        stamps["wall"], stamps["offset"] = written[:2]
        stamps["until"], stamps["until_offset"] = np.where(
            np.isnan(written[2]), if_given("until"), written[2:]
        )
        stamps["wall"] += np.where(stamps["wall"] <= DAY, day, 0)
        stamps["until"] += np.where((stamps["until"] <= DAY) & (last_day > day), last_day, 0)
    is_undated = stamps["wall"] <= DAY
    if is_undated.any() and not is_undated.all():
        refuse(
            column.place(is_undated.nonzero()[0][0]), "bad_cell", "This time has no date, though others have."
        )
    return _oldest_first(stamps, has_date_column=bool(day.any()))


def _oldest_first(stamps: Stamps, has_date_column: bool) -> Stamps:
    inner = int(len(stamps) > FEW_ROWS)  # an outermost row may be a midnight under the wrong date
    if is_dated(stamps) and stamps["wall"][inner] > stamps["wall"][-1 - inner]:
        stamps = stamps[::-1]
    if has_date_column:  # a day's rows may run from 00:15 to 00:00, all under its date
        wall = stamps["wall"]
        step_back = -np.diff(wall, prepend=wall[0])
        wall[(wall % DAY == 0) & (step_back >= DAY - HOUR) & (step_back < DAY)] += DAY
    return stamps


def _number_periods(stamps: Stamps, column: Column, day: np.ndarray, clock: Clock) -> None:
    """For a column that numbers the hours from 0 to 23, or the periods from 1 as markets do."""
    numbers = column.decoded(float)
    per_day = next(count for count in (24, 48, 96) if numbers.max() <= count * 25 / 24)
    step = DAY / per_day
    counts_ends = column.says("end") or (numbers.min() > 0 and numbers.max() >= 24)
    timing = column.table.layout.times or ("ends" if counts_ends else None)
    stamps["wall"] = day + (numbers - (timing == "ends")) * step
    stamps["until"] = stamps["wall"] + step if timing else np.nan
    stamps["offset"] = np.nan
    # On a day of 23 or 25 hours, markets count on and do not follow the clock.
    opening, closing = (clock.instants(border, stamps["offset"])[0] for border in (day, day + DAY))
    for odd_day in np.unique(day[(closing - opening != DAY) & (day > 0)]) if timing == "ends" else ():
        of_day = day == odd_day
        if len(set(numbers[of_day])) == numbers[of_day].max() != per_day:
            stamps["offset"][of_day] = (day - opening)[of_day]
    stamps["until_offset"] = stamps["offset"]
