"""The rules that look at when jobs run, whatever they draw: stations, order and the makespan.

`holds` has, by way and slot, the flags of which one is set while the way runs.
"""

import numpy as np

from peakless.model.arrays import ENERGY, UNLIMITED, Flags, Floats, Ints
from peakless.model.limits import most_running
from peakless.model.lists import ragged
from peakless.model.schedule import Schedule
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model
from peakless.solvers.linear.pausing import Ways


def add_stations(model: Model, ways: Ways, holds: Slots) -> None:
    network, slots = model.problem.network, model.problem.slots
    counted = np.flatnonzero(network.stations != UNLIMITED)
    if not counted.size:
        return
    terms, node, own = [], ways.node[holds.owner], np.arange(len(holds.owner))
    while own.size:  # one step up the tree each time
        here = network.stations[node] != UNLIMITED
        terms.append(
            (counted.searchsorted(node[here]) * slots + holds.slot[own[here]], holds.column[own[here]], 1)
        )
        own, node = own[node > 0], network.parent[node[node > 0]]
    most = np.broadcast_to(most_running(model.problem), network.base.shape)[counted]
    if terms:
        model.matrix.add_rows(most.size, *terms, upper=most.ravel())


def add_order(model: Model, ways: Ways, holds: Slots) -> None:
    """Each link has a gate that opens once. The earlier job runs before that, and the later one after."""
    problem, matrix = model.problem, model.matrix
    jobs, width = problem.jobs, problem.slots + 2  # a slot before the horizon and one after it
    earlier, later = jobs.after.items, jobs.after.owners
    if not earlier.size:
        return
    linked = np.zeros(len(jobs), bool)
    linked[earlier] = linked[later] = True
    served = _add_served(model, ways, holds, linked)
    matrix.add_each((served[later], 1), (served[earlier], -1), upper=0)

    gate = matrix.add_columns(len(earlier) * width, 0, 1).reshape(-1, width)
    matrix.add_each((gate[:, :-1].ravel(), 1), (gate[:, 1:].ravel(), -1), upper=0)
    job, slot, running = _add_running(model, ways, holds, linked)
    for side, sign in (earlier, 1), (later, -1):
        link, cell = ragged(job.searchsorted(side), job.searchsorted(side, "right"))
        matrix.add_each((running[cell], 1), (gate[link, slot[cell] + 1], sign), upper=max(sign, 0))
        # A job with nothing inside the horizon starts and ends at its `window_start`.
        link = np.flatnonzero((jobs.mode_slots.first[side] == 0) & ~jobs.only_wish[side])
        place = jobs.window_start[side[link]] + (sign < 0)
        matrix.add_each((served[side[link]], 1), (gate[link, place], sign), upper=max(sign, 0))


def add_makespan(model: Model, ways: Ways, holds: Slots) -> None:
    matrix = model.matrix
    busy = matrix.add_columns(model.problem.slots, 0, 1)
    model.choices.add_whole(busy, np.full(len(busy), len(model.problem.jobs)))
    matrix.add_each((busy[1:], 1), (busy[:-1], -1), upper=0)
    _, slot, running = _add_running(model, ways, holds, np.ones(len(model.problem.jobs), bool))
    matrix.add_each((running, 1), (busy[slot], -1), upper=0)
    model.goals.value.add(busy, 1)

    def read(schedule: Schedule, values: Floats) -> None:
        values[busy[: schedule.end.max(initial=0)]] = 1

    model.readers.append(read)


def _add_served(model: Model, ways: Ways, holds: Slots, linked: Flags) -> Ints:
    """A column a job. Under best effort an energy job counts as served only if it draws."""
    jobs, matrix = model.problem.jobs, model.matrix
    served, rows = matrix.add_columns(len(jobs), 0, 1), np.arange(len(jobs))
    matrix.add_rows(len(jobs), (ways.job, ways.taken, 1), (rows, served, -1), lower=0, upper=0)
    charging = np.flatnonzero(linked & (jobs.shape == ENERGY) & ~jobs.only_wish)
    own = holds.take(np.flatnonzero(np.isin(ways.job[holds.owner], charging)))
    drawing = charging.searchsorted(ways.job[own.owner]), own.column, 1
    matrix.add_rows(len(charging), drawing, (np.arange(len(charging)), served[charging], -1), lower=0)
    return served


def _add_running(model: Model, ways: Ways, holds: Slots, chosen: Flags) -> tuple[Ints, Ints, Ints]:
    """For each slot in which a chosen job may run: the job, the slot, and a column that is 1 if it does."""
    slots, holds = model.problem.slots, holds.take(np.flatnonzero(chosen[ways.job[holds.owner]]))
    cells, row = np.unique(ways.job[holds.owner] * slots + holds.slot, return_inverse=True)
    running = model.matrix.add_columns(len(cells), 0, 1)
    model.matrix.add_rows(
        len(cells), (row, holds.column, 1), (np.arange(len(cells)), running, -1), lower=0, upper=0
    )
    return cells // slots, cells % slots, running
