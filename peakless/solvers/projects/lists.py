"""Breeds priority lists until one meets a target: any legal schedule, or a better makespan or peak."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from peakless.model.arrays import NONE, UNLIMITED, Ints
from peakless.runtime.run import Run
from peakless.solvers.projects.evolution import CONTROL, Population, evolve
from peakless.solvers.projects.outline import Outline

SLICE = 2_000_000  # of work between two looks at the clock
WORK_A_USE, WORK_A_CALL = 25, 20_000
PATIENCE = 200  # children for each member without a gain, before a fresh start
SCATTER = 2


def breed_lists(run: Run, outline: Outline, random: np.random.Generator, size: int) -> Iterator[int]:
    """Yields the work done since the last yield, and ends when so many lists have stopped improving."""
    by_time = np.argsort(outline.end - outline.length), np.argsort(-outline.first - outline.length)
    lists = np.tile(by_time, (size, 1, 1))
    scatter = SCATTER
    while (target := _target(run)) and (yield from _breed(run, outline, random, lists, target, scatter)):
        scatter = 0


def _target(run: Run) -> tuple[int, int] | None:
    """The finish and the peak to meet; None once only the cost is left to lower."""
    slots = run.problem.slots
    objective = run.problem.objective
    if run.best is None:
        return slots, UNLIMITED
    lower = int(run.best.value) - 1
    return {"makespan": (max(lower, 1), UNLIMITED), "peak": (slots, lower)}.get(objective)


def _breed(
    run: Run,
    outline: Outline,
    random: np.random.Generator,
    lists: Ints,
    target: tuple[int, int],
    scatter: int,
) -> Generator[int, None, bool]:
    """Returns whether the target was met, by these lists or by another engine."""
    finish, peak = target
    count = len(outline.length)
    room = outline.room_under(peak)
    overtime = finish // 3 + int(outline.length.max()) + 1
    forward, backward = (outline.project(room, finish, mirrored, overtime) for mirrored in (False, True))
    population = Population(
        lists=lists,
        lateness=np.zeros(len(lists)),
        child=np.zeros((2, count), np.int64),
        ends=np.zeros(count, np.int64),
        marks=np.zeros(count, np.int64),
        room=np.zeros_like(forward.room),
        counts=np.zeros(forward.width + 1, np.int64),
    )
    control = np.zeros(1, CONTROL).view(np.recarray)[0]
    control.random = random.integers(2**62)
    control.best = math.inf
    control.scatter = scatter
    work = WORK_A_USE * (count + len(forward.uses)) + int(outline.length.sum()) + len(forward.room)
    while control.idle < PATIENCE * len(lists):
        before = control.passes
        side = evolve((forward, backward), population, control, 1 + SLICE // work)
        if side != NONE:
            starts = finish - population.ends if side else population.ends - outline.length
            run.offer(outline.starting_at(starts), "search")
        yield int(control.passes - before) * work + WORK_A_CALL
        if side != NONE or _target(run) != target:
            return _target(run) != target
    return False
