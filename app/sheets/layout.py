"""The one value that says how a file is read. The user gives any part, and the reader proposes the rest."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Role = Literal["jobs", "base_load", "prices", "solar", "past_jobs"]
Extend = Literal["last", "previous_day", "forecast"]
Timing = Literal["starts", "ends", "states", "points"]
IGNORE = "ignore"
MAX_COLUMNS = 1000


class ColumnUse(BaseModel):
    """What a column holds."""

    model_config = ConfigDict(extra="forbid")

    field: str = Field(description="As for the option `column`, or `ignore`.", examples=["base_load"])
    unit: str | None = Field(
        default=None, description="Default: the one that the file names.", examples=["kwh"]
    )
    zone: str | None = Field(default=None, description="The IANA zone of its times. Default: the plan's.")


def _by_name(description: str) -> Any:
    return Field(default_factory=dict, max_length=MAX_COLUMNS, description=description)


class Layout(BaseModel):
    """How a file is read."""

    model_config = ConfigDict(extra="forbid")

    table: str | None = Field(default=None, description="The workbook's tab, or the document's list.")
    encoding: str | None = Field(default=None, description="The code page, if the file is not Unicode.")
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark, for 1,250."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, description="How to read 03/04/2026.")
    where: dict[str, list[str]] = _by_name("By header, the values of the rows that are kept.")
    columns: dict[str, ColumnUse] = _by_name("By header, or as `#3`. Those of one field of a series add up.")
    label_column: str | None = Field(default=None, description="The column that says what each row counts.")
    labels: dict[str, str] = _by_name("By label, the field of its rows, or `ignore`.")
    unit: str | None = Field(default=None, description="Of the columns that name none.")
    times: Timing | None = Field(
        default=None,
        description="A row's one time is its start or its end, or that of a state that holds until the next, "
        "or that of a point on a line.",
    )
    counter: bool | None = Field(default=None, description="Whether the values are a meter's count.")
    fill_gaps: bool | None = Field(default=None, description="Whether the last value holds through gaps.")
    extend: Extend | None = Field(default=None, description="How the series goes on after its end.")
    shape: Literal["block", "flexible"] | None = Field(
        default=None, description="Of the jobs that have a power, a duration and an energy."
    )
