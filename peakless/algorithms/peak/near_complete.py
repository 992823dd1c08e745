"""`near-complete`: Deppert et al., Theorem 19, with the leftovers laid on top (their Theorem 1)."""

from collections.abc import Iterator

import numpy as np

from peakless.algorithms.peak.almost_all import box_leftovers, schedule_almost_all
from peakless.algorithms.peak.blocks import Blocks
from peakless.algorithms.peak.effort import Effort
from peakless.algorithms.peak.placing import lay_on_top
from peakless.algorithms.peak.schemes import run_scheme
from peakless.problem import NONE, Ints
from peakless.run import Run


def solve(run: Run) -> None:
    ratio = 1 + run.problem.settings.epsilon
    run_scheme(run, "near-complete", schedules, ratio, additive=Blocks.of(run.problem).tallest)


def schedules(blocks: Blocks, effort: Effort) -> Iterator[Ints]:
    """The leftovers go in the paper's box, as long as the horizon and one job high, or in the dips."""
    in_box = schedule_almost_all(blocks, effort)
    in_dips = in_box.copy()
    lay_on_top(blocks, in_dips, np.flatnonzero(in_dips == NONE), effort)
    box = box_leftovers(blocks, in_box, blocks.slots, blocks.tallest, effort)
    in_box[box.jobs] = box.starts
    yield min(in_box, in_dips, key=blocks.peak)
