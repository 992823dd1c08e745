"""The module configuration IP of the preemptive model, whose modules also say when they are.

Time is cut into layers. A module is a setup and a part of one job over whole layers, and no two modules
of a job share a layer. Modules that never outnumber the stations can always be dealt out to them, so a
row for each layer stands for the configurations. Sizes are rounded up, so this IP proves no bound.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from peakless.solvers.published.makespan.setup_modules.families import Family, Instance, Part
from peakless.solvers.published.makespan.setup_modules.program import IntegerProgram, Terms


class Module(NamedTuple):
    first: int
    end: int
    family: Family


class LayerProgram:
    """With `one_cut`, a job runs whole, or in one part from the first layer and one up to the last.

    That is the shape of McNaughton's schedules. It keeps the IP small, since no parts can then overlap.
    """

    def __init__(self, instance: Instance, guess: int, unit: int, small: float, one_cut: bool) -> None:
        self.instance = instance
        self.unit = unit
        self.layers = -(-guess // unit)
        self.program = IntegerProgram()
        self.leftovers = [family for family in instance.families if family.setup + family.slots < small]
        self.modules: list[tuple[Module, int]] = []  # with its column
        # The jobs that may run whole, with their columns, by their number of layers. They have no place yet.
        self.uncut: dict[int, list[tuple[Family, int]]] = defaultdict(list)
        self.places: list[tuple[int, int, int]] = []  # for those: first layer, layers, column
        self.changes: list[Terms] = [[] for _ in range(self.layers + 1)]  # of the stations in use
        self.taken: Terms = []
        for family in instance.families[: len(instance.families) - len(self.leftovers)]:
            if self.program.too_large:
                return
            (self._add_with_one_cut if one_cut else self._add_job)(family)
        self._add_places()
        for layer in range(self.layers):
            self._hold(layer, layer + 1, self.program.column(instance.stations), idle=True)
            self.program.row(self.changes[layer], *[instance.stations * (layer == 0)] * 2)
        small_time = sum(family.setup + family.slots for family in self.leftovers)
        self.program.row(self.taken, 0, instance.stations * self.layers * unit - small_time)

    def _hold(self, first: int, end: int, column: int, idle: bool = False) -> None:
        self.changes[first].append((column, 1))
        self.changes[end].append((column, -1))
        if not idle:
            self.taken.append((column, (end - first) * self.unit))

    def _add_job(self, family: Family) -> None:
        longest = -(-(family.setup + family.slots) // self.unit)
        own: list[Terms] = [[] for _ in range(self.layers)]
        served = []
        for first in range(self.layers):
            for end in range(first + family.setup // self.unit + 1, min(first + longest, self.layers) + 1):
                column = self.program.column(1, cost=end - first)
                self.modules.append((Module(first, end, family), column))
                self._hold(first, end, column)
                served.append((column, min((end - first) * self.unit - family.setup, family.slots)))
                # With no setup between them, two modules that touch would be a run that changes station.
                for terms in own[first : end + (family.setup == 0)]:
                    terms.append((column, 1))
        for terms in own:
            self.program.row(terms, 0, 1)
        self.program.row(served, family.slots, math.inf)

    def _add_with_one_cut(self, family: Family) -> None:
        whole, in_two = (-(-(setups * family.setup + family.slots) // self.unit) for setups in (1, 2))
        ways = [self.program.column(1, cost=whole)]
        self.uncut[whole].append((family, ways[0]))
        shortest = family.setup // self.unit + 1
        for head in range(shortest, in_two - shortest + 1) if in_two < self.layers else ():
            # The half is for the cut's setup, which rounding may hide.
            ways.append(self.program.column(1, cost=in_two + 0.5))
            for first, end in ((0, head), (self.layers - in_two + head, self.layers)):
                self.modules.append((Module(first, end, family), ways[-1]))
                self._hold(first, end, ways[-1])
        self.program.row([(column, 1) for column in ways], 1, 1)

    def _add_places(self) -> None:
        for layers, jobs in self.uncut.items():
            spare = [(column, -1) for _, column in jobs]
            for first in range(self.layers - layers + 1):
                column = self.program.column(len(jobs))
                self.places.append((first, layers, column))
                self._hold(first, first + layers, column)
                spare.append((column, 1))
            self.program.row(spare, 0, 0)

    def _chosen(self, solution: list[int]) -> list[Module]:
        chosen = [module for module, column in self.modules if solution[column]]
        waiting = {
            size: [job for job, column in jobs if solution[column]] for size, jobs in self.uncut.items()
        }
        for first, layers, column in self.places:
            chosen += [Module(first, first + layers, waiting[layers].pop()) for _ in range(solution[column])]
        return sorted(chosen, key=lambda module: (module.first, -module.end))

    def parts(self, solution: list[int]) -> list[Part]:
        """The solution's schedule at true sizes, each part as early as it can be, without the leftovers."""
        taken_until = [0] * self.instance.stations
        free_from = [0] * self.instance.stations
        left = {family.works[0].job: family.slots for family in self.instance.families}
        last_end: dict[int, int] = {}
        parts = []
        for first, end, family in self._chosen(solution):
            job = family.works[0].job
            if not left[job]:
                continue
            free = (station for station, layer in enumerate(taken_until) if layer <= first)
            station = min(free, key=free_from.__getitem__)
            start = max(free_from[station] + family.setup, last_end.get(job, -1) + 1)
            slots = min((end - first) * self.unit - family.setup, left[job])
            parts.append(Part(job, start, start + slots, station, family.setup))
            taken_until[station] = end
            free_from[station] = start + slots
            last_end[job] = start + slots
            left[job] -= slots
        return parts
