"""Plain strip packing: a best-fit skyline that reads an order of the jobs, and a search over that order.

After Wei, Hu, Leung and Zhang, *An improved skyline based heuristic for the 2D strip packing problem
and its efficient implementation*. Widths are modules and heights are slots. The search packs under a
ceiling and counts the area that is left out, which tells two orders apart where their heights would not.
"""

import math
from typing import Any, Final, NamedTuple

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.kernels.random import random_below, uniform
from peakless.model.arrays import NONE, Ints

# A gap is offered to this many of the modes that fit it, among this many in all.
FITTING_SAMPLE: Final = 200
SAMPLE: Final = 4_000
WALL: Final = 2**40
# A packing is given up after this much work, since a kernel cannot be interrupted.
MOST_WORK: Final = 200_000_000


class Strip(NamedTuple):
    modules: int
    job: Ints  # a mode, like the next three
    width: Ints
    slots: Ints
    order: Ints
    area: Ints  # a job, like the next three
    mode: Ints  # NONE if the last packing left it out
    start: Ints
    first_module: Ints
    following: Ints  # scratch: the order as a linked list
    edge: Ints  # scratch: the skyline's steps, from wall to wall
    level: Ints


@inner_kernel
def _best_fit(strip: Strip, control: Any, gap: int, floor: int, low: int, high: int, ceiling: int) -> int:
    """The first mode in the order with the best fit to a gap between walls of these heights."""
    job = strip.job
    width = strip.width
    slots = strip.slots
    order = strip.order
    mode_of = strip.mode
    following = strip.following
    end = len(strip.order)
    best = NONE
    best_score = -1
    perfect = 4 if low == high else 3
    previous = end
    seen = 0
    fitting = 0
    while following[previous] != end and fitting < FITTING_SAMPLE and seen < SAMPLE:
        index = following[previous]
        mode = order[index]
        top = floor + slots[mode]
        if top > ceiling or mode_of[job[mode]] != NONE:
            following[previous] = following[index]
            continue
        previous = index
        seen += 1
        if width[mode] <= gap:
            fitting += 1
            score = 2 + (top == low) + (top == high) if width[mode] == gap else int(top == high)
            if score > best_score:
                best = mode
                best_score = score
                if score == perfect:
                    break
    control.work += seen
    return best


@lean_kernel
def pack(strip: Strip, control: Any, ceiling: int, most_waste: int) -> int:
    """Packs the jobs in their order, and returns the area left out. Gives up at more than `most_waste`."""
    edge = strip.edge
    level = strip.level
    end = len(strip.order)
    for index in range(end + 1):
        strip.following[index] = (index + 1) % (end + 1)
    left_out = 0
    for job in range(len(strip.area)):
        strip.mode[job] = NONE
        left_out += strip.area[job]
    edge[0] = 0
    edge[1] = 0
    edge[2] = strip.modules
    level[0] = WALL
    level[1] = 0
    level[2] = WALL
    steps = 3
    waste = 0
    most_work = control.work + MOST_WORK
    while strip.following[end] != end and waste <= most_waste and control.work < most_work:
        step = 1
        for other in range(2, steps - 1):
            step = other if level[other] < level[step] else step
        floor = level[step]
        gap = edge[step + 1] - edge[step]
        left = min(level[step - 1], ceiling)
        right = min(level[step + 1], ceiling)
        mode = _best_fit(strip, control, gap, floor, min(left, right), max(left, right), ceiling)
        if mode == NONE:
            if steps == 3 or floor >= ceiling:
                break
            level[step] = min(left, right)
            waste += gap * (level[step] - floor)
        else:
            job = strip.job[mode]
            width = strip.width[mode]
            if width < gap:
                for other in range(steps, step, -1):
                    edge[other] = edge[other - 1]
                    level[other] = level[other - 1]
                steps += 1
                edge[step + 1] = edge[step] + (width if left >= right else gap - width)
                step += left < right
            level[step] = floor + strip.slots[mode]
            strip.mode[job] = mode
            strip.start[job] = floor
            strip.first_module[job] = edge[step]
            left_out -= strip.area[job]
        kept = 1
        for other in range(1, steps):
            if level[other] != level[kept - 1]:
                edge[kept] = edge[other]
                level[kept] = level[other]
                kept += 1
        steps = kept
        control.work += 10 + 2 * steps
    return left_out


@lean_kernel
def reorder(strip: Strip, control: Any, ceiling: int, work: int) -> bool:
    """Swaps modes in the order until all jobs fit under the ceiling, as it says, or the work is done."""
    order = strip.order
    work = control.work + work
    slack = ceiling * strip.modules
    for area in strip.area:
        slack -= area
    left_out = pack(strip, control, ceiling, WALL)
    while left_out > 0:
        one = random_below(control, len(order))
        other = random_below(control, len(order))
        order[one], order[other] = order[other], order[one]
        threshold = left_out - int(control.temperature * math.log(1 - uniform(control)))
        tried = pack(strip, control, ceiling, slack + threshold)
        if tried <= threshold:
            left_out = tried
        else:
            order[one], order[other] = order[other], order[one]
        if left_out > 0 and control.work >= work:
            return False
    return True
