"""A request as callers write it. `peakless.intake` holds the rules that span several fields."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from peakless.schema import limits
from peakless.schema.fields import (
    Amount,
    Flag,
    Int32,
    Iterations,
    Name,
    NetPower,
    Number,
    Power,
    PowerOrZero,
    Price,
    RequestModel,
    SlotMinutes,
    Stations,
    Step,
    Threads,
    Time,
)
from peakless.schema.job import Job

Prices = Annotated[list[Price], Field(fail_fast=True)]


class Horizon(RequestModel):
    """The time to plan, which must be a whole number of slots."""

    start: Time = Field(
        description="When the first slot begins. ISO 8601.", examples=["2026-01-13T16:00+01:00"]
    )
    end: Time = Field(description="When the last slot ends. ISO 8601.", examples=["2026-01-14T08:00+01:00"])
    slot_minutes: SlotMinutes = Field(default=15, description="The length of a slot, in elapsed time.")
    timezone: Name | None = Field(
        default=None,
        description="The IANA zone of the replies, and of any time that is sent without an offset.",
        examples=["Europe/Oslo"],
    )


class BaseLoad(RequestModel):
    """Load that cannot be moved."""

    kw: Annotated[list[NetPower], Field(fail_fast=True)] = Field(
        description="A value a step, from the horizon's start. Below zero, generation exceeds demand.",
        examples=[[12.5, 11, -3]],
    )
    step_minutes: Step | None = Field(
        default=None, description="The time that each value covers; by default a slot."
    )


class CapacityLimit(RequestModel):
    """A lower capacity for a while. It holds in every slot that it touches."""

    start: Time = Field(description="When it begins.", examples=["2026-01-13T17:00+01:00"])
    end: Time = Field(description="When it is lifted.", examples=["2026-01-13T20:00+01:00"])
    kw: PowerOrZero = Field(description="The most that may be drawn meanwhile.", examples=[25])


CapacityLimits = Annotated[list[CapacityLimit], Field(fail_fast=True, max_length=limits.MAX_CAPACITY_LIMITS)]


class Connection(RequestModel):
    """What the site and a feeder have in common."""

    base_load: BaseLoad | None = Field(
        default=None, description="Its own fixed load, without that of feeders under it."
    )
    capacity_kw: PowerOrZero | None = Field(
        default=None, description="The most net load it carries, feeders under it included.", examples=[60]
    )
    capacity_limits: CapacityLimits | None = Field(
        default=None, description="Times at which it carries less."
    )
    max_concurrent: Stations | None = Field(
        default=None,
        description="Its number of stations: the most jobs that run on it, or under it, at a time.",
    )
    module_kw: Power | None = Field(
        default=None,
        description="Divides `capacity_kw` into a row of modules of this size. A job keeps neighbouring "
        "modules from its start to its end.",
    )


class Feeder(Connection):
    """A branch of the site's network. Whatever it carries, its parent carries too."""

    id: Name = Field(description="Its name, which no other feeder has.", examples=["north"])
    parent: Name | None = Field(default=None, description="The feeder that supplies it; by default the site.")


Feeders = Annotated[list[Feeder], Field(fail_fast=True, max_length=limits.MAX_FEEDERS)]


class Site(Connection):
    """The grid connection, and the network behind it."""

    feeders: Feeders | None = Field(default=None, description="The tree of feeders, in any order.")


class Tariff(RequestModel):
    """What the site pays, in any one currency."""

    price_per_kwh: Prices = Field(
        description="The price of import, a value a step. It may be negative.", examples=[[0.31, 0.28, 0.12]]
    )
    export_price_per_kwh: Prices | None = Field(
        default=None, description="What export earns, a value a step; by default nothing."
    )
    step_minutes: Step | None = Field(
        default=None, description="The time that each price covers; by default a slot."
    )
    demand_charge_per_kw: Amount = Field(
        default=0, description="The charge on each kW of peak over `billed_peak_kw`."
    )
    billed_peak_kw: PowerOrZero = Field(
        default=0, description="The peak that is paid for already in this period."
    )


class Solver(RequestModel):
    """How to search, and for how long."""

    algorithm: Name = Field(default="auto", description="A name from `GET /v1/algorithms`.")
    time_limit_seconds: Number = Field(
        default=5, gt=0, le=limits.MAX_TIME_LIMIT_SECONDS, description="The wall time allowed for solving."
    )
    target_gap: Number = Field(
        default=0.001,
        ge=0,
        le=1,
        description="Ends the search once the proven gap is this share of the value.",
    )
    epsilon: Number = Field(
        default=0.1, ge=0.001, le=1, description="The accuracy of an approximation scheme."
    )
    seed: Int32 = Field(default=0, description="Seeds every random choice.")
    threads: Threads | None = Field(
        default=None, description="The most threads to use; by default the worker decides."
    )
    max_iterations: Iterations | None = Field(
        default=None,
        description="Ends the search after this much work. The same request then gives the same plan.",
    )


class PlanRequest(RequestModel):
    """Jobs to place in time, the site they run on, and what to aim for."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "horizon": {"start": "2026-03-02T18:00+01:00", "end": "2026-03-03T06:00+01:00"},
                    "site": {"capacity_kw": 50},
                    "jobs": [
                        {"id": "bus-7", "energy_kwh": 120, "max_power_kw": 40},
                        {"id": "wash", "power_kw": 12, "duration_minutes": 90},
                    ],
                }
            ]
        }
    )

    horizon: Horizon = Field(description="The time to plan.")
    jobs: Annotated[list[Job], Field(fail_fast=True)] = Field(
        max_length=limits.MAX_JOBS, description="The loads to place."
    )
    objective: Literal["peak", "cost", "throughput", "makespan"] = Field(
        default="peak",
        description="The lowest peak, the lowest cost under `tariff`, the most value served, "
        "or the earliest end.",
    )
    site: Site | None = Field(
        default=None, description="Base load, limits and feeders; by default there are none."
    )
    tariff: Tariff | None = Field(default=None, description="Prices. The `cost` objective needs them.")
    skip_unschedulable: Flag = Field(
        default=False,
        description="If not all jobs fit, serve the most value that does and optimise for those jobs.",
    )
    solver: Solver | None = Field(default=None, description="The algorithm and its limits.")
