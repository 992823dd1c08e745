"""Deals a schedule of one row out to several equal feeders (Rau, Section 8.2)."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from heapq import heapify, heapreplace

import numpy as np

from peakless.model.arrays import Flags, Ints
from peakless.solvers.published.makespan.workload import Blocks, Placement


def cut_evenly(single: Placement, feeders: int) -> Placement:
    """Each feeder takes the next jobs by start, and a job that crosses a cut stays whole (Theorem 8.3).

    The cuts are the best of this kind, so a feeder needs at most its share plus the longest job.
    """
    order = np.argsort(single.start, kind="stable")
    start = single.start[order]
    ended = np.maximum.accumulate(single.end[order])

    def first_jobs(makespan: int) -> list[int]:
        firsts = [0]
        while firsts[-1] < len(order) and len(firsts) <= feeders:
            firsts.append(int(ended.searchsorted(start[firsts[-1]] + makespan, "right")))
        return firsts

    low = int(single.blocks.length.max(initial=0))
    high = low + single.makespan // feeders + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if first_jobs(middle)[-1] == len(order) else (middle + 1, high)
    firsts = first_jobs(low)
    feeder = np.empty_like(order)
    feeder[order] = np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))
    return replace(single, start=single.start - start[firsts[:-1]][feeder], feeder=feeder)


def cut_and_pair(single: Placement, feeders: int, share: Fraction) -> Placement:
    """Lemma 8.5. Cuts all but the last jobs into parts of this share, at least 1 / feeders, one a feeder.

    The jobs that one cut crosses run side by side, and so do the last jobs. Each such set is no longer
    than the longest job, and goes to the feeder that is free first.
    """
    last_start = int(single.start.max(initial=0))
    cuts = [part * share * last_start for part in range(math.ceil(1 / share) + 1)]
    part_start = np.array([math.ceil(cut) for cut in cuts[:-1]])
    part_end = np.array([math.floor(cut) for cut in cuts[1:]])
    part = part_start.searchsorted(single.start, "right") - 1
    last = single.end > last_start
    loose = last | (single.end > part_end[part])
    start = single.start - part_start[part]
    feeder = part.copy()

    busy = _largest(feeder[~loose], (start + single.blocks.length)[~loose], feeders)
    group = np.where(last, len(part_start), part)[loose]
    group_start, group_feeder = _deal(_largest(group, single.blocks.length[loose], len(cuts)), busy)
    start[loose] = group_start[group]
    feeder[loose] = group_feeder[group]
    return replace(single, start=start, feeder=feeder)


def cut_in_two(single: Placement, pack: Callable[[Blocks], Placement]) -> Placement:
    """Lemma 8.6. `pack` must need at most twice the larger of the longest job and the area's time."""
    blocks = single.blocks
    makespan = single.makespan
    if makespan <= 2 * blocks.length.max(initial=0):
        return single
    early = 7 * single.start < makespan
    late = 7 * single.end > 6 * makespan
    moved = min(early, late, key=lambda jobs: int(blocks.area[jobs].sum()))
    if 12 * int(blocks.area[moved].sum()) <= 5 * int(blocks.area.sum()):
        return _second_feeder(single, moved, single.start - single.start[~moved].min(), pack)
    # Both ends are heavy, so little lies apart from the jobs across the two lines.
    across_first = early & (7 * single.end > makespan)
    across_second = late & (7 * single.start < 6 * makespan)
    start = np.where(across_first, 0, blocks.length[across_first].max(initial=0))
    return _second_feeder(single, ~(across_first | across_second), start, pack)


def _second_feeder(
    single: Placement, moved: Flags, start: Ints, pack: Callable[[Blocks], Placement]
) -> Placement:
    packed = pack(single.blocks.take(moved))
    start = start.copy()
    module = single.module.copy()
    start[moved] = packed.start
    module[moved] = packed.module
    return Placement(single.blocks, start, module, moved.astype(np.int64))


def _largest(group: Ints, values: Ints, groups: int) -> Ints:
    largest = np.zeros(groups, np.int64)
    np.maximum.at(largest, group, values)
    return largest


def _deal(lengths: Ints, busy: Ints) -> tuple[Ints, Ints]:
    """The start and the feeder of each length, longest first."""
    free = [(until, feeder) for feeder, until in enumerate(busy.tolist())]
    heapify(free)
    start = np.empty_like(lengths)
    feeder = np.empty_like(lengths)
    for group in np.argsort(-lengths, kind="stable").tolist():
        start[group], feeder[group] = free[0]
        heapreplace(free, (free[0][0] + int(lengths[group]), free[0][1]))
    return start, feeder
