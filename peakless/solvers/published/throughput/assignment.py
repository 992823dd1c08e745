"""The second rounding (Armbruster et al., sections 3.2 and 4.4): each job whose window meets several
blocks draws one block and one station by itself, and those that do not fit there are dropped."""

from heapq import heappop, heappush
from itertools import groupby
from typing import NamedTuple

import numpy as np

from peakless.model.arrays import NONE, Ints
from peakless.solvers.published.throughput.blocks import Partition
from peakless.solvers.published.throughput.configuration_lp import Runs
from peakless.solvers.published.throughput.instance import Instance


class Candidate(NamedTuple):
    """A job in a block. Its window reaches past at least one end of the block."""

    job: int
    window_start: int
    window_end: int
    length: int


def assign(instance: Instance, runs: Runs, partition: Partition, random: np.random.Generator) -> Ints:
    """A start for each job, or NONE."""
    block = draw_blocks(instance, runs, partition, random)
    job = np.flatnonzero(block != NONE)
    place = block[job] * instance.stations + random.integers(instance.stations, size=len(job))
    columns = (place, job, instance.window_start[job], instance.window_end[job], instance.length[job])
    rows = np.column_stack(columns)[np.argsort(place, kind="stable")].tolist()

    starts = np.full(len(instance), NONE)
    borders = partition.blocks.tolist()
    for where, group in groupby(rows, key=lambda row: row[0]):
        opens, closes = borders[where // instance.stations : where // instance.stations + 2]
        for candidate, start in lay_out([Candidate(*row[1:]) for row in group], opens, closes):
            starts[candidate.job] = start
    return starts


def draw_blocks(instance: Instance, runs: Runs, partition: Partition, random: np.random.Generator) -> Ints:
    """Each job's block, as likely as the LP runs it there; or NONE, as it is for every local job."""
    kinds = instance.kinds
    order = np.argsort(runs.kind, kind="stable")
    kind = runs.kind[order]
    reach = np.concatenate(([0], np.cumsum(runs.amount[order] / kinds.count[kind])))
    first, last = (np.searchsorted(kind, kinds.of_job, side) for side in ("left", "right"))
    drawn = np.searchsorted(reach, reach[first] + random.random(len(instance)), "right") - 1
    chosen = (drawn < last) & ~partition.is_local(instance.window_start, instance.window_end)
    block = np.full(len(instance), NONE)
    block[chosen] = partition.block_of(runs.start[order][drawn[chosen]])
    return block


def lay_out(candidates: list[Candidate], opens: int, closes: int) -> list[tuple[Candidate, int]]:
    """Lemma 24: jobs that must end in the block go first, by deadline; those that arrive in it go last, by
    arrival; the rest go between.

    The paper drops every long job beforehand, and whole groups that overflow. At real sizes every job is
    long by its measure, so this drops the longest only while something overflows.
    """
    leaving = _on_time(
        [
            (candidate.window_end - opens, candidate)
            for candidate in candidates
            if candidate.window_end < closes
        ]
    )
    arriving = _on_time(
        [
            (closes - candidate.window_start, candidate)
            for candidate in candidates
            if candidate.window_start > opens
        ]
    )
    staying = [
        candidate
        for candidate in candidates
        if candidate.window_start <= opens and candidate.window_end >= closes
    ]

    kept = set()
    room = closes - opens
    for candidate in sorted(leaving + staying + arriving, key=lambda candidate: candidate.length):
        room -= candidate.length
        if room >= 0:
            kept.add(candidate)

    placed = []
    for candidate in filter(kept.__contains__, leaving + staying):
        placed.append((candidate, opens))
        opens += candidate.length
    for candidate in filter(kept.__contains__, arriving):
        closes -= candidate.length
        placed.append((candidate, closes))
    return placed


def _on_time(due: list[tuple[int, Candidate]]) -> list[Candidate]:
    """The most candidates that are each done by their time if run back to back, in order (Moore's rule)."""
    longest: list[tuple[int, int, Candidate]] = []
    total = 0
    for time, candidate in sorted(due):
        heappush(longest, (-candidate.length, time, candidate))
        total += candidate.length
        if total > time:
            total += heappop(longest)[0]
    return [candidate for _, _, candidate in sorted(longest, key=lambda entry: entry[1])]
