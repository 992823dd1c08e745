"""A bound on the peak which knows that a few whole jobs cannot fill a slot to the watt.

With 10 kW of room and cars of about 3.6 kW, two run and not 2.8. A measure counts each job in units of a
typical power, rounded as in a mixed-integer rounding cut, and a knapsack gives the most of it that fits into
a slot's room. A peak is too low if, under some prices on all measures, the jobs cost more than that room is
worth.
"""

from collections.abc import Callable, Generator, Iterator

import numpy as np

from peakless.bounds.measure_rounds import JOB, Measured, shift_jobs
from peakless.bounds.rounding import peak_rounding, peak_step
from peakless.bounds.rows import cut_to_total
from peakless.intake import read_request
from peakless.model.arrays import INTERRUPTIBLE, SITE, Floats, Ints
from peakless.model.features import PLAIN_LOADS, Feature
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.windows import Windows
from peakless.runtime.run import Run

MOST_WORK = 400_000  # of a round: each job's slots times its window
MOST_AT_ONCE = 16  # typical jobs under the peak; among more, next to no room is lost
KNAPSACK_CELLS = 10_000
QUANTILES = (0.05, 0.2, 0.5, 0.7)  # of the powers, by energy: the units
REMAINDERS = (0.05, 0.2, 0.35, 0.5, 0.7, 0.9)  # of a unit; a job counts a part of what it has beyond that
ROUNDS_A_CHECK, CHECKS = 10, 20
BLEND = 0.1  # the share of each round's prices in their running mean
FEWEST_CHECKS, CLEARLY_FITS = 4, 0.02  # it gives up once the jobs leave this part of a unit free everywhere
TARGETS, NEAR = 8, 5e-4
PENALTY = 0.2  # over the number of slots: the price of a unit too many in one
ROUNDING = 1e-9  # far above the error of the float sums here, relative to their size


def applies(problem: Problem) -> bool:
    """Whether it is for the peak of not too many jobs, each of one power, and in no order."""
    jobs = problem.jobs
    return bool(
        problem.objective == "peak"
        and problem.features
        <= PLAIN_LOADS - {Feature.MODES, Feature.PROFILES, Feature.ENERGY_JOBS, Feature.ORDER}
        and (jobs.window_end - jobs.window_start) @ (jobs.mode_slots.first + 10) <= MOST_WORK
        and len(jobs) * problem.slots <= MOST_WORK
    )


def raise_peak(run: Run) -> Iterator[None]:
    """Tries a few peaks between the bound and the best schedule's, and yields after each slice of work."""
    problem = run.problem
    windows = Windows.narrowed(run.problem)
    rounded = peak_rounding(run.problem)
    drawing = np.flatnonzero(windows.length)
    base = problem.network.base[SITE]
    if run.best is None or not 0 < run.distance < np.inf or not len(drawing):
        return
    power = problem.jobs.mode_power.first[drawing]
    units = _units(power, windows.length[drawing])
    if run.best.value - base.min() > MOST_AT_ONCE * units.max():
        return
    state = _state(problem, windows, drawing, _measures(power, units))
    too_high = run.best.value
    cell = max(peak_step(problem), -(-int(too_high - base.min()) // KNAPSACK_CELLS))
    most = _knapsack(power // cell, state.amounts, int(too_high - base.min()) // cell, run.out_of_time)
    if most is None:
        return
    prices = np.zeros_like(state.live)
    for _ in range(TARGETS):
        too_high = min(too_high, run.best.value)
        if too_high - run.bound <= NEAR * abs(too_high):
            return
        peak = int(run.bound + (too_high - run.bound) / 3)
        if (yield from _overloads(state, prices, most[:, (peak - base).clip(0) // cell])):
            run.add_bound("whole_jobs", rounded(peak + 1))
        else:
            too_high = peak


def _units(power: Ints, slots: Ints) -> Ints:
    order = np.argsort(power)
    energy = (power * slots.astype(float))[order].cumsum()
    return np.unique(power[order][energy.searchsorted(np.array(QUANTILES) * energy[-1])])


def _measures(power: Ints, units: Ints) -> Floats:
    """[job, measure], in units. The first is the power itself."""
    measures = [power / units[0]]
    for unit in units:
        whole, rest = np.divmod(power / unit, 1)
        measures += [whole + (rest - remainder).clip(0) / (1 - remainder) for remainder in REMAINDERS]
    return np.stack(measures, axis=1)


def _knapsack(sizes: Ints, amounts: Floats, capacity: int, stop: Callable[[], bool]) -> Floats | None:
    """[measure, room]: the most that any jobs of these sizes add up to. None if time runs out."""
    most = np.zeros((amounts.shape[1], capacity + 1))
    for size, amount in zip(sizes.tolist(), amounts, strict=True):
        if stop():
            return None
        if size <= capacity:
            np.maximum(most[:, size:], most[:, : capacity + 1 - size] + amount[:, None], out=most[:, size:])
    return most


def _state(problem: Problem, windows: Windows, drawing: Ints, amounts: Floats) -> Measured:
    records = np.zeros(len(drawing), JOB)
    slots = problem.slots
    run = np.where(problem.jobs.shape == INTERRUPTIBLE, problem.jobs.min_run, windows.length)
    for name, column in zip(
        records.dtype.names or (), (windows.first, windows.end, windows.length, run), strict=True
    ):
        records[name] = column[drawing]
    table = np.zeros(int((2 * (records["slots"] + 2) * (records["end"] - records["first"] + 1)).max()))
    running = np.zeros((len(drawing), slots))
    live = np.zeros((amounts.shape[1], slots))
    return Measured(records, amounts, running, live, np.zeros(slots), np.zeros(slots), table)


def _overloads(state: Measured, prices: Floats, room: Floats) -> Generator[None, None, bool]:
    """Whether prices prove the room too small. It lowers the worst excess, starting from the last prices."""
    penalty = PENALTY / room.shape[1]
    level = 0.0
    mean = prices.copy()
    excess = state.amounts.T @ state.running - room
    for check in range(CHECKS):
        for _ in range(ROUNDS_A_CHECK):
            state.live[:] = prices + penalty * (excess - level)
            shift_jobs(state, penalty)
            excess = (state.live - prices) / penalty + level
            cut = cut_to_total(state.live, 1)
            prices[:] = (state.live - cut).clip(0)
            level = level + cut / penalty
            mean += BLEND * (prices - mean)
        state.live[:] = mean
        paid = shift_jobs(state, 0.0)
        if paid > (mean * room).sum() * (1 + ROUNDING):
            return True
        if check >= FEWEST_CHECKS and level < -CLEARLY_FITS:
            break
        yield
    return False


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T00:30Z"},
        "jobs": [{"id": name, "power_kw": 1, "duration_minutes": 15} for name in "ab"],
    }
    run = Run(read_request(request)[0], seconds=3600)
    run.offer(Schedule.of_blocks(run.problem, np.zeros(2, np.int64)), "search")
    run.add_bound("own_peak", 1000)
    next(raise_peak(run), None)
