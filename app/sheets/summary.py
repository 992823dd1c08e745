"""What was read from a file, for the user to see before trusting a plan."""

from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from peakless.app.sheets.columns.units import LABELS
from peakless.app.sheets.horizon import Span
from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.layout import Layout, Role
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.proposal.units import currency_of
from peakless.app.sheets.series.parts import Part
from peakless.app.sheets.series.request import listed, with_fee_and_vat
from peakless.app.sheets.series.stamps import DAY, HOUR
from peakless.app.sheets.tables.table import Table

_POINTS = 240
_DIGITS = 6
_PRICE_UNITS = {
    "kwh": "per kWh",
    "mwh": "per MWh",
    "cent_kwh": "in cents per kWh",
    "cent_mwh": "in cents per MWh",
}


class FileReading(BaseModel):
    """What was read from a whole file, whatever part of it the horizon takes."""

    name: str = Field(description="The file's name.")
    role: Role | None = Field(description="The file's field in `POST /v1/sheets`. Null if nothing tells.")
    layout: Layout | None = Field(None, description="How it was read, to be sent again with the next file.")
    text: str = Field("", description="The figures below in one line.")
    start: str | None = Field(None, description="When its first row begins. Null without dates.")
    end: str | None = Field(None, description="When its last row ends.")
    unit: str | None = Field(None, description="Of `curve`: kW, or a price per kWh.")
    curve: list[float | None] = Field([], description=f"The means of {_POINTS} equal steps. A gap is null.")
    total_kwh: float | None = Field(None, description="Of a series' rows, or of the jobs.")


def describe_series(table: Table, parts: list[Part], span: Span, options: SheetOptions) -> dict[str, Any]:
    """The figures of a `FileReading`. Those of prices are for import, with the fee and VAT."""
    parts = [part for part in parts if part.column.meaning.field.name != "export_price"]
    curves = [part.curve[np.isfinite(part.curve.value)] for part in parts]
    first = min(curve.start.min(initial=np.inf) for curve in curves)
    # A price until further notice is shown for a day.
    last = max(np.minimum(curve.end, curve.start + 31 * DAY).max(initial=0) for curve in curves)
    if parts[0].is_daily:
        first, last = 0, DAY
    if not first < last:
        return {}
    borders = np.linspace(first, last, _POINTS + 1)
    means, seconds = np.stack([curve.means(borders[:-1], borders[1:]) for curve in curves], axis=1)
    curve = means.sum(axis=0)
    figures: dict[str, Any] = {"unit": "kW", "total_kwh": round(np.nansum(means * seconds) / HOUR, _DIGITS)}
    amount = f"{figures['total_kwh']:,.1f} kWh"
    if table.role == "prices":
        curve = with_fee_and_vat(curve, options)
        figures = {"unit": f"{currency_of(table) or ''} per kWh".strip()}
        amount = f"{np.nanmean(curve):.4g} {figures['unit']} on average"
    when = "each day"
    if not parts[0].is_daily:
        figures |= {"start": span.text(first), "end": span.text(last)}
        when = f"{span.local(first):%Y-%m-%d %H:%M} to {span.local(last):%Y-%m-%d %H:%M}"
    labels = _PRICE_UNITS if table.role == "prices" else LABELS
    units = dict.fromkeys(labels[part.column.meaning.unit or ""] for part in parts)
    columns = table.labels(list(dict.fromkeys(part.column.index for part in parts)))
    text = f"{columns}, read {'' if table.role == 'prices' else 'in '}{' and '.join(units)}; {when}; {amount}"
    return figures | {"curve": listed(curve, _DIGITS), "text": text}


def describe_jobs(rows: list[JobRow]) -> dict[str, Any]:
    """The figures of a `FileReading`."""
    jobs = [row.job for row in rows if not row.fault]
    kwh = sum(
        job.get("energy_kwh") or job.get("power_kw", 0) * job.get("duration_minutes", 0) / 60 for job in jobs
    )
    return {
        "total_kwh": round(kwh, _DIGITS),
        "text": f"{len(jobs):,} {'job' if len(jobs) == 1 else 'jobs'}; {kwh:,.1f} kWh",
    }
