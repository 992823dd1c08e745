"""`cluster-fast`: Theorem 8.4 of Rau's thesis.

Narrow jobs start sooner here than in its Lemma 8.9, so the ratio is claimed where the bound shows it.
"""

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.makespan import wide_first
from peakless.algorithms.makespan.progress import Progress
from peakless.run import Run


def solve(run: Run) -> None:
    progress = Progress(run, "cluster-fast")
    wide_first.schedule(progress)
    if progress.conclude():
        earn_ratio(run, float(wide_first.ratio(progress.workload.feeders)))
