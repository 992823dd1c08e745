"""Where is an energy or interruptible job cheapest?

Each kernel fills `draws`, the watts in the slots from `first` on, and returns the cost. `distance_cost` is
charged for each watt and each slot of distance from `anchor`.
"""

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.kernels.runs import cheapest_runs, table_size
from peakless.model.arrays import Floats, Ints
from peakless.solvers.search.costs import add_slot_costs, cost_of_more, room_to_next_price
from peakless.solvers.search.rigid import cheapest_block
from peakless.solvers.search.state import BLOCKED, State

# Under a quadratic cost, a slot's power is taken in several pieces, so that the load levels out.
FEWEST_PIECES = 3
MOST_PIECES = 12


@inner_kernel
def cheapest_energy(
    state: State, index: int, node: int, first: int, draws: Floats, anchor: float, distance_cost: float
) -> float:
    """Takes the cheapest piece of power in any slot, again and again, until the job has its energy."""
    job = state.jobs[index]
    heap = state.heap
    rates = state.scratch[0]
    pieces = state.scratch[2]
    count = len(draws)
    left = float(job.energy)
    cost = 0.0
    for slot in range(count):
        draws[slot] = 0.0
        heap[slot] = slot
        rate, pieces[slot] = _next_piece(state, index, node, first + slot, 0.0, left)
        rates[slot] = rate + distance_cost * abs(first + slot - anchor)
    for position in range(count // 2 - 1, -1, -1):
        _sift(heap, rates, position, count)
    while left > 0:
        slot = heap[0]
        if rates[slot] >= BLOCKED / 1e20:
            return np.inf
        if pieces[slot] <= left or (draws[slot] == 0 and pieces[slot] == job.min_power):
            cost += rates[slot] * pieces[slot]
            draws[slot] += pieces[slot]
            left -= pieces[slot]
        if left > 0:
            rate, pieces[slot] = _next_piece(state, index, node, first + slot, draws[slot], left)
            rates[slot] = rate + distance_cost * abs(first + slot - anchor)
            _sift(heap, rates, 0, count)
    # The last slot may have been opened at the least power, past the need. Others can give that back.
    for slot in range(count):
        spare = min(-left, max(draws[slot] - job.min_power, 0.0))
        draws[slot] -= spare
        left += spare
    return cost


@inner_kernel
def _next_piece(
    state: State, index: int, node: int, slot: int, drawn: float, left: float
) -> tuple[float, float]:
    """The price for a watt, and the watts, of the next piece that the job could take in a slot."""
    job = state.jobs[index]
    control = state.control[0]
    power = state.modes[job.modes_from].power
    control.work += 12 + 6 * state.paths[node, 0]
    if drawn >= power:
        return np.inf, 0.0
    least = job.min_power if drawn == 0 else 1.0
    most = max(min(power - drawn, left), least)
    wide = max(room_to_next_price(state, node, slot, drawn, most), least)
    curved = control.flatten > 0 or state.rows[-1].quadratic > 0
    even = job.energy / (job.window_end - job.window_start)
    grain = np.ceil(min(max(even, power / MOST_PIECES), power / FEWEST_PIECES) / control.piece_divisor)
    narrow = max(min(wide, grain), least) if curved else wide
    rate = cost_of_more(state, node, slot, drawn, narrow) / narrow
    piece = narrow
    # A station is paid for once, so the first piece in a slot may be cheaper by the watt if it is large.
    if drawn == 0 and most > narrow:
        for larger in (wide, most):
            larger_rate = cost_of_more(state, node, slot, drawn, larger) / larger
            if larger_rate < rate:
                rate = larger_rate
                piece = larger
    return rate, piece


@inline_kernel
def _sift(heap: Ints, rates: Floats, position: int, count: int) -> None:
    slot = heap[position]
    while 2 * position + 1 < count:
        child = 2 * position + 1
        if child + 1 < count and rates[heap[child + 1]] < rates[heap[child]]:
            child += 1
        if rates[heap[child]] >= rates[slot]:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = slot


@inner_kernel
def cheapest_in_runs(
    state: State, index: int, node: int, first: int, draws: Floats, anchor: float, distance_cost: float
) -> float:
    """For an interruptible job with a minimum run."""
    job = state.jobs[index]
    count = len(draws)
    power = state.modes[job.modes_from].power
    needed = state.modes[job.modes_from].slots
    costs = state.scratch[0][:count]
    for slot in range(count):
        costs[slot] = distance_cost * power * abs(first + slot - anchor)
    add_slot_costs(state, costs, node, first, power)
    cost = cheapest_runs(costs, needed, needed, job.min_run, state.table, draws)
    for slot in range(count):
        draws[slot] *= power
    state.control[0].work += table_size(count, needed, needed) + count * job.min_run
    return cost


@inner_kernel
def cheapest_unbroken(
    state: State, index: int, node: int, first: int, draws: Floats, anchor: float, distance_cost: float
) -> float:
    """One run at full power, for a job that has no room for a finer answer."""
    job = state.jobs[index]
    end = first + len(draws)
    power = state.modes[job.modes_from].power
    slots = state.modes[job.modes_from].slots
    preferred = int(anchor - (slots - 1) / 2)
    cost, start = cheapest_block(
        state, node, first, end, slots, power, preferred, distance_cost * power * slots
    )
    for slot in range(len(draws)):
        draws[slot] = power if start <= first + slot < start + slots else 0.0
    draws[start + slots - 1 - first] = max(job.energy - (slots - 1) * power, job.min_power)
    return cost


@inline_kernel
def count_segments(draws: Floats) -> int:
    count = 0
    before = 0.0
    for draw in draws:
        count += draw != before and draw > 0
        before = draw
    return count


@inline_kernel
def keep_segments(state: State, index: int, first: int, draws: Floats) -> None:
    """Makes these draws the job's place."""
    place = state.places[index]
    segments = state.segments[state.jobs[index].draws_from :]
    count = 0
    before = 0.0
    for slot, draw in enumerate(draws):
        if draw > 0:
            if draw != before:
                segments[count].start = first + slot
                segments[count].power = draw
                count += 1
            segments[count - 1].end = first + slot + 1
        before = draw
    place.start = segments[0].start
    place.end = segments[count - 1].end
    place.segments = count
