"""Placing an interruptible or energy job: the cheapest stretch, grown while it stays cheap, and again."""

import math
from typing import Any, Final

from peakless.kernels.compiled import inner_kernel
from peakless.kernels.random import random_below, uniform
from peakless.model.arrays import ENERGY, NONE, UNLIMITED, Records
from peakless.solvers.layout.pieces import add_piece, undo
from peakless.solvers.layout.spots import Span, Spot, best_spot, breaks_run, price_slots
from peakless.solvers.layout.state import LOAD_PRICE, NEXT, OF_JOB, State

# A long job is first tried in stretches of at least this share, which bounds the work on it.
MOST_PARTS: Final = 32
# A job is given up after this much work, since a kernel cannot be interrupted.
MOST_WORK: Final = 200_000_000


@inner_kernel
def _available_energy(slots: Records, row: Any, span: Span, level: int, price: float) -> float:
    """The energy to be had in the slots of at most this price, filling them up to this level."""
    total = 0.0
    for time in range(span.start, span.end):
        room = min(slots[time].room, level - slots[time].load)
        if room >= row.min_power and slots[time].price <= price:
            total += room
    return total


@inner_kernel
def _fill_evenly(slots: Records, row: Any, span: Span) -> None:
    """Cuts the room to the lowest level of load at which an energy job still gets its energy."""
    low = UNLIMITED
    high = -UNLIMITED
    for time in range(span.start, span.end):
        low = min(low, slots[time].load)
        high = max(high, slots[time].load + row.top_power)
    while high - low > 1:
        level = (low + high) // 2
        if _available_energy(slots, row, span, level, math.inf) >= row.need:
            high = level
        else:
            low = level
    for time in range(span.start, span.end):
        slots[time].room = min(slots[time].room, high - slots[time].load)


@inner_kernel
def _marginal_price(slots: Records, row: Any, span: Span) -> float:
    """A price such that the job needs every slot that is no dearer."""
    low = math.inf
    high = -math.inf
    for time in range(span.start, span.end):
        low = min(low, slots[time].price)
        high = max(high, slots[time].price)
    for _ in range(10 if high > low else 0):
        price = (low + high) / 2
        if _available_energy(slots, row, span, UNLIMITED, price) >= row.need:
            high = price
        else:
            low = price
    return low


@inner_kernel
def _grown(slots: Records, row: Any, spot: Spot, length: int, need: int, price: float) -> Span:
    """The spot, grown to its cheaper side while that costs at most `price` and more is needed."""
    start = spot.start
    end = spot.start + length
    covered = 0
    for time in range(start, end):
        covered += slots[time].room
        price = max(price, slots[time].price)
    while covered < need:
        left = right = math.inf
        if start > spot.gap.start and slots[start - 1].room >= row.min_power:
            left = math.inf if breaks_run(slots, start - 1, end, spot.station) else slots[start - 1].price
        if end < spot.gap.end and slots[end].room >= row.min_power:
            right = math.inf if breaks_run(slots, start, end + 1, spot.station) else slots[end].price
        if min(left, right) > price:
            break
        start, end = (start - 1, end) if left < right else (start, end + 1)
        covered += slots[start if left < right else end - 1].room
    if row.kind != ENERGY and 0 < need - covered < row.min_run * row.top_power:
        # What is left has to make a run of its own.
        length = need // row.top_power - row.min_run
        start = max(start, min(spot.start, end - length))
        end = start + length
        if breaks_run(slots, start, end, spot.station):
            return Span(spot.start, spot.start)
    return Span(start, end)


@inner_kernel
def _draw_over(state: State, job: int, node: int, station: int, stretch: Span, need: int) -> int:
    """Adds pieces over the stretch until nothing is needed. Returns what is then needed, or NONE."""
    slots = state.slots
    row = state.jobs[job]
    end = stretch.start
    while end < stretch.end and need > 0:
        power = min(slots[end].room, max(need, row.min_power))
        if 0 < need - power < row.min_power and need >= 2 * row.min_power:
            power = need - row.min_power  # so that the last slot delivers no more than is asked for
        slots[end].room = power
        need -= power
        end += 1
    start = stretch.start
    for time in range(stretch.start + 1, end + 1):
        if time == end or slots[time].room != slots[start].room:
            if not add_piece(state, job, node, start, time, slots[start].room, station, NONE):
                return NONE
            start = time
    if not row.splittable:
        for time in range(stretch.start, end):
            slots[time].room = -1
            slots[time].own_station = station
    return max(need, 0)


@inner_kernel
def _add_parts(state: State, job: int, node: int, span: Span, whole: bool) -> bool:
    """Serves the job in a priced span, in few long runs if `whole`, and else in the cheapest slots."""
    slots = state.slots
    row = state.jobs[job]
    need = row.need
    most_work = state.control.work + MOST_WORK
    length = row.longest if whole else max(row.min_run, row.longest // MOST_PARTS)
    price = 1e30 if whole else -1e30 if row.splittable else _marginal_price(slots, row, span)
    while need > 0 and state.control.work < most_work:
        left = -(-need // row.top_power)
        length = left if left - length < row.min_run else length
        spot = best_spot(state, job, node, row.min_power, length, span)
        if spot.start == NONE:
            if length == row.min_run or left < 2 * row.min_run:
                return False
            length = max(length // 2, row.min_run)
            continue
        stretch = _grown(slots, row, spot, length, need, price)
        if stretch.start == stretch.end:
            return False
        need = _draw_over(state, job, node, spot.station, stretch, need)
        if row.splittable and need > 0:
            price_slots(state, job, node, row.top_power, span)
    return bool(need == 0)


@inner_kernel
def place_in_parts(state: State, job: int, node: int, span: Span) -> bool:
    control = state.control
    slots = state.slots
    row = state.jobs[job]
    journal_size = control.journal_size
    whole = random_below(control, 4) < (2 if row.setup > 0 else 1) and (row.setup > 0 or control.noise > 0)
    evenly = row.kind == ENERGY and (control.pricing == LOAD_PRICE or uniform(control) < control.noise)
    for _ in range(2):
        price_slots(state, job, node, row.top_power, span)
        if _available_energy(slots, row, span, UNLIMITED, math.inf) < (1 if row.splittable else row.need):
            return False
        if evenly:
            _fill_evenly(slots, row, span)
        control.work += 10 * (span.end - span.start)
        placed = _add_parts(state, job, node, span, whole)
        piece = state.links[job, OF_JOB, NEXT]
        while piece != job:
            for time in range(state.pieces[piece].start, state.pieces[piece].end):
                slots[time].own_station = NONE
            piece = state.links[piece, OF_JOB, NEXT]
        if placed:
            return True
        undo(state, journal_size)
        whole = evenly or not whole
        evenly = False
    return False
