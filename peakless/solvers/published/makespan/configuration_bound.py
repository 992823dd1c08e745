"""The configuration LP as a lower bound, made safe by checking its prices in whole numbers."""

import numpy as np

from peakless.runtime.run import Run
from peakless.solvers.published.grouping import geometric_groups
from peakless.solvers.published.makespan.classes import MOST_SIDE_BY_SIDE, Classes, grid_of, is_wide
from peakless.solvers.published.makespan.modes import cover
from peakless.solvers.published.makespan.pricing import best_configurations
from peakless.solvers.published.makespan.workload import Workload

PRICE_UNITS = 2**20


def configuration_bound(run: Run, workload: Workload) -> int:
    """No schedule in one row is shorter than this.

    Give each class a price a slot. No slot is worth more than the best configuration, so the makespan is
    at least the jobs' total price, each in its cheapest mode, over that. It holds for any prices; the LP only
    finds good ones. Widths are rounded down and narrow jobs are free, which allows more configurations and
    never fewer.
    """
    row = workload.row
    lengths = workload.lengths.items
    epsilon = run.problem.settings.epsilon
    wide = is_wide(row, workload.widths.items, MOST_SIDE_BY_SIDE)
    room = grid_of(row)
    if not wide.any():
        return 0
    size = workload.widths.items * room // row.capacity
    sizes, _ = geometric_groups(np.maximum(size[wide], 1), lengths[wide], room, epsilon)
    sizes[0] = size[wide].min()
    kind = np.where(wide, sizes.searchsorted(size, "right") - 1, len(sizes))
    count = np.bincount(kind, minlength=len(sizes) + 1)
    narrowest = workload.widths.items.min() * room / row.capacity
    classes = Classes(sizes, np.array([narrowest]), count, np.zeros(len(count)))

    found = cover(run, workload, np.arange(len(kind)), kind, classes, min(epsilon / 50, 1e-3))
    if found is None:
        return 0
    prices = np.append(np.rint(np.minimum(found[1].prices[:-1], 1) * PRICE_UNITS), 0)
    (best,) = best_configurations(classes, prices, np.array([room]), np.array([row.stations]))
    best_slot = int(best @ prices)
    total = int(workload.least(prices.astype(np.int64)[kind] * lengths).sum())
    return -(-total // best_slot) if best_slot else 0
