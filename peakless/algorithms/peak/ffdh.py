"""`ffdh`: first fit, decreasing height.

The classic proof compares it with rows of one unit of height, and so covers peaks too: jobs cut into
single watts are intervals, and intervals can be laid in as many rows as the most that overlap.
"""

from peakless.algorithms.peak.blocks import Blocks
from peakless.algorithms.peak.driver import run_proven
from peakless.algorithms.peak.effort import Effort
from peakless.algorithms.peak.shelves import first_fit
from peakless.problem import Ints
from peakless.run import Run

RATIO = 2.7


def solve(run: Run) -> None:
    run_proven(run, "ffdh", schedule, RATIO)


def schedule(blocks: Blocks, effort: Effort) -> Ints:
    return first_fit(blocks.length, blocks.power, blocks.slots)[0]
