"""Cuts the windows of jobs that `after` puts in order, so that each can then decide by itself.

A dynamic program places the chains at the present prices, which is exact where no job follows two others.
Each job then gets the time up to halfway to its neighbours.
"""

import numpy as np

from peakless.model.arrays import Floats, Ints, Records
from peakless.model.demand import fewest_slots, may_pause
from peakless.model.problem import Problem
from peakless.solvers.prices.devices import cells_of
from peakless.solvers.prices.multipliers import Multipliers

MOST_LINKS = 2_000  # beyond these, the dispatch search has to mend the order
LEANING = 0.05  # of the usual price: what a watt-slot gains where the relaxation has put the job


def cut_windows(problem: Problem, method: Multipliers) -> None:
    """Leaves the windows alone where some job of a chain has no room."""
    order, each = problem.jobs.order, method.devices.each
    if not 0 < len(order.earlier) <= MOST_LINKS:
        return
    device_of = dict(
        zip(each["owner"][each["end_mode"] > 0], np.flatnonzero(each["end_mode"] > 0), strict=True)
    )
    linked = np.union1d(order.earlier, order.later)
    if not device_of.keys() >= set(linked.tolist()):
        return
    devices = np.array([device_of[job] for job in linked.tolist()])
    length = fewest_slots(problem)
    start = _cheapest_starts(problem, length, _costs_by_start(problem, method, each[devices], length))
    if start is None:
        return

    # All links out of a job share one cut, which lies before the first of its followers.
    next_start = np.full(len(length), problem.slots)
    np.minimum.at(next_start, order.earlier, start[order.later])
    end = problem.jobs.window_end.copy()
    cut = (start + length + next_start + method.random.integers(2, size=len(length))) // 2
    np.minimum.at(end, order.earlier, cut[order.earlier])
    first = problem.jobs.window_start.copy()
    np.maximum.at(first, order.later, end[order.earlier])

    method.devices.power[cells_of(each[devices])[0]] = 0
    each["first_cell"][devices] += first[linked] - each["first_slot"][devices]
    each["first_slot"][devices] = first[linked]
    each["slots"][devices] = (end - first)[linked]
    method.recount()


def _costs_by_start(problem: Problem, method: Multipliers, each: Records, length: Ints) -> dict[int, Floats]:
    """For each of these jobs, what its shortest form costs from each slot; infinite outside its window."""
    jobs, prices = problem.jobs, method.pricing.port_prices(method.rows.multiplier)
    pausing, costs = may_pause(jobs), {}
    for device in each:
        job, first, slots = int(device["owner"]), int(device["first_slot"]), int(device["slots"])
        shape = np.full(length[job], device["end_low"] / length[job])
        if jobs.profile[job].size and not pausing[job]:
            shape = jobs.profile[job].astype(float)
        relaxed = method.devices.power[device["first_cell"] :][:slots] / device["size"]
        price = prices[device["port"], first : first + slots] - LEANING * method.pricing.price * relaxed
        costs[job] = np.full(problem.slots + 1, np.inf)
        if slots >= len(shape):
            costs[job][first : first + slots - len(shape) + 1] = np.correlate(price, shape)
    return costs


def _cheapest_starts(problem: Problem, length: Ints, costs: dict[int, Floats]) -> Ints | None:
    order = problem.jobs.order
    links = list(zip(order.earlier.tolist(), order.later.tolist(), strict=True))
    for earlier, later in reversed(links):
        from_then_on = np.minimum.accumulate(costs[later][::-1])[::-1]
        costs[earlier] += np.append(from_then_on[length[earlier] :], np.full(length[earlier], np.inf))
    start, depth = np.zeros(len(length), np.int64), order.depths()
    for job in sorted(costs, key=depth.item):
        before = problem.jobs.after[job]
        ready = int((start[before] + length[before]).max(initial=0))
        start[job] = ready + costs[job][ready:].argmin()
        if np.isinf(costs[job][start[job]]):
            return None
    return start
