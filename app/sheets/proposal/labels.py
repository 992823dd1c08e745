"""Files that have several rows for each time, and say in a column what each row counts."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.faults import some
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.layout import IGNORE
from peakless.app.sheets.proposal.flows import OUTWARDS, are_registers, flow_of
from peakless.app.sheets.series.stamps import Stamps
from peakless.app.sheets.tables.answers import column_called
from peakless.app.sheets.tables.table import Column, Table

_MOST_LABELS = 20
_REPEATS = 1.5  # rows for each time, from which on the file has several series


def by_label(table: Table, stamps: Stamps) -> list[Column]:
    """The columns of values, and where rows count different things, a copy of each for each label."""
    layout = table.layout
    wall = stamps["wall"][np.argsort(stamps["row"])]
    column = column_called(table, layout.label_column) if layout.label_column else _directed_column(table)
    if not column:
        _ask_about_repeats(table, wall)
        return table.values
    _propose_fields(column)
    labels = column.decoded(lambda cell: column.texts.index(as_text(cell)))
    series: list[Column] = []
    for value in table.values:
        copies: list[Column] = []
        for code, label in enumerate(column.texts):
            field, rows = layout.labels[label], labels == code
            # Registers for day and night either take turns, or each have a row for every time.
            is_register = mentions(label, "register") and not mentions(label, "phase")
            turns = [
                copy.rows
                for copy in copies
                if is_register
                and copy.rows is not None
                and layout.labels[copy.label] == field
                and not np.isin(wall[copy.rows], wall[rows]).any()
            ]
            if turns:
                turns[0][rows] = True
            elif field != IGNORE:  # with several columns, the headers tell the direction
                field = field if len(table.values) == 1 else value.field
                copies.append(replace(value, field=field, label=label, rows=rows))
        series += copies
    return series or _ask(column, "None of the rows count:")


def _directed_column(table: Table) -> Column | None:
    for column in table.textual if len(table.values) == 1 and table.role != "prices" else ():
        is_labels = len(column.texts) <= _MOST_LABELS and not column.says("remark")
        if is_labels and set(map(flow_of, column.texts)) & {"import", *OUTWARDS}:
            return column
    return None


def _propose_fields(column: Column) -> None:
    """A label that does not speak of export leaves the column of values its own field."""
    table, labels = column.table, column.texts
    layout = table.layout
    if len(labels) > _MOST_LABELS:
        column.ask(f"At most {_MOST_LABELS} labels can be added up.", {}, code="too_large")
    fields = dict.fromkeys(labels, table.values[0].field)
    outwards = [label for label in labels if flow_of(label) in OUTWARDS]
    for label in labels if table.role != "prices" else ():
        if label in outwards:
            fields[label] = "generation"
        elif mentions(label, "never_load") or (outwards and table.role == "solar"):
            fields[label] = IGNORE
    is_summed = layout.label_column and not layout.labels
    if not is_summed and fields.keys() - layout.labels.keys() and not _are_clear(fields):
        _ask(column, "The rows count different things:")
    if not {IGNORE, "generation", table.values[0].field}.issuperset(layout.labels.values()):
        column.ask("The layout gives a label a field that these rows cannot have.", {}, code="bad_option")
    layout.label_column = column.reference
    layout.labels = fields | layout.labels
    if unused := [label for label in labels if layout.labels[label] == IGNORE]:
        table.note("unused_rows", f"the rows for {some(unused)} were not used")


def _are_clear(fields: dict[str, str]) -> bool:
    """Each direction has one label that says what it is, or the registers of one meter."""
    for field in set(fields.values()) - {IGNORE}:
        first, *others = labels = [label for label in fields if fields[label] == field]
        is_plain = flow_of(first) == "neutral" and mentions(first, "quantity")
        if not (are_registers(labels) if others else is_plain or flow_of(first) in ("import", *OUTWARDS)):
            return False
    return True


def _ask_about_repeats(table: Table, wall: np.ndarray) -> None:
    """Where most times have several rows, looks for the column that tells those apart."""
    repeats = len(wall) / len(np.unique(wall))
    if repeats > _REPEATS:
        # A column with more labels than that holds readings.
        few = [
            column
            for column in table.textual + table.numeric
            if 1 < len(column.texts) <= min(repeats + 1, _MOST_LABELS)
        ]
        if few:
            _ask(
                max(few, key=lambda column: len(set(zip(wall, column.cells, strict=True)))),
                "Each time has several rows:",
            )


def _ask(column: Column, cause: str) -> NoReturn:
    choices = list(map(column.only, column.texts))
    if column.table.role != "prices" or mentions(" ".join(column.texts), "fee"):
        choices.append(column.read_as("sum", "All of them, added up, less what is fed out"))
    column.ask(f"{cause} {some(column.texts)}. Which are to be read?", {}, *choices)
