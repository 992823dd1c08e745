"""Swaps of two blocks, which shift less load than any single move can."""

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.kernels.random import random_below
from peakless.model.arrays import BLOCK
from peakless.solvers.search.costs import add_load, added_penalty, energy_cost
from peakless.solvers.search.moves import earliest_start, latest_end
from peakless.solvers.search.state import COST, PEAK_ROW, State

TRIES = 5
PARTNER_SAMPLE = 4  # of so many random jobs, the one nearest in length is the partner


@inner_kernel
def swap(state: State, index: int) -> None:
    """Tries a few partners on the same node, and trades places with the first that costs nothing."""
    if state.jobs[index].shape != BLOCK:
        return
    place = state.places[index]
    for _ in range(TRIES):
        other = _partner(state, index)
        theirs = state.places[other]
        if other == index or theirs.node != place.node or state.jobs[other].shape != BLOCK:
            continue
        # The two trade their starts, or their ends.
        shift = theirs.start - place.start if random_below(state.control[0], 2) else theirs.end - place.end
        allowed = shift != 0 and _may_shift(state, index, shift) and _may_shift(state, other, -shift)
        if allowed and _cost_of_swap(state, index, other, shift) <= 0:
            _shift(state, index, shift)
            _shift(state, other, -shift)
            return


@inline_kernel
def _partner(state: State, index: int) -> int:
    slots = state.places[index].end - state.places[index].start
    nearest = 1 << 60
    partner = index
    for _ in range(PARTNER_SAMPLE):
        other = random_below(state.control[0], len(state.jobs))
        difference = abs(state.places[other].end - state.places[other].start - slots)
        if difference < nearest:
            nearest = difference
            partner = other
    state.control[0].work += 30
    return partner


@inline_kernel
def _may_shift(state: State, index: int, shift: int) -> bool:
    """Two jobs that follow each other never both pass: one of them would have to cross the other."""
    place = state.places[index]
    return (
        earliest_start(state, index) <= place.start + shift
        and place.end + shift <= latest_end(state, index)[0]
    )


@inline_kernel
def _shift(state: State, index: int, shift: int) -> None:
    add_load(state, index, -1.0)
    state.places[index].start += shift
    state.places[index].end += shift
    add_load(state, index, 1.0)


@inline_kernel
def _cost_of_swap(state: State, index: int, other: int, shift: int) -> float:
    one = state.places[index]
    two = state.places[other]
    control = state.control[0]
    # Load changes in two stretches: where the first job was, and where it goes.
    first = min(one.start, two.start - shift)
    end = max(one.end, two.end - shift)
    low = first + min(shift, 0)
    high = end + min(shift, 0)
    cost = _cost_in(state, index, other, shift, low, high)
    cost += _cost_in(state, index, other, shift, max(low + abs(shift), high), high + abs(shift))
    for job, moved in ((index, shift), (other, -shift)):
        place = state.places[job]
        preferred = state.jobs[job].preferred_start
        if preferred >= 0:
            further = abs(place.start + moved - preferred) - abs(place.start - preferred)
            cost += control.preference * place.power * (place.end - place.start) * further
    return cost


@inner_kernel
def _cost_in(state: State, index: int, other: int, shift: int, first: int, end: int) -> float:
    one = state.places[index]
    two = state.places[other]
    control = state.control[0]
    watts = state.scratch[0][: end - first]
    stations = state.scratch[1][: end - first]
    for step in range(len(watts)):
        slot = first + step
        gained = int(one.start <= slot - shift < one.end) - int(one.start <= slot < one.end)
        other_gained = int(two.start <= slot + shift < two.end) - int(two.start <= slot < two.end)
        watts[step] = gained * one.power + other_gained * two.power
        stations[step] = gained + other_gained
    cost = 0.0
    for link in range(1, 1 + state.paths[one.node, 0]):
        at = state.paths[one.node, link]
        row = state.rows[at]
        if row.charged:
            change = stations if row.counts_stations else watts
            load = state.load[at][first:]
            level = state.level[at][first:]
            weight = state.weight[at][first:]
            for step in range(len(change)):
                cost += added_penalty(
                    load[step] - level[step],
                    change[step],
                    weight[step],
                    row.quadratic,
                    row.step_size,
                    row.usage_share,
                )
            control.work += 3 * len(change) + 10
    if control.objective == COST:
        for step in range(len(watts)):
            slot = first + step
            cost += energy_cost(
                state.load[PEAK_ROW, slot], watts[step], state.tariff[0, slot], state.tariff[1, slot], 0.0
            )
    return cost
