"""A plan's schedule and profile, as callers read them."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from peakless.schema.result import Costs

Currents = Annotated[
    list[list[float]] | None,
    Field(
        description="The amperes on each of the three phases, negative for export, if the request has phases."
    ),
]


class Segment(BaseModel):
    """A stretch of time in which a job draws a constant power."""

    start: datetime = Field(description="When it begins.")
    end: datetime = Field(description="When it ends.")
    power_kw: float = Field(description="The power drawn. Zero only within a profile.", examples=[11])
    station: int | None = Field(
        default=None,
        description="From 0, on the highest node over the job that has `max_concurrent`, if any has.",
    )


class Setup(BaseModel):
    """A stretch of time in which a station is made ready for a job."""

    start: datetime = Field(description="When it begins.")
    end: datetime = Field(description="When it ends and the job starts to draw.")
    station: int = Field(description="The site's station, from 0.")


class ScheduledJob(BaseModel):
    """When, where and how one job runs."""

    id: str = Field(description="As in the request.", examples=["van-1"])
    start: datetime | None = Field(
        default=None, description="When it first draws; null if it has no segments."
    )
    end: datetime | None = Field(default=None, description="When its last segment ends.")
    feeder: str | None = Field(default=None, description="The feeder it connects to; null for the site.")
    first_module: int | None = Field(
        default=None, description="The lowest of the power modules it holds, from 0."
    )
    segments: list[Segment] = Field(default_factory=list, description="What it draws, by start.")
    setups: list[Setup] = Field(default_factory=list, description="Its setups, by start.")
    energy_kwh: float | None = Field(default=None, description="What it draws in all.")
    missing_kwh: float | None = Field(default=None, description="What it lacks; 0 without `best_effort`.")


class RejectedJob(BaseModel):
    """A job that is not served."""

    id: str = Field(description="As in the request.")
    code: str = Field(description="The kind of reason. Stable, for programs.")
    message: str = Field(description="The reason, for people.")
    energy_kwh: float = Field(default=0, description="What it draws in all, which is nothing.")
    missing_kwh: float | None = Field(default=None, description="What it lacks, which is all that it needs.")


class PowerSegment(BaseModel):
    """A stretch of time in which a store, a heater or curtailment has a constant power."""

    start: datetime = Field(description="When it begins.")
    end: datetime = Field(description="When it ends.")
    power_kw: float = Field(description="Negative while a store feeds out.", examples=[-5])


class ScheduledStore(BaseModel):
    """What one store does."""

    id: str = Field(description="As in the request.", examples=["battery"])
    segments: list[PowerSegment] = Field(
        description="What it draws and feeds, by start. Between them it rests."
    )
    level_kwh: list[float] = Field(description="Its level at each slot's end.")


class ScheduledHeater(BaseModel):
    """What one heater does."""

    id: str = Field(description="As in the request.", examples=["boiler"])
    segments: list[PowerSegment] = Field(description="What it draws, by start. Between them it is off.")
    temperature_c: list[float] = Field(description="Its temperature at each slot's end.")


class Curtailment(BaseModel):
    """The generation that one node gives up."""

    feeder: str | None = Field(description="The node; null for the site.")
    segments: list[PowerSegment] = Field(description="The power given up, by start.")


class Schedule(BaseModel):
    """Each job of the request stands in one of the first two lists, in the request's order."""

    jobs: list[ScheduledJob] = Field(description="The jobs that are served.")
    rejected: list[RejectedJob] = Field(description="The jobs that are left out.")
    storage: list[ScheduledStore] = Field(default_factory=list, description="Every store.")
    heating: list[ScheduledHeater] = Field(default_factory=list, description="Every heater.")
    curtailment: list[Curtailment] = Field(default_factory=list, description="The nodes that curtail.")


class FeederProfile(BaseModel):
    """What one feeder carries."""

    id: str = Field(description="As in the request.", examples=["north"])
    total_kw: list[float] = Field(description="Its net load in each slot, with all that is under it.")
    phases_a: Currents = None
    costs: Costs | None = Field(default=None, description="Those of its meter, if it has its own tariff.")
    voltage_pu: list[float] | None = Field(
        default=None,
        description="On a network: the voltage at its node in each slot. Of the phases that it uses, the one "
        "that is furthest from the middle of the band.",
    )


class Profile(BaseModel):
    """The site's load. Each list has a value a slot."""

    start: datetime = Field(description="When the first slot begins.")
    slot_minutes: int = Field(description="The length of a slot, in elapsed time.", examples=[15])
    timezone: str | None = Field(
        default=None, description="The horizon's IANA zone, if it has one.", examples=["Europe/Oslo"]
    )
    total_kw: list[float] = Field(description="The whole net load, without the reserve.")
    base_kw: list[float] = Field(description="The base load of the site and all its feeders.")
    jobs_kw: list[float] = Field(description="What the jobs draw.")
    baseline_kw: list[float] = Field(
        description="The total with no control: each job takes what the schedule gives it, "
        "as soon and as fast as it can."
    )
    capacity_kw: list[float | None] = Field(description="The site's limit; null in a slot that has none.")
    feeders: list[FeederProfile] = Field(default_factory=list, description="The load of each feeder.")
    storage_kw: list[float] = Field(
        default_factory=list, description="What the stores draw, less what they feed."
    )
    heating_kw: list[float] = Field(default_factory=list, description="What the heaters draw.")
    generation_kw: list[float] = Field(default_factory=list, description="The generation that is used.")
    curtailed_kw: list[float] = Field(default_factory=list, description="The generation that is given up.")
    reserved_kw: list[float] = Field(
        default_factory=list, description="The load kept free for arrivals like those of `past_jobs`."
    )
    base_low_kw: list[float] | None = Field(
        default=None, description="With doubtful series: the tenth percentile of base load less generation."
    )
    base_high_kw: list[float] | None = Field(default=None, description="Its ninetieth percentile, likewise.")
    phases_a: Currents = None
    price_per_kwh: list[float] | None = Field(
        default=None, description="The price of import, given a tariff."
    )
    export_price_per_kwh: list[float] | None = Field(default=None, description="What export earns, likewise.")
    lowest_voltage_pu: list[float] | None = Field(
        default=None, description="With a network: the lowest voltage at any feeder, on a phase that it uses."
    )
    highest_voltage_pu: list[float] | None = Field(default=None, description="The highest, likewise.")
    highest_loading: list[float] | None = Field(
        default=None,
        description="The highest share of its rating that a line or transformer carries, if any has one.",
    )
