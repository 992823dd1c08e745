"""The first schedule of `auto`, where the request is the papers' own problem."""

from peakless.algorithms.peak.driver import begin, offer_quickest
from peakless.algorithms.peak.kernels import warm_up
from peakless.algorithms.peak.left_fill import RATIO
from peakless.algorithms.peak.scope import extra_rule
from peakless.run import Run

__all__ = ["start", "warm_up"]


def start(run: Run) -> None:
    """Offers the best of the n log n algorithms, with left-fill's ratio. Does nothing on other requests."""
    problem = run.problem
    if problem.objective != "peak" or extra_rule(problem):
        return
    if problem.jobs.mode_slots.items.max(initial=0) > problem.slots:
        return
    offer_quickest(run, *begin(run))
    run.guarantee = min(run.guarantee or RATIO, RATIO)
