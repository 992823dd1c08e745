"""Narrows a proof of infeasibility to a few jobs, one limit and an interval.

Each step asks CP-SAT whether a looser request is still impossible. An answer that does not come in time
counts as no, so running out of time makes the diagnosis vaguer and never false.
"""

import time
from bisect import bisect_left
from dataclasses import replace

import numpy as np
from ortools.sat.python import cp_model

from peakless.diagnosis import explain
from peakless.diagnosis.wording import Words
from peakless.model.arrays import NONE, SITE, UNLIMITED
from peakless.model.problem import Problem
from peakless.model.windows import must_serve
from peakless.runtime.run import Run
from peakless.schema import Diagnosis
from peakless.solvers.exact.constraints import build
from peakless.solvers.exact.model import Interrupted
from peakless.solvers.exact.size import is_time_indexed
from peakless.solvers.exact.solver import cp_sat

SHARE = 0.75  # of the time that is left. The rest is for finding limits that work.
SHARE_A_QUESTION = 0.1  # of that, so that one hard question leaves time for the others
LEAST_SECONDS_A_QUESTION = 0.25
REPEATABLE_WORK = 3.0  # in place of seconds under `max_iterations`, in CP-SAT's own measure
WORK_TO_ASK = 0.005  # for building the model, which that measure leaves out


class _Judge:
    """Answers questions within one budget, and notes whether it had to leave one open."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.repeatable = run.problem.settings.max_iterations is not None
        self.budget = REPEATABLE_WORK if self.repeatable else SHARE * run.seconds_left()
        self.began = time.monotonic()
        self.work = 0.0
        self.cut_short = False

    def out_of_time(self) -> bool:
        spent = self.work if self.repeatable else time.monotonic() - self.began
        return spent >= self.budget or self.run.out_of_time()

    def gives_up(self) -> bool:
        """For a search that has more to ask."""
        over = self.out_of_time()
        self.cut_short |= over
        return over

    def status(self, problem: Problem) -> cp_model.CpSolverStatus:
        try:
            model = build(problem, is_time_indexed(problem), self.out_of_time)
        except Interrupted:
            self.cut_short = True
            return cp_model.UNKNOWN
        seconds = max(SHARE_A_QUESTION * self.budget, LEAST_SECONDS_A_QUESTION)
        answer = cp_sat(self.run, model, seconds, self.out_of_time)
        self.work += answer.work + WORK_TO_ASK
        self.cut_short |= answer.status == cp_model.UNKNOWN
        return answer.status

    def impossible(self, problem: Problem) -> bool:
        return self.status(problem) == cp_model.INFEASIBLE

    def possible(self, problem: Problem) -> bool:
        return self.status(problem) == cp_model.OPTIMAL


def describe_conflict(run: Run) -> Diagnosis:
    """For a problem that is proven to have no schedule."""
    if counted := explain(run):
        return counted
    judge = _Judge(run)
    found = _limit_at_fault(judge, _smallest_core(judge, run.problem))
    return found.model_copy(update={"cut_short": judge.cut_short})


def _limit_at_fault(judge: _Judge, core: list[int]) -> Diagnosis:
    """Lifts one limit at a time, from the leaves up, until the jobs of the core have a schedule."""
    problem = judge.run.problem
    words = Words(problem)
    span = int(problem.jobs.window_start[core].min()), int(problem.jobs.window_end[core].max())
    small = _requiring(problem, core)
    nodes = {node for choice in set(small.jobs.nodes.items.tolist()) for node in problem.network.path(choice)}

    def lack(code: str, of_what: str, mend: str, node: int) -> Diagnosis:
        message = f"there is no way to place {words.jobs(core)} {of_what} {words.between(*span)}; {mend}."
        return words.diagnosis(code, message, core, span, node)

    for node in sorted(nodes, reverse=True):
        if judge.gives_up():
            break
        place = words.place(node)
        if problem.network.module_power[node] and judge.possible(_without_modules(small, node)):
            return lack("too_few_modules", f"on adjacent modules of {place}", "add modules", node)
        if problem.network.capacity[node].min() != UNLIMITED and judge.possible(_lifted(small, node, 0, 0)):
            return _lack_of_power(judge, words, core, node, span)
        if problem.network.stations[node] != UNLIMITED and judge.possible(_with_stations(small, node)):
            return lack("too_few_stations", f"on the stations of {place}", "add a station", node)
    rules = (
        "with the setups and limits"
        if np.count_nonzero(small.jobs.setup_slots)
        else "under all limits at once"
    )
    return lack("jobs_collide", rules, "widen a window or leave a job out", SITE)


def _requiring(problem: Problem, core: list[int]) -> Problem:
    """The problem of serving these jobs. Any job with a class stays as an option: it may spare a setup."""
    problem = _with_required(problem, core)
    helpful = (problem.jobs.setup_class != NONE) & bool(np.count_nonzero(problem.jobs.setup_slots))
    return problem.with_jobs(np.flatnonzero(must_serve(problem) | helpful))


def _smallest_core(judge: _Judge, problem: Problem) -> list[int]:
    """Drops halves, then quarters, and so on. Jobs go by their windows, since a conflict is near in time."""
    jobs = problem.jobs
    needed = np.flatnonzero(must_serve(problem))
    core = needed[np.argsort((jobs.window_start + jobs.window_end)[needed], kind="stable")].tolist()
    size = len(core)
    while size > 1:
        size = -(-size // 2)
        at = 0
        while at < len(core) and not judge.gives_up():
            rest = core[:at] + core[at + size :]
            if rest and judge.impossible(_requiring(problem, rest)):
                core = rest
            else:
                at += size
    return np.flatnonzero(must_serve(_with_required(problem, core))).tolist()


def _with_required(problem: Problem, core: list[int]) -> Problem:
    required = np.isin(np.arange(len(problem.jobs)), core)
    return replace(problem, objective="throughput", jobs=replace(problem.jobs, required=required))


def _lack_of_power(
    judge: _Judge, words: Words, core: list[int], node: int, span: tuple[int, int]
) -> Diagnosis:
    small = _requiring(words.problem, core)
    first, end = span
    first += bisect_left(
        range(first + 1, end), True, key=lambda t: not judge.impossible(_lifted(small, node, t, end))
    )
    end -= bisect_left(
        range(end - 1, first, -1), True, key=lambda t: not judge.impossible(_lifted(small, node, first, t))
    )
    enough = int((small.jobs.mode_power.items * small.jobs.mode_slots.items).sum())
    missing = 1 + bisect_left(
        range(1, enough), True, key=lambda watts: not judge.impossible(_lifted(small, node, *span, watts))
    )
    message = (
        f"there is no way to place {words.jobs(core)} under the limit of {words.place(node)} "
        f"{words.between(first, end)}."
    )
    return words.diagnosis("over_capacity", message, core, (first, end), node, missing)


def _lifted(problem: Problem, node: int, first: int, end: int, watts: int = 0) -> Problem:
    """The node's limit raised by `watts` from `first` to `end`, and gone at other times."""
    network = problem.network
    capacity = network.capacity.copy()
    modules = network.modules.copy()
    capacity[node] = UNLIMITED
    capacity[node, first:end] = np.minimum(network.capacity[node, first:end] + watts, UNLIMITED)
    if network.module_power[node]:  # a higher `capacity_kw` may be a longer row too
        modules[node] += -(-watts // network.module_power[node])
    return replace(problem, network=replace(network, capacity=capacity, modules=modules))


def _without_modules(problem: Problem, node: int) -> Problem:
    module_power = problem.network.module_power.copy()
    module_power[node] = 0
    return replace(problem, network=replace(problem.network, module_power=module_power))


def _with_stations(problem: Problem, node: int) -> Problem:
    """More than the jobs can use, even with a station kept for every slot that they draw."""
    stations = problem.network.stations.copy()
    stations[node] += np.maximum(
        problem.jobs.window_end - problem.jobs.window_start, problem.jobs.mode_slots.first
    ).sum()
    return replace(problem, network=replace(problem.network, stations=stations))
