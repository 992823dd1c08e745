"""Whether a series' values are a meter's count, and whether a row's one time is its start or its end."""

from typing import Literal

import numpy as np

from peakless.app.sheets.columns.units import LABELS, is_energy
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.faults import Notes
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.series.parts import Source
from peakless.app.sheets.series.stamps import DAY, FEW_ROWS, HOUR, Stamps, is_dated, time_column
from peakless.app.sheets.tables.reading import place_of
from peakless.app.sheets.tables.table import Column

# Level values may be either, and then the other columns tell.
_Verdict = Literal["counter", "interval", "level", "unclear"]
_Evidence = Literal["starts", "ends", "maybe ends", "none"]

_SURE_RISE, _DOUBTFUL_RISE = 0.02, 0.25  # the largest, as a share of the count
_SURE_RISES, _DOUBTFUL_RISES = 100, 4  # in a row
_RISES_A_RESET = 8
_HIGH_KWH = 1000
_HOURS_OF_A_DAY = 22  # at least


def propose_counter(source: Source, stamps: Stamps, notes: Notes) -> None:
    """Asks where few rows leave it open."""
    table, layout = source.table, source.table.layout
    if table.role == "prices":
        layout.counter = None
        return
    if layout.counter is None:
        verdicts = [
            (column, verdict) for column in table.values for verdict in _verdicts(source, column, stamps)
        ]
        found = {verdict for _, verdict in verdicts}
        for column, verdict in verdicts if "counter" not in found or "interval" in found else ():
            if verdict in ("counter", "unclear"):
                table.ask(
                    column.index,
                    "Are these values a meter's count, which only rises, or the energy of each row?",
                    table.read_as("counter", column.index, "A meter's count"),
                    table.read_as("interval", column.index, "The energy of each row"),
                )
        layout.counter = "counter" in found
    for column in table.values if layout.counter else ():
        if column.meaning.unit and not is_energy(column.meaning.unit):
            name = column.meaning.field.name
            choices = (table.read_as(f"{name}_{unit}", column.index, LABELS[unit]) for unit in ("kwh", "wh"))
            table.ask(column.index, "This is a meter's count. Which is its unit?", *choices)
        message = f"{table.place(column=column)} is a meter's count, so its rise from row to row was read."
        notes.add("read_as_counter", message)


def _verdicts(source: Source, column: Column, stamps: Stamps) -> list[_Verdict]:
    """One for each label."""
    table = source.table
    if not is_energy(column.meaning.unit):
        return ["interval"]
    kwh = source.numbers(column)[stamps["row"]]
    series = [kwh]
    if table.layout.label_column:
        labels = np.array(table.cells(place_of(table, table.layout.label_column)), dtype=object)[
            stamps["row"]
        ]
        series = [kwh[labels == label] for label in set(labels)]
    verdicts = [_verdict_on(values[np.isfinite(values)]) for values in series]
    if mentions(column.header, "counter"):  # as some suppliers also call the energy of each row
        return ["unclear" if verdict == "interval" else "counter" for verdict in verdicts]
    return verdicts


def _verdict_on(kwh: np.ndarray) -> _Verdict:
    changes = np.diff(kwh)
    rises, drops = np.sum(changes > 0), np.sum(changes < 0)
    if not len(changes) or kwh.min() < 0 or drops * _RISES_A_RESET > rises:
        return "interval"
    if drops:
        return "unclear"
    if rises >= _SURE_RISES or (rises > 1 and changes.max() < _SURE_RISE * kwh[0]):
        return "counter"
    is_slow = rises and changes.max() < _DOUBTFUL_RISE * kwh[0]
    return "unclear" if is_slow or rises >= _DOUBTFUL_RISES or kwh[0] >= _HIGH_KWH else "level"


def propose_timing(source: Source, stamps: Stamps, known: Format, notes: Notes) -> None:
    """Asks where the file gives cause for doubt."""
    table, layout = source.table, source.table.layout
    column = time_column(table)
    layout.times = layout.times or known.times
    if not column or layout.times or layout.counter or not np.isnan(stamps["until"]).all():
        return
    evidence = _evidence(source, column, stamps)
    if evidence == "maybe ends":
        table.ask(
            column.index,
            "Is each time when its row begins, or when it ends?",
            table.read_as("ends", column.index, "They are ends"),
            table.read_as("starts", column.index, "They are starts"),
        )
    where = table.place(column=column)
    if evidence == "ends":
        notes.add("times_are_ends", f"{where}: each time was read as the end of its row.")
    if evidence == "none" and table.role != "prices" and is_dated(stamps):
        notes.add("assumed_starts", f"{where}: each time was read as the start of its row.")
    layout.times = "ends" if evidence == "ends" else "starts"


def _evidence(source: Source, column: Column, stamps: Stamps) -> _Evidence:
    header = column.header
    if column.meaning.field.name == "until" or mentions(header, "end"):
        return "ends"
    if mentions(header, "start"):
        return "starts"
    shape = _day_shape(source, stamps)
    if shape == "ends" or mentions(header, "stamped_at_end"):
        return "ends"
    if mentions(header, "stamped_either_way") and shape != "starts":
        return "ends" if shape == "maybe ends" else "maybe ends"
    return "maybe ends" if any(mentions(text, "ends_above") for text in source.table.above()) else shape


def _day_shape(source: Source, stamps: Stamps) -> _Evidence:
    """Whole days of starts run from 00:00 to 23:45, and those of ends from 00:15 to 24:00."""
    wall = stamps["wall"]
    opening = wall[0] % DAY
    if not opening:
        return "starts"
    gaps = np.diff(np.unique(wall))
    step = np.median(gaps) if len(gaps) else DAY
    # A few hours from 01:00 on are as likely just the hours that somebody needed.
    if opening != step or step > HOUR or len(gaps) < (_HOURS_OF_A_DAY if step == HOUR else FEW_ROWS):
        return "none"
    if wall[-1] % DAY:
        return "maybe ends"
    # Days of UTC run from 01:00 to 00:00 in Central Europe too.
    offset = wall[0] - source.clock.instants(wall[:1], stamps["offset"][:1])[0][0]
    last_row = "".join(map(as_text, source.table.rows[stamps["row"][-1]][1]))
    return "maybe ends" if is_dated(stamps) and offset == step and "24:00" not in last_row else "ends"
