"""Turns fractional powers into whole watts, within every limit on power and every tank's tolerance.

Rounding goes along the slots and carries each device's error, so that no level drifts. A meter's load stays
between the floor and the ceiling of the draft's wherever it can, which keeps the peak and the bill.
"""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.clipping import clipping_nodes
from peakless.model.demand import most_surplus
from peakless.model.loads import node_loads
from peakless.model.meters import Meters, with_reserve
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.rounding.cells import Draft, cells_of, denoised
from peakless.rounding.kernels import Cells, Limits, mend_slot, round_slot
from peakless.rounding.paths import augment


def whole_watts(problem: Problem, rows: PowerRows, draft: Draft) -> Schedule:
    """The draft in whole watts. Where it leaves no watt to spare the result may be illegal, so check it."""
    cells = cells_of(problem, rows, draft)
    limits = _limits_of(problem, rows, draft.settled, cells)
    regrets, slot = np.empty(2 * np.diff(cells.slot_offsets).max()), -1
    while (slot := round_slot(cells, limits, slot + 1, regrets)) != NONE:
        moves = regrets[: 2 * (cells.slot_offsets[slot + 1] - cells.slot_offsets[slot])]
        mend_slot(cells, limits, slot, np.argsort(moves, kind="stable"))
    _settle_energy(problem, cells, limits)
    return _schedule_of(problem, draft.settled, cells)


def _limits_of(problem: Problem, rows: PowerRows, settled: Schedule, cells: Cells) -> Limits:
    """The problem's rows, one a meter for the grid switches, and each counted meter's wished range."""
    slots, ports, count = problem.slots, len(rows.ports), len(rows)
    settled = replace(settled, tank_power=None, curtailed=None)
    by_port = np.bincount(cells.port * slots + cells.slot, cells.target, ports * slots).reshape(ports, slots)
    sums = rows.sums(problem, settled).astype(np.complex128)
    for port in np.flatnonzero(by_port.any(axis=1)).tolist():
        own = slice(*rows.rows.offsets[port : port + 2])
        sums[rows.rows.items[own]] += rows.factors[own, None] * by_port[port]
    settled_loads = node_loads(problem, settled)

    def metered(meters: Meters) -> Floats:
        loads = meters.loads(settled_loads).astype(float)
        np.add.at(loads, meters.of_node[rows.port_nodes], by_port)
        return loads

    switched, counted = metered(problem.meters), metered(problem.counted)
    # Overload that the draft has taken off stays off.
    excess = rows.overloads(sums)[rows.limit]
    allowed = np.minimum(rows.allowed, np.ceil(denoised(excess))) + TOLERANCE / 2
    least, most = _switched_range(problem, cells, switched)
    floor = np.floor(denoised(counted))
    ceiling = np.where(_on_a_step(problem, counted), floor, np.ceil(denoised(counted)))

    first_wish = count + len(switched)
    switch_rows = count + problem.meters.of_node[rows.port_nodes]
    wish_rows = first_wish + problem.counted.of_node[rows.port_nodes]
    ends = rows.rows.offsets[1:].repeat(2)
    return Limits(
        offsets=rows.rows.offsets + 2 * np.arange(ports + 1),
        rows=np.insert(rows.rows.items, ends, np.column_stack((switch_rows, wish_rows)).ravel()),
        factors=np.insert(rows.factors, ends, 1),
        circle=np.pad(rows.circle, (0, len(switched) + len(counted))),
        is_wish=np.arange(first_wish + len(counted)) >= first_wish,
        low=np.vstack((rows.low - allowed, least, floor)).T.copy(),
        high=np.vstack((rows.high + allowed, most, ceiling)).T.copy(),
        sums=np.vstack((sums, switched, counted), dtype=complex).T.copy(),
    )


def _switched_range(problem: Problem, cells: Cells, metered: Floats) -> tuple[Floats, Floats]:
    """The range of each meter's load in each slot, given the stores that may not use the grid."""
    tanks, tank = problem.tanks, cells.device - len(problem.jobs)
    own = (tank >= 0) & (tank < len(tanks))
    tank, slot, power = tank[own], cells.slot[own], cells.target[own]
    place = problem.meters.of_node[tanks.node[tank]] * problem.slots + slot
    shape = len(problem.meters), problem.slots
    least, most = np.full(shape, -np.inf), np.full(shape, np.inf)
    least.flat[place[(power < 0) & ~tanks.discharge_to_grid[tank]]] = 0
    from_clipped = (clipping_nodes(problem)[tank] != NONE) & (metered.flat[place] > 0.5)
    most.flat[place[(power > 0) & ~tanks.charge_from_grid[tank] & ~from_clipped]] = 0
    return least, most


def _on_a_step(problem: Problem, loads: Floats) -> Flags:
    """[counted meter, slot]: where one more watt may cost the next step of a demand charge."""
    tight = np.zeros(loads.shape, bool)
    for charge in problem.counted.charges:
        if charge.steps is None:
            continue
        load = with_reserve(loads, problem.reserve)[charge.meter]
        if charge.cost(load + 1) > charge.cost(load - 1):
            near_peak = charge.interval_means(load + 1) >= charge.day_peaks(load)[charge.day]
            tight[charge.meter] |= near_peak[charge.interval] & (charge.interval != NONE)
    return tight


def _settle_energy(problem: Problem, cells: Cells, limits: Limits) -> None:
    """Brings each job's total to that of the draft. The meters' loads give way in stages, peaks last."""
    jobs, job = problem.jobs, cells.device[cells.is_job]
    if not job.size:
        return

    def totals(power: Floats | Ints) -> Floats:
        return np.bincount(job, power[: len(job)], len(jobs)).astype(float)

    def change(owed: Floats, watts: int) -> None:
        if (owed > 0).any():
            space = np.full((5, max(len(cells.device_offsets), len(cells.slot_offsets))), NONE)
            augment(cells, limits, owed.astype(np.int64), watts, space)

    wanted = totals(cells.target)
    full = (wanted >= jobs.energy - 0.5) | ((wanted > 0) & (not problem.best_effort))
    least = np.where(full, jobs.energy, np.floor(denoised(wanted)))
    with_wishes = np.floor(denoised(wanted)).clip(least, least + jobs.optional)
    most = np.where(full, jobs.energy + most_surplus(jobs), np.ceil(denoised(wanted)))
    wished = limits.high[:, limits.is_wish].T
    counted = with_reserve(wished, problem.reserve)
    to_peak = counted.max(axis=1, keepdims=True) - counted
    free = ~_on_a_step(problem, wished)
    under_peak = to_peak * free
    for room in 0, under_peak, under_peak + free, np.inf:
        limits.high[:, limits.is_wish] = (wished + room).T
        change(totals(cells.watts) - most, -1)
        change(np.where(full, least - totals(cells.watts), 0), 1)
        change(least - totals(cells.watts), 1)
        change(np.where(full, 0, most - totals(cells.watts)), 1)
        if room is under_peak:  # optional energy raises no peak
            change(with_wishes - totals(cells.watts), 1)
        limits.low[:, limits.is_wish] = -np.inf


def _schedule_of(problem: Problem, settled: Schedule, cells: Cells) -> Schedule:
    jobs, tanks, generators = len(problem.jobs), len(problem.tanks), len(problem.generators)
    drawing = cells.is_job & (cells.watts > 0)
    schedule = with_slots(settled, cells.device[drawing], cells.slot[drawing], cells.watts[drawing])
    tables, others = np.zeros((tanks + generators, problem.slots), np.int64), ~cells.is_job
    tables[cells.device[others] - jobs, cells.slot[others]] = cells.watts[others]
    idle = (np.bincount(schedule.job, minlength=jobs) == 0) & (problem.jobs.mode_slots.first > 0)
    return replace(
        schedule,
        node=np.where(idle, NONE, schedule.node),
        tank_power=tables[:tanks] if tanks else None,
        curtailed=tables[tanks:] if generators else None,
    )


def with_slots(schedule: Schedule, job: Ints, slot: Ints, power: Ints) -> Schedule:
    """The schedule's jobs and these single slots, which are sorted and belong to other jobs, as segments."""
    goes_on = (job[1:] == job[:-1]) & (slot[1:] == slot[:-1] + 1) & (power[1:] == power[:-1])
    opens, closes = np.ones((2, len(job)), bool)
    opens[1:] = closes[:-1] = ~goes_on
    old = (schedule.job, schedule.start, schedule.end, schedule.power)
    new = (job[opens], slot[opens], slot[closes] + 1, power[opens])
    columns = [np.concatenate(pair) for pair in zip(old, new, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Schedule(schedule.node, *(column[order] for column in columns))


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    ints, floats, flags, table = np.zeros(1, np.int64), np.zeros(0), np.zeros(0, bool), np.zeros((0, 0))
    kinds = {Ints: ints, Floats: floats, Flags: flags}
    cells = Cells(*(kinds[kind] for kind in Cells.__annotations__.values()))._replace(
        slot_offsets=ints.repeat(2)
    )
    limits = Limits(ints, ints, floats.astype(complex), flags, flags, table, table, table.astype(complex))
    round_slot(cells, limits, 0, floats)
    mend_slot(cells, limits, 0, ints[:0])
    augment(cells, limits, ints, 1, np.zeros((5, 1), np.int64))
