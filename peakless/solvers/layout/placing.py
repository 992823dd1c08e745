"""Placing one job legally among the others, and taking one off."""

import math

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.kernels.random import random_below, uniform
from peakless.model.arrays import BLOCK, NONE, PROFILE
from peakless.solvers.layout.parts import place_in_parts
from peakless.solvers.layout.pieces import add_piece, add_to_batch, lacks_setup, remove_piece
from peakless.solvers.layout.spots import Span, Spot, best_spot, price_slots
from peakless.solvers.layout.state import (
    EARLIER,
    LATER,
    MODE_POWER,
    MODE_SLOTS,
    NEXT,
    NODES,
    OF_JOB,
    OF_STATION,
    State,
    as_int,
    is_placed,
    listed,
    span_of,
)


@inline_kernel
def static_window(state: State, job: int) -> Span:
    """The job's window, cut so that it and the jobs after it can end under the ceiling."""
    row = state.jobs[job]
    if row.longest == 0:
        return Span(row.earliest, row.latest)
    return Span(row.earliest, min(row.latest, state.control.last_end - row.tail))


@inner_kernel
def _window(state: State, job: int) -> Span:
    """What the placed jobs before and after it leave of the window; inverted if it may not be placed."""
    start, end = static_window(state, job)
    for earlier in state.items[listed(state.offsets[EARLIER], job)]:
        if is_placed(state.links, earlier):
            start = max(start, span_of(state.pieces, state.links, earlier)[1])
        elif state.control.optional_jobs:
            end = -1
    for later in state.items[listed(state.offsets[LATER], job)]:
        if is_placed(state.links, later):
            end = min(end, span_of(state.pieces, state.links, later)[0])
    return Span(start, end)


@inner_kernel
def _place_within(state: State, job: int, span: Span) -> bool:
    control = state.control
    shape = state.jobs[job].kind
    nodes = state.items[listed(state.offsets[NODES], job)]
    powers = state.items[listed(state.offsets[MODE_POWER], job)]
    lengths = state.items[listed(state.offsets[MODE_SLOTS], job)]
    best = Spot(math.inf, span.start, NONE, NONE, span)
    best_node = nodes[0]
    best_mode = 0
    cheapest = 0.0 if lengths[0] == 0 else math.inf
    first = random_below(control, len(nodes))
    for index in range(len(nodes) if lengths[0] > 0 else 0):
        node = nodes[(first + index) % len(nodes)]
        if shape not in (BLOCK, PROFILE):
            if place_in_parts(state, job, node, span):
                return True
            continue
        for mode in range(len(powers)):
            if lengths[mode] <= span.end - span.start:
                price_slots(state, job, node, powers[mode], span)
                spot = best_spot(state, job, node, powers[mode], lengths[mode], span)
                cost = spot.cost + control.noise * uniform(control) * state.jobs[job].longest
                if cost < cheapest:
                    cheapest = cost
                    best = spot
                    best_node = node
                    best_mode = mode
    if cheapest == math.inf:
        return False
    end = best.start + lengths[best_mode]
    return add_piece(state, job, best_node, best.start, end, powers[best_mode], best.station, best.module)


@inner_kernel
def place(state: State, job: int, focus: int, farthest: int) -> bool:
    """Places the job at its cheapest near the focus, looking further up to `farthest` if it has to."""
    window = _window(state, job)
    if window.start > window.end:
        return False
    focus = min(max(focus, window.start), window.end)
    reach = state.control.reach + state.jobs[job].longest
    while True:
        span = Span(max(focus - reach, window.start), min(focus + reach, window.end))
        if _place_within(state, job, span):
            return True
        if reach >= farthest or span.end - span.start == window.end - window.start:
            return False
        reach *= 4


@inner_kernel
def _mark_for_removal(state: State, job: int, size: int) -> int:
    if not state.jobs[job].to_remove and is_placed(state.links, job):
        state.jobs[job].to_remove = True
        state.stack[size] = job
        size += 1
    return size


@inner_kernel
def remove(state: State, first_job: int) -> None:
    """Lifts a job, and every job that is then short of a setup."""
    pieces = state.pieces
    links = state.links
    add_to_batch(state, first_job)
    size = _mark_for_removal(state, first_job, 0)
    while size > 0:
        size -= 1
        job = state.stack[size]
        add_to_batch(state, job)
        while is_placed(links, job):
            piece = as_int(links[job, OF_JOB, NEXT])
            remove_piece(state, piece)
            if pieces[piece].station != NONE:
                follower = as_int(links[piece, OF_STATION, NEXT])
                if pieces[follower].job != NONE and lacks_setup(state, follower):
                    size = _mark_for_removal(state, as_int(pieces[follower].job), size)
        state.jobs[job].to_remove = False


@inner_kernel
def drop_successors(state: State) -> None:
    """Where jobs may be left out, leaves out those that come after a job of the batch that was."""
    changes = NONE
    while state.control.optional_jobs and changes != state.control.journal_size:
        changes = state.control.journal_size
        index = 0
        while index < state.control.batch_size:
            job = state.batch[index]
            index += 1
            if not is_placed(state.links, job):
                for later in state.items[listed(state.offsets[LATER], job)]:
                    if is_placed(state.links, later):
                        remove(state, later)
