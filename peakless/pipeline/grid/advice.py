"""Says where and when a network's limits are passed, and which limits would be enough."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from peakless.diagnosis.wording import Words, listing
from peakless.model.arrays import NONE, Flags, Floats
from peakless.model.gauges import LIMITS, TOLERATED, Gauges
from peakless.model.loads import pinned_schedule, sum_intervals
from peakless.model.problem import Problem
from peakless.output.outcome import Outcome
from peakless.runtime.run import Run
from peakless.schema import Diagnosis, LimitChange, PlanWarning

CODE = "network_limit"
STEP = 0.001  # to which a limit that is enough is rounded
HEADROOM = 2.0  # as an excess, so that the rounds find a schedule under that limit again


class Miss(NamedTuple):
    """The load flow of a schedule that keeps every rule but the network's."""

    excess: Floats  # [slot, gauge]
    worst: float


def proof(gauges: Gauges) -> Diagnosis | None:
    """A slot in which no plan can move any load has one load flow, and that may break a limit.

    Other slots prove nothing: more load on one phase may raise the voltage of another.
    """
    problem = gauges.problem
    fixed = np.flatnonzero(~_may_move(problem))
    excess = np.zeros((problem.slots, len(gauges)))
    excess[fixed] = gauges.read(gauges.powers(pinned_schedule(problem))[fixed])
    if excess.max() <= TOLERATED or (problem.best_effort and np.isfinite(excess).all()):
        return None
    found, what = _worst_of(gauges, excess)
    message = f"Under load that cannot be moved, {what}."
    if found.limit is not None:
        message += " Ease that limit, or set best_effort to plan around it."
    return found.model_copy(update={"message": message})


def diagnosis(gauges: Gauges, nearest: Miss, cut_short: bool) -> Diagnosis:
    """For rounds that have found no legal schedule, which is no proof that there is none."""
    found, what = _worst_of(gauges, nearest.excess)
    message = f"No schedule was found that keeps the network's limits. In the nearest, {what}."
    enough = _enough(gauges, nearest.excess) if math.isfinite(nearest.worst) else []
    if enough:
        message += (
            f" It would be enough to set {listing([f'{each.limit} to {each.value:g}' for each in enough])}."
        )
    if cut_short:
        message += " More time may find a schedule."
    message += " Set best_effort to serve as much as the network carries."
    return found.model_copy(update={"message": message, "enough": enough, "cut_short": cut_short})


def noted_in(outcome: Outcome, run: Run) -> Outcome:
    """Adds the network's rows, and under best effort a warning for each limit that fixed load passes."""
    if run.problem.network.grid is None:
        return outcome
    gauges = Gauges(run.problem)
    excess = gauges.read_slots(outcome.checked_schedule)
    warnings = list(outcome.warnings)
    for limit in np.unique(gauges.limits[(excess > TOLERATED).any(axis=0)]):
        _, what = _worst_of(gauges, np.where(gauges.limits == limit, excess, 0))
        warnings.append(PlanWarning(code="limit_passed", message=f"Under load that cannot be moved, {what}."))
    return replace(outcome, warnings=warnings, network_rows=run.network_rows)


def _may_move(problem: Problem) -> Flags:
    """For each slot, whether two schedules may load the network differently."""
    jobs, grid = problem.jobs, problem.network.grid
    assert grid is not None
    is_hung = grid.connection != NONE
    is_fixed = jobs.pinned & (jobs.nodes.sizes == 1) & (jobs.mode_slots.sizes == 1)
    if problem.may_leave_out and not problem.best_effort:
        is_fixed &= jobs.required
    free = ~is_fixed & (jobs.nodes.each(np.maximum, is_hung[jobs.nodes.items].astype(np.int64)) > 0)
    first = jobs.window_start[free].clip(0, problem.slots)
    end = np.maximum(jobs.window_end, jobs.window_start)[free].clip(0, problem.slots)
    may_move: Flags = sum_intervals(problem.slots, first, end, 1) > 0
    if len(problem.tanks):
        may_move |= problem.tanks.connected[is_hung[problem.tanks.node]].any(axis=0)
    if len(problem.generators):
        may_move |= problem.generators.power[is_hung[problem.generators.node]].any(axis=0)
    return may_move


def _worst_of(gauges: Gauges, excess: Floats) -> tuple[Diagnosis, str]:
    """The fields that place the highest excess, and a clause on it."""
    horizon = gauges.problem.horizon
    slot, number = divmod(int(excess.argmax()), len(gauges))
    highest = excess[slot, number]
    is_passed = np.isinf(excess[:, number]) if np.isinf(highest) else excess[:, number] > TOLERATED
    first = slot + 1 - int(is_passed[slot::-1].cumprod().sum())
    end = slot + int(is_passed[slot:].cumprod().sum())
    when = Words(gauges.problem).between(first, end)
    found = Diagnosis(code=CODE, message="", start=horizon.time(first), end=horizon.time(end))
    if np.isinf(highest):
        return found, f"the load flow does not converge {when}: the load is more than the network can carry"
    gauge = gauges[number]
    fields = {
        "limit": gauge.limit,
        "feeder": gauge.feeder,
        "phase": gauge.phase,
        "node" if gauge.kind == "node" else "branch": gauge.id,
    }
    what = f"{gauge.quantity} reaches {gauge.reading(highest)} {when}, where {gauge.limit} is {gauge.value:g}"
    return found.model_copy(update=fields), what


def _enough(gauges: Gauges, excess: Floats) -> list[LimitChange]:
    changes = []
    highest = excess.max(axis=0)
    for limit in range(len(LIMITS)):
        group = np.flatnonzero(gauges.limits == limit)
        if (needed := highest[group].max(initial=0)) > TOLERATED:
            gauge = gauges[int(group[0])]
            by = math.copysign(math.ceil((needed + HEADROOM) * abs(gauge.unit) / STEP) * STEP, gauge.unit)
            value = round(gauge.value + by, 6)
            changes.append(LimitChange(limit=gauge.limit, feeder=None, raise_by=round(by, 6), value=value))
    return changes
