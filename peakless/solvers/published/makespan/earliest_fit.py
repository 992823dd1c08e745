"""Places jobs one by one, each at the earliest time that the earlier ones leave it.

Taken in the order of a legal schedule's starts, no job starts later than it did there.
"""

import numpy as np

from peakless.model.arrays import NONE, Ints
from peakless.runtime.run import Run
from peakless.solvers.published.makespan.kernels import NEXT, fit_earliest
from peakless.solvers.published.makespan.workload import Blocks, Placement

STEPS_TO_LOOK_BACK = 10_000_000  # shared among the jobs, which keeps a long schedule from costing n squared


def earliest_fit(run: Run, blocks: Blocks, sweeps: list[Ints]) -> Placement | None:
    """Each sweep is a list of jobs, and looks for room from time 0 again. None if time runs out."""
    steps = np.zeros((len(blocks) + 1, 4), np.int64)
    steps[0, NEXT] = NONE
    start = np.empty(len(blocks), np.int64)
    reach = max(STEPS_TO_LOOK_BACK // max(len(blocks), 1), 32)
    limits = (blocks.row.capacity, blocks.row.stations, reach)
    used = 1
    for jobs in sweeps:
        done = oldest = 0
        while done < len(jobs):
            if run.out_of_time():
                return None
            placed, oldest, used = fit_earliest(
                jobs[done:], blocks.width, blocks.length, limits, steps, oldest, used, start
            )
            done += placed
    return Placement.in_one_row(blocks, start)
