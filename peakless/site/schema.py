"""What callers send to a site, and what they read of it."""

from datetime import datetime
from typing import Annotated, Any, Final

from pydantic import BaseModel, ConfigDict, Field, create_model

from peakless.schema import Horizon, Job, PlanRequest, PlanWarning, limits
from peakless.schema.devices import Celsius
from peakless.schema.fields import EnergyOrZero, Flag, Name, NetPower, Number, RequestModel, Time
from peakless.schema.setpoints import Setpoints

MAX_DESCRIPTION_BYTES: Final = 8 * 2**20
MAX_READING_BYTES: Final = 2 * 2**20
MAX_SITE_JOBS: Final = 5_000  # in one reading
MAX_SITE_DEVICES: Final = 2_000  # stores, and as many heaters
MAX_SITE_FEEDERS: Final = 1_000
MAX_SEEDED_JOBS: Final = 50_000
MAX_LOOK_AHEAD_HOURS: Final = 720

# An idle charger or inverter may read a little under 0.
MeasuredPower = Annotated[Number, Field(ge=-1, le=limits.MAX_KW)]


def _without(model: type[BaseModel], *names: str) -> Any:
    """A base with the other fields of `model`, so that a site takes every field that a plan does."""
    fields: dict[str, Any] = {
        name: (field.annotation, field) for name, field in model.model_fields.items() if name not in names
    }
    return create_model(f"_{model.__name__}", __base__=RequestModel, **fields)


class SiteHorizon(_without(Horizon, "start", "end")):  # type: ignore[misc]
    """The slots of a site's plans. Each plan begins with the slot of the latest reading."""


class SiteDescription(_without(PlanRequest, "horizon", "jobs", "flexibility")):  # type: ignore[misc]
    """A plan request with no start or end. Its jobs come with the readings."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"horizon": {"timezone": "Europe/Oslo"}, "site": {"capacity_kw": 44}}]
        }
    )

    horizon: SiteHorizon | None = Field(default=None, description="The length of a slot, and the zone.")
    look_ahead_hours: Number = Field(
        default=24,
        gt=0,
        le=MAX_LOOK_AHEAD_HOURS,
        description="How far a plan reaches at least. It also reaches every deadline of the next week.",
    )
    expect_arrivals: Flag = Field(
        default=True, description="Whether plans learn from past jobs, and keep room for those to come."
    )


class ReadingJob(_without(Job, "energy_kwh", "stated_energy_kwh", "stated_deadline")):  # type: ignore[misc]
    """A job that is here. It has a job's fields, with its whole need as `asked_kwh`."""

    asked_kwh: EnergyOrZero | None = Field(
        default=None, description="Energy job: all that it needs in this stay.", examples=[22]
    )
    delivered_kwh: EnergyOrZero | None = Field(
        default=None, description="What it has got in this stay. By default it is counted from the powers."
    )
    current_kw: MeasuredPower | None = Field(
        default=None, description="Its mean power since the reading before; by default its setpoint."
    )


class ReadingStore(RequestModel):
    """What is measured of a store."""

    id: Name = Field(description="As in the description.", examples=["battery"])
    level_kwh: EnergyOrZero = Field(description="Its level now.", examples=[41])
    current_kw: NetPower | None = Field(
        default=None,
        description="Its mean power since the reading before, below 0 if it fed; by default its setpoint.",
    )


class ReadingHeater(RequestModel):
    """What is measured of a heater."""

    id: Name = Field(description="As in the description.", examples=["pump"])
    temperature_c: Celsius = Field(description="Its temperature now.", examples=[20.4])
    current_kw: MeasuredPower | None = Field(
        default=None, description="Its mean power since the reading before; by default its setpoint."
    )


class ReadingFeeder(RequestModel):
    """What a feeder's own meter shows."""

    id: Name = Field(description="As in the description.", examples=["north"])
    grid_kw: NetPower = Field(description="Its mean net load since the reading before.", examples=[31.5])
    generation_kw: MeasuredPower | None = Field(default=None, description="The mean of its own generation.")


class Reading(RequestModel):
    """What is there now. A job that is new has arrived, and one that is missing has left."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"grid_kw": 12.5, "jobs": [{"id": "van-3", "asked_kwh": 22, "max_power_kw": 11.04}]}]
        }
    )

    at: Time | None = Field(default=None, description="When it was measured. ISO 8601; by default now.")
    grid_kw: NetPower = Field(
        description="The site's mean net load since the reading before, negative if it fed out.",
        examples=[81.2],
    )
    generation_kw: MeasuredPower | None = Field(
        default=None, description="The mean of the site's own generation, without that of its feeders."
    )
    jobs: Annotated[list[ReadingJob], Field(fail_fast=True, max_length=MAX_SITE_JOBS)] | None = Field(
        default=None, description="Every job that is here."
    )
    storage: Annotated[list[ReadingStore], Field(fail_fast=True, max_length=MAX_SITE_DEVICES)] | None = Field(
        default=None, description="The stores."
    )
    heating: Annotated[list[ReadingHeater], Field(fail_fast=True, max_length=MAX_SITE_DEVICES)] | None = (
        Field(default=None, description="The heaters.")
    )
    feeders: Annotated[list[ReadingFeeder], Field(fail_fast=True, max_length=MAX_SITE_FEEDERS)] | None = (
        Field(default=None, description="The feeders that have a meter.")
    )


class ReadingReply(Setpoints):
    """What everything is to draw until the next reading."""

    plan_id: str | None = Field(description="The plan behind them. Null if they are the plain rule's.")
    warnings: list[PlanWarning] = Field(description="On the reading, the description and the plan.")


class JobWait(BaseModel):
    """A time in which a job that wanted energy was offered none."""

    start: datetime = Field(description="When it began.")
    end: datetime = Field(description="When it ended, or the latest reading if it goes on.")
    reason: str = Field(description="Why, such as `price`, `peak` or a limit's name.", examples=["price"])


class JobHistory(BaseModel):
    """One stay of a job."""

    id: str = Field(description="As in the readings.", examples=["van-3"])
    arrived: datetime = Field(description="The first reading that had it.")
    left: datetime | None = Field(description="The first reading without it. Null while it is here.")
    asked_kwh: float | None = Field(description="Its need, as last stated.")
    deadline: datetime | None = Field(description="As last stated.")
    delivered_kwh: float = Field(description="What it got.")
    waits: list[JobWait] = Field(description="In order of time.")


class SlotHistory(BaseModel):
    """The mean powers in one slot. They are null where readings cover less than half of it."""

    start: datetime = Field(description="When it began.")
    grid_kw: float | None = Field(description="The site's net load.")
    base_kw: float | None = Field(description="The site's own load that is not controlled.")
    generation_kw: float | None = Field(description="The site's own generation.")
    planned_kw: float | None = Field(description="The net load of its last plan. Null if it had none.")


class SiteHistory(BaseModel):
    """What happened at a site."""

    slots: list[SlotHistory] = Field(description="The slots that are over, in order of time.")
    jobs: list[JobHistory] = Field(description="The stays that touch the time, in order of arrival.")


class JobState(BaseModel):
    """A job that is here."""

    id: str = Field(description="As in the readings.")
    arrived: datetime = Field(description="The first reading that had it.")
    asked_kwh: float | None = Field(description="Its need, as last stated.")
    deadline: datetime | None = Field(description="As last stated.")
    delivered_kwh: float = Field(description="What it has got.")
    feeder: str | None = Field(description="The feeder that it is on, once that is chosen.")
    current_kw: float = Field(description="What it drew last.")
    power_kw: float | None = Field(description="Its setpoint.")
    reason: str | None = Field(description="Why it waits, if it does.")


class SiteState(BaseModel):
    """The site as of its latest reading."""

    at: datetime = Field(description="The time of that reading.")
    grid_kw: float = Field(description="Its net load.")
    base_kw: float | None = Field(description="The site's own load that is not controlled.")
    generation_kw: float | None = Field(description="The site's own generation.")
    jobs: list[JobState] = Field(description="The jobs that are here.")
    storage: list[ReadingStore] = Field(description="The stores.")
    heating: list[ReadingHeater] = Field(description="The heaters.")


class SiteSummary(BaseModel):
    """A site in a few figures."""

    id: str = Field(description="Its name in the routes.", examples=["campus"])
    name: str | None = Field(description="The description's label.")
    last_reading: datetime | None = Field(description="The time of the latest reading.")
    peak_so_far_kw: float | None = Field(description="Its highest slot in this billing period.")
    billing_end: datetime | None = Field(description="When that period ends.")
    plan_id: str | None = Field(description="The latest plan that had a schedule.")
    plan_start: datetime | None = Field(description="The reading for which that plan was made.")


class SiteStatus(SiteSummary):
    """A site, as it was put and as it is."""

    description: SiteDescription = Field(description="As it was put, without what seeded the history.")
    state: SiteState | None = Field(description="Null before the first reading.")
    warnings: list[PlanWarning] = Field(description="On the description and the latest plan.")
