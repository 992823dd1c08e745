"""Files and options to a valid request."""

import re
from dataclasses import dataclass, field

from peakless.app.sheets.columns.renames import ColumnOptions
from peakless.app.sheets.faults import Notes, refuse, some
from peakless.app.sheets.files import grids_of
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.jobs.columns import STATED
from peakless.app.sheets.jobs.past import note_known_arrivals, past_jobs_in
from peakless.app.sheets.jobs.row import Fault, JobRow
from peakless.app.sheets.jobs.rows import read_job_rows
from peakless.app.sheets.jobs.selection import jobs_in, report_bad
from peakless.app.sheets.jobs.span import span_of
from peakless.app.sheets.json_request import is_json, read_json, span_of_request
from peakless.app.sheets.options import SheetOptions, Upload
from peakless.app.sheets.proposal import settle_series
from peakless.app.sheets.proposal.units import currency_of
from peakless.app.sheets.request_parts import Document, apply_options, part
from peakless.app.sheets.series.parts import parts_of
from peakless.app.sheets.series.request import load_series, price_series, source_span
from peakless.app.sheets.summary import FileReading, describe_jobs, describe_series
from peakless.app.sheets.tables.reading import read_table
from peakless.app.sheets.tables.table import Table
from peakless.intake import read_request
from peakless.schema import FieldError, InvalidRequest, PlanWarning

_JOB_PATH = re.compile(r"(jobs|past_jobs)\[(\d+)\]\.?(\w*)")


@dataclass(frozen=True)
class Reading:
    """A valid request, with the warnings from reading it."""

    request: Document
    warnings: list[PlanWarning]  # what was assumed or left out; the request has them as `notes`
    # By job: the `deadline` and `energy_kwh` stated on arrival, where the sheet has the true ones too.
    stated: dict[str, Document] = field(default_factory=dict)
    files: list[FileReading] = field(default_factory=list)  # one for each sheet


def read_sheets(
    jobs: Upload,
    options: SheetOptions,
    base_load: Upload | None = None,
    prices: Upload | None = None,
    solar: Upload | None = None,
    past_jobs: Upload | None = None,
) -> Reading:
    """Reads files into a request. Raises `InvalidRequest`, which names the file, row and column."""
    if options.swap_sheets:
        base_load, prices = prices, base_load
    uploads = {"jobs": jobs, "past_jobs": past_jobs, "base_load": base_load, "solar": solar, "prices": prices}
    for role in ("base_load", "solar", "prices"):
        if getattr(options, f"{role}_from") and not uploads[role]:
            refuse(f"{role}_from", "bad_option", "It needs the sheet to take the values from.", fields=[role])
    if (options.fee_per_kwh or options.vat_percent) and not prices:
        refuse("prices", "missing_prices", "A fee and VAT go on top of a sheet of prices.", fields=["prices"])
    return _Reader({role: upload for role, upload in uploads.items() if upload}, options).read()


class _Reader:
    """What the files of one request share."""

    def __init__(self, uploads: dict[str, Upload], options: SheetOptions) -> None:
        self.options = options
        self.notes = Notes()
        self.request: Document = {}
        self.rows: dict[str, list[JobRow]] = {}
        if is_json(uploads["jobs"]):
            self.request = read_json(uploads.pop("jobs"), options, self.notes, "past_jobs" in uploads)
        self.names = {role: upload.name for role, upload in uploads.items()}
        self.files: list[FileReading] = []
        self.tables: dict[str, Table] = {}
        said = ColumnOptions(options)
        for role, upload in uploads.items():
            layout = said.layout_of(role)
            grids = grids_of(upload, layout.encoding, self.notes)
            self.tables[role] = read_table(grids, role, layout, said, self.notes)
        said.refuse_unused(" ".join(f"{table.name} has: {table.labels()}." for table in self.tables.values()))

    def read(self) -> Reading:
        request = self.request
        if self.tables:
            span = self._add_jobs() if "jobs" in self.tables else span_of_request(request)
            self._add_other_sheets(span)
        stated = {row.job["id"]: told for row in self.rows.get("jobs", ()) if (told := _take_stated(row))}
        origins = apply_options(request, self.options, self.notes)
        if "prices" in self.tables and "objective" not in request:
            message = "The peak is minimised, and the prices only cost it. Choose the cost objective to save."
            self.notes.add("assumed_objective", message)
        if self.notes:
            part(request, "notes", list).extend(
                note.model_dump(include={"code", "message"}) for note in self.notes
            )
        try:
            read_request(request)
        except InvalidRequest as invalid:
            raise InvalidRequest([self._traced(error, origins) for error in invalid.errors]) from None
        return Reading(request, list(self.notes), stated, self.files)

    def _add_jobs(self) -> Span:
        table = self.tables["jobs"]
        rows = read_job_rows(table, self.options, self.notes)
        if all(row.fault for row in rows):  # which is the cause, if they give no horizon either
            report_bad(rows, table, False, self.notes)
        span = span_of(rows, table, self.options, self.notes)
        self.rows["jobs"] = jobs_in(span, rows, table, self.options, self.notes)
        self._show(table, describe_jobs(self.rows["jobs"]))
        jobs = [row.job for row in self.rows["jobs"]]
        self.request |= {"horizon": span.as_horizon(), "jobs": jobs}
        if feeders := list(dict.fromkeys(name for job in jobs for name in job.get("feeders", ()))):
            self.request["site"] = {"feeders": [{"id": name} for name in feeders]}
            self.notes.add("assumed_feeders", f"These feeders have no limits of their own: {some(feeders)}.")
        return span

    def _add_other_sheets(self, span: Span) -> None:
        request, options, notes = self.request, self.options, self.notes
        if table := self.tables.get("past_jobs"):
            rows = read_job_rows(table, options, notes)
            self.rows["past_jobs"] = past_jobs_in(span, rows, table, options.skip_bad_rows, notes)
            request["past_jobs"] = [row.job for row in self.rows["past_jobs"]]
            self._show(table, describe_jobs(self.rows["past_jobs"]))
            note_known_arrivals(span, self.rows.get("jobs", []), notes)
        for role in ("base_load", "solar", "prices"):
            if role in self.tables:
                self._add_series(self.tables[role], span)
        if "solar" in self.tables and any(note.code == "read_as_export" for note in notes):
            message = "The base load is already less what was fed out, so the solar may count twice."
            notes.add("solar_twice", message)

    def _add_series(self, table: Table, horizon: Span) -> None:
        options, notes = self.options, self.notes
        span = source_span(table.role, table.name, horizon, options, notes)
        source = settle_series(table, span, notes)
        parts = parts_of(source, span, notes)
        if table.role == "prices":
            prices = price_series(source, parts, span, options, notes)
            currency = {"currency": name} if (name := currency_of(table)) else {}
            _replace_prices(part(self.request, "tariff"), prices | currency, table)
        else:
            name = "generation" if table.role == "solar" else "base_load"
            part(self.request, "site")[name] = load_series(source, parts, span, horizon, notes)
        self._show(table, describe_series(table, parts, span, options))

    def _show(self, table: Table, figures: Document) -> None:
        table.unread.clear()
        about = {"name": self.names[table.role], "role": table.role, "layout": table.written_layout()}
        self.files.append(FileReading(**about, **figures))

    def _traced(self, error: FieldError, origins: dict[str, str]) -> FieldError:
        """The same error, at the cell or option that it comes from."""
        if (path := _JOB_PATH.match(error.path)) and path[1] in self.rows:
            row = self.rows[path[1]][int(path[2])]
            return row.error(self.tables[path[1]], Fault(path[3], error.message), error.code)
        return error.model_copy(update={"path": origins.get(error.path, error.path)})


def _take_stated(row: JobRow) -> Document:
    return {name: row.job.pop(column) for column, name in STATED.items() if column in row.job}


def _replace_prices(tariff: Document, prices: Document, table: Table) -> None:
    timing = [tariff.pop(name, None) for name in ("step_minutes", "start", "extend")]
    if any(timing) and tariff.get("export_price_per_kwh") and "export_price_per_kwh" not in prices:
        refuse(table.name, "missing_column", "The request has export prices, so the sheet needs them too.")
    tariff.update(prices)
