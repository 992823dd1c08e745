"""The parts of a series as fields of a request."""

import math
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from peakless.app.sheets.faults import refuse
from peakless.app.sheets.horizon import Span, option_instant, option_time
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.series.parts import Part
from peakless.app.sheets.series.slots import slot_means
from peakless.app.sheets.series.stamps import DAY
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.times import is_bare_date

_KW_DIGITS, _PRICE_DIGITS = 6, 9
_HISTORY_DAYS = 365


def source_span(table: Table, span: Span, options: SheetOptions) -> Span:
    """The horizon, or as long a time from where the option says. A date alone keeps the time of day."""
    option = f"{table.role}_from"
    moment = option_time(option, options)
    if moment is None:
        return span
    if not isinstance(moment, datetime):
        refuse(option, "bad_option", "Give the date too.")
    if is_bare_date(getattr(options, option), moment):
        start = datetime.combine(moment, span.local(span.start).timetz()).timestamp()
    else:
        start = option_instant(option, moment, span.zone if span.knows_local_time else None)
    table.note("other_day", f"the values are those from {span.text(start)} on")
    return replace(span, start=start, end=start + span.end - span.start)


def load_series(parts: list[Part], horizon: Span) -> dict[str, Any]:
    """The net load, or what solar generates."""
    table, span = parts[0].source.table, parts[0].source.span
    is_history = table.layout.extend == "forecast" and not parts[0].is_daily
    series = {}
    if is_history:
        first = max(part.curve.start[0] for part in parts)
        last = min(span.end, *(part.curve.filled().end.max() for part in parts))
        before = min(span.start - first, _HISTORY_DAYS * DAY) // span.step * span.step
        if before + min(last - span.start, 0) < DAY:
            text = f"A forecast needs a day of values from the year before {span.text(span.start)}."
            refuse(table.name, "series_gap", text, fields=["start", f"{table.role}_from"])
        span = replace(span, start=span.start - before, end=last - (last - span.start) % span.step)
        series = {"start": horizon.text(horizon.start - before), "extend": "forecast"}
    kw = np.sum([slot_means(part, span, may_lack=is_history) for part in parts], axis=0)
    return {"kw": listed(kw, _KW_DIGITS), **series}


def price_series(parts: list[Part], options: SheetOptions) -> dict[str, Any]:
    """The fields of a tariff, with a price for each slot."""
    prices: dict[str, Any] = {}
    for part in parts:
        name = f"{part.column.field}_per_kwh"
        prices[name] = prices.get(name, 0) + slot_means(part, part.source.span)
    prices["price_per_kwh"] = with_fee_and_vat(prices["price_per_kwh"], options)
    return {name: listed(values, _PRICE_DIGITS) for name, values in prices.items()}


def with_fee_and_vat(prices: np.ndarray, options: SheetOptions) -> np.ndarray:
    return (prices + (options.fee_per_kwh or 0)) * (1 + (options.vat_percent or 0) / 100)


def listed(values: np.ndarray, digits: int) -> list[float | None]:
    rounded = values.round(digits) + 0.0  # never -0.0
    return [None if math.isnan(value) else value for value in rounded.tolist()]
