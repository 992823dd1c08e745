"""One row of a table of jobs, on its way to being a job."""

import math
from dataclasses import dataclass, field
from typing import Any

from peakless.app.sheets.faults import error
from peakless.app.sheets.tables.table import Table
from peakless.app.sheets.values.moments import Moment
from peakless.schema import FieldError
from peakless.schema.errors import Choice


@dataclass(slots=True)
class JobRow:
    table: Table
    index: int
    job: dict[str, Any]
    times: dict[str, Moment] = field(default_factory=dict)  # as they were written
    instants: dict[str, float] = field(default_factory=dict)  # the same, once they have a date and a zone
    unknown_time: bool = False  # a cell of its window says "NA", which is not the same as no limit
    on_bare_date: bool = False  # its start is a time of day that was put on a date without a time
    is_unclear: bool = False  # a clock change skips or repeats one of its times
    fault: FieldError | None = None  # the first

    @property
    def start(self) -> float:
        return self.instants.get("earliest_start", -math.inf)

    @property
    def end(self) -> float:
        return self.instants.get("deadline", math.inf)

    def place(self, name: str) -> str:
        """The cell that a field comes from."""
        return self.table.tied.get(name, self.table).place(self.index)

    def fail(self, name: str, text: str, *choices: Choice, fields: tuple[str, ...] = ()) -> None:
        if not self.fault:
            self.fault = error(self.place(name), "bad_cell", text, *choices, fields=fields)
