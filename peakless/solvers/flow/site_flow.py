"""A problem's flow network, with the peak that caps its slots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from peakless.bounds.rows import Charges, Rows
from peakless.model.arrays import ENERGY, UNLIMITED, Floats, Ints
from peakless.model.loads import node_totals, pinned_schedule
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.solvers.flow.graph import Graph, graph_of
from peakless.solvers.flow.segments import schedule_of


@dataclass
class SiteFlow:
    problem: Problem
    pinned: Schedule
    rows: Rows
    room: Ints  # [row, slot]; the first row's is that under a peak of 0
    peak: int = 0

    @staticmethod
    def of(problem: Problem) -> "SiteFlow":
        rows = Rows.of(problem, Charges.of_peak(0), most_prices=UNLIMITED)
        pinned = pinned_schedule(problem)
        room = rows.free.astype(np.int64) - node_totals(problem, pinned, pinned.power)[rows.links["node"]]
        return SiteFlow(problem, pinned, rows, room)

    def for_jobs(self, problem: Problem) -> "SiteFlow":
        """The same slots and limits, for a problem with other energy jobs. It gives no schedule."""
        return replace(self, problem=problem)

    @cached_property
    def chosen(self) -> Ints:
        """The graph's jobs."""
        return np.flatnonzero(self.problem.jobs.shape == ENERGY)

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.problem, self.chosen, self.rows, self.room)

    @property
    def slots(self) -> slice:
        """The vertices that send to the sink."""
        return slice(len(self.chosen), len(self.chosen) + self.problem.slots)

    @property
    def fixed_load(self) -> Ints:
        return -self.room[0]

    @property
    def load(self) -> Ints:
        return self.fixed_load + self.graph.flow[self.graph.arcs[self.slots]]

    @cached_property
    def prices(self) -> Floats:
        """[2, slot]: of a watt that would be exported, and of one that is imported; 0 under `peak`."""
        tariff = self.problem.tariff
        if tariff is None or self.problem.objective != "cost":
            return np.zeros((2, self.problem.slots))
        return np.array(
            [np.where(self.room[0] > 0, tariff.export_price, tariff.import_price), tariff.import_price]
        )

    def set_peak(self, peak: int) -> None:
        self.peak = peak
        self.graph.capacity[self.slots] = self.room[0] + peak

    def take_over(self, layers: "SiteFlow", owner: Ints) -> None:
        """Takes the flow of a relaxation. `owner` is the job of this graph for each job of that one."""
        ours = self.graph
        theirs = layers.graph
        first_of_rows = theirs.arcs[len(owner)]
        sizes = np.diff(theirs.arcs[: len(owner) + 1])
        arc = np.arange(first_of_rows) + np.repeat(ours.arcs[owner] - theirs.arcs[: len(owner)], sizes)
        np.add.at(ours.flow, arc, theirs.flow[:first_of_rows])
        ours.flow[ours.arcs[len(self.chosen)] :] = theirs.flow[first_of_rows:]
        self.set_peak(layers.peak)

    def schedule(self) -> Schedule:
        return schedule_of(self.problem, self.pinned, self.chosen, self.graph)
