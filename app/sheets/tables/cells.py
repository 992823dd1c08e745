"""The cells of a table as values in the request's units."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from peakless.app.sheets.columns.units import LABELS, UNITS, is_energy, says_nothing, unit_of
from peakless.app.sheets.faults import Ambiguous, BadCell, quoted
from peakless.app.sheets.files.grids import Cell, as_text
from peakless.app.sheets.tables.table import Column, Table
from peakless.app.sheets.tables.zones import settle_zones
from peakless.app.sheets.values import lists
from peakless.app.sheets.values.moments import Moment
from peakless.app.sheets.values.numbers import Numbers
from peakless.app.sheets.values.times import Times

NOT_AVAILABLE = frozenset(
    {"NA", "N/A", "n/a", "n/e", "null", "NULL", "None", "unavailable", "unknown", "-", "\u2013", "\u2014"}
)
EMPTY = NOT_AVAILABLE | {""}
_FLAG = re.compile(
    r"(?P<yes>true|yes|y|x|1|1\.0|ja|wahr|waar|oui|vrai|si|sí)"
    r"|false|no|n|0|0\.0|nein|nee|nei|falsch|non|faux|nej",
    re.IGNORECASE,
)
_ELAPSED = re.compile(r"(\d{1,5})[:h] ?([0-5]\d)(?::([0-5]\d)| ?m(?:in)?)?")
_COUNTS_SECONDS = re.compile(r"(m\w*:)?s(s|ecs?|econds)?", re.IGNORECASE)
_MODE = re.compile(r"(.{1,40}?) ?(?:x|\u00d7|\*|for) ?(.{1,40})")


class Cells:
    """Reads the cells of one table. Its methods raise `BadCell`."""

    def __init__(self, table: Table, zone: ZoneInfo | None) -> None:
        self._table = table
        self.zone = zone
        settle_zones(table, zone)
        self.numbers = Numbers(table.layout.decimal, table.separator, lambda: self._of("number", *UNITS))
        self.times = Times(table.layout.date_order, lambda: self._of("time"))

    def _of(self, *kinds: str) -> Iterator[Cell]:
        return (cell for column in self._table.columns if column.kind in kinds for cell in set(column.cells))

    def value(self, cell: Cell, column: Column) -> Any:
        """The cell as a request has its field, but for times, which are still as they were written."""
        match column.field, column.kind:
            case _, "time":
                return self._moment(cell, column)
            case "profile_kw", _:
                slots = lists.profile(as_text(cell), self._table.layout.decimal)
                return [self.quantity(slot, column) for slot in slots]
            case "modes", _:
                return list(map(self._mode, lists.items(as_text(cell), ";|\n")))
            case _, "text":
                return as_text(cell)
            case _, "names":
                return lists.items(as_text(cell), ";|,\n")
            case field, "phases":
                return lists.phases(as_text(cell), counts=field == "phase_count")
            case _, "flag":
                if flag := _FLAG.fullmatch(as_text(cell)):
                    return bool(flag["yes"])
                raise BadCell("is neither yes nor no.")
            case _, "number" | "whole":
                return self._bare_number(cell, is_whole=column.kind == "whole")
        return self.quantity(cell, column)

    def _moment(self, cell: Cell, column: Column) -> Moment:
        moment = self.times.read_whole(cell)
        if not column.zone:
            return moment
        if isinstance(moment, datetime):
            return moment.replace(tzinfo=moment.tzinfo or column.zone)
        if column.zone != self.zone:
            raise Ambiguous(f"has no date, so the plan's zone must be {column.zone}.", {}, "timezone")
        return moment

    def quantity(self, cell: Cell, column: Column) -> float:
        kind = column.kind
        if kind == "duration" and (elapsed := _ELAPSED.fullmatch(as_text(cell))):
            if ":" in elapsed[0] and not elapsed[3] and _COUNTS_SECONDS.fullmatch(column.unit or ""):
                raise BadCell("may begin with hours or minutes. Write all three parts, like 0:10:30.")
            return int(elapsed[1]) * 60 + int(elapsed[2]) + int(elapsed[3] or 0) / 60
        number, beside = self.numbers.read(cell)
        unit = column.unit or ("%" if kind == "percent" else None)
        if beside and not (kind == "price" and says_nothing(beside)):
            unit = unit_of(beside, kind)
            if not unit or (kind == "load" and is_energy(unit) != is_energy(column.unit)):
                raise BadCell(f"ends in {quoted(beside)}, which is not this column's kind of unit.")
        factor = UNITS[kind].get(unit or "")
        if factor is None:
            cause = f"is in {quoted(unit)}, which is not a known unit" if unit else "has no unit"
            raise Ambiguous(f"{cause}. Which is meant?", unit_answers(column.field, kind))
        # Twelve digits hide the error of the product, which would be rounded up to a whole slot or watt.
        return number if factor == 1 else float(f"{number * factor:.12g}")

    def _bare_number(self, cell: Cell, is_whole: bool) -> float:
        number, beside = self.numbers.read(cell)
        if beside.strip("€$£"):
            raise BadCell("is not a number.")
        if is_whole and not (number.is_integer() and abs(number) <= 2**53):
            raise BadCell("is not a whole number.")
        return int(number) if is_whole else number

    def _mode(self, text: str) -> dict[str, float]:
        parts = _MODE.fullmatch(text)
        if not parts:
            raise BadCell("is not a list of modes. Write it like 30 kW x 180 min; 60 kW x 90 min.")
        power = self.quantity(parts[1], Column(self._table, "", "", [], "power_kw", unit="kw"))
        minutes = self.quantity(parts[2], Column(self._table, "", "", [], "duration_minutes", unit="minutes"))
        return {"power_kw": power, "duration_minutes": minutes}


def unit_answers(field: str, kind: str) -> dict[str, str]:
    """For `Column.ask`: the field in each unit that it is likely to be in."""
    stem = re.sub("_(kwh?|minutes)$", "", field)
    return {f"{stem}_{unit}": label for unit, label in LABELS[kind].items()}
