"""The unit of each column of values: one that the file names, or its format's. It is never guessed."""

import re
from dataclasses import replace

import numpy as np

from peakless.app.sheets.columns.units import UNITS, currency_in, unit_in, unit_of
from peakless.app.sheets.columns.words import BRACKETS, mentions
from peakless.app.sheets.faults import Notes, quoted
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.layout import IGNORE
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.series.parts import Source
from peakless.app.sheets.tables.cells import unit_choices
from peakless.app.sheets.tables.reading import place_of
from peakless.app.sheets.tables.table import Column, Table

_BESIDE_A_NUMBER = re.compile(r"\d ?(\D+)$")
_OF_ANOTHER_QUANTITY = re.compile(r"\d ?[kM]?W")  # as in "Contracted power: 36 kW"
_DEAR_CURRENCIES = ("EUR", "GBP", "USD", "CHF")
_DEAREST_KWH = 5  # in those


def propose_units(table: Table, known: Format, notes: Notes) -> None:
    """Gives a unit to each column of values, and to each label."""
    layout = table.layout
    first = table.values[0]
    uses = {label: use for label, use in layout.labels.items() if use.field != IGNORE}
    if layout.label_column and len(table.values) == 1:
        index = place_of(table, layout.label_column)
        for label, use in uses.items():
            of_label = replace(table, rows=[row for row in table.rows if as_text(row[1][index]) == label])
            use.unit = _unit(of_label, first, known, notes, label) if of_label.rows else use.unit
        units = {use.unit for use in uses.values()}
        table.values = [_with_unit(first, next(iter(units)) if len(units) == 1 else None)]
        lacking = table.values if None in units else []
    else:
        table.values = [_with_unit(column, _unit(table, column, known, notes)) for column in table.values]
        lacking = [column for column in table.values if not column.meaning.unit]
    for column in lacking:
        choices = unit_choices(table, column, for_all=len(table.values) > 1)
        table.ask(column.index, "It names no unit that is known. Which is it?", *choices)


def _with_unit(column: Column, unit: str | None) -> Column:
    return replace(column, meaning=replace(column.meaning, unit=unit))


def _unit(table: Table, column: Column, known: Format, notes: Notes, label: str = "") -> str | None:
    meaning = column.meaning
    kind = meaning.field.kind
    in_rows = _unit_in_rows(table, column) or unit_in(label, kind)
    if meaning.unit_chosen:
        if in_rows not in (None, meaning.unit):
            message = (
                f"{table.place(column=column)} was read in {meaning.unit}, though its rows say {in_rows}."
            )
            notes.add("unit_overruled", message)
        return meaning.unit
    if known_unit := known.unit_of(column.header):
        return known_unit
    if meaning.unit and in_rows not in (None, meaning.unit):
        text = "The header and the rows name different units. Which is it?"
        table.ask(column.index, text, *unit_choices(table, column))
    above = {unit_in(text, kind) for text in table.above() if not _OF_ANOTHER_QUANTITY.search(text)} - {None}
    unit = meaning.unit or in_rows or (above.pop() if len(above) == 1 else None)
    return next((each for each in (unit, table.layout.unit) if each in UNITS[kind]), None)


def _unit_columns(table: Table) -> list[int]:
    """Those called so, or that hold nothing but units. A lone W is a status as often as it is watts."""

    def is_unit(text: str) -> bool:
        return len(text) > 1 and bool(unit_of(text, "load") or unit_of(text, "price"))

    return [
        index
        for index in table.textual()
        if mentions(table.headers[index], "unit") or all(map(is_unit, map(as_text, table.sample(index))))
    ]


def _unit_in_rows(table: Table, column: Column) -> str | None:
    """In a column of units, which with several stands after its values, in a label, or beside the number."""
    kind = column.meaning.field.kind
    for index in sorted(_unit_columns(table), key=lambda index: (index < column.index, index)):
        units = {unit_in(text, kind) or text: text for text in table.texts(index) if text}
        if len(units) > 1:
            choices = (table.rows_with(index, text) for unit, text in units.items() if unit in UNITS[kind])
            table.ask(
                index,
                f"The rows have several units: {quoted(', '.join(units.values()))}. Which count?",
                *choices,
            )
        if units and (kind == "load" or units.keys() <= UNITS[kind].keys()):
            return next(iter(units))
    labels = [texts[0] for texts in map(table.texts, table.textual()) if len(texts) == 1]
    beside = [
        found for cell in table.sample(column.index)[:1] for found in _BESIDE_A_NUMBER.findall(as_text(cell))
    ]
    texts = [*BRACKETS.findall(" ".join(labels)), *beside]
    return next(filter(None, (unit_of(text, kind) for text in texts)), None)


def ask_about_cents(source: Source) -> None:
    """Some suppliers write pence under a header in pounds."""
    table = source.table
    for column in table.values if table.role == "prices" else ():
        is_stated = column.meaning.unit == "kwh" and not column.meaning.unit_chosen
        is_dear = is_stated and currency_in(column.header) in _DEAR_CURRENCIES
        if is_dear and np.mean(np.abs(source.numbers(column)) >= _DEAREST_KWH) >= 1 / 2:
            text = "Its unit seems wrong, as no kWh costs so much. Which is it?"
            table.ask(column.index, text, *unit_choices(table, column))


def currency_of(table: Table) -> str | None:
    """The currency that the header, a column or the lines above the header name."""
    indices = [
        index for index in range(len(table.headers)) if mentions(table.headers[index], "currency", "unit")
    ]
    cells = [as_text(cell) for index in indices for cell in table.sample(index)[:1]]
    return next(filter(None, map(currency_in, [table.values[0].header, *cells, *table.above()])), None)
