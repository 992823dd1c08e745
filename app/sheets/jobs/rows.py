"""Each row of a table of jobs as a job, with its times still as they were written."""

from typing import Any

from peakless.app.sheets.columns.fields import JOB_FIELDS, meaning_of
from peakless.app.sheets.faults import Ambiguous, BadCell, quoted, refuse
from peakless.app.sheets.files.grids import Cell
from peakless.app.sheets.horizon import chosen_zone
from peakless.app.sheets.jobs.columns import settle_columns, tie_columns
from peakless.app.sheets.jobs.dates import join_date
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.jobs.shapes import USUAL_EFFICIENCY, settle_shape
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.tables.cells import EMPTY, Cells
from peakless.app.sheets.tables.remarks import drop_remarks
from peakless.app.sheets.tables.table import OVERLONG, Column, Table
from peakless.app.sheets.values.times import is_bare_date

_USUAL_UNITS = {"power": "kw", "energy": "kwh"}  # of a default
# By the field that a row with a battery may lack: the note's code, and what is assumed.
_ASSUMED = {
    "target_soc": ("assumed_target", "no target, so it is 100%"),
    "charging_efficiency": (
        "assumed_efficiency",
        f"no charging efficiency, so {USUAL_EFFICIENCY:.0%} of what is drawn reaches the battery",
    ),
}
# Each end of a window, and the column that may hold its date.
_DATE_OF = {"earliest_start": "start_date", "deadline": "end_date"}


def read_job_rows(table: Table, options: SheetOptions) -> list[JobRow]:
    """A row that cannot be read has a `fault`. A doubt about the whole file raises `InvalidRequest`."""
    drop_remarks(table)
    tie_columns(table)
    cells = Cells(table, chosen_zone(options.timezone))
    defaults = _defaults(table, options, cells)
    settle_columns(table, set(defaults))
    rows = [JobRow(table, index, {"id": f"row-{number}"}) for index, number in enumerate(table.numbers)]
    for row in rows:
        if table.numbers[row.index] in table.overlong:
            row.fail("", OVERLONG)
    for column in table.tied.values():
        _read_column(column, rows, cells)
    _settle_charges(rows, table, defaults)
    _note_bare_dates(rows, table)
    both = [row.index for row in rows if settle_shape(row, defaults)]
    table.note_rows(both, "unused_column", "the job has an energy, so its duration was not used")
    for row in rows:
        join_date(row, cells.zone)
    return rows


def _defaults(table: Table, options: SheetOptions, cells: Cells) -> dict[str, Any]:
    defaults = {"charging_efficiency": options.charging_efficiency} if options.charging_efficiency else {}
    for option in options.default:
        name, _, text = map(str.strip, option.partition("="))
        meaning = meaning_of(name, JOB_FIELDS)
        if not meaning or not text or meaning.field == "id":
            refuse("default", "bad_option", f"Write {quoted(option)} as FIELD=VALUE, like max_power_kw=11.")
        column = Column(table, name, name, [], *meaning)
        column.unit = column.unit or _USUAL_UNITS.get(column.kind)
        if column.field == "phases" and text in ("2", "3"):
            refuse("default", "bad_option", f"Write phases=L{text} for that one, or phase_count={text}.")
        try:
            defaults["phases" if column.kind == "phases" else column.field] = cells.value(text, column)
        except BadCell as fault:
            refuse("default", "bad_option", f"{quoted(option)} {fault}", fields=getattr(fault, "options", ()))
    return defaults


def _read_column(column: Column, rows: list[JobRow], cells: Cells) -> None:
    field = "phases" if column.kind == "phases" else column.field
    is_time = column.kind == "time"
    known: dict[Cell, Any] = {}
    for row, cell in zip(rows, column.cells, strict=True):
        if cell == "" or (cell in EMPTY and field != "id"):
            row.unknown_time |= bool(cell) and field in _DATE_OF
        elif column.table.numbers[row.index] not in column.table.overlong:
            try:
                if cell not in known:
                    known[cell] = cells.value(cell, column)
                (row.times if is_time else row.job)[field] = known[cell]
            except Ambiguous as fault:
                column.refuse_cell(row.index, fault)
            except BadCell as fault:
                row.unknown_time |= is_time
                row.fail(column.field, f"{quoted(cell)} {fault}")


def _settle_charges(rows: list[JobRow], table: Table, defaults: dict[str, Any]) -> None:
    """A spreadsheet shows 35%, and stores 0.35."""
    for field, column in table.tied.items():
        filled = [row.job for row in rows if field in row.job] if field.endswith("_soc") else []
        may_be_shares = 0 < max((job[field] for job in filled), default=0) <= 1
        if may_be_shares and table.layout.unit != "percent" and "%" not in "".join(column.texts):
            if table.layout.unit != "share":
                answers = {"unit_share": "Shares: 0.5 is 50%", "unit_percent": "Percent"}
                column.ask("No value is over 1. Are these shares, or percent?", answers)
            for job in filled:
                job[field] = round(job[field] * 100, 9)
    for field, note in _ASSUMED.items():
        if "arrival_soc" in table.tied | defaults and field not in defaults:
            lacking = (
                row.index for row in rows if not row.job.keys() & {field, "energy_kwh", "duration_minutes"}
            )
            table.note_rows(lacking, *note)


def _note_bare_dates(rows: list[JobRow], table: Table) -> None:
    tied = table.tied
    for end, day in _DATE_OF.items():
        bare = []
        for row in rows:
            field = end if end in row.times else day
            if field in row.times and is_bare_date(tied[field].cells[row.index], row.times[field]):
                bare.append(row.index)
        text = f"{end} is a date alone, which is the midnight that begins that day"
        table.note_rows(bare, "date_alone", text)
