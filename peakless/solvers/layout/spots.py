"""Where one unbroken stretch of a job is cheapest: its start, its station and its modules."""

import math
from typing import Any, Final, NamedTuple

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.kernels.random import random_below, uniform
from peakless.model.arrays import BLOCK, NONE, PROFILE, Records
from peakless.solvers.layout.modules import free_modules, modules_needed
from peakless.solvers.layout.pieces import piece_before
from peakless.solvers.layout.state import (
    LOAD_PRICE,
    NEXT,
    OF_STATION,
    PROFILE_POWER,
    RECENT_STATIONS,
    TARIFF_PRICE,
    State,
    as_int,
    listed,
    shares_setup,
    tariff_cost,
)

UNKNOWN: Final = -2
# Of more stations than this, this many are compared once a spot has been found.
STATION_SAMPLE: Final = 32
TIGHT_GAP_WEIGHT: Final = 1e-9  # of equal gaps on stations, the shortest is taken


class Span(NamedTuple):
    start: int
    end: int


class Spot(NamedTuple):
    cost: float  # infinite if there is none
    start: int
    station: int
    module: int
    gap: Span  # how far the stretch could grow on its station


@inner_kernel
def price_slots(state: State, job: int, node: int, power: int, span: Span) -> None:
    """Sets each slot's `room`, the watts that the job could draw there, and its `price` at this power."""
    control = state.control
    slots = state.slots
    module_node = state.nodes[node].module_node
    width = modules_needed(state.nodes, node, power)
    lowest = math.inf
    highest = -math.inf
    for time in range(span.start, span.end):
        slots[time].room = min(control.power_ceiling - slots[time].load, power)
        lowest = min(lowest, slots[time].load)
        highest = max(highest, slots[time].load)
    above = node
    while above != NONE:
        for time in range(span.start, span.end):
            spare = state.spare[above, time]
            full = spare.stations == 0 or (above == module_node and spare.modules < width)
            slots[time].room = -1 if full else min(slots[time].room, spare.power)
        control.work += span.end - span.start
        above = state.nodes[above].parent
    # Prices are scaled to about 1 a slot, whatever the objective and the job's size.
    top_power = max(state.jobs[job].top_power, 1)
    for time in range(span.start, span.end):
        slot = slots[time]
        price = control.area_weight
        if control.pricing == LOAD_PRICE:
            height = (slot.load + power / 2 - lowest) / (highest + top_power - lowest)
            price += height + 4 * (height * height) * (height * height)
        elif control.pricing == TARIFF_PRICE:
            drawn = max(slot.room, 1)
            price += (
                (tariff_cost(slot, slot.load + drawn) - tariff_cost(slot, slot.load))
                / drawn
                / control.price_scale
            )
        slot.price = price * power / top_power


@inner_kernel
def _rate_starts(state: State, job: int, power: int, length: int, span: Span) -> None:
    """Sets each slot's `cost`: that of starting there, or infinity if there is no room."""
    control = state.control
    slots = state.slots
    row = state.jobs[job]
    profile = state.items[listed(state.offsets[PROFILE_POWER], job)]
    total = 0.0
    clear = 0
    for start in range(span.end - 1, span.start - 1, -1):
        slot = slots[start]
        slot.module = UNKNOWN
        clear = clear + 1 if slot.room >= (0 if row.kind == PROFILE else power) else 0
        total += slot.price - (slots[start + length].price if start + length < span.end else 0.0)
        if clear < length:
            slot.cost = math.inf
            continue
        slot.cost = total
        if row.kind == PROFILE:
            slot.cost = 0.0
            for index, watts in enumerate(profile):
                if slots[start + index].room < watts:
                    slot.cost = math.inf
                    break
                slot.cost += slots[start + index].price * watts / max(power, 1)
            control.work += length
        slot.cost += control.time_weight * (start + length if control.time_weight > 0 else start)
        if control.noise > 0:
            slot.cost += control.noise * uniform(control) * length
        if row.preferred_start != NONE:
            slot.cost += control.preference * abs(start - row.preferred_start)
    control.work += 20 + 2 * (span.end - span.start)


@inline_kernel
def breaks_run(slots: Records, start: int, end: int, station: int) -> bool:
    """Whether a stretch here would touch the job's own run on another station."""
    before = slots[start - 1].own_station
    after = slots[end].own_station
    return bool((before != NONE and before != station) or (after != NONE and after != station))


@inner_kernel
def _best_in_gap(
    state: State,
    job: int,
    node: int,
    width: int,
    length: int,
    station: int,
    gap: Span,
    extra: float,
    best: Spot,
) -> Spot:
    """`best`, or a cheaper spot in this gap, where every start costs `extra` more."""
    slots = state.slots
    starts = gap.end - length - gap.start + 1
    in_parts = state.jobs[job].kind not in (BLOCK, PROFILE)
    cheapest = best.cost - extra
    chosen = NONE
    # Modules are dear to look up, so the starts that are likely to win come first.
    for index in range(starts):
        start = gap.start + (index if state.control.time_weight > 0 else starts - 1 - index)
        slot = slots[start]
        if slot.cost >= cheapest or (in_parts and breaks_run(slots, start, start + length, station)):
            continue
        if width > 0 and slot.module == UNKNOWN:
            row = state.nodes[state.nodes[node].module_node]
            slot.module = free_modules(state.held, state.control, row, start, start + length, width)
        if slot.module != NONE:
            cheapest = slot.cost
            chosen = start
    state.control.work += 4 + max(starts, 0)
    if chosen == NONE:
        return best
    return Spot(cheapest + extra, chosen, station, slots[chosen].module if width > 0 else NONE, gap)


@inline_kernel
def _gap_between(jobs: Records, row: Any, before: Any, after: Any, span: Span) -> tuple[Span, int]:
    """Where a job could draw between two pieces of a station, and the slots of setup that this adds."""
    start = as_int(before.end)
    end = as_int(after.start)
    added = 0
    if not shares_setup(row, jobs[before.job]):
        start = max(start, row.window_start) + row.setup
        added += row.setup
    follower = jobs[after.job]
    if not shares_setup(row, follower):
        end = end - follower.setup if end - follower.setup >= follower.window_start else 0
        added += follower.setup
    if not shares_setup(jobs[before.job], follower):
        added -= follower.setup
    return Span(max(start, span.start), min(end, span.end)), added


@inner_kernel
def _station_to_try(state: State, job: int, attempt: int, first: int) -> int:
    """Among many stations, the one set up for this class and those just vacated come first."""
    if attempt >= 0:
        return int((first + attempt) % state.control.stations)
    if attempt == -1:
        return int(state.class_station[state.jobs[job].setup_class])
    return int(state.recent_stations[-attempt - 2])


@inner_kernel
def best_spot(state: State, job: int, node: int, power: int, length: int, span: Span) -> Spot:
    """The cheapest stretch within a priced span that has room for `power` in each slot."""
    control = state.control
    pieces = state.pieces
    _rate_starts(state, job, power, length, span)
    width = modules_needed(state.nodes, node, power)
    best = Spot(math.inf, NONE, NONE, NONE, span)
    if control.stations == 0:
        return _best_in_gap(state, job, node, width, length, NONE, span, 0.0, best)
    open_starts = 0
    for start in range(span.start, span.end):
        open_starts += state.slots[start].cost < math.inf
    if open_starts == 0:
        return best
    first = random_below(control, control.stations)
    for attempt in range(-1 - RECENT_STATIONS if control.stations > STATION_SAMPLE else 0, control.stations):
        if attempt >= STATION_SAMPLE and best.start != NONE:
            break
        station = _station_to_try(state, job, attempt, first)
        before = piece_before(state, station, span.start)
        while pieces[before].end + length <= span.end:
            after = state.links[before, OF_STATION, NEXT]
            gap, setups = _gap_between(state.jobs, state.jobs[job], pieces[before], pieces[after], span)
            control.work += 4
            if gap.end - gap.start >= length:
                # Of equal spots, the one in the narrowest gap leaves the most to other jobs.
                extra = control.setup_weight * setups + TIGHT_GAP_WEIGHT * (
                    pieces[after].start - pieces[before].end
                )
                best = _best_in_gap(state, job, node, width, length, station, gap, extra, best)
            if after == station:
                break
            before = after
    return best
