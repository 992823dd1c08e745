"""One file by itself: its role, what is read from it, and the question that stands in the way."""

from datetime import UTC, datetime

from pydantic import Field

from peakless.app.sheets.columns.fields import FIELDS
from peakless.app.sheets.columns.units import UNITS
from peakless.app.sheets.faults import Notes
from peakless.app.sheets.files import grids_of
from peakless.app.sheets.horizon import DEFAULT_SLOT_MINUTES, Span, chosen_zone
from peakless.app.sheets.jobs.rows import read_job_rows
from peakless.app.sheets.json_request import is_request
from peakless.app.sheets.layout import Role
from peakless.app.sheets.options import SheetOptions, Upload
from peakless.app.sheets.proposal import settle_series
from peakless.app.sheets.proposal.roles import role_of
from peakless.app.sheets.series.parts import parts_of
from peakless.app.sheets.series.stamps import DAY
from peakless.app.sheets.summary import FileReading, show_jobs, show_series
from peakless.app.sheets.tables.answers import Answers
from peakless.app.sheets.tables.reading import read_table
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import midnight
from peakless.schema import FieldError, InvalidRequest


class FilePreview(FileReading):
    """As much of a file as could be read."""

    columns: list[str] = Field(
        default=[], description="What a layout calls the file's columns, in their order."
    )
    units: dict[str, list[str]] = Field(
        default={}, description="The fields of such a file, each with its units."
    )
    errors: list[FieldError] = Field(default=[], description="Why the rest could not be read.")


def preview(upload: Upload, role: Role | None, options: SheetOptions) -> FilePreview:
    """Without a role, the file's own words propose one."""
    seen = FilePreview(name=upload.name, role=role)
    if role in (None, "jobs") and is_request(upload):
        return FilePreview(name=upload.name, role="jobs", text="A JSON request")
    table = None
    try:
        said = Answers(options)
        grids = grids_of(upload, said.layout_of(role or "jobs").encoding, Notes())
        seen.role = role or next(filter(None, map(role_of, grids)), None)
        if seen.role:
            table = read_table(grids, seen.role, said.layout_of(seen.role), said, Notes())
            _show(seen, table, options)
    except InvalidRequest as invalid:
        seen.errors = invalid.errors
    if table:
        seen.layout = table.written_layout(is_settled=not seen.errors)
        seen.columns = [column.reference for column in table.columns]
        seen.units = {field: list(UNITS.get(kind, ())) for field, kind in FIELDS[table.role].items()}
    return seen


def _show(seen: FilePreview, table: Table, options: SheetOptions) -> None:
    if table.is_of_jobs:
        show_jobs(seen, read_job_rows(table, options))
        return
    # With no horizon, today stands in for the rows that have no dates.
    zone = chosen_zone(options.timezone)
    start = midnight(datetime.now(zone)).replace(tzinfo=zone or UTC).timestamp()
    source = settle_series(table, Span(start, start + DAY, DEFAULT_SLOT_MINUTES, zone or UTC, bool(zone)))
    if len(source.stamps):
        show_series(seen, parts_of(source), options)
    else:
        seen.text = f"{len(table.numbers):,} values without times, to be spread over the horizon"
