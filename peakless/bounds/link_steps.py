"""The kernels of `chains`: steps of a primal-dual method on the LP in which `after` holds slot by slot.

`started[job, slot]` is the part of a job that has started by then. A link says that no more of the later job
has started than of the earlier one has ended, and has a price in each slot. The method is that of Chambolle
and Pock, "A first-order primal-dual algorithm for convex problems with applications to imaging".
"""

from typing import Final, NamedTuple

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel
from peakless.model.arrays import Floats, Ints, Records

JOB: Final = np.dtype(
    [
        ("first", np.int64),  # its earliest start
        ("last", np.int64),  # its latest start
        ("length", np.int64),
        ("step", np.float64),  # the size of its steps down the slopes
    ],
    align=True,
)


class Chains(NamedTuple):
    jobs: Records
    earlier: Ints  # a link, like the next
    later: Ints
    amounts: Floats  # [job, row]
    started: Floats  # [job, slot], like the next two
    foreseen: Floats  # `started`, carried on by its last change
    slopes: Floats  # what starting by a slot costs; a start pays those from its own slot on
    link_prices: Floats  # [link, slot]


@kernel
def price_starts(chains: Chains, prices: Floats) -> None:
    """Fills `slopes`, from the prices of the rows and of the links."""
    jobs = chains.jobs
    slopes = chains.slopes
    slots = prices.shape[1]
    for index in range(len(jobs)):
        own = slopes[index]
        length = jobs[index].length
        for slot in range(slots):
            own[slot] = 0.0
        for row in range(len(prices)):
            amount = chains.amounts[index, row]
            price = prices[row]
            leaving = prices[row][length:]
            for slot in range(slots if amount else 0):
                own[slot] += amount * price[slot]
            for slot in range(len(leaving) if amount else 0):
                own[slot] -= amount * leaving[slot]
    for link in range(len(chains.earlier)):
        one = chains.earlier[link]
        other = chains.later[link]
        first = jobs[other].first
        length = jobs[one].length
        price = chains.link_prices[link][first : jobs[one].last + length]
        of_later = slopes[other][first:]
        of_earlier = slopes[one][first - length :]
        for slot in range(len(price)):
            of_later[slot] += price[slot]
            of_earlier[slot] -= price[slot]


@kernel
def step(chains: Chains, link_step: float, loads: Floats) -> None:
    """Moves the jobs down their `slopes` and the links' prices up their breaches, and fills in the loads."""
    jobs = chains.jobs
    foreseen = chains.foreseen
    slots = loads.shape[1]
    sums = np.empty(slots)
    sizes = np.empty(slots, np.int64)
    for row in range(len(loads)):
        for slot in range(slots):
            loads[row, slot] = 0.0
    for index in range(len(jobs)):
        job = jobs[index]
        free = slice(job.first, job.last)
        _descend(
            chains.started[index][free],
            foreseen[index][free],
            chains.slopes[index][free],
            job.step,
            sums,
            sizes,
        )
        for row in range(len(loads)):
            amount = chains.amounts[index, row]
            own = foreseen[index]
            load = loads[row]
            leaving = loads[row][job.length :]
            for slot in range(slots if amount else 0):
                load[slot] += amount * own[slot]
            for slot in range(len(leaving) if amount else 0):
                leaving[slot] -= amount * own[slot]
    for link in range(len(chains.earlier)):
        one = chains.earlier[link]
        other = chains.later[link]
        first = jobs[other].first
        length = jobs[one].length
        price = chains.link_prices[link][first : jobs[one].last + length]
        begun = foreseen[other][first:]
        ended = foreseen[one][first - length :]
        for slot in range(len(price)):
            price[slot] = max(price[slot] + link_step * (begun[slot] - ended[slot]), 0.0)


@inner_kernel
def _descend(
    started: Floats, foreseen: Floats, slopes: Floats, size: float, sums: Floats, sizes: Ints
) -> None:
    """A step, and then the nearest series that rises from 0 to 1, by pooling neighbours that fall."""
    pools = 0
    for slot in range(len(started)):
        total = started[slot] - size * slopes[slot]
        count = 1
        while pools > 0 and sums[pools - 1] * count > total * sizes[pools - 1]:
            pools -= 1
            total += sums[pools]
            count += sizes[pools]
        sums[pools] = total
        sizes[pools] = count
        pools += 1
    slot = 0
    for pool in range(pools):
        level = min(max(sums[pool] / sizes[pool], 0.0), 1.0)
        for _ in range(sizes[pool]):
            foreseen[slot] = 2 * level - started[slot]
            started[slot] = level
            slot += 1
