"""An energy job that cannot reach a target, or behind its taper its need, even with the site to itself."""

from dataclasses import replace

import numpy as np

from peakless.diagnosis.wording import Words
from peakless.model.arrays import ENERGY, Ints
from peakless.model.problem import Problem
from peakless.model.progress import TARGET_TOLERANCE
from peakless.model.tapers import TAPER_TOLERANCE, tapered_power, tapers_under_minimum
from peakless.output.amounts import kw
from peakless.schema import Diagnosis


def as_counted(problem: Problem) -> Problem:
    """For the proofs that take a job's minimum power at its word, which a taper may go under."""
    jobs = problem.jobs
    under = tapers_under_minimum(jobs)
    if not under.any():
        return problem
    smooth = replace(
        jobs, min_power=np.where(under, 1, jobs.min_power), power_step=np.where(under, 1, jobs.power_step)
    )
    return replace(problem, jobs=smooth)


def unreachable_levels(problem: Problem) -> dict[int, tuple[str, int]]:
    """By job: the end of the sentence "It ...", and the slot border at which it is first too low."""
    jobs, words = problem.jobs, Words(problem)
    tapered = np.flatnonzero((jobs.shape == ENERGY) & (jobs.taper_slope > 0))
    job = np.concatenate((jobs.target_slot.owners, tapered))
    border = np.concatenate((jobs.target_slot.items, jobs.window_end[tapered]))
    wanted = np.concatenate((jobs.target_energy.items, jobs.energy[tapered]))
    is_target = np.arange(len(job)) < len(jobs.target_slot.items)
    lack = wanted - _most_drawn(problem, job, border)
    found: dict[int, tuple[str, int]] = {}
    for row in np.flatnonzero(lack > TARGET_TOLERANCE * is_target).tolist():
        own = job.item(row)
        if own in found:
            continue
        power = f"at its full {kw(jobs.mode_power[own][0])}"
        if jobs.taper_slope[own]:
            power = f"at all the power that its taper to {kw(jobs.taper_end[own])} allows"
        goal = f"get its {words.kwh(wanted[row])}"
        mend = "widen its window, or make the last of its energy optional_kwh"
        if is_target[row]:
            goal = f"reach {words.kwh(wanted[row] + jobs.delivered[own])}"
            mend = "lower the target or charge for longer"
        cause = f"it lacks {words.kwh(lack[row])} even {power}"
        message = f"cannot {goal} by {words.time(border[row])}: {cause}; {mend}."
        found[own] = message, border.item(row)
    return found


def unreachable_job_level(problem: Problem) -> Diagnosis | None:
    """For a problem whose jobs must all be served."""
    if not (found := unreachable_levels(problem)):
        return None
    words = Words(problem)
    job, (cause, border) = next(iter(found.items()))
    message = f"{words.jobs([job])} {cause}"
    if len(found) > 1:
        message += f" In all, {len(found):,} jobs cannot reach their levels."
    return words.diagnosis(
        "level_unreachable", message, list(found), (problem.jobs.window_start[job], border)
    )


def _most_drawn(problem: Problem, job: Ints, border: Ints) -> Ints:
    """What each of these jobs can have drawn by its border."""
    jobs = problem.jobs
    slots = (np.minimum(border, jobs.window_end[job]) - jobs.window_start[job]).clip(0)
    most = jobs.mode_power.first[job]
    drawn = most * slots
    going_on = np.flatnonzero(jobs.taper_slope[job] > 0)
    drawn[going_on] = 0
    enough = jobs.energy[job] + jobs.optional[job]
    for slot in range(slots[going_on].max(initial=0)):
        going_on = going_on[(slots[going_on] > slot) & (drawn[going_on] < enough[going_on])]
        if not going_on.size:
            break
        tapered = tapered_power(jobs, job[going_on], drawn[going_on]) + TAPER_TOLERANCE
        drawn[going_on] += np.minimum(most[going_on], np.ceil(tapered)).astype(np.int64)
    return drawn
