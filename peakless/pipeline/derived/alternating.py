"""Plans the jobs around fixed devices, and the devices around fixed jobs.

The searches for plain loads are the best for blocks, and the only ones for setups and modules. This is how a
site with stores, heaters, generation, fuses or demand charges gets them.
"""

import time
from dataclasses import replace

import numpy as np

from peakless.check import IllegalSchedule
from peakless.check.tanks import check_tanks
from peakless.model.arrays import NONE, Ints
from peakless.model.demand import least_energy, may_pause
from peakless.model.features import (
    DEVICES,
    GENERAL_ROWS,
    LAYOUT,
    LIVE_GOALS,
    MARKETS,
    PLAIN_LOADS,
    Feature,
)
from peakless.model.loads import node_loads
from peakless.model.power_rows import TOLERANCE
from peakless.model.schedule import Schedule
from peakless.pipeline.derived.fixing import (
    capacities_for,
    under_capacities,
    with_jobs_fixed,
    with_tanks_fixed,
)
from peakless.pipeline.searching import LIVE
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run
from peakless.runtime.subproblem import Subproblem

_SEARCHED = PLAIN_LOADS | LAYOUT | LIVE_GOALS
DEVICES_AND_GOALS = DEVICES | LIVE_GOALS | {Feature.STORE_TAPER, Feature.HEATER_RUNS}
TAKES = _SEARCHED | DEVICES_AND_GOALS | GENERAL_ROWS | MARKETS | {Feature.DEMAND_CHARGES}

ROUND_SHARES = (0.25, 0.35, 0.5, 1.0)  # each of the time that is left
JOBS_SHARE = 0.8  # of a round
SMALL_SWAY = 1e-3  # of the site's mean load
LEAST_SECONDS = 0.5  # on one thread, for the jobs' own search to be worth a turn


def has_layout(run: Run) -> bool:
    return run.problem.needs_layout and not run.problem.features <= _SEARCHED


def may_relax_layout(run: Run) -> bool:
    features = run.problem.features
    return run.problem.needs_layout and not features <= LIVE | LAYOUT and Feature.SPLITTABLE not in features


def relax_layout(turn: Turn) -> None:
    """Without setups and modules the general engines give a bound, and a draft for the devices."""
    run, problem = turn.run, turn.run.problem
    nothing = np.zeros(len(problem.jobs), np.int64)
    jobs = replace(problem.jobs, setup_slots=nothing, setup_class=nothing + NONE)
    none = np.zeros_like(problem.network.modules)
    network = replace(problem.network, module_power=none, modules=none)
    relaxation = Subproblem(replace(problem, jobs=jobs, network=network), relaxes=True)
    own = relaxation.solve(run, turn.solve, turn.seconds)
    if run.best is None:
        run.infeasible = own.infeasible
    if own.best is not None:
        run.draft = own.best.schedule


def in_rounds(turn: Turn) -> None:
    if len(turn.run.problem.tanks):
        _around_tanks(turn)
    else:
        _under_falling_capacities(turn)


def _around_tanks(turn: Turn) -> None:
    run = turn.run
    power = None if run.draft is None else run.draft.tank_power
    for share in ROUND_SHARES:
        until = time.monotonic() + share * run.seconds_left()
        if power is None:
            power = (run.best.schedule if run.best else Schedule.idle(run.problem)).tank_power
        assert power is not None
        jobs_alone = with_tanks_fixed(run.problem, power)
        own = jobs_alone.solve(
            run, turn.solve, JOBS_SHARE * (until - time.monotonic()), start=_start(run, power)
        )
        if own.best is not None:
            _plan_devices(turn, jobs_alone.lift(own.best.schedule), until - time.monotonic())
        power = None
        if run.over():
            return


def _start(run: Run, power: Ints) -> Schedule | None:
    if run.best is None or run.best.schedule.tank_power is not power:
        return None
    return replace(run.best.schedule, tank_power=None)


def _plan_devices(turn: Turn, schedule: Schedule, seconds: float) -> None:
    with_jobs_fixed(turn.run.problem, schedule).solve(turn.run, turn.solve, seconds)


def _under_falling_capacities(turn: Turn) -> None:
    """Where a schedule passes a limit, the capacity falls towards the one under which no schedule can."""
    run, problem, rows = turn.run, turn.run.problem, turn.run.rows
    safe = capacities_for(problem, rows, cautious=True)
    capacity = np.maximum(capacities_for(problem, rows, cautious=False), safe)
    for share in ROUND_SHARES:
        if share == ROUND_SHARES[-1] and run.best is None:
            capacity = safe
        is_last = share == ROUND_SHARES[-1] or (capacity == safe).all()
        seconds = run.seconds_left() * (1 if is_last else share)
        until = time.monotonic() + seconds
        plain = under_capacities(problem, rows, capacity)
        own = plain.solve(run, turn.solve, JOBS_SHARE * seconds if len(problem.generators) else seconds)
        if own.best is not None:
            schedule = plain.lift(own.best.schedule)
            passed = (rows.excess(rows.sums(problem, schedule)) > rows.allowed + TOLERANCE).any(axis=0)
            lower = np.maximum((np.minimum(node_loads(problem, schedule), capacity) + safe) // 2, safe)
            capacity = np.where(passed, np.minimum(lower, capacity), capacity)
            if len(problem.generators):
                _plan_devices(turn, schedule, until - time.monotonic())
        if is_last or run.over():
            return


def has_slight_stores(run: Run) -> bool:
    """Whether the stores may rest, and are too small to matter beside the jobs."""
    problem, tanks = run.problem, run.problem.tanks
    if not len(tanks) or not tanks.is_store.all() or not len(problem.jobs):
        return False
    span = tanks.series.max(axis=1)[tanks.high] - np.maximum(tanks.floor, 0)
    sway = np.minimum(tanks.max_power + tanks.max_feed, span / tanks.spend).sum()
    if sway > SMALL_SWAY * least_energy(problem.jobs).sum() / problem.slots:
        return False
    resting = Schedule.idle(problem)
    try:
        check_tanks(problem, resting, node_loads(problem, resting))
    except IllegalSchedule:
        return False
    return True


def rest_stores(turn: Turn) -> None:
    resting = Schedule.idle(turn.run.problem).tank_power
    assert resting is not None
    with_tanks_fixed(turn.run.problem, resting).solve(turn.run, turn.solve, turn.seconds)


def has_blocks_beside_tanks(run: Run) -> bool:
    problem = run.problem
    if len(problem.generators):
        return False
    has_time = run.threads > 1 or run.seconds_left() >= LEAST_SECONDS
    has_blocks = (~may_pause(problem.jobs) & ~problem.jobs.pinned).any()
    return bool(
        run.best is not None and len(problem.tanks) and has_blocks and has_time and not run.repeatable
    )


def search_jobs(turn: Turn) -> None:
    """The prices then plan the devices anew around a schedule that wins."""
    run = turn.run
    assert run.best is not None
    power = run.best.schedule.tank_power
    assert power is not None
    with_tanks_fixed(run.problem, power).solve(
        run, turn.solve, turn.seconds, turn.threads, _start(run, power)
    )
