"""Which rows become jobs of the horizon. Every other row is counted or named."""

import math
from collections import defaultdict

from peakless.app.sheets.columns.fields import WEAK_RANK, ranks
from peakless.app.sheets.columns.words import title_of
from peakless.app.sheets.faults import choice, error, quoted, refuse, rows_named
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.jobs.shapes import least_seconds
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.tables.table import Table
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
_TOLD_FAULTS = 5


def jobs_in(span: Span, rows: list[JobRow], table: Table, options: SheetOptions) -> list[JobRow]:
    """The rows to plan, their jobs complete."""
    remarks: dict[str, list[int]] = defaultdict(list)
    inside, over = [], set()
    first_use: dict[str, int] = {}
    # Only what the user chose can put a row outside. An end that the rows gave cannot.
    chosen = (span.start if options.start else -math.inf, span.end if options.end else math.inf)
    usually_filled = [name for name in _WINDOW if any(name in row.times for row in rows)]
    for row in rows:
        if reason := _reason_to_leave_out(row, span, chosen, options.best_effort):
            remarks[reason].append(row.index)
            if row.instants.get("fixed_start", row.end) <= span.start:
                over.add(row.job["id"])
            continue
        inside.append(row)
        _check_times(row, span)
        _check_id(row, first_use)
        for remark in [] if row.fault else _remarks_on(row, span, usually_filled):
            remarks[remark].append(row.index)
    kept = sound_rows(inside, table, options.skip_bad_rows)
    if not kept:
        text = f"None of the {len(rows):,} rows fits in {span}."
        refuse(table.name, "no_jobs", text, fields=["start", "end"])
    for code, indices in remarks.items():
        table.note_rows(indices, code, _REMARKS[code])
    over -= first_use.keys()
    for row in kept:
        job = row.job
        for name, instant in row.instants.items():
            job[name] = span.text(instant)
        if "target_time" in job:
            job["targets"] = [{"at": job.pop("target_time"), "kwh": job.pop("target_energy_kwh")}]
        if "after" in job:  # jobs that ended before the horizon hold nobody up
            job["after"] = [name for name in job["after"] if name not in over]
    return kept


def _reason_to_leave_out(
    row: JobRow, span: Span, chosen: tuple[float, float], takes_part: bool | None
) -> str | None:
    since, until = chosen
    if start := row.instants.get("fixed_start"):
        length = math.inf if row.fault else least_seconds(row.job, span.slot_minutes)
        return "rows_outside" if start >= until or start + length <= since else None
    start, end = row.start, row.end
    if end <= start or (row.unknown_time and not row.fault):
        # Such a window says little, so the row lies outside only if all its times do, on one side.
        known = list(filter(math.isfinite, (start, end)))
        is_outside = known and ((start < since and max(known) <= since) or min(known) >= until)
        return "rows_outside" if is_outside else None
    if end <= since or start >= until:
        return "rows_outside"
    reaches_out = -math.inf < start < since or until < end < math.inf
    if not reaches_out or row.fault or row.job.get("required") or row.job.get("splittable") or takes_part:
        return None
    needed = least_seconds(row.job, span.slot_minutes)
    opens = math.ceil((max(start, span.start) - span.start) / span.step)
    closes = math.floor((min(end, span.end) - span.start) / span.step)
    # A job whose own window is too short is the planner's business, and the diagnosis will name it.
    return "rows_across_edge" if (closes - opens) * span.step < needed - 1e-6 <= end - start else None


def _check_times(row: JobRow, span: Span) -> None:
    if "fixed_start" in row.times:
        return
    if "deadline" not in row.times and row.start >= span.end:
        text = "The job has no deadline, and arrives after all the others have left."
        row.fail("deadline", text, fields=("end",))
    if "earliest_start" not in row.times and row.end <= span.start:
        text = "The job has no arrival, and is due before all the others arrive."
        row.fail("earliest_start", text, fields=("start",))


def _check_id(row: JobRow, first_use: dict[str, int]) -> None:
    number = row.table.numbers[row.index]
    if row.fault or (first := first_use.setdefault(row.job["id"], number)) == number:
        return
    column = row.table.tied["id"]
    if ranks("id").get(title_of(column.header), 0) >= WEAK_RANK:  # a vehicle comes back
        row.job["id"] += f" (row {number})"
    else:
        answer = column.read_as("ignore", "Name jobs by their row")
        row.fail("id", f"Row {first} has the id {quoted(row.job['id'])} too. Make ids unique.", answer)


def _remarks_on(row: JobRow, span: Span, usually_filled: list[str]) -> list[str]:
    remarks = []
    if -math.inf < row.start < span.start or span.end < row.end < math.inf:
        remarks.append("windows_cut")
    if row.is_unclear:
        remarks.append("clock_change")
    if row.unknown_time:
        remarks.append("unknown_time")
    elif "fixed_start" not in row.times:
        remarks += [_WINDOW[name] for name in usually_filled if name not in row.times]
    return remarks


def sound_rows(rows: list[JobRow], table: Table, skip: bool) -> list[JobRow]:
    """Raises `InvalidRequest` for the others, or with `skip` names them in the notes."""
    sound = [row for row in rows if not row.fault]
    bad = [row for row in rows if row.fault]
    errors = [row.fault.model_copy(update={"job_id": row.job["id"]}) for row in bad[:MAX_ERRORS] if row.fault]
    if bad and not (skip and sound):
        numbers = rows_named([table.numbers[row.index] for row in bad])
        answers = [choice("Leave such rows out", skip_bad_rows="true")] if sound else []
        raise InvalidRequest([*errors, error(table.name, "bad_rows", f"Mend {numbers}.", *answers)])
    table.note_rows((row.index for row in bad), "bad_rows", "left out as unreadable")
    for told in errors[:_TOLD_FAULTS]:
        table.notes.add("bad_cell", f"{told.path}: {told.question.text if told.question else told.message}")
    return sound
