"""Whether a series' values are a meter's count, and whether a row's one time is its start or its end."""

from typing import Literal

import numpy as np

from peakless.app.sheets.columns.units import is_energy
from peakless.app.sheets.columns.words import mentions
from peakless.app.sheets.proposal.formats import Format
from peakless.app.sheets.series.parts import Source
from peakless.app.sheets.series.stamps import DAY, FEW_ROWS, HOUR, is_dated
from peakless.app.sheets.tables.cells import unit_answers
from peakless.app.sheets.tables.table import Column

# Level values may be either, and then the other columns tell.
_Verdict = Literal["counter", "interval", "level", "unclear"]
_Evidence = Literal["starts", "ends", "maybe ends", "none"]

_SURE_RISE, _DOUBTFUL_RISE = 0.02, 0.25  # the largest, as a share of the count
_SURE_RISES, _DOUBTFUL_RISES = 100, 4  # in a row
_RISES_A_RESET = 8
_HIGH_KWH = 1000
_HOURS_OF_A_DAY = 22  # at least


def propose_counter(source: Source) -> None:
    """Asks where few rows leave it open."""
    layout = source.table.layout
    if source.table.role == "prices":
        layout.counter = None
    elif layout.counter is None:
        verdicts = {_verdict(source, column): column for column in source.series}
        layout.counter = "counter" in verdicts and "interval" not in verdicts
        if not layout.counter and (column := verdicts.get("counter") or verdicts.get("unclear")):
            layout.counter = None
            answers = {"counter": "A meter's count", "interval": "The energy of each row"}
            column.ask(
                "Are these values a meter's count, which only rises, or the energy of each row?", answers
            )
    for column in source.series if layout.counter else ():
        if not is_energy(column.unit):
            column.ask("This is a meter's count. Which is its unit?", unit_answers(column.field, "energy"))
        column.note("read_as_counter", "it is a meter's count, so its rise from row to row was read")


def _verdict(source: Source, column: Column) -> _Verdict:
    if not is_energy(column.unit):
        return "interval"
    kwh = source.numbers(column)[source.stamps_of(column)["row"]]
    verdict = _verdict_on(kwh[np.isfinite(kwh)])
    if column.says("counter"):  # as some suppliers also call the energy of each row
        return "unclear" if verdict == "interval" else "counter"
    return verdict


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


def propose_timing(source: Source, column: Column, known: Format) -> None:
    """Asks where the file gives cause for doubt."""
    layout = source.table.layout
    layout.times = layout.times or known.times
    if layout.times or layout.counter or not np.isnan(source.stamps["until"]).all():
        return
    evidence = _evidence(source, column)
    if evidence == "maybe ends":
        answers = {"ends": "They are ends", "starts": "They are starts"}
        column.ask("Is each time when its row begins, or when it ends?", answers)
    if evidence == "ends":
        column.note("times_are_ends", "each time was read as the end of its row")
    if evidence == "none" and source.table.role != "prices" and is_dated(source.stamps):
        column.note("assumed_starts", "each time was read as the start of its row")
    layout.times = "ends" if evidence == "ends" else "starts"


def _evidence(source: Source, column: Column) -> _Evidence:
    if column.field == "until" or column.says("end"):
        return "ends"
    if column.says("start"):
        return "starts"
    shape = _day_shape(source, column)
    if shape == "ends" or column.says("stamped_at_end"):
        return "ends"
    if column.says("stamped_either_way") and shape != "starts":
        return "ends" if shape == "maybe ends" else "maybe ends"
    return "maybe ends" if any(mentions(text, "ends_above") for text in source.table.above) else shape


def _day_shape(source: Source, column: Column) -> _Evidence:
    """Whole days of starts run from 00:00 to 23:45, and those of ends from 00:15 to 24:00."""
    wall = source.stamps["wall"]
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
    offset = wall[0] - source.clock.instants(wall[:1], source.stamps["offset"][:1])[0][0]
    may_be_utc = (
        is_dated(source.stamps) and offset == step and not any("24:00" in text for text in column.texts)
    )
    return "maybe ends" if may_be_utc else "ends"
