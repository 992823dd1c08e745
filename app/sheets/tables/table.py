"""A table: headers, rows, and the columns that have been tied to a field."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from peakless.app.sheets.columns.fields import FIELDS, Meaning, as_field, field_named, meaning_of
from peakless.app.sheets.columns.renames import AND, key_of
from peakless.app.sheets.faults import Ambiguous, BadCell, choice, quoted, refuse, refuse_cell, some
from peakless.app.sheets.files.grids import Cell, Row, as_text
from peakless.app.sheets.layout import IGNORE, ColumnUse, Layout
from peakless.app.sheets.tables.header import is_number, is_words
from peakless.schema.errors import Choice

OVERLONG = (
    "The row has more cells than the header. Quote cells that hold the separator, such as a decimal comma."
)
_SAMPLED_CELLS = 50
_LONGEST_REFERENCE = 100


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    meaning: Meaning


@dataclass
class Table:
    """`columns` and `values` are those of the layout, at their places in this file."""

    name: str
    role: str  # a key of FIELDS
    separator: str | None
    is_json: bool
    headers: list[str]
    preamble: list[Row]  # what stands above the header
    layout: Layout
    rows: list[Row] = field(default_factory=list)  # each at least as long as the header
    columns: dict[str, Column] = field(default_factory=dict)  # by field name
    values: list[Column] = field(default_factory=list)  # of a series, which may have several for a field
    unread: list[int] = field(default_factory=list)  # the other columns, but for those that are ignored
    overlong: set[int] = field(default_factory=set)  # numbers of the rows that outrun the header
    _samples: dict[int, list[Cell]] = field(default_factory=dict)

    @cached_property
    def references(self) -> list[str]:
        """What options and layouts call each column: its header if that is plain and unique, else #3."""
        counts = Counter(map(key_of, self.headers))
        references = []
        for number, header in enumerate(self.headers, start=1):
            is_plain = "=" not in header and AND not in header and len(header) <= _LONGEST_REFERENCE
            is_unique = key_of(header) and counts[key_of(header)] == 1
            references.append(header if is_plain and is_unique else f"#{number}")
        return references

    def label(self, index: int) -> str:
        return self.headers[index] or f"#{index + 1}"

    def labels(self, indices: list[int] | None = None) -> str:
        return some([self.label(index) for index in indices or range(len(self.headers))], 20)

    def numeric(self) -> list[int]:
        """The unread columns that hold numbers."""
        return [index for index in sorted(self.unread) if any(map(is_number, self.sample(index)))]

    def textual(self) -> list[int]:
        """The unread columns that hold words alone."""
        filled = filter(self.sample, sorted(self.unread))
        return [index for index in filled if all(map(is_words, self.sample(index)))]

    def above(self) -> list[str]:
        """The texts above the header."""
        return [as_text(cell) for _, cells in self.preamble for cell in cells if cell != ""]

    def place(self, row: int | None = None, column: Column | None = None) -> str:
        """Where something is, for the path of an error."""
        return self.name + (f", row {row}" if row else "") + (f", column {column.header}" if column else "")

    def cells(self, index: int) -> list[Cell]:
        return [cells[index] for _, cells in self.rows]

    def texts(self, index: int) -> list[str]:
        """The different cells of a column."""
        return list(map(as_text, dict.fromkeys(self.cells(index))))

    def sample(self, index: int) -> list[Cell]:
        """The first filled cells of a column."""
        if index not in self._samples:
            filled = (cells[index] for _, cells in self.rows if cells[index] != "")
            self._samples[index] = list(islice(filled, _SAMPLED_CELLS))
        return self._samples[index]

    def decoded(self, column: Column, read: Callable[[Cell], Any]) -> np.ndarray:
        """What `read` gives for each cell of a column. A cell that is repeated is read once."""
        codes: dict[Cell, int] = {}
        coded = [codes.setdefault(cell, len(codes)) for cell in self.cells(column.index)]
        results = []
        for cell, code in codes.items():
            try:
                results.append(read(cell))
            except BadCell as fault:
                self.refuse_cell(self.rows[coded.index(code)][0], column, cell, fault)
        return np.array(results)[coded]

    def column(self, index: int, name: str) -> Column:
        """A column as the field of this name, whatever it is called."""
        meaning = as_field(self.headers[index], field_named(name, FIELDS[self.role]))
        return Column(index, self.label(index), meaning)

    def adopt(self, index: int, name: str) -> None:
        """Ties an unread column to the field of this name."""
        self.tie(self.column(index, name))
        self.unread.remove(index)

    def tie(self, column: Column) -> None:
        if column.meaning.field.kind in ("load", "price"):
            self.values.append(column)
        else:
            self.columns[column.meaning.field.name] = column

    def release(self, name: str) -> None:
        """Makes a field's column an unread one, if there is one."""
        if column := self.columns.pop(name, None):
            self.unread.append(column.index)

    def written_layout(self) -> Layout:
        """With what has been settled about the columns, which is all but the unread ones."""
        uses = {index: ColumnUse(field=IGNORE) for index in range(len(self.headers))}
        for column in (*self.columns.values(), *self.values):
            meaning = column.meaning
            zone = meaning.zone.key if meaning.zone else None
            uses[column.index] = ColumnUse(field=meaning.field.name, unit=meaning.unit, zone=zone)
        columns = {self.references[index]: use for index, use in uses.items() if index not in self.unread}
        return self.layout.model_copy(update={"columns": columns})

    def read_as(self, target: str, index: int | list[int], label: str) -> Choice:
        """The answer that gives columns a field, with or without its unit, or a mark, or `ignore`."""
        indices = index if isinstance(index, list) else [index]
        # Files share headers such as "Time", and an answer about one must not hold for another.
        is_field = meaning_of(target, FIELDS[self.role]) is not None
        is_own = (
            is_field if self.role == "jobs" else target.startswith(("base_load", "price", "export_price"))
        )
        scope = "" if is_own else f"{self.role}:"
        return choice(label, column=f"{scope}{target}={AND.join(self.references[each] for each in indices)}")

    def rows_with(self, index: int, value: str) -> Choice:
        """The answer that keeps the rows with this value in a column."""
        return choice(f"Only {value or 'empty'}", where=f"{self.role}:{self.references[index]}={value}")

    def ask(self, index: int, text: str, *choices: Choice, code: str = "ambiguous") -> NoReturn:
        """Raises `InvalidRequest` with a question about a column."""
        refuse(f"{self.name}, column {self.label(index)}", code, text, *choices)

    def refuse_cell(self, row: int, column: Column, cell: Cell, fault: BadCell) -> NoReturn:
        """A doubt about decimal marks or dates is answered for this file alone."""
        where = self.place(row, column)
        if isinstance(fault, Ambiguous) and fault.option:
            choices = [
                self.read_as(f"{fault.option}_{each.options[fault.option]}", column.index, each.label)
                for each in fault.choices
            ]
            refuse(where, "ambiguous", f"{quoted(cell)} {fault}", *choices, fields=[fault.option])
        refuse_cell(where, cell, fault)
