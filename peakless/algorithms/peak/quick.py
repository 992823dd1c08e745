"""The first schedule of `auto`, where the request is the papers' own problem."""

from peakless.algorithms.peak import ffdh, left_fill, nfdh
from peakless.algorithms.peak.driver import begin, offer
from peakless.algorithms.peak.filling import left_fill as fill_schedule
from peakless.algorithms.peak.kernels import warm_up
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
    blocks, effort = begin(run)
    schedules = {"left-fill": fill_schedule(blocks, effort)}
    for name, shelves in (("ffdh", ffdh), ("nfdh", nfdh)):
        if not effort.spent():
            schedules[name] = shelves.schedule(blocks, effort)
    best = min(schedules, key=lambda name: blocks.peak(schedules[name]))
    offer(run, schedules[best], best)
    run.guarantee = min(run.guarantee or left_fill.RATIO, left_fill.RATIO)
