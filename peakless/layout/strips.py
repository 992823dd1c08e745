"""The skyline search, for makespan requests that are strip packing and nothing more."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from peakless.layout.board import STATE
from peakless.layout.skyline import WALL, Strip, pack, reorder
from peakless.problem import BLOCK, NONE, Problem
from peakless.run import Run
from peakless.stations import number_stations
from peakless.timetable import Timetable

SLICE_WORK: Final = 3_000_000


def strip_node(problem: Problem) -> int | None:
    """The node whose modules are all that limits the jobs, if the request is that plain."""
    jobs, network = problem.jobs, problem.network
    node = int(jobs.nodes.items[0])
    path = network.path(node)
    holder = max(path, key=lambda above: network.module_power[above])
    plain = (
        problem.objective == "makespan"
        and network.modules[holder] > 0
        and (jobs.shape == BLOCK).all()
        and (jobs.nodes.items == node).all()
        and not (jobs.window_start.any() or jobs.setup_slots.any() or len(jobs.after.items))
        and not (jobs.pinned.any() or (jobs.preferred_start != NONE).any())
        and (jobs.window_end == jobs.window_end[0]).all()
        and network.stations[path].min() >= min(len(jobs), network.modules[holder])
        and (network.capacity[path] - network.base[path]).min()
        >= network.modules[holder] * network.module_power[holder]
    )
    return holder if plain else None


def _strip(problem: Problem, node: int) -> Strip:
    jobs, modules = problem.jobs, int(problem.network.modules[node])
    width, slots = -(-jobs.mode_power.items // problem.network.module_power[node]), jobs.mode_slots.items
    order = np.flatnonzero(width <= modules)
    area = np.minimum.reduceat(width * slots, jobs.mode_slots.offsets[:-1])
    mode, start, first_module = np.zeros((3, len(jobs)), dtype=np.int64)
    edge, level = np.zeros((2, modules + 3), dtype=np.int64)
    following = np.zeros(len(order) + 1, dtype=np.int64)
    return Strip(
        modules,
        jobs.mode_slots.owners,
        width,
        slots,
        order,
        area,
        mode,
        start,
        first_module,
        following,
        edge,
        level,
    )


def pack_strip(run: Run, node: int, seed: int) -> Iterator[None]:
    problem, random = run.problem, np.random.default_rng(seed % 2**63)
    strip, state = _strip(problem, node), np.zeros(1, STATE).view(np.recarray)[0]
    state.random = random.integers(2**62)
    floor = -(-int(strip.area.sum()) // strip.modules)
    slice_work = min(SLICE_WORK, 30_000 * len(problem.jobs))

    def ceiling() -> int:
        return int(problem.jobs.window_end[0] if run.best is None else run.best.value - 1)

    def offer() -> None:
        modes = strip.mode - problem.jobs.mode_slots.offsets[:-1]
        timetable = Timetable.of_blocks(
            problem, strip.start.copy(), modes, first_module=strip.first_module.copy()
        )
        run.offer(number_stations(problem, timetable), "search")

    width, slots = strip.width, strip.slots
    # A mode that wastes area comes after those that waste less.
    waste = np.round(2 * np.log2(width * slots / strip.area[strip.job]))
    orders = []
    for key in (
        slots + width / strip.modules,
        width * slots,
        width + slots / slots.max(),
        width / width.max() + slots / slots.max(),
    ):
        strip.order[:] = strip.order[np.lexsort((-key[strip.order], waste[strip.order]))]
        orders.append(strip.order.copy())
        if pack(strip, state, ceiling(), WALL) == 0:
            offer()
        yield
    patience = 10 * slice_work
    while len(strip.order) and ceiling() >= floor:
        strip.order[:] = min(
            orders, key=lambda order: pack(strip._replace(order=order), state, ceiling(), WALL)
        )
        end = state.work + patience
        while state.work < end and ceiling() >= floor:
            state.temperature = HEAT * np.median(strip.area) * (end - state.work) / patience
            if reorder(strip, state, ceiling(), slice_work):
                offer()
                end = state.work + patience
            yield
        orders[random.integers(len(orders))] = strip.order.copy()
        patience += patience // 4


HEAT = 0.1
