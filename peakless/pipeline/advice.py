"""Adds to a proof of infeasibility what would mend it: every limit that fails, and limits that work."""

import math
from dataclasses import replace

import numpy as np

from peakless import diagnosis
from peakless.model.arrays import SITE
from peakless.model.features import LAYOUT, PLAIN_LOADS
from peakless.model.limits import LINEAR
from peakless.model.network import Network
from peakless.model.problem import Problem
from peakless.model.windows import must_serve
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.pipeline.loosening import change_of
from peakless.pipeline.working_limits import Trials, WorkingLimits
from peakless.runtime.loop import Solve
from peakless.runtime.run import JOBS_COLLIDE, Run
from peakless.schema import Diagnosis

# The advice gets a share of the time limit, or these seconds if that is more, as far as they are left.
SHARE = 0.25
SECONDS = 2.0
# After a late proof it gets the smaller of these two, even past the time limit.
LATE_SHARE = 0.4
LATE_SECONDS = 0.4
NEAREST_PLAN_SHARE = 0.3  # of the advice's time


def with_advice(run: Run, proof: Diagnosis, solve: Solve) -> Diagnosis:
    """`solve` runs the general algorithm. Less time makes the advice vaguer, and never false."""
    network = run.problem.network
    if proof.limit is None and proof.code != JOBS_COLLIDE.code:
        return diagnosis.with_remedies(network, proof)

    problem = _without_objective(run.problem)
    trials = Trials(_seconds_for_advice(run), run, solve)
    limits = WorkingLimits(problem, trials)
    names_no_cause = proof.code == JOBS_COLLIDE.code and not problem.features <= PLAIN_LOADS | LAYOUT
    if names_no_cause:
        best_effort = with_room_for_fixed_load(replace(problem, best_effort=True))
        proof = diagnosis.from_nearest_plan(trials.run(best_effort, NEAREST_PLAN_SHARE)) or proof
    limits.find(proof, proven=not names_no_cause)

    other_cause = limits.other_cause
    if other_cause is not None and other_cause.message == proof.message:
        other_cause = None
    least_peak = _telling_peak(network, proof, limits.least_peak)
    if least_peak is not None:
        proof = _with_shortage_of_peak(network, proof, least_peak)
    return diagnosis.with_remedies(network, _with_limits(network, proof, limits), least_peak, other_cause)


def _seconds_for_advice(run: Run) -> float:
    settings = run.problem.settings
    seconds = run.seconds_left()
    if settings.max_iterations is None:
        seconds = min(seconds, max(SHARE * settings.time_limit, SECONDS))
    return max(seconds, min(LATE_SHARE * settings.time_limit, LATE_SECONDS))


def _without_objective(problem: Problem) -> Problem:
    """The jobs that must be served, with a low peak as the aim, since that asks least of the site."""
    if not (needed := must_serve(problem)).all():
        problem = problem.with_jobs(np.flatnonzero(needed))
    jobs = replace(problem.jobs, required=np.zeros(len(problem.jobs), bool))
    return replace(
        problem,
        jobs=jobs,
        objective="peak",
        skip_unschedulable=False,
        peak_floor=None,
        reserve=None,
        past=None,
        prefer="flat",
    )


def _telling_peak(network: Network, proof: Diagnosis, bound: float) -> int | None:
    """The bound on the peak in whole watts, if it shows a greater shortage on the site than the proof."""
    known = int(network.capacity[SITE].max()) + round((proof.missing_kw or 0) * 1000)
    if proof.feeder is not None or bound < known + 1:
        return None
    return math.floor(bound)


def _with_shortage_of_peak(network: Network, proof: Diagnosis, least_peak: int) -> Diagnosis:
    capacity = network.capacity[SITE]
    shortage = {"limit": "capacity_kw", "missing_kw": (least_peak - int(capacity.max())) / 1000}
    if proof.code == JOBS_COLLIDE.code:
        return proof.model_copy(update=shortage | {"code": "peak_over_limit"})
    if proof.limit == "capacity_kw" and capacity.min() == capacity.max():
        return proof.model_copy(update=shortage)
    return proof


def _with_limits(network: Network, proof: Diagnosis, limits: WorkingLimits) -> Diagnosis:
    failing = sorted({limit.place for limit in limits.failing if limit.kind != LINEAR})
    found = {
        "feeders": [network.ids[node] for node in failing if node != SITE],
        "enough": [change_of(network, limit, amount) for limit, amount in sorted(limits.enough.items())],
        "cut_short": proof.cut_short or limits.cut_short,
    }
    return proof.model_copy(update=found)
