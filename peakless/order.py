"""Walks the graph that `after` makes of the jobs."""

import numpy as np

from peakless.problem import Lists


def in_order(after: Lists) -> list[int]:
    """The jobs, each behind all that it comes after. Those on or behind a cycle are missing."""
    sizes, followers = after.sizes, after.inverse()
    later, offsets = followers.items.tolist(), followers.offsets.tolist()
    waiting_for = sizes.tolist()
    order = np.flatnonzero(sizes == 0).tolist()
    for job in order:  # grows as it is read
        for follower in later[offsets[job] : offsets[job + 1]]:
            waiting_for[follower] -= 1
            if not waiting_for[follower]:
                order.append(follower)
    return order


def find_cycle(after: Lists) -> list[int]:
    """Jobs of which each comes after the next, and the last after the first; or none."""
    stuck = np.ones(len(after.offsets) - 1, bool)
    stuck[in_order(after)] = False
    if not stuck.any():
        return []
    # A stuck job waits for another stuck job, so following them must come round.
    position: dict[int, int] = {}
    job = int(stuck.argmax())
    while job not in position:
        position[job] = len(position)
        job = next(other for other in after[job].tolist() if stuck[other])
    return list(position)[position[job] :]
