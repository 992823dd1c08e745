"""Adds to a proof of infeasibility what would mend it: every limit that fails, and limits that work."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from peakless import diagnosis
from peakless.diagnosis.wording import MOST_JOBS_NAMED, kw, listing, number
from peakless.model.arrays import SITE
from peakless.model.features import LAYOUT, PLAIN_LOADS
from peakless.model.limits import LINEAR
from peakless.model.network import Network
from peakless.model.problem import Problem
from peakless.model.windows import must_serve
from peakless.pipeline.live.fixed_load import with_room_for_fixed_load
from peakless.pipeline.loosening import change_of
from peakless.pipeline.working_limits import Trials, WorkingLimits
from peakless.runtime.run import Run
from peakless.schema import Diagnosis, LimitChange

MOST_SECONDS = 2.0  # of what is left of the time limit
LEAST_SECONDS, LEAST_SHARE = 0.4, 0.4  # the smaller of these two, even past the time limit
NO_SINGLE_CAUSE = "jobs_collide"


def with_advice(run: Run, proof: Diagnosis, solve: Callable[[Run], None]) -> Diagnosis:
    """`solve` runs the general algorithm. Less time makes the advice vaguer, and never false."""
    if proof.limit is None and proof.code != NO_SINGLE_CAUSE:
        return proof
    settings, problem = run.problem.settings, _without_objective(run.problem)
    seconds = run.seconds_left() if settings.max_iterations else min(run.seconds_left(), MOST_SECONDS)
    trials = Trials(max(seconds, min(LEAST_SECONDS, LEAST_SHARE * settings.time_limit)), run, solve)
    limits = WorkingLimits(problem, trials)
    if proof.code == NO_SINGLE_CAUSE and not problem.features <= PLAIN_LOADS | LAYOUT:
        twin = trials.run(with_room_for_fixed_load(replace(problem, best_effort=True)), 0.3)
        proof = diagnosis.from_nearest_plan(twin) or proof
        limits.find(proof, proven=False)
    else:
        limits.find(proof)
    return _worded(problem.network, _with_least_peak(problem.network, proof, limits.least_peak), limits)


def _without_objective(problem: Problem) -> Problem:
    """The jobs that must be served, with a low peak as the aim, since that asks least of the site."""
    if not (needed := must_serve(problem)).all():
        problem = problem.with_jobs(np.flatnonzero(needed))
    jobs = replace(problem.jobs, required=np.zeros(len(problem.jobs), bool))
    return replace(
        problem, jobs=jobs, objective="peak", peak_floor=None, reserve=None, past=None, prefer="flat"
    )


def _with_least_peak(network: Network, proof: Diagnosis, peak: float) -> Diagnosis:
    """The bound on the peak may prove a greater shortage on the site than the diagnosis did."""
    top, known = int(network.capacity[SITE].max()), round((proof.missing_kw or 0) * 1000)
    if peak < top + known + 1 or proof.feeder is not None:
        return proof
    missing = math.floor(peak) - top
    before, found, after = proof.message.rpartition(f"by at least {kw(known)}")
    if found and proof.limit == "capacity_kw" and network.capacity[SITE].min() == top:
        message = f"{before}by at least {kw(missing)}{after}"
        return proof.model_copy(update={"missing_kw": missing / 1000, "message": message})
    fact = f"In any schedule the peak is at least {kw(top + missing)}"
    if proof.code != NO_SINGLE_CAUSE:
        return proof.model_copy(update={"message": f"{proof.message} {fact}."})
    message = (
        f"{fact}, and the site's limit is {kw(top)}; raise it by at least {kw(missing)} or leave a job out."
    )
    named = {"code": "peak_over_limit", "limit": "capacity_kw", "missing_kw": missing / 1000}
    return proof.model_copy(update=named | {"message": message})


def _worded(network: Network, proof: Diagnosis, limits: WorkingLimits) -> Diagnosis:
    failing = sorted({place for kind, place in limits.failing if kind != LINEAR})
    enough = [change_of(network, *each) for each in sorted(limits.enough.items())]
    message = proof.message
    if len(failing) > 1:
        message += f" Limits are too low on {_some([network.name(node) for node in failing])}."
    if limits.other_cause is not None and limits.other_cause.message != proof.message:
        message += f" Besides: {limits.other_cause.message}"
    if enough:
        message += f" A schedule was found with {_some([_change(network, each) for each in enough])}."
    feeders = [network.ids[node] for node in failing if node != SITE]
    return proof.model_copy(update={"message": message, "feeders": feeders, "enough": enough})


def _some(names: list[str]) -> str:
    more = len(names) - MOST_JOBS_NAMED
    return listing(names if more <= 1 else [*names[:MOST_JOBS_NAMED], f"{more:,} more"])


def _change(network: Network, change: LimitChange) -> str:
    if change.linear_limit is not None:
        return f"the linear limit {change.linear_limit!r} wider by {change.raise_by:g}"
    place = network.name(network.ids.index(change.feeder))
    if change.value is None:
        unit = "A" if change.limit.endswith("_a") else "kW"
        return f"the {change.limit} of {place} raised by {number(change.raise_by)} {unit}"
    return f"{change.limit} {change.value:.10g} on {place}"
