"""Turns a bound on the objective into a proof that the request is impossible, where it lies past a limit."""

import math

from peakless.diagnosis.scope import TAKES
from peakless.diagnosis.wording import Words
from peakless.model.arrays import SITE
from peakless.output.amounts import kw
from peakless.runtime.run import Run
from peakless.schema import Diagnosis


def bound_beyond_limit(run: Run) -> Diagnosis | None:
    """The diagnosis, if the run's bound lies past the horizon or past the site's highest limit."""
    problem = run.problem
    if not problem.features <= TAKES:
        return None
    words = Words(problem)
    everyone = range(len(problem.jobs))
    if problem.objective == "makespan" and problem.slots < run.bound < math.inf:
        message = (
            f"Under the site's limits the jobs take at least {words.duration(math.ceil(run.bound))}, and the "
            f"horizon has {words.duration(problem.slots)}; end it later or raise the limits."
        )
        return words.diagnosis("horizon_too_short", message, everyone, (0, problem.slots))
    # Only the weights' bound is sure to hold whatever the limits are, as `missing_kw` must.
    highest = int(problem.network.capacity[SITE].max())
    if problem.objective == "peak" and run.weights_bound >= highest + 1:
        peak = math.floor(run.weights_bound)
        message = (
            f"However the jobs are placed, the peak is at least {kw(peak)}, and the site's limit is "
            f"never above {kw(highest)}."
        )
        return words.diagnosis("peak_over_limit", message, everyone, (0, problem.slots), SITE, peak - highest)
    return None
