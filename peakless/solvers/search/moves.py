"""The search's one move: lift a job, and put it back where it is cheapest, or leave it out."""

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel, lean_kernel
from peakless.kernels.random import random_below
from peakless.kernels.reference import by_reference
from peakless.kernels.runs import table_size
from peakless.model.arrays import BLOCK, NONE, PROFILE, Floats, Ints
from peakless.solvers.search.costs import add_load, cost_of_more
from peakless.solvers.search.flexible import (
    cheapest_energy,
    cheapest_in_runs,
    cheapest_unbroken,
    count_segments,
    keep_segments,
)
from peakless.solvers.search.rigid import cheapest_block, cheapest_profile
from peakless.solvers.search.state import BLOCKED, State

MUST_STAY = False
LONGEST_MEAN_SEGMENT = 8  # a job that has room for fewer segments than that would seldom keep a fine answer
MOVE_WORK, SAMPLE_WORK = 60, 30  # in slots looked at


@lean_kernel
def sweep(whole: State, work: int) -> bool:
    """Moves each job in turn, and is True when done. After `work` it pauses until it is called again."""
    state = by_reference(whole)
    control = state.control[0]
    until = control.work + work
    while control.cursor < len(state.order):
        if control.work >= until:
            return False
        move(state, state.order[control.cursor])
        control.cursor += 1
    control.cursor = 0
    return True


@inner_kernel
def move(state: State, index: int) -> None:
    """Moves a job within the room that the jobs before and after it leave."""
    first = earliest_start(state, index)
    end, awaited = latest_end(state, index)
    may_leave = state.control[0].may_drop != 0 and state.jobs[index].optional != 0 and not awaited
    if first != NONE:
        put_cheapest(state, index, first, end, may_leave)


@inline_kernel
def earliest_start(state: State, index: int) -> int:
    """NONE if the job waits for one that is out."""
    job = state.jobs[index]
    first = job.window_start
    for link in range(job.earlier_from, job.earlier_to):
        earlier = state.places[state.links[link]]
        if earlier.node == NONE:
            return NONE
        first = max(first, earlier.end)
    return first


@inline_kernel
def latest_end(state: State, index: int) -> tuple[int, bool]:
    """Also whether a job in the schedule waits for this one."""
    job = state.jobs[index]
    end = job.window_end
    awaited = False
    for link in range(job.later_from, job.later_to):
        later = state.places[state.links[link]]
        if later.node != NONE:
            end = min(end, later.start)
            awaited = True
    return end, awaited


@inner_kernel
def put_cheapest(state: State, index: int, first: int, end: int, may_leave: bool) -> bool:
    """Returns False, and leaves the job as it was, if it has no place between `first` and `end`."""
    job = state.jobs[index]
    place = state.places[index]
    control = state.control[0]
    add_load(state, index, -1.0)
    control.work += MOVE_WORK
    ceiling = job.worth if may_leave else BLOCKED
    least = try_everywhere(state, index, first, end, ceiling)
    if least == ceiling and may_leave:
        place.node = NONE
    add_load(state, index, 1.0)
    return least < ceiling


@inner_kernel
def try_everywhere(state: State, index: int, first: int, end: int, least: float) -> float:
    """Gives a lifted job its cheapest place, if that costs under `least`. Returns the lesser."""
    job = state.jobs[index]
    place = state.places[index]
    control = state.control[0]
    anchor, distance_cost = _anchor(state, index, first, end)
    was_start, was_end = (NONE, NONE) if place.node == NONE else (place.start, place.end)
    choices = job.nodes_to - job.nodes_from
    turn = random_below(control, choices)
    for choice in range(choices):
        node = state.nodes[job.nodes_from + (choice + turn) % choices]
        for mode in range(job.modes_from, job.modes_to):
            slots = state.modes[mode].slots
            reach = min(control.reach + 3 * slots, end - first)
            # Of a very long window, only the stretches around the anchor and around the job are looked at.
            for look in range(2 if reach < end - first and was_start != NONE else 1):
                width = min(max(reach, was_end - was_start), end - first) if look else reach
                middle = (was_start + was_end) // 2 if look else anchor + slots // 2
                low = min(max(middle - width // 2, first), end - width)
                if slots <= width:
                    least = _try(state, index, node, mode, low, low + width, anchor, distance_cost, least)
    return least


@inline_kernel
def _anchor(state: State, index: int, first: int, end: int) -> tuple[int, float]:
    """The start that the job is drawn to, and the cost of each slot of distance from it."""
    control = state.control[0]
    preferred_start = state.jobs[index].preferred_start
    if control.lateness > 0:
        return first, control.lateness
    if preferred_start != NONE and control.preference > 0:
        return preferred_start, control.preference
    if end - first <= control.reach + 3 * state.modes[state.jobs[index].modes_from].slots:
        return first + random_below(control, max(end - first, 1)), control.tie_break
    return _cheap_start(state, index, first, end), control.tie_break


@inner_kernel
def _cheap_start(state: State, index: int, first: int, end: int) -> int:
    """The best of a few random starts, each judged by three of its slots."""
    job = state.jobs[index]
    control = state.control[0]
    slots = state.modes[job.modes_from].slots
    power = state.modes[job.modes_from].power
    node = state.nodes[job.nodes_from + random_below(control, job.nodes_to - job.nodes_from)]
    least = np.inf
    best = first
    for _ in range(control.samples):
        start = first + random_below(control, end - first - slots)
        cost = 0.0
        for part in range(3):
            cost += cost_of_more(state, node, start + part * slots // 3, 0.0, power)
        if cost < least:
            least = cost
            best = start
    control.work += SAMPLE_WORK * control.samples
    return best


@inline_kernel
def _try(
    state: State,
    index: int,
    node: int,
    mode: int,
    first: int,
    end: int,
    anchor: int,
    distance_cost: float,
    least: float,
) -> float:
    """Takes the cheapest place on one node in one mode, if it costs under `least`. Returns the lesser."""
    job = state.jobs[index]
    place = state.places[index]
    slots = state.modes[mode].slots
    power = state.modes[mode].power
    draws = state.scratch[1][: end - first]
    start = first
    if job.shape == PROFILE:
        profile = state.profiles[job.draws_from : job.draws_from + slots]
        cost, start = cheapest_profile(
            state, node, first, end, profile, anchor, distance_cost * power * slots
        )
    elif job.shape == BLOCK:
        shortest = state.modes[job.modes_from].slots
        per_slot = distance_cost * state.modes[job.modes_from].power * shortest
        cost, start = cheapest_block(state, node, first, end, slots, power, anchor, per_slot)
        if state.control[0].lateness > 0:
            cost += per_slot * (slots - shortest)
    else:
        cost = _cheapest_draws(state, index, node, first, draws, anchor + (slots - 1) / 2, distance_cost)
    if not cost < least:
        return least
    place.node = node
    place.start = start
    place.end = start + slots
    place.power = power
    if job.shape != BLOCK and job.shape != PROFILE:
        keep_segments(state, index, first, draws)
    return cost


@inline_kernel
def _cheapest_draws(
    state: State, index: int, node: int, first: int, draws: Floats, anchor: float, distance_cost: float
) -> float:
    """The finest answer that the job has room to keep, and that there is time for."""
    job = state.jobs[index]
    slots = state.modes[job.modes_from].slots
    most_segments = job.draws_to - job.draws_from
    too_long = job.min_run > 1 and table_size(len(draws), slots, slots) > len(state.table)
    if too_long or state.control[0].hurried or slots > LONGEST_MEAN_SEGMENT * most_segments:
        cost = cheapest_unbroken(state, index, node, first, draws, anchor, distance_cost)
        if too_long or cost < BLOCKED:
            return cost
    if job.min_run == 1:
        cost = cheapest_energy(state, index, node, first, draws, anchor, distance_cost)
    else:
        cost = cheapest_in_runs(state, index, node, first, draws, anchor, distance_cost)
    if cost >= BLOCKED or count_segments(draws) <= most_segments:
        return cost
    return cheapest_unbroken(state, index, node, first, draws, anchor, distance_cost)


@inner_kernel
def move_and_push(state: State, index: int) -> None:
    """Moves a job as if it were not ordered, and pushes the jobs in its way earlier or later.

    Single moves cannot shift a chain of jobs that follow each other closely. Windows leave room for
    all that must run, so only an optional job can be pushed off its window, and is then left out.
    """
    job = state.jobs[index]
    if earliest_start(state, index) == NONE:
        return
    if put_cheapest(state, index, job.window_start, job.window_end, MUST_STAY):
        _push_earlier(state, index)
        _push_later(state, index)


@inline_kernel
def _push_earlier(state: State, index: int) -> None:
    state.stack[0] = index
    height = 1
    while height:
        height -= 1
        job = state.jobs[state.stack[height]]
        start = state.places[state.stack[height]].start
        for link in range(job.earlier_from, job.earlier_to):
            other = state.links[link]
            if state.places[other].end > start:
                end, _ = latest_end(state, other)
                put_cheapest(state, other, state.jobs[other].window_start, end, MUST_STAY)
                state.stack[height] = other
                height += 1


@inline_kernel
def _push_later(state: State, index: int) -> None:
    state.stack[0] = index
    height = 1
    while height:
        height -= 1
        job = state.jobs[state.stack[height]]
        for link in range(job.later_from, job.later_to):
            other = state.links[link]
            first = earliest_start(state, other)
            place = state.places[other]
            if place.node != NONE and (first == NONE or place.start < first):
                end = state.jobs[other].window_end
                if first == NONE or not put_cheapest(state, other, first, end, MUST_STAY):
                    add_load(state, other, -1.0)
                    place.node = NONE
                state.stack[height] = other
                height += 1


@lean_kernel
def add_loads(whole: State, jobs: Ints, sign: float) -> None:
    state = by_reference(whole)
    for index in jobs:
        add_load(state, index, sign)
