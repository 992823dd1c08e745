"""The kernels of `whole_jobs`: the method of multipliers on rows that each measure a job in their own way."""

from typing import Final, NamedTuple

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel
from peakless.kernels.runs import cheapest_runs
from peakless.model.arrays import Floats, Records

JOB: Final = np.dtype(
    [
        ("first", np.int64),  # of its window, like the next
        ("end", np.int64),
        ("slots", np.int64),
        ("run", np.int64),  # its shortest
    ],
    align=True,
)
ACTIVE: Final = 0.5  # about the part of the measures that have a price in a slot


class Measured(NamedTuple):
    jobs: Records
    amounts: Floats  # [job, measure]
    running: Floats  # [job, slot]: the part of it that runs there
    live: Floats  # [measure, slot]: prices that answer to the load at once; under 0 they count as 0
    costs: Floats  # scratch, like the next two
    chosen: Floats
    table: Floats


@kernel
def shift_jobs(state: Measured, penalty: float) -> float:
    """Moves each job towards its cheapest runs, unless the penalty is 0. Returns what all pay there."""
    live = state.live
    chosen = state.chosen
    costs = state.costs
    paid = 0.0
    for index in range(len(state.jobs)):
        job = state.jobs[index]
        amounts = state.amounts[index]
        paid += _cheapest(state, index)
        running = state.running[index][job.first : job.end]
        regret = distance = placed = size = 0.0
        for slot in range(len(running) if penalty else 0):
            chosen[slot] -= running[slot]
            regret -= costs[slot] * chosen[slot]
            distance += chosen[slot] ** 2
            placed += running[slot]
        if distance == 0:
            continue
        for amount in amounts:
            size += amount**2
        part = min(max(regret / (penalty * size * distance * ACTIVE), 0.0), 1.0) if placed else 1.0
        for slot in range(len(running)):
            running[slot] += part * chosen[slot]
        for measure in range(len(amounts)):
            prices = live[measure][job.first :]
            push = penalty * part * amounts[measure]
            for slot in range(len(running)):
                prices[slot] += push * chosen[slot]
    return paid


@inner_kernel
def _cheapest(state: Measured, index: int) -> float:
    job = state.jobs[index]
    costs = state.costs[: job.end - job.first]
    for slot in range(len(costs)):
        costs[slot] = 0.0
    for measure in range(len(state.live)):
        prices = state.live[measure][job.first :]
        amount = state.amounts[index, measure]
        for slot in range(len(costs)):
            costs[slot] += amount * max(prices[slot], 0.0)
    return cheapest_runs(costs, job.slots, job.slots, job.run, state.table, state.chosen)
