"""Builds the search's state from a problem, with every job still out."""

import numpy as np

from peakless.order import in_order
from peakless.problem import BLOCK, ENERGY, INTERRUPTIBLE, NONE, PROFILE, UNLIMITED, Ints, Lists, Problem
from peakless.search.state import CONTROL, JOB, METER, MODE, OBJECTIVES, OPEN, PLACE, Records, State

# An interruptible job whose window times its slots is past this is placed in one run.
LARGEST_RUN_TABLE = 400_000


def build_state(problem: Problem, seed: int) -> State:
    jobs, slots = problem.jobs, problem.slots
    later = jobs.after.inverse()
    records = _job_records(problem, later)
    draws = _lay_out_draws(problem, records)
    modes = np.zeros(len(jobs.mode_slots.items), MODE)
    modes["slots"], modes["power"] = jobs.mode_slots.items, jobs.mode_power.items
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
    paths, meters, load, limit = _meters(problem)
    return State(
        control=control,
        jobs=records,
        modes=modes,
        nodes=np.array(jobs.nodes.items),
        links=np.concatenate((jobs.after.items, later.items)),
        places=places,
        draws=draws,
        order=np.arange(len(jobs)),
        paths=paths,
        meters=meters,
        load=load,
        limit=limit,
        level=limit.copy(),
        weight=np.zeros_like(load),
        overloads=np.zeros((len(load), slots + 1), np.int64),
        tariff=tariff,
        scratch=np.zeros((3, slots + 1)),
        heap=np.zeros(slots, np.int64),
        stack=np.zeros(len(jobs.after.items) + 1, np.int64),
        table=np.zeros(2 * LARGEST_RUN_TABLE if (jobs.min_run > 1).any() else 0),
    )


def _job_records(problem: Problem, later: Lists) -> Records:
    jobs = problem.jobs
    records = np.zeros(len(jobs), JOB)
    for name in ("shape", "window_start", "window_end", "energy", "min_power", "min_run", "preferred_start"):
        records[name] = getattr(jobs, name)
    ranges = {"modes": jobs.mode_slots.offsets, "nodes": jobs.nodes.offsets, "earlier": jobs.after.offsets}
    for name, offsets in (ranges | {"later": later.offsets + len(jobs.after.items)}).items():
        records[f"{name}_from"], records[f"{name}_to"] = offsets[:-1], offsets[1:]
    records["value"] = records["worth"] = jobs.value
    records["optional"] = (problem.objective == "throughput") & ~jobs.required
    # An interruptible job is an energy job whose least power is its most.
    interruptible = jobs.shape == INTERRUPTIBLE
    records["min_power"][interruptible] = jobs.mode_power.first[interruptible]
    records["energy"][interruptible] = (jobs.mode_power.first * jobs.mode_slots.first)[interruptible]
    records["shape"][jobs.mode_slots.first == 0] = BLOCK
    if len(jobs.after.items):
        _respect_order(problem, records)
    return records


def _respect_order(problem: Problem, records: Records) -> None:
    after, shortest = problem.jobs.after, problem.jobs.mode_slots.each(np.minimum)
    start, end, optional, worth = (
        records[name] for name in ("window_start", "window_end", "optional", "worth")
    )
    depth, tail, ordered = records["depth"], records["tail"], in_order(after)
    for job in ordered:
        for earlier in after[job].tolist():
            start[job] = max(start[job], start[earlier] + shortest[earlier])
            depth[job] = max(depth[job], depth[earlier] + 1)
    for job in reversed(ordered):
        waits_for = after[job].tolist()
        for earlier in waits_for:
            worth[earlier] += worth[job] / len(waits_for) / 2
            tail[earlier] = max(tail[earlier], tail[job] + shortest[job])
            if not optional[job]:
                optional[earlier] = False
                end[earlier] = min(end[earlier], end[job] - shortest[job])


def _lay_out_draws(problem: Problem, records: Records) -> np.ndarray:
    profile = problem.jobs.profile
    flexible = (records["shape"] == INTERRUPTIBLE) | (records["shape"] == ENERGY)
    widths = np.maximum(records["window_end"] - records["window_start"], 0) * flexible
    starts = len(profile.items) + np.cumsum(widths) - widths
    records["draws_from"] = np.where(records["shape"] == PROFILE, profile.offsets[:-1], starts)
    draws = np.zeros(len(profile.items) + int(widths.sum()))
    draws[: len(profile.items)] = profile.items
    return draws


def _meters(problem: Problem) -> tuple[Ints, Records, np.ndarray, np.ndarray]:
    """Each node's path, and the meters with their base loads and limits. Only real limits get a meter."""
    network = problem.network
    limited = np.flatnonzero((network.capacity < UNLIMITED).any(axis=1))
    counted = np.flatnonzero(network.stations < UNLIMITED)
    own: list[list[int]] = [[0]] + [[] for _ in range(len(network) - 1)]
    for meter, node in enumerate([*limited.tolist(), *counted.tolist()], start=1):
        own[node].append(meter)
    for node in range(1, len(network)):
        own[node] = own[network.parent[node]] + own[node]
    paths = np.zeros((len(network), 1 + max(map(len, own))), np.int64)
    for node, path in enumerate(own):
        paths[node, : 1 + len(path)] = [len(path), *path]
    meters = np.zeros(1 + len(limited) + len(counted), METER)
    meters["counts_stations"][1 + len(limited) :] = meters["charged"] = 1
    meters["typical_draw"] = np.where(
        meters["counts_stations"], 1, max(problem.jobs.mode_power.items.mean(), 1)
    )
    idle = np.zeros((len(counted), problem.slots))
    load = np.concatenate((network.base[:1], network.base[limited], idle))
    limit = np.concatenate(
        (np.full((1, problem.slots), OPEN), network.capacity[limited], idle + network.stations[counted, None])
    )
    return paths, meters, load, limit
