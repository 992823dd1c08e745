"""One file by itself: its role, what is read from it, and the question that stands in the way."""

from datetime import UTC, datetime

from pydantic import Field

from peakless.app.sheets.columns.fields import FIELDS
from peakless.app.sheets.columns.renames import ColumnOptions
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
from peakless.app.sheets.summary import FileReading, describe_jobs, describe_series
from peakless.app.sheets.tables.reading import read_table
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import midnight
from peakless.schema import FieldError, InvalidRequest


class FilePreview(FileReading):
    """As much of a file as could be read."""

    columns: list[str] = Field([], description="What a layout calls the file's columns, in their order.")
    units: dict[str, list[str]] = Field({}, description="The fields of such a file, each with its units.")
    errors: list[FieldError] = Field([], description="Why the rest could not be read.")


def preview(upload: Upload, role: Role | None, options: SheetOptions) -> FilePreview:
    """Without a role, the file's own words propose one."""
    seen = FilePreview(name=upload.name, role=role)
    if role in (None, "jobs") and is_request(upload):
        return seen.model_copy(update={"role": "jobs", "text": "A JSON request"})
    table = None
    try:
        said = ColumnOptions(options)
        grids = grids_of(upload, said.layout_of(role or "").encoding, Notes())
        seen.role = role or next(filter(None, map(role_of, grids)), None)
        if seen.role:
            table = read_table(grids, seen.role, said.layout_of(seen.role), said, Notes())
            seen = seen.model_copy(update=_figures(table, options))
            table.unread.clear()
    except InvalidRequest as invalid:
        seen.errors = list(invalid.errors)
    if table:
        seen.layout = table.written_layout()
        seen.columns = table.references
        seen.units = {field.name: list(UNITS.get(field.kind, ())) for field in FIELDS[table.role]}
    return seen


def _figures(table: Table, options: SheetOptions) -> dict[str, object]:
    if table.role in ("jobs", "past_jobs"):
        return describe_jobs(read_job_rows(table, options, Notes()))
    # With no horizon, today stands in for the rows that have no dates.
    zone = chosen_zone(options.timezone)
    start = midnight(datetime.now(zone)).replace(tzinfo=zone or UTC).timestamp()
    today = Span(start, start + DAY, DEFAULT_SLOT_MINUTES, zone or UTC, zone is not None)
    source = settle_series(table, today, Notes())
    if source.stamps is None:
        return {"text": f"{len(table.rows):,} values without times, to be spread over the horizon"}
    return describe_series(table, parts_of(source, today, Notes()), today, options)
