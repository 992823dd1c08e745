"""`contiguous`: strip packing, with modes and so with rotations.

It aims at the 5/4 + epsilon of Rau's Chapter 5. Where time runs out first, the 3/2 + epsilon of Jansen
and Thöle's Theorems 1 and 19 may still be shown.
"""

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.makespan.estimate import estimate
from peakless.algorithms.makespan.progress import Progress
from peakless.algorithms.makespan.scheme import run_scheme
from peakless.run import Run


def solve(run: Run) -> None:
    progress = Progress(run, "contiguous")
    epsilon = run.problem.settings.epsilon
    estimate(progress)
    run_scheme(progress, lambda: progress.within(5 / 4 + epsilon))
    if progress.conclude():
        earn_ratio(run, 5 / 4 + epsilon)
        if not run.within(5 / 4 + epsilon) and run.within(3 / 2 + epsilon):
            run.guarantee = 3 / 2 + epsilon
