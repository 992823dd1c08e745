"""What the user said about the columns of the files: in saved layouts, and with `column` and `where`."""

import re
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from peakless.app.sheets.columns.fields import ALL_FIELDS, FIELDS, meaning_of
from peakless.app.sheets.columns.units import UNITS
from peakless.app.sheets.faults import quoted, refuse, some
from peakless.app.sheets.files.grids import as_text
from peakless.app.sheets.layout import IGNORE, Layout, Role
from peakless.app.sheets.options import SheetOptions
from peakless.app.sheets.tables.table import AND, Column, Table, named
from peakless.app.sheets.values.moments import zone_named

TABLE = "#table"  # stands in `where` for the tab of a workbook, or the list of a document
_NAME = re.compile(r"[a-z_]+")
_SETTINGS = {
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy"),
    "extend": ("last", "previous_day", "forecast"),
    "shape": ("block", "flexible"),
    "unit": (*UNITS["load"], *UNITS["price"], "share", "percent"),
}
# What `column` can say of a column in place of its field, and the part of the file's layout that this sets.
_MARKS: dict[str, tuple[str, object]] = {
    **{timing: ("times", timing) for timing in ("starts", "ends", "states", "points")},
    **{f"{name}_{value}": (name, value) for name, values in _SETTINGS.items() for value in values},
    "counter": ("counter", True),
    "interval": ("counter", False),
    "fill_gaps": ("fill_gaps", True),
    "sum": ("labels", {}),
}
_OF_ALL_FILES = {"encoding", "decimal", "date_order", "fill_gaps", "extend"}


@dataclass
class _Answer:
    """One value of `column` or `where`."""

    option: str
    text: str
    role: str  # the one file that it is for, if it names one
    header: str
    value: str  # the field that the column is, or what its cell must hold
    is_for_jobs: bool = False
    is_used: bool = False

    def columns_in(self, table: Table) -> list[Column]:
        # Or "power_kw=#2" would also make the second column of the base load its power, in kW.
        is_taken = self.is_for_jobs and not table.is_of_jobs
        is_for_the_meter = table.role == "solar" and self.value.startswith("base_load")
        if (self.role != table.role and (self.role or is_taken or is_for_the_meter)) or self.header == TABLE:
            return []
        parts = [table.called(header) for header in self.header.split(AND)]
        return [column for part in parts for column in part] if all(parts) else table.called(self.header)


def _is_target(text: str) -> bool:
    return text == IGNORE or text in _MARKS or meaning_of(text, ALL_FIELDS) is not None


def _parsed(option: str, text: str) -> _Answer:
    role, _, rest = text.partition(":")
    role = role.strip().replace("-", "_")
    if role not in FIELDS:
        role, rest = "", text
    left, equals, right = map(str.strip, rest.partition("="))
    if option == "where":
        if not (left and equals):
            refuse(option, "bad_option", f"Write {quoted(text)} as HEADER=VALUE, like PriceArea=DK1.")
        return _Answer(option, text, role, left, right)
    # Either order will do. Where both sides are titles, the field is the one that is spelt as a name.
    if not _is_target(left) or (_NAME.fullmatch(right) and _is_target(right) and not _NAME.match(left)):
        left, right = right, left
    if not (right and _is_target(left)):
        names = ", ".join([IGNORE, *ALL_FIELDS])
        refuse(option, "bad_option", f"Write {quoted(text)} as FIELD=HEADER. Fields: {names}.")
    return _Answer(option, text, role, right, left)


class Answers:
    """Tells each file what the user said about it, and keeps track of what was used."""

    def __init__(self, options: SheetOptions) -> None:
        self._options = options
        self._renames = [_parsed("column", text) for text in options.column]
        self._filters = [_parsed("where", text) for text in options.where]

    def layout_of(self, role: Role) -> Layout:
        """What is known before the file is opened: its saved layout, and the options for all files."""
        saved = self._options.layout.get(role, Layout()).model_dump(exclude_none=True)
        layout = Layout(**self._options.model_dump(include=_OF_ALL_FILES, exclude_defaults=True) | saved)
        if role == "jobs":
            layout.table = self._options.worksheet or layout.table
        for answer in self._filters:
            if answer.header == TABLE and answer.role in ("", role):
                layout.table = answer.value
                answer.is_used = True
        return layout

    def apply(self, table: Table) -> None:
        """Ties the columns and picks the rows. The last word on a column holds."""
        for name, use in table.layout.columns.items():
            column = column_called(table, name)
            is_unit = use.unit in (None, *UNITS.get(ALL_FIELDS.get(use.field, ""), ()))
            is_zone = not use.zone or zone_named(use.zone)
            if not (is_unit and is_zone and use.field in (IGNORE, *FIELDS[table.role])):
                refuse("layout", "bad_option", f"{column.place()} cannot be read with {use}.")
            _choose(column, use.field, use.unit, zone_named(use.zone or ""), rank=-1)
        for position, answer in enumerate(self._renames, start=2):
            for column in answer.columns_in(table):
                answer.is_used |= _rename(column, answer, rank=-position)
        wanted: dict[str, list[str]] = {}
        for answer in self._filters:
            for column in answer.columns_in(table):
                wanted.setdefault(column.reference, []).append(answer.value)
                answer.is_used = True
        table.layout.where |= wanted
        for name, values in table.layout.where.items():
            _pick_rows(column_called(table, name), values)

    def refuse_unused(self, tables: list[Table]) -> None:
        there = "".join(f" {table.name} has: {named(table.columns)}." for table in tables)
        for answer in self._renames + self._filters:
            if not answer.is_used:
                refuse(answer.option, "unknown_column", f"{quoted(answer.text)} matches no column.{there}")


def column_called(table: Table, name: str) -> Column:
    """The one that the layout calls so."""
    if not table.called(name):
        table.refuse_columns("unknown_column", f"The layout has a column {quoted(name)}.", fields=["layout"])
    return table.called(name)[0]


def _choose(column: Column, field: str, unit: str | None, zone: ZoneInfo | None, rank: int) -> None:
    column.tie(field)
    column.rank = rank
    column.unit = unit or column.unit
    column.zone = zone or column.zone
    column.is_exact = bool(unit or zone)


def _rename(column: Column, answer: _Answer, rank: int) -> bool:
    """False if such a file has no such field."""
    table, target = column.table, answer.value
    if target in _MARKS:
        name, value = _MARKS[target]
        setattr(table.layout, name, value)
        if name == "labels":
            table.layout.label_column = column.reference
        if name == "times" and not (column.field or table.is_of_jobs):
            column.tie("time")
    elif target == IGNORE:
        column.tie(IGNORE)
        answer.is_for_jobs = table.is_of_jobs and answer.header.startswith("#")
    elif meaning := meaning_of(target, FIELDS[table.role]):
        # In "power_kw=Power (W)" the kw is only part of the field's name.
        column.tie(meaning.field)
        is_name = column.unit and target.lower().removesuffix("_per_kwh") == meaning.field
        _choose(column, meaning.field, None if is_name else meaning.unit, meaning.zone, rank)
        answer.is_for_jobs = table.is_of_jobs
    else:
        return False
    return True


def _pick_rows(column: Column, wanted: list[str]) -> None:
    keys = set(map(str.casefold, wanted))
    is_kept = [as_text(cell).casefold() in keys for cell in column.cells]
    if not any(is_kept):
        text = f"No row has {' or '.join(map(quoted, wanted))} there. It holds: {some(column.texts)}."
        column.ask(text, {}, *map(column.only, column.texts[:20]), code="no_rows")
    column.table.keep(is_kept)
