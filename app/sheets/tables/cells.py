"""The cells of a table as values in the request's units."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from peakless.app.sheets.columns.units import (
    LABELS,
    PRICE_LABELS,
    UNITS,
    is_energy,
    says_nothing,
    unit_of,
)
from peakless.app.sheets.faults import Ambiguous, BadCell, choice, quoted
from peakless.app.sheets.files.grids import Cell, as_text
from peakless.app.sheets.tables.table import Column, Table
from peakless.app.sheets.tables.zones import settle_zones
from peakless.app.sheets.values import lists
from peakless.app.sheets.values.moments import Moment
from peakless.app.sheets.values.numbers import Numbers
from peakless.app.sheets.values.times import Times
from peakless.schema.errors import Choice

NOT_AVAILABLE = frozenset(
    {"NA", "N/A", "n/a", "n/e", "null", "NULL", "None", "unavailable", "unknown", "-", "\u2013", "\u2014"}
)
_FLAGS = dict.fromkeys(("true", "yes", "y", "x", "1", "ja", "wahr", "waar", "oui", "vrai", "si", "sí"), True)
_FLAGS |= dict.fromkeys(
    ("false", "no", "n", "0", "nein", "nee", "nei", "falsch", "non", "faux", "nej"), False
)
_ELAPSED = re.compile(r"(\d{1,5})[:h] ?([0-5]\d)(?::([0-5]\d)| ?m(?:in)?)?")
_COUNTS_SECONDS = re.compile(r"(m\w*:)?s(s|ecs?|econds)?", re.IGNORECASE)
_MODE = re.compile(r"(.{1,40}?) ?(?:x|\u00d7|\*|for) ?(.{1,40})")
_WESTERNMOST_OFFSET = timedelta(hours=-12)
_USUAL_UNIT = {"power": "kw", "energy": "kwh", "percent": "%"}  # of a default, which has no header
_OFFERED = {
    "power": ("kw", "w"),
    "energy": ("kwh", "wh"),
    "load": ("kw", "w", "kwh", "wh"),
    "duration": ("minutes", "hours", "seconds"),
    "price": tuple(PRICE_LABELS),
    "percent": ("percent",),
}


class Cells:
    """Reads the cells of one table. Its methods raise `BadCell`."""

    def __init__(self, table: Table, zone: ZoneInfo | None) -> None:
        self._table = table
        self.zone = zone
        settle_zones(table, zone)
        layout = table.layout
        self.numbers = Numbers(layout.decimal, table.separator, lambda: self._of_kinds("number", *UNITS))
        self.times = Times(layout.date_order, lambda: self._of_kinds("time"))

    def _of_kinds(self, *kinds: str) -> Iterator[Cell]:
        for column in (*self._table.columns.values(), *self._table.values):
            if column.meaning.field.kind in kinds:
                yield from dict.fromkeys(self._table.cells(column.index))

    def value(self, cell: Cell, column: Column) -> Any:
        """The cell as a request has its field, but for times, which are still as they were written."""
        field = column.meaning.field
        if field.name == "profile_kw":
            slots = lists.profile(as_text(cell), self._table.layout.decimal)
            return [self.quantity(slot, column) for slot in slots]
        if field.name == "modes":
            return [self._mode(item) for item in lists.items(as_text(cell), ";|\n")]
        match field.kind:
            case "text":
                return as_text(cell)
            case "names":
                return lists.items(as_text(cell), ";|,\n")
            case "phases":
                return lists.phases(as_text(cell), counts=field.name == "phase_count")
            case "flag":
                return _flag(cell)
            case "time":
                return self.moment(cell, column)
            case "number":
                return self._bare_number(cell)
            case "whole":
                return self._whole_number(cell)
        return self.quantity(cell, column)

    def written_time(self, cell: Cell) -> Moment:
        """Without the header's zone. The end of 2026-01-13 18:00-19:00 must not pass for an offset."""
        moment = self.times.read(cell)
        offset = moment.utcoffset() if isinstance(moment, datetime) else None
        advice = "give its start and its end a column each."
        if offset and offset < _WESTERNMOST_OFFSET:
            raise BadCell(f"ends in an offset that no time zone has. If it is a range, {advice}")
        if offset and offset < timedelta(0) and self.times.has_ranges:
            raise BadCell(
                f"looks like a range. If it ends in an offset, write its seconds too, or else {advice}"
            )
        return moment

    def moment(self, cell: Cell, column: Column) -> Moment:
        moment, zone = self.written_time(cell), column.meaning.zone
        if isinstance(moment, datetime):
            return moment if moment.tzinfo or not zone else moment.replace(tzinfo=zone)
        if zone and zone != self.zone:
            answer = choice(f"Plan in {zone.key}", timezone=zone.key)
            raise Ambiguous("has no date, so the plan must be in its zone.", answer)
        return moment

    def quantity(self, cell: Cell, column: Column) -> float:
        meaning = column.meaning
        kind = meaning.field.kind
        if kind == "duration" and isinstance(cell, str) and (elapsed := _ELAPSED.fullmatch(cell)):
            if ":" in cell and not elapsed[3] and _COUNTS_SECONDS.fullmatch(meaning.unit or ""):
                raise BadCell("may begin with hours or minutes. Write all three parts, like 0:10:30.")
            return int(elapsed[1]) * 60 + int(elapsed[2]) + int(elapsed[3] or 0) / 60
        number, beside = self.numbers.read(cell)
        if beside and kind == "price" and says_nothing(beside):
            beside = ""
        unit = unit_of(beside, kind) if beside else meaning.unit
        if beside and (unit is None or (kind == "load" and is_energy(unit) != is_energy(meaning.unit))):
            raise BadCell(f"ends in {quoted(beside)}, which is not this column's kind of unit.")
        if unit is None and (kind == "percent" or column.index < 0):
            unit = _USUAL_UNIT.get(kind)
        factor = UNITS[kind].get(unit or "")
        if factor is None:
            cause = f"is in {quoted(unit)}, which is not a known unit" if unit else "has no unit"
            raise Ambiguous(f"{cause}. Which is meant?", *unit_choices(self._table, column))
        # Twelve digits hide the error of the product, which would be rounded up to a whole slot or watt.
        return number if factor == 1 else float(f"{number * factor:.12g}")

    def _bare_number(self, cell: Cell) -> float:
        number, beside = self.numbers.read(cell)
        if beside.strip("€$£"):
            raise BadCell("is not a number.")
        return number

    def _whole_number(self, cell: Cell) -> int:
        number = self._bare_number(cell)
        if not number.is_integer() or abs(number) > 2**53:
            raise BadCell("is not a whole number.")
        return int(number)

    def _mode(self, text: str) -> dict[str, float]:
        if parts := _MODE.fullmatch(text):
            (power, power_unit), (length, length_unit) = map(self.numbers.read, parts.groups())
            watts, minutes = unit_of(power_unit or "kW", "power"), unit_of(length_unit or "min", "duration")
            if watts and minutes:
                return {
                    "power_kw": power * UNITS["power"][watts],
                    "duration_minutes": round(length * UNITS["duration"][minutes], 9),
                }
        raise BadCell("is not a list of modes. Write it like 30 kW x 180 min; 60 kW x 90 min.")


def is_filled(cell: Cell) -> bool:
    """Whether the cell is neither empty nor a word for that."""
    return cell != "" and cell not in NOT_AVAILABLE


def unit_choices(table: Table, column: Column, for_all: bool = False) -> list[Choice]:
    """An answer for each unit that the column is likely to be in, or all columns that name none."""
    field = column.meaning.field
    labels = PRICE_LABELS if field.kind == "price" else LABELS
    units = _OFFERED[field.kind] if column.index >= 0 else ()
    stem = "unit" if for_all else field.stem
    return [
        table.read_as(f"{stem}_{unit}", column.index, labels.get(unit, unit.capitalize())) for unit in units
    ]


def _flag(cell: Cell) -> bool:
    flag = _FLAGS.get(as_text(cell).lower().removesuffix(".0"))
    if flag is None:
        raise BadCell("is neither yes nor no.")
    return flag
