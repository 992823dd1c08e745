"""Which columns of a table of jobs count, where a title alone does not settle it."""

import re

from peakless.app.sheets.columns.fields import JOB_FIELDS, WEAK_RANK, meaning_of, ranks
from peakless.app.sheets.columns.words import title_of
from peakless.app.sheets.faults import quoted, refuse
from peakless.app.sheets.jobs.missing_columns import refuse_what_is_missing
from peakless.app.sheets.tables.cells import EMPTY
from peakless.app.sheets.tables.header import is_number, is_words
from peakless.app.sheets.tables.table import Column, Table, named
from peakless.app.sheets.values.times import looks_like_a_time

# Each field for what was stated on arrival, and the field for what came about.
STATED = {"stated_deadline": "deadline", "stated_energy_kwh": "energy_kwh"}
_BATTERY = ("battery_kwh", "arrival_soc", "target_soc", "charging_efficiency")
_OFTEN_WORDS = ("priority", "delivered_kwh", "stated_energy_kwh", "optional_kwh", *_BATTERY)


def tie_columns(table: Table) -> None:
    """By their titles. Of several for one field, one must be the user's, have its name, or alone be sure."""
    rivals: dict[str, list[Column]] = {}
    for column in table.columns:
        if not column.field and (meaning := meaning_of(column.header, JOB_FIELDS)):
            column.mean(meaning)
            _untie_lookalike(column)
        if column.kind:
            rivals.setdefault(column.field, []).append(column)
    for field, columns in rivals.items():
        best, *others = sorted(columns, key=lambda column: column.rank)
        for other in others:
            is_surer = best.rank <= 0 or best.rank < WEAK_RANK <= other.rank or field == "id"
            if best.rank == other.rank or not is_surer:
                text = f"Both {quoted(best.header)} and {quoted(other.header)} may be {field}. Which is it?"
                refuse(table.name, "ambiguous", text, *(one.read_as(field, one.header) for one in columns))
            other.field = ""


def _untie_lookalike(column: Column) -> None:
    """A column "From" may hold places, "Van" is also Dutch for it, and a priority may be "high"."""
    is_weak, has_times = column.rank >= WEAK_RANK, column.holds(looks_like_a_time)
    if column.field == "id" and is_weak and has_times:
        column.field = "earliest_start" if title_of(column.header) in ranks("earliest_start") else ""
    elif column.kind == "time":
        # Beside "Arrival", a column "Return" of words is no rival.
        is_wordy = column.rank > 0 and column.sample and all(map(is_words, column.sample))
        if is_wordy or (is_weak and not has_times):
            column.field = ""
    elif column.field in _OFTEN_WORDS and not column.holds(is_number):
        column.field = ""


def settle_columns(table: Table, defaults: set[str]) -> None:
    """Unties the columns that others make needless, and asks about whatever is missing."""
    _settle_needs(table, defaults)
    _settle_phases(table)
    refuse_what_is_missing(table, table.tied.keys() | defaults)
    if table.unread:
        table.note("unused_column", f"these columns were not used: {named(table.unread)}")
    if (priority := table.tied.get("priority")) and priority.header != "priority":
        priority.note("assumed_priority", "a higher number counts for more")


def _settle_needs(table: Table, defaults: set[str]) -> None:
    """Several columns may say what a job needs, and by when. The plainest is taken."""
    tied = table.tied
    full = {field for field, column in tied.items() if "" not in column.cells}
    energy, power, most = map(tied.get, ("energy_kwh", "power_kw", "max_power_kw"))
    if energy and energy.rank >= WEAK_RANK and {"power_kw", "duration_minutes"} <= full:
        energy.field = ""  # the product of the two
    # Beside "Power (kW)", "Charger (kW)" only describes the charger, unless each row has one of them.
    if power and most and most.rank >= WEAK_RANK and any(map(all, zip(power.cells, most.cells, strict=True))):
        most.field = ""
    has_battery = {"battery_kwh", "arrival_soc"} <= tied.keys() | defaults
    has_energy = "energy_kwh" in full & table.tied.keys() and "taper_from_soc" not in tied
    for field in tied.keys() & _BATTERY if has_energy or not has_battery else ():
        tied[field].field = ""
    if delivered := tied.get("delivered_kwh"):
        _settle_delivered(delivered, has_need=has_battery or "energy_kwh" in table.tied.keys() | defaults)
    tied = table.tied
    for stated, true in STATED.items():
        if stated in tied and true not in tied and not (true == "energy_kwh" and has_battery):
            tied[stated].field = true
        elif stated in tied and true in tied and table.role == "jobs":
            text = f"a plan goes by {tied[true].header}, and only a replay by {tied[stated].header}"
            table.note("stated_column", text)


def _settle_delivered(delivered: Column, has_need: bool) -> None:
    tied = delivered.table.tied
    if has_need:
        if delivered.header != "delivered_kwh":
            delivered.note("assumed_column", "the energy is what a job still needs on top of this")
    elif stated := tied.get("stated_energy_kwh"):
        text = "Which column holds the energy that is to be planned?"
        delivered.ask(text, {"energy": delivered.header}, stated.read_as("energy", stated.header))
    elif not {"duration_minutes", "power_kw"} <= tied.keys():
        delivered.field = "energy_kwh"
        delivered.note("assumed_column", "read as the energy to plan")


def _settle_phases(table: Table) -> None:
    """Under "Phases", 3 is all three to an electrician, and the third to a program."""
    if column := table.tied.get("phases"):
        texts = set(column.texts) - EMPTY
        if texts <= {"1", "3"}:
            column.field = "phase_count"
            column.note("assumed_phases", "it counts phases, and one phase is L1")
        elif texts & {"2", "3"} and not any(re.fullmatch(r"\d(\D*\d)+", text) for text in texts):
            answers = {"phase_count": "It counts them", "phase": "It names one"}
            column.ask("Does a 2 or a 3 count the phases, or name one?", answers)
