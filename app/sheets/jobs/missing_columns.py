"""The questions about what a table of jobs lacks, and about unread columns that may hold it."""

import difflib
import re

from peakless.app.sheets.columns.fields import JOB_FIELDS, ranks
from peakless.app.sheets.columns.units import unit_in
from peakless.app.sheets.columns.words import title_of
from peakless.app.sheets.faults import choice
from peakless.app.sheets.jobs.dates import DATES
from peakless.app.sheets.jobs.shapes import SHAPES
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.times import looks_like_a_time
from peakless.schema.errors import Choice

_WINDOW = {"earliest_start": "The arrival", "deadline": "The deadline"}
_USUAL_POWERS = ("7.4", "11", "22", "50", "150")
_CLOCK = re.compile(r"(?!.*T00:00:00$).*\d:\d\d")
_NEAR = 0.86


def refuse_what_is_missing(table: Table, known: set[str]) -> None:
    """`known` are the fields that a column or a default gives."""
    _refuse_misspelt(table)
    _refuse_missing(table, known)
    _refuse_unread_times(table, known)


def _refuse_misspelt(table: Table) -> None:
    """To pass over a "Dedline" column would give a schedule that looks right and is not."""
    free = JOB_FIELDS.keys() - table.tied.keys() - {"phases", "phase", "phase_count"}
    missing = {title: field for field in sorted(free) for title, rank in ranks(field).items() if not rank}
    for column in table.unread:
        title = title_of(column.header)
        if not any(title in ranks(field) for field in JOB_FIELDS):
            for near in difflib.get_close_matches(title, missing, n=1, cutoff=_NEAR):
                answers = {missing[near]: "Yes", "ignore": "No, leave it out"}
                column.ask(f"Is this {missing[near]}?", answers, code="unknown_column")


def _candidates(table: Table, stem: str, kind: str) -> list[Choice]:
    """The columns of numbers that may be this field: those with its kind of unit, or else with no other."""
    fitting = [column for column in table.numeric if unit_in(column.header, kind)]
    others = ("load", "duration", "percent")
    bare = [column for column in table.numeric if not any(unit_in(column.header, other) for other in others)]
    return [column.read_as(stem, f"{column.header} is the {kind}") for column in fitting or bare]


def _refuse_missing(table: Table, known: set[str]) -> None:
    has_energy = "energy_kwh" in known or {"battery_kwh", "arrival_soc"} <= known
    if not (has_energy or known & SHAPES.keys()):
        choices = _candidates(table, "energy", "energy")
        if "max_power_kw" not in known:
            choices += _candidates(table, "duration", "duration")
        text = "Jobs need a duration, an energy, or a battery's size and state of charge."
        table.refuse_columns("missing_column", text, *choices, fields=["column", "default"])
    if not known & {"power_kw", "max_power_kw", "profile_kw", "modes"}:
        if has_energy:
            choices = _candidates(table, "max_power", "power")
            choices += [choice(f"{kw} kW for all", default=f"max_power_kw={kw}") for kw in _USUAL_POWERS]
        else:
            choices = _candidates(table, "power", "power") + _candidates(table, "energy", "energy")
        table.refuse_columns("missing_column", "No column gives the power.", *choices, fields=["default"])


def _refuse_unread_times(table: Table, known: set[str]) -> None:
    """Where the windows lack an end, a column of times may well be that end."""
    # A column of dates may hold the times too.
    dates = [column for column in table.columns if column.field in DATES]
    timed = {DATES[column.field] for column in dates if any(map(_CLOCK.match, column.texts))}
    answers = {field: label for field, label in _WINDOW.items() if field not in known | timed}
    for column in table.unread:
        if answers and column.holds(looks_like_a_time):
            column.ask("What are these times?", answers | {"ignore": "Leave them out"}, code="unknown_column")
