"""`asymptotic`: 1 + epsilon times the optimum, plus the longest job (Rau, Theorems 8.2 and 8.3)."""

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.makespan.estimate import estimate
from peakless.algorithms.makespan.partition import cut_evenly
from peakless.algorithms.makespan.progress import Progress
from peakless.algorithms.makespan.scheme import run_scheme
from peakless.run import Run


def solve(run: Run) -> None:
    progress = Progress(run, "asymptotic")
    ratio, feeders = 1 + run.problem.settings.epsilon, progress.workload.feeders
    if feeders > 1:
        progress.spread = lambda single: cut_evenly(single, feeders)
    estimate(progress)
    run_scheme(progress, lambda: progress.within(ratio, progress.longest))
    if progress.conclude():
        earn_ratio(run, ratio, progress.longest)
