"""Each row of a table of jobs as a job, with its times still as they were written."""

from datetime import datetime
from typing import Any

from peakless.app.sheets.columns.fields import JOB_FIELDS, meaning_of
from peakless.app.sheets.faults import Ambiguous, BadCell, Notes, quoted, refuse, refuse_cell, rows_named
from peakless.app.sheets.files.grids import Cell, Row, as_text
from peakless.app.sheets.horizon import chosen_zone
from peakless.app.sheets.jobs.columns import settle_columns
from peakless.app.sheets.jobs.dates import DATES, join_date
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.jobs.shapes import USUAL_EFFICIENCY, settle_shape
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.tables.cells import NOT_AVAILABLE, Cells
from peakless.app.sheets.tables.remarks import drop_totals
from peakless.app.sheets.tables.table import OVERLONG, Column, Table
from peakless.app.sheets.values.times import is_bare_date

# By the field that a row with a battery may lack: the note's code, and what is assumed.
_ASSUMED = {
    "target_soc": ("assumed_target", "no target, so it is 100%"),
    "charging_efficiency": (
        "assumed_efficiency",
        f"no charging efficiency, so {USUAL_EFFICIENCY:.0%} of what is drawn reaches the battery",
    ),
}


def read_job_rows(table: Table, options: SheetOptions, notes: Notes) -> list[JobRow]:
    """A row that cannot be read has a `fault`. A doubt about the whole file raises `InvalidRequest`."""
    drop_totals(table, notes)
    cells = Cells(table, chosen_zone(options.timezone))
    defaults = _defaults(options, cells)
    settle_columns(table, set(defaults), notes)
    rows = [_read_row(row, table, cells) for row in table.rows]
    _settle_charges(rows, table, defaults, notes)
    _note_bare_dates(rows, table, notes)
    unused_durations = 0
    for row in rows:
        unused_durations += settle_shape(row, defaults, table)
        join_date(row, table, cells.zone)
    if unused_durations:
        message = f"{table.name}: {unused_durations:,} jobs have an energy, so their duration was not used."
        notes.add("unused_column", message)
    return rows


def _defaults(options: SheetOptions, cells: Cells) -> dict[str, Any]:
    defaults = {"charging_efficiency": options.charging_efficiency} if options.charging_efficiency else {}
    for option in options.default:
        name, _, text = (part.strip() for part in option.partition("="))
        meaning = meaning_of(name, JOB_FIELDS)
        if not meaning or not text or meaning.field.name == "id":
            refuse("default", "bad_option", f"Write {quoted(option)} as FIELD=VALUE, like max_power_kw=11.")
        field = meaning.field
        if field.name == "phases" and text in ("2", "3"):
            refuse("default", "bad_option", f"Write phases=L{text} for that one, or phase_count={text}.")
        try:
            defaults["phases" if field.kind == "phases" else field.name] = cells.value(
                text, Column(-1, name, meaning)
            )
        except BadCell as fault:
            refuse_cell("default", option, fault, "bad_option")
    return defaults


def _read_row(row: Row, table: Table, cells: Cells) -> JobRow:
    number, texts = row
    read = JobRow(number, {"id": f"row-{number}"})
    if number in table.overlong:
        read.fail(None, OVERLONG)
        return read
    for name, column in table.columns.items():
        cell, kind = texts[column.index], column.meaning.field.kind
        if cell == "":
            continue
        if cell in NOT_AVAILABLE and name != "id":
            read.unknown_time |= name in ("earliest_start", "deadline")
            continue
        try:
            (read.times if kind == "time" else read.job)[name] = cells.value(cell, column)
        except Ambiguous as fault:
            table.refuse_cell(number, column, cell, fault)
        except BadCell as fault:
            read.unknown_time |= kind == "time"
            read.fail(name, f"{quoted(cell)} {fault}")
    return read


def _settle_charges(rows: list[JobRow], table: Table, defaults: dict[str, Any], notes: Notes) -> None:
    """A spreadsheet shows 35%, and stores 0.35."""
    for name in ("arrival_soc", "target_soc"):
        column = table.columns.get(name)
        filled = [row.job for row in rows if name in row.job]
        if not column or any("%" in as_text(cell) for cell in table.sample(column.index)):
            continue
        if not 0 < max((job[name] for job in filled), default=0) <= 1 or table.layout.unit == "percent":
            continue
        if table.layout.unit != "share":
            shares = table.read_as("unit_share", column.index, "Shares: 0.5 is 50%")
            percent = table.read_as("unit_percent", column.index, "Percent")
            table.ask(column.index, "No value is over 1. Are these shares, or percent?", shares, percent)
        for job in filled:
            job[name] = round(job[name] * 100, 9)
    has_battery = "arrival_soc" in table.columns or "arrival_soc" in defaults
    needing = [row for row in rows if has_battery and not row.job.keys() & {"energy_kwh", "duration_minutes"}]
    for name, (code, assumed) in _ASSUMED.items():
        numbers = [row.number for row in needing if name not in row.job and name not in defaults]
        if numbers:
            notes.add(code, f"{table.name}, {rows_named(numbers)}: {assumed}.")


def _is_date_alone(row: JobRow, cells: list[Cell], columns: list[Column]) -> bool:
    for column in columns:
        if (moment := row.times.get(column.meaning.field.name)) is not None:
            return isinstance(moment, datetime) and is_bare_date(cells[column.index], moment)
    return False


def _note_bare_dates(rows: list[JobRow], table: Table, notes: Notes) -> None:
    for name, what in {"earliest_start": "arrival", "deadline": "deadline"}.items():
        # Beside an empty time, a column of that end's dates stands for it.
        names = [name, *(day for day, of in DATES.items() if of == name and day != "date")]
        columns = [table.columns[each] for each in names if each in table.columns]
        numbers = [
            row.number
            for row, (_, cells) in zip(rows, table.rows, strict=True)
            if _is_date_alone(row, cells, columns)
        ]
        if numbers:
            message = f"the {what} is a date alone, which is the midnight that begins that day"
            notes.add("date_alone", f"{table.name}, {rows_named(numbers)}: {message}.")
