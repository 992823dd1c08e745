"""Dates and times as people write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache

from peakless.app.sheets.faults import Ambiguous, BadCell
from peakless.app.sheets.values.moments import DAY, Moment

_OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2}
_MONTH_NAMES = (
    "jan januar january januari janvier janv enero ene",
    "feb februar february februari février févr febrero",
    "mar march mär märz mrz maart mrt mars marzo marts",
    "apr april avril avr abril abr",
    "may mai mei maj mayo",
    "jun june juni juin junio",
    "jul july juli juillet juil julio",
    "aug august augustus août agosto ago augusti",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember des desember décembre déc diciembre dic",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}

_ISO = re.compile(r"(19[7-9]|2[01]\d)\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(Z|[-+]\d\d:\d\d)?", re.ASCII)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_NO_YEAR = re.compile(r"\d\d?/\d\d?(?![/\d])|\d\d?\.\d\d?\.(?!\d)")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)\.?[- ]?(?P<month>[^\W\d]+)\.?[-, ]+(?P<year>\d{4}|\d\d)(?![\d:])")
_NAME_AND_DAY = re.compile(r"(?P<month>[^\W\d]+)\.? (?P<day>\d\d?)(st|nd|rd|th)?,? (?P<year>\d{4})")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)? ?"
    r"(?:(?P<half>[ap])\.?m\.?|uhr)? ?\(?(?P<zone>z|utc|gmt|ces?t)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?\)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:[:t_ ]?(\d\d:?\d\d(?::?\d\d)?z?))?")
_UNIX_TIME = re.compile(r"[12]\d{9}(\d{3})?(\.\d+)?", re.ASCII)
_BARE_NUMBER = re.compile(r"\d+([.,]\d+)?")
_TIME_LIKE = re.compile(
    r"\d:\d\d|^\d{8}T\d{4}|^\d{1,4}([-/.])\d\d?\1\d{2,4}\b|^\d\d?(h\d\d| ?[ap]m)$"
    r"|^\d\d?\.?[- ][^\W\d]{3,9}\.?[- ]\d{4}$|^[^\W\d]{3,9}\.? \d\d?, \d{4}$"
)
_SOME_CLOCK = re.compile(r"[:h]\d\d|\d ?am| \d\d?\.\d\d$")
_RANGE_OR_OFFSET = re.compile(r"[ T](\d\d?):(\d\d)-(\d\d?):(\d\d)$")
_WITH_OFFSET = re.compile(r"\d:\d\d.*(z|utc|gmt|ces?t|[-+]\d\d(:?\d\d)?)\)?$", re.IGNORECASE)
_WESTERNMOST_OFFSET = timedelta(hours=-12)
_REMEMBERED = 4096
_SERIAL_ZERO = datetime(1899, 12, 30)
_NO_TIME = "is not a date or time. Write it like 2026-01-13 18:00, or 18:00."


def looks_like_a_time(cell: str | float) -> bool:
    return _TIME_LIKE.search(str(cell)) is not None


def has_offset(cell: str | float) -> bool:
    """Whether the cell is a time that needs no zone."""
    return is_unix_time(cell) or _WITH_OFFSET.search(str(cell)) is not None


def is_bare_date(cell: str | float, moment: Moment) -> bool:
    """Whether the cell, which was read as `moment`, has no time of day."""
    is_midnight = isinstance(moment, datetime) and not (moment.minute or moment.hour)
    return is_midnight and not _SOME_CLOCK.search(str(cell).lower())


def is_unix_time(cell: str | float) -> bool:
    """Whether the cell may count seconds or milliseconds since 1970."""
    return _UNIX_TIME.fullmatch(str(cell)) is not None


def _normal(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    weekday = _WEEKDAY.match(text)
    return text[weekday.end() :] if weekday else text


class Times:
    """Reads the times of one file, whose clear dates settle the order of day and month in the others."""

    def __init__(self, date_order: str | None, cells: Callable[[], Iterable[str | float]] = tuple) -> None:
        self._chosen_order = date_order
        self._cells = cells

    def read_whole(self, cell: str | float) -> Moment:
        """For a cell that may be a range. The end of 2026-01-13 18:00-19:00 must not pass for an offset."""
        moment = self.read(cell)
        if isinstance(moment, datetime) and (offset := moment.utcoffset()) and offset < timedelta():
            advice = "give its start and its end a column each."
            if offset < _WESTERNMOST_OFFSET:
                raise BadCell(f"ends in an offset that no time zone has. If it is a range, {advice}")
            if self._has_ranges:
                raise BadCell(f"looks like a range. Write the seconds before an offset, or else {advice}")
        return moment

    def read(self, cell: str | float) -> Moment:
        try:
            if isinstance(cell, str) and _ISO.fullmatch(cell) and cell[11:13] != "24":
                return datetime.fromisoformat(cell)
            moment = _from_number(cell) if isinstance(cell, float) else self._from_text(_normal(cell))
        except BadCell:
            raise
        except (ValueError, OverflowError):
            raise BadCell("is not a date or time that exists.") from None
        if isinstance(moment, datetime) and not 1970 <= moment.year < 2200:
            raise BadCell("must lie in the years 1970 to 2199.")
        return moment

    def _from_text(self, text: str) -> Moment:
        if (compact := _COMPACT.fullmatch(text)) and not is_unix_time(text):  # 20260113:1800
            return datetime.fromisoformat("T".join(filter(None, compact.groups())).upper())
        if _BARE_NUMBER.fullmatch(text):
            number = float(text.replace(",", "."))
            if number < 1:  # typed, "0.30" is more likely half past midnight than a fraction of a day
                raise BadCell(_NO_TIME)
            return _from_number(number)
        day, rest = self._date_in(text)
        rest = rest.lstrip("t,_ ").removeprefix("at ")
        if day and not rest:
            return datetime.combine(day, time())
        since_midnight, zone = _clock_in(rest)
        if day:
            return datetime.combine(day, time(), zone) + since_midnight
        if zone:
            raise BadCell("has an offset but no date. Write it like 2026-01-13 18:00+01:00, or 18:00.")
        return since_midnight

    def _date_in(self, text: str) -> tuple[date | None, str]:
        """The date that the text starts with, and the rest."""
        if found := _YEAR_LAST.match(text):
            first, second = int(found[1]), int(found[3])
            day, month = (first, second) if self._day_first(found) else (second, first)
            return date(_full_year(found[4]), month, day), text[found.end() :]
        if found := _YEAR_FIRST.match(text) or _DAY_AND_NAME.match(text) or _NAME_AND_DAY.match(text):
            month = int(found["month"]) if found["month"].isdigit() else _MONTHS.get(found["month"], 0)
            if not month:
                raise BadCell(_NO_TIME)
            return date(_full_year(found["year"]), month, int(found["day"])), text[found.end() :]
        if _NO_YEAR.match(text):
            raise BadCell("has no year. Write it like 2026-04-03.")
        return None, text

    def _day_first(self, found: re.Match[str]) -> bool:
        if self._chosen_order:
            return self._chosen_order == "dmy"
        if found[2] == "." or int(found[1]) == int(found[3]):
            return True
        if len(self.orders_seen) == 1:
            return "dmy" in self.orders_seen
        cause = (
            "and the file has dates in both orders" if self.orders_seen else "and no other date tells which"
        )
        raise Ambiguous(
            f"may have the day or the month first, {cause}.",
            {"date_order_dmy": "Day first", "date_order_mdy": "Month first"},
            "date_order",
        )

    @cached_property
    def _has_ranges(self) -> bool:
        """Whether what looks like western offsets are ends, as in 08:00-09:00: they vary, and lie later."""
        ends = set()
        for cell in self._cells():
            if found := _RANGE_OR_OFFSET.search(str(cell)):
                hour, minute, *end = map(int, found.groups())
                if end <= [hour, minute]:
                    return False
                ends.add(tuple(end))
        return len(ends) > 1

    @cached_property
    def orders_seen(self) -> set[str]:
        openings = {str(cell).partition(":")[0] for cell in self._cells()}
        dates = (_YEAR_LAST.match(_normal(text)) for text in openings)
        pairs = {(int(found[1]), int(found[3])) for found in dates if found and found[2] != "."}
        return {"dmy" if first > 12 else "mdy" for first, second in pairs if (first > 12) != (second > 12)}


def _full_year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _from_number(number: float) -> Moment:
    """A spreadsheet's count of days, or Unix time."""
    if 0 <= number < 1:
        return timedelta(seconds=round(number * 86_400))
    if 30_000 <= number < 80_000:
        # Written out as text, the count has lost the digits that make a whole minute exact.
        seconds = round(number * 86_400)
        minute = round(seconds / 60) * 60
        return _SERIAL_ZERO + timedelta(seconds=minute if abs(seconds - minute) <= 1 else seconds)
    if is_unix_time(number):
        return datetime.fromtimestamp(number if number < 1e12 else number / 1000, UTC)
    raise BadCell(_NO_TIME)


@lru_cache(maxsize=_REMEMBERED)
def _clock_in(text: str) -> tuple[timedelta, tzinfo | None]:
    clock = _CLOCK.fullmatch(text)
    if not clock or not (clock["minute"] or clock["half"]):
        raise BadCell(_NO_TIME)
    return _time_of_day(clock), _offset(clock)


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=round(second))
    if minute > 59 or second >= 60 or since_midnight > DAY:
        raise ValueError
    return since_midnight


def _offset(clock: re.Match[str]) -> tzinfo | None:
    if clock["sign"]:
        size = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(-size if clock["sign"] == "-" else size)
    return timezone(timedelta(hours=_OFFSET_HOURS[clock["zone"]])) if clock["zone"] else None
