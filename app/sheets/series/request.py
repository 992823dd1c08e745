"""The parts of a series as fields of a request."""

import math
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from peakless.app.sheets.faults import Notes, refuse
from peakless.app.sheets.horizon import Span, option_instant, option_time
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.series.parts import Part, Source
from peakless.app.sheets.series.slots import slot_means
from peakless.app.sheets.series.stamps import DAY, MINUTE
from peakless.app.sheets.values.times import is_bare_date

_KW_DIGITS, _PRICE_DIGITS = 6, 9
_HISTORY_DAYS = 365


def source_span(role: str, name: str, span: Span, options: SheetOptions, notes: Notes) -> Span:
    """The horizon, or as long a time from where the option says. A date alone keeps the time of day."""
    option = f"{role}_from"
    moment = option_time(option, options)
    if moment is None:
        return span
    if not isinstance(moment, datetime):
        refuse(option, "bad_option", "Give the date too.")
    if is_bare_date(getattr(options, option), moment):
        start = datetime.combine(moment, span.local(span.start).timetz()).timestamp()
    else:
        start = option_instant(option, moment, span.zone if span.knows_local_time else None)
    notes.add("other_day", f"{name}: the values are those from {span.text(start)} on.")
    return replace(span, start=start, end=start + span.end - span.start)


def load_series(source: Source, parts: list[Part], span: Span, horizon: Span, notes: Notes) -> dict[str, Any]:
    """The net load, or what solar generates. `span` stands for the horizon in the sheet's times."""
    if source.table.layout.extend != "forecast" or parts[0].is_daily:
        kw = np.sum([slot_means(source, part, span, notes) for part in parts], axis=0)
        return {"kw": listed(kw, _KW_DIGITS)}
    slot = span.slot_minutes * MINUTE
    first = max(part.curve.filled().start[0] for part in parts)
    last = min(span.end, *(part.curve.filled().end.max() for part in parts))
    before = math.floor(min(span.start - first, _HISTORY_DAYS * DAY) / slot) * slot
    history = replace(span, start=span.start - before, end=last - (last - span.start) % slot)
    if min(history.end, span.start) - history.start < DAY:
        text = f"A forecast needs a day of values from the year before {span.text(span.start)}."
        refuse(source.table.name, "series_gap", text, fields=["start", f"{source.table.role}_from"])
    kw = np.sum([slot_means(source, part, history, notes, may_lack=True) for part in parts], axis=0)
    return {"kw": listed(kw, _KW_DIGITS), "start": horizon.text(horizon.start - before), "extend": "forecast"}


def price_series(
    source: Source, parts: list[Part], span: Span, options: SheetOptions, notes: Notes
) -> dict[str, Any]:
    """The fields of a tariff, with a price for each slot."""
    prices: dict[str, Any] = {}
    for part in parts:
        name = f"{part.column.meaning.field.name}_per_kwh"
        prices[name] = prices.get(name, 0) + slot_means(source, part, span, notes)
    prices["price_per_kwh"] = with_fee_and_vat(prices["price_per_kwh"], options)
    return {name: listed(values, _PRICE_DIGITS) for name, values in prices.items()}


def with_fee_and_vat(prices: np.ndarray, options: SheetOptions) -> np.ndarray:
    return (prices + (options.fee_per_kwh or 0)) * (1 + (options.vat_percent or 0) / 100)


def listed(values: np.ndarray, digits: int) -> list[float | None]:
    rounded = values.round(digits) + 0.0  # never -0.0
    return [None if math.isnan(value) else value for value in rounded.tolist()]
