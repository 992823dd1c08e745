"""The search for jobs that `after` ties into chains, which single moves cannot shift.

It changes only when each job starts. Nodes, modes and the draw of jobs that may pause are those of the run's
best schedule, which the general search goes on improving.
"""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from peakless.intake import read_request
from peakless.model.arrays import BLOCK
from peakless.model.demand import may_pause
from peakless.model.features import PLAIN_LOADS, Features
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.runtime.run import Run
from peakless.solvers.projects.annealing import anneal_cost
from peakless.solvers.projects.lists import breed_lists
from peakless.solvers.projects.outline import Outline

TAKES: Features = PLAIN_LOADS
MOST_JOBS = 2_000
MOST_CELLS = 200_000  # nodes times slots; each pass copies the room
MOST_PARTS = 30_000  # links, values of profiles, and slots of jobs that may pause
JOBS_A_LINK = 3  # with fewer links, single moves do better
FIRST_SIZE, FIRST_WORK_A_JOB, GROWTH = 40, 100_000, 1.5  # of a population, and of a round of annealing
WORK_A_JOB = 100  # in one iteration of `max_iterations`
MOST_GROWING_ROUNDS, MOST_SIZE_GROWTH = 12, 10


def applies(problem: Problem) -> bool:
    """Whether enough jobs are in chains, and few enough for whole passes to pay."""
    jobs = problem.jobs
    return bool(
        problem.objective != "throughput"
        and 0 < len(jobs) <= min(MOST_JOBS, JOBS_A_LINK * len(jobs.after.items))
        and problem.network.base.size <= MOST_CELLS
        and problem.features <= TAKES
        and len(jobs.after.items) + len(jobs.profile.items) + jobs.mode_slots.first @ may_pause(jobs)
        <= MOST_PARTS
        and not jobs.pinned.all()
    )


def starts_unaided(problem: Problem) -> bool:
    """Whether it can make a first schedule. Otherwise it needs one to take the jobs' forms from."""
    return bool((problem.jobs.shape == BLOCK).all())


def improve(run: Run, seed: int) -> Iterator[None]:
    """Offers ever better schedules until it is closed, or has done the request's `max_iterations`."""
    if not applies(run.problem):
        return
    iterations = run.problem.settings.max_iterations
    left = math.inf if iterations is None else iterations * WORK_A_JOB * len(run.problem.jobs)
    for work in _rounds(run, np.random.default_rng(seed % 2**64), left):
        yield
        if (left := left - work) <= 0:
            return


def _rounds(run: Run, random: np.random.Generator, most_work: float) -> Iterator[int]:
    problem = run.problem
    jobs = run.problem.jobs
    for number in count():
        if run.best is None and not starts_unaided(problem):
            return
        best = run.best
        longer = GROWTH ** min(number, MOST_GROWING_ROUNDS)
        schedule = best.schedule if best else Schedule.of_blocks(problem, jobs.window_start)
        outline = Outline.of(problem, schedule)
        if not outline.may_fit:
            return
        if best and problem.objective == "cost":
            work = min(FIRST_WORK_A_JOB * len(jobs) * longer**2, most_work)
            yield from anneal_cost(run, outline, random, int(work))
        else:
            yield from breed_lists(run, outline, random, int(FIRST_SIZE * min(longer, MOST_SIZE_GROWTH)))


def warm_up() -> None:
    """Compiles every kernel, or loads it from the cache."""
    job = {"power_kw": 1, "duration_minutes": 60}
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T03:00Z", "slot_minutes": 60},
        "objective": "cost",
        "tariff": {"price_per_kwh": [3, 2, 1]},
        "jobs": [{"id": "first", **job}, {"id": "second", "after": ["first"], **job}],
    }
    for _ in islice(improve(Run(read_request(request)[0], seconds=3600), 0), 2):
        pass
