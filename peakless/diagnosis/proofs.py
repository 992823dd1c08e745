"""The order in which the proofs are tried: the plainest cause first."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from peakless.diagnosis.crowding import crowded_intervals, crowded_slot
from peakless.diagnosis.demands import resources_of
from peakless.diagnosis.headroom import Headroom
from peakless.diagnosis.levels import as_counted, unreachable_job_level
from peakless.diagnosis.lone import MOST_CELLS, base_overload, misfit
from peakless.diagnosis.rows import base_over_row, misfit_under_rows
from peakless.diagnosis.scope import COUNTED
from peakless.diagnosis.tanks import unreachable_level
from peakless.diagnosis.windows import TracedWindows, cannot_start, short_window
from peakless.model.arrays import UNLIMITED
from peakless.model.features import GENERAL_ROWS, JOB_BEHAVIOUR
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.windows import compulsory_part
from peakless.runtime.run import Run
from peakless.schema import Diagnosis


def obvious_conflict(problem: Problem, most_cells: float = MOST_CELLS) -> Diagnosis | None:
    """The proofs that are cheap enough to try before every solve."""
    if not problem.features <= COUNTED:
        return None
    plain = _without_limits_over_stores(problem)
    if conflict := base_overload(plain):
        return conflict
    needed = compulsory_part(plain)
    plain = _with_needs(needed)
    windows = TracedWindows.of(plain)
    if len(plain.jobs):
        conflict = short_window(plain, windows) or cannot_start(plain) or misfit(plain, windows)
        if conflict is None and windows.any_tight:
            conflict = crowded_slot(plain, windows, resources_of(plain, windows))
    conflict = conflict or unreachable_job_level(needed)
    general = len(problem.tanks) or not problem.features.isdisjoint(GENERAL_ROWS)
    if conflict or not general or problem.tanks.connected.size > most_cells:
        return conflict
    headroom = Headroom.at_best(problem, PowerRows.of(problem))
    conflict = base_over_row(problem, headroom) or unreachable_level(problem, headroom)
    return conflict or (misfit_under_rows(plain, headroom, windows) if len(plain.jobs) else None)


def explain(run: Run) -> Diagnosis | None:
    """All the proofs, for a run that finds no schedule. The work is capped, so it may follow the deadline."""
    return obvious_conflict(run.problem, np.inf) or next(crowded_nodes(run.problem, run.stop), None)


def crowded_nodes(problem: Problem, stop: Callable[[], bool]) -> Iterator[Diagnosis]:
    """A proof for each limit under which some interval holds too much, unless a window is too short."""
    if problem.features <= COUNTED and len((problem := _with_needs(compulsory_part(problem))).jobs):
        problem = _without_limits_over_stores(problem)
        windows = TracedWindows.of(problem)
        if short_window(problem, windows) is None:
            yield from crowded_intervals(problem, windows, resources_of(problem, windows), stop)


def _with_needs(problem: Problem) -> Problem:
    """Without the jobs that only wish for energy."""
    if problem.features.isdisjoint(JOB_BEHAVIOUR):
        return problem
    return as_counted(problem.with_jobs(np.flatnonzero(~problem.jobs.only_wish)))


def _without_limits_over_stores(problem: Problem) -> Problem:
    """Under the capacities that are left, nothing that is planned lowers the load."""
    network, tanks = problem.network, problem.tanks
    if not tanks.max_feed.any():
        return problem
    fed = network.summed_upwards(np.bincount(tanks.node[tanks.max_feed > 0], minlength=len(network))) > 0
    return replace(
        problem, network=replace(network, capacity=np.where(fed[:, None], UNLIMITED, network.capacity))
    )
