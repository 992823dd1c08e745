"""A plan and its parts, as callers read them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

Status = Literal["queued", "running", "succeeded", "infeasible", "unsolved", "cancelled", "failed"]


class PlanWarning(BaseModel):
    """Something in the request that is allowed, but may not be what was meant."""

    code: str = Field(description="The kind of warning. Stable, for programs.", examples=["extra_values"])
    message: str = Field(description="What was noticed and what was done about it, for people.")


class Summary(BaseModel):
    """How good the schedule is. `value` and `bound` are in kW, money, summed value or minutes."""

    value: float = Field(description="What the schedule scores under the objective.", examples=[41.5])
    bound: float | None = Field(
        default=None, description="Proven: no schedule scores better.", examples=[41.47]
    )
    gap: float | None = Field(
        default=None,
        description="The distance from value to bound, as a share of the value. Null if that is undefined.",
        examples=[0.0007],
    )
    optimal: bool = Field(
        default=False, description="Whether the schedule is proven to be the best there is."
    )
    guarantee: float | None = Field(
        default=None, description="A published approximation ratio that is known to hold for this schedule."
    )
    peak_kw: float = Field(description="The site's highest net load under the schedule.", examples=[41.5])
    baseline_peak_kw: float = Field(
        description="The peak if every job ran as soon and as fast as it could.", examples=[96]
    )
    baseline_cost: float | None = Field(
        default=None, description="The cost of that baseline, if there is a tariff."
    )
    served_value: float | None = Field(
        default=None, description="The summed `value` of the jobs that are served."
    )
    served_value_bound: float | None = Field(
        default=None, description="Proven: no schedule serves more value."
    )
    algorithm: str = Field(description="What made the schedule.", examples=["search"])
    solve_seconds: float = Field(description="The wall time spent on solving.", examples=[0.04])


class Diagnosis(BaseModel):
    """Why there is no schedule."""

    code: str = Field(description="The kind of cause. Stable, for programs.")
    message: str = Field(description="The cause and how to mend it, for people.")
    jobs: list[str] = Field(default_factory=list, description="The jobs that cannot all be served.")
    feeder: str | None = Field(default=None, description="Where they collide; null for the site.")
    start: datetime | None = Field(default=None, description="When the shortage begins.")
    end: datetime | None = Field(default=None, description="When the shortage ends.")
    missing_kw: float | None = Field(
        default=None, description="The limit would have to rise by at least this."
    )


class Plan(BaseModel):
    """A request's progress and, in the end, its outcome."""

    id: str = Field(description="Names the plan in every route.")
    status: Status = Field(description="`queued` and `running` will change; the others are final.")
    objective: Literal["peak", "cost", "throughput", "makespan"] = Field(description="As requested.")
    created_at: datetime = Field(description="When the request was accepted.")
    started_at: datetime | None = Field(default=None, description="When a worker took it up.")
    finished_at: datetime | None = Field(default=None, description="When it reached its final status.")
    summary: Summary | None = Field(default=None, description="The best schedule so far, once there is one.")
    diagnosis: Diagnosis | None = Field(default=None, description="Why the plan ended without a schedule.")
    warnings: list[PlanWarning] = Field(default_factory=list, description="Likely slips in the request.")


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


class RejectedJob(BaseModel):
    """A job that is not served."""

    id: str = Field(description="As in the request.")
    code: str = Field(description="The kind of reason. Stable, for programs.")
    message: str = Field(description="The reason, for people.")


class Schedule(BaseModel):
    """Each job of the request stands in one of the two lists, in the request's order."""

    jobs: list[ScheduledJob] = Field(description="The jobs that are served.")
    rejected: list[RejectedJob] = Field(description="The jobs that are left out.")


class FeederProfile(BaseModel):
    """What one feeder carries."""

    id: str = Field(description="As in the request.", examples=["north"])
    total_kw: list[float] = Field(description="Its net load in each slot, with all that is under it.")


class Profile(BaseModel):
    """The site's load. Each list has a value a slot."""

    start: datetime = Field(description="When the first slot begins.")
    slot_minutes: int = Field(description="The length of a slot, in elapsed time.", examples=[15])
    timezone: str | None = Field(
        default=None, description="The horizon's IANA zone, if it has one.", examples=["Europe/Oslo"]
    )
    total_kw: list[float] = Field(description="Base load and jobs together.")
    base_kw: list[float] = Field(description="The base load of the site and all its feeders.")
    jobs_kw: list[float] = Field(description="What the jobs draw.")
    baseline_kw: list[float] = Field(
        description="The total if every job ran as soon and as fast as it could."
    )
    capacity_kw: list[float | None] = Field(description="The site's limit; null in a slot that has none.")
    feeders: list[FeederProfile] = Field(default_factory=list, description="The load of each feeder.")


class Bound(BaseModel):
    """One proof that no schedule is better than a value."""

    name: str = Field(description="The argument that proves it.")
    value: float = Field(description="In the objective's unit.")


class Certificate(BaseModel):
    """What `summary.bound` rests on."""

    bounds: list[Bound] = Field(description="All the bounds that were worked out.")
    slot_weights: list[int] | None = Field(
        default=None,
        description="For `peak`: a weight for each slot, none negative. With every job where the weights "
        "make it cheapest, the weighted mean of the load is a bound that anyone can work out again.",
    )
    weights_bound_kw: float | None = Field(default=None, description="The bound that `slot_weights` prove.")


class AlgorithmInfo(BaseModel):
    """An algorithm that `solver.algorithm` can name."""

    name: str = Field(description="The name to send.", examples=["five-thirds"])
    objectives: list[str] = Field(description="The objectives that it serves.")
    applies_to: str = Field(description="The requests that it accepts.")
    ratio: str = Field(description="How far from the optimum its schedule can be.")
    source: str = Field(description="Where it was published.")
