"""Time zones that a header names only in short, or in a way that cannot be read."""

import re
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from peakless.app.sheets.columns.fields import FIELDS, JOB_FIELDS
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.faults import BadCell, quoted, refuse
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.tables.table import Column, Table
from peakless.app.sheets.values.moments import zone_named
from peakless.app.sheets.values.times import Times, looks_like_a_time

_MENTION = re.compile(
    r"(?<![A-Z])(?i:utc|gmt)(?: ?[-+][\d:]+)?(?![a-z])"
    r"|\b(?:[CEW]ES?T|MES?Z|[BJK]ST|[ECMP][SD]?T|A[ECW][SD]T|NZ[SD]T)\b"
    r"|\b(?:Africa|America|Asia|Australia|Europe|Pacific)/\w+"
)
_SAME_AS = {"MEZ": "CET", "MESZ": "CEST", "ET": "EST", "CT": "CST", "MT": "MST", "PT": "PST"}
_SHORT_NAMES = {
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Europe/London": "GMT BST",
    "Europe/Lisbon": "WET WEST",
    "Europe/Helsinki": "EET EEST",
    "America/New_York": "ET EST EDT",
    "America/Chicago": "CT CST CDT",
    "America/Denver": "MT MST MDT",
    "America/Los_Angeles": "PT PST PDT",
    "Australia/Brisbane": "AEST",
    "Australia/Sydney": "AEDT",
    "Pacific/Auckland": "NZST NZDT",
    "Asia/Tokyo": "JST",
    "Asia/Seoul": "KST",
}
_USUAL_ZONES = {short: [zone] for zone, names in _SHORT_NAMES.items() for short in names.split()}


def settle_zones(table: Table, chosen: ZoneInfo | None) -> None:
    """To pass over the zone in "Departure (PDT)" would move every time in the column by hours."""
    # People write EST all year round, and mean the wall clock.
    short_names = {datetime(2026, month, 15, tzinfo=chosen).tzname() for month in (1, 7)}
    for name, column in table.columns.items():
        if column.meaning.field.kind != "time":
            continue
        zone = column.meaning.zone
        # A series has one zone, while each time of a job has its own.
        others = [column] if FIELDS[table.role] is JOB_FIELDS else table.columns.values()
        is_open = not any(other.meaning.zone for other in others)
        mention = _MENTION.search(column.header) or (_elsewhere(table) if is_open else None)
        if not mention or column.meaning.zone_chosen or (zone and zone.key != mention[0]):
            continue
        if _SAME_AS.get(mention[0], mention[0].upper()) in short_names or mention[0] == str(chosen):
            table.columns[name] = replace(column, meaning=replace(column.meaning, zone=None))
        elif not zone and not _has_offsets(table, column):
            zones = dict.fromkeys([*_zones_for(mention[0]), *([chosen.key] if chosen else ()), "UTC"])
            refuse(
                table.place(column=column),
                "ambiguous",
                f"Which time zone is {quoted(mention[0])}?",
                *(table.read_as(f"{name} ({key})", column.index, key) for key in zones),
                fields=["column"],
            )


def _zones_for(mention: str) -> list[str]:
    named = zone_named(mention)
    return _USUAL_ZONES.get(mention) or ([named.key] if named else [])


def _elsewhere(table: Table) -> re.Match[str] | None:
    """A zone that is named above the header, but not as that of a time, or in a column for zones."""
    above = [text for text in table.above() if not looks_like_a_time(text)]
    columns = [index for index, header in enumerate(table.headers) if mentions(header, "zone")]
    beside = [as_text(cell) for index in columns for cell in table.sample(index)[:1]]
    return next(filter(None, map(_MENTION.search, above + beside)), None)


def _has_offsets(table: Table, column: Column) -> bool:
    first = next(iter(table.sample(column.index)), "")
    try:
        moment = Times("dmy").read(first)
    except BadCell:
        return False
    return isinstance(moment, datetime) and moment.tzinfo is not None
