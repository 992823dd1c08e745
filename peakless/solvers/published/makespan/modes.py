"""Chooses modes by the configuration LP, where the papers use a dynamic program.

Jansen and Thöle, Section 6.2 and Lemma 18; Rau, Section 5.5.3. As there, a job is offered only its shortest
mode in each class of widths. A basic solution splits few jobs among their modes, so rounding costs little.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from peakless.model.arrays import UNLIMITED, Floats, Ints
from peakless.model.lists import Lists
from peakless.runtime.run import Run
from peakless.solvers.published.makespan import configurations
from peakless.solvers.published.makespan.classes import Classes, classes_rounded_up, grid_of
from peakless.solvers.published.makespan.configurations import Capacities, Choices, Columns
from peakless.solvers.published.makespan.workload import Row, Workload

MOST_TYPES = 1_000  # of jobs in one LP; a sample stands for more
MOST_LIMITS = 4  # on the length of a mode that are tried


def choose_modes(run: Run, workload: Workload, makespan: int) -> Ints:
    """An item for each job. `makespan` is a lower bound.

    The LP may cut jobs, so it cannot see that a mode is too long. The limit on their length therefore starts
    at the bound, and rises while the LP needs much more time than that.
    """
    epsilon = run.problem.settings.epsilon
    lengths = workload.lengths.items
    items = workload.cheapest_within(makespan)
    best = np.inf
    limit = makespan
    for _ in range(MOST_LIMITS if workload.has_modes else 0):
        if (found := _within(run, workload, limit)) is None:
            break
        chosen, time = found
        if (needed := max(time, int(lengths[chosen].max()))) < best:
            items = chosen
            best = needed
        longer = lengths[(limit < lengths) & (lengths * (1 + epsilon / 4) < best)]
        if not len(longer):
            break
        limit = max(int(longer.min()), int(limit + best) // 2)
    return items


def _within(run: Run, workload: Workload, limit: int) -> tuple[Ints, float] | None:
    """The LP's choice among the modes up to this length, and the time that it needs."""
    epsilon = run.problem.settings.epsilon
    lengths = workload.lengths
    items = np.flatnonzero(lengths.items <= np.maximum(workload.least(lengths.items), limit)[lengths.owners])
    classes, kind, _ = classes_rounded_up(
        workload.row, workload.widths.items[items], lengths.items[items], epsilon
    )
    found = cover(run, workload, items, kind, classes, epsilon / 20)
    return found and (found[0], float(found[1].depth.sum()))


def cover(
    run: Run, workload: Workload, items: Ints, kind: Ints, classes: Classes, gap: float
) -> tuple[Ints, Columns] | None:
    """Solves the LP of one whole row, in which each job runs as one of `items`. Gives each job's item too.

    `kind` is each of those items' class, and the classes' own time is ignored. None if time runs out.
    """
    owner = workload.lengths.owners[items]
    length = workload.lengths.items[items]
    order = np.lexsort((length, kind, owner))
    order = order[np.diff((owner * len(classes.count) + kind)[order], prepend=-1) != 0]
    items = items[order]
    owner = owner[order]
    kind = kind[order]
    length = length[order]
    options = Lists(owner.searchsorted(np.arange(owner[-1] + 2)), np.arange(len(items)))
    alone = options.first[options.sizes == 1]
    fixed = replace(classes, time=np.bincount(kind[alone], length[alone], len(classes.count)).astype(float))

    types = _types(options, np.column_stack((kind, length)))
    sampled, weight = _sample(types)
    offered = options.take(np.array([jobs[0] for jobs in sampled], np.int64))
    choices = Choices(offered.owners, kind[offered.items], length[offered.items] * weight[offered.owners])
    columns = configurations.solve(run, fixed, Capacities.of_row(workload.row), gap, choices)
    if columns is None:
        return None

    used = fixed.time + np.bincount(choices.kind, columns.shares, len(fixed.time)) > 0
    cost = np.where(used, columns.prices, _prices_alone(workload.row, classes))[kind] * length
    least = np.minimum.reduceat(cost, options.first)[owner]
    chosen = options.each(np.minimum, np.where(cost == least, options.items, UNLIMITED))
    for number, jobs in enumerate(sampled):
        reach = np.maximum(columns.shares[offered.offsets[number] : offered.offsets[number + 1]], 0).cumsum()
        chosen[jobs] = options.first[jobs] + reach[:-1].searchsorted((np.arange(len(jobs)) + 0.5) / len(jobs))
    return items[chosen], columns


def _prices_alone(row: Row, classes: Classes) -> Floats:
    """As if each class ran only beside its like. The LP may put any lower price on an unused one."""
    size = np.maximum(np.append(classes.size, classes.narrow_size), 1e-9)
    return 1 / np.minimum(grid_of(row) // size, row.stations)


def _types(options: Lists, shapes: Ints) -> list[list[int]]:
    """The jobs that have a choice, gathered by their options."""
    types: dict[bytes, list[int]] = {}
    if len(shapes) >= len(options.offsets):
        for job, (first, end) in enumerate(pairwise(options.offsets.tolist())):
            if end - first > 1:
                types.setdefault(shapes[first:end].tobytes(), []).append(job)
    return list(types.values())


def _sample(types: list[list[int]]) -> tuple[list[list[int]], Floats]:
    """At most `MOST_TYPES` of them, and how many jobs each stands for."""
    count = np.array([len(jobs) for jobs in types], np.float64)
    if len(types) <= MOST_TYPES:
        return types, count
    step = count.sum() / MOST_TYPES
    hits = np.diff(np.floor(count.cumsum() / step + 0.5), prepend=0)
    return [types[number] for number in np.flatnonzero(hits).tolist()], hits[hits > 0] * step
