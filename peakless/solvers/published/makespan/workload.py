"""A request in the papers' terms: rectangles, as wide as what they hold and as long as they run.

Width is power, modules or stations, whichever is the limit, in its largest common unit.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from peakless.catalog.makespan_scope import places_of
from peakless.model.arrays import UNLIMITED, Flags, Ints
from peakless.model.lists import Lists
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


@dataclass(frozen=True)
class Row:
    """The limits of the site, or of one of its equal feeders."""

    capacity: int
    stations: int = UNLIMITED  # a second limit, kept only if it can bind
    adjacent: bool = False  # whether a job's width is a stretch of modules


@dataclass(frozen=True)
class Blocks:
    """Jobs whose modes are chosen."""

    row: Row
    width: Ints
    length: Ints
    mode: Ints  # its number in the request

    def __len__(self) -> int:
        return len(self.width)

    @property
    def area(self) -> Ints:
        return self.width * self.length

    def take(self, jobs: Ints | Flags) -> "Blocks":
        return Blocks(self.row, self.width[jobs], self.length[jobs], self.mode[jobs])

    def longest_first(self) -> Ints:
        return np.argsort(-(self.length * (self.row.capacity + 1) + self.width), kind="stable")

    def widest_first(self) -> Ints:
        return np.argsort(-(self.width * (self.length.max(initial=0) + 1) + self.length), kind="stable")

    def largest_first(self) -> Ints:
        return np.argsort(-self.area, kind="stable")


@dataclass(frozen=True)
class Placement:
    """A legal schedule, but for the horizon, which it may overrun."""

    blocks: Blocks
    start: Ints
    module: Ints  # its first; means nothing unless the row is adjacent
    feeder: Ints  # counted among the equal feeders

    @staticmethod
    def in_one_row(blocks: Blocks, start: Ints, module: Ints | None = None) -> "Placement":
        return Placement(
            blocks, start, np.zeros_like(start) if module is None else module, np.zeros_like(start)
        )

    @property
    def end(self) -> Ints:
        return self.start + self.blocks.length

    @property
    def makespan(self) -> int:
        return int(self.end.max(initial=0))

    def schedule(self, problem: Problem) -> Schedule:
        first_module = self.module if self.blocks.row.adjacent else None
        nodes = places_of(problem)[self.feeder]
        return Schedule.of_blocks(problem, self.start, self.blocks.mode, nodes, first_module)


def shortest(placements: Iterable[Placement | None]) -> Placement | None:
    """None stands for a placement that ran out of time."""
    return min(filter(None, placements), key=lambda placement: placement.makespan, default=None)


@dataclass(frozen=True)
class Workload:
    """Every job's usable modes, of which each has at least one."""

    row: Row
    widths: Lists
    lengths: Lists
    modes: Ints  # the number in the request of each item of those two
    feeders: int = 1

    @property
    def has_modes(self) -> bool:
        return len(self.modes) >= len(self.widths.offsets)

    def blocks(self, items: Ints) -> Blocks:
        return Blocks(self.row, self.widths.items[items], self.lengths.items[items], self.modes[items])

    def least(self, values: Ints) -> Ints:
        """Each job's least of these values, which are one a mode."""
        return self.widths.each(np.minimum, values)

    def cheapest_within(self, longest: int) -> Ints:
        """Each job's item of least area among those no longer than this, or else its shortest."""
        if not self.has_modes:
            return np.arange(len(self.modes))
        lengths = self.lengths.items
        owners = self.lengths.owners
        allowed = lengths <= np.maximum(self.least(lengths), longest)[owners]
        area = np.where(allowed, lengths * self.widths.items, UNLIMITED)
        cheapest = area == self.least(area)[owners]
        return self.least(np.where(cheapest, np.arange(len(area)), UNLIMITED))

    def balance(self) -> int:
        """The least time into which both the longest job and the total area fit (Ludwig and Tiwari).

        No schedule in one row is shorter, and `cheapest_within` this time picks modes that reach it.
        """
        lengths = self.lengths.items
        area = self.lengths.items * self.widths.items

        def time_for_area(longest: int) -> int:
            total = int(self.least(np.where(lengths <= longest, area, UNLIMITED)).sum())
            return -(-total // self.row.capacity)

        low = int(self.least(lengths).max(initial=0))
        high = max(low, time_for_area(low))
        low = max(low, time_for_area(high))
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if time_for_area(middle) <= middle else (middle + 1, high)
        return low

    def serial_time(self) -> int:
        """The time that one row needs for the jobs of which only so many can run at once."""
        lengths = self.lengths.items
        widths = self.widths.items
        row = self.row
        times = [-(-int(self.least(lengths).sum()) // row.stations)]
        for at_once in (1, 2):
            wide = np.where(widths * (at_once + 1) > row.capacity, lengths, 0)
            times.append(-(-int(self.least(wide).sum()) // at_once))
        return max(times)


def each_job_fits(problem: Problem) -> bool:
    """Whether each has a mode within the limit."""
    owners = problem.jobs.mode_slots.owners
    return bool(np.bincount(owners[_usable(problem)], minlength=len(problem.jobs)).all())


def workload_of(problem: Problem) -> Workload:
    """For a problem within some `Scope` in which each job fits."""
    slots = problem.jobs.mode_slots
    usable = np.flatnonzero(_usable(problem))
    offsets = np.searchsorted(usable, slots.offsets)
    row, widths = _demands(problem)
    row, widths = _simplest(row, widths[usable], len(problem.jobs))
    modes = usable - slots.offsets[slots.owners[usable]]
    # A mode that outlasts the horizon is in no schedule. Cut short, it keeps bounds true and sums small.
    lengths = Lists(offsets, np.minimum(slots.items[usable], problem.slots + 1))
    return Workload(row, Lists(offsets, widths), lengths, modes, len(places_of(problem)))


def _demands(problem: Problem) -> tuple[Row, Ints]:
    network = problem.network
    place = places_of(problem)[0]
    power = problem.jobs.mode_power.items
    if network.module_power[place]:
        row = Row(int(network.modules[place]), int(network.stations[place]), adjacent=True)
        return row, -(-power // network.module_power[place])
    return Row(int(network.capacity[place, 0]), int(network.stations[place])), power


def _usable(problem: Problem) -> Flags:
    row, widths = _demands(problem)
    return widths <= row.capacity


def _simplest(row: Row, widths: Ints, jobs: int) -> tuple[Row, Ints]:
    """The same problem without a limit that cannot bind, and with small numbers."""
    at_once = max(min(row.stations, jobs), 1)
    if not row.adjacent and at_once * int(widths.max(initial=0)) <= row.capacity:
        return Row(at_once), np.ones_like(widths)
    if at_once >= min(jobs, row.capacity // int(widths.min(initial=UNLIMITED))):
        row = replace(row, stations=UNLIMITED)
    if row.adjacent:
        return replace(row, capacity=max(row.capacity, 1)), widths
    unit = int(np.gcd.reduce(widths))
    return replace(row, capacity=row.capacity // unit), widths // unit
