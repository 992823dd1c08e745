"""List scheduling. A tree of the waiting widths finds the first job that fits, which makes it n log n."""

import heapq

import numpy as np

from peakless.algorithms.makespan.workload import Blocks, Placement
from peakless.compiled import inner_kernel, kernel
from peakless.problem import NONE, UNLIMITED, Ints


def list_schedule(blocks: Blocks, order: Ints, feeders: int = 1) -> Placement:
    """Whenever room is freed, starts the first waiting jobs of `order` that fit (Garey and Graham).

    In one row and in any order, it takes at most twice the larger of the longest job and the area over
    the capacity. With stations too, it takes at most three times the optimum.
    """
    start, feeder = np.empty_like(order), np.empty_like(order)
    row = blocks.row
    start[order], feeder[order] = _list_schedule(
        blocks.width[order], blocks.length[order], row.capacity, row.stations, feeders
    )
    return Placement(blocks, start, np.zeros_like(start), feeder)


@kernel
def _list_schedule(
    width: Ints, length: Ints, capacity: int, stations: int, feeders: int
) -> tuple[Ints, Ints]:
    count = len(width)
    start, feeder_of = np.empty(count, np.int64), np.empty(count, np.int64)
    load, running = np.zeros(feeders, np.int64), np.zeros(feeders, np.int64)
    waiting = _tree_of(width)
    ends = [0]  # a heap of end * count + job
    ends.pop()
    freed = list(range(feeders))
    now = 0
    while True:
        while freed:
            feeder = freed.pop()
            while running[feeder] < stations:
                job = _first_at_most(waiting, capacity - load[feeder])
                if job == NONE:
                    break
                _set(waiting, job, UNLIMITED)
                start[job], feeder_of[job] = now, feeder
                load[feeder] += width[job]
                running[feeder] += 1
                heapq.heappush(ends, (now + length[job]) * count + job)
        if not ends:
            return start, feeder_of
        now = ends[0] // count
        while ends and ends[0] // count == now:
            job = heapq.heappop(ends) % count
            load[feeder_of[job]] -= width[job]
            running[feeder_of[job]] -= 1
            freed.append(feeder_of[job])


@kernel
def _tree_of(values: Ints) -> Ints:
    """Node k holds the least of nodes 2k and 2k + 1, and the values are the second half."""
    leaves = 1
    while leaves < len(values):
        leaves *= 2
    tree = np.empty(2 * leaves, np.int64)
    for leaf in range(leaves):
        tree[leaves + leaf] = values[leaf] if leaf < len(values) else UNLIMITED
    for node in range(leaves - 1, 0, -1):
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
    return tree


@inner_kernel
def _first_at_most(tree: Ints, limit: int) -> int:
    if tree[1] > limit:
        return NONE
    leaves, node = len(tree) // 2, 1
    while node < leaves:
        node = 2 * node + (tree[2 * node] > limit)
    return node - leaves


@inner_kernel
def _set(tree: Ints, leaf: int, value: int) -> None:
    node = len(tree) // 2 + leaf
    tree[node] = value
    while node > 1:
        node //= 2
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
