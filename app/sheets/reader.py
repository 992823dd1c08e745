"""Files and options to a valid request."""

import re
from dataclasses import dataclass

import msgspec

from peakless.app.sheets.faults import Notes, refuse, some
from peakless.app.sheets.files import grids_of
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.jobs.columns import STATED
from peakless.app.sheets.jobs.past import past_jobs_in
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.jobs.rows import read_job_rows
from peakless.app.sheets.jobs.selection import jobs_in
from peakless.app.sheets.jobs.span import span_of
from peakless.app.sheets.json_request import is_json, read_json, span_of_request
from peakless.app.sheets.layout import Role
from peakless.app.sheets.network import add_network, hang_by_name
from peakless.app.sheets.options import SheetOptions, Upload
from peakless.app.sheets.proposal import settle_series
from peakless.app.sheets.proposal.units import currency_of
from peakless.app.sheets.request_parts import Document, apply_options, part
from peakless.app.sheets.series.parts import parts_of
from peakless.app.sheets.series.request import load_series, price_series, source_span
from peakless.app.sheets.summary import FileReading, show_jobs, show_series
from peakless.app.sheets.tables.answers import Answers
from peakless.app.sheets.tables.reading import read_table
from peakless.app.sheets.tables.table import Table
from peakless.intake import read_request
from peakless.schema import FieldError, InvalidRequest, PlanWarning

_JOB_PATH = re.compile(r"(jobs|past_jobs)\[(\d+)\]\.?(\w*)")
# By option: the sheet that it is about.
_NEEDS: dict[str, Role] = {
    "base_load_from": "base_load",
    "solar_from": "solar",
    "prices_from": "prices",
    "fee_per_kwh": "prices",
    "vat_percent": "prices",
}


@dataclass(frozen=True)
class Reading:
    """A valid request, with the warnings from reading it."""

    request: Document
    warnings: list[PlanWarning]  # what was assumed or left out; the request has them as `notes`
    # By job: the `deadline` and `energy_kwh` stated on arrival, where the sheet has the true ones too.
    stated: dict[str, Document]
    files: list[FileReading]  # one for each sheet


def read_sheets(
    jobs: Upload,
    options: SheetOptions,
    base_load: Upload | None = None,
    prices: Upload | None = None,
    solar: Upload | None = None,
    past_jobs: Upload | None = None,
    network: Upload | None = None,
) -> Reading:
    """Reads files into a request. Raises `InvalidRequest`, which names the file, row and column."""
    if options.swap_sheets:
        base_load, prices = prices, base_load
    given: dict[Role, Upload | None] = {
        "jobs": jobs,
        "past_jobs": past_jobs,
        "base_load": base_load,
        "solar": solar,
        "prices": prices,
    }
    for option, role in _NEEDS.items():
        if getattr(options, option) and not given[role]:
            refuse(option, "bad_option", "It needs its sheet.", fields=[role])
    return _Reader({role: upload for role, upload in given.items() if upload}, options).read(network)


class _Reader:
    """What the files of one request share."""

    def __init__(self, uploads: dict[Role, Upload], options: SheetOptions) -> None:
        self.options = options
        self.notes = Notes()
        self.request: Document = {}
        self.rows: dict[str, list[JobRow]] = {}
        if is_json(uploads["jobs"]):
            self.request = read_json(uploads.pop("jobs"), options, self.notes, "past_jobs" in uploads)
        self.files: dict[str, FileReading] = {}
        self.tables: dict[str, Table] = {}
        said = Answers(options)
        for role, upload in uploads.items():
            layout = said.layout_of(role)
            grids = grids_of(upload, layout.encoding, self.notes)
            self.tables[role] = read_table(grids, role, layout, said, self.notes)
            self.files[role] = FileReading(name=upload.name, role=role)
        said.refuse_unused(list(self.tables.values()))

    def read(self, network: Upload | None) -> Reading:
        request, notes = self.request, self.notes
        if self.tables:
            span = self._add_jobs(self.tables["jobs"]) if "jobs" in self.tables else span_of_request(request)
        for role, table in self.tables.items():
            if role == "past_jobs":
                self._add_past_jobs(table, span)
            elif role != "jobs":
                self._add_series(table, span)
            self.files[role].layout = table.written_layout()
        for role, rows in self.rows.items():
            request[role] = [row.job for row in rows]
            show_jobs(self.files[role], rows)
        stated = {row.job["id"]: told for row in self.rows.get("jobs", ()) if (told := _take_stated(row))}
        origins = apply_options(request, self.options, notes)
        if network is not None:
            origins |= add_network(request, network, notes)
        if network is not None and "jobs" in self.tables:
            hang_by_name(request["site"].get("feeders", []), network)
        if "solar" in self.tables and any(note.code == "read_as_export" for note in notes):
            notes.add(
                "solar_twice", "The base load is already less what was fed out, so solar may count twice."
            )
        if "prices" in self.tables and "objective" not in request:
            message = "The peak is minimised, and the prices only cost it. Choose the cost objective to save."
            notes.add("assumed_objective", message)
        if notes:
            part(request, "notes", list).extend(
                note.model_dump(include={"code", "message"}) for note in notes
            )
        try:
            read_request(msgspec.json.encode(request))
        except InvalidRequest as invalid:
            raise InvalidRequest([self._traced(error, origins) for error in invalid.errors]) from None
        return Reading(request, notes, stated, list(self.files.values()))

    def _add_jobs(self, table: Table) -> Span:
        rows = read_job_rows(table, self.options)
        span = span_of(rows, table, self.options)
        rows = self.rows["jobs"] = jobs_in(span, rows, table, self.options)
        self.request |= {"horizon": span.as_horizon(), "jobs": []}
        if feeders := list(dict.fromkeys(name for row in rows for name in row.job.get("feeders", ()))):
            self.request["site"] = {"feeders": [{"id": name} for name in feeders]}
            table.note("assumed_feeders", f"these feeders have no limits of their own: {some(feeders)}")
        return span

    def _add_past_jobs(self, table: Table, span: Span) -> None:
        rows = read_job_rows(table, self.options)
        self.rows["past_jobs"] = past_jobs_in(span, rows, table, self.options.skip_bad_rows)
        # The reserve stands for arrivals that the jobs do not list.
        if any(row.start > span.start + span.step for row in self.rows.get("jobs", ())):
            message = "Some jobs arrive later. A single plan keeps its reserve on top of them."
            self.notes.add("reserve_on_top", message)

    def _add_series(self, table: Table, horizon: Span) -> None:
        parts = parts_of(settle_series(table, source_span(table, horizon, self.options)))
        if table.role == "prices":
            _replace_prices(part(self.request, "tariff"), price_series(parts, self.options), table)
        else:
            name = "generation" if table.role == "solar" else "base_load"
            part(self.request, "site")[name] = load_series(parts, horizon)
        show_series(self.files[table.role], parts, self.options)

    def _traced(self, error: FieldError, origins: dict[str, str]) -> FieldError:
        """The same error, at the cell or option that it comes from."""
        if (path := _JOB_PATH.match(error.path)) and path[1] in self.rows:
            row = self.rows[path[1]][int(path[2])]
            return error.model_copy(update={"path": row.place(path[3]), "job_id": row.job["id"]})
        return error.model_copy(update={"path": origins.get(error.path, error.path)})


def _take_stated(row: JobRow) -> Document:
    return {name: row.job.pop(column) for column, name in STATED.items() if column in row.job}


def _replace_prices(tariff: Document, prices: Document, table: Table) -> None:
    timing = [tariff.pop(name, None) for name in ("step_minutes", "start", "extend")]
    if any(timing) and tariff.get("export_price_per_kwh") and "export_price_per_kwh" not in prices:
        refuse(table.name, "missing_column", "The request has export prices, so the sheet needs them too.")
    tariff.update(prices)
    if currency := currency_of(table):
        tariff["currency"] = currency
