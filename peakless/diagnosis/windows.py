"""What time alone rules out: windows, the order of jobs, and setups."""

from dataclasses import dataclass, replace

import numpy as np

from peakless.diagnosis.wording import Words
from peakless.problem import NONE, SITE, Flags, Ints, Jobs, Network, Problem
from peakless.schema import Diagnosis


def must_serve(problem: Problem) -> Flags:
    """All jobs, or where some may be left out, the required ones and all that they come after."""
    jobs = problem.jobs
    if problem.objective != "throughput" and not problem.skip_unschedulable:
        return np.ones(len(jobs), bool)
    return jobs.order.with_earlier(jobs.required)


def least_on_path(network: Network, values: Ints) -> Ints:
    """For each node, the least of `values` on it and on the nodes above it."""
    least = values.copy()
    for node, parent in enumerate(network.parent.tolist()):
        if node != SITE:
            least[node] = np.minimum(least[node], least[parent])
    return least


def sure_setups(jobs: Jobs) -> Ints:
    """The setup before each job's first run, or 0 where another job of its class might spare it."""
    class_size = np.bincount(jobs.setup_class + 1)[jobs.setup_class + 1]
    return np.where((jobs.setup_class == NONE) | (class_size == 1), jobs.setup_slots, 0)


def compulsory_part(problem: Problem) -> Problem:
    """The jobs that every schedule serves, with the setups that none can spare them."""
    if np.count_nonzero(problem.jobs.setup_slots):
        problem = replace(problem, jobs=replace(problem.jobs, setup_slots=sure_setups(problem.jobs)))
    needed = must_serve(problem)
    return problem if needed.all() else problem.with_jobs(np.flatnonzero(needed))


def parts_at_once(problem: Problem) -> Ints:
    """On how many stations each job can draw at the same time."""
    jobs = problem.jobs
    if not np.count_nonzero(jobs.splittable):
        return np.ones(len(jobs), np.int64)
    stations = least_on_path(problem.network, problem.network.stations)
    parts = np.minimum(
        jobs.nodes.each(np.maximum, stations[jobs.nodes.items]), jobs.mode_slots.first // jobs.min_run
    )
    return np.where(jobs.splittable, np.maximum(parts, 1), 1)


def fewest_slots(problem: Problem) -> Ints:
    """The least time from each job's start to its end."""
    slots = problem.jobs.mode_slots.each(np.minimum)
    return -(-slots // parts_at_once(problem)) if np.count_nonzero(problem.jobs.splittable) else slots


@dataclass(frozen=True)
class Windows:
    """When each job can draw if all are served, their order counted and every setup made."""

    first: Ints
    end: Ints
    length: Ints
    pushed_by: Ints  # the earlier job that sets a job's `first`, or NONE
    pulled_by: Ints  # the later job that sets its `end`

    @staticmethod
    def of(problem: Problem) -> "Windows":
        jobs, length = problem.jobs, fewest_slots(problem)
        own_first, order = jobs.window_start + jobs.setup_slots, jobs.order
        first = order.earliest_starts(own_first, length)
        end = order.latest_ends(jobs.window_end, length, np.ones(len(jobs), bool))
        earlier, later = order.earlier, order.later
        pushes = (first[earlier] + length[earlier] == first[later]) & (first[later] > own_first[later])
        pulls = (end[later] - length[later] == end[earlier]) & (end[earlier] < jobs.window_end[earlier])
        pushed_by, pulled_by = np.full((2, len(jobs)), NONE)
        pushed_by[later[pushes]], pulled_by[earlier[pulls]] = earlier[pushes], later[pulls]
        return Windows(first, end, length, pushed_by, pulled_by)

    @property
    def any_tight(self) -> bool:
        """Whether some job may have a slot that it cannot avoid."""
        return bool(np.count_nonzero(self.end - self.first < 2 * self.length))

    def with_causes(self, jobs: list[int]) -> list[int]:
        """These jobs, then those that narrow their windows."""
        causes = [*_follow(self.pushed_by, jobs), *_follow(self.pulled_by, jobs)]
        return list(dict.fromkeys(jobs + causes))


def _follow(links: Ints, jobs: list[int]) -> list[int]:
    reached: dict[int, None] = {}
    for job in jobs:
        while links[job] != NONE and links[job] not in reached:
            job = links.item(job)
            reached[job] = None
    return list(reached)


def too_short(words: Words, job: int, needed: int) -> str:
    """Completes "it ..." for a job whose window has fewer than the `needed` slots."""
    jobs = words.problem.jobs
    first, end = jobs.window_start.item(job), jobs.window_end.item(job)
    if end <= first:
        return f"needs {words.duration(needed)}, but its window holds no whole slot of the horizon"
    return (
        f"needs at least {words.duration(needed)}, but has only {words.duration(end - first)} "
        f"{words.between(first, end)}; widen its window by {words.duration(needed - end + first)}"
    )


def short_window(problem: Problem, windows: Windows) -> Diagnosis | None:
    jobs = problem.jobs
    late = windows.first + windows.length - jobs.window_end
    if not np.count_nonzero(late > 0):
        return None
    words, needed = Words(problem), jobs.setup_slots + windows.length
    short = np.flatnonzero(jobs.window_start + needed > jobs.window_end).tolist()
    if short:
        job = short[0]
        message = f"{words.jobs([job])} {too_short(words, job, needed[job])}."
        if len(short) > 1:
            message += f" In all, {len(short):,} jobs have too short a window."
        return words.diagnosis(
            "window_too_short", message, short, (jobs.window_start[job], jobs.window_end[job])
        )

    last = int(late.argmax())
    chain = [*reversed(_follow(windows.pushed_by, [last])), last]
    first, end = int(jobs.window_start[chain[0]]), int(jobs.window_end[last])
    message = (
        f"{words.jobs(chain)} run one after another and cannot begin before {words.time(first)}, so the last "
        f"ends {words.duration(late[last])} too late for {words.time(end)}; move a window by that much or "
        "drop an `after`."
    )
    return words.diagnosis("order_too_long", message, chain, (first, end))
