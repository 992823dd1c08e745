"""Lays fractional powers out as the cells that the rounding kernels work on, each with its leeway."""

from dataclasses import dataclass, fields, replace

import numpy as np

from peakless.model.arrays import ENERGY, UNLIMITED, Flags, Floats, Ints
from peakless.model.phases import BALANCED
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.runs import has_run_rules
from peakless.model.schedule import Schedule
from peakless.model.tapers import Tapered, tapered_power, tapers_under_minimum
from peakless.rounding.kernels import Cells

SOLVER_NOISE = 1e-3  # watts
LEVEL_LEEWAY = 1.0  # watt-slots by which rounding may move the level of a job with a taper or targets


@dataclass(frozen=True)
class Draft:
    """A schedule in which energy jobs, tanks and curtailment may have fractions of a watt.

    It keeps every rule, up to a solver's tolerance. Jobs with `power_step_kw` belong to `settled`.
    """

    settled: Schedule  # every job's node, and the segments that are final
    job: Ints  # a slot of an energy job, like the next two; sorted by job and then by slot
    slot: Ints
    power: Floats  # where this is 0, a job that draws freely may get a watt
    tank_power: Floats | None = None
    curtailed: Floats | None = None


@dataclass(frozen=True)
class _Part:
    """The fields of `Cells` that differ by the kind of device."""

    device: Ints
    slot: Ints
    port: Ints
    target: Floats
    low: Ints
    high: Ints
    effect: Floats
    decay: Floats
    error_low: Floats
    error_high: Floats


def holds_by_slot(problem: Problem) -> Flags:
    """The jobs for which a rule beside their minimum power depends on the slots in which they draw."""
    jobs, network = problem.jobs, problem.network
    held = has_run_rules(jobs) | (jobs.power_step > 1) | tapers_under_minimum(jobs)
    held |= (
        jobs.nodes.each(np.minimum, network.least_on_path(network.stations)[jobs.nodes.items]) != UNLIMITED
    )
    held[jobs.after.items] = held[jobs.after.owners] = True
    return held | (problem.objective == "makespan")


def draws_freely(problem: Problem) -> Flags:
    """The energy jobs that may draw anything from nothing to their maximum, in any slot of their window."""
    return (problem.jobs.shape == ENERGY) & (problem.jobs.min_power == 1) & ~holds_by_slot(problem)


def cells_of(problem: Problem, rows: PowerRows, draft: Draft) -> Cells:
    """Devices are numbered jobs first, then tanks, then generators."""
    parts = [_job_cells(problem, rows, draft)]
    if draft.tank_power is not None:
        for some, tanks in problem.tanks.in_parts():
            parts.append(_tank_cells(replace(problem, tanks=tanks), rows, draft.tank_power[some], some.start))
    if draft.curtailed is not None:
        parts.append(_curtailment_cells(problem, rows, draft.curtailed))
    joined = {
        each.name: np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(_Part)
    }
    del parts
    device, slot = joined["device"], joined["slot"]
    by_slot = np.argsort(slot, kind="stable")
    devices = len(problem.jobs) + len(problem.tanks) + len(problem.generators)
    return Cells(
        **joined,
        is_job=device < len(problem.jobs),
        by_slot=by_slot,
        slot_offsets=slot[by_slot].searchsorted(np.arange(problem.slots + 1)),
        device_offsets=device.searchsorted(np.arange(devices + 1)),
        watts=np.zeros(len(device), np.int64),
        error=np.zeros(len(device)),
    )


def denoised(watts: Floats) -> Floats:
    """With what is whole but for a solver's tolerance made whole."""
    nearest = np.rint(watts)
    return np.where(np.abs(watts - nearest) <= SOLVER_NOISE, nearest, watts)


def rounded_in_turn(job: Ints, power: Floats) -> Ints:
    """Whole watts for these slots, which are sorted by job, so that no job ever falls behind."""
    drawn = np.ceil(denoised(_sums_within(job, power))).astype(np.int64)
    return drawn - np.roll(drawn, 1) * (np.diff(job, prepend=-1) == 0)


def _sums_within(job: Ints, amount: Floats) -> Floats:
    """The running sum over each job's cells."""
    sums = amount.cumsum()
    return sums - (sums - amount)[job.searchsorted(job)]


def _job_cells(problem: Problem, rows: PowerRows, draft: Draft) -> _Part:
    jobs = problem.jobs
    free = draws_freely(problem)[draft.job]
    power = denoised(draft.power)
    kept = free | (power >= 0.5)
    job, power = draft.job[kept], power[kept]
    low = np.where(free[kept], 0, jobs.min_power[job])
    high = jobs.mode_power.first[job]
    if jobs.taper_slope.any():
        tapered = tapered_power(jobs, job, _sums_within(job, power) - power)
        low, high = _within_taper(jobs, job, power, tapered, low, high)
    target = power.clip(low, high)
    last = job.searchsorted(job, "right") - 1

    def after_each(amount: Floats) -> Floats:
        sums = amount.cumsum()
        return sums[last] - sums

    # The error may grow as far as the floors and ceilings of the later cells can undo.
    error_low = -after_each(np.ceil(target) - target) - 0.5
    error_high = after_each(target - np.floor(target)) + 0.5
    level_binds = np.flatnonzero(((jobs.taper_slope > 0) | (jobs.target_slot.sizes > 0))[job])
    for error in error_low, error_high:
        error[level_binds] = error[level_binds].clip(-LEVEL_LEEWAY, LEVEL_LEEWAY)
    port = rows.port_of(draft.settled.node[job], jobs.wiring[job])
    ones = np.ones(len(job))
    return _Part(job, draft.slot[kept], port, target, low, high, ones, ones, error_low, error_high)


def _within_taper(
    devices: Tapered, which: Ints, power: Floats, tapered: Floats, low: Ints, high: Ints
) -> tuple[Ints, Ints]:
    """Narrows the range of each power to what the taper allows, which may be less than the minimum."""
    whole = np.floor(power).astype(np.int64)
    low = np.where(tapers_under_minimum(devices)[which], np.minimum(low, whole.clip(1)), low)
    allowed = np.ceil(denoised(np.minimum(tapered, high))).astype(np.int64)
    return low, np.maximum(allowed, np.minimum(whole, high)).clip(low)


def _tank_cells(problem: Problem, rows: PowerRows, power: Floats, first: int) -> _Part:
    tanks = problem.tanks
    power = np.maximum(denoised(power), -tanks.max_feed[:, None])
    switched = (tanks.min_power > 1) | has_run_rules(tanks)
    power[switched[:, None] & (power > 0) & (power < 0.5)] = 0
    tank, slot = np.nonzero(power)
    taking = power[tank, slot] > 0
    gain = tanks.series[tanks.gain[tank], slot]
    low = (tanks.min_power * switched)[tank]
    high = tanks.max_power[tank]
    if tanks.taper_slope.any():
        idle_level = tanks.levels(power)[tank, slot] - gain * power[tank, slot]
        tapered = tapered_power(tanks, tank, idle_level, gain)
        low, high = _within_taper(tanks, tank, power[tank, slot], tapered, low, high)
    low = np.where(taking, low, -tanks.max_feed[tank])
    high = np.where(taking, high, 0)
    power[tank, slot] = target = power[tank, slot].clip(low, high)
    error_low, error_high = _level_leeway(problem, power)
    return _Part(
        device=len(problem.jobs) + first + tank,
        slot=slot,
        port=rows.port_of(tanks.node, tanks.wiring)[tank],
        target=target,
        low=low,
        high=high,
        effect=np.where(taking, gain, tanks.spend[tank]),
        decay=tanks.keep[tank] ** np.diff(slot, prepend=0).clip(0),
        error_low=error_low[tank, slot],
        error_high=error_high[tank, slot],
    )


def _level_leeway(problem: Problem, power: Floats) -> tuple[Floats, Floats]:
    """[tank, slot]: how far a level may fall and rise, so that it stays in range with no later correction."""
    tanks = problem.tanks
    levels, tolerance = tanks.levels(power), tanks.tolerance[:, None] * (1 - 1e-6)
    under, over = tanks.series[tanks.low] - levels, levels - tanks.series[tanks.high]
    # A level that best effort leaves outside its range may move by the tolerance too.
    under, over = (np.where(off > 1.01 * tolerance, 0, off) for off in (under, over))
    under = np.where(power < 0, np.maximum(under, tanks.floor[:, None] - levels), under)
    over = np.where(power > 0, np.maximum(over, levels - tanks.ceiling[:, None]), over)
    fall, rise = (under - tolerance).T.copy(), (tolerance - over).T.copy()
    if (tanks.keep == 1).all():
        return np.maximum.accumulate(fall[::-1])[::-1].T, np.minimum.accumulate(rise[::-1])[::-1].T
    keep = np.maximum(tanks.keep, 1e-3)
    for slot in range(problem.slots - 2, -1, -1):
        np.maximum(fall[slot], np.maximum(fall[slot + 1], -1e200) / keep, out=fall[slot])
        np.minimum(rise[slot], np.minimum(rise[slot + 1], 1e200) / keep, out=rise[slot])
    return fall.T, rise.T


def _curtailment_cells(problem: Problem, rows: PowerRows, curtailed: Floats) -> _Part:
    generators = problem.generators
    generator, slot = np.nonzero(generators.power)
    high, zeros = generators.power[generator, slot], np.zeros(len(slot))
    return _Part(
        len(problem.jobs) + len(problem.tanks) + generator,
        slot,
        rows.port_of(generators.node, BALANCED)[generator],
        denoised(curtailed[generator, slot]).clip(0, high),
        np.zeros_like(high),
        high,
        zeros,
        zeros,
        zeros,
        zeros,
    )
