"""Builds the search's state from a problem, with every job still out."""

import numpy as np

from peakless.model.arrays import BLOCK, ENERGY, INTERRUPTIBLE, NONE, PROFILE, SITE, Floats, Ints, Records
from peakless.model.limits import POWER, STATIONS, limits_of, rows_over
from peakless.model.lists import Lists
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.windows import Windows
from peakless.solvers.search.state import (
    CONTROL,
    JOB,
    MODE,
    NO_LIMIT,
    OBJECTIVES,
    PEAK_ROW,
    PLACE,
    ROW,
    SEGMENT,
    State,
)

# An interruptible job whose window times its slots is past this is placed in one run.
LARGEST_RUN_TABLE = 400_000
# While the windows have no more slots than the first number, each slot may be a segment. Past it, memory
# follows what the jobs draw, and past the last number, they make do with fewer segments. That also bounds the
# size of the schedule and of its JSON.
AMPLE_SEGMENTS, SEGMENTS_A_SLOT, SPARE_SEGMENTS, MOST_SEGMENTS = 1_000_000, 4, 32, 4_000_000


def build_state(problem: Problem, seed: int, schedule: Schedule | None = None) -> State:
    """It has room to adopt the schedule."""
    jobs = problem.jobs
    slots = problem.slots
    later = jobs.after.inverse()
    records = _job_records(problem, later)
    segments = _lay_out_draws(problem, records, schedule)
    modes = np.zeros(len(jobs.mode_slots.items), MODE)
    modes["slots"] = jobs.mode_slots.items
    modes["power"] = jobs.mode_power.items
    places = np.zeros(len(jobs), PLACE)
    places["node"] = NONE
    control = np.zeros(1, CONTROL)
    control["objective"] = OBJECTIVES[problem.objective]
    control["random"] = np.random.SeedSequence(seed % 2**64).generate_state(1)[0]
    tariff = np.zeros((2, slots))
    if problem.objective == "cost" and problem.tariff is not None:
        tariff[0] = problem.tariff.export_price
        tariff[1] = problem.tariff.import_price - problem.tariff.export_price
        control["demand_charge"] = problem.tariff.demand_charge
        control["billed_peak"] = problem.tariff.billed_peak
    paths, rows, load, limit = _rows(problem)
    return State(
        control=control,
        jobs=records,
        modes=modes,
        nodes=np.array(jobs.nodes.items),
        links=np.concatenate((jobs.after.items, later.items)),
        places=places,
        profiles=jobs.profile.items.astype(float),
        segments=segments,
        order=np.arange(len(jobs)),
        paths=paths,
        rows=rows,
        load=load,
        limit=limit,
        level=limit.copy(),
        weight=np.zeros_like(load),
        overloads=np.zeros((len(load), slots + 1), np.int32),
        tariff=tariff,
        scratch=np.zeros((4, slots + 1)),
        heap=np.zeros(slots, np.int64),
        stack=np.zeros(len(jobs.after.items) + 1, np.int64),
        table=np.zeros(2 * LARGEST_RUN_TABLE if (jobs.min_run > 1).any() else 0),
    )


def _job_records(problem: Problem, later: Lists) -> Records:
    jobs = problem.jobs
    records = np.zeros(len(jobs), JOB)
    for name in ("shape", "energy", "min_power", "min_run", "preferred_start"):
        records[name] = getattr(jobs, name)
    ranges = {"modes": jobs.mode_slots.offsets, "nodes": jobs.nodes.offsets, "earlier": jobs.after.offsets}
    for name, offsets in (ranges | {"later": later.offsets + len(jobs.after.items)}).items():
        records[f"{name}_from"] = offsets[:-1]
        records[f"{name}_to"] = offsets[1:]
    records["value"] = records["worth"] = jobs.value
    windows = Windows.as_requested(problem).in_order(jobs)
    records["window_start"] = windows.first
    records["window_end"] = windows.end
    records["optional"] = ~windows.needed
    # An interruptible job is an energy job whose least power is its most.
    interruptible = jobs.shape == INTERRUPTIBLE
    records["min_power"][interruptible] = jobs.mode_power.first[interruptible]
    records["energy"][interruptible] = (jobs.mode_power.first * jobs.mode_slots.first)[interruptible]
    one_run = interruptible & (jobs.mode_slots.first < 2 * jobs.min_run)
    records["shape"][one_run | (jobs.mode_slots.first == 0)] = BLOCK
    records["energy"][one_run] = 0
    if len(jobs.after.items):
        _respect_order(problem, records, windows)
    return records


def _respect_order(problem: Problem, records: Records, windows: Windows) -> None:
    jobs = problem.jobs
    order = problem.jobs.order
    records["depth"], records["tail"] = order.depths(), order.tails(windows.length, windows.needed)
    if not windows.needed.all():
        worth = jobs.value.tolist()
        shares = (2 * jobs.after.sizes).tolist()
        for earlier, later in zip(order.earlier[::-1].tolist(), order.later[::-1].tolist(), strict=True):
            worth[earlier] += worth[later] / shares[later]
        records["worth"] = worth


def _lay_out_draws(problem: Problem, records: Records, schedule: Schedule | None) -> Records:
    """Gives each job that may pause room for its segments: a slot each, or a share by its length."""
    jobs = problem.jobs
    flexible = (records["shape"] == INTERRUPTIBLE) | (records["shape"] == ENERGY)
    sizes = (records["window_end"] - records["window_start"]).clip(0) * flexible
    if sizes.sum() > AMPLE_SEGMENTS:
        slots = jobs.mode_slots.first * flexible
        wanted = SEGMENTS_A_SLOT * slots + SPARE_SEGMENTS * flexible
        share = min(MOST_SEGMENTS / wanted.sum(), 1)
        sizes = np.minimum(sizes, 2 + (share * wanted).astype(np.int64))
    if schedule is not None:
        sizes = np.maximum(sizes, np.bincount(schedule.job, minlength=len(jobs)) * flexible)
    ends = sizes.cumsum()
    records["draws_from"] = np.where(records["shape"] == PROFILE, jobs.profile.offsets[:-1], ends - sizes)
    records["draws_to"] = ends
    return np.zeros(sizes.sum(), SEGMENT)


def _rows(problem: Problem) -> tuple[Ints, Records, Floats, Floats]:
    """Each node's path, and the rows with their base loads and limits: the peak's row, then the real ones."""
    network = problem.network
    limits = limits_of(network, POWER, STATIONS)
    over = rows_over(network, limits)
    paths = np.zeros((len(network), 2 + max(map(len, over))), np.int64)
    for node, path in enumerate(over):
        paths[node, : 2 + len(path)] = [1 + len(path), PEAK_ROW, *(1 + row for row in path)]
    rows = np.zeros(1 + len(limits), ROW)
    rows["counts_stations"][1:] = [limit.kind == STATIONS for limit in limits]
    rows["charged"] = 1
    rows["typical_draw"] = np.where(rows["counts_stations"], 1, max(problem.jobs.mode_power.items.mean(), 1))
    load, high = np.empty((2, len(rows), problem.slots))
    load[PEAK_ROW] = network.base[SITE]
    high[PEAK_ROW] = NO_LIMIT
    for row, limit in enumerate(limits, 1):
        load[row] = limit.base
        high[row] = limit.high
    return paths, rows, load, high
