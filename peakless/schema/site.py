"""The site, its feeders, their limits and its chargers, as callers write them."""

from typing import Annotated, Literal

from pydantic import Field

from peakless.schema import limits
from peakless.schema.fields import (
    Connectors,
    Int32,
    Name,
    NetPower,
    Number,
    Power,
    PowerOrZero,
    ProfilePeriods,
    RequestModel,
    Stations,
    Time,
)
from peakless.schema.grid import ElectricalNetwork
from peakless.schema.openadr import GridEvents
from peakless.schema.series import BaseLoad, PhaseLoad, PowerSeries
from peakless.schema.tariff import Tariff
from peakless.schema.wiring import FeederId, Phases

Amperes = Annotated[Number, Field(ge=0, le=limits.MAX_AMPERES)]
Factor = Annotated[Number, Field(ge=-limits.MAX_FACTOR, le=limits.MAX_FACTOR)]
WeightedSum = Annotated[Number, Field(ge=-limits.MAX_WEIGHTED_SUM, le=limits.MAX_WEIGHTED_SUM)]
PhaseLoads = Annotated[list[PhaseLoad], Field(fail_fast=True, max_length=limits.MAX_PHASE_LOADS)]


class CapacityLimit(RequestModel):
    """Lower limits for a while. They hold in every slot that it touches."""

    start: Time = Field(description="When it begins.", examples=["2026-01-13T17:00+01:00"])
    end: Time = Field(description="When it is lifted.", examples=["2026-01-13T20:00+01:00"])
    kw: NetPower | None = Field(
        default=None,
        description="The most that may be drawn meanwhile. Below 0, it orders an export of at least so much.",
        examples=[25],
    )
    export_kw: NetPower | None = Field(
        default=None,
        description="The most that may flow out meanwhile. Below 0, it orders a load of at least so much.",
    )
    max_current_a: Amperes | None = Field(default=None, description="The most on any phase meanwhile.")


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
        default=None, description="Times at which it carries less, or must draw or feed out."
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
    generation: PowerSeries | None = Field(
        default=None, description="Its own solar or wind power, which the plan may curtail."
    )
    export_capacity_kw: PowerOrZero | None = Field(
        default=None, description="The most that may flow out of it. 0 forbids export."
    )
    phase_loads: PhaseLoads | None = Field(
        default=None, description="Its own fixed load on single phases, on top of `base_load`."
    )
    max_current_a: Amperes | None = Field(
        default=None, description="Its fuse: the most on any phase, in either direction.", examples=[63]
    )
    max_unbalance_a: Amperes | None = Field(
        default=None, description="The most by which the currents of two phases may differ.", examples=[20]
    )


class Feeder(Connection):
    """A branch of the site's network. Whatever it carries, its parent carries too."""

    id: Name = Field(description="Its name, which no other feeder has.", examples=["north"])
    parent: Name | None = Field(default=None, description="The feeder that supplies it; by default the site.")
    tariff: Tariff | None = Field(
        default=None,
        description="Gives it its own meter and bill. The next meter above it then leaves its load out.",
    )
    node: Int32 | None = Field(
        default=None,
        description="The id of the node of `site.network` at which it hangs; by default its parent's.",
    )
    power_factor: Annotated[Number, Field(ge=0.1, le=1)] = Field(
        default=1, description="Of its base load, lagging, on a network. What is planned draws real power."
    )


Feeders = Annotated[list[Feeder], Field(fail_fast=True, max_length=limits.MAX_FEEDERS)]


class Term(RequestModel):
    """One node's part in a linear limit."""

    feeder: Name | None = Field(default=None, description="The node; by default the site.")
    factor: Factor = Field(description="What each kW of its net load adds to the sum.", examples=[0.12])


class LinearLimit(RequestModel):
    """In each slot a weighted sum of net loads stays in a range, such as a voltage band."""

    id: Name = Field(description="Its name, which no other linear limit has.", examples=["end-of-line"])
    terms: Annotated[list[Term], Field(fail_fast=True, min_length=1)] = Field(description="What is summed.")
    min: WeightedSum | None = Field(default=None, description="The least that the sum may be.")
    max: WeightedSum | None = Field(default=None, description="The most that the sum may be.")


class Charger(RequestModel):
    """A charging station that jobs and stores name by `charger_id`."""

    id: Name = Field(description="Its name, which no other charger has.", examples=["wallbox-3"])
    connectors: Connectors = Field(default=1, description="How many it has. They are numbered from 1.")
    phases: Phases = None
    feeder: FeederId = None
    idle_kw: PowerOrZero = Field(
        default=0,
        description="A connector's limit outside its jobs' windows and after the horizon, "
        "wherever the plan leaves room for it.",
    )
    unit: Literal["W", "A"] | None = Field(
        default=None, description="The unit of its charging profiles; by default as the export chooses."
    )
    max_periods: ProfilePeriods | None = Field(
        default=None, description="The most periods that it takes in a profile; by default the export's."
    )


LinearLimits = Annotated[list[LinearLimit], Field(fail_fast=True, max_length=limits.MAX_LINEAR_LIMITS)]
Chargers = Annotated[list[Charger], Field(fail_fast=True, max_length=limits.MAX_CHARGERS)]


class Site(Connection):
    """The grid connection, and the network behind it."""

    feeders: Feeders | None = Field(default=None, description="The tree of feeders, in any order.")
    id: Name | None = Field(
        default=None,
        description="Names the site. A new plan for it cancels the older ones that are still queued.",
        examples=["depot-north"],
    )
    peak_so_far_kw: NetPower | None = Field(
        default=None,
        description="Under `peak`: the peak that is reached already. Nothing is gained below it.",
    )
    voltage_v: Annotated[Number, Field(ge=1, le=limits.MAX_VOLTS)] | None = Field(
        default=None, description="From a phase to neutral; by default 230.", examples=[230]
    )
    linear_limits: LinearLimits | None = Field(
        default=None, description="Limits on weighted sums of the nodes' loads."
    )
    network: ElectricalNetwork | None = Field(
        default=None, description="The lines and transformers on which the feeders hang."
    )
    openadr_events: GridEvents | None = Field(
        default=None,
        description="Their import and export limits and prices are applied. Other payloads get a warning.",
    )
    chargers: Chargers | None = Field(
        default=None,
        description="One that is not listed has the connectors that jobs name, and the defaults.",
    )
