"""A request as callers write it. `peakless.intake` holds the rules that span several fields."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from peakless.schema import limits
from peakless.schema.devices import Heater, Store
from peakless.schema.fields import (
    Flag,
    Int32,
    Iterations,
    Name,
    Number,
    RequestModel,
    SlotMinutes,
    Threads,
    Time,
)
from peakless.schema.job import Job
from peakless.schema.series import Period
from peakless.schema.site import Site
from peakless.schema.tariff import Tariff


class Horizon(RequestModel):
    """The time to plan."""

    start: Time = Field(
        description="When the first slot begins. ISO 8601.", examples=["2026-01-13T16:00+01:00"]
    )
    end: Time = Field(
        description="When the last slot ends. ISO 8601. A time inside a slot is rounded down.",
        examples=["2026-01-14T08:00+01:00"],
    )
    slot_minutes: SlotMinutes = Field(default=15, description="The length of a slot, in elapsed time.")
    timezone: Name | None = Field(
        default=None,
        description="The IANA zone of the replies, and of any time that is sent without an offset.",
        examples=["Europe/Oslo"],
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
    patience_seconds: Annotated[Number, Field(gt=0, le=limits.MAX_TIME_LIMIT_SECONDS)] | None = Field(
        default=None,
        description="Ends the search once the plan has not gained `target_gap` for this long.",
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


class Note(RequestModel):
    """Something that the caller wants repeated in the plan's warnings."""

    code: Name = Field(description="The warning's code.", examples=["assumed_power"])
    message: str = Field(
        strict=True, min_length=1, max_length=limits.MAX_NOTE_LENGTH, description="The warning's message."
    )


PastJobs = Annotated[list[Job], Field(fail_fast=True, max_length=limits.MAX_PAST_JOBS)]
Stores = Annotated[list[Store], Field(fail_fast=True, max_length=limits.MAX_STORES)]
Heaters = Annotated[list[Heater], Field(fail_fast=True, max_length=limits.MAX_HEATERS)]
Windows = Annotated[list[Period], Field(fail_fast=True, max_length=limits.MAX_OFFER_WINDOWS)]
Notes = Annotated[list[Note], Field(fail_fast=True, max_length=limits.MAX_NOTES)]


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
        default_factory=list,
        max_length=limits.MAX_JOBS,
        description="The loads to place. A request with `storage` or `heating` may leave it out.",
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
    storage: Stores | None = Field(default=None, description="Batteries, fixed or in cars.")
    heating: Heaters | None = Field(default=None, description="Heat pumps, water heaters and cold stores.")
    best_effort: Flag = Field(
        default=False,
        description="Always end with a schedule: the least overload, then the most energy delivered, then "
        "a shortage shared evenly, and only then the objective.",
    )
    prefer: Literal["flat", "early"] | None = Field(
        default=None,
        description="Among equally good schedules, take a flat load or fill the first slots. "
        "By default `flat`, and `early` with `past_jobs`.",
    )
    past_jobs: PastJobs | None = Field(
        default=None,
        description="Jobs that arrived up to the horizon's start, each with its arrival as `earliest_start` "
        "and its whole energy. They are not planned, but give a reserve for arrivals still to come.",
    )
    billing_end: Time | None = Field(
        default=None,
        description="When the peak is next billed; by default at the end of the month. With a history, "
        "the plan does not shave a peak that the time until then will set anyway.",
        examples=["2026-02-01T00:00+01:00"],
    )
    flexibility: Windows | None = Field(
        default=None,
        description="Windows for which to work out offers. Each may take the time limit once more.",
    )
    name: Name | None = Field(default=None, description="A label for lists and the page.", examples=["Depot"])
    keep_hours: Annotated[Number, Field(gt=0, le=limits.MAX_MINUTES)] | None = Field(
        default=None, description="Shortens the time for which the service keeps this plan."
    )
    notes: Notes | None = Field(default=None, description="Repeated in the plan's `warnings`.")
