"""Whether each served job draws what its shape asks for."""

import numpy as np

from peakless.check.runs import Runs, broken_run_rules, held_down_by_taper, passes_taper
from peakless.check.verdict import forbid
from peakless.model.arrays import BLOCK, ENERGY, INTERRUPTIBLE, PROFILE, Flags, Ints
from peakless.model.demand import most_surplus
from peakless.model.features import RUN_RULES, Feature
from peakless.model.problem import Problem
from peakless.model.progress import drawn_by, missed_targets
from peakless.model.schedule import Schedule
from peakless.model.tapers import tapered_power

_RUN_FEATURES = RUN_RULES | {Feature.MIN_RUN, Feature.MIN_PAUSE}


def check_shapes(problem: Problem, schedule: Schedule) -> None:
    jobs, job = problem.jobs, schedule.job
    count = np.bincount(job, minlength=len(jobs))
    if np.count_nonzero(count) < len(jobs):
        needs_slots = (jobs.mode_slots.first > 0) | (jobs.must_run > 0)
        forbid(problem, (count == 0) & schedule.served & needs_slots, "is served, yet draws nothing")
    if len(job) > np.count_nonzero(count):
        forbid(problem, (count > 1) & (jobs.shape == BLOCK), "is a block, yet has several segments")
        overlap = (job[1:] == job[:-1]) & (schedule.start[1:] < schedule.end[:-1])
        forbid(problem, overlap & ~jobs.splittable[job[1:]], "has segments that overlap", job)

    shape = jobs.shape[job]
    for kind, segments in enumerate(np.bincount(shape).tolist()):
        if segments:
            _RULES[kind](problem, schedule if segments == len(job) else _only(schedule, shape == kind))
    if jobs.target_slot.items.size and not problem.best_effort:
        owners = jobs.target_slot.owners
        forbid(
            problem,
            (missed_targets(problem, schedule) > 0) & schedule.served[owners],
            "misses a target",
            owners,
        )


def _only(schedule: Schedule, chosen: Flags) -> Schedule:
    columns = (schedule.job, schedule.start, schedule.end, schedule.power)
    job, start, end, power = (column[chosen] for column in columns)
    station = None if schedule.station is None else schedule.station[chosen]
    return Schedule(schedule.node, job, start, end, power, station)


def _check_blocks(problem: Problem, part: Schedule) -> None:
    jobs, length = problem.jobs, part.end - part.start
    power, slots = jobs.mode_power, jobs.mode_slots
    if len(power.items) == len(jobs):
        wrong = (part.power != power.items[part.job]) | (length != slots.items[part.job])
    else:
        power, slots = power.take(part.job), slots.take(part.job)
        segment = power.owners
        differs = (part.power[segment] != power.items) | (length[segment] != slots.items)
        wrong = np.logical_and.reduceat(differs, power.offsets[:-1])
    forbid(problem, wrong, "has the wrong power or duration", part.job)


def _check_profiles(problem: Problem, part: Schedule) -> None:
    jobs, job, length = problem.jobs, part.job, part.end - part.start
    forbid(problem, (job[1:] == job[:-1]) & (part.start[1:] != part.end[:-1]), "breaks off its profile", job)
    owners, slots = _sum_by_job(job, length)
    forbid(problem, slots != jobs.profile.sizes[owners], "is not as long as its profile", owners)
    differs = part.power.repeat(length) != jobs.profile.take(owners).items
    forbid(problem, differs, "does not follow its profile", job.repeat(length))


def _check_interruptible(problem: Problem, part: Schedule) -> None:
    jobs, job, start, end = problem.jobs, part.job, part.start, part.end
    forbid(problem, part.power != jobs.mode_power.first[job], "draws the wrong power", job)
    owners, slots = _sum_by_job(job, end - start)
    forbid(problem, slots != jobs.mode_slots.first[owners], "runs for the wrong number of slots", owners)
    _check_runs(problem, part, owners, np.ones(len(owners), bool))


def _check_energy(problem: Problem, part: Schedule) -> None:
    jobs, job, power = problem.jobs, part.job, part.power
    forbid(problem, power > jobs.mode_power.first[job], "draws more than its maximum power", job)
    too_low = power < jobs.min_power[job]
    if Feature.JOB_TAPER in problem.features:
        too_low &= ~_check_taper(problem, part)
    forbid(problem, too_low, "draws less than its minimum power", job)
    if Feature.POWER_STEPS in problem.features:
        above_least = np.maximum(power - jobs.min_power[job], 0)
        forbid(problem, above_least % jobs.power_step[job] != 0, "draws between two steps", job)
    owners, energy = _sum_by_job(job, power * (part.end - part.start))
    surplus = energy - jobs.energy[owners]
    if not problem.best_effort:
        forbid(problem, surplus < 0, "gets too little energy", owners)
    forbid(problem, surplus > most_surplus(jobs)[owners], "gets too much energy", owners)
    _check_runs(problem, part, owners, surplus >= jobs.optional[owners])


def _check_taper(problem: Problem, part: Schedule) -> Flags:
    """Returns the segments that the taper holds under the minimum power throughout."""
    jobs, job, power = problem.jobs, part.job, part.power
    before_first_slot = drawn_by(problem, part, job, part.start)
    before_last_slot = before_first_slot + power * (part.end - part.start - 1)
    forbid(problem, passes_taper(power, tapered_power(jobs, job, before_last_slot)), "passes its taper", job)
    return held_down_by_taper(jobs, job, power, tapered_power(jobs, job, before_first_slot))


def _check_runs(problem: Problem, part: Schedule, owners: Ints, finished: Flags) -> None:
    """`finished` says of each of the part's jobs, `owners`, whether it gets all that it needs."""
    if problem.features.isdisjoint(_RUN_FEATURES):
        return
    jobs, job, start, end = problem.jobs, part.job, part.start, part.end
    goes_on = job[1:] == job[:-1]
    if part.station is not None:
        # Sorting is stable, so this only reorders each job's own segments, and keeps them by start.
        order = np.lexsort((part.station * jobs.splittable[job], job))
        start, end, station = start[order], end[order], part.station[order]
        goes_on &= station[1:] == station[:-1]
    goes_on &= start[1:] == end[:-1]
    firsts = np.flatnonzero(np.concatenate(([True], ~goes_on)))
    lengths = np.add.reduceat(end - start, firsts)
    runs = Runs(job[firsts], start[firsts], start[firsts] + lengths)
    for broken, fault in broken_run_rules(jobs, runs, finished[owners.searchsorted(runs.device)]):
        forbid(problem, broken, fault, runs.device)


def _sum_by_job(job: Ints, amount: Ints) -> tuple[Ints, Ints]:
    """The jobs that have segments here, and the sum over each one's segments."""
    firsts = np.flatnonzero(np.concatenate(([True], job[1:] != job[:-1])))
    return job[firsts], np.add.reduceat(amount, firsts)


_RULES = {
    BLOCK: _check_blocks,
    PROFILE: _check_profiles,
    INTERRUPTIBLE: _check_interruptible,
    ENERGY: _check_energy,
}
