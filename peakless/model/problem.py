"""A request compiled to integer arrays, which is all that solvers, bounds and the checker see.

Power is in watts, time in slots from the horizon's start, energy in watt-slots. Intervals include
their start and exclude their end. Nothing writes to these arrays once the problem is built.
"""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Literal

import numpy as np

from peakless.model.arrays import ENERGY, INTERRUPTIBLE, NONE, PROFILE, UNLIMITED, Ints
from peakless.model.devices import Generators, Tanks
from peakless.model.doubt import Doubt
from peakless.model.features import LAYOUT, Feature, Features
from peakless.model.jobs import Jobs
from peakless.model.meters import Meters
from peakless.model.network import LinearLimit, Network
from peakless.model.past import PastJobs
from peakless.model.runs import has_run_rules
from peakless.model.tariff import DemandCharge, Tariff

Objective = Literal["peak", "cost", "throughput", "makespan"]


@dataclass(frozen=True)
class Horizon:
    """The slots to plan."""

    start: datetime  # aware, in the zone that replies use
    slot_minutes: int
    slots: int

    @property
    def kwh_per_watt_slot(self) -> float:
        return self.slot_minutes / 60_000

    def time(self, slot: int) -> datetime:
        # Slots are elapsed time, and Python adds to a zoned time by the wall clock.
        elapsed = timedelta(minutes=int(slot) * self.slot_minutes)
        return (self.start.astimezone(UTC) + elapsed).astimezone(self.start.tzinfo)


@dataclass(frozen=True)
class Settings:
    """How to search, and for how long."""

    algorithm: str
    time_limit: float
    target_gap: float
    epsilon: float
    seed: int
    threads: int | None  # None leaves it to whoever runs the solve
    max_iterations: int | None
    patience: float | None = None  # seconds without a gain, after which the search ends


@dataclass(frozen=True)
class Labels:
    """What a request says for the service and for people. No engine reads it."""

    name: str | None = None
    site_id: str | None = None
    currency: str | None = None
    keep_hours: float | None = None


@dataclass(frozen=True)
class Problem:
    """One request, ready to be solved."""

    horizon: Horizon
    objective: Objective
    jobs: Jobs
    network: Network
    meters: Meters
    skip_unschedulable: bool
    settings: Settings
    tanks: Tanks = field(default_factory=Tanks.none)
    generators: Generators = field(default_factory=Generators.none)
    best_effort: bool = False
    peak_floor: int | None = None  # `peak_so_far_kw`, under the objective `peak` only
    reserve: Ints | None = None  # watts a slot, which count in the peak and in demand charges alone
    mirrored: bool = False  # under `peak`: it is the peak of the reserve less the load
    prefer: Literal["flat", "early"] = "flat"
    labels: Labels = Labels()
    past: PastJobs | None = None  # until the pipeline has turned them into `reserve`
    doubt: Doubt | None = None  # no engine reads it, or the next
    billing_end: float = 0.0  # in slots, with fractions
    # By id, for jobs that lack room only because their window was cut: a sentence on what would do.
    window_advice: dict[str, str] = field(default_factory=dict)
    # By the id of each job or store that names either: its charger and its connector.
    connectors: dict[str, tuple[str | None, int]] = field(default_factory=dict)
    offer_windows: tuple[range, ...] = ()  # the slots of each; no engine reads them

    @property
    def most_seconds(self) -> float:
        """For the plan and its offers."""
        return self.settings.time_limit * (1 + len(self.offer_windows))

    @property
    def load_sign(self) -> int:
        """How the site's load counts in the peak."""
        return -1 if self.mirrored else 1

    @property
    def slots(self) -> int:
        return self.horizon.slots

    @cached_property
    def counted(self) -> Meters:
        """The meters that the objective counts. A peak is a charge of 1 a watt on the whole site."""
        if self.objective == "cost":
            return self.meters
        floor = -np.inf if self.peak_floor is None else self.peak_floor
        return Meters.unpriced(len(self.network), self.slots, (DemandCharge.plain(1.0, floor, self.slots),))

    @cached_property
    def tariff(self) -> Tariff | None:
        """A view of the site's meter. It is the whole bill without DEMAND_CHARGES and MARKETS."""
        return self.meters.site_tariff() if self.meters.has_tariff.any() else None

    @cached_property
    def features(self) -> Features:
        """Everything that this problem uses."""
        jobs, network, tanks = self.jobs, self.network, self.tanks
        meters, billed = self.meters, self.objective == "cost"
        switched = ~(tanks.charge_from_grid & tanks.discharge_to_grid)
        used = {
            Feature.PROFILES: jobs.shape == PROFILE,
            Feature.INTERRUPTIBLE_JOBS: jobs.shape == INTERRUPTIBLE,
            Feature.ENERGY_JOBS: jobs.shape == ENERGY,
            Feature.MODES: len(jobs.mode_slots.items) > len(jobs),
            Feature.MIN_POWER: jobs.min_power > 1,
            Feature.MIN_RUN: (jobs.min_run > 1) & (jobs.shape != ENERGY),
            Feature.WINDOWS: ((jobs.window_start > 0) | (jobs.window_end < self.slots)) & ~jobs.pinned,
            Feature.PINNED: jobs.pinned,
            Feature.ORDER: len(jobs.after.items),
            Feature.PREFERRED_START: jobs.preferred_start != NONE,
            Feature.REQUIRED: jobs.required,
            Feature.UNEQUAL_VALUES: jobs.value != jobs.value[:1],
            Feature.SKIPPING: self.skip_unschedulable,
            Feature.FEEDERS: len(network) > 1,
            Feature.BASE_LOAD: network.base,
            Feature.CAPACITY: network.capacity.min() != UNLIMITED,
            Feature.STATIONS: network.stations != UNLIMITED,
            Feature.MODULES: network.module_power,
            Feature.SETUPS: jobs.setup_slots,
            Feature.SPLITTABLE: jobs.splittable,
            Feature.POWER_STEPS: jobs.power_step > 1,
            Feature.ENERGY_MIN_RUN: (jobs.min_run > 1) & (jobs.shape == ENERGY),
            Feature.MAX_STARTS: jobs.max_starts != UNLIMITED,
            Feature.RUN_UNDER_WAY: jobs.running & ((jobs.min_run > 1) | (jobs.must_run > 0)),
            Feature.BEST_EFFORT: self.best_effort,
            Feature.PEAK_FLOOR: self.peak_floor is not None,
            Feature.RESERVE: self.reserve is not None or self.past is not None,
            Feature.MIRRORED_PEAK: self.mirrored,
            Feature.PREFER_EARLY: self.prefer == "early",
            Feature.STORAGE: tanks.is_store,
            Feature.GRID_SWITCHES: switched,
            Feature.HEATING: ~tanks.is_store,
            Feature.GENERATION: len(self.generators),
            Feature.EXPORT_LIMITS: len(network.export_capacity),
            Feature.DEMAND_CHARGES: billed and not meters.has_plain_charges,
            Feature.STEPPED_CHARGES: billed and any(charge.steps for charge in meters.charges),
            Feature.FEEDER_METERS: len(meters) > 1 and (billed or switched.any()),
            Feature.COMMITMENTS: billed and len(meters.commitments),
            Feature.FUSES: len(network.fuse),
            Feature.UNBALANCE: len(network.unbalance),
            Feature.LINEAR_LIMITS: len(network.linear_limits),
            Feature.NETWORK: network.grid is not None,
            Feature.JOB_TAPER: jobs.taper_slope,
            Feature.JOB_TARGETS: len(jobs.target_slot.items),
            Feature.OPTIONAL_ENERGY: jobs.optional,
            Feature.MIN_PAUSE: jobs.min_pause > 1,
            Feature.STORE_TAPER: tanks.taper_slope,
            Feature.HEATER_RUNS: len(tanks) and has_run_rules(tanks),
        }
        return frozenset(feature for feature, where in used.items() if np.count_nonzero(where))

    @property
    def needs_layout(self) -> bool:
        """Whether it matters which station or module a job holds, and not only how many are held."""
        return not self.features.isdisjoint(LAYOUT)

    @property
    def may_leave_out(self) -> bool:
        """Whether a schedule may do without the jobs that are not required."""
        return self.objective == "throughput" or self.skip_unschedulable or self.best_effort

    def linearised(self, rows: tuple[LinearLimit, ...] = ()) -> "Problem":
        """The same problem with these rows in place of its electrical network, if it has one."""
        network = self.network
        if network.grid is None:
            return self
        return replace(self, network=replace(network, grid=None, linear_limits=network.linear_limits + rows))

    def with_jobs(self, chosen: Ints) -> "Problem":
        """The same problem for these jobs alone."""
        return replace(self, jobs=self.jobs.take(chosen))
