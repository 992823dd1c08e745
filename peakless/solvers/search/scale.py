"""Typical sizes in a request, so that no constant of the search depends on its units."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import Floats
from peakless.model.loads import sum_intervals
from peakless.model.problem import Problem
from peakless.solvers.search.state import PEAK_ROW, State

# Where a sweep over whole windows is more work than this, many short looks do better than a few long ones.
WORK_FOR_WHOLE_WINDOWS = 10_000_000
LEAST_REACH = 200
FAR_PAST_REACH = 10  # in windows so many times as long, choosing the stretch counts for more than its length
MOST_CELLS_MEASURED = 500_000
CROWD, MOST_CROWD_DISCOUNT = 30, 8  # past so many jobs at once, the price of throughput falls
IMPORT_MARKUP_DIVISOR = 10  # only a part of the markup on import sets the slots apart
WORK_A_JOB, ENERGY_WORK_A_SLOT, BLOCK_WORK_A_SLOT = 100, 20, 3


@dataclass(frozen=True)
class Scale:
    unit_price: float  # of a watt-slot, in the objective's units
    energy: Floats  # of each job
    busy_slots: int  # that lie in some job's window
    concurrency: Floats  # for each row, about how many jobs it carries at once
    reach: int
    sweep_work: int


def measure(problem: Problem, state: State) -> Scale:
    """Measures the problem, and writes each row's unit price into the state."""
    jobs = problem.jobs
    typical = state.rows["typical_draw"]
    rectangles = jobs.mode_power.first * jobs.mode_slots.first.astype(float)
    energy = np.where(jobs.energy > 0, jobs.energy, rectangles).clip(1)
    open_windows = sum_intervals(problem.slots, jobs.window_start, jobs.window_end, 1)
    busy_slots = max(int((open_windows > 0).sum()), 1)
    unit_price = _unit_price(problem, state, energy, busy_slots) or 1.0
    state.rows["unit_price"] = unit_price * typical[PEAK_ROW] / typical
    some = slice(None, None, 1 + state.load.size // MOST_CELLS_MEASURED)
    room = np.median(state.limit[:, some] - state.load[:, some], axis=1) / typical
    concurrency = np.minimum(room, energy.sum() / busy_slots / typical[PEAK_ROW]).clip(1)
    if problem.objective == "throughput":
        # Among many jobs, the price is set by the jobs that are only just served, worth far less than most.
        state.rows["unit_price"] /= (concurrency / CROWD).clip(1, MOST_CROWD_DISCOUNT)
    return Scale(unit_price, energy, busy_slots, concurrency, *_reach_and_work(problem, state))


def _unit_price(problem: Problem, state: State, energy: Floats, busy_slots: int) -> float:
    if problem.objective == "throughput":
        return float(state.jobs["worth"].sum() / energy.sum())
    if problem.objective == "cost":
        # Only differences between prices make a job prefer one slot to another.
        spread = state.tariff.sum(axis=0).std() + np.abs(state.tariff[1]).mean() / IMPORT_MARKUP_DIVISOR
        return float(spread + state.control["demand_charge"][0] / busy_slots)
    return 1.0


def _reach_and_work(problem: Problem, state: State) -> tuple[int, int]:
    jobs = problem.jobs
    records = state.jobs
    windows = (records["window_end"] - records["window_start"]).clip(0)
    a_slot = np.where(records["energy"] > 0, ENERGY_WORK_A_SLOT, BLOCK_WORK_A_SLOT + jobs.profile.sizes)
    looks = a_slot * jobs.mode_slots.sizes * jobs.nodes.sizes
    reach = max(WORK_FOR_WHOLE_WINDOWS // int(looks.sum()), LEAST_REACH)
    if windows.mean() > FAR_PAST_REACH * reach:
        reach = max(reach // 4, LEAST_REACH // 3)
    looked_at = np.minimum(windows, 2 * (reach + 3 * jobs.mode_slots.first))
    return reach, int(WORK_A_JOB * len(jobs) + looked_at @ looks + state.load.size)
