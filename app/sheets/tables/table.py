"""A table and its columns, each with the field that it has been tied to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, count, islice
from typing import Any, NoReturn
from zoneinfo import ZoneInfo

import numpy as np

from peakless.app.sheets.columns.fields import ALL_FIELDS, FIELDS, JOB_FIELDS, Meaning, as_field, meaning_of
from peakless.app.sheets.columns.words import key_of, mentions
from peakless.app.sheets.faults import Ambiguous, BadCell, Notes, choice, quoted, refuse, rows_named, some
from peakless.app.sheets.files.grids import Cell, as_text
from peakless.app.sheets.layout import IGNORE, ColumnUse, Layout
from peakless.app.sheets.tables.header import is_number, is_words
from peakless.schema.errors import Choice

OVERLONG = (
    "The row has more cells than the header. Quote cells that hold the separator, such as a decimal comma."
)
AND = " + "  # between the headers of one option
_SAMPLED_CELLS = 50


@dataclass(eq=False)
class Column:
    table: "Table"
    header: str  # #3 for the third, if the file gives none
    reference: str  # in options and layouts: the header if that is plain and unique, or else #3
    cells: list[Cell]
    field: str = ""  # empty while the column is unread, and `ignore` once it is left out
    rank: int = 0  # of its title, and below 0 where the user chose the field
    unit: str | None = None  # as written, so it may not be one of UNITS
    zone: ZoneInfo | None = None
    is_exact: bool = False  # whether the user gave that unit or zone
    # Of a series whose rows count different things: the label of this one, and the rows that have it.
    label: str = ""
    rows: np.ndarray | None = None

    @property
    def kind(self) -> str:
        return ALL_FIELDS.get(self.field, "")

    @cached_property
    def texts(self) -> list[str]:
        """Its different cells."""
        return list(map(as_text, dict.fromkeys(self.cells)))

    @cached_property
    def sample(self) -> list[Cell]:
        """Its first filled cells."""
        return list(islice((cell for cell in self.cells if cell != ""), _SAMPLED_CELLS))

    def holds(self, test: Callable[[Cell], bool]) -> bool:
        """Whether one of its first cells passes."""
        return any(map(test, self.sample))

    def says(self, *topics: str) -> bool:
        """Whether its header has a keyword for one of these."""
        return mentions(self.header, *topics)

    def tie(self, field: str) -> None:
        """To this field, whatever the column is called."""
        self.mean(as_field(self.header, field))

    def mean(self, meaning: Meaning) -> None:
        self.field, self.rank, self.unit, self.zone = meaning

    def decoded(self, read: Callable[[Cell], Any]) -> np.ndarray:
        """What `read` gives for each cell. A cell that is repeated is read once."""
        codes = dict(zip(dict.fromkeys(self.cells), count()))
        results = []
        for cell in codes:
            try:
                results.append(read(cell))
            except BadCell as fault:
                self.refuse_cell(self.cells.index(cell), fault)
        return np.array(results)[np.fromiter(map(codes.__getitem__, self.cells), int)]

    def place(self, row: int | None = None) -> str:
        """For the path of an error."""
        return f"{self.table.place(row)}, column {self.header}"

    def note(self, code: str, text: str) -> None:
        self.table.notes.add(code, f"{self.place()}: {text}.")

    def read_as(self, target: str, label: str, *others: "Column") -> Choice:
        """The answer that gives it, and the others, a field with or without its unit, a mark, or `ignore`."""
        # Files share headers such as "Time", and an answer about one must not hold for another.
        role = self.table.role
        is_own = (
            meaning_of(target, JOB_FIELDS) if role == "jobs" else target.startswith(("base_load", "price"))
        )
        scope = "" if is_own and role != "solar" else f"{role}:"
        references = AND.join(column.reference for column in (self, *others))
        return choice(label, column=f"{scope}{target}={references}")

    def only(self, value: str) -> Choice:
        """The answer that keeps the rows with this value."""
        return choice(f"Only {value or 'empty'}", where=f"{self.table.role}:{self.reference}={value}")

    def ask(self, text: str, answers: dict[str, str], *more: Choice, code: str = "ambiguous") -> NoReturn:
        """`answers` has a label for each target of `read_as`."""
        refuse(self.place(), code, text, *(self.read_as(*answer) for answer in answers.items()), *more)

    def refuse_cell(self, row: int, fault: BadCell) -> NoReturn:
        text = f"{quoted(self.cells[row])} {fault}"
        if not isinstance(fault, Ambiguous):
            refuse(self.place(row), "bad_cell", text)
        choices = (self.read_as(*answer) for answer in fault.answers.items())
        refuse(self.place(row), "ambiguous", text, *choices, fields=fault.options)


@dataclass
class Table:
    """A row is known by its place among the cells. Only messages give its number."""

    name: str
    role: str  # a key of FIELDS
    separator: str | None
    is_json: bool
    above: list[str]  # the texts above the header
    layout: Layout  # but for what the columns hold themselves
    notes: Notes
    numbers: list[int]  # of the rows, as a spreadsheet shows them
    columns: list[Column] = field(default_factory=list)
    overlong: set[int] = field(default_factory=set)  # numbers of the rows that outrun the header

    @property
    def is_of_jobs(self) -> bool:
        return FIELDS[self.role] is JOB_FIELDS

    @property
    def tied(self) -> dict[str, Column]:
        """By field. A series may have several columns of values for one."""
        return {column.field: column for column in self.columns if column.kind}

    @property
    def values(self) -> list[Column]:
        return [column for column in self.columns if column.kind in ("load", "price")]

    @property
    def unread(self) -> list[Column]:
        return [column for column in self.columns if not column.field and column.sample]

    @property
    def numeric(self) -> list[Column]:
        """The unread columns that hold numbers."""
        return [column for column in self.unread if column.holds(is_number)]

    @property
    def textual(self) -> list[Column]:
        """The unread columns that hold words alone."""
        return [column for column in self.unread if all(map(is_words, column.sample))]

    def called(self, name: str) -> list[Column]:
        """By their header, or by a number like #3."""
        places = enumerate(self.columns, start=1)
        return [column for place, column in places if key_of(name) in (f"#{place}", key_of(column.header))]

    def keep(self, is_kept: list[bool]) -> None:
        """Drops the other rows."""
        self.numbers = list(compress(self.numbers, is_kept))
        self.overlong.intersection_update(self.numbers)
        for column in self.columns:
            column.cells = list(compress(column.cells, is_kept))
            for remembered in ("texts", "sample"):
                vars(column).pop(remembered, None)

    def place(self, row: int | None = None) -> str:
        return self.name if row is None else f"{self.name}, row {self.numbers[row]}"

    def note(self, code: str, text: str) -> None:
        self.notes.add(code, f"{self.name}: {text}.")

    def note_rows(self, rows: Iterable[int], code: str, text: str) -> None:
        """If there are any."""
        if numbers := [self.numbers[row] for row in rows]:
            self.notes.add(code, f"{self.name}, {rows_named(numbers)}: {text}.")

    def refuse_columns(self, code: str, text: str, *choices: Choice, fields: Iterable[str] = ()) -> NoReturn:
        """With the names of all columns."""
        refuse(self.name, code, f"{text} The columns are: {named(self.columns)}.", *choices, fields=fields)

    def written_layout(self, is_settled: bool = True) -> Layout:
        """Once the table is settled, its unread columns are left out."""
        uses = {
            column.reference: ColumnUse(
                field=column.field or IGNORE, unit=column.unit, zone=column.zone.key if column.zone else None
            )
            for column in self.columns
            if column.field or is_settled
        }
        return self.layout.model_copy(update={"columns": uses})


def named(columns: list[Column]) -> str:
    return some([column.header for column in columns], 20)
