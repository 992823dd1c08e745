"""How much room to reserve for a plan's answer, before anything is known of it."""

import numpy as np

from peakless.model.arrays import ENERGY, INTERRUPTIBLE, PROFILE
from peakless.model.problem import Problem

# Compressed, where every power is another one. A test holds answers of that kind to these figures.
FIXED_BYTES = 4096  # the summary, the diagnosis and the bounds
JOB_BYTES = 40  # beside its id: where it runs, or why it is left out
SEGMENT_BYTES = 16
VALUE_BYTES = 5  # in a series
SITE_SERIES = 12  # in the profile and the certificate
PHASE_SERIES = 3
OFFER_WINDOW_BYTES = 1000
OFFER_SLOT_BYTES = 200  # for its limit in each offer
NETWORK_NODE_SERIES = 3
GUIDE_SITE_SERIES = 12
GUIDE_NODE_SERIES = 4  # for a node with one limit
GUIDE_TANK_SERIES = 6
# Past these, a guide would cost every plan more than it saves the few whose setpoints are asked for.
MOST_GUIDED_JOBS = 50_000
MOST_GUIDED_CELLS = 4_000_000  # tanks and nodes, times slots


def stores_guide(problem: Problem) -> bool:
    """Whether the guide is stored with the plan. If not, it is worked out for each call for setpoints."""
    if problem.doubt is not None or problem.past is not None:
        return True  # no other document holds the precautions
    cells = (len(problem.tanks) + len(problem.network)) * problem.slots
    return len(problem.jobs) <= MOST_GUIDED_JOBS and cells <= MOST_GUIDED_CELLS


def answer_bytes(problem: Problem) -> int:
    """What the documents take if each job changes its power in every slot in which it can."""
    jobs, network = problem.jobs, problem.network
    window = np.maximum(jobs.window_end - jobs.window_start, 0)
    length = jobs.mode_slots.first
    segments = np.select(
        [jobs.shape == ENERGY, jobs.shape == INTERRUPTIBLE, jobs.shape == PROFILE],
        [window, np.where(jobs.splittable, length, np.minimum(length, window)), length],
        default=1,
    )
    devices = len(problem.tanks) + len(problem.generators)
    series = SITE_SERIES + len(problem.network) * (1 + PHASE_SERIES) + 2 * len(problem.tanks)
    listed = sum(map(len, jobs.ids)) + JOB_BYTES * len(jobs)
    listed += SEGMENT_BYTES * (int(segments.sum()) + devices * problem.slots)
    if network.grid is not None:  # a voltage for each feeder, and the guide's rows
        series += NETWORK_NODE_SERIES * len(network)
    if stores_guide(problem):
        listed *= 2
        series += GUIDE_SITE_SERIES + GUIDE_TANK_SERIES * len(problem.tanks)
        series += (GUIDE_NODE_SERIES + PHASE_SERIES * network.has_phases) * len(network)
    offered = sum(OFFER_WINDOW_BYTES + OFFER_SLOT_BYTES * len(window) for window in problem.offer_windows)
    return FIXED_BYTES + listed + offered + VALUE_BYTES * series * problem.slots
