"""A request compiled to integer arrays, which is all that solvers, bounds and the checker see.

Power is in watts, time in slots from the horizon's start, energy in watt-slots. Intervals include
their start and exclude their end. Nothing writes to these arrays once the problem is built.
"""

from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Final, Literal

import numpy as np
from numpy.typing import NDArray

from peakless.order import Order

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Objective = Literal["peak", "cost", "throughput", "makespan"]

# Job shapes. Plain integers, so that kernels can use them. A job with modes is a block.
BLOCK: Final = 0
PROFILE: Final = 1
INTERRUPTIBLE: Final = 2
ENERGY: Final = 3

SITE: Final = 0  # the root node
NONE: Final = -1
UNLIMITED: Final = 2**60  # above any load, and still safe to add a load to


@dataclass(frozen=True)
class Lists:
    """One list of integers a job, packed: job j owns `items[offsets[j]:offsets[j + 1]]`."""

    offsets: Ints
    items: Ints

    def __getitem__(self, job: int) -> Ints:
        return self.items[self.offsets[job] : self.offsets[job + 1]]

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ints:
        """The job of each item."""
        return np.repeat(np.arange(len(self.offsets) - 1), self.sizes)

    @property
    def first(self) -> Ints:
        """Each job's first item. No list may be empty."""
        return self.items[self.offsets[:-1]]

    def each(self, reduction: np.ufunc, items: Ints | None = None) -> Ints:
        """Reduces each job's list, none of them empty. `items` stands in for the lists' own."""
        items = self.items if items is None else items
        return items if len(items) == len(self.offsets) - 1 else reduction.reduceat(items, self.offsets[:-1])

    def inverse(self) -> "Lists":
        """For lists of jobs: the jobs whose list each job is in."""
        sizes = np.bincount(self.items, minlength=len(self.offsets) - 1)
        return Lists(
            np.concatenate(([0], np.cumsum(sizes))), self.owners[np.argsort(self.items, kind="stable")]
        )

    def take(self, jobs: Ints) -> "Lists":
        sizes = self.sizes[jobs]
        offsets = np.concatenate(([0], np.cumsum(sizes)))
        shifts = np.repeat(self.offsets[jobs] - offsets[:-1], sizes)
        return Lists(offsets, self.items[np.arange(offsets[-1]) + shifts])


@dataclass(frozen=True)
class Horizon:
    start: datetime  # aware, in the zone that replies use
    slot_minutes: int
    slots: int

    def time(self, slot: int) -> datetime:
        # Slots are elapsed time, and Python adds to a zoned time by the wall clock.
        elapsed = timedelta(minutes=int(slot) * self.slot_minutes)
        return (self.start.astimezone(UTC) + elapsed).astimezone(self.start.tzinfo)


@dataclass(frozen=True)
class Jobs:
    """The jobs, a row each.

    Every job has at least one mode. A block has its own; the other shapes have exactly one:
    a profile its highest power and its length, an interruptible job its power and its number of
    slots, an energy job its maximum power and the fewest slots that deliver its energy.

    A pinned job is cut to the horizon, and its window is exactly its run. If nothing of it is left,
    it has 0 slots and no segments, and for `after` it starts and ends at its `window_start`.
    """

    ids: list[str]
    shape: Ints
    window_start: Ints  # both within 0..slots; the window may be too short for the job, or inverted
    window_end: Ints
    pinned: Flags
    mode_power: Lists  # at least 1 W, but for a profile of zeros or a job of 0 slots
    mode_slots: Lists  # same offsets as mode_power
    profile: Lists  # watts a slot; empty for other shapes
    energy: Ints  # what an energy job needs; 0 for other shapes
    min_power: Ints  # of an energy job, at least 1; 0 for other shapes
    min_run: Ints  # of an interruptible job, from 1 to its number of slots; 1 for other shapes
    value: Floats  # not negative
    required: Flags
    preferred_start: Ints  # or NONE
    after: Lists  # jobs that must have ended first; no cycles
    nodes: Lists  # where it may connect; never empty
    setup_slots: Ints
    setup_class: Ints  # or NONE, which equals no class, not even itself
    splittable: Flags
    connector_id: Ints

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def order(self) -> Order:
        return Order.of(self.after)

    def take(self, chosen: Ints) -> "Jobs":
        """These jobs alone, renumbered. Order on a job that is not among them is dropped."""
        columns = {
            field.name: getattr(self, field.name).take(chosen)
            for field in fields(self)
            if field.name != "ids"
        }
        number = np.full(len(self), NONE)
        number[chosen] = np.arange(len(chosen))
        earlier = number[columns["after"].items]
        kept_before = np.concatenate(([0], np.cumsum(earlier != NONE)))
        columns["after"] = Lists(kept_before[columns["after"].offsets], earlier[earlier != NONE])
        return Jobs(ids=[self.ids[job] for job in chosen.tolist()], **columns)


@dataclass(frozen=True)
class Network:
    """The site and its feeders, a node each. Node 0 is the site, and a parent comes before its children."""

    ids: list[str | None]  # None for the site
    parent: Ints  # NONE for the site
    base: Ints  # [node, slot]: the base load of the node and of everything under it
    capacity: Ints  # [node, slot]: the most that base and jobs may add up to, or UNLIMITED
    stations: Ints  # max_concurrent, or UNLIMITED
    module_power: Ints  # or 0. No node with modules lies under another.
    modules: Ints  # how many stand in the node's row: capacity_kw over module_kw, rounded down; or 0

    def __len__(self) -> int:
        return len(self.ids)

    def path(self, node: int) -> list[int]:
        """The node and all above it, the site last."""
        path = [int(node)]
        while path[-1] != SITE:
            path.append(int(self.parent[path[-1]]))
        return path


@dataclass(frozen=True)
class Tariff:
    import_price: Floats  # money a watt-slot
    export_price: Floats
    demand_charge: float  # money a watt, not negative
    billed_peak: int


@dataclass(frozen=True)
class Settings:
    algorithm: str
    time_limit: float
    target_gap: float
    epsilon: float
    seed: int
    threads: int | None  # None leaves it to whoever runs the solve
    max_iterations: int | None


@dataclass(frozen=True)
class Problem:
    horizon: Horizon
    objective: Objective
    jobs: Jobs
    network: Network
    tariff: Tariff | None
    skip_unschedulable: bool
    settings: Settings

    @property
    def slots(self) -> int:
        return self.horizon.slots

    @property
    def needs_layout(self) -> bool:
        """Whether it matters which station or module a job holds, and not only how many are held."""
        jobs = self.jobs
        return bool(self.network.module_power.any() or jobs.setup_slots.any() or jobs.splittable.any())

    def with_jobs(self, chosen: Ints) -> "Problem":
        return replace(self, jobs=self.jobs.take(chosen))
