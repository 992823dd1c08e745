"""What the load flow of a schedule shows: voltages and loadings."""

from typing import NamedTuple

import numpy as np

from peakless.model.arrays import NONE, Floats
from peakless.model.gauges import Gauges
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule

DIGITS = 5


class GridProfile(NamedTuple):
    """Each series has a value a slot."""

    by_node: dict[int, Floats]  # the voltage of each feeder that hangs on the network
    lowest_voltage_pu: Floats | None = None
    highest_voltage_pu: Floats | None = None
    highest_loading: Floats | None = None


def grid_profile(problem: Problem, schedule: Schedule) -> GridProfile:
    grid = problem.network.grid
    if grid is None:
        return GridProfile({})
    gauges = Gauges(problem)
    flows = grid.flow.of_slots(gauges.powers(schedule))
    voltage = flows.voltage.round(DIGITS)
    lowest = voltage.min(axis=2, where=gauges.used, initial=np.inf)
    highest = voltage.max(axis=2, where=gauges.used, initial=0)
    critical = np.where(lowest - grid.min_voltage <= grid.max_voltage - highest, lowest, highest)
    hung = np.flatnonzero(grid.connection != NONE).tolist()
    return GridProfile(
        lowest_voltage_pu=lowest.min(axis=1),
        highest_voltage_pu=highest.max(axis=1),
        highest_loading=flows.loading.max(axis=1).round(DIGITS) if flows.loading.size else None,
        by_node={node: critical[:, grid.connection[node]] for node in hung},
    )
