"""The warm start that the rivals get: what a good engineer would write before calling a solver.

Plain loads are placed one by one in a few orders. Any other site gets the plain rule's schedule.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peakless.check import check
from peakless.model.arrays import ENERGY, INTERRUPTIBLE, NONE, PROFILE, SITE, UNLIMITED, Ints
from peakless.model.features import PLAIN_LOADS
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import shortfall_of
from peakless.rule import first_schedule


def is_plain(problem: Problem) -> bool:
    """Whether it has only blocks and profiles on one site, or energy jobs alone."""
    jobs, network = problem.jobs, problem.network
    return not (
        len(network) > 1
        or not problem.features <= PLAIN_LOADS
        or jobs.after.items.size
        or jobs.required.any()
        or jobs.mode_power.items.size > len(jobs)
        or (jobs.shape == INTERRUPTIBLE).any()
        or (jobs.min_power > 1).any()
        or (problem.objective == "cost" and network.base.min() < 0)
        or ((jobs.shape == ENERGY).any() and not is_flow(problem))
    )


def is_flow(problem: Problem) -> bool:
    unlimited = problem.network.stations[SITE] == UNLIMITED
    return bool(problem.objective == "peak" and unlimited and (problem.jobs.shape == ENERGY).all())


def draw_of(problem: Problem, job: int) -> Ints:
    jobs = problem.jobs
    return (
        jobs.profile[job] if jobs.shape[job] == PROFILE else jobs.mode_power[job].repeat(jobs.mode_slots[job])
    )


def greedy(problem: Problem) -> tuple[Schedule, float] | None:
    """The schedule with its value, or under best effort with what it lacks. None if it breaks a rule."""
    return _best_of_orders(problem) if is_plain(problem) else _by_rule(problem)


def _by_rule(problem: Problem) -> tuple[Schedule, float] | None:
    rows = PowerRows.of(problem)
    schedule = first_schedule(problem, rows)
    if schedule is None:
        return None
    if problem.best_effort:
        return schedule, shortfall_of(problem, schedule, rows).lacking
    return schedule, check(problem, schedule, rows)


def _best_of_orders(problem: Problem) -> tuple[Schedule, float] | None:
    sign = -1 if problem.objective == "throughput" else 1
    place = _fill_valleys if is_flow(problem) else _place
    # Under a demand charge, the cheapest next step often ends dearer than the flattest.
    aims = [problem, replace(problem, objective="peak")] if problem.objective == "cost" else [problem]
    schedules = (place(aim, order) for aim in aims for order in _orders(problem))
    found = [(schedule, check(problem, schedule)) for schedule in schedules if schedule is not None]
    return min(found, key=lambda pair: sign * pair[1], default=None)


def _orders(problem: Problem) -> Iterator[Ints]:
    jobs = problem.jobs
    power, slots = jobs.mode_power.first, jobs.mode_slots.first
    if problem.objective == "throughput":
        keys = power * slots, slots, jobs.window_start + slots, jobs.window_end
    else:
        keys = -power * slots, -power, -slots, jobs.window_end - jobs.window_start - slots
    return (np.argsort(key, kind="stable") for key in keys)


def _place(problem: Problem, order: Ints) -> Schedule | None:
    jobs, network, tariff = problem.jobs, problem.network, problem.tariff
    load, running, starts = (
        network.base[SITE].copy(),
        np.zeros(problem.slots, np.int64),
        np.full(len(jobs), NONE),
    )
    for job in order.tolist():
        draw, window = draw_of(problem, job), slice(jobs.window_start[job], jobs.window_end[job])
        under, limit, busy = (
            sliding_window_view(row[window], len(draw)) for row in (load, network.capacity[SITE], running)
        )
        after = under + draw
        fits = np.flatnonzero((after <= limit).all(axis=1) & (busy.max(axis=1) < network.stations[SITE]))
        if not fits.size:
            if problem.objective == "throughput":
                continue
            return None
        if problem.objective == "peak":
            fits = fits[np.lexsort((under[fits] @ draw, after[fits].max(axis=1)))]
        elif problem.objective == "cost" and tariff is not None:
            rise = np.maximum(after[fits].max(axis=1) - max(load.max(), tariff.billed_peak), 0)
            energy = sliding_window_view(tariff.import_price[window], len(draw))[fits] @ draw
            fits = fits[np.argsort(energy + tariff.demand_charge * rise, kind="stable")]
        starts[job] = window.start + fits[0]
        load[starts[job] : starts[job] + len(draw)] += draw
        running[starts[job] : starts[job] + len(draw)] += 1
    return schedule_from(problem, starts)


def schedule_from(problem: Problem, starts: Ints) -> Schedule:
    rows = []
    for job in np.flatnonzero(starts != NONE).tolist():
        draw, start = draw_of(problem, job), starts[job]
        if problem.jobs.shape[job] == PROFILE:
            rows += [(job, slot, slot + 1, watts) for slot, watts in enumerate(draw, start)]
        else:
            rows.append((job, start, start + len(draw), draw[0]))
    return Schedule(np.where(starts == NONE, NONE, SITE), *np.array(rows, np.int64).reshape(-1, 4).T)


def _fill_valleys(problem: Problem, order: Ints) -> Schedule:
    jobs, load, rows = problem.jobs, problem.network.base[SITE].copy(), []
    for job in order.tolist():
        first, left = jobs.window_start[job], jobs.energy[job]
        for slot in first + np.argsort(load[first : jobs.window_end[job]])[: jobs.mode_slots[job][0]]:
            watts = min(left, jobs.mode_power[job][0])
            rows.append((job, slot, slot + 1, watts))
            load[slot] += watts
            left -= watts
    return Schedule(np.full(len(jobs), SITE), *np.array(sorted(rows), np.int64).T)
