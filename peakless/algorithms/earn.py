"""Earns a ratio for the answer in hand, where no proof covers the code as built."""

from peakless import bounds
from peakless.run import Run

BOUND_SHARE = 0.4  # of the time left, for showing that the algorithm's own schedule is good enough


def earn_ratio(run: Run, ratio: float, additive: float = 0) -> None:
    """Tightens the bound, and then lets `auto` improve the schedule, until the ratio holds or time is up.

    `guarantee` is set only if the ratio holds without the additive term.
    """
    run.good_enough = lambda: run.within(ratio, additive)
    if not run.good_enough():
        bounds.quick_bounds(run)
    if not run.over():
        keep = run.seconds_left() * (1 - BOUND_SHARE) if run.problem.settings.max_iterations is None else 0
        for _ in bounds.tighten(run):
            if run.over() or run.seconds_left() < keep:
                break
    if not run.over():
        # Only here, since `auto` starts from algorithms that import this module.
        from peakless import auto

        auto.improve(run)
    if run.within(ratio):
        run.guarantee = min(ratio, run.guarantee or ratio)
