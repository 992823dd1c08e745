"""Setpoints, as callers read them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field


class Setpoint(BaseModel):
    """What one job, store or heater is to draw."""

    id: str = Field(description="As in the request.", examples=["van-1"])
    power_kw: float = Field(description="Negative while a store feeds out.", examples=[11.04])
    current_a: float = Field(
        description="On each of its phases, rounded towards zero to a tenth.", examples=[16]
    )
    charger_id: str | None = Field(default=None, description="As in the request.")
    connector_id: int | None = Field(default=None, description="Null if it names no charger or connector.")
    mode: Literal["self_use", "hold", "charge", "discharge"] | None = Field(
        default=None, description="Of a store: the nearest mode that inverters know."
    )
    reason: str | None = Field(
        default=None,
        description="Given a measurement, why a job that needs energy gets none: `price`, `peak`, `pause`, "
        "`plan`, or the name of a limit.",
    )


class GenerationLimit(BaseModel):
    """What the generation on one node may give."""

    feeder: str | None = Field(default=None, description="Null for the site.")
    limit_kw: float = Field(description="Its forecast, less what is curtailed.", examples=[4.5])
    curtailed: bool = Field(description="Whether the limit is under the forecast.")


class MeterRange(BaseModel):
    """Where to hold the net load of one node. From 0 to 0 is plain self-use."""

    feeder: str | None = Field(default=None, description="Null for the site.")
    min_kw: float | None = Field(default=None, description="Null if any export will do.", examples=[0])
    max_kw: float | None = Field(default=None, description="Null if any import will do.", examples=[50])


class Setpoints(BaseModel):
    """The plan at one moment, corrected by what was measured."""

    at: datetime = Field(description="The moment.")
    until: datetime = Field(
        description="When the first of these values changes. Given a measurement, the slot's end."
    )
    setpoints: list[Setpoint] = Field(description="Every job, store and heater, those that are off too.")
    generation: list[GenerationLimit] = Field(description="Every node that has generation.")
    meters: list[MeterRange] = Field(
        default_factory=list, description="The site, and each feeder that has a limit or a meter."
    )
