"""`containers`: Gálvez et al., §4."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, Flags, Ints
from peakless.runtime.run import Run, WantedRatio
from peakless.solvers.published.peak.blocks import Blocks
from peakless.solvers.published.peak.classes import medium_band
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.filling import Filler
from peakless.solvers.published.peak.guess import guess_starts, optimum_guesses
from peakless.solvers.published.peak.long_jobs import (
    build_containers,
    fill_containers,
    group_count,
    linear_groups,
)
from peakless.solvers.published.peak.placing import MOST_SLOTS_TO_SCAN, lay_on_top
from peakless.solvers.published.peak.schemes import Schedules, run_scheme


@dataclass(frozen=True)
class Classes:
    """A job in none of them is medium."""

    tall: Flags
    large: Flags
    horizontal: Flags
    narrow: Flags


def solve(run: Run) -> WantedRatio:
    return run_scheme(run, "containers", schedules, 5 / 3 + run.problem.settings.epsilon)


def schedules(blocks: Blocks, effort: Effort) -> Iterator[Schedules]:
    for optimum in optimum_guesses(blocks, effort):
        classes = classify(blocks, optimum, effort.rounding)
        starts = place_all_but_narrow(blocks, classes, optimum, effort)
        filler = Filler(blocks, starts, effort, movable=~classes.tall & ~classes.narrow)
        yield {"containers and left-pushing": filler.lowest()}


def classify(blocks: Blocks, optimum: int, rounding: float) -> Classes:
    """Lemma 8: classes that leave the medium jobs little area."""
    tall = 3 * blocks.power > 2 * optimum
    long = ~tall & (blocks.length > rounding * blocks.slots)

    def above(share: float) -> Flags:
        return long & (blocks.power > share * optimum)

    upper, lower = medium_band(
        rounding,
        lambda upper, lower: blocks[above(lower) & ~above(upper)].area,
        rounding**2 * optimum * blocks.slots,
    )
    return Classes(tall, above(upper), long & ~above(lower), ~tall & ~long)


def place_all_but_narrow(blocks: Blocks, classes: Classes, optimum: int, effort: Effort) -> Ints:
    """Lemma 11: the tall jobs in a row, a guess for the large, and containers for the horizontal ones."""
    starts = place_tall_and_large(blocks, classes, optimum, effort)
    horizontal = blocks[classes.horizontal]
    groups = linear_groups(horizontal, group_count(effort))
    containers, _ = build_containers(groups, blocks.load(starts), effort)
    starts[classes.horizontal] = fill_containers(horizontal, containers)
    lay_on_top(blocks, starts, np.flatnonzero((starts == NONE) & ~classes.narrow), effort)
    return starts


def place_tall_and_large(blocks: Blocks, classes: Classes, optimum: int, effort: Effort) -> Ints:
    """§4.1. The large jobs are guessed on top of the tall row, and also freely and then restructured."""
    horizontal = blocks[classes.horizontal]
    big = classes.tall | classes.large
    on_row = blocks.unplaced()
    on_row[classes.tall] = blocks[classes.tall].row()
    on_row[classes.large] = guess_starts(
        blocks[classes.large], blocks.load(on_row), horizontal, optimum, effort
    )
    affordable = big.sum() * blocks.slots <= MOST_SLOTS_TO_SCAN
    if effort.thorough or not (classes.tall.any() and classes.large.any() and affordable):
        return on_row
    free = guess_starts(blocks[big], np.zeros(blocks.slots, dtype=np.int64), horizontal, optimum, effort)
    if blocks[big].peak(free) > optimum:
        return on_row
    restructured = blocks.unplaced()
    restructured[big] = restructure(blocks[big], free, optimum)
    return min(on_row, restructured, key=blocks.peak)


def restructure(blocks: Blocks, starts: Ints, peak: int) -> Ints:
    """Lemma 9: moves the jobs above two thirds of `peak` into a row, and raises `peak` by at most as much.

    The slots are reordered: those of each tall job, tallest first, and then the others. A job moves with
    its slots if they stay together, and otherwise stays where it was. The paper also moves a job that
    spans two tall ones, but sorting them would tear it.
    """
    tall = np.flatnonzero(3 * blocks.power > 2 * peak)
    owner = np.full(blocks.slots, NONE)
    new_slot = np.zeros(blocks.slots, dtype=np.int64)
    for job, new_start in zip(tall, blocks[tall].row(), strict=True):
        slots = slice(starts[job], starts[job] + blocks.length[job])
        owner[slots] = job
        new_slot[slots] = new_start + np.arange(blocks.length[job])
    new_slot[owner == NONE] = np.arange(blocks.length[tall].sum(), blocks.slots)
    stretch = np.diff(owner, prepend=owner[0]).astype(bool).cumsum()
    return np.where(stretch[starts] == stretch[starts + blocks.length - 1], new_slot[starts], starts)
