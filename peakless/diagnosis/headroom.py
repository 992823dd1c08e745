"""What the limits on power, of every kind, leave to one more device at a port."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from peakless.model.arrays import NONE, UNLIMITED, Floats, Ints
from peakless.model.demand import most_power
from peakless.model.loads import sum_intervals
from peakless.model.phases import BALANCED, WIRINGS
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


@dataclass(frozen=True)
class Headroom:
    """Each row's sum by slot: as it counts against its upper end, and against its lower."""

    rows: PowerRows
    lowest: NDArray[Any]  # complex for a schedule's own sums on a circle
    highest: Floats

    @classmethod
    def beside(cls, problem: Problem, rows: PowerRows, schedule: Schedule) -> Self:
        """With everything drawing as in the schedule."""
        sums = rows.sums(problem, schedule)
        return cls(rows, sums, sums.real)

    @classmethod
    def at_best(cls, problem: Problem, rows: PowerRows) -> Self:
        """With every device helping each row as far as it can, so that no schedule leaves more."""
        lowest, highest = rows.base.copy(), rows.base.copy()
        for port, reach in enumerate(_reach(problem, rows)):
            own = slice(*rows.rows.offsets[port : port + 2])
            ends = rows.factors.real[own, None] * reach[:, None]
            lowest[rows.rows.items[own]] += ends.min(axis=0)
            highest[rows.rows.items[own]] += ends.max(axis=0)
        return cls(rows, lowest, highest)

    def at(self, port: int) -> tuple[Ints, Ints]:
        """For each slot: the most watts that can be added at the port, and the row that says so, or NONE."""
        rows, slots = self.rows, self.highest.shape[1]
        own = slice(*rows.rows.offsets[port : port + 2])
        counted, factor = rows.rows.items[own], rows.factors[own, None]
        if not counted.size:
            return np.full(slots, UNLIMITED), np.full(slots, NONE)
        allowed, sums = rows.allowed[counted] + TOLERANCE, self.lowest[counted]
        high, low = rows.high[counted] + allowed, rows.low[counted] - allowed
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(factor.real > 0, high - sums.real, self.highest[counted] - low) / np.abs(
                factor.real
            )
            if np.iscomplexobj(sums):  # the far point at which the load's ray leaves the circle
                turned = sums * factor.conj() / np.abs(factor)
                chord = (np.sqrt(np.maximum(high**2 - turned.imag**2, 0)) - turned.real) / np.abs(factor)
                room = np.where(rows.circle[counted, None], chord, room)
        room = np.nan_to_num(room, nan=np.inf).clip(-1, UNLIMITED)
        return np.floor(room.min(axis=0)).clip(0).astype(np.int64), counted[room.argmin(axis=0)]

    def by_node(self, nodes: int, wiring: int) -> tuple[Ints, Ints]:
        """The same as [node, slot], for the devices with this wiring."""
        room, row = np.zeros((2, nodes, self.highest.shape[1]), np.int64)
        for port in np.flatnonzero(self.rows.ports % len(WIRINGS) == wiring).tolist():
            node = self.rows.ports[port] // len(WIRINGS)
            room[node], row[node] = self.at(port)
        return room, row


def _reach(problem: Problem, rows: PowerRows) -> Floats:
    """[port, the least or the most, slot]: the watts that the devices there can draw together."""
    jobs, tanks, slots = problem.jobs, problem.tanks, problem.slots
    job, reach = jobs.nodes.owners, np.zeros((len(rows.ports), 2, slots))
    cell = rows.port_of(jobs.nodes.items, jobs.wiring[job]) * slots
    first, end = jobs.window_start[job], np.maximum(jobs.window_end, jobs.window_start)[job]
    drawn = sum_intervals(len(rows.ports) * slots, cell + first, cell + end, most_power(problem)[job])
    reach[:, 1] = drawn.reshape(-1, slots)
    if len(tanks):
        tank, slot = np.nonzero(tanks.connected)
        cell = rows.port_of(tanks.node, tanks.wiring)[tank] * slots + slot
        for side, watts in enumerate((-tanks.max_feed, tanks.max_power)):
            reach[:, side] += np.bincount(cell, watts[tank], drawn.size).reshape(-1, slots)
    if len(problem.generators):
        reach[rows.port_of(problem.generators.node, BALANCED), 1] += problem.generators.power
    return reach


def commonest(row: Ints) -> int:
    """Of rows by slot, the one that is named most often, or NONE."""
    return int(np.bincount(row + 1, minlength=1).argmax()) - 1
