"""Mends draws under a job's minimum power, each by sending flow round a cycle through its arc.

A draw is either topped up or moved away. A safe cycle leaves every legal draw legal. Where none is cheap, an
unsafe one passes the fault on to other arcs, where it may be easier to mend.
"""

from typing import Any, Final, NamedTuple

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel, lean_kernel
from peakless.kernels.random import random_below, uniform
from peakless.kernels.reference import by_reference
from peakless.model.arrays import NONE, UNLIMITED, Floats, Ints
from peakless.solvers.flow.graph import Graph
from peakless.solvers.flow.residual import degree, neighbour, spare

CONTROL: Final = np.dtype(
    [
        ("random", np.int64),
        ("work", np.int64),
        ("cursor", np.int64),  # the job whose turn it is
        ("arc", np.int64),  # the one being mended
        ("safe", np.int64),  # whether the cycle must leave every legal draw legal
        ("stamp", np.int64),  # tells the vertices of this search from those of earlier ones
        ("is_flat", np.int64),  # whether all slots have one price
        ("risk", np.float64),  # what an unsafe cycle counts as costing
    ],
    align=True,
)
ONWARD, BACK = range(2)
MOST_CYCLES: Final = 50  # for one draw
OPTIONS, SAFE_OPTIONS = 4, 2  # topping up and moving away, first safely and then not
VERTEX_WORK: Final = 10  # beside that of its arcs


class Detours(NamedTuple):
    control: Any
    graph: Graph
    least: Ints  # a vertex: the minimum on each of its arcs that has any flow
    prices: Floats  # [2, slot], as in `SiteFlow`
    surplus: Ints  # a slot: the flow up to which the first price holds
    seen: Ints  # [direction, vertex], like the next two: the stamp of the last search that reached it
    came_from: Ints
    came_by: Ints  # the arc; `~arc` if the cycle lowers it
    queue: Ints
    ends: Ints  # a direction: where its half of the cycle ends
    widths: Ints  # [direction, vertex]: how much its path can carry


@lean_kernel
def mend_draws(whole: Detours, work: int) -> bool:
    """Takes each job in turn, and is True when done. After `work` it pauses until it is called again."""
    state = by_reference(whole)
    graph = state.graph
    control = state.control
    until = control.work + work
    while control.cursor < len(graph.unsent):
        if control.work > until:
            return False
        job = control.cursor
        for arc in range(graph.arcs[job], graph.arcs[job + 1]):
            if 0 < graph.flow[arc] < state.least[job]:
                _mend(state, job, arc)
        control.cursor += 1
    control.cursor = 0
    return True


@inner_kernel
def _mend(state: Detours, job: int, arc: int) -> None:
    control = state.control
    flow = state.graph.flow
    control.arc = arc
    slot = state.graph.first_head[job] + arc - state.graph.arcs[job]
    lowest = np.inf
    chosen = NONE
    first = random_below(control, 2)
    for option in range(OPTIONS):
        control.safe = option < SAFE_OPTIONS
        top_up = (option + first) % 2
        source, target = (slot, job) if top_up else (job, slot)
        needed = state.least[job] - flow[arc] if top_up else flow[arc]
        price, width = _find_cycle(state, source, target)
        cost = price * needed
        if not control.safe:
            cost += control.risk * (1 + uniform(control))
        if width > 0 and cost < lowest:
            lowest = cost
            chosen = option
            if cost <= 0:
                break
    if chosen == NONE:
        return
    control.safe = chosen < SAFE_OPTIONS
    top_up = (chosen + first) % 2
    source, target = (slot, job) if top_up else (job, slot)
    for _ in range(MOST_CYCLES):
        needed = state.least[job] - flow[arc] if top_up else flow[arc]
        if needed == 0:
            break
        price, width = _find_cycle(state, source, target)
        if width == 0 or price * needed > lowest + control.risk:
            break
        amount = min(needed, width)
        flow[arc] += amount if top_up else -amount
        _send(state, source, target, amount)


@inner_kernel
def _find_cycle(state: Detours, source: int, target: int) -> tuple[float, int]:
    """The price for a watt, and the width, of a path from source to target. It may pass the sink once."""
    state.control.stamp += 1
    price = 0.0
    width = UNLIMITED
    for direction in range(2):
        start, goal = (target, source) if direction == BACK else (source, target)
        part, narrowest = _search(state, direction, start, goal)
        if state.ends[direction] == goal:
            return 0.0, narrowest
        price += part
        width = min(width, narrowest)
        if width == 0:
            break
        vertex = state.ends[ONWARD]
        while direction == ONWARD and vertex != NONE:  # the two halves must not cross
            state.seen[BACK, vertex] = state.control.stamp
            vertex = NONE if vertex == source else state.came_from[ONWARD, vertex]
    return price, width


@inner_kernel
def _search(state: Detours, direction: int, start: int, goal: int) -> tuple[float, int]:
    """Breadth first to the goal; or else to the slot that takes most cheaply, or gives most dearly."""
    graph = state.graph
    control = state.control
    queue = state.queue
    seen = state.seen[direction]
    widths = state.widths[direction]
    seen[start] = control.stamp
    widths[start] = UNLIMITED
    queue[0] = start
    queued = 1
    done = 0
    lowest = np.inf
    best_width = 0
    state.ends[direction] = NONE
    while done < queued:
        vertex = queue[done]
        done += 1
        is_site_slot = 0 <= vertex - len(graph.unsent) < len(state.surplus)
        if is_site_slot:
            price, width = _at_the_sink(state, direction, vertex)
            if width > 0 and price < lowest:
                lowest = price
                best_width = min(width, widths[vertex])
                state.ends[direction] = vertex
                if control.is_flat:
                    break
        count = degree(graph, vertex)
        position = random_below(control, count)
        control.work += count + VERTEX_WORK
        for _ in range(count):
            position = position + 1 if position + 1 < count else 0
            other, arc, owner = neighbour(graph, vertex, position)
            if seen[other] == control.stamp or not _step(state, direction, vertex, other, arc, owner):
                continue
            queue[queued] = other
            queued += 1
            # Looking for the goal now, and not when this vertex has its turn, saves the widest level.
            if other == goal or _step_to(state, direction, other, goal):
                state.ends[direction] = goal
                return 0.0, widths[goal]
    return lowest, best_width


@inline_kernel
def _step(state: Detours, direction: int, vertex: int, other: int, arc: int, owner: int) -> bool:
    """Extends the vertex's path to a neighbour, if the arc has room."""
    sender = other if direction == BACK else vertex
    room = _room(state, arc, owner, sender)
    if room <= 0 or arc == state.control.arc:
        return False
    state.seen[direction, other] = state.control.stamp
    state.widths[direction, other] = min(state.widths[direction, vertex], room)
    state.came_from[direction, other] = vertex
    state.came_by[direction, other] = arc if sender == owner else ~arc
    return True


@inline_kernel
def _step_to(state: Detours, direction: int, vertex: int, goal: int) -> bool:
    """The same for the goal, if one of the two is a job and the other a slot of its window."""
    graph = state.graph
    job = min(vertex, goal)
    slot = max(vertex, goal)
    arc = graph.arcs[job] + slot - graph.first_head[job]
    adjacent = (
        direction == ONWARD and job < len(graph.unsent) and graph.arcs[job] <= arc < graph.arcs[job + 1]
    )
    return adjacent and _step(state, direction, vertex, goal, arc, job)


@inline_kernel
def _room(state: Detours, arc: int, owner: int, sender: int) -> int:
    """What the sender can push through an arc. A safe cycle opens no draw, and takes none under its least."""
    room = spare(state.graph, arc, owner, sender)
    flow = state.graph.flow[arc]
    least = state.least[owner]
    if not state.control.safe or least <= 1 or 0 < flow < least:
        return room
    if flow == 0:
        return 0
    return room if sender == owner else room - least


@inline_kernel
def _at_the_sink(state: Detours, direction: int, vertex: int) -> tuple[float, int]:
    """What a watt more in a slot costs, or a watt less, and for how many that holds."""
    slot = vertex - len(state.graph.unsent)
    flow = state.graph.flow[state.graph.arcs[vertex]]
    surplus = max(state.surplus[slot], 0)
    most = state.graph.capacity[vertex]
    if direction == BACK:
        if flow > surplus:
            return -state.prices[1, slot], flow - surplus
        return -state.prices[0, slot], flow
    if flow < surplus:
        return state.prices[0, slot], min(surplus, most) - flow
    return state.prices[1, slot], most - flow


@inner_kernel
def _send(state: Detours, source: int, target: int, amount: int) -> None:
    """Along the path that was found last."""
    graph = state.graph
    direct = state.ends[ONWARD] == target
    for direction in range(1 if direct else 2):
        vertex = state.ends[direction]
        if not direct:
            graph.flow[graph.arcs[vertex]] += -amount if direction == BACK else amount
        while vertex != (target if direction == BACK else source):
            arc = state.came_by[direction, vertex]
            if arc >= 0:
                graph.flow[arc] += amount
            else:
                graph.flow[~arc] -= amount
            vertex = state.came_from[direction, vertex]
