"""Time zones that a header names only in short, or in a way that cannot be read."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from peakless.app.sheets.faults import quoted
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import zone_named
from peakless.app.sheets.values.times import has_offset, looks_like_a_time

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
_USUAL_ZONES = {short: zone for zone, names in _SHORT_NAMES.items() for short in names.split()}


def settle_zones(table: Table, chosen: ZoneInfo | None) -> None:
    """To pass over the zone in "Departure (PDT)" would move every time in the column by hours."""
    # People write EST all year round, and mean the wall clock.
    own_names = {str(chosen), *(datetime(2026, month, 15, tzinfo=chosen).tzname() for month in (1, 7))}
    times = [column for column in table.columns if column.kind == "time"]
    # A zone may also stand above the header, but not as that of a time, or in a column for zones.
    elsewhere = [text for text in table.above if not looks_like_a_time(text)]
    elsewhere += [column.texts[0] for column in table.columns if column.says("zone")]
    for column in times:
        # A series has one zone, while each time of a job has its own.
        has_zone = column.zone or (not table.is_of_jobs and any(other.zone for other in times))
        found = _MENTION.search("; ".join([column.header, *([] if has_zone else elsewhere)]))
        if not found or column.is_exact or (column.zone and column.zone.key != found[0]):
            continue
        mention = found[0]
        if own_names & {mention, _SAME_AS.get(mention, mention.upper())}:
            column.zone = None
        elif not (column.zone or column.holds(has_offset)):
            zones = filter(None, [_USUAL_ZONES.get(mention) or zone_named(mention), chosen, "UTC"])
            answers = {f"{column.field} ({zone})": str(zone) for zone in zones}
            column.ask(f"Which time zone is {quoted(mention)}?", answers)
