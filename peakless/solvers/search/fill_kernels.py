"""The kernels of exact filling: fill the slots in an order of the jobs, and try swaps in that order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.model.arrays import NONE, Floats, Ints

# A job's merit is its bonuses in the high bits, and its rank in the order in the low ones.
RANK_BITS = 16
SLIVER_BONUS = -3  # for leaving a gap that no job can fill
UNFIT_BONUS = -16  # under any sum of bonuses


class Filling(NamedTuple):
    slots: Ints
    power: Ints  # in steps of the powers' greatest common divisor
    order: Ints
    starts: Ints
    freed: Ints  # a slot: the power of the jobs that end there
    waiting: NDArray[np.int32]  # rows of slots, power and rank; narrow, so that more fit a vector register
    position: Ints  # of each rank in `waiting`
    bonus: Ints  # for filling the slot, for ending with the horizon, for ending with the previous job
    tolerance: Ints  # the power and the slots that may be left over by what counts as an exact fit


@lean_kernel
def try_swaps(
    filling: Filling, pairs: Ints, allowances: Floats, horizon: int, room: int, spare: float, left_over: float
) -> tuple[float, float]:
    """Returns the energy left over now, and the least on the way."""
    order = filling.order
    lowest = left_over
    for trial in range(len(pairs)):
        one = pairs[trial, 0]
        two = pairs[trial, 1]
        order[one], order[two] = order[two], order[one]
        allowed = left_over + allowances[trial]
        found = _fill(filling, horizon, room, spare + allowed)
        if found > allowed:
            order[one], order[two] = order[two], order[one]
            continue
        left_over = found
        lowest = min(lowest, found)
        if found == 0:
            break
    return left_over, lowest


@inner_kernel
def _fill(filling: Filling, horizon: int, room: int, most_waste: float) -> float:
    """The energy of the jobs that do not fit; infinite once more than `most_waste` has gone unused."""
    slots = filling.waiting[0]
    power = filling.waiting[1]
    rank = filling.waiting[2]
    count = total = len(filling.order)
    shortest = horizon
    weakest = room
    for place in range(total):
        job = filling.order[total - 1 - place]
        slots[place] = filling.slots[job]
        power[place] = filling.power[job]
        rank[place] = place
        filling.position[place] = place
        shortest = min(shortest, filling.slots[job])
        weakest = min(weakest, filling.power[job])
    for slot in range(horizon + 1):
        filling.freed[slot] = 0
    free = room
    waste = 0.0
    previous_end = 0
    for slot in range(horizon):
        free += filling.freed[slot]
        while free >= weakest and (slot == 0 or filling.freed[slot]):
            chosen = _choose(filling, count, free, horizon - slot, previous_end - slot, weakest, shortest)
            if chosen == NONE:
                break
            job = filling.order[total - 1 - chosen]
            place = filling.position[chosen]
            filling.starts[job] = slot
            previous_end = slot + filling.slots[job]
            free -= filling.power[job]
            filling.freed[previous_end] += filling.power[job]
            count -= 1
            slots[place] = slots[count]
            power[place] = power[count]
            rank[place] = rank[count]
            filling.position[rank[place]] = place
        waste += free
        if count == 0:
            return 0.0
        if waste > most_waste:
            return np.inf
    left_over = 0.0
    for place in range(count):
        left_over += float(slots[place]) * power[place]
    return left_over


@inner_kernel
def _choose(
    filling: Filling, count: int, free: int, left: int, previous: int, weakest: int, shortest: int
) -> int:
    """The rank of the job to start now. One that leaves a gap too small for any job goes last."""
    slots = filling.waiting[0]
    power = filling.waiting[1]
    rank = filling.waiting[2]
    narrow = np.int32
    step = 1 << RANK_BITS
    exact = narrow(filling.bonus[0] * step)
    flush = narrow(filling.bonus[1] * step)
    level = narrow(filling.bonus[2] * step)
    spare_power = narrow(filling.tolerance[0])
    spare_slots = narrow(filling.tolerance[1])
    sliver = narrow(SLIVER_BONUS * step)
    zero = narrow(0)
    best = narrow(UNFIT_BONUS * step)
    # Narrow numbers and choices in place of branches let the compiler rate many jobs at once.
    for place in range(count):
        power_gap = narrow(free - power[place])
        time_gap = narrow(left - slots[place])
        by_power = exact if power_gap <= spare_power else sliver if power_gap < narrow(weakest) else zero
        by_time = flush if time_gap <= spare_slots else sliver if time_gap < narrow(shortest) else zero
        by_neighbour = level if slots[place] == narrow(previous) else zero
        merit = narrow(by_power + by_time + by_neighbour + rank[place])
        fits = narrow(power_gap | time_gap) >= 0  # neither has its sign bit set
        best = max(best, merit if fits else narrow(UNFIT_BONUS * step))
    return NONE if best == UNFIT_BONUS * step else int(best) & (step - 1)
