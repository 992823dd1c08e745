"""Annealing on the bill. A move shifts one job, and pushes along every job that is then in its way.

Limits are soft. The penalty on a watt too many rises while there is overload, and falls while there is none.
Under a demand charge, the peak is one more limit, and one more thing that a move may shift.
"""

import math
from typing import Any, Final, NamedTuple

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel, lean_kernel
from peakless.kernels.random import random_below, uniform
from peakless.kernels.reference import by_reference
from peakless.model.arrays import Floats, Ints, Records

CONTROL: Final = np.dtype(
    [
        ("random", np.int64),
        ("work", np.int64),
        ("peak", np.int64),  # the limit that the demand charge is paid for
        ("billed_peak", np.int64),
        ("peak_step", np.int64),  # the most that one move lowers it
        ("temperature", np.float64),
        ("penalty", np.float64),  # on a watt too many
        ("least_penalty", np.float64),
        ("overload", np.float64),
        ("cost", np.float64),
        ("best_cost", np.float64),
        ("demand_charge", np.float64),
    ],
    align=True,
)
MOST_PUSHED: Final = 24
JUMP_ODDS: Final = 4  # one move in so many goes anywhere in the window, and the others go nearby
MOVES_A_PENALTY: Final = 256  # between two changes of it
PENALTY_STEP: Final = 1.02
PENALTY_RANGE: Final = 1e9  # from the least to the most
LEAST_OVERLOAD: Final = 0.5  # overload is a whole number that is summed as a float
LEAST_GAIN: Final = 1e-9  # of the cost; less is the noise of that sum
HOPELESS_RISE: Final = 12  # in temperatures; the chance of passing is not worth a logarithm
MOVE_WORK, CELL_WORK = 10, 4


class Sliding(NamedTuple):
    jobs: Records  # these four are those of a `Project`
    links: Ints
    uses: Records
    room: Ints
    weights: Floats  # a cell: how many watts a unit of its overload counts as
    taken: Ints  # a cell
    fixed_load: Ints  # a slot, like the rows of the next
    tariff: Floats  # [0] is paid on the site's net load, and [1] on top of that on its import
    starts: Ints  # a job, like the next two
    wanted: Ints  # in this move; else its start
    best_starts: Ints
    pushed: Ints  # the jobs of this move


@lean_kernel
def anneal(whole: Sliding, control: Any, work: int) -> None:
    """Keeps the cheapest legal schedule that it meets in `best_starts`, if that is under `best_cost`."""
    state = by_reference(whole)
    until = control.work + work
    while control.work < until:
        for _ in range(MOVES_A_PENALTY):
            _move_job(state, control)
            if control.overload < LEAST_OVERLOAD and control.cost < control.best_cost:
                control.best_cost = control.cost - LEAST_GAIN * abs(control.cost)
                for job in range(len(state.starts)):
                    state.best_starts[job] = state.starts[job]
        if control.demand_charge > 0:
            _move_peak(state, control)
        step = PENALTY_STEP if control.overload >= LEAST_OVERLOAD else PENALTY_STEP**-2
        most_penalty = PENALTY_RANGE * control.least_penalty
        control.penalty = min(max(control.penalty * step, control.least_penalty), most_penalty)


@inline_kernel
def _accepts(control: Any, cost: float, overload: float) -> bool:
    """The Metropolis test. A change that passes is added to the totals."""
    rise = cost + control.penalty * overload
    if rise > HOPELESS_RISE * control.temperature:
        return False
    if rise > 0 and rise > -control.temperature * math.log(uniform(control)):
        return False
    control.cost += cost
    control.overload += overload
    return True


@inner_kernel
def _move_job(state: Sliding, control: Any) -> None:
    index = random_below(control, len(state.starts))
    job = state.jobs[index]
    if random_below(control, JUMP_ODDS) == 0:
        start = job.first + random_below(control, job.end - job.length - job.first + 1)
    else:
        step = 1 + random_below(control, 1 + random_below(control, job.length))
        start = state.starts[index] + (step if random_below(control, 2) else -step)
    control.work += MOVE_WORK
    if start == state.starts[index] or not job.first <= start <= job.end - job.length:
        return
    count = _push(state, index, start)
    control.work += MOVE_WORK * count
    accepted = False
    if count < MOST_PUSHED:
        cost, overload = _slide_all(state, control, count, state.starts, state.wanted)
        accepted = _accepts(control, cost, overload)
        if not accepted:
            _slide_all(state, control, count, state.wanted, state.starts)
    for other in state.pushed[:count]:
        if accepted:
            state.starts[other] = state.wanted[other]
        else:
            state.wanted[other] = state.starts[other]


@inner_kernel
def _push(state: Sliding, first: int, start: int) -> int:
    """Sets `wanted` and lists the jobs that move, until they are too many. Windows leave room for all."""
    jobs = state.jobs
    links = state.links
    starts = state.starts
    wanted = state.wanted
    pushed = state.pushed
    later = start > starts[first]
    wanted[first] = start
    pushed[0] = first
    count = 1
    done = 0
    while done < count:
        index = pushed[done]
        done += 1
        job = jobs[index]
        low, high = (job.later_from, job.later_to) if later else (job.earlier_from, job.earlier_to)
        for link in range(low, high):
            other = links[link]
            if later:
                edge = wanted[index] + job.length
                is_in_the_way = wanted[other] < edge
            else:
                edge = wanted[index] - jobs[other].length
                is_in_the_way = wanted[other] > edge
            if is_in_the_way:
                if count == MOST_PUSHED:
                    return count
                position = 0
                while position < count and pushed[position] != other:
                    position += 1
                wanted[other] = edge
                pushed[position] = other
                count = max(count, position + 1)
                done = min(done, position)  # a job that is pushed further pushes its own neighbours again
    return count


@inner_kernel
def _slide_all(state: Sliding, control: Any, count: int, here: Ints, there: Ints) -> tuple[float, float]:
    cost = overload = 0.0
    for index in state.pushed[:count]:
        dearer, fuller = _slide(state, control, index, here[index], there[index])
        cost += dearer
        overload += fuller
    return cost, overload


@inline_kernel
def _slide(state: Sliding, control: Any, index: int, here: int, there: int) -> tuple[float, float]:
    """Moves a job's load. Returns what that adds to the bill and to the overload."""
    job = state.jobs[index]
    taken = state.taken
    room = state.room
    fixed_load = state.fixed_load
    tariff = state.tariff
    cost = overload = 0.0
    for use in state.uses[job.uses_from : job.uses_to]:
        # Where the old stretch and the new one overlap, nothing changes.
        count = min(abs(there - here), use.high - use.low)
        control.work += CELL_WORK * count
        for end in range(2):
            first = max(here, there) + use.high - count if end else min(here, there) + use.low
            change = use.amount if (there > here) == end else -use.amount
            excess = 0
            for cell in range(np.uint64(first), np.uint64(first + count)):
                before = taken[cell]
                limit = room[cell]
                taken[cell] = before + change
                if first < len(fixed_load):  # the first row is the site's watts, which are billed
                    load = fixed_load[cell] + before
                    limit = min(limit, control.peak - fixed_load[cell])
                    more_import = max(load + change, 0) - max(load, 0)
                    cost += tariff[0, cell] * change + tariff[1, cell] * more_import
                excess += max(before + change - limit, 0) - max(before - limit, 0)
            overload += excess * state.weights[first]
    return cost, overload


@inner_kernel
def _move_peak(state: Sliding, control: Any) -> None:
    """To the highest load, or a little under where it is."""
    highest = control.billed_peak
    for slot in range(len(state.fixed_load)):
        highest = max(highest, state.fixed_load[slot] + state.taken[slot])
    lower = control.peak - 1 - random_below(control, control.peak_step)
    peak = highest if highest < control.peak or random_below(control, 2) else max(lower, control.billed_peak)
    excess = 0
    for slot in range(len(state.fixed_load)):
        taken = state.taken[slot]
        room = state.room[slot]
        fixed = state.fixed_load[slot]
        excess += max(taken - min(room, peak - fixed), 0) - max(taken - min(room, control.peak - fixed), 0)
    control.work += 3 * len(state.fixed_load)
    if _accepts(control, control.demand_charge * (peak - control.peak), float(excess)):
        control.peak = peak
