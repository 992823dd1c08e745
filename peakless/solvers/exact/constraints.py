"""The rules between jobs, one function a family."""

from collections import defaultdict
from collections.abc import Callable
from typing import cast

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from peakless.model.arrays import NONE, SITE
from peakless.model.limits import POWER, STATIONS, Limit, limits_of
from peakless.model.problem import Problem
from peakless.solvers.exact.model import Model
from peakless.solvers.exact.variables import Piece, Unbroken


def build(problem: Problem, time_indexed: bool, stop: Callable[[], bool]) -> Model:
    """Every rule, and no objective."""
    model = Model(problem, time_indexed, stop)
    limit_power(model)
    limit_stations(model)
    keep_order(model)
    share_modules(model)
    return model


def limit_power(model: Model) -> None:
    network = model.problem.network
    if np.count_nonzero(network.base > network.capacity):
        model.cp.add_bool_or([])
        return
    limits = _limits_in_use(model, POWER)
    most = model.most_drawn() if limits else 0
    for limit in limits:
        free = limit.free // model.unit
        if np.count_nonzero(free < most):
            model.keep_under(model.power(limit.node), np.minimum(free, np.max(most)))


def limit_stations(model: Model) -> None:
    for limit in _limits_in_use(model, STATIONS):
        pieces = model.pieces(limit.node, lambda alternative: alternative.held())
        if limit.node == SITE and model.has_setups:
            pieces += set_up(model)
        model.keep_under(pieces, limit.free)


def _limits_in_use(model: Model, kind: int) -> list[Limit]:
    return [
        limit for limit in limits_of(model.problem.network, kind) if limit.node in model.alternatives_under
    ]


def keep_order(model: Model) -> None:
    after = model.problem.jobs.after
    for later, earlier in zip(after.owners.tolist(), after.items.tolist(), strict=True):
        served = model.jobs[later].served
        model.cp.add_implication(served, model.jobs[earlier].served)
        model.cp.add(model.end(earlier) <= model.start(later)).only_enforce_if(served)


def share_modules(model: Model) -> None:
    network = model.problem.network
    cp = model.cp
    if not np.count_nonzero(network.module_power):
        return
    job_of = {
        id(alternative): job
        for job, variables in enumerate(model.jobs)
        for alternative in variables.alternatives
    }
    for node in (node for node in model.alternatives_under if network.module_power[node]):
        modules = network.modules.item(node)
        times = []
        places = []
        pieces = []
        for alternative in cast(list[Unbroken], model.alternatives_under[node]):
            width = -(
                -max((watts for _, _, watts in alternative.steps), default=0)
                // network.module_power.item(node)
            )
            if width > modules:
                cp.add(alternative.present == 0)
            elif width:
                alternative.first_module = cp.new_int_var(0, modules - width, "")
                start = model.start(job_of[id(alternative)])
                times.append(
                    cp.new_optional_fixed_size_interval_var(start, alternative.slots, alternative.present, "")
                )
                places.append(
                    cp.new_optional_fixed_size_interval_var(
                        alternative.first_module, width, alternative.present, ""
                    )
                )
                pieces += alternative.held(width)
        cp.add_no_overlap_2d(times, places)
        model.keep_under(pieces, np.full(model.problem.slots, modules))  # implied, but propagates far better


def set_up(model: Model) -> list[Piece]:
    """The station time that setups take.

    Stations are alike, so they are counted and not named, which spares the search their symmetry.
    A run either sets up, or takes a station that has been kept idle since a run of its class ended.
    """
    jobs = model.problem.jobs
    cp = model.cp
    pieces: list[Piece] = []
    # By class and slot: the runs that end there, less those that take a station over.
    handed_on: dict[int, dict[int, list]] = defaultdict(lambda: defaultdict(list))
    for job, variables in enumerate(model.jobs):
        model.keep_time()
        setup = jobs.setup_slots.item(job)
        kind = jobs.setup_class.item(job)
        at_once = model.at_once.item(job)
        for alternative in variables.alternatives:
            for slot, runs in cast(list[tuple[int, IntVar]], alternative.ends() if kind != NONE else []):
                handed_on[kind][slot].append(runs)
            for slot, runs in cast(list[tuple[int, IntVar]], alternative.begins() if setup else []):
                has_time = bool(slot - setup >= jobs.window_start[job])
                cold = cp.new_int_var(0, at_once * has_time, "")
                variables.cold[alternative.present.index, slot] = cold
                if has_time:
                    pieces.append(Piece(slot - setup, setup, cold, 1, cold))
                if kind == NONE:
                    cp.add(cold == runs)
                else:
                    cp.add(cold <= runs)
                    handed_on[kind][slot].append(cold - runs)
    for changes in handed_on.values():
        pieces += _kept_idle(model, changes)
    return pieces


def _kept_idle(model: Model, changes: dict[int, list]) -> list[Piece]:
    slots = sorted(changes)
    pieces = list[Piece]()
    for slot, following in zip(slots, [*slots[1:], slots[-1]], strict=True):
        model.keep_time()
        kept = model.cp.new_int_var(0, model.problem.network.stations.item(SITE), "")
        model.cp.add(kept <= LinearExpr.sum([*changes[slot], pieces[-1].level if pieces else 0]))
        pieces.append(Piece(slot, following - slot, kept, 1, kept))
    return pieces
