"""What was read from a file, for the user to see before trusting a plan."""

import numpy as np
from pydantic import BaseModel, Field

from peakless.app.sheets.faults import some
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.layout import Layout, Role
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.proposal.units import currency_of
from peakless.app.sheets.series.parts import Part
from peakless.app.sheets.series.request import listed, with_fee_and_vat
from peakless.app.sheets.series.stamps import DAY, HOUR
from peakless.app.sheets.tables.table import Column

_POINTS = 240
_DIGITS = 6
_LONGEST_ROW = 31 * DAY  # that is shown, of a price until further notice


class FileReading(BaseModel):
    """What was read from a whole file, whatever part of it the horizon takes."""

    name: str = Field(description="The file's name.")
    role: Role | None = Field(description="The file's field in `POST /v1/sheets`. Null if nothing tells.")
    layout: Layout | None = Field(
        default=None, description="How it was read, to be sent again with the next file."
    )
    text: str = Field(default="", description="The figures below in one line.")
    start: str | None = Field(default=None, description="When its first row begins. Null without dates.")
    end: str | None = Field(default=None, description="When its last row ends.")
    unit: str | None = Field(default=None, description="Of `curve`: kW, or a price per kWh.")
    curve: list[float | None] = Field(
        default=[], description=f"The means of {_POINTS} equal steps. A gap is null."
    )
    total_kwh: float | None = Field(default=None, description="Of a series' rows, or of the jobs.")


def show_series(seen: FileReading, parts: list[Part], options: SheetOptions) -> None:
    """Fills in the figures. Those of prices are for import, with the fee and VAT."""
    parts = [part for part in parts if part.column.field != "export_price"]
    table, span = parts[0].source.table, parts[0].source.span
    first, last, when = 0, DAY, "each day"
    if not parts[0].is_daily:
        curves = [part.curve.filled() for part in parts]
        first = min(curve.start[0] for curve in curves)
        last = max(min(curve.end[-1], curve.start[-1] + _LONGEST_ROW) for curve in curves)
        seen.start, seen.end = span.text(first), span.text(last)
        when = f"{span.local(first):%Y-%m-%d %H:%M} to {span.local(last):%Y-%m-%d %H:%M}"
    borders = np.linspace(first, last, _POINTS + 1)
    means, seconds = np.stack([part.curve.means(borders[:-1], borders[1:]) for part in parts], axis=1)
    curve = means.sum(axis=0)
    if table.role == "prices":
        curve = with_fee_and_vat(curve, options)
        seen.unit = f"{currency_of(table) or ''} per kWh".strip()
        amount = f"{np.ma.masked_invalid(curve).mean():.4g} {seen.unit} on average"
    else:
        seen.unit = "kW"
        seen.total_kwh = round(float(np.nansum(means * seconds)) / HOUR, _DIGITS)
        amount = f"{seen.total_kwh:,.1f} kWh"
    seen.curve = listed(curve, _DIGITS)
    columns = dict.fromkeys(f"{part.column.header} as {_unit_name(part.column)}" for part in parts)
    seen.text = f"{some(list(columns))}; {when}; {amount}"


def _unit_name(column: Column) -> str:
    name = str(column.unit).replace("w", "W").replace("m", "M").replace("cent_", "cents per ")
    return name if column.kind == "load" or "per" in name else f"a price per {name}"


def show_jobs(seen: FileReading, rows: list[JobRow]) -> None:
    """Fills in the figures."""
    jobs = [row.job for row in rows if not row.fault]
    kwh = sum(
        job.get("energy_kwh", job.get("power_kw", 0) * job.get("duration_minutes", 0) / 60) for job in jobs
    )
    seen.total_kwh = round(kwh, _DIGITS)
    seen.text = f"{len(jobs):,} {'job' if len(jobs) == 1 else 'jobs'}; {kwh:,.1f} kWh"
