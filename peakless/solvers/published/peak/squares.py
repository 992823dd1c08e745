"""`squares`: Gálvez et al., Theorem 25, for jobs whose length is about proportional to their power."""

from collections.abc import Iterator

import numpy as np

from peakless.model.arrays import NONE, Ints
from peakless.runtime.run import Run, WantedRatio
from peakless.solvers.published.peak.almost_all import schedule_almost_all
from peakless.solvers.published.peak.blocks import Blocks, falling
from peakless.solvers.published.peak.effort import Effort
from peakless.solvers.published.peak.filling import Filler
from peakless.solvers.published.peak.guess import optimum_guesses
from peakless.solvers.published.peak.placing import DIPS, in_lowest_box, in_the_dips
from peakless.solvers.published.peak.schemes import Schedules, run_scheme

RATIO = 3 / 2


def solve(run: Run) -> WantedRatio:
    return run_scheme(run, "squares", schedules, RATIO)


def schedules(blocks: Blocks, effort: Effort) -> Iterator[Schedules]:
    # The paper asks for a horizon of 100 times the optimum times the aspect ratio. Its proof uses only what
    # follows from that, and this does not depend on the units.
    if 100 * blocks.length.max() > blocks.slots:
        yield short_horizon(blocks, effort)
        return
    for optimum in optimum_guesses(blocks, effort):
        # Two of these can overlap under the optimum, but not three.
        tall = np.flatnonzero(100 * blocks.power > 49 * optimum)
        crowded = 10 * blocks.length[tall].sum() > 18 * blocks.slots
        case, rows = ("opposed rows", opposed_rows) if crowded else ("aligned rows", aligned_rows)
        yield {case: rows(blocks, len(tall), effort)}


def short_horizon(blocks: Blocks, effort: Effort) -> Schedules:
    """Lemma 26: leftovers of little area are low too, so Steinberg's algorithm can put them on top."""
    partial = schedule_almost_all(blocks, effort)
    starts = partial.copy()
    left_out = partial == NONE
    starts[left_out] = in_lowest_box(blocks[left_out], blocks.slots, effort)
    return {DIPS: in_the_dips(blocks, partial, effort), "leftovers in a Steinberg box": starts}


def opposed_rows(blocks: Blocks, tall_count: int, effort: Effort) -> Ints:
    """Case 1: the second row runs against the first, within the optimum, and the rest is a box on top."""
    starts, others = _first_row(blocks)
    # The paper leaves out the second row's first and last job, which keeps it clear of taller ones.
    second = _fitting(blocks, others[1 : tall_count - (len(blocks) - len(others)) - 1])
    starts[second] = blocks[second].mirror(blocks[second].row())
    rest = starts == NONE
    starts[rest] = in_lowest_box(blocks[rest], blocks.slots, effort)
    return starts


def aligned_rows(blocks: Blocks, tall_count: int, effort: Effort) -> Ints:
    """Case 2: both rows start with the horizon, so the load falls and Lemma 6 fills in the rest."""
    starts, others = _first_row(blocks)
    second = others[: max(tall_count - (len(blocks) - len(others)), 0)]
    starts[second] = blocks[second].row()
    return Filler(blocks, starts, effort).lowest()


def _first_row(blocks: Blocks) -> tuple[Ints, Ints]:
    """Starts for the tallest jobs that fit one after another, and the other jobs, tallest first."""
    order = falling(blocks.power)
    first = _fitting(blocks, order)
    starts = blocks.unplaced()
    starts[first] = blocks[first].row()
    return starts, order[len(first) :]


def _fitting(blocks: Blocks, jobs: Ints) -> Ints:
    return jobs[blocks.length[jobs].cumsum() <= blocks.slots]
