"""Makes sure that best effort has a schedule: the load that no plan may leave out must be legal alone."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import ENERGY, Flags, Ints
from peakless.model.limits import most_running
from peakless.model.lists import Lists
from peakless.model.loads import node_totals, pinned_schedule
from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule


def with_room_for_fixed_load(problem: Problem) -> Problem:
    """Under best effort, eases order, picks pinned jobs' feeders and shortens held runs, where needed."""
    if not problem.best_effort:
        return problem
    return _with_shorter_holds(_with_pinned_feeders(_without_order_into_pinned(problem)))


def _without_order_into_pinned(problem: Problem) -> Problem:
    """A pinned job runs whether or not those before it do. They must still end before it."""
    jobs, after = problem.jobs, problem.jobs.after
    into_pinned = jobs.pinned[after.owners]
    if not into_pinned.any():
        return problem
    end = jobs.window_end.copy()
    loose = into_pinned & ~jobs.pinned[after.items]
    np.minimum.at(end, after.items[loose], jobs.window_start[after.owners[loose]])
    offsets = np.concatenate(([0], (after.sizes * ~jobs.pinned).cumsum()))
    return replace(
        problem, jobs=replace(jobs, window_end=end, after=Lists(offsets, after.items[~into_pinned]))
    )


def _with_pinned_feeders(problem: Problem) -> Problem:
    """Where pinned jobs pass a limit on their first feeders, each gets the feeder that it overloads least."""
    jobs = problem.jobs
    drawing = jobs.pinned & (jobs.mode_slots.first > 0)
    choosing = np.flatnonzero(drawing & (jobs.nodes.sizes > 1))
    if not choosing.size:
        return problem
    rows, pinned = PowerRows.of(problem), pinned_schedule(problem)

    def overload(node: Ints) -> tuple[float, int]:
        placed = replace(pinned, node=node)
        crowding = (node_totals(problem, placed, 1) - problem.network.stations[:, None]).clip(0).sum()
        return float(rows.overloads(rows.sums(problem, placed)).sum()), int(crowding)

    node = pinned.node.copy()
    for job in choosing.tolist() * 2:
        if not any(least := overload(node)):
            break
        for other in jobs.nodes[job].tolist():
            was, node[job] = node[job], other
            if (tried := overload(node)) < least:
                least = tried
            else:
                node[job] = was
    # The chosen feeder comes first. Where a limit stays passed it is the only one, as it sets the overload.
    stuck = any(overload(node))
    owners, items = jobs.nodes.owners, jobs.nodes.items
    later = drawing[owners] & (items != node[owners])
    order = np.lexsort((later, owners))
    order = order[~later[order]] if stuck else order
    offsets = np.searchsorted(owners[order], np.arange(len(jobs) + 1))
    return replace(problem, jobs=replace(jobs, nodes=Lists(offsets, items[order])))


def _with_shorter_holds(problem: Problem) -> Problem:
    """A run under way is held only as far as its minimum power fits beside the fixed load."""
    jobs, tanks = problem.jobs, problem.tanks
    held = np.flatnonzero((jobs.must_run > 0) & (jobs.shape == ENERGY))
    heaters = np.flatnonzero(tanks.must_run)
    if not (held.size or heaters.size):
        return problem
    room, must_run = _Room(problem), jobs.must_run.copy()
    # A taper may hold a job under its minimum power, so that it takes longer.
    slowest = np.where(jobs.taper_slope > 0, jobs.taper_end.clip(1, jobs.min_power), jobs.min_power)[held]
    slots = np.minimum(must_run[held], -(-(jobs.energy + jobs.optional)[held] // slowest))
    possible = np.minimum(slots, jobs.window_end[held]).clip(0) * (jobs.after.sizes[held] == 0)
    if heaters.size or not room.fits_all(held, possible):
        for position in np.argsort(-jobs.priority[held], kind="stable").tolist():
            possible[position] = room.take_for_job(held[position], possible[position])
    must_run[held] = np.where(possible < slots, possible, must_run[held])

    heating = tanks.must_run.copy()
    for tank in heaters[np.argsort(-tanks.priority[heaters], kind="stable")].tolist():
        heating[tank] = room.take(tanks.node[tank], tanks.wiring[tank], tanks.min_power[tank], heating[tank])
    return replace(problem, jobs=replace(jobs, must_run=must_run), tanks=replace(tanks, must_run=heating))


class _Room:
    """What the limits leave beside the pinned jobs, for runs under way at their minimum power."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.rows, pinned = problem, PowerRows.of(problem), pinned_schedule(problem)
        self.sums = self.rows.sums(problem, pinned).astype(complex)
        self.stations = most_running(problem) - node_totals(problem, pinned, 1)

    def fits_all(self, jobs: Ints, slots: Ints) -> bool:
        problem, rows = self.problem, self.rows
        held = Schedule(problem.jobs.nodes.first, jobs, slots * 0, slots, problem.jobs.min_power[jobs])
        within = (
            rows.excess(self.sums + rows.sums(problem, held) - rows.base) <= rows.allowed + TOLERANCE / 10
        )
        return bool(within.all() and (node_totals(problem, held, 1) <= self.stations).all())

    def take_for_job(self, job: int, slots: int) -> int:
        """With its station."""
        jobs = self.problem.jobs
        node = jobs.nodes[job][0]
        path = self.problem.network.path(node)
        slots = int((self.stations[path, :slots] > 0).all(axis=0).cumprod().sum())
        slots = self.take(node, jobs.wiring[job], jobs.min_power[job], slots)
        self.stations[path, :slots] -= 1
        return slots

    def take(self, node: Ints, wiring: int, watts: int, slots: int) -> int:
        """Takes room from the first slot on, and returns for how many of these slots there was some."""
        rows = self.rows
        port = rows.port_of(node, wiring)
        own = slice(rows.rows.offsets[port], rows.rows.offsets[port + 1])
        counted = rows.rows.items[own]
        sums = self.sums[counted, :slots] + rows.factors[own, None] * watts
        size = np.where(rows.circle[counted, None], np.abs(sums), sums.real)
        excess = np.maximum(size - rows.high[counted, :slots], rows.low[counted, :slots] - size)
        fits: Flags = (excess <= TOLERANCE / 10).all(axis=0)
        slots = int(fits.cumprod().sum())
        self.sums[counted, :slots] = sums[:, :slots]
        return slots
