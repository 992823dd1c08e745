"""The compiled loops of the peak algorithms. Each takes its jobs in the order given."""

import numpy as np

from peakless.kernels.compiled import kernel
from peakless.model.arrays import NONE, UNLIMITED, Floats, Ints
from peakless.solvers.published.minimum_tree import first_at_most, minimum_tree, set_value


@kernel
def next_fit_shelves(widths: Ints, heights: Ints, box_widths: Ints, box_heights: Ints) -> Ints:
    places = np.full((3, len(widths)), NONE, dtype=np.int64)
    item = 0
    for box in range(len(box_widths)):
        left = bottom = top = 0
        while item < len(widths):
            if top == 0 or left + widths[item] > box_widths[box]:
                if widths[item] > box_widths[box] or top + heights[item] > box_heights[box]:
                    break
                left = 0
                bottom = top
                top += heights[item]
            places[0, item] = box
            places[1, item] = left
            places[2, item] = bottom
            left += widths[item]
            item += 1
    return places


@kernel
def first_fit_shelves(widths: Ints, heights: Ints, strip_width: int) -> Ints:
    places = np.full((2, len(widths)), NONE, dtype=np.int64)
    bottoms = np.full(len(widths) + 1, 0, dtype=np.int64)
    used = minimum_tree(bottoms)
    for item in range(len(widths)):
        shelf = first_at_most(used, strip_width - widths[item])
        left = used[len(used) // 2 + shelf]
        if left == 0:
            bottoms[shelf + 1] = bottoms[shelf] + heights[item]
        places[0, item] = left
        places[1, item] = bottoms[shelf]
        set_value(used, shelf, left + widths[item])
    return places


@kernel
def fill_from_left(power: Ints, length: Ints, room: Ints) -> Ints:
    """Starts in each slot, in turn, every waiting job that fits there. `room` must never fall."""
    starts = np.full(len(power), NONE, dtype=np.int64)
    ending = np.full(len(room) + 1, 0, dtype=np.int64)
    waiting = minimum_tree(power)
    drawn = 0
    for slot in range(len(room)):
        drawn -= ending[slot]
        while waiting[1] <= room[slot] - drawn:
            job = first_at_most(waiting, room[slot] - drawn)
            set_value(waiting, job, UNLIMITED)
            if slot + length[job] <= len(room):
                starts[job] = slot
                drawn += power[job]
                ending[slot + length[job]] += power[job]
    return starts


@kernel
def shift_left(power: Ints, length: Ints, starts: Ints, load: Ints, cap: int) -> None:
    """Moves each job left, slot by slot, while the load stays within `cap`. Updates `starts` and `load`."""
    for job in range(len(power)):
        while starts[job] > 0 and load[starts[job] - 1] + power[job] <= cap:
            starts[job] -= 1
            load[starts[job]] += power[job]
            load[starts[job] + length[job]] -= power[job]


@kernel
def lowest_places(power: Ints, length: Ints, load: Ints, cap: int) -> Ints:
    """Starts each job where the load under it is lowest, unless that passes `cap`. Updates `load`."""
    starts = np.full(len(power), NONE, dtype=np.int64)
    summits = np.full(len(load), 0, dtype=np.int64)  # slots of the sliding window, by falling load
    for job in range(len(power)):
        lowest = cap - power[job] + 1
        head = tail = 0
        for slot in range(len(load)):
            while tail > head and load[summits[tail - 1]] <= load[slot]:
                tail -= 1
            summits[tail] = slot
            tail += 1
            start = slot + 1 - length[job]
            if summits[head] < start:
                head += 1
            if start >= 0 and load[summits[head]] < lowest:
                lowest = load[summits[head]]
                starts[job] = start
        if starts[job] != NONE:
            for slot in range(starts[job], starts[job] + length[job]):
                load[slot] += power[job]
    return starts


@kernel
def knapsack(sizes: Ints, worths: Floats, capacity: int) -> Ints:
    """[room, item]: how many of each item the best filling of each room up to `capacity` takes."""
    best = np.full(capacity + 1, 0.0)
    taken = np.full((capacity + 1, len(sizes)), 0, dtype=np.int64)
    for room in range(capacity + 1):
        last = NONE
        for item in range(len(sizes)):
            if sizes[item] <= room and best[room - sizes[item]] + worths[item] > best[room]:
                best[room] = best[room - sizes[item]] + worths[item]
                last = item
        if last != NONE:
            for item in range(len(sizes)):
                taken[room, item] = taken[room - sizes[last], item] + (item == last)
    return taken


def warm_up() -> None:
    one = np.ones(1, dtype=np.int64)
    next_fit_shelves(one, one, one, one)
    first_fit_shelves(one, one, 1)
    fill_from_left(one, one, one)
    shift_left(one, one, one - 1, one.copy(), 1)
    lowest_places(one, one, one - 1, 1)
    knapsack(one, np.ones(1), 1)
