"""The module configuration IP of the class and splittable models.

A module is a setup and a batch of one family's work; a configuration is the modules of a station. Both
are paths, but for the modules of a class with few jobs, which are listed.

With sizes rounded up, as in Rau's Sections 9.4.1 and 9.4.2, a solution is a schedule within the guess, but
for the small jobs. With sizes rounded down, any schedule within the guess gives a solution, so an IP with
none proves a bound.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import combinations, groupby

from peakless.model.arrays import UNLIMITED
from peakless.solvers.published.makespan.setup_modules.families import Family, Instance, Part, Work
from peakless.solvers.published.makespan.setup_modules.paths import (
    END,
    Arcs,
    add_paths,
    emptiest_first,
    paths_of,
    places_of,
)
from peakless.solvers.published.makespan.setup_modules.program import IntegerProgram, Terms

MOST_LISTED = 8  # jobs of a class, up to which each subset is a module with its true size rounded once


@dataclass
class Batch:
    family: Family
    room: int
    works: list[Work] = field(default_factory=list)


class BatchProgram:
    def __init__(self, instance: Instance, guess: int, unit: int, small: float, round_up: bool) -> None:
        """Jobs, and whole families, of fewer than `small` slots are small."""
        self.instance = instance
        self.guess = guess
        self.unit = unit
        self.small = small
        self.round_up = round_up
        self.top = guess // unit
        self.program = IntegerProgram()
        self.leftovers: list[Family] = []
        self.whole: list[Family] = []  # of one block, and so of one module that is known
        self.divided: list[tuple[Family, Arcs]] = []
        self.listed: list[tuple[int, Batch, int]] = []  # size, module, column
        self.first_setups = 0  # of the families that may have several modules
        # A module's size: its number over all families, less the number that configurations hold.
        self.surplus: dict[int, Terms] = defaultdict(list)
        self.setup_time: Terms = []
        for family in instance.families:
            if self.program.too_large:
                return
            self._add_family(family)
        self._add_configurations()
        # The paper's free space: with every setup that the modules pay, all work still fits the stations.
        free = instance.stations * guess - instance.least_time
        self.program.row(self.setup_time, -math.inf, free + self.first_setups)

    def _units(self, slots: int) -> int:
        return -(-slots // self.unit) if self.round_up else slots // self.unit

    def _large(self, family: Family) -> list[Work]:
        return [work for work in family.works if self.instance.model == "class" and work.slots >= self.small]

    def _add_family(self, family: Family) -> None:
        large = self._large(family)
        if family.setup + family.slots < self.small or (family.setup < self.small / 8 and not large):
            self.leftovers.append(family)
        elif len(family.works) == 1 and self.instance.model == "class":
            self.whole.append(family)
        elif self.instance.model == "class" and len(family.works) <= MOST_LISTED:
            self._list_modules(family)
        else:
            self._add_modules(family, Counter(self._units(work.slots) for work in large))

    def _list_modules(self, family: Family) -> None:
        holding: dict[Work, Terms] = {work: [] for work in family.works}
        self.program.begin_decision()
        for count in range(1, len(holding) + 1):
            for works in combinations(family.works, count):
                slots = family.setup + sum(work.slots for work in works)
                if slots <= self.guess:
                    column = self.program.column(1)
                    self.listed.append((self._units(slots), Batch(family, 0, list(works)), column))
                    self._count_module(family, self._units(slots), column)
                    for work in works:
                        holding[work].append((column, 1))
        for terms in holding.values():
            self.program.row(terms, 1, 1)
        self.first_setups += family.setup

    def _count_module(self, family: Family, size: int, column: int) -> None:
        self.surplus[size].append((column, 1))
        self.setup_time.append((column, family.setup))

    def _add_modules(self, family: Family, counts: Counter[int]) -> None:
        """A path starts after the setup. Its steps are large jobs, and single units for everything else."""
        first = self._units(family.setup)
        last = self._whole_size(family)
        if self.round_up:
            rest = family.slots - sum(work.slots for work in self._large(family))
            last = first + sum(counts.elements()) + self._units(rest)
        last = min(last, self.top)
        arcs = add_paths(self.program, first, last, sorted({1, *counts} - {0}), self.instance.stations)
        for size, count in counts.items():
            if size:
                # More than the count, as a step of that size may as well stand for other work.
                self.program.row(
                    [(column, 1) for (_, step), column in arcs.items() if step == size], count, math.inf
                )
        ends = {node: column for (node, step), column in arcs.items() if step == END}
        self.program.row(
            [(column, self._room(family, node)) for node, column in ends.items()], family.slots, math.inf
        )
        # Without this, the LP would pay for only a fraction of a setup.
        fewest = -(-family.slots // max(self._room(family, last), 1))
        self.program.row([(column, 1) for column in ends.values()], fewest, math.inf)
        for node, column in ends.items():
            self._count_module(family, node, column)
        self.first_setups += family.setup
        self.divided.append((family, arcs))

    def _room(self, family: Family, size: int) -> int:
        """The most work in a module whose size rounds to this."""
        longest = size * self.unit if self.round_up else (size + 1) * self.unit - 1
        return min(longest, self.guess) - family.setup

    def _whole_size(self, family: Family) -> int:
        return self._units(family.setup + family.slots)

    def _add_configurations(self) -> None:
        known = Counter(map(self._whole_size, self.whole))
        sizes = sorted({*known, *self.surplus} - {0})
        self.configurations = add_paths(self.program, 0, self.top, sizes, self.instance.stations)
        for (_, size), column in self.configurations.items():
            self.surplus[size].append((column, -1))
        for size in sizes:
            self.program.row(self.surplus[size], -math.inf, -known[size])

    def parts(self, solution: list[int]) -> list[Part]:
        """The solution's schedule at true sizes, without the leftovers."""
        by_size: dict[int, list[Batch]] = defaultdict(list)
        for family in self.whole:
            by_size[self._whole_size(family)].append(Batch(family, 0, family.works))
        for size, batch, column in self.listed:
            by_size[size] += [batch] * solution[column]
        for family, arcs in self.divided:
            for size, batch in self._fill(family, paths_of(arcs, self._units(family.setup), solution)):
                by_size[size].append(batch)
        places = places_of(paths_of(self.configurations, 0, solution))
        places[0] = dict.fromkeys(range(self.instance.stations), UNLIMITED)
        ends = [0] * self.instance.stations
        parts = []
        for size in sorted(by_size, reverse=True):
            emptiest = emptiest_first(places[size], ends.__getitem__)
            # Of the batches that round to one size, the longest goes to the emptiest station.
            for batch in sorted(by_size[size], key=lambda batch: -sum(work.slots for work in batch.works)):
                station = next(emptiest)
                setup = batch.family.setup
                for work in batch.works:
                    start = ends[station] + setup
                    parts.append(Part(work.job, start, start + work.slots, station, setup))
                    ends[station] = start + work.slots
                    setup = 0
        return parts

    def _fill(self, family: Family, paths: list[list[int]]) -> list[tuple[int, Batch]]:
        """Puts large jobs in the steps of their size and the rest anywhere, each where most room is left."""
        sizes = [self._units(family.setup) + sum(path) for path in paths]
        batches = [Batch(family, self._room(family, size)) for size in sizes]
        if self.instance.model == "splittable":
            _share_out(family.works[0], batches)
        else:
            places = places_of(paths)
            places[0] = dict.fromkeys(range(len(batches)), UNLIMITED)
            for size, works in groupby(reversed(family.works), self._step):
                roomiest = emptiest_first(places[size], lambda number: -batches[number].room)
                for work in works:
                    batch = batches[next(roomiest)]
                    batch.works.append(work)
                    batch.room -= work.slots
        return list(zip(sizes, batches, strict=True))

    def _step(self, work: Work) -> int:
        """The size of a large job's step. 0 for a job that has none of its own."""
        return self._units(work.slots) if work.slots >= self.small else 0


def _share_out(work: Work, batches: list[Batch]) -> None:
    """Cuts a splittable job into parts that leave about the same room in each batch."""
    spare = sum(batch.room for batch in batches) - work.slots
    for done, batch in enumerate(sorted(batches, key=lambda batch: batch.room)):
        unused = min(batch.room, spare // (len(batches) - done))
        spare -= unused
        if unused < batch.room:
            batch.works.append(Work(batch.room - unused, work.job))
