"""What best effort ranks schedules by, ahead of the objective."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import ENERGY, Ints
from peakless.model.demand import least_energy
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.progress import missed_targets
from peakless.model.schedule import Schedule


@dataclass(frozen=True)
class Shortfall:
    """The first three steps of best effort. Energies are in watt-slots, and less is better in each."""

    overload: float = 0.0  # over all limits
    lacking: float = 0.0  # what jobs lack, each times its priority, and what stores and heaters lack
    worst_lack: float = 0.0  # the largest share of its whole need that an energy job lacks

    def scaled(self, factor: float) -> "Shortfall":
        return Shortfall(self.overload * factor, self.lacking * factor, self.worst_lack * factor)

    def differences(self, other: "Shortfall") -> list[int]:
        """For each step: -1 if this one is better, 1 if it is worse, and 0 if only rounding parts them."""
        steps = zip(vars(self).values(), vars(other).values(), (1e-3, 1e-6, 1e-12), strict=True)
        return [
            0 if abs(own - theirs) <= noise + 1e-12 * own else 1 if own > theirs else -1
            for own, theirs, noise in steps
        ]


def shortfall_of(problem: Problem, schedule: Schedule, rows: PowerRows) -> Shortfall:
    """For a schedule that has passed the checker."""
    jobs, tanks, missing = problem.jobs, problem.tanks, missing_energy(problem, schedule)
    lacking = float(jobs.priority @ missing)
    if jobs.target_slot.items.size:
        lacking += float(jobs.priority[jobs.target_slot.owners] @ missed_targets(problem, schedule))
    if schedule.tank_power is not None:
        kwh = tanks.misses(tanks.levels(schedule.tank_power)).sum(axis=1) @ tanks.lack_weight
        lacking += float(kwh) / problem.horizon.kwh_per_watt_slot
    charging = (jobs.shape == ENERGY) & (jobs.energy > 0)
    worst_lack = (missing[charging] / (jobs.energy + jobs.delivered)[charging]).max(initial=0)
    return Shortfall(float(rows.overloads(rows.sums(problem, schedule)).sum()), lacking, float(worst_lack))


def drawn_energy(problem: Problem, schedule: Schedule) -> Ints:
    """What each job draws in all."""
    drawn = np.zeros(len(problem.jobs), np.int64)
    np.add.at(drawn, schedule.job, schedule.power * (schedule.end - schedule.start))
    return drawn


def missing_energy(problem: Problem, schedule: Schedule) -> Ints:
    """What each job lacks. One with modes that is left out lacks the energy of its smallest."""
    return np.maximum(least_energy(problem.jobs) - drawn_energy(problem, schedule), 0)
