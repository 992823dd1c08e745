"""Files that have several rows for each time, and say in a column what each row counts."""

import numpy as np

from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.faults import Notes, some
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.layout import IGNORE, ColumnUse
from peakless.app.sheets.proposal.flows import are_registers, flow_of
from peakless.app.sheets.series.stamps import Stamps
from peakless.app.sheets.tables.reading import place_of
from peakless.app.sheets.tables.table import Table

_MOST_LABELS = 20
_OUTWARDS = ("export", "production")
_USUAL_SHARE = 0.5  # of the times, that have several rows if the file has several series


def propose_labels(table: Table, notes: Notes) -> None:
    """Gives each label its field, where labels tell import from export or the user has them summed."""
    layout = table.layout
    is_summed = bool(layout.label_column) and not layout.labels
    index = place_of(table, layout.label_column) if layout.label_column else _directed_column(table)
    if index is not None:
        labels = table.texts(index)
        if len(labels) > _MOST_LABELS:
            table.ask(index, f"At most {_MOST_LABELS} labels can be added up.", code="too_large")
        uses = {label: layout.labels.get(label) or _use(table, label, labels) for label in labels}
        is_new = any(label not in layout.labels for label in labels)
        if is_new and not is_summed and not _are_clear(table, uses):
            _ask(table, index, f"The rows count different things: {some(labels)}.")
        layout.label_column = table.references[index]
        layout.labels |= uses
        if unused := [label for label, use in uses.items() if label and use.field == IGNORE]:
            notes.add("unused_rows", f"{table.name}: the rows for {some(unused)} were not used.")
    fed_out = [column.header for column in table.values if column.meaning.field.name == "generation"]
    fed_out += [label for label, use in layout.labels.items() if use.field == "generation"]
    if fed_out and table.role == "base_load":
        message = f"{table.name}: what is generated or fed out was subtracted ({some(fed_out)})."
        notes.add("read_as_export", message)


def _directed_column(table: Table) -> int | None:
    if len(table.values) > 1 or table.role == "prices":
        return None
    for index in table.textual():
        labels = table.texts(index)
        is_directed = any(flow_of(label) in ("import", *_OUTWARDS) for label in labels[:_MOST_LABELS])
        if is_directed and len(labels) <= _MOST_LABELS and not mentions(table.headers[index], "remark"):
            return index
    return None


def _use(table: Table, label: str, labels: list[str]) -> ColumnUse:
    """A label that does not speak of export leaves the column its own field."""
    flow = flow_of(label)
    own = table.values[0].meaning.field.name
    has_outflow = any(flow_of(other) in _OUTWARDS for other in labels)
    if table.role == "prices":
        return ColumnUse(field=own)
    if flow in _OUTWARDS:
        return ColumnUse(field="generation")
    is_beside = has_outflow and table.role == "solar"
    is_other = mentions(label, "never_load") or flow == "price"
    return ColumnUse(field=IGNORE if is_beside or is_other else own)


def _are_clear(table: Table, uses: dict[str, ColumnUse]) -> bool:
    """Each direction has one label that says what it is, or the registers of one meter."""
    for name in ("base_load", "generation"):
        labels = [label for label, use in uses.items() if use.field == name]
        if len(labels) > 1 and not are_registers(labels):
            return False
        for label in labels:
            is_plain = flow_of(label) == "neutral" and mentions(label, "quantity")
            if not is_plain and flow_of(label) not in ("import", *_OUTWARDS):
                return False
    return any(use.field != IGNORE for use in uses.values())


def ask_about_repeats(table: Table, stamps: Stamps) -> None:
    """Where most times have several rows, looks for the column that tells those apart."""
    wall = stamps["wall"]
    _, position, counts = np.unique(wall, return_inverse=True, return_counts=True)
    if table.layout.label_column or np.mean(counts > 1) <= _USUAL_SHARE:
        return
    for index in sorted(table.unread, key=lambda index: index not in table.textual()):
        labels = {label: code for code, label in enumerate(table.texts(index))}
        if 1 < len(labels) <= _MOST_LABELS:
            codes = np.array([labels[as_text(cell)] for cell in table.cells(index)])[stamps["row"]]
            if len(np.unique(position * len(labels) + codes)) > len(counts) * (1 + _USUAL_SHARE):
                _ask(table, index, f"Each time has several rows: {some(list(labels))}.")


def _ask(table: Table, index: int, cause: str) -> None:
    choices = [table.rows_with(index, label) for label in table.texts(index)]
    if table.role != "prices" or any(mentions(label, "fee") for label in table.texts(index)):
        choices.append(table.read_as("sum", index, "All of them, added up, less what is fed out"))
    table.ask(index, f"{cause} Which are to be read?", *choices)
