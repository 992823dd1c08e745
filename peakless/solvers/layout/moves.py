"""Ruin and recreate: lift a few jobs that are near each other, and place them again with a waiting one.

A move is kept if it lowers the penalties of the compulsory jobs that wait, or leaves them alone and
passes the annealing test. A job's penalty grows while it waits, until it can push others out.
"""

import math
from typing import Final

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.kernels.random import random_below, uniform
from peakless.kernels.reference import by_reference
from peakless.model.arrays import NONE, Ints
from peakless.solvers.layout.pieces import add_to_batch, commit, undo
from peakless.solvers.layout.placing import drop_successors, place, remove, static_window
from peakless.solvers.layout.state import (
    COMPULSORY,
    EARLIER,
    LATER,
    NEXT,
    NO_PRICE,
    NODES,
    OF_JOB,
    OF_SLOT,
    OF_STATION,
    OPTIONAL,
    State,
    as_int,
    is_placed,
    listed,
    span_of,
)

LARGEST_RUIN: Final = 12
NEAR: Final = 24  # slots either side of a move's focus
TIE_BREAK: Final = 1e-7  # a weight that only breaks ties
SETUP_WEIGHTS: Final = (TIE_BREAK, 0.1, 2.0, 100.0)  # from ignoring setups to avoiding them at any cost
MOST_NOISE, MOST_AREA_WEIGHT = 4, 4  # most moves draw far less
PLACED_JOB_ODDS: Final = 8  # one move in so many passes over a group of waiting jobs
MOST_STRINGS: Final = 3
MOST_WAITING_ADDED, MOST_WAITING_TRIED = 5, 32  # of each group
CLASS_PRIME: Final = 97  # multiplying modulo a prime shuffles the setup classes
FIRST_RANK: Final = -1e18
RANK_STEP: Final = 1e-6
MOST_SORTED: Final = 16 * LARGEST_RUIN  # insertion sort takes time with the square of the batch
MOVE_WORK: Final = 200


@inner_kernel
def _accept_or_undo(state: State) -> None:
    """Ends a move: keeps it or takes it back."""
    drop_successors(state)
    control = state.control
    penalty = 0.0
    loss = control.spent
    for job in state.batch[: control.batch_size]:
        row = state.jobs[job]
        lost = row.was_placed - is_placed(state.links, job)
        if row.group == COMPULSORY:
            penalty += lost * row.penalty
        loss += lost * row.value
    threshold = TIE_BREAK * control.price_scale - control.temperature * math.log(1 - uniform(control))
    if penalty > TIE_BREAK or (penalty > -TIE_BREAK and loss > threshold):
        undo(state, 0)
    commit(state)


@inner_kernel
def _random_slot(state: State, job: int) -> int:
    window = static_window(state, job)
    return window.start + random_below(state.control, max(window.end - window.start, 0))


@lean_kernel
def replace_each(whole: State, jobs: Ints, work: int) -> int:
    """Moves each job in turn to its cheapest place. Returns how many were done within the work allowed."""
    state = by_reference(whole)
    control = state.control
    work += control.work
    for done, job in enumerate(jobs):
        if control.work > work:
            return done
        was_placed = is_placed(state.links, job)
        if control.pricing != NO_PRICE:
            control.focus = _random_slot(state, job)
        elif was_placed:
            control.focus = span_of(state.pieces, state.links, job)[0]
        remove(state, job)
        index = 0
        while index < control.batch_size:
            place(state, state.batch[index], control.focus, control.slots)
            index += 1
        if is_placed(state.links, job):
            control.focus = span_of(state.pieces, state.links, job)[0]
        _accept_or_undo(state)
    return len(jobs)


@inner_kernel
def _choose_style(state: State) -> None:
    """Varies what counts as a cheap place, so that in time any legal one is tried."""
    control = state.control
    packs = control.pricing == NO_PRICE or (
        state.waiting_counts[COMPULSORY] > 0 and random_below(control, 3) == 0
    )
    control.time_weight = (1.0 if packs else TIE_BREAK) * (1 if random_below(control, 3) > 0 else -1)
    control.noise = 0.0 if random_below(control, 2) == 0 else MOST_NOISE * uniform(control) ** 4
    control.setup_weight = SETUP_WEIGHTS[random_below(control, len(SETUP_WEIGHTS))]
    room_is_scarce = packs or control.optional_jobs > 0
    control.area_weight = MOST_AREA_WEIGHT * uniform(control) ** 2 if room_is_scarce else 0.0


@inner_kernel
def _choose_job(state: State) -> int:
    """The job that a move is about: a waiting one, where there is any."""
    for group in (COMPULSORY, OPTIONAL):
        if state.waiting_counts[group] > 0 and random_below(state.control, PLACED_JOB_ODDS) > 0:
            return int(state.waiting[group, random_below(state.control, state.waiting_counts[group])])
    return random_below(state.control, len(state.jobs) - 1)


@inner_kernel
def _ruin_around(state: State, job: int, focus: int, count: int) -> None:
    """Lifts some of the jobs that start near the focus, at times only those on the job's own node."""
    control = state.control
    pieces = state.pieces
    links = state.links
    nodes = state.items[listed(state.offsets[NODES], job)]
    node = nodes[random_below(control, len(nodes))] if random_below(control, 2) == 0 else NONE
    wanted = count * (1 + random_below(control, 4))
    seen = 0
    to_ruin = state.to_ruin[:count]
    for step in range(8 * (NEAR + state.jobs[job].longest)):
        slot = focus + (step // 2 if step % 2 == 0 else -(step + 1) // 2)
        if seen >= wanted or step > 2 * control.slots:
            break
        piece = links[slot, OF_SLOT, NEXT] if 0 <= slot <= control.slots else slot
        while piece != slot:
            if node == NONE or pieces[piece].node == node:
                index = seen if seen < count else random_below(control, seen + 1)  # reservoir sampling
                if index < count:
                    to_ruin[index] = pieces[piece].job
                seen += 1
            piece = links[piece, OF_SLOT, NEXT]
            control.work += 2
    for other in to_ruin[: min(seen, count)]:
        remove(state, other)


@inner_kernel
def _ruin_strings(state: State, count: int) -> None:
    """Lifts what followed the lifted pieces on their stations, which joins the gaps."""
    for change in state.journal[: min(state.control.journal_size, MOST_STRINGS)]:
        piece = -change
        if state.pieces[piece].station == NONE:
            continue
        for _ in range(random_below(state.control, count + 1)):
            piece = state.links[piece, OF_STATION, NEXT]
            if state.pieces[piece].job == NONE:
                break
            remove(state, as_int(state.pieces[piece].job))


@inner_kernel
def _ruin_relatives(state: State, count: int) -> None:
    """Brings in jobs that come before or after those of the batch."""
    index = 0
    most = state.control.batch_size + count
    while index < state.control.batch_size:
        for kind in (EARLIER, LATER):
            for relative in state.items[listed(state.offsets[kind], state.batch[index])]:
                waits = not is_placed(state.links, relative)
                if state.control.batch_size < most and (waits or random_below(state.control, 2) == 0):
                    remove(state, relative)
        index += 1


@inner_kernel
def _add_waiting(state: State, focus: int) -> None:
    """Brings in a few more waiting jobs whose windows are near the focus."""
    for group in (COMPULSORY, OPTIONAL):
        most = state.control.batch_size + random_below(state.control, MOST_WAITING_ADDED + 1)
        for _ in range(min(2 * state.waiting_counts[group], MOST_WAITING_TRIED)):
            job = state.waiting[group, random_below(state.control, state.waiting_counts[group])]
            row = state.jobs[job]
            if state.control.batch_size < most and row.earliest - NEAR <= focus <= row.latest + NEAR:
                add_to_batch(state, job)


@inner_kernel
def _sort_batch(state: State) -> None:
    """Orders the batch by one of a few rules, with noise, and no job ahead of one that it comes after."""
    control = state.control
    jobs = state.jobs
    batch = state.batch[: state.control.batch_size]
    rule = random_below(control, 5)
    salt = 1 + random_below(control, CLASS_PRIME - 1)
    for job in batch:
        row = jobs[job]
        jitter = 0.5 + uniform(control)
        worth = row.penalty if row.group == COMPULSORY else row.value
        by_class = (row.setup_class + 1) * salt % CLASS_PRIME
        keys = (
            jitter,
            -jitter * row.footprint,
            -jitter * worth / row.footprint,
            jitter * row.latest,
            by_class - jitter / 2,
        )
        row.rank = keys[rule]
    if random_below(control, 4) > 0:
        jobs[batch[0]].rank = FIRST_RANK  # the job that the move is about
    for _ in range(LARGEST_RUIN):
        settled = True
        for job in batch:
            for earlier in state.items[listed(state.offsets[EARLIER], job)]:
                if jobs[earlier].move == control.move and jobs[earlier].rank >= jobs[job].rank:
                    jobs[earlier].rank = jobs[job].rank - RANK_STEP * (1 + abs(jobs[job].rank))
                    settled = False
        if settled:
            break
    for end in range(1, min(len(batch), MOST_SORTED)):
        while end > 0 and jobs[batch[end]].rank < jobs[batch[end - 1]].rank:
            batch[end], batch[end - 1] = batch[end - 1], batch[end]
            end -= 1


@lean_kernel
def ruin_and_recreate(whole: State, work: int) -> None:
    """Makes moves until the work is done, or until the last compulsory job that waited is placed."""
    state = by_reference(whole)
    control = state.control
    work += control.work
    incomplete = state.waiting_counts[COMPULSORY] > 0
    control.reach = NEAR
    while control.work < work and not (incomplete and state.waiting_counts[COMPULSORY] == 0):
        _choose_style(state)
        job = _choose_job(state)
        focus = _random_slot(state, job)
        count = random_below(control, 1 + random_below(control, LARGEST_RUIN + 1) + 1)
        remove(state, job)
        _ruin_around(state, job, focus, count)
        if control.stations > 0 and random_below(control, 2) == 0:
            _ruin_strings(state, count)
        _ruin_relatives(state, 1 + count)
        _add_waiting(state, focus)
        _sort_batch(state)
        for member in state.batch[: control.batch_size]:
            looks_everywhere = member == job and state.jobs[job].was_placed != 0
            place(state, member, focus, control.slots if looks_everywhere else NEAR)
        _accept_or_undo(state)
        if not is_placed(state.links, job):
            state.jobs[job].penalty += control.penalty_step
        control.work += MOVE_WORK


@lean_kernel
def remove_over_ceiling(whole: State, jobs: Ints) -> None:
    """Lifts each of these jobs that ends too late or draws where the site is over its ceiling."""
    state = by_reference(whole)
    for job in jobs:
        end = static_window(state, job).end
        offends = False
        piece = state.links[job, OF_JOB, NEXT]
        while piece != job:
            offends |= state.pieces[piece].end > end
            for time in range(state.pieces[piece].start, state.pieces[piece].end):
                offends |= state.slots[time].load > state.control.power_ceiling
            piece = state.links[piece, OF_JOB, NEXT]
        if offends:
            remove(state, job)
            commit(state)


@lean_kernel
def move_to_preferred(whole: State, jobs: Ints, work: int) -> int:
    """Moves each job nearer to its preferred start, where that costs nothing. Returns how many were done."""
    state = by_reference(whole)
    work += state.control.work
    for done, job in enumerate(jobs):
        if state.control.work > work:
            return done
        preferred = state.jobs[job].preferred_start
        distance = abs(span_of(state.pieces, state.links, job)[0] - preferred)
        if distance == 0:
            continue
        remove(state, job)
        for member in state.batch[: state.control.batch_size]:
            place(state, member, preferred, state.control.reach)
        kept = abs(span_of(state.pieces, state.links, job)[0] - preferred) < distance
        for member in state.batch[: state.control.batch_size]:
            kept &= is_placed(state.links, member)
        if not kept or state.control.spent > TIE_BREAK * state.control.price_scale:
            undo(state, 0)
        commit(state)
    return len(jobs)
