"""The options about columns, `column` and `where`, as changes to each file's layout."""

import re
from dataclasses import dataclass

from peakless.app.sheets.columns.fields import FIELDS, JOB_FIELDS, Meaning, as_field, meaning_of
from peakless.app.sheets.columns.units import UNITS
from peakless.app.sheets.columns.words import words_of
from peakless.app.sheets.faults import quoted, refuse
from peakless.app.sheets.layout import IGNORE, ColumnUse, Layout
from peakless.app.sheets.options import SheetOptions

_ALL_FIELDS = tuple(dict.fromkeys(field for fields in FIELDS.values() for field in fields))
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
    "counter": ("counter", True),
    "interval": ("counter", False),
    "fill_gaps": ("fill_gaps", True),
    **{f"{name}_{value}": (name, value) for name, values in _SETTINGS.items() for value in values},
}
_SUM = "sum"  # the mark of a column of labels
_OF_ALL_FILES = ("encoding", "decimal", "date_order", "fill_gaps", "extend")
TABLE = "#table"  # stands in `where` for the tab of a workbook, or the list of a document
AND = " + "  # between the headers of one option


@dataclass
class ColumnOption:
    """One value of `column` or `where`."""

    option: str
    text: str
    role: str | None  # the one file that it is for, if it names one
    header: str
    value: str  # the field that the column is, or what its cell must hold
    used_by_jobs: bool = False
    used: bool = False

    def columns_in(self, role: str, headers: list[str]) -> list[int]:
        """The columns of this file that it speaks of."""
        if self.role not in (None, role):
            return []
        if whole := columns_called(self.header, headers):
            return whole
        parts = [columns_called(header, headers) for header in self.header.split(AND)]
        return [index for part in parts for index in part] if all(parts) else []


def key_of(header: str) -> str:
    """The form in which an option's header is compared with a file's."""
    return header if re.fullmatch(r"#\d+", header) else "".join(words_of(header))


def columns_called(name: str, headers: list[str]) -> list[int]:
    """By their header, or by a number like #3."""
    key = "#" if "#" in name and AND in name else key_of(name)
    return [index for index, header in enumerate(headers) if key in (f"#{index + 1}", key_of(header))]


def _parts(text: str) -> tuple[str | None, str, str]:
    role, colon, rest = text.partition(":")
    role = role.strip().replace("-", "_")
    scoped = bool(colon) and role in FIELDS
    left, _, right = (rest if scoped else text).partition("=")
    return role if scoped else None, left.strip(), right.strip()


def _is_target(text: str) -> bool:
    return text in (IGNORE, _SUM, *_MARKS) or meaning_of(text, _ALL_FIELDS) is not None


def _rename(text: str) -> ColumnOption:
    role, target, header = _parts(text)
    # Either order will do. Where both sides are titles, the field is the one that is spelt as a name.
    is_reversed = _NAME.fullmatch(header) and _is_target(header) and not _NAME.match(target)
    if is_reversed or not _is_target(target):
        target, header = header, target
    if not header or not _is_target(target):
        names = ", ".join([IGNORE, *dict.fromkeys(field.name for field in _ALL_FIELDS)])
        refuse("column", "bad_option", f"Write {quoted(text)} as FIELD=HEADER. Fields: {names}.")
    return ColumnOption("column", text, role, header, target)


def _filter(text: str) -> ColumnOption:
    role, header, value = _parts(text)
    if not header or "=" not in text:
        refuse("where", "bad_option", f"Write {quoted(text)} as HEADER=VALUE, like PriceArea=DK1.")
    return ColumnOption("where", text, role, header, value)


class ColumnOptions:
    """Tells each file what the user said about it, and keeps track of what was used."""

    def __init__(self, options: SheetOptions) -> None:
        self._options = options
        self._renames = [_rename(text) for text in options.column]
        self._filters = [_filter(text) for text in options.where]

    def layout_of(self, role: str) -> Layout:
        """What is known before the file is opened: its saved layout, and the options for all files."""
        saved = {str(name): layout for name, layout in self._options.layout.items()}
        layout = saved.get(role, Layout()).model_copy(deep=True)
        for name in _OF_ALL_FILES:
            if getattr(layout, name) is None:
                setattr(layout, name, getattr(self._options, name) or None)
        if role == "jobs":
            layout.table = self._options.worksheet or layout.table
        for option in self._filters:
            if option.header == TABLE and option.role in (None, role):
                layout.table = option.value
                option.used = True
        return layout

    def names(self, role: str, header: str) -> bool:
        """Whether an option speaks of this header."""
        return any(option.columns_in(role, ["", header]) == [1] for option in self._renames + self._filters)

    def change(self, layout: Layout, role: str, headers: list[str], references: list[str]) -> None:
        """Writes the options that fit these headers into the layout. The last word on a column holds."""
        wanted: dict[str, list[str]] = {}
        for option in self._filters:
            for index in option.columns_in(role, headers) if option.header != TABLE else ():
                wanted.setdefault(references[index], []).append(option.value)
                option.used = True
        layout.where |= wanted
        for option in self._renames:
            # Or "power_kw=#2" would also make the second column of the base load its power, in kW.
            is_taken = option.used_by_jobs and FIELDS[role] is not JOB_FIELDS
            is_for_the_meter = role == "solar" and option.value.startswith("base_load") and not option.role
            if not (is_taken or is_for_the_meter):
                for index in option.columns_in(role, headers):
                    option.used |= _apply(option, layout, role, headers[index], references[index])

    def refuse_unused(self, columns_there: str) -> None:
        for option in self._renames + self._filters:
            if not option.used:
                message = f"{quoted(option.text)} matches no column. {columns_there}".strip()
                refuse(option.option, "unknown_column", message)


def _apply(option: ColumnOption, layout: Layout, role: str, header: str, reference: str) -> bool:
    """False if such a file has no such field."""
    is_of_jobs = FIELDS[role] is JOB_FIELDS
    if option.value in _MARKS:
        name, value = _MARKS[option.value]
        if is_of_jobs and name not in ("decimal", "date_order", "shape", "unit"):
            return False
        setattr(layout, name, value)
        if name == "times":
            layout.columns.setdefault(reference, ColumnUse(field="time"))
    elif option.value == _SUM:
        layout.label_column = reference
        layout.labels = {}
    elif option.value == IGNORE:
        layout.columns[reference] = ColumnUse(field=IGNORE)
        option.used_by_jobs = is_of_jobs and option.header.startswith("#")
    elif target := meaning_of(option.value, FIELDS[role]):
        layout.columns.pop(reference, None)  # of two columns for one field of a job, the later holds
        layout.columns[reference] = _use(target, option.value, header)
        option.used_by_jobs = is_of_jobs
    else:
        return False
    return True


def _use(target: Meaning, text: str, header: str) -> ColumnUse:
    # In "power_kw=Power (W)" the kw is only part of the field's name.
    is_name = text.lower().removesuffix("_per_kwh") == target.field.name
    if is_name and as_field(header, target.field).unit:
        return ColumnUse(field=target.field.name)
    return ColumnUse(field=target.field.name, unit=target.unit, zone=target.zone.key if target.zone else None)
