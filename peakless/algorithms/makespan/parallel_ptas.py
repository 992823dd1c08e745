"""`parallel-ptas`: Jansen and Thöle, "Approximation Algorithms for Scheduling Parallel Jobs", Section 5.

With modes it is their Section 6: the guess picks those of the critical jobs.
"""

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.makespan.estimate import estimate
from peakless.algorithms.makespan.progress import Progress
from peakless.algorithms.makespan.scheme import run_scheme
from peakless.run import Run


def solve(run: Run) -> None:
    progress = Progress(run, "parallel-ptas")
    ratio = 1 + run.problem.settings.epsilon
    estimate(progress)
    run_scheme(progress, lambda: progress.within(ratio))
    if progress.conclude():
        earn_ratio(run, ratio)
