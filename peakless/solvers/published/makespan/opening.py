"""The opening heuristic of every scheme: a quick schedule, in case the construction is late or worse."""

import numpy as np

from peakless.model.arrays import NONE, UNLIMITED
from peakless.solvers.published.makespan import list_scheduling, steinberg
from peakless.solvers.published.makespan.bottom_left import bottom_left
from peakless.solvers.published.makespan.progress import Progress

STEP = "opening heuristic"


def offer_opening(progress: Progress) -> None:
    """Offers it under the name of the heuristic that suits the limits."""
    run = progress.run
    workload = progress.workload
    if not workload.row.adjacent:
        progress.keep(list_scheduling.best_list(progress), STEP, "list")
        return
    blocks = workload.blocks(workload.cheapest_within(progress.balance))
    if workload.row.stations == UNLIMITED:
        name, placement = steinberg.within_twice(run, blocks)
        progress.keep(placement, STEP, name)
    elif packed := bottom_left(run, blocks, blocks.longest_first(), np.full(len(blocks), NONE)):
        progress.keep(packed, STEP, "bottom-left")
    else:
        progress.keep(steinberg.shelves(blocks), STEP, "shelves")
