"""Limits that the base load breaks by itself, or together with a single job."""

from bisect import bisect_left

import numpy as np

from peakless.diagnosis.room import cannot_fit, module_row
from peakless.diagnosis.windows import TracedWindows
from peakless.diagnosis.wording import Words
from peakless.model.arrays import UNLIMITED, Flags, Ints
from peakless.model.limits import POWER, free_by_node
from peakless.model.problem import Problem
from peakless.output.amounts import count, kw
from peakless.schema import Diagnosis

MOST_CELLS = 2_000_000  # this runs before every solve


def stretch_around(flags: Flags, slot: int) -> tuple[int, int]:
    """The unbroken stretch of true flags that holds the slot."""
    gaps = np.flatnonzero(~flags)
    return int(gaps[gaps < slot].max(initial=-1)) + 1, int(gaps[gaps > slot].min(initial=len(flags)))


def base_overload(problem: Problem) -> Diagnosis | None:
    network = problem.network
    if not np.count_nonzero(network.base > network.capacity):
        return None
    words = Words(problem)
    excess = network.base - network.capacity
    node, slot = divmod(int(excess.argmax()), problem.slots)
    span = stretch_around(excess[node] > 0, slot)
    message = (
        f"the base load alone is over the limit of {words.place(node)} {words.between(*span)}: at "
        f"{words.time(slot)} it is {kw(network.base[node, slot])} against {kw(network.capacity[node, slot])}."
    )
    return words.diagnosis("base_load_over_limit", message, [], span, node, excess[node, slot])


def misfit(problem: Problem, windows: TracedWindows) -> Diagnosis | None:
    """A job that has no place even with the network to itself."""
    network = problem.network
    everyone = np.arange(len(problem.jobs))

    def stuck_in(free: Ints) -> list[int]:
        room = network.least_on_path(free)
        return everyone[cannot_fit(problem, room, everyone, windows.first, windows.end, MOST_CELLS)].tolist()

    if network.capacity.min() != UNLIMITED:
        free = free_by_node(network, POWER)
        if stuck := stuck_in(free):
            return _lacks_power(problem, windows, free, stuck)
    if network.module_power.any():
        free = module_row(network)
        if stuck := stuck_in(free):
            return _lacks_modules(problem, windows, free, stuck)
    return None


def _lacks_power(problem: Problem, windows: TracedWindows, free: Ints, stuck: list[int]) -> Diagnosis:
    words = Words(problem)
    job = stuck[0]
    alone = problem.with_jobs(np.array([job]))
    first = windows.first[[job]]
    end = windows.end[[job]]
    room = problem.network.least_on_path(free[:, first[0] : end[0]])

    def fits_with(extra: int) -> bool:
        return not cannot_fit(alone, room + extra, np.array([0]), first - first, end - first, MOST_CELLS)[0]

    enough = int(alone.jobs.mode_power.items.max() * alone.jobs.mode_slots.items.max())
    missing = bisect_left(range(enough), True, key=fits_with)
    span = int(first[0]), int(end[0])
    node = _tightest(problem, free, job, span)
    message = (
        f"{words.jobs([job])} needs {words.need(job)}, which is not free {words.between(*span)} even with no "
        f"other job running.{in_all(stuck)}"
    )
    return words.diagnosis(
        "job_fits_nowhere", message, windows.with_causes([job]), span, node, missing, len(stuck)
    )


def _lacks_modules(problem: Problem, windows: TracedWindows, free: Ints, stuck: list[int]) -> Diagnosis:
    words = Words(problem)
    network = problem.network
    job = stuck[0]
    span = int(windows.first[job]), int(windows.end[job])
    node = _tightest(problem, free, job, span)
    row = f"{count(network.modules.item(node), 'module')} of {kw(network.module_power[node])}"
    message = f"{words.jobs([job])} needs {words.need(job)}, and {words.place(node)} has only {row}."
    message += in_all(stuck)
    return words.diagnosis("too_few_modules", message, windows.with_causes([job]), span, node)


def _tightest(problem: Problem, free: Ints, job: int, span: tuple[int, int]) -> int:
    """The node that most often leaves the least, on the way up from the job's roomiest choice."""
    paths = [problem.network.path(node) for node in problem.jobs.nodes[job].tolist()]
    path = max(paths, key=lambda path: free[path, slice(*span)].min(axis=0).mean())
    left = free[path, slice(*span)]
    short = left.min(axis=0) < problem.jobs.mode_power[job].max()
    return path[int(np.bincount(left.argmin(axis=0), short).argmax())]


def in_all(stuck: list[int]) -> str:
    """A further sentence that counts the jobs that fit nowhere, if there are several."""
    return f" At least {len(stuck):,} jobs fit nowhere." if len(stuck) > 1 else ""
