"""The limits on power, followed by a row for each meter."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.clipping import clipping_nodes
from peakless.model.limits import EXPORT
from peakless.model.lists import Lists
from peakless.model.loads import node_loads
from peakless.model.meters import SITE_METER
from peakless.model.phases import WIRINGS
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.rule.room import Grid


@dataclass(frozen=True)
class MeteredRows:
    """As `PowerRows`. A meter's row counts what that meter bills, and has no limit of its own."""

    grid: Grid
    ports: Ints
    site_meter: int  # its row
    low: Floats  # [row, slot]
    high: Floats

    @staticmethod
    def of(problem: Problem, rows: PowerRows) -> "MeteredRows":
        meters = problem.meters
        own_meter = len(rows) + meters.of_node[rows.ports // len(WIRINGS)]
        ends = rows.rows.offsets[1:]
        offsets = rows.rows.offsets + np.arange(len(rows.ports) + 1)
        counted = Lists(offsets, np.insert(rows.rows.items, ends, own_meter))
        circle = np.concatenate((rows.circle, np.zeros(len(meters.node), bool)))
        unlimited = np.full((len(meters.node), problem.slots), np.inf)
        return MeteredRows(
            Grid(counted, np.insert(rows.factors, ends, 1), circle),
            rows.ports,
            len(rows) + SITE_METER,
            np.concatenate((rows.low, -unlimited)),
            np.concatenate((rows.high, unlimited)),
        )


def metered_sums(problem: Problem, rows: PowerRows, schedule: Schedule) -> Floats:
    """[row, slot] under the schedule, with the meters' rows. Complex if some row is a circle."""
    return np.concatenate((rows.sums(problem, schedule), problem.meters.loads(node_loads(problem, schedule))))


def clipping_rows(problem: Problem, rows: PowerRows) -> Ints:
    """For each tank, the row of the export limit on its node in `clipping_nodes`, or NONE."""
    nodes = clipping_nodes(problem)
    return np.where(nodes == NONE, NONE, rows.by_node(EXPORT, len(problem.network))[nodes])
