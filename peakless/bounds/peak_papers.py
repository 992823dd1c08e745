"""The lower bounds T1 to T6 of Deppert et al., "Peak Demand Minimization via Sliced Strip Packing", §2.

A peak is a whole number of watts, so every bound is rounded up.
"""

import numpy as np

from peakless.model.arrays import BLOCK, SITE, Ints
from peakless.model.problem import Problem


def peak_paper_bounds(problem: Problem) -> dict[str, int]:
    """The bounds in watts, by name; none unless the objective is the peak and some job is a block.

    They are taken for a relaxation: the blocks alone, each with the least power and the least length of
    its modes, free to run anywhere in the span of their windows, on the lowest base load of that span.
    """
    jobs = problem.jobs
    if problem.objective != "peak" or problem.skip_unschedulable or not len(jobs):
        return {}
    length = jobs.mode_slots.each(np.minimum)
    blocks = (jobs.shape == BLOCK) & (length > 0)
    if not blocks.any():
        return {}
    power = jobs.mode_power.each(np.minimum)[blocks]
    length = length[blocks]
    first = int(jobs.window_start[blocks].min())
    end = int(jobs.window_end[blocks].max())
    if length.max() > end - first:
        return {}
    base = int(problem.network.base[SITE, first:end].min())
    return {name: base + watts for name, watts in block_bounds(power, length, end - first).items()}


def block_bounds(power: Ints, length: Ints, slots: int) -> dict[str, int]:
    """The bounds for at least one block, each free to run anywhere in `slots`."""
    wide = 2 * length > slots
    stacks = _Stacks(power[wide], length[wide], slots)
    tallest_job = int(power.max())
    area = max(tallest_job, -(-int(power @ length) // slots))
    middle = int(power[wide].sum())
    tallest = _tallest(power, length, 2 * slots + 1)
    tallest_narrow = _tallest(power[~wide], length[~wide], slots)
    return {
        "T1": tallest_job,
        "T2": area,
        "T3": middle,
        "T4": max(area, middle, _crowding(*tallest, slots)),
        "T5": max(_row_under_stack(*tallest, stacks), _row_under_stack(*tallest_narrow, stacks)),
        "T6": _row_under_half_stack(*tallest, stacks),
    }


def _tallest(power: Ints, length: Ints, count: int) -> tuple[Ints, Ints]:
    """By falling power. Each job takes a slot or more, so `count` of them overfill any rows that matter."""
    if len(power) > count:
        chosen = np.argpartition(-power, count)[:count]
        power = power[chosen]
        length = length[chosen]
    order = np.argsort(-power, kind="stable")
    return power[order], length[order]


def _crowding(power: Ints, length: Ints, slots: int) -> int:
    """Lemma 4: jobs above half the peak run one at a time, and a slot holds two thirds-of-the-peak at most.

    A job above a third of the peak counts once there, and one above two thirds counts twice.
    """
    counted_under = np.concatenate((3 * power, (3 * power + 1) // 2))
    order = np.argsort(-counted_under, kind="stable")
    by_thirds = counted_under[order][np.concatenate((length, length))[order].cumsum() > 2 * slots]
    by_halves = 2 * power[length.cumsum() > slots]
    return int(max(by_thirds.max(initial=0), by_halves.max(initial=0)))


class _Stacks:
    """The jobs longer than half the horizon, which all run in its middle."""

    def __init__(self, power: Ints, length: Ints, slots: int) -> None:
        self.slots = slots
        power_by_length = np.zeros(slots + 2, dtype=np.int64)
        np.add.at(power_by_length, length, power)
        self._at_least = power_by_length[::-1].cumsum()[::-1]

    def beside_row(self, power: Ints, length: Ints, longer_than: Ints) -> Ints:
        """For each k, the power of those longer than `longer_than[k]`, but for the row's jobs up to k."""
        stack = self._at_least[longer_than + 1]
        # A row that fits in the horizon has at most one such job.
        for job in np.flatnonzero(2 * length > self.slots):
            stack[job:] -= power[job] * (length[job] > longer_than[job:])
        return stack


def _row(power: Ints, length: Ints, slots: int) -> tuple[Ints, Ints, Ints]:
    """The first jobs that fit one after another, and where each ends."""
    ends = length.cumsum()
    count = ends.searchsorted(slots, side="right")
    return power[:count], length[:count], ends[:count]


def _row_under_stack(power: Ints, length: Ints, stacks: _Stacks) -> int:
    """Corollary 8: two of the tallest jobs overlap, or one meets every job too long to dodge half of them."""
    power, length, ends = _row(power, length, stacks.slots)
    stack = stacks.beside_row(power, length, (2 * stacks.slots - ends) // 2)
    return int((power + np.minimum(power, stack)).max(initial=0))


def _row_under_half_stack(power: Ints, length: Ints, stacks: _Stacks) -> int:
    """Corollary 12: two of the tallest jobs overlap, or one meets half of what cannot dodge them all."""
    power, length, ends = _row(power, length, stacks.slots)
    stack = stacks.beside_row(power, length, np.maximum(stacks.slots - ends, stacks.slots // 2))
    return int((power + np.minimum(power, (stack + 1) // 2)).max(initial=0))
