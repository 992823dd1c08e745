"""Tall, short jobs in the room that the long ones leave: Deppert et al., Lemma 21 and §5.3.

A configuration is a stack of rounded powers. The configuration LP decides for how many slots each one
runs, and each of its places is then a track in which jobs of that power follow one another.
"""

from dataclasses import dataclass

import numpy as np

from peakless.kernels.highs import Program, Sparse
from peakless.model.arrays import NONE, Floats, Ints
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.kernels import knapsack
from peakless.solvers.published.peak.placing import fill_in_order

MOST_ROUNDS = 40  # of column generation, whose last rounds gain next to nothing
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Stretches:
    """The horizon cut wherever the room or the configuration changes."""

    start: Ints
    length: Ints
    tracks: Ints  # [stretch, rounded power]: how many of that power are stacked


def round_powers(power: Ints, unit: int, rounding: float) -> Ints:
    """Lemma 21: up to whole units, and on to one of about 1 / `rounding` values between powers of two."""
    units = -(-power // unit)
    step = np.maximum(2 ** np.floor(np.log2(units)) * rounding, 1).astype(np.int64)
    return -(-units // step) * step


def configuration_lp(
    sizes: Ints, needed: Ints, levels: Ints, available: Ints, effort: Effort
) -> tuple[Ints, Ints, Floats]:
    """Covers `needed[i]` slots of power `sizes[i]` within `available[l]` slots of room `levels[l]`.

    The area left uncovered is least. Gives the configurations in use: level, tracks and slots of each.
    Columns come from a knapsack on the row prices, where the paper lists them all.
    """
    count = len(sizes)
    program = Program()
    program.add_rows(count, lower=needed)
    program.add_rows(len(levels), upper=available)
    program.add_columns(Sparse.of_table(np.arange(count)[:, None], 1), cost=sizes)
    level = np.zeros(0, dtype=np.int64)
    tracks = np.zeros((0, count), dtype=np.int64)
    solution = effort.solve(program)
    for _ in range(MOST_ROUNDS):
        new_level, new_tracks = _gaining_stacks(sizes, levels, program.row_duals)
        if not len(new_level):
            break
        rows = np.column_stack((np.tile(np.arange(count), (len(new_level), 1)), count + new_level))
        values = np.column_stack((new_tracks.astype(float), np.ones(len(new_level))))
        program.add_columns(Sparse.of_table(rows, values))
        level = np.append(level, new_level)
        tracks = np.vstack((tracks, new_tracks))
        solution = effort.solve(program)
    used = solution[count:] > TOLERANCE
    return level[used], tracks[used], solution[count:][used]


def _gaining_stacks(sizes: Ints, levels: Ints, prices: Floats) -> tuple[Ints, Ints]:
    """Levels and tracks: for each power, the configuration around it that gains most, if it gains at all."""
    worths = prices[: len(sizes)].copy()
    level_prices = prices[len(sizes) :]
    fillings = knapsack(sizes, worths, int(levels.max()))
    room = levels - sizes[:, None]
    gains = (fillings @ worths)[np.maximum(room, 0)] + worths[:, None] + level_prices
    gains[room < 0] = 0
    size = np.flatnonzero(gains.max(axis=1) > TOLERANCE)
    level = gains[size].argmax(axis=1)
    tracks = fillings[room[size, level]]
    tracks[np.arange(len(size)), size] += 1
    return level, tracks


def lay_out(room: Ints, sizes: Ints, needed: Ints, effort: Effort) -> Stretches:
    """Gives the slots of each level of `room`, from left to right, to that level's configurations."""
    levels, level_of_slot, available = np.unique(room, return_inverse=True, return_counts=True)
    stack_of_slot = np.full(len(room), NONE)
    stacks = np.zeros((0, 0), dtype=np.int64)
    if len(sizes):
        level, stacks, slots = configuration_lp(sizes, needed, levels, available, effort)
        for number in np.unique(level):
            own = np.flatnonzero(level == number)
            chosen, _ = fill_in_order(np.ones(available[number], dtype=np.int64), slots[own])
            stack_of_slot[level_of_slot == number] = np.where(chosen == NONE, NONE, own[chosen])
    start = np.flatnonzero(np.concatenate(([1], np.diff(stack_of_slot) | np.diff(level_of_slot))))
    empty_last = np.vstack((stacks, np.zeros((1, len(sizes)), dtype=np.int64)))
    return Stretches(start, np.diff(start, append=len(room)), empty_last[stack_of_slot[start]])


def fill_tracks(blocks: Blocks, size_of_job: Ints, stretches: Stretches) -> Ints:
    """Starts for the jobs that lie wholly in one track. At most one a track is cut by its end."""
    starts = blocks.unplaced()
    for size, tracks in enumerate(stretches.tracks.T):
        jobs = np.flatnonzero(size_of_job == size)
        stretch = np.repeat(np.arange(len(tracks)), tracks)
        if len(stretch):
            jobs = jobs[falling(blocks.length[jobs])]
            stretch = stretch[falling(stretches.length[stretch])]
            track, offset = fill_in_order(blocks.length[jobs], stretches.length[stretch])
            starts[jobs] = np.where(track == NONE, NONE, stretches.start[stretch[track]] + offset)
    return starts
