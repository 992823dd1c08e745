"""Proves a paper's ratio for the schedule in hand, where no proof covers the code as built."""

from peakless import bounds
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run, TieBreaking, WantedRatio

BOUND_SHARE = 0.4  # of the time left, for showing that the algorithm's own schedule is good enough


def reach_ratio(run: Run, wanted: WantedRatio, improve: Solve) -> None:
    """Tightens the bound, and then lets `improve` work on the schedule, until the ratio holds or time is up.

    `guarantee` is set only if the ratio holds without the additive term.
    """
    run.good_enough = lambda: run.within(wanted.ratio, wanted.additive)
    if not run.good_enough():
        bounds.quick_bounds(run)
    if not run.over():
        keep = run.seconds_left() * (1 - BOUND_SHARE) if not run.repeatable else 0
        for _ in bounds.tighten(run):
            if run.over() or run.seconds_left() < keep:
                break
    if not run.over():
        run.tie_breaking = TieBreaking.NONE
        improve(run)
    for ratio in (wanted.ratio, wanted.fallback):
        if ratio is not None and run.within(ratio):
            run.guarantee = min(ratio, run.guarantee or ratio)
