"""Prices, demand charges and commitments, as callers write them."""

from typing import Annotated

from pydantic import Field

from peakless.schema import limits
from peakless.schema.fields import (
    Amount,
    Days,
    Name,
    NetEnergy,
    NetPower,
    PowerOrZero,
    Price,
    RequestModel,
    SlotMinutes,
    Time,
)
from peakless.schema.series import Periods, SeriesExtend, SeriesStart, SeriesStep

Prices = Annotated[list[Price], Field(fail_fast=True)]
DayPeaks = Annotated[list[PowerOrZero], Field(fail_fast=True, max_length=limits.MAX_BILLED_DAYS)]


class ChargeStep(RequestModel):
    """What a billing period costs up to some billed peak."""

    up_to_kw: PowerOrZero = Field(description="The highest billed peak that it holds.", examples=[5])
    charge: Amount = Field(description="The period's whole charge in this step.", examples=[200])


ChargeSteps = Annotated[
    list[ChargeStep], Field(fail_fast=True, min_length=1, max_length=limits.MAX_CHARGE_STEPS)
]


class DemandCharge(RequestModel):
    """A charge on the rise of a billed peak that the horizon's load causes."""

    per_kw: Amount | None = Field(
        default=None, description="The charge on each kW of that rise.", examples=[9.5]
    )
    steps: ChargeSteps | None = Field(
        default=None,
        description="In place of `per_kw`, rising: the period costs the first step that holds its billed "
        "peak, and the last one above them all.",
    )
    periods: Periods | None = Field(
        default=None, description="Only the intervals that these touch count; by default all do."
    )
    billed_peak_kw: PowerOrZero = Field(
        default=0, description="The peak that is paid for already. With `top_days` it is today's."
    )
    interval_minutes: SlotMinutes | None = Field(
        default=None,
        description="The meter bills the mean load over intervals of this length, by the clock: "
        "15, 30 or 60, and a whole number of slots. By default a slot.",
        examples=[60],
    )
    interval_kwh_so_far: NetEnergy = Field(
        default=0, description="What an interval that began before the horizon holds already."
    )
    top_days: Days = Field(
        default=1, description="The billed peak is the mean of so many highest daily peaks."
    )
    past_day_peaks_kw: DayPeaks | None = Field(
        default=None, description="The peaks of the billing period's earlier days."
    )


class Commitment(RequestModel):
    """A schedule that was bought or sold. While it lasts, each kWh off it costs something on top."""

    start: Time = Field(description="When its first value begins.", examples=["2026-01-13T00:00+01:00"])
    step_minutes: SeriesStep = None
    kw: Annotated[list[NetPower], Field(fail_fast=True, min_length=1)] = Field(
        description="The meter's net load, a value a step. Below 0 it was sold.", examples=[[50, 50, -20]]
    )
    over_per_kwh: Amount = Field(default=0, description="What a kWh above it costs on top.", examples=[0.2])
    under_per_kwh: Amount = Field(default=0, description="What a kWh under it costs on top.", examples=[0.2])


Commitments = Annotated[list[Commitment], Field(fail_fast=True, max_length=limits.MAX_COMMITMENTS)]
DemandCharges = Annotated[list[DemandCharge], Field(fail_fast=True, max_length=limits.MAX_DEMAND_CHARGES)]


class Tariff(RequestModel):
    """What a meter pays, in any one currency."""

    price_per_kwh: Prices = Field(
        description="The price of import, a value a step. It may be negative.", examples=[[0.31, 0.28, 0.12]]
    )
    export_price_per_kwh: Prices | None = Field(
        default=None, description="What export earns, a value a step; by default nothing."
    )
    step_minutes: SeriesStep = None
    demand_charge_per_kw: Amount = Field(
        default=0, description="The charge on each kW of peak over `billed_peak_kw`."
    )
    billed_peak_kw: PowerOrZero = Field(
        default=0, description="The peak that is paid for already in this period."
    )
    start: SeriesStart = None
    extend: SeriesExtend = None
    demand_charges: DemandCharges | None = Field(
        default=None, description="Further charges, which add to `demand_charge_per_kw`."
    )
    commitments: Commitments | None = Field(default=None, description="Schedules that were bought or sold.")
    currency: Name | None = Field(default=None, description="A label for the money.", examples=["EUR"])
