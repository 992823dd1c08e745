"""A table of jobs as the `past_jobs` of a request: those that had arrived when the horizon starts."""

from peakless.app.sheets.faults import refuse
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.jobs.dates import fix_times, lacks_date, own_zone
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.jobs.selection import sound_rows
from peakless.app.sheets.jobs.shapes import SHAPES
from peakless.app.sheets.tables.table import Table

_KEPT = {
    "id",
    "earliest_start",
    "deadline",
    "stated_deadline",
    "power_kw",
    "max_power_kw",
    "interruptible",
    "stated_energy_kwh",
    *SHAPES,
}
_STALE_DAYS = 7


def past_jobs_in(span: Span, rows: list[JobRow], table: Table, skip_bad_rows: bool) -> list[JobRow]:
    """The rows that tell what is still to come, their jobs complete."""
    if not span.knows_local_time:
        own_zone(rows)
    for row in rows:
        if lacks_date(row) or not {"earliest_start", "deadline"} <= row.times.keys():
            row.fail("", "A past job needs its arrival and its departure, with their dates.")
        fix_times(row, span.zone)
    kept = sound_rows([row for row in rows if row.start <= span.start], table, skip_bad_rows)
    if not kept:
        text = f"None of the past jobs had arrived by {span.text(span.start)}."
        refuse(table.name, "no_jobs", text, fields=["start"])
    later = (row.index for row in rows if row.start > span.start)
    table.note_rows(later, "rows_not_past", "no past jobs, as they arrive later")
    if (days := (span.start - max(row.start for row in kept)) // 86_400) > _STALE_DAYS:
        table.note("stale_past_jobs", f"the last job is {days:,.0f} days old, and those days count as empty")
    for row in kept:
        if "energy_kwh" in row.job:
            row.job["energy_kwh"] += row.job.get("delivered_kwh", 0)
        row.job = {name: value for name, value in row.job.items() if name in _KEPT}
        row.job |= {name: span.text(instant) for name, instant in row.instants.items() if name in _KEPT}
    return kept
