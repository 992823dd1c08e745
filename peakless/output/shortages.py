"""Warnings on what a best-effort schedule falls short of: who lacks energy, and which limits are passed."""

from collections.abc import Iterator

import numpy as np

from peakless.model.arrays import UNLIMITED, Flags, Floats
from peakless.model.demand import least_energy
from peakless.model.loads import node_totals
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Horizon, Problem
from peakless.model.progress import missed_targets
from peakless.model.schedule import Schedule
from peakless.model.shortfall import missing_energy
from peakless.output.amounts import in_its_unit, number
from peakless.schema import PlanWarning

MOST_NAMED = 50  # jobs, stores, heaters or limits of one kind; the schedule and the profile have them all
MOST_STRETCHES = 5


def shortage_warnings(problem: Problem, schedule: Schedule, rows: PowerRows) -> list[PlanWarning]:
    """`rows` are the problem's."""
    found = (*_overloads(problem, schedule, rows), *_stations(problem, schedule))
    found += (
        *_short_jobs(problem, schedule),
        *_missed_targets(problem, schedule),
        *_short_tanks(problem, schedule),
    )
    return [PlanWarning(code=code, message=message) for code, message in found]


def _short_jobs(problem: Problem, schedule: Schedule) -> Iterator[tuple[str, str]]:
    kwh = problem.horizon.kwh_per_watt_slot
    missing = missing_energy(problem, schedule).astype(np.float64) * kwh
    if count := int(np.count_nonzero(missing)):
        needed = least_energy(problem.jobs) * kwh
        named = [
            f"{problem.jobs.ids[job]!r} lacks {_figure(missing[job])} of {_figure(needed[job])} kWh"
            for job in _worst(missing)
        ]
        who = "1 job is" if count == 1 else f"{count:,} jobs are"
        yield "jobs_short", f"{who} short by {_figure(missing.sum())} kWh in all: {_listed(named, count)}."


def _missed_targets(problem: Problem, schedule: Schedule) -> Iterator[tuple[str, str]]:
    jobs, horizon = problem.jobs, problem.horizon
    if not jobs.target_slot.items.size:
        return
    missed = missed_targets(problem, schedule).astype(np.float64) * horizon.kwh_per_watt_slot
    owners, borders = jobs.target_slot.owners, jobs.target_slot.items
    named = []
    for target in _worst(missed):
        when = _time(horizon, borders[target])
        named.append(f"{jobs.ids[owners[target]]!r} is {_figure(missed[target])} kWh under at {when}")
    if named:
        yield "target_missed", f"Jobs miss their targets: {_listed(named, int(np.count_nonzero(missed)))}."


def _short_tanks(problem: Problem, schedule: Schedule) -> Iterator[tuple[str, str]]:
    tanks = problem.tanks
    if schedule.tank_power is None or not len(tanks):
        return
    levels = tanks.levels(schedule.tank_power)
    misses = tanks.misses(levels)
    worst, slot = misses.max(axis=1), misses.argmax(axis=1)
    for is_store, code, title, unit in (
        (True, "storage_short", "Stores miss their levels", "kWh"),
        (False, "temperature_missed", "Heaters miss their temperatures", "°C"),
    ):
        off, named = worst * (tanks.is_store == is_store), []
        for tank in _worst(off):
            side = "under" if levels[tank, slot[tank]] < tanks.series[tanks.low[tank], slot[tank]] else "over"
            when, count = _time(problem.horizon, slot[tank] + 1), int(np.count_nonzero(misses[tank]))
            others = f", the worst of {count:,} slots" * (count > 1)
            named.append(f"{tanks.ids[tank]!r} is {_figure(off[tank])} {unit} {side} at {when}{others}")
        if named:
            yield code, f"{title}: {_listed(named, int(np.count_nonzero(off)))}."


def _overloads(problem: Problem, schedule: Schedule, rows: PowerRows) -> Iterator[tuple[str, str]]:
    if not len(rows):
        return
    overloads = rows.overloads(rows.sums(problem, schedule))
    kwh = overloads.sum(axis=1) * problem.horizon.kwh_per_watt_slot
    for limit in _worst(kwh):
        row, watts = int(np.searchsorted(rows.limit, limit)), overloads[limit]
        most = in_its_unit(problem.network, rows, row, watts.max())
        message = (
            f"Load that cannot be moved passes {rows.name(problem.network, row)} by up to "
            f"{most} {_stretches(problem.horizon, watts > 0)}. "
            f"That is an overload of {_figure(kwh[limit])} kWh."
        )
        yield "limit_passed", message
    if (rest := np.count_nonzero(kwh) - MOST_NAMED) > 0:
        yield "limit_passed", f"{rest:,} more limits are passed, each by less."


def _stations(problem: Problem, schedule: Schedule) -> Iterator[tuple[str, str]]:
    network = problem.network
    if network.stations.min() == UNLIMITED:
        return
    over = np.maximum(node_totals(problem, schedule, 1) - network.stations[:, None], 0)
    for node in _worst(over.max(axis=1).astype(float)):
        message = f"Pinned jobs outnumber the stations of {network.name(node)} by up to {over[node].max():,}"
        yield "limit_passed", f"{message} {_stretches(problem.horizon, over[node] > 0)}."


def _worst(amounts: Floats) -> list[int]:
    """The positions of the largest that are above 0, largest first."""
    found = np.flatnonzero(amounts)
    return found[np.argsort(-amounts[found], kind="stable")[:MOST_NAMED]].tolist()


def _listed(named: list[str], count: int) -> str:
    return "; ".join(named) + f"; and {count - len(named):,} more" * bool(count > len(named))


def _stretches(horizon: Horizon, marked: Flags) -> str:
    borders = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    shown = [
        f"from {_time(horizon, start)} to {_time(horizon, end)}" for start, end in borders[:MOST_STRETCHES]
    ]
    return ", ".join(shown) + f", and {len(borders) - len(shown):,} more times" * (len(borders) > len(shown))


def _time(horizon: Horizon, slot: int) -> str:
    return horizon.time(slot).isoformat(timespec="minutes")


def _figure(amount: float) -> str:
    """To the watt or watt-hour, and never as 0."""
    return number(max(amount, 0.001))
