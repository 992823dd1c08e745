"""`left-fill`: Gálvez et al., Lemma 6 and Corollary 7."""

from peakless.algorithms.peak.driver import run_proven
from peakless.algorithms.peak.filling import left_fill
from peakless.run import Run

RATIO = 2


def solve(run: Run) -> None:
    run_proven(run, "left-fill", left_fill, RATIO)
