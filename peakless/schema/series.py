"""Series and spans of time, as callers write them."""

from typing import Annotated, Literal

from pydantic import Field

from peakless.schema import limits
from peakless.schema.fields import NetPower, Phase, PowerOrZero, RequestModel, Step, Time

# Every holder of a series has these three. They are not inherited, so that its values stay its first field.
SeriesStep = Annotated[Step | None, Field(description="The time that each value covers; by default a slot.")]
SeriesStart = Annotated[
    Time | None,
    Field(
        description="When the first value begins; by default with the horizon. With it the step is free, and "
        "each slot takes the mean over the time that it covers.",
        examples=["2026-01-13T00:00+01:00"],
    ),
]
SeriesExtend = Annotated[
    Literal["last", "previous_day"] | None,
    Field(description="Fills an end that is missing with the last value, or with those of 24 hours before."),
]
ForecastExtend = Annotated[
    Literal["last", "previous_day", "forecast"] | None,
    Field(
        description="Fills an end that is missing with the last value, with those of 24 hours before, or "
        "with a forecast from the values before the horizon, which are then what the meter saw."
    ),
]
NetPowers = Annotated[list[NetPower | None], Field(fail_fast=True)]
Powers = Annotated[list[PowerOrZero | None], Field(fail_fast=True)]
_LOW = "Your own tenth percentile for each value of `kw`, or null for one that has none."
_HIGH = "Your own ninetieth percentile, likewise."


class BaseLoad(RequestModel):
    """Load that cannot be moved."""

    kw: NetPowers = Field(
        description="A value a step. Below zero, generation exceeds demand. Null is a gap to be forecast.",
        examples=[[12.5, 11, -3]],
    )
    step_minutes: SeriesStep = None
    start: SeriesStart = None
    extend: ForecastExtend = None
    low_kw: NetPowers | None = Field(default=None, description=_LOW)
    high_kw: NetPowers | None = Field(default=None, description=_HIGH)


class PhaseLoad(BaseLoad):
    """Load that cannot be moved, on one phase."""

    phase: Phase = Field(description="The site's phase: 1, 2 or 3.", examples=[1])


class PowerSeries(RequestModel):
    """A power over time that is never negative. A store's `usage` takes no forecast and no range."""

    kw: Powers = Field(description="A value a step. Null is a gap to be forecast.", examples=[[0, 2.5, 4]])
    step_minutes: SeriesStep = None
    start: SeriesStart = None
    extend: ForecastExtend = None
    low_kw: Powers | None = Field(default=None, description=_LOW)
    high_kw: Powers | None = Field(default=None, description=_HIGH)


class Period(RequestModel):
    """A span of time."""

    start: Time = Field(description="When it begins.", examples=["2026-01-13T17:00+01:00"])
    end: Time = Field(description="When it ends.", examples=["2026-01-14T07:00+01:00"])


Periods = Annotated[list[Period], Field(fail_fast=True, max_length=limits.MAX_PERIODS)]
