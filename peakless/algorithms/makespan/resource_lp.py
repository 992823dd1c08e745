"""`resource-lp`: a power limit and stations together, from Chapters 6 and 7 of Rau's thesis."""

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.makespan.bins import fill_bins, whole_row
from peakless.algorithms.makespan.estimate import estimate
from peakless.algorithms.makespan.progress import Progress
from peakless.algorithms.makespan.repack import repack
from peakless.algorithms.makespan.scheme import run_scheme
from peakless.algorithms.makespan.workload import Blocks, Placement
from peakless.run import Run


def solve(run: Run) -> None:
    progress = Progress(run, "resource-lp")
    ratio = 3 / 2 + run.problem.settings.epsilon
    estimate(progress)
    if not progress.nothing_to_gain():
        workload = progress.workload
        progress.keep(by_configurations(run, workload.blocks(workload.cheapest_within(progress.balance))))
    # Chapter 7. Jobs longer than half the makespan are in the guess, so none of them is left over.
    run_scheme(progress, lambda: progress.within(ratio))
    if progress.conclude():
        earn_ratio(run, ratio)


def by_configurations(run: Run, blocks: Blocks) -> Placement | None:
    """Chapter 6: every job by the configuration LP. It nears the optimum as jobs get short beside it."""
    layout = fill_bins(run, blocks, whole_row(blocks.row))
    return None if layout is None else repack(run, blocks, layout)
