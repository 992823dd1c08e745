"""Puts a problem's whole model together, and translates between its solutions and schedules."""

import numpy as np

from peakless.check import IllegalSchedule, check
from peakless.model.arrays import ENERGY, Floats
from peakless.model.demand import may_pause
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.runs import has_run_rules
from peakless.model.schedule import Schedule
from peakless.rounding import Draft, holds_by_slot, whole_watts
from peakless.solvers.linear.bills import Metering
from peakless.solvers.linear.devices import Devices
from peakless.solvers.linear.jobs import JobColumns
from peakless.solvers.linear.limits import Limits
from peakless.solvers.linear.model import Model

TERMS_OF_A_TAPER, TERMS_OF_A_SWITCH = 5, 6  # in each slot


def model_size(problem: Problem) -> int:
    """About how many terms the model has, without building it."""
    jobs, tanks = problem.jobs, problem.tanks
    window, length = np.maximum(jobs.window_end - jobs.window_start, 0), jobs.mode_slots.each(np.minimum)
    unbroken = np.maximum(window - length + 1, 0) * (length + 1) * jobs.mode_slots.sizes
    of_slot = jobs.min_run + jobs.min_pause + TERMS_OF_A_TAPER * (jobs.taper_slope > 0)
    terms = np.where(may_pause(jobs), window * of_slot, unbroken) @ jobs.nodes.sizes
    of_tanks = 6 * np.count_nonzero(tanks.connected) + tanks.connected.size
    of_tanks += (
        int((tanks.min_run + tanks.min_pause + TERMS_OF_A_SWITCH) @ has_run_rules(tanks)) * problem.slots
    )
    shared = 3 * len(jobs.after.items) + len(problem.generators) + 3 * len(problem.network)
    shared += 6 * len(problem.counted) + 3 * len(problem.counted.commitments)
    return int(terms + of_tanks + shared * problem.slots)


def is_quick(problem: Problem) -> bool:
    """Whether no job needs flags or a choice of feeder, so that the relaxation is nearly the answer."""
    jobs = problem.jobs
    smooth = (jobs.shape == ENERGY) & ~holds_by_slot(problem)
    return bool(((smooth | jobs.pinned) & (jobs.nodes.sizes == 1)).all())


def typical_power(problem: Problem) -> float:
    """A power of two, so that scaling by it is exact."""
    tanks = problem.tanks
    powers = np.concatenate((problem.jobs.mode_power.items, tanks.max_power, tanks.max_feed))
    if not powers.any():
        powers = problem.generators.power.ravel()
    return 2.0 ** min(np.rint(np.log2(np.median(powers[powers > 0]))), 12) if powers.any() else 1.0


class Formulation:
    """`unit` is the watts in which powers are counted, by default those of a typical device."""

    def __init__(self, problem: Problem, rows: PowerRows, unit: float | None = None) -> None:
        self.model = model = Model(problem, rows, unit or typical_power(problem))
        self._jobs = JobColumns(model) if len(problem.jobs) else None
        self.devices = Devices(model)
        self.limits = Limits(model)
        self.metering = Metering(model, self.limits, self.devices)

    def values_of(self, schedule: Schedule) -> Floats:
        """The schedule's values in the columns that `Choices` looks at, and 0 in most others."""
        values = np.zeros(len(self.model.matrix.columns))
        for read in self.model.readers:
            read(schedule, values)
        return values

    def schedule_of(self, values: Floats) -> Schedule | None:
        """A solution that keeps all choices, in whole watts. None if no legal rounding was found."""
        problem, rows = self.model.problem, self.model.rows
        draft = self._jobs.draft(values) if self._jobs else _without_jobs()
        schedule = whole_watts(problem, rows, self.devices.completed(draft, values))
        try:
            check(problem, schedule, rows)
        except IllegalSchedule:
            return None
        return schedule


def _without_jobs() -> Draft:
    none = np.zeros(0, np.int64)
    return Draft(Schedule(none, none, none, none, none), none, none, np.zeros(0))
