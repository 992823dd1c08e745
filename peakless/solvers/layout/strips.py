"""The skyline search, for makespan requests that are strip packing and nothing more."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from peakless.model.arrays import BLOCK, Ints
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run
from peakless.solvers.layout.skyline import WALL, Strip, pack, reorder
from peakless.solvers.layout.state import CONTROL

SLICE_WORK: Final = 3_000_000
TEMPERATURE: Final = 0.1  # the annealing's first temperature, in areas of a typical job


def strip_node(problem: Problem) -> int | None:
    """The node whose modules are all that limits the jobs, if the request is that plain."""
    jobs = problem.jobs
    network = problem.network
    node = int(jobs.nodes.items[0])
    path = network.path(node)
    holder = max(path, key=lambda above: network.module_power[above])
    row_power = network.modules[holder] * network.module_power[holder]
    is_strip = (
        problem.objective == "makespan"
        and row_power > 0
        and (jobs.shape == BLOCK).all()
        and jobs.mode_slots.items.max() < 2**24  # so that no area overflows
        and jobs.mode_power.each(np.minimum).max() <= row_power
        and (jobs.nodes.items == node).all()
        and not (jobs.window_start.any() or jobs.setup_slots.any() or len(jobs.after.items))
        and not jobs.pinned.any()
        and (jobs.window_end == jobs.window_end[0]).all()
        and network.stations[path].min() >= min(len(jobs), network.modules[holder])
        and (network.capacity[path] - network.base[path]).min() >= row_power
    )
    return holder if is_strip else None


def _strip(problem: Problem, node: int) -> Strip:
    jobs = problem.jobs
    modules = int(problem.network.modules[node])
    width = -(-jobs.mode_power.items // problem.network.module_power[node])
    slots = jobs.mode_slots.items
    order = np.flatnonzero(width <= modules)
    area = jobs.mode_slots.each(np.minimum, width * slots)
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


def _first_orders(strip: Strip) -> list[Ints]:
    """Longest, largest and widest first. A mode that wastes area comes after those that waste less."""
    width = strip.width / strip.modules
    slots = strip.slots
    waste = np.round(2 * np.log2(strip.width * slots / strip.area[strip.job]))
    keys = slots + width, width * slots, strip.width + slots / slots.max(), width + slots / slots.max()
    return [strip.order[np.lexsort((-key[strip.order], waste[strip.order]))] for key in keys]


def _schedule(problem: Problem, strip: Strip) -> Schedule:
    modes = strip.mode - problem.jobs.mode_slots.offsets[:-1]
    return Schedule.of_blocks(problem, strip.start.copy(), modes, first_module=strip.first_module.copy())


def pack_strip(run: Run, node: int, seed: int) -> Iterator[None]:
    """Anneals in ever longer rounds, each from the best of a few orders, one slot under the best makespan."""
    problem = run.problem
    random = np.random.default_rng(seed % 2**63)
    strip = _strip(problem, node)
    control = np.zeros(1, CONTROL).view(np.recarray)[0]
    control.random = random.integers(2**62)
    floor = -(-int(strip.area.sum()) // strip.modules)
    orders = _first_orders(strip)
    temperature = TEMPERATURE * np.median(strip.area)
    slice_work = min(SLICE_WORK, 30_000 * len(problem.jobs))
    patience = 10 * slice_work

    def ceiling() -> int:
        return int(problem.jobs.window_end[0] if run.best is None else run.best.value - 1)

    while ceiling() >= floor:
        left_out = []
        began = control.work
        for order in orders:
            strip.order[:] = order
            left_out.append(pack(strip, control, ceiling(), WALL))
            if left_out[-1] == 0:
                run.offer(_schedule(problem, strip), "search")
            yield
        if control.work - began > 2 * len(orders) * SLICE_WORK:
            return  # too many jobs for single swaps to matter
        strip.order[:] = orders[np.argmin(left_out)]
        end = control.work + patience
        while control.work < end and ceiling() >= floor:
            control.temperature = temperature * (end - control.work) / patience
            if reorder(strip, control, ceiling(), slice_work):
                run.offer(_schedule(problem, strip), "search")
                end = control.work + patience
            yield
        orders[random.integers(len(orders))] = strip.order.copy()
        patience += patience // 4
