"""Places jobs one by one on adjacent modules, each at the earliest time, and then the lowest module.

The free room is kept as its maximal rectangles. With their modules given and in the order of a legal
schedule's starts, no job starts later than it did there, unless a rectangle had to be forgotten.
A time at which all stations are held is taken like a job as wide as the row.
"""

import numpy as np

from peakless.model.arrays import UNLIMITED, Ints
from peakless.runtime.run import Run
from peakless.solvers.published.makespan.free_rectangles import place_bottom_left
from peakless.solvers.published.makespan.workload import Blocks, Placement

JOBS_A_CALL = 256  # between looks at the clock
RECTANGLES_TO_SCAN = 20_000_000  # shared among the jobs, which keeps many holes from costing n squared


def bottom_left(run: Run, blocks: Blocks, order: Ints, module: Ints) -> Placement | None:
    """A job's `module` is kept, unless it is NONE. Gives None if time runs out."""
    most = int(np.clip(RECTANGLES_TO_SCAN // max(len(blocks), 1), 128, 2048))
    free = np.empty((5 * most, 4), np.int64)
    pieces = np.empty((4 * most, 4), np.int64)
    free[0] = 0, blocks.row.capacity, 0, UNLIMITED
    running = np.zeros((2 * len(order) + 2, 2), np.int64)
    sizes = np.array([1, 1])
    limits = (blocks.row.capacity, blocks.row.stations, most)
    start = np.empty_like(module)
    module = module.copy()
    for done in range(0, len(order), JOBS_A_CALL):
        if run.out_of_time():
            return None
        jobs = order[done : done + JOBS_A_CALL]
        place_bottom_left(
            jobs, blocks.width, blocks.length, limits, start, module, (free, pieces, running), sizes
        )
    return Placement.in_one_row(blocks, start, module)
