"""The first schedule: each job in turn takes its best place that breaks no limit."""

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.runtime.run import Run
from peakless.solvers.search import pricing
from peakless.solvers.search.workspace import Workspace

WORK_PAST_THE_LIMIT = 20_000_000  # some hundredths of a second, to finish it properly
MOST_SLOTS_IN_PIECES = 1_000_000  # where jobs that may pause draw for longer, they first run without a break
PREFERRING_PRIORITY = 2.0**60  # over any energy or worth


def construct(space: Workspace, run: Run) -> None:
    """A job that fits nowhere stays out."""
    state = space.state
    pricing.construct(state, space.scale)
    state.control["hurried"] = space.shortest @ (state.jobs["energy"] > 0) > MOST_SLOTS_IN_PIECES
    priority = _priority(space)
    if (preferring := run.problem.jobs.preferred_start != NONE).any():
        # A re-plan starts as the last plan, with the new jobs fitted around it.
        state.control["preference"] = pricing.INSISTENT_PREFERENCE * space.scale.unit_price
        priority = np.where(preferring, PREFERRING_PRIORITY, priority)
    order = space.in_order(priority)
    for _ in space.sweep(order):
        waiting = order[state.control["cursor"][0] :]
        if run.out_of_time() and len(waiting) * space.scale.sweep_work > WORK_PAST_THE_LIMIT * len(order):
            _place_in_haste(space, waiting)
            break


def _priority(space: Workspace) -> Floats:
    """The most worth for its energy under throughput, the soonest deadline under a makespan, else size."""
    jobs = space.state.jobs
    energy = space.scale.energy
    if space.problem.objective == "throughput":
        return np.where(jobs["optional"], jobs["worth"] / energy, np.inf)
    if space.problem.objective == "makespan":
        return -jobs["window_end"] - 1 / energy
    return energy


def _place_in_haste(space: Workspace, waiting: Ints) -> None:
    """With no time left to choose, each job looks at one short stretch, or starts as early as it can."""
    jobs = space.state.jobs
    control = space.state.control
    if len(space.state.links):
        return
    control["hurried"] = 1
    if space.is_long and space.problem.objective != "makespan":
        control["reach"] = 0
        control["flatten"] = 0
    else:
        jobs["window_end"] = np.minimum(jobs["window_end"], jobs["window_start"] + space.shortest)
    for _ in space.sweep(waiting):
        pass
