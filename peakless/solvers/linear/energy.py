"""What an energy job's powers must add up to, in all and by its targets, or what they lack."""

import numpy as np

from peakless.model.arrays import Ints
from peakless.model.demand import most_overshoot, most_surplus
from peakless.model.lists import ragged
from peakless.model.progress import TARGET_TOLERANCE
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model
from peakless.solvers.linear.tapers import Charging

SURPLUS_WEIGHT = 0.01  # among ties, beside a watt-slot curtailed


def add_energy_power(model: Model, job: Ints, port: Ints, slot: Ints) -> Ints:
    """A column for each of these slots of energy jobs. The ports' reach is the caller's to set."""
    jobs = model.problem.jobs
    most = np.minimum(jobs.mode_power.first, jobs.energy + most_surplus(jobs))[job]
    power = model.matrix.add_columns(len(job), 0, most / model.unit)
    ones = np.ones(len(job))
    model.draws.append(Slots(port, slot, power, ones))
    model.courses.append(Slots(job, slot, power, ones))
    model.powers.append(power)
    model.goals.waste.add(power, SURPLUS_WEIGHT * (most_overshoot(jobs) > 0)[job])
    model.goals.lateness.add(power, (slot + 1) / model.problem.slots)
    return power


def add_totals(model: Model, job: Ints, taken: Ints, way: Ints, power: Ints) -> None:
    """`job` and `taken` describe ways of energy jobs, and `way` says to which each `power` belongs."""
    problem, matrix = model.problem, model.matrix
    rows = np.arange(len(job))
    need = problem.jobs.energy[job] / model.unit
    most = need + most_surplus(problem.jobs)[job] / model.unit
    towards_need = [(way, power, 1), _add_optional(model, job)]
    if (matrix.columns.lower[taken] == 1).all() and not problem.jobs.optional.any():
        matrix.add_rows(len(job), (way, power, 1), lower=0 if problem.best_effort else need, upper=most)
    else:
        matrix.add_rows(len(job), (way, power, 1), (rows, taken, -most), upper=0)
        if not problem.best_effort:
            matrix.add_rows(len(job), *towards_need, (rows, taken, -need), lower=0)
    if problem.best_effort and len(job):
        charging, row = np.unique(job, return_inverse=True)
        _add_lack(model, charging, [(row[own], column, sign) for own, column, sign in towards_need])


def _add_optional(model: Model, job: Ints) -> tuple[Ints, Ints, int]:
    """A column for the optional energy of each way that has some, as a term that takes it off the total."""
    jobs = model.problem.jobs
    wishing = np.flatnonzero(jobs.optional[job])
    given = model.matrix.add_columns(len(wishing), 0, jobs.optional[job[wishing]] / model.unit)
    model.goals.unwished.add(given, -1)
    if model.problem.objective == "cost":
        model.goals.value.add(given, -jobs.optional_value[job[wishing]] * model.unit)
    return wishing, given, -1


def _add_lack(model: Model, charging: Ints, towards_need: list[tuple[Ints, Ints, int]]) -> None:
    jobs, matrix, unit, goals = model.problem.jobs, model.matrix, model.unit, model.goals
    need = jobs.energy[charging] / unit
    lack = matrix.add_columns(len(charging), 0, need)
    matrix.add_rows(len(charging), *towards_need, (np.arange(len(charging)), lack, 1), lower=need)
    goals.lacking.add(lack, unit * jobs.priority[charging])
    goals.missing.add(lack, unit)
    worst = matrix.add_columns(1, 0, 1)
    matrix.add_each((lack, 1), (worst.repeat(len(lack)), -need - jobs.delivered[charging] / unit), upper=0)
    goals.worst_lack.add(worst, 1)


def add_targets(model: Model, way_job: Ints, taken: Ints, powers: Slots) -> None:
    """`way_job` and `taken` describe all ways, and `powers` are the energy jobs' columns, by job."""
    jobs, matrix = model.problem.jobs, model.matrix
    job, border = jobs.target_slot.owners, jobs.target_slot.items
    if not job.size:
        return
    need = jobs.target_energy.items / model.unit
    give = TARGET_TOLERANCE / model.unit
    target, cell = ragged(powers.owner.searchsorted(job), powers.owner.searchsorted(job, "right"))
    in_time = powers.slot[cell] < border[target]
    drawn = target[in_time], powers.column[cell[in_time]], 1
    if model.problem.best_effort:
        lack = matrix.add_columns(len(job), 0, need)
        matrix.add_rows(len(job), drawn, (np.arange(len(job)), lack, 1), lower=need, give=give)
        model.goals.lacking.add(lack, model.unit * jobs.priority[job])
    else:
        target, way = ragged(way_job.searchsorted(job), way_job.searchsorted(job, "right"))
        matrix.add_rows(len(job), drawn, (target, taken[way], -need[target]), lower=0, give=give)


def add_job_levels(model: Model, job: Ints, way: Ints, power: Ints) -> Charging:
    """Columns for what each way has drawn by the end of each of its slots."""
    jobs, count = model.problem.jobs, len(job)
    level = model.matrix.add_columns(count)
    follows = np.diff(way, prepend=-1) == 0
    model.matrix.add_each((level, 1), (np.roll(level, 1), -1.0 * follows), (power, -1), lower=0, upper=0)
    zeros = np.zeros(count)
    return Charging(
        device=job,
        power=power,
        level=level,
        origin=zeros,
        scale=np.full(count, model.unit),
        gain=np.ones(count),
        lowest=zeros,
        highest=(jobs.energy + most_surplus(jobs))[job].astype(float),
        slack=zeros,
    )
