"""Among equally good schedules: nearer to the preferred starts, and then flatter or earlier."""

from collections.abc import Callable
from dataclasses import replace
from typing import Final

import numpy as np

from peakless.model.arrays import NONE, SITE, Ints
from peakless.model.goal import Ranked
from peakless.model.loads import node_loads
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run
from peakless.solvers.layout.moves import TIE_BREAK, move_to_preferred, replace_each
from peakless.solvers.layout.search import SLICE_WORK
from peakless.solvers.layout.setup import Template
from peakless.solvers.layout.state import LOAD_PRICE, NO_PRICE, State
from peakless.solvers.layout.transfer import load_schedule, to_schedule

PASSES: Final = 3
REACH: Final = 128
EARLY_WEIGHT: Final = 10 * TIE_BREAK  # of a slot of delay; more than a slot of setup, less than any price


def break_ties(run: Run) -> None:
    """Moves the jobs of the run's best schedule where that leaves its value as it is."""
    if run.best is None or not run.best.schedule.served.any() or run.out_of_time():
        return
    ties = Ties(run, run.best)
    if len(ties.preferring):
        ties.start_from_preferences()
    ties.polish()


class Ties:
    def __init__(self, run: Run, best: Ranked) -> None:
        self.run = run
        self.best = best
        self.problem = run.problem
        self.template = Template.of(run.problem)
        self.served = np.flatnonzero(best.schedule.served)
        prefers = run.problem.jobs.preferred_start[self.served] != NONE
        self.preferring, self.others = self.served[prefers], self.served[~prefers]

    def start_from_preferences(self) -> None:
        """Builds afresh around the preferred starts, which finds the last plan again if it is as good."""
        state = self._empty_state()
        preferred = self.problem.jobs.preferred_start
        state.control.preference = self.problem.slots
        keys = preferred, preferred == NONE, self.template.depth, ~self.problem.jobs.pinned
        order = np.lexsort(keys)
        self._in_slices(replace_each, state, order[self.best.schedule.served[order]])
        if (state.jobs["waiting_at"][self.served] == NONE).all():
            schedule = to_schedule(state, self.problem)
            nearer = _distance(self.problem, schedule) < _distance(self.problem, self.best.schedule)
            if nearer and self.run.offer(schedule, self.best.algorithm):
                self.best = replace(self.best, schedule=schedule)

    def polish(self) -> None:
        state = self._empty_state()
        load_schedule(state, self.problem, self.best.schedule)
        self._in_slices(move_to_preferred, state, np.tile(self.preferring, PASSES))
        if self.run.prefers_early:
            self._move_forward(state)
        elif self.problem.objective != "cost":
            state.control.pricing, state.control.power_ceiling = LOAD_PRICE, state.slots["load"][:-1].max()
            state.control.preference = self.problem.slots
            state.jobs["value"] += 1  # so that no job is left out for being worthless
            self._in_slices(replace_each, state, np.tile(self.others, PASSES))
        self.run.offer(to_schedule(state, self.problem), self.best.algorithm)

    def _move_forward(self, state: State) -> None:
        """Each job in the order of their starts, so that those before it have made room."""
        state.control.time_weight = EARLY_WEIGHT
        state.control.preference = self.problem.slots
        state.jobs["value"] += 1  # so that no job is left out for being worthless
        schedule = self.best.schedule
        by_start = schedule.job[np.argsort(schedule.start, kind="stable")]
        self._in_slices(replace_each, state, np.tile(by_start[np.isin(by_start, self.others)], PASSES))

    def _in_slices(self, move_each: Callable[[State, Ints, int], int], state: State, jobs: Ints) -> None:
        while len(jobs) and not self.run.out_of_time():
            jobs = jobs[move_each(state, jobs, SLICE_WORK) :]

    def _empty_state(self) -> State:
        """An empty one, under the ceiling that the best value sets."""
        problem = self.problem
        state = self.template.empty_state(seed=0)
        control = state.control
        tariff = problem.tariff
        control.reach = REACH
        control.setup_weight = TIE_BREAK
        if problem.objective == "makespan":
            control.last_end = self.best.value
        elif problem.objective == "peak":
            control.power_ceiling = max(self.best.value, self.run.as_good or -np.inf)
            control.pricing = NO_PRICE
        elif problem.objective == "cost" and tariff is not None and tariff.demand_charge > 0:
            peak = node_loads(problem, self.best.schedule)[SITE].max()
            control.power_ceiling = max(peak, tariff.billed_peak)
        return state


def _distance(problem: Problem, schedule: Schedule) -> int:
    jobs, first = np.unique(schedule.job, return_index=True)
    preferred = problem.jobs.preferred_start[jobs]
    return int(np.abs(schedule.start[first] - preferred)[preferred != NONE].sum())
