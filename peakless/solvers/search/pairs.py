"""Lifts two jobs and places both again. Interruptible jobs trade runs that way, which swaps cannot do."""

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.kernels.random import random_below
from peakless.model.arrays import BLOCK, INTERRUPTIBLE, NONE
from peakless.solvers.search.costs import add_load, add_slot_costs
from peakless.solvers.search.flexible import keep_segments
from peakless.solvers.search.moves import try_everywhere
from peakless.solvers.search.rigid import clear
from peakless.solvers.search.state import BLOCKED, State

PARTNER_TRIES = 8


@inner_kernel
def replace_pair(state: State, index: int) -> None:
    """With a random partner that runs in the job's window. Both stay as they were unless that costs less."""
    other = _partner(state, index)
    if other == NONE:
        return
    job = state.jobs[index]
    place = state.places[index]
    node = place.node
    start = place.start
    end = place.end
    power = place.power
    cost = _lift(state, other) + _lift(state, index)
    draws = state.scratch[3][: end - start]
    clear(draws)
    for segment in state.segments[job.draws_from : job.draws_from + place.segments]:
        for slot in range(segment.start, segment.end):
            draws[slot - start] = power
    cost -= try_everywhere(state, index, job.window_start, job.window_end, BLOCKED)
    add_load(state, index, 1.0)
    partner = state.jobs[other]
    if not try_everywhere(state, other, partner.window_start, partner.window_end, cost) < cost:
        add_load(state, index, -1.0)
        place.node = node
        place.start = start
        place.end = end
        place.power = power
        if job.shape == INTERRUPTIBLE:
            keep_segments(state, index, start, draws)
        add_load(state, index, 1.0)
    add_load(state, other, 1.0)


@inline_kernel
def _is_free_to_pair(state: State, index: int) -> bool:
    job = state.jobs[index]
    place = state.places[index]
    unordered = job.earlier_to == job.earlier_from and job.later_to == job.later_from
    return bool(unordered and place.node != NONE and (job.shape == BLOCK or job.shape == INTERRUPTIBLE))


@inline_kernel
def _partner(state: State, index: int) -> int:
    job = state.jobs[index]
    for _ in range(PARTNER_TRIES if _is_free_to_pair(state, index) else 0):
        other = random_below(state.control[0], len(state.jobs))
        theirs = state.places[other]
        ours = state.places[index]
        near = theirs.start < job.window_end and theirs.end > job.window_start
        near &= ours.start < state.jobs[other].window_end and ours.end > state.jobs[other].window_start
        if other != index and near and _is_free_to_pair(state, other):
            return other
    return NONE


@inner_kernel
def _lift(state: State, index: int) -> float:
    """Takes the job off its rows, and returns what it would cost to put it back."""
    job = state.jobs[index]
    place = state.places[index]
    add_load(state, index, -1.0)
    costs = state.scratch[0][: place.end - place.start]
    total = 0.0
    clear(costs)
    add_slot_costs(state, costs, place.node, place.start, place.power)
    for number in range(1 if job.shape == BLOCK else place.segments):
        first = place.start
        end = place.end
        if job.shape != BLOCK:
            first = state.segments[job.draws_from + number].start
            end = state.segments[job.draws_from + number].end
        for slot in range(first, end):
            total += costs[slot - place.start]
    return total
