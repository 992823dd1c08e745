"""A genetic algorithm on priority lists, whose every child is improved by forward and backward passes.

After Hartmann, "A competitive genetic algorithm for resource-constrained project scheduling", and Valls,
Ballestín and Quintanilla, "Justification and RCPSP: a technique that pays". A backward pass is a forward pass
on the project mirrored in time. It takes the jobs by their falling ends, which gathers the room that the last
pass left between them.
"""

from typing import Any, Final, NamedTuple

import numpy as np

from peakless.kernels.compiled import inline_kernel, inner_kernel, lean_kernel
from peakless.kernels.random import random_below
from peakless.model.arrays import NONE, Floats, Ints
from peakless.solvers.projects.serial import latest_first, place_in_order
from peakless.solvers.projects.state import Project

CONTROL: Final = np.dtype(
    [
        ("random", np.int64),
        ("passes", np.int64),
        ("rated", np.int64),  # the members whose lateness is known
        ("idle", np.int64),  # the children since the best one
        ("scatter", np.int64),  # before a member is rated, each of its jobs is shifted about so often
        ("best", np.float64),  # the least lateness
    ],
    align=True,
)
MOST_SHIFTS: Final = 11  # of a child; the passes undo most of them


class Population(NamedTuple):
    lists: Ints  # [member, side, position]: its jobs in order of time, forwards and backwards
    lateness: Floats  # a member
    child: Ints  # [side, position]
    ends: Ints  # of the last pass
    marks: Ints  # scratch, a job
    room: Ints  # scratch
    counts: Ints  # scratch, a slot


@lean_kernel
def evolve(sides: tuple[Project, Project], population: Population, control: Any, passes: int) -> int:
    """Breeds for so many passes. Returns NONE, or the side on which `ends` keep every window."""
    lists = population.lists
    child = population.child
    lateness = population.lateness
    until = control.passes + passes
    while control.passes < until:
        side = random_below(control, 2)
        member = control.rated
        if member < len(lists):
            _copy(lists[member, side], child[side])
            for _ in range(control.scatter * len(population.ends)):
                _shift(sides[side], child[side], population.marks, control)
        else:
            mother = _parent(lateness, control)
            father = _parent(lateness, control)
            _cross(lists[mother, side], lists[father, side], child[side], population.marks, control)
            for _ in range(random_below(control, MOST_SHIFTS + 1)):
                _shift(sides[side], child[side], population.marks, control)
        late, side = _justify(sides, population, side, control)
        _admit(population, late, control)
        if late == 0:
            return side
    return NONE


@inline_kernel
def _copy(source: Ints, target: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inline_kernel
def _parent(lateness: Floats, control: Any) -> int:
    """The winner of a tournament of two."""
    one = random_below(control, len(lateness))
    other = random_below(control, len(lateness))
    return one if lateness[one] < lateness[other] else other


@inner_kernel
def _cross(mother: Ints, father: Ints, child: Ints, taken: Ints, control: Any) -> None:
    """A stretch of the list follows the father's order, and the rest the mother's. That keeps `after`."""
    one = random_below(control, len(child) + 1)
    other = random_below(control, len(child) + 1)
    for job in range(len(taken)):
        taken[job] = 0
    cuts = (min(one, other), max(one, other), len(child))
    filled = 0
    for part in range(3):
        parent = father if part == 1 else mother
        until = cuts[part]
        for job in parent:
            if filled == until:
                break
            # A job that is taken already is written and then overwritten, which saves a branch.
            child[np.uint64(filled)] = job
            filled += 1 - taken[np.uint64(job)]
            taken[np.uint64(job)] = 1


@inner_kernel
def _shift(project: Project, order: Ints, related: Ints, control: Any) -> None:
    """Moves a random job to a random place between those that it follows and those that follow it."""
    position = low = high = random_below(control, len(order))
    index = order[position]
    job = project.jobs[index]
    mark = -1 - index  # no other job and no crossover writes this, so `related` needs no clearing
    for link in range(job.earlier_from, job.earlier_to):
        related[project.links[link]] = mark
    for link in range(job.later_from, job.later_to):
        related[project.links[link]] = mark
    while low > 0 and related[order[low - 1]] != mark:
        low -= 1
    while high < len(order) - 1 and related[order[high + 1]] != mark:
        high += 1
    target = low + random_below(control, high - low + 1)
    step = 1 if target > position else -1
    while position != target:
        order[position] = order[position + step]
        position += step
    order[target] = index


@inner_kernel
def _justify(
    sides: tuple[Project, Project], population: Population, side: int, control: Any
) -> tuple[float, int]:
    """One pass on this side, and one on the other. Returns the lateness and the side of the last."""
    child = population.child
    ends = population.ends
    late = np.inf
    for turn in (side, 1 - side):
        late = place_in_order(sides[turn], child[turn], ends, population.room)
        latest_first(ends, child[1 - turn], population.counts)
        control.passes += 1
        if late == 0:
            break
    return late, turn


@inner_kernel
def _admit(population: Population, late: float, control: Any) -> None:
    """The child takes the place of a member that is just as late, or else of the worst, if that is worse.

    Lists that are just as late mostly differ in jobs that do not matter, and would soon fill the population.
    """
    lateness = population.lateness
    member = control.rated
    control.idle = 0 if late < control.best else control.idle + 1
    control.best = min(control.best, late)
    if member < len(lateness):
        control.rated += 1
    else:
        member = 0
        for other in range(len(lateness)):
            if lateness[other] == late:
                member = other
                break
            if lateness[other] > lateness[member]:
                member = other
        if late > lateness[member]:
            return
    lateness[member] = late
    for side in range(2):
        _copy(population.child[side], population.lists[member, side])
