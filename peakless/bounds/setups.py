"""How long the stations take, given that a class is set up on every station that runs it."""

from bisect import bisect_left

import numpy as np

from peakless.diagnosis.wording import Words
from peakless.model.arrays import NONE, SITE, UNLIMITED
from peakless.model.features import Feature
from peakless.model.problem import Problem
from peakless.model.windows import compulsory_part, must_serve
from peakless.output.amounts import count
from peakless.schema import Diagnosis


def least_end_with_setups(problem: Problem) -> int:
    """For serving every job; one slot past the horizon if that is too short.

    A station has only the time left after a setup for a class, so a class with more work than that needs
    several stations, and a setup on each. A job without a class is a class of its own.
    """
    jobs = problem.jobs
    stations = int(problem.network.stations[SITE])
    slots = jobs.mode_slots.each(np.minimum)
    if not slots.any():
        return 0
    group = np.where(
        jobs.setup_class == NONE, jobs.setup_class.max() + 1 + np.arange(len(jobs)), jobs.setup_class
    )
    work = np.zeros(group.max() + 1, np.int64)
    setup = np.full(group.max() + 1, UNLIMITED)
    np.add.at(work, group, slots)
    np.minimum.at(setup, group, jobs.setup_slots)
    setup = setup[work > 0]
    work = work[work > 0]
    start = int(jobs.window_start[slots > 0].min())

    def fits(end: int) -> bool:
        left = end - start - setup
        return bool(left.min() > 0 and int(work.sum() - setup @ (work // -left)) <= stations * (end - start))

    return bisect_left(range(problem.slots + 1), True, key=fits)


def too_many_setups(problem: Problem) -> Diagnosis | None:
    """The diagnosis, if the jobs that must run and their setups outlast the horizon."""
    if Feature.SETUPS not in problem.features:
        return None
    part = problem if must_serve(problem).all() else compulsory_part(problem)
    if not len(part.jobs) or least_end_with_setups(part) <= part.slots:
        return None
    words = Words(part)
    everyone = range(len(part.jobs))
    message = (
        f"With the setups that they need, {words.jobs(everyone)} take longer than the horizon's "
        f"{words.duration(part.slots)} on {count(int(part.network.stations[SITE]), 'station')}; end it "
        "later or raise max_concurrent."
    )
    return words.diagnosis("horizon_too_short", message, everyone, (0, part.slots))
