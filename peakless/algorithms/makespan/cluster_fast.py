"""`cluster-fast`: Theorem 8.4 of Rau's thesis.

The area argument in Case 2 of its Lemma 8.9 leaves out the time when a last wide job runs alone, so the
ratio is claimed only where the bound shows it.
"""

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.makespan import wide_first
from peakless.algorithms.makespan.progress import Progress
from peakless.run import Run


def solve(run: Run) -> None:
    if progress := Progress.begin(run, "cluster-fast"):
        wide_first.schedule(progress)
        if progress.conclude():
            earn_ratio(run, float(wide_first.ratio(progress.workload.feeders)))
