"""List scheduling. A tree of the waiting widths finds the first job that fits, which makes it n log n."""

import numpy as np

from peakless.model.arrays import Ints
from peakless.solvers.published.makespan.kernels import start_first_fitting
from peakless.solvers.published.makespan.workload import Blocks, Placement


def list_schedule(blocks: Blocks, order: Ints, feeders: int = 1) -> Placement:
    """Whenever room is freed, starts the first waiting jobs of `order` that fit (Garey and Graham).

    In one row and in any order, it takes at most twice the larger of the longest job and the area over
    the capacity. With stations too, it takes at most three times the optimum.
    """
    start = np.empty_like(order)
    feeder = np.empty_like(order)
    row = blocks.row
    start[order], feeder[order] = start_first_fitting(
        blocks.width[order], blocks.length[order], row.capacity, row.stations, feeders
    )
    return Placement(blocks, start, np.zeros_like(start), feeder)
