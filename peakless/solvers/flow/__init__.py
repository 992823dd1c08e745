"""The least peak and the least cost of energy jobs, exactly, by flows in whole watts.

A minimum power is no flow problem. There the flow solves a relaxation, which gives the bound, and its answer
is then mended at as little cost as can be found.
"""

import math

import numpy as np

from peakless.bounds.layers import in_layers
from peakless.diagnosis import obvious_conflict
from peakless.intake import read_request
from peakless.model.arrays import ENERGY
from peakless.model.features import HARMLESS_WITH_ALL_SERVED, Feature
from peakless.model.problem import Problem
from peakless.model.windows import Windows
from peakless.runtime.run import Run
from peakless.solvers.flow.least_cost import is_convex, least_cost
from peakless.solvers.flow.least_peak import least_peak
from peakless.solvers.flow.mending import mend
from peakless.solvers.flow.site_flow import SiteFlow

__all__ = ["applies", "arc_count", "solve", "warm_up"]

TAKES = HARMLESS_WITH_ALL_SERVED | {
    Feature.ENERGY_JOBS,
    Feature.MIN_POWER,
    Feature.PROFILES,
    Feature.PINNED,
    Feature.WINDOWS,
    Feature.FEEDERS,
    Feature.BASE_LOAD,
    Feature.CAPACITY,
}
# An arc takes 12 bytes. Past these, the search and the slot prices close the gap sooner.
MOST_ARCS, MOST_FOR_COST, MOST_TO_MEND = 25_000_000, 2_000_000, 400_000
ARCS_A_CELL = 5  # for each node and slot


def applies(problem: Problem) -> bool:
    """Whether it is for the least peak or cost of energy jobs and pinned ones, and is not too large."""
    jobs = problem.jobs
    features = problem.features
    flexible = problem.jobs.shape == ENERGY
    most = MOST_ARCS if problem.objective == "peak" else MOST_FOR_COST
    most = MOST_TO_MEND if Feature.MIN_POWER in features else most
    return bool(
        features <= TAKES
        and (problem.objective == "peak" or (problem.objective == "cost" and is_convex(problem)))
        and flexible.any()
        and (jobs.pinned | flexible).all()
        and len(jobs.nodes.items) == len(jobs)
        and arc_count(problem) <= most
    )


def arc_count(problem: Problem) -> int:
    """About how many arcs the graph has."""
    jobs = problem.jobs
    return int((jobs.window_end - jobs.window_start).sum()) + ARCS_A_CELL * problem.network.base.size


def solve(run: Run, seconds: float = math.inf) -> None:
    """Without a minimum power, ends with the optimum or a diagnosis, unless its time or the run's is up."""
    problem = run.problem
    leave = run.seconds_left() - seconds

    def out_of_time() -> bool:
        return run.out_of_time() or run.seconds_left() < leave

    site = SiteFlow.of(problem)
    if site.room[1:].min(initial=0) < 0 or not Windows.as_requested(problem).long_enough.all():
        run.infeasible = obvious_conflict(problem)
        return
    relaxed = site
    exact = Feature.MIN_POWER not in problem.features
    if not exact:
        layers, owner = in_layers(problem)
        relaxed = site.for_jobs(layers)
    if not least_peak(run, relaxed, out_of_time):
        return
    if exact:
        run.offer(site.schedule(), "flow")
    if problem.objective == "cost":
        for _ in least_cost(run, relaxed, out_of_time):
            if exact:
                run.offer(site.schedule(), "flow")
    if not exact:
        site.take_over(relaxed, np.searchsorted(site.chosen, owner[relaxed.chosen]))
        mend(run, site, out_of_time)


def warm_up() -> None:
    """Compiles every kernel, or loads it from the cache."""
    # No unbroken run is flat on this base load, so the flow has to be augmented.
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T00:45Z"},
        "objective": "cost",
        "tariff": {"price_per_kwh": [1, 2, 3]},
        "site": {"base_load": {"kw": [0, 1, 0]}},
        "jobs": [{"id": "car", "energy_kwh": 1, "max_power_kw": 4, "min_power_kw": 1}],
    }
    solve(Run(read_request(request)[0], seconds=3600))
