"""The unit of each column of values: one that the file names, or its format's. It is never guessed."""

import re
from itertools import compress

import numpy as np

from peakless.app.sheets.columns.units import UNITS, currency_in, unit_in, unit_of
from peakless.app.sheets.columns.words import BRACKETS
from peakless.app.sheets.faults import some
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.series.parts import Source
from peakless.app.sheets.tables.cells import unit_answers
from peakless.app.sheets.tables.table import Column, Table

_BESIDE_A_NUMBER = re.compile(r"\d ?(\D+)$")
_OF_ANOTHER_QUANTITY = re.compile(r"\d ?[kM]?W")  # as in "Contracted power: 36 kW"
_DEAR_CURRENCIES = ("EUR", "GBP", "USD", "CHF")
_DEAREST_KWH = 5  # in those


def propose_units(source: Source, known: Format) -> None:
    values = source.table.values
    for column in source.series:
        column.unit = _unit(column, known)
    for column in source.series:
        if not column.unit:
            # With several columns, the answer holds for all that name none, and changes nothing else.
            answers = unit_answers(values[0].field if len(values) == 1 else "unit", column.kind)
            column.ask("It names no unit that is known. Which is it?", answers)
        # Some suppliers write pence under a header in pounds.
        is_dear = (
            column.unit == "kwh" and not column.is_exact and currency_in(column.header) in _DEAR_CURRENCIES
        )
        if is_dear and np.mean(np.abs(source.numbers(column)) >= _DEAREST_KWH) >= 1 / 2:
            column.ask("No kWh costs so much. Which is the unit?", unit_answers(column.field, column.kind))
    if len({column.unit for column in source.series}) == 1:
        values[0].unit = source.series[0].unit


def _unit(column: Column, known: Format) -> str | None:
    table, kind = column.table, column.kind
    in_rows = _unit_in_rows(column)
    if column.unit and in_rows not in (None, column.unit):
        if not column.is_exact:
            column.ask(
                "The header and the rows name different units. Which is it?", unit_answers(column.field, kind)
            )
        column.note("unit_overruled", f"read in {column.unit}, though its rows say {in_rows}")
    if column.is_exact:
        return column.unit
    above = {unit_in(text, kind) for text in table.above if not _OF_ANOTHER_QUANTITY.search(text)} - {None}
    unit = (
        known.unit_of(column.header) or column.unit or in_rows or (above.pop() if len(above) == 1 else None)
    )
    return next((each for each in (unit, table.layout.unit) if each in UNITS[kind]), None)


def _is_unit(text: str) -> bool:
    """A lone W is a status as often as it is watts."""
    return len(text) > 1 and bool(unit_of(text, "load") or unit_of(text, "price"))


def _unit_in_rows(column: Column) -> str | None:
    """In a column of units, which with several stands after its values, in a label, or beside the number."""
    table, kind = column.table, column.kind
    place = [other.reference for other in table.columns].index(column.reference)
    for other in sorted(table.textual, key=lambda other: table.columns.index(other) < place):
        if other.says("unit") or all(_is_unit(as_text(cell)) for cell in other.sample):
            cells = other.cells if column.rows is None else compress(other.cells, column.rows)
            texts = [as_text(cell) for cell in dict.fromkeys(cells) if cell]
            units = {unit_in(text, kind) or text for text in texts}
            if len(units) > 1:
                other.ask(
                    f"The rows have several units: {some(texts)}. Which count?", {}, *map(other.only, texts)
                )
            if units and (kind == "load" or units <= UNITS[kind].keys()):
                return units.pop()
    labels = " ".join(other.texts[0] for other in table.textual if len(other.texts) == 1)
    texts = BRACKETS.findall(labels) + _BESIDE_A_NUMBER.findall(" ".join(map(as_text, column.sample[:1])))
    return unit_in(column.label, kind) or next(filter(None, (unit_of(text, kind) for text in texts)), None)


def currency_of(table: Table) -> str | None:
    """The currency that the header, a column or the lines above the header name."""
    cells = [column.texts[0] for column in table.columns if column.says("currency", "unit")]
    return next(filter(None, map(currency_in, [table.values[0].header, *cells, *table.above])), None)
