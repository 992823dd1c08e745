"""`steinberg` for the peak: the starts of a packing in a box at most twice as high as T2."""

from peakless.algorithms.peak.blocks import Blocks
from peakless.algorithms.peak.driver import run_proven
from peakless.algorithms.peak.effort import Effort
from peakless.algorithms.peak.placing import in_lowest_box
from peakless.problem import Ints
from peakless.run import Run

RATIO = 2


def solve(run: Run) -> None:
    run_proven(run, "steinberg", schedule, RATIO)


def schedule(blocks: Blocks, effort: Effort) -> Ints:
    return in_lowest_box(blocks, blocks.slots, effort)
