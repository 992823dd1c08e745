"""Which rows become jobs of the horizon. Every other row is counted or named."""

import math
from collections import defaultdict
from datetime import datetime

from peakless.app.sheets.columns.fields import WEAK_RANK
from peakless.app.sheets.columns.words import title_of
from peakless.app.sheets.faults import Notes, choice, error, quoted, refuse, rows_named
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.jobs.shapes import least_seconds
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import instants
from peakless.schema import InvalidRequest
from peakless.schema.limits import MAX_ERRORS

_REMARKS = {
    "rows_outside": "left out for lying outside the horizon",
    "rows_across_edge": "left out for reaching past the horizon, with too little time inside it",
    "windows_cut": "window cut to the horizon, with all of the job still to be done inside",
    "unknown_time": "a time is not available, so the window runs to the horizon's edge",
    "empty_arrival": "the arrival is empty, so the job may run from the horizon's start",
    "empty_deadline": "the deadline is empty, so the job may run until the horizon's end",
    "clock_change": "a clock change skips or repeats a time with no offset, so the shorter window was taken",
}
_WINDOW = {"earliest_start": "empty_arrival", "deadline": "empty_deadline"}


def jobs_in(
    span: Span, rows: list[JobRow], table: Table, options: SheetOptions, notes: Notes
) -> list[JobRow]:
    """The rows to plan, their jobs complete."""
    remarks: dict[str, list[int]] = defaultdict(list)
    kept, bad, over = [], [], set()
    first_use: dict[str, int] = {}
    # Only what the user chose can put a row outside. An end that the rows gave cannot.
    chosen = (span.start if options.start else -math.inf, span.end if options.end else math.inf)
    usually_filled = [name for name in _WINDOW if any(name in row.times for row in rows)]
    for row in rows:
        times, unclear = instants_of(row, span)
        if reason := _reason_to_leave_out(row, times, span, chosen, bool(options.best_effort)):
            remarks[reason].append(row.number)
            if times.get("fixed_start", times.get("deadline", math.inf)) <= span.start:
                over.add(row.job["id"])
            continue
        _check_times(row, times, unclear, span)
        _check_id(row, table, first_use)
        if row.fault:
            bad.append(row)
            continue
        for remark in _remarks_on(row, times, unclear, span, usually_filled):
            remarks[remark].append(row.number)
        row.job.update((name, span.text(instant)) for name, instant in times.items())
        kept.append(row)
    report_bad(bad, table, options.skip_bad_rows and bool(kept), notes)
    if not kept:
        refuse(
            table.name, "no_jobs", f"None of the {len(rows):,} rows fits in {span}.", fields=["start", "end"]
        )
    for code, numbers in remarks.items():
        notes.add(code, f"{table.name}, {rows_named(numbers)}: {_REMARKS[code]}.")
    _forget(over - first_use.keys(), kept)
    return kept


def instants_of(row: JobRow, span: Span) -> tuple[dict[str, float], list[str]]:
    """The row's times, on the safe side of a clock change, and the fields where that mattered."""
    times, unclear = {}, []
    for name, moment in row.times.items():
        assert isinstance(moment, datetime), "times of day have their date by now"
        one, other = instants(moment, span.zone)
        times[name] = min(one, other) if name.endswith("deadline") else max(one, other)
        if one != other:
            unclear.append(name)
    if (
        times.get("deadline", math.inf) < times.get("earliest_start", -math.inf)
        and "fixed_start" not in times
    ):
        row.fail("deadline", f"The deadline is before the earliest start, {row.times['earliest_start']}.")
    return times, unclear


def _reason_to_leave_out(
    row: JobRow, times: dict[str, float], span: Span, chosen: tuple[float, float], takes_part: bool
) -> str | None:
    since, until = chosen
    if "fixed_start" in times:
        start = times["fixed_start"]
        length = math.inf if row.fault else least_seconds(row.job, span.slot_minutes)
        return "rows_outside" if start >= until or start + length <= since else None
    start, end = times.get("earliest_start", -math.inf), times.get("deadline", math.inf)
    if end <= start or (row.unknown_time and not row.fault):
        # Such a window says little, so the row lies outside only if all its times do, on one side.
        known = [time for time in (start, end) if math.isfinite(time)]
        is_before = start < since and all(time <= since for time in known)
        return "rows_outside" if known and (is_before or min(known) >= until) else None
    if end <= since or start >= until:
        return "rows_outside"
    reaches_out = -math.inf < start < since or until < end < math.inf
    if row.fault or row.job.get("required") or row.job.get("splittable") or takes_part or not reaches_out:
        return None
    needed = least_seconds(row.job, span.slot_minutes)
    slot = span.slot_minutes * 60
    opens = math.ceil((max(start, span.start) - span.start) / slot)
    closes = math.floor((min(end, span.end) - span.start) / slot)
    # A job whose own window is too short is the planner's business, and the diagnosis will name it.
    return "rows_across_edge" if (closes - opens) * slot < needed - 1e-6 <= end - start else None


def _check_times(row: JobRow, times: dict[str, float], unclear: list[str], span: Span) -> None:
    if "fixed_start" in unclear:
        row.fail("fixed_start", "A clock change skips or repeats this time. Add its offset, like +01:00.")
    if "fixed_start" in times:
        return
    if "deadline" not in times and times.get("earliest_start", -math.inf) >= span.end:
        text = "The job has no deadline, and arrives after all the others have left."
        row.fail("deadline", text, fields=("end",))
    if "earliest_start" not in times and times.get("deadline", math.inf) <= span.start:
        text = "The job has no arrival, and is due before all the others arrive."
        row.fail("earliest_start", text, fields=("start",))


def _check_id(row: JobRow, table: Table, first_use: dict[str, int]) -> None:
    if row.fault or (first := first_use.setdefault(row.job["id"], row.number)) == row.number:
        return
    column = table.columns["id"]
    if column.meaning.field.ranks.get(title_of(column.header), 0) >= WEAK_RANK:  # a vehicle comes back
        row.job["id"] += f" (row {row.number})"
    else:
        answer = table.read_as("ignore", column.index, "Name jobs by their row")
        row.fail("id", f"Row {first} has the id {quoted(row.job['id'])} too. Make ids unique.", answer)


def _remarks_on(
    row: JobRow, times: dict[str, float], unclear: list[str], span: Span, usually_filled: list[str]
) -> list[str]:
    start, end = times.get("earliest_start", span.start), times.get("deadline", span.end)
    applies = {
        "windows_cut": start < span.start or end > span.end,
        "unknown_time": row.unknown_time,
        "clock_change": bool(unclear),
    }
    if "fixed_start" not in times and not row.unknown_time:
        applies |= {_WINDOW[name]: name not in times for name in usually_filled}
    return [remark for remark, holds in applies.items() if holds]


def report_bad(bad: list[JobRow], table: Table, skip: bool, notes: Notes) -> None:
    """Raises `InvalidRequest` for these rows, or with `skip` names them in the notes."""
    faults = [(row, row.fault) for row in bad[:MAX_ERRORS] if row.fault]
    if not faults:
        return
    numbers = rows_named([row.number for row in bad])
    errors = [row.error(table, fault) for row, fault in faults]
    if skip:
        notes.add("bad_rows", f"{table.name}, {numbers}: left out as unreadable.")
        for told, (_, fault) in zip(errors[:5], faults, strict=False):
            notes.add("bad_cell", f"{told.path}: {fault.text}")
        return
    answers = [choice("Leave such rows out", skip_bad_rows="true")] if len(bad) < len(table.rows) else []
    raise InvalidRequest([*errors, error(table.name, "bad_rows", f"Mend {numbers}.", *answers)])


def _forget(over: set[str], kept: list[JobRow]) -> None:
    """Jobs that ended before the horizon hold nobody up."""
    for row in kept if over else ():
        if "after" in row.job:
            row.job["after"] = [name for name in row.job["after"] if name not in over]
