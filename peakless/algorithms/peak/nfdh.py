"""`nfdh`: next fit, decreasing height. Its shelves add up to at most twice the mean load plus one job."""

from peakless.algorithms.peak.blocks import Blocks
from peakless.algorithms.peak.driver import run_proven
from peakless.algorithms.peak.effort import Effort
from peakless.algorithms.peak.shelves import next_fit
from peakless.problem import Ints
from peakless.run import Run

RATIO = 3


def solve(run: Run) -> None:
    run_proven(run, "nfdh", schedule, RATIO)


def schedule(blocks: Blocks, effort: Effort) -> Ints:
    return next_fit(blocks.length, blocks.power, blocks.slots)[0]
