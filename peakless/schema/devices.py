"""Stores and heaters, as callers write them."""

from typing import Annotated

from pydantic import Field

from peakless.schema import limits
from peakless.schema.fields import (
    Amount,
    EnergyOrZero,
    Flag,
    Int32,
    MinutesOrZero,
    Name,
    NetPower,
    Number,
    PowerOrZero,
    Price,
    RequestModel,
    Time,
)
from peakless.schema.series import Periods, PowerSeries, SeriesExtend, SeriesStart, SeriesStep
from peakless.schema.wiring import ChargerId, ConnectorId, FeederId, LineToLine, Phases

Efficiency = Annotated[Number, Field(ge=0.01, le=1)]
Celsius = Annotated[Number, Field(ge=-273.15, le=10_000)]
PerDegree = Annotated[Number, Field(ge=1e-9, le=limits.MAX_KW)]
Cop = Annotated[Number, Field(ge=0.01, le=100)]
Priority = Annotated[Number, Field(ge=1 / limits.MAX_PRIORITY, le=limits.MAX_PRIORITY)]
_NOT_EMPTY = Field(fail_fast=True, min_length=1)
Temperatures = Annotated[list[Celsius], _NOT_EMPTY]


class Target(RequestModel):
    """A level that a store or an energy job must have reached by some time."""

    at: Time = Field(
        description="It binds at the last slot border that is not after this.",
        examples=["2026-01-14T07:00+01:00"],
    )
    kwh: EnergyOrZero = Field(description="The least level then.", examples=[40])


Targets = Annotated[list[Target], Field(fail_fast=True, max_length=limits.MAX_PERIODS)]


class Taper(RequestModel):
    """How a battery's highest power falls as it fills. It binds at each slot's end."""

    from_kwh: EnergyOrZero = Field(
        description="The level from which the highest power falls, in a straight line.", examples=[32]
    )
    end_kw: PowerOrZero = Field(description="The highest power when it is full.", examples=[5])


class Store(RequestModel):
    """A battery, fixed or in a car. In a slot it charges, discharges or rests."""

    id: Name = Field(description="Its name, which no job, store or heater shares.", examples=["battery"])
    capacity_kwh: EnergyOrZero = Field(description="Its highest level.", examples=[100])
    initial_kwh: EnergyOrZero = Field(description="Its level at the horizon's start.", examples=[50])
    min_kwh: EnergyOrZero = Field(default=0, description="Its lowest level.")
    max_charge_kw: PowerOrZero = Field(description="The most that it draws, at its terminals.", examples=[50])
    max_discharge_kw: PowerOrZero = Field(default=0, description="The most that it feeds out.")
    min_charge_kw: PowerOrZero = Field(default=0, description="The least that it draws while it charges.")
    taper: Taper | None = Field(default=None, description="How `max_charge_kw` falls towards `capacity_kwh`.")
    charge_efficiency: Efficiency = Field(default=1, description="The share of its draw that is stored.")
    discharge_efficiency: Efficiency = Field(
        default=1, description="The share of what leaves the store that is fed out."
    )
    loss_per_hour: Number = Field(
        default=0, ge=0, le=1, description="The share of its level that it loses in an hour."
    )
    connected: Periods | None = Field(
        default=None, description="When it may draw or feed; by default always. Shrunk to whole slots."
    )
    usage: PowerSeries | None = Field(
        default=None, description="What drains it, connected or not, such as driving."
    )
    targets: Targets | None = Field(default=None, description="Levels that it must reach.")
    final_kwh: EnergyOrZero | None = Field(
        default=None,
        description="Its least level at the horizon's end. By default `initial_kwh`, unless it has "
        "`targets` or a `final_value_per_kwh`.",
    )
    wear_per_kwh: Amount = Field(default=0, description="What `cost` adds for each kWh fed out.")
    final_value_per_kwh: Price = Field(
        default=0, description="What `cost` takes off for each kWh by which the level has risen at the end."
    )
    priority: Priority = Field(default=1, description="Under `best_effort`: what a kWh that it lacks counts.")
    charge_from_grid: Flag = Field(
        default=True, description="If false, it charges only while the site does not import."
    )
    discharge_to_grid: Flag = Field(
        default=True, description="If false, it discharges only while the site does not export."
    )
    feeder: FeederId = None
    phases: Phases = None
    line_to_line: LineToLine = False
    charger_id: ChargerId = None
    connector_id: ConnectorId = 1


class Heater(RequestModel):
    """A heat pump, a water heater or a cold store, with the room or tank as one mass.

    Its lists share `step_minutes`, `start` and `extend`. A list of one value holds throughout.
    """

    id: Name = Field(description="Its name, which no job, store or heater shares.", examples=["boiler"])
    max_power_kw: PowerOrZero = Field(description="The most electrical power that it draws.", examples=[3])
    min_power_kw: PowerOrZero = Field(default=0, description="The least that it draws while it is on.")
    cools: Flag = Field(default=False, description="Whether its power lowers the temperature.")
    kwh_per_degree: PerDegree = Field(description="The heat that warms it by one degree.", examples=[0.23])
    loss_kw_per_degree: PerDegree = Field(
        description="The heat that it loses for each degree over `ambient_c`.", examples=[0.002]
    )
    initial_c: Celsius = Field(description="Its temperature at the horizon's start.", examples=[55])
    ambient_c: Temperatures = Field(description="The temperature around it.", examples=[[18]])
    min_c: Temperatures | None = Field(
        default=None, description="The lowest temperature at a slot's end.", examples=[[50]]
    )
    max_c: Temperatures | None = Field(
        default=None, description="The highest temperature at a slot's end.", examples=[[70]]
    )
    cop: Annotated[list[Cop], _NOT_EMPTY] | None = Field(
        default=None, description="The heat moved for each unit of electricity; by default 1."
    )
    usage_kw: Annotated[list[NetPower], _NOT_EMPTY] | None = Field(
        default=None, description="Heat that is drawn off. Gains are negative."
    )
    min_run_minutes: MinutesOrZero | None = Field(
        default=None, description="The least time it stays on once switched on.", examples=[60]
    )
    min_pause_minutes: MinutesOrZero | None = Field(
        default=None, description="The shortest rest between two runs.", examples=[30]
    )
    max_starts: Int32 | None = Field(default=None, description="The most runs that begin in this horizon.")
    current_kw: PowerOrZero | None = Field(
        default=None, description="What it draws now. Above 0, a run from the first slot is no start."
    )
    running_minutes: MinutesOrZero | None = Field(
        default=None,
        description="With `current_kw`: how long it has been on. The run lasts for the rest of "
        "`min_run_minutes`.",
    )
    paused_minutes: MinutesOrZero | None = Field(
        default=None,
        description="How long it has been off. It stays off for the rest of `min_pause_minutes`.",
    )
    priority: Priority = Field(
        default=1, description="Under `best_effort`: what a kWh of heat that it lacks counts."
    )
    step_minutes: SeriesStep = None
    start: SeriesStart = None
    extend: SeriesExtend = None
    feeder: FeederId = None
    phases: Phases = None
    line_to_line: LineToLine = False
