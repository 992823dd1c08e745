"""The serial scheme: each job of a priority list takes its earliest place. And the list of a schedule."""

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.model.arrays import Ints
from peakless.solvers.projects.state import Project


@inner_kernel
def place_in_order(project: Project, order: Ints, ends: Ints, room: Ints) -> float:
    """Fills `ends`, and returns how late the jobs are: 0 if all keep their windows.

    That is the most slots by which one is late, and as a fraction, how late they are in all, by their
    weights.
    """
    jobs = project.jobs
    links = project.links
    uses = project.uses
    free = project.room
    for cell in range(len(free)):
        room[cell] = free[cell]
    worst = total = 0
    for index in order:
        job = jobs[np.uint64(index)]
        start = job.first
        for link in range(job.earlier_from, job.earlier_to):
            start = max(start, ends[np.uint64(links[np.uint64(link)])])
        last = project.width - job.length
        number = job.uses_from
        while number < job.uses_to and start < last:
            use = uses[np.uint64(number)]
            low = start + use.low
            cell = start + use.high - 1
            amount = use.amount
            while cell >= low and room[np.uint64(cell)] >= amount:
                cell -= 1
            number = number + 1 if cell < low else job.uses_from
            start += cell + 1 - low
        start = min(start, last)  # which is far past any window
        for number in range(job.uses_from, job.uses_to):
            use = uses[np.uint64(number)]
            cell = start + use.low
            high = start + use.high
            amount = use.amount
            while cell < high:
                room[np.uint64(cell)] -= amount
                cell += 1
        ends[np.uint64(index)] = start + job.length
        late = max(start + job.length - job.end, 0)
        worst = max(worst, late)
        total += late * job.weight
    return worst + total / (total + len(order))


@inline_kernel
def latest_first(times: Ints, order: Ints, counts: Ints) -> None:
    """Sorts the jobs by falling time, by counting."""
    for time in range(len(counts)):
        counts[time] = 0
    for time in times:
        counts[np.uint64(time)] += 1
    before = 0
    for time in range(len(counts) - 1, -1, -1):
        counts[np.uint64(time)], before = before, before + counts[np.uint64(time)]
    for job in range(len(times)):
        cell = np.uint64(times[job])
        order[np.uint64(counts[cell])] = job
        counts[cell] += 1
