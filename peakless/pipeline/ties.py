"""Spends a little of a run's time, and of its target gap, on choosing among equally good schedules."""

from dataclasses import replace
from functools import partial

import numpy as np

from peakless.model.arrays import NONE, Floats
from peakless.model.demand import may_pause
from peakless.model.features import DEVICES, Feature
from peakless.model.problem import Problem
from peakless.model.shortfall import drawn_energy
from peakless.runtime.loop import Turn, load_kernels
from peakless.runtime.run import Run, TieBreaking
from peakless.runtime.subproblem import Subproblem
from peakless.solvers import dispatch, layout, linear, search, switching
from peakless.solvers.search.ties import TieBreaker

MOST_SHARE = 1 / 6  # of the time
LEAST_SECONDS = 0.005
SECONDS_A_JOB = 8e-6
PREFERRED_START_FACTOR = 20
SECONDS_FOR_FREE_POWERS = 0.4
# Past these, a plain problem's ties are not worth the memory of a further search.
MOST_JOBS = 20_000
MOST_CELLS = 2_000_000
# HiGHS, by the terms of its model. With all choices settled, it is a linear program.
TERMS_A_SECOND = 100_000
TERMS_IF_REPEATABLE = 10_000
MOST_TERMS = 60_000
HIGHS_SHARE = 0.8  # of the time for ties
SPENT_SHARE = 0.99  # of what the target gap allows, so that floating point keeps the gap within it


def applies(run: Run) -> bool:
    return run.best is not None and run.tie_breaking is not TieBreaking.NONE


def seconds(run: Run) -> float:
    if run.tie_breaking is TieBreaking.NONE:
        return 0.0
    wanted = LEAST_SECONDS + SECONDS_A_JOB * len(run.problem.jobs)
    if _has_preferred_starts(run.problem):
        wanted *= PREFERRED_START_FACTOR
    if _wants_dispatch(run) or _wants_highs(run):
        wanted += SECONDS_FOR_FREE_POWERS
    return min(wanted, MOST_SHARE * run.seconds_left())


def break_ties(turn: Turn) -> None:
    """Prices that differ by too little to matter are made equal first, so that they decide nothing."""
    run, best = turn.run, turn.run.best
    assert best is not None
    run.concluded = False
    allowed = _allowed_value(run)
    evened = _with_even_prices(run, allowed - best.value)
    if evened is None:
        _break_exact_ties(run)
        return
    subproblem = Subproblem(evened, tie_breaking=run.tie_breaking)
    own = subproblem.solve(run, partial(_break_exact_ties, prices_are_new=True), start=best.schedule)
    assert own.best is not None
    run.as_good = allowed
    if not run.offer(own.best.schedule, best.algorithm):
        _break_exact_ties(run)


def _break_exact_ties(run: Run, prices_are_new: bool = False) -> None:
    """HiGHS breaks the ties of its own schedules as it makes them."""
    problem, best = run.problem, run.best
    assert best is not None
    dispatching = _wants_dispatch(run)
    if _wants_highs(run) and (best.algorithm != linear.NAME or prices_are_new):
        load_kernels(run, ["rounding"])
        linear.break_ties(run, HIGHS_SHARE * run.seconds_left())
    if problem.needs_layout and problem.features <= layout.TAKES:
        load_kernels(run, ["solvers.layout"])
        layout.break_ties(run)
    # The flow for a peak starts from a smoothed profile, which with many jobs is flat enough.
    is_smooth = best.algorithm == "flow" and problem.objective == "peak"
    left_to_dispatch = dispatching and may_pause(problem.jobs).all()
    if problem.features <= search.TAKES and (
        _has_preferred_starts(problem) or not (is_smooth or left_to_dispatch)
    ):
        load_kernels(run, ["solvers.search"])
        TieBreaker(run).solve()
    if dispatching and not run.out_of_time():
        load_kernels(run, ["solvers.dispatch"])
        dispatch.break_ties(run)
    if run.tie_breaking is TieBreaking.ALL and (switchers := switching.wanted(run)).size:
        load_kernels(run, ["solvers.switching"])
        switching.break_ties(run, switchers)


def _wants_highs(run: Run) -> bool:
    """It alone weighs stores, heaters, curtailment and wishes against the jobs."""
    problem = run.problem
    if run.tie_breaking is not TieBreaking.ALL or not problem.features <= linear.TAKES:
        return False
    if problem.features.isdisjoint(DEVICES | {Feature.OPTIONAL_ENERGY}):
        return False
    most = TERMS_IF_REPEATABLE if run.repeatable else min(TERMS_A_SECOND * run.seconds_left(), MOST_TERMS)
    return linear.model_size(problem) <= most


def _has_preferred_starts(problem: Problem) -> bool:
    return bool((problem.jobs.preferred_start != NONE).any())


def _wants_dispatch(run: Run) -> bool:
    problem, jobs = run.problem, run.problem.jobs
    if run.tie_breaking is not TieBreaking.ALL or not len(jobs) or not problem.features <= dispatch.TAKES:
        return False
    if not problem.features <= search.TAKES:
        return True
    cells = (jobs.window_end - jobs.window_start).sum() + problem.network.base.size
    return bool(may_pause(jobs).any()) and len(jobs) <= MOST_JOBS and cells <= MOST_CELLS


def _allowed_value(run: Run) -> float:
    """The highest cost whose gap is within the target, or else the best schedule's own."""
    assert run.best is not None
    value, bound = run.best.value, run.bound
    if run.problem.objective != "cost" or not value * bound > 0 or np.isinf(bound):
        return value
    return max(value, bound + SPENT_SHARE * run.problem.settings.target_gap * min(abs(value), abs(bound)))


def _with_even_prices(run: Run, money: float) -> Problem | None:
    """Prices count as one where moving all planned energy between them would cost no more than `money`."""
    problem, meters = run.problem, run.problem.meters
    assert run.best is not None
    schedule = run.best.schedule
    if money <= 0 or len(problem.jobs) > MOST_JOBS or _has_only_lossy_stores(problem):
        return None
    planned = float(drawn_energy(problem, schedule).sum())
    if schedule.tank_power is not None:
        planned += float(np.abs(schedule.tank_power).sum())
    prices = np.stack((meters.import_price, meters.export_price))
    evened = _merged(prices, money / max(planned, 1))
    if (evened == prices).all():
        return None
    return replace(problem, meters=replace(meters, import_price=evened[0], export_price=evened[1]))


def _has_only_lossy_stores(problem: Problem) -> bool:
    """Nobody waits for them, and they do not cycle for a slight difference, so a second solve is wasted."""
    tanks = problem.tanks
    if len(problem.jobs) or not len(tanks):
        return False
    is_lossy = (tanks.wear > 0) | (tanks.series[tanks.gain, 0] < tanks.spend)
    return bool((tanks.is_store & is_lossy).all())


def _merged(prices: Floats, width: float) -> Floats:
    """Each price becomes the lowest of a group that spans at most `width`, and in which all have one sign."""
    distinct, position = np.unique(prices, return_inverse=True)
    lowest = distinct.tolist()
    for rank in (np.flatnonzero(np.diff(distinct) <= width) + 1).tolist():
        below = lowest[rank - 1]
        if lowest[rank] - below <= width and lowest[rank] * below > 0:
            lowest[rank] = below
    return np.array(lowest)[position].reshape(prices.shape)
