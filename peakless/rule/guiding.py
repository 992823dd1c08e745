"""Makes the guide of a plan."""

from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np

from peakless.model.arrays import ENERGY, INTERRUPTIBLE, NONE, UNLIMITED, Flags, Floats, Ints, Records
from peakless.model.demand import least_energy
from peakless.model.doubt import Caution
from peakless.model.limits import POWER
from peakless.model.loads import node_loads, pinned_schedule
from peakless.model.meters import SITE_METER
from peakless.model.phases import BALANCED, PHASES, WIRINGS, watts_per_ampere
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.runs import has_run_rules
from peakless.model.schedule import Schedule
from peakless.rule import guide
from peakless.rule.aims import aims_of
from peakless.rule.first import first_schedule
from peakless.rule.guide import Guide, Head
from peakless.rule.levels import FAR, Course
from peakless.rule.metered import MeteredRows, clipping_rows


def guide_of(
    problem: Problem, schedule: Schedule | None, caution: Caution | None = None, slots: slice = slice(0, None)
) -> Guide:
    """With the frames of these slots. Without a schedule, the plain rule stands in for the plan."""
    problem = _within_planned_loads(problem, schedule).linearised()
    if schedule is None:
        schedule = _plain_schedule(problem)
    network = problem.network
    rows = PowerRows.of(replace(problem, best_effort=False), _ports(problem))
    metered = MeteredRows.of(problem, rows)
    head = _head(problem, schedule, rows, metered)

    by_node = node_loads(problem, schedule)
    loads = problem.meters.loads(by_node)
    store_power = _by_meter(problem, schedule.tank_power)
    aims = aims_of(problem, loads, store_power, caution)
    ranges = _ranges(problem, head.shown_nodes, aims, by_node[problem.meters.node] - loads)

    frames = np.zeros(len(range(problem.slots)[slots]), head.frame)
    frames["until"] = _next_changes(problem, schedule, ranges)[slots]
    frames["base"] = network.base.T[slots]
    frames["sums"] = np.concatenate((rows.sums(problem, schedule), loads)).T[slots]
    frames["low"] = metered.low.T[slots]
    frames["high"] = metered.high.T[slots]
    frames["aims"] = aims.T[slots]
    frames["range"] = ranges.transpose(2, 0, 1)[slots]
    if len(problem.generators):
        frames["generation"] = problem.generators.power.T[slots]
        frames["curtailed"] = 0 if schedule.curtailed is None else schedule.curtailed.T[slots]
    if schedule.tank_power is not None and len(problem.tanks):
        ceiling = np.minimum(aims["peak"], network.capacity[problem.meters.node])
        _add_tanks(frames, slots, problem, schedule.tank_power, ceiling - (loads - store_power), caution)
    return Guide(head, frames, slots.start)


def _within_planned_loads(problem: Problem, schedule: Schedule | None) -> Problem:
    """Without rows for its network, no feeder on it may draw or feed more than the load flow has checked."""
    network = problem.network
    if network.grid is None:
        return problem
    loads = node_loads(problem, pinned_schedule(problem) if schedule is None else schedule)
    capacity = np.array(network.capacity)
    export = dict(network.export_capacity)
    for node in network.grid.nodes.tolist():
        capacity[node] = np.minimum(capacity[node], loads[node].clip(0))
        export[node] = np.minimum(export.get(node, np.inf), (-loads[node]).clip(0))
    return replace(problem, network=replace(network, capacity=capacity, export_capacity=export))


def _plain_schedule(problem: Problem) -> Schedule:
    """It holds the peak that is billed already, if there is one."""
    billed = [charge.already_billed for charge in problem.counted.charges if charge.meter == SITE_METER]
    threshold = min((watts for watts in billed if watts > 0), default=None)
    return first_schedule(replace(problem, best_effort=True), threshold=threshold) or Schedule.idle(problem)


def _has_every_wiring(problem: Problem) -> bool:
    network = problem.network
    by_phase = any(limit.by_phase is not None for limit in network.linear_limits)
    return bool(network.fuse or network.unbalance or by_phase)


def _ports(problem: Problem) -> Ints:
    """Those at which a load may turn up that the plan does not know."""
    every = np.arange(len(problem.network) * len(WIRINGS))
    return every if _has_every_wiring(problem) else every[BALANCED :: len(WIRINGS)]


def _records(dtype: np.dtype[Any], count: int, **columns: Any) -> Records:
    records = np.zeros(count, dtype)
    for name, column in columns.items():
        records[name] = column
    return records


def _head(problem: Problem, schedule: Schedule, rows: PowerRows, metered: MeteredRows) -> Head:
    jobs, network, start = problem.jobs, problem.network, problem.horizon.start
    offset = start.utcoffset()
    assert offset is not None
    balanced_port = rows.port_of(np.arange(len(network)), BALANCED)
    grid, borders = metered.grid, jobs.target_slot
    return Head(
        start=start.astimezone(UTC),
        zone=getattr(start.tzinfo, "key", None),
        offset_seconds=round(offset.total_seconds()),
        slot_minutes=problem.horizon.slot_minutes,
        slots=problem.slots,
        voltage=network.voltage,
        waits_for={"cost": "price", "peak": "peak"}.get(problem.objective, "plan"),
        ids=[*jobs.ids, *problem.tanks.ids],
        connectors=problem.connectors,
        node_ids=network.ids,
        generator_nodes=problem.generators.node.tolist(),
        shown_nodes=np.union1d(problem.meters.node, rows.node).tolist(),
        meter_nodes=problem.meters.node.tolist(),
        row_names=[rows.name(network, row) for row in range(len(rows))],
        circles=grid.circles,
        has_every_wiring=_has_every_wiring(problem),
        devices=_devices(problem, schedule, rows).tobytes(),
        jobs=_jobs(problem, schedule).tobytes(),
        segments=_records(
            guide.SEGMENT,
            len(schedule.job),
            job=schedule.job,
            start=schedule.start,
            end=schedule.end,
            power=schedule.power,
        ).tobytes(),
        targets=_records(
            guide.TARGET,
            len(borders.items),
            job=borders.owners,
            border=borders.items,
            energy=jobs.target_energy.items,
        ).tobytes(),
        tanks=_tanks(problem, rows).tobytes(),
        nodes=_records(
            guide.NODE,
            len(network),
            parent=network.parent,
            meter=problem.meters.of_node,
            balanced_port=balanced_port,
            limit_row=rows.by_node(POWER, len(network)),
            is_fused=network.highest_above(np.isin(np.arange(len(network)), list(network.fuse))) != NONE,
        ).tobytes(),
        term_offsets=grid.rows.offsets.astype("<i8").tobytes(),
        terms=_records(guide.TERM, len(grid.factors), row=grid.rows.items, factor=grid.factors).tobytes(),
    )


def _devices(problem: Problem, schedule: Schedule, rows: PowerRows) -> Records:
    jobs, tanks, generators = problem.jobs, problem.tanks, problem.generators
    node = np.concatenate(
        (np.where(schedule.served, schedule.node, jobs.nodes.first), tanks.node, generators.node)
    )
    wiring = np.concatenate((jobs.wiring, tanks.wiring, np.full(len(generators), BALANCED)))
    devices = _records(
        guide.DEVICE,
        len(node),
        port=rows.port_of(node, wiring),
        meter=problem.meters.of_node[node],
        least=1,
        step=1,
        priority=1,
        watts_per_ampere=watts_per_ampere(problem.network.voltage)[wiring],
    )
    of_jobs, of_tanks = devices[: len(jobs)], devices[len(jobs) : len(jobs) + len(tanks)]
    for name in "priority", "taper_top", "taper_slope", "taper_end":
        of_jobs[name] = getattr(jobs, name)
        of_tanks[name] = getattr(tanks, name)
    of_jobs["highest"] = jobs.mode_power.each(np.maximum)
    of_jobs["least"] = np.select(
        [jobs.shape == ENERGY, jobs.shape == INTERRUPTIBLE], [jobs.min_power, of_jobs["highest"]], 1
    )
    of_jobs["step"] = jobs.power_step
    of_jobs["least_offer"] = jobs.least_offer
    of_tanks["highest"] = tanks.max_power
    of_tanks["least"] = tanks.min_power
    return devices


def _jobs(problem: Problem, schedule: Schedule) -> Records:
    jobs, network = problem.jobs, problem.network
    due = jobs.window_end.copy()
    if jobs.after.items.size:
        first_start = np.full(len(jobs), problem.slots)
        np.minimum.at(first_start, schedule.job, schedule.start)
        np.minimum.at(due, jobs.after.items, first_start[jobs.after.owners])
    # Only the plan knows when a station, a module or the job before is free.
    holds_a_place = (network.least_on_path(network.stations) != UNLIMITED)[
        schedule.node
    ] | problem.needs_layout
    freedom = np.select(
        [
            (jobs.shape < INTERRUPTIBLE) | jobs.splittable,
            has_run_rules(jobs),
            holds_a_place
            | (jobs.after.sizes > 0)
            | (~schedule.served & ((jobs.shape != ENERGY) | (not problem.best_effort))),
        ],
        [guide.FIXED, guide.YIELDING, guide.PAUSING],
        guide.FREE,
    )
    return _records(
        guide.JOB,
        len(jobs),
        freedom=freedom,
        opens=jobs.window_start,
        due=due,
        energy=least_energy(jobs),
        optional=jobs.optional,
    )


def _tanks(problem: Problem, rows: PowerRows) -> Records:
    tanks = problem.tanks
    same = ("is_store", "charge_from_grid", "discharge_to_grid", "min_run", "min_pause")
    return _records(
        guide.TANK,
        len(tanks),
        **{name: getattr(tanks, name) for name in same},
        has_run_rules=has_run_rules(tanks),
        clipping_row=clipping_rows(problem, rows),
        sign=Course.signs(tanks),
        retained=tanks.keep,
        spend=Course.spends(tanks),
        most_out=tanks.max_feed,
    )


def _by_meter(problem: Problem, of_tanks: Ints | Flags | None) -> Floats:
    """[meter, slot]: the sum of a table of the tanks over each meter's stores."""
    tanks, sums = problem.tanks, np.zeros((len(problem.meters), problem.slots))
    if of_tanks is not None and len(tanks):
        np.add.at(sums, problem.meters.of_node[tanks.node[tanks.is_store]], of_tanks[tanks.is_store])
    return sums


def _add_tanks(
    frames: Records, slots: slice, problem: Problem, power: Ints, room: Floats, caution: Caution | None
) -> None:
    """`room` is [meter, slot]: what the peak and the limit leave for the stores, or take from them."""
    every = problem.tanks
    reach = np.maximum(every.max_power, every.max_feed)[:, None] * every.connected
    room_a_watt = np.minimum(room, FAR) / np.maximum(_by_meter(problem, reach), 1)
    for some, tanks in every.in_parts():
        course = Course.of(tanks)
        # A battery's level at the horizon's end only closes the plan's books. A car's is what it leaves with.
        low = course.low.copy()
        stays = tanks.is_store & tanks.connected.all(axis=1) & (tanks.max_feed > 0)
        low[-1, stays] = tanks.floor[stays]
        need = course.levels_needed(low, course.sure_in)

        share = (room_a_watt[problem.meters.of_node[tanks.node]] * reach[some]).T
        most_in = np.where(tanks.charge_from_grid, course.sure_in, np.maximum(power[some].T, 0))
        keep = course.levels_needed(course.low, np.clip(share, -course.most_out, most_in))
        if caution is not None:
            keep = np.maximum(keep, caution.keep[some].T)
        keep = np.where(tanks.is_store, keep, need)

        levels = course.sign * np.concatenate((tanks.initial[None], tanks.levels(power[some]).T[:-1]))
        frames["level"][:, some] = levels[slots]
        frames["marks"][:, :, some] = course.marks(need, keep)[slots]
        frames["gain"][:, some] = course.gain[slots]
        frames["drift"][:, some] = course.drift[slots]
    frames["tank_power"] = power.T[slots]
    frames["connected"] = every.connected.T[slots]


def _ranges(problem: Problem, nodes: list[int], aims: Records, metered_below: Ints) -> Floats:
    """[2, node, slot]: the least and the most net load. `metered_below` is what lower meters measure."""
    network = problem.network
    capacity = network.capacity[nodes]
    low = np.full(capacity.shape, -np.inf)
    high = np.where(capacity == UNLIMITED, np.inf, capacity)
    for row, node in enumerate(nodes):
        fuse = PHASES * network.fuse.get(node, np.inf)
        low[row] = -np.minimum(network.export_capacity.get(node, np.inf), fuse)
        high[row] = np.minimum(high[row], fuse)
    meters = np.searchsorted(nodes, problem.meters.node)
    floor = np.maximum(aims["store"], np.minimum(aims["spill"], 0)) + metered_below
    ceiling = np.minimum(aims["peak"], aims["cover"]) + metered_below
    limits = low[meters], high[meters]
    low[meters] = np.clip(floor, *limits)
    high[meters] = np.clip(ceiling, *limits)
    return np.stack((np.ceil(low), np.floor(high)))


def _next_changes(problem: Problem, schedule: Schedule, ranges: Floats) -> Ints:
    """For each slot, the next one in which a power, a limit on generation or a range is another."""
    changes = np.zeros(problem.slots + 1, bool)
    borders = np.concatenate((schedule.start, schedule.end)) + np.tile(schedule.job, 2) * len(changes)
    cells, which = np.unique(borders, return_inverse=True)
    steps = np.bincount(which, np.concatenate((schedule.power, -schedule.power)), len(cells))
    changes[cells[steps != 0] % len(changes)] = True
    tables: list[Any] = [ranges.reshape(-1, problem.slots), schedule.tank_power]
    if schedule.curtailed is not None and len(problem.generators):
        tables += [problem.generators.power - schedule.curtailed, schedule.curtailed > 0]
    for table in tables:
        if table is not None and table.size:
            changes[1:-1] |= (table[:, 1:] != table[:, :-1]).any(axis=0)
    changes[-1] = True
    borders = np.flatnonzero(changes)
    return borders[borders.searchsorted(np.arange(problem.slots), "right")]
