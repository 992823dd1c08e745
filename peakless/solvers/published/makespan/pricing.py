"""The configurations that are worth the most at given prices: a knapsack with a limit on the count.

Wide jobs count whole. Narrow ones fill the window that those leave in any amounts, as long as both their
summed width and their number fit (Rau, Section 6.2.4).
"""

import numpy as np

from peakless.model.arrays import UNLIMITED, Floats, Ints
from peakless.solvers.published.makespan.classes import MOST_SIDE_BY_SIDE, Classes
from peakless.solvers.published.makespan.knapsack import fill_table, read_table


def best_configurations(classes: Classes, prices: Floats, room: Ints, stations: Ints) -> Floats:
    """For each pair of room and stations, the copies of each class in the best configuration.

    The stations are UNLIMITED in all pairs or in none. With whole prices and no narrow class this is exact.
    """
    wide = len(classes.size)
    counted = int(stations.max() <= UNLIMITED // 2)
    kind, copies = _lots(classes, prices, int(room.max()))
    lots = kind, copies, copies * classes.size[kind], copies * counted
    worth = np.zeros((counted * min(int(stations.max()), MOST_SIDE_BY_SIDE) + 1, int(room.max()) + 1))
    taken = np.zeros((len(kind), *worth.shape), np.bool_)
    fill_table(lots[2], lots[3], copies * prices[kind], worth, taken)

    # Only a cell that is worth more than both its smaller neighbours can be the best.
    rises = (np.diff(worth, axis=0, prepend=-1) > 0) & (np.diff(worth, axis=1, prepend=-1) > 0)
    held, used = np.nonzero(rises)
    spare_room = room[:, None] - used
    spare_stations = stations[:, None] - held
    window = _Window(classes.narrow_size, prices[wide:], int(classes.count[wide:].sum()))
    total = worth[held, used] + window.worth(spare_room, spare_stations)
    best = np.where((spare_room >= 0) & (spare_stations >= 0), total, -1).argmax(axis=1)

    chosen = np.zeros((len(room), len(prices)))
    read_table(taken, lots, held[best], used[best], chosen)
    chosen[:, wide:] = window.copies(room - used[best], stations - held[best])
    return chosen


def _lots(classes: Classes, prices: Floats, room: int) -> tuple[Ints, Ints]:
    """Lots of 1, 2, 4, ... copies add up to any number of them. Gives each one's class and copies."""
    fitting = np.where(classes.size > 0, room // np.maximum(classes.size, 1), MOST_SIDE_BY_SIDE)
    most = np.minimum(classes.count[: len(fitting)], np.minimum(fitting, MOST_SIDE_BY_SIDE))
    lots = [
        (kind, min(1 << power, limit + 1 - (1 << power)))
        for kind, limit in enumerate(most.tolist())
        if prices[kind] > 0
        for power in range(limit.bit_length())
    ]
    kind, copies = np.array(lots, np.int64).reshape(-1, 2).T.copy()
    return kind, copies


class _Window:
    """With two limits, the best filling mixes two neighbours on the upper hull of price against size."""

    def __init__(self, size: Floats, price: Floats, jobs: int) -> None:
        self.jobs = jobs
        self.kinds = len(size)
        self.corners: list[int] = []
        sizes, prices = [0.0], [0.0]  # an idle station
        while (dearer := np.flatnonzero((price > prices[-1]) & (size > sizes[-1]))).size:
            corner = int(dearer[((price[dearer] - prices[-1]) / (size[dearer] - sizes[-1])).argmax()])
            self.corners.append(corner)
            sizes.append(size[corner])
            prices.append(price[corner])
        self.size = sizes
        self.price = prices

    def worth(self, room: Ints, stations: Ints) -> Floats | float:
        return self._mix(room, stations, self.price) if self.corners else 0.0

    def copies(self, room: Ints, stations: Ints) -> Floats:
        copies = np.zeros((len(room), self.kinds))
        for corner, only_it in zip(self.corners, np.eye(len(self.size))[1:], strict=True):
            copies[:, corner] = self._mix(room, stations, only_it.tolist())
        return copies

    def _mix(self, room: Ints, stations: Ints, at_corners: list[float]) -> Floats:
        running = np.clip(stations, 0, self.jobs)
        return np.asarray(running * np.interp(room / np.maximum(running, 1), self.size, at_corners))
