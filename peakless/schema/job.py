"""A job as callers write it."""

from typing import Annotated

from pydantic import Field

from peakless.schema import limits
from peakless.schema.devices import Priority, Taper, Targets
from peakless.schema.fields import (
    Amount,
    EnergyOrZero,
    Flag,
    Int32,
    Minutes,
    MinutesOrZero,
    Name,
    Power,
    PowerOrZero,
    RequestModel,
    Time,
)
from peakless.schema.wiring import ChargerId, ConnectorId, LineToLine, Phases


class Mode(RequestModel):
    """One way to run a job: a constant power for a time, without a break."""

    power_kw: Power = Field(description="The power drawn in this mode.", examples=[22])
    duration_minutes: Minutes = Field(description="How long it takes in this mode.", examples=[90])


Modes = Annotated[list[Mode], Field(fail_fast=True, min_length=1, max_length=limits.MAX_MODES)]
Draw = Annotated[list[PowerOrZero], Field(fail_fast=True, min_length=1, max_length=limits.MAX_SLOTS)]
Names = Annotated[list[Name], Field(fail_fast=True)]


class Job(RequestModel):
    """A load to be planned. Its fields give it exactly one shape.

    A block has `power_kw` and `duration_minutes`, and an interruptible job has `interruptible` as well.
    A profile has `profile_kw`. A job with modes has `modes`. An energy job has `energy_kwh` and
    `max_power_kw`.
    """

    id: Name = Field(description="Its name, which no job, store or heater shares.", examples=["van-1"])

    power_kw: Power | None = Field(
        default=None, description="Block or interruptible: the power it draws while on.", examples=[30]
    )
    duration_minutes: Minutes | None = Field(
        default=None,
        description="Block or interruptible: its time on, rounded up to whole slots.",
        examples=[180],
    )
    interruptible: Flag = Field(
        default=False, description="Whether it may be switched off and on between slots."
    )
    min_run_minutes: MinutesOrZero | None = Field(
        default=None,
        description="Interruptible or energy job: the least time it stays on once switched on.",
        examples=[30],
    )
    splittable: Flag = Field(
        default=False,
        description="Interruptible: whether parts of it may run side by side, each at `power_kw`.",
    )
    profile_kw: Draw | None = Field(
        default=None,
        description="Profile: its power in each slot of one unbroken run.",
        examples=[[2, 0.2, 1.8]],
    )
    modes: Modes | None = Field(default=None, description="Modes: the blocks it can run as. One is chosen.")
    energy_kwh: EnergyOrZero | None = Field(
        default=None, description="Energy job: what it still needs, which may be 0.", examples=[40]
    )
    max_power_kw: Power | None = Field(
        default=None, description="Energy job: the most it draws in a slot.", examples=[11]
    )
    min_power_kw: PowerOrZero | None = Field(
        default=None,
        description="Energy job: the least it draws in a slot in which it is on.",
        examples=[4.2],
    )

    earliest_start: Time | None = Field(
        default=None,
        description="It starts no sooner. ISO 8601; by default the horizon's start.",
        examples=["2026-01-13T18:00:00+01:00"],
    )
    deadline: Time | None = Field(
        default=None,
        description="It has ended by then. ISO 8601; by default the horizon's end.",
        examples=["2026-01-14T06:00:00+01:00"],
    )
    fixed_start: Time | None = Field(
        default=None,
        description="Block or profile: it starts then, and its window is not looked at. "
        "Only the part inside the horizon is planned.",
    )
    preferred_start: Time | None = Field(
        default=None, description="Where to start if that costs nothing, such as its start in the last plan."
    )
    after: Names | None = Field(
        default=None, description="Jobs that have to end before it starts. It is served only if they all are."
    )
    feeders: Names | None = Field(
        default=None,
        description="Feeders it can connect to. One is chosen; with none it is directly on the site.",
    )
    value: Amount = Field(default=1, description="What serving it is worth, where jobs may be left out.")
    required: Flag = Field(
        default=False, description="Whether it must be served even where jobs may be left out."
    )
    setup_minutes: MinutesOrZero | None = Field(
        default=None,
        description="How long its station is occupied, at no power, before each of its runs. "
        "Needs `site.max_concurrent`.",
    )
    setup_class: Name | None = Field(
        default=None, description="No setup is needed on a station whose previous run was of the same class."
    )
    connector_id: ConnectorId = 1
    charger_id: ChargerId = None
    phases: Phases = None
    line_to_line: LineToLine = False

    priority: Priority = Field(default=1, description="Under `best_effort`: what one of its kWh counts.")
    delivered_kwh: EnergyOrZero = Field(
        default=0,
        description="Energy job: what it has already. That counts in its level, and in its share of a "
        "shortage.",
    )
    taper: Taper | None = Field(
        default=None,
        description="Energy job: how `max_power_kw` falls as it fills. Its level is `delivered_kwh` plus "
        "what the plan gives, and it is full with all its energy.",
    )
    targets: Targets | None = Field(
        default=None, description="Energy job: levels that it must reach, with `delivered_kwh` counted."
    )
    optional_kwh: EnergyOrZero = Field(
        default=0,
        description="Energy job: the last part of `energy_kwh`, which is only a wish and is never missing.",
    )
    optional_value_per_kwh: Amount = Field(
        default=0, description="What `cost` takes off for each kWh of `optional_kwh` that is given."
    )
    power_step_kw: Power | None = Field(
        default=None,
        description="Energy job: it draws `min_power_kw` plus a whole number of these.",
        examples=[0.69],
    )
    max_starts: Int32 | None = Field(
        default=None, description="Interruptible or energy job: the most runs that begin in this horizon."
    )
    current_kw: PowerOrZero | None = Field(
        default=None,
        description="Interruptible or energy job: what it draws now. Above 0, a run from the first slot is "
        "no start.",
    )
    running_minutes: MinutesOrZero | None = Field(
        default=None,
        description="With `current_kw`: how long it has been on. The run lasts for the rest of "
        "`min_run_minutes`.",
    )
    min_pause_minutes: MinutesOrZero | None = Field(
        default=None, description="Interruptible or energy job: the shortest rest between two runs."
    )
    paused_minutes: MinutesOrZero | None = Field(
        default=None,
        description="How long it has been off. It stays off for the rest of `min_pause_minutes`.",
    )
    stated_energy_kwh: EnergyOrZero | None = Field(
        default=None, description="Past job: what its driver had asked for, against `energy_kwh`."
    )
    stated_deadline: Time | None = Field(
        default=None, description="Past job: when its driver had meant to leave, against `deadline`."
    )
