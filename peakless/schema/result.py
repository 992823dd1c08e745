"""A plan and its parts, as callers read them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

Status = Literal["queued", "running", "succeeded", "infeasible", "unsolved", "cancelled", "failed"]


class PlanWarning(BaseModel):
    """Something in the request or its schedule that is allowed, but may not be what was meant."""

    code: str = Field(description="The kind of warning. Stable, for programs.", examples=["extra_values"])
    message: str = Field(description="What was noticed and what was done about it, for people.")


class Costs(BaseModel):
    """What a schedule costs, by cause. What is earned is negative."""

    energy: float = Field(description="Import, less what export earns.", examples=[38.2])
    demand: float = Field(description="The rise in demand charges.", examples=[12])
    wear: float = Field(description="The stores' `wear_per_kwh`.")
    stored: float = Field(description="The worth of what the stores have lost by the end.")
    optional: float = Field(description="Minus the worth of the optional energy that is given.")
    imbalance: float = Field(description="What leaving the commitments costs.")


class Summary(BaseModel):
    """How good the schedule is. `value` and `bound` are in kW, money, summed value or minutes."""

    value: float = Field(description="What the schedule scores under the objective.", examples=[41.5])
    bound: float | None = Field(
        default=None, description="Proven: no schedule scores better.", examples=[41.47]
    )
    estimated_bound: float | None = Field(
        default=None,
        description="With a network: the bound under its linearised limits. It is no proof, but usually much "
        "nearer to the best value than `bound`, which leaves the network out.",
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
    costs: Costs | None = Field(default=None, description="Under `cost`: the parts that add up to `value`.")
    served_value: float | None = Field(
        default=None, description="The summed `value` of the jobs that are served."
    )
    served_value_bound: float | None = Field(
        default=None, description="Proven: no schedule serves more value."
    )
    algorithm: str = Field(description="What made the schedule.", examples=["search"])
    solve_seconds: float = Field(description="The wall time spent on solving.", examples=[0.04])
    overload_kwh: float | None = Field(
        default=None,
        description="Under `best_effort`: the energy by which limits are passed, because base load and "
        "pinned jobs pass them.",
    )
    missing_kwh: float | None = Field(
        default=None, description="Where jobs may be left short or out: what they lack, without priorities."
    )
    missing_kwh_bound: float | None = Field(
        default=None,
        description="Under `best_effort`, proven: no schedule lacks less. Null where priorities differ.",
    )
    caution: float | None = Field(
        default=None,
        description="Under doubt: how much of `value` is given up to be safe, against the best schedule "
        "found for the expected series. It is part of the gap.",
    )


class LimitChange(BaseModel):
    """A limit of the request, raised."""

    limit: str = Field(description="The field that sets it, as in `Diagnosis.limit`, or `capacity_limits`.")
    feeder: str | None = Field(description="Whose limit it is; null for the site.")
    linear_limit: str | None = Field(default=None, description="Its id, if it is a linear limit.")
    raise_by: float = Field(description="In the field's unit. A linear limit widens by this at both ends.")
    value: float | None = Field(description="The field's new value. Null if it has more than one.")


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
    job_count: int = Field(default=0, description="How many jobs are involved, listed or not.")
    storage: list[str] = Field(default_factory=list, description="The stores involved.")
    heating: list[str] = Field(default_factory=list, description="The heaters involved.")
    limit: str | None = Field(
        default=None,
        description="The field that sets the limit at fault: `capacity_kw`, `max_concurrent`, "
        "`export_capacity_kw`, `max_current_a`, `max_unbalance_a` or `linear_limits`; or the network's "
        "`min_voltage_pu`, `max_voltage_pu` or `max_loading`.",
    )
    phase: int | None = Field(default=None, description="The phase, if that limit has one.")
    node: int | None = Field(default=None, description="The network's node, if that limit is a voltage.")
    branch: int | None = Field(default=None, description="The line or transformer, if it is a loading.")
    linear_limit: str | None = Field(default=None, description="Its id, if it is a linear limit.")
    feeders: list[str] = Field(
        default_factory=list, description="Every feeder with a limit that was proven too low."
    )
    enough: list[LimitChange] = Field(
        default_factory=list, description="A schedule was found with all of these limits raised together."
    )
    cut_short: bool = Field(
        default=False,
        description="The search ended before the cause was narrowed down. More time may name fewer jobs, "
        "or find limits that are `enough`.",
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
    warnings: list[PlanWarning] = Field(
        default_factory=list,
        description="Likely mistakes in the request, and what the schedule falls short of.",
    )
    name: str | None = Field(default=None, description="As in the request.")
    site_id: str | None = Field(default=None, description="The request's `site.id`.")
    currency: str | None = Field(default=None, description="The request's `tariff.currency`.")


class Bound(BaseModel):
    """One proof that no schedule is better than a value."""

    name: str = Field(description="The argument that proves it.")
    value: float = Field(description="In the objective's unit.")


class Construction(BaseModel):
    """What one construction, case or rounding of a published algorithm reached."""

    algorithm: str = Field(
        description="The algorithm or heuristic that it is part of.", examples=["five-thirds"]
    )
    step: str = Field(description="Which part that is, in words.", examples=["repacking"])
    value: float = Field(
        description="Its best schedule's value, in the objective's unit. A makespan may pass the horizon."
    )


class Certificate(BaseModel):
    """What `summary.bound` rests on."""

    bounds: list[Bound] = Field(description="All the bounds that were worked out.")
    slot_weights: list[int] | None = Field(
        default=None,
        description="For `peak`: a weight for each slot, none negative. With every job where the weights "
        "make it cheapest, the weighted mean of the load is a bound that anyone can work out again.",
    )
    weights_bound_kw: float | None = Field(default=None, description="The bound that `slot_weights` prove.")
    constructions: list[Construction] = Field(
        default_factory=list,
        description="What each step of a published scheme reached, in the order in which they first ran.",
    )


class AlgorithmInfo(BaseModel):
    """An algorithm that `solver.algorithm` can name."""

    name: str = Field(description="The name to send.", examples=["five-thirds"])
    objectives: list[str] = Field(description="The objectives that it serves.")
    applies_to: str = Field(description="The requests that it accepts.")
    ratio: str = Field(description="How far from the optimum its schedule can be.")
    source: str = Field(description="Where it was published.")
    ratio_rests_on: str = Field(
        default="", description="A proof that covers the code, or a check of each answer against a bound."
    )
    substitutes: str = Field(
        default="", description="What stands in for the paper's impractical steps. Empty if nothing does."
    )
