"""A bound on the cost of blocks in chains, with a price on each link in each slot.

Without it, every job of a chain may claim the same cheap hours. As with the rows, any prices give a
valid bound.
"""

import math
from collections.abc import Iterator

import numpy as np

from peakless.bounds.link_steps import JOB, Chains, price_starts, step
from peakless.bounds.records import PEAK, STATIONS, TARIFF
from peakless.bounds.rows import Charges, Rows, cut_to_total
from peakless.intake import read_request
from peakless.model.arrays import BLOCK, NONE, Floats
from peakless.model.features import PLAIN_LOADS, Feature
from peakless.model.problem import Problem
from peakless.model.windows import Windows
from peakless.runtime.run import Run

MOST_CELLS = 500_000  # jobs, links and rows, times slots
STEPS_A_CHECK = 40
IDLE_CHECKS = 5  # in which the bound closes less than `GAIN` of the gap, before it stops
GAIN = 0.02
WIDEST_GAP = 0.01  # of the bound; a wider gap counts as this one
MOST_CHECKS_WITHOUT_SCHEDULE = 10 * IDLE_CHECKS  # if there is none, the bound may grow for ever
BALANCE = 0.3  # how fast prices move beside the jobs
ROUNDING = 1e-11  # far above the error of the float sums here, relative to their size


def applies(problem: Problem) -> bool:
    """Whether it is for the least cost of blocks that have only their starts to choose, some in order."""
    jobs = problem.jobs
    features = problem.features
    return bool(
        problem.objective == "cost"
        and Feature.ORDER in features
        and features <= PLAIN_LOADS - {Feature.MODES}
        and (jobs.shape == BLOCK).all()
        and len(jobs.nodes.items) == len(jobs)
        and (len(jobs) * len(problem.network) + len(jobs.after.items)) * problem.slots <= MOST_CELLS
    )


def price_links(run: Run) -> Iterator[None]:
    """Yields after each slice of work, and returns when the bound has nearly stopped rising."""
    problem = run.problem
    windows = Windows.narrowed(run.problem)
    if not windows.long_enough.all():
        return
    rows = Rows.of(problem, Charges.of_tariff(problem, windows))
    chains = _chains(problem, windows, rows)
    prices = rows.lowest_prices()
    loads = np.zeros(rows.free.shape)
    link_step, row_steps = _set_steps(chains, rows)
    proven = [-math.inf]
    while True:
        for _ in range(STEPS_A_CHECK):
            price_starts(chains, prices)
            step(chains, link_step, loads)
            prices = _in_range(rows, prices + row_steps * (loads - rows.free))
        proven.append(max(_bound(chains, rows, prices), proven[-1]))
        if proven[-1] > run.bound:
            run.add_bound("link_prices", proven[-1])
        gap = min(run.distance, WIDEST_GAP * abs(proven[-1]))
        gained = proven[-1] - proven[max(len(proven) - 1 - IDLE_CHECKS, 0)]
        has_stalled = gained <= GAIN * gap
        may_diverge = run.best is None and len(proven) > MOST_CHECKS_WITHOUT_SCHEDULE
        if run.out_of_time() or has_stalled or may_diverge:
            return
        yield


def _chains(problem: Problem, windows: Windows, rows: Rows) -> Chains:
    """Each job starts out as late as it can."""
    jobs = problem.jobs
    records = np.zeros(len(problem.jobs), JOB)
    records["first"] = windows.first
    records["last"] = windows.end - windows.length
    records["length"] = windows.length
    amounts = np.zeros((len(jobs), len(rows.links)))
    job = np.arange(len(jobs))
    row = rows.lowest[jobs.nodes.first]
    while len(job):
        amounts[job, row] = np.where(rows.kind[row] == STATIONS, 1, jobs.mode_power.first[job])
        row = rows.links["above"][row]
        job = job[row != NONE]
        row = row[row != NONE]
    started = (np.arange(problem.slots) >= records["last"][:, None]).astype(np.float64)
    links = np.array(jobs.after.items), jobs.after.owners
    return Chains(
        records,
        *links,
        amounts,
        started,
        started.copy(),
        np.zeros_like(started),
        np.zeros((len(links[0]), problem.slots)),
    )


def _set_steps(chains: Chains, rows: Rows) -> tuple[float, Floats]:
    """Sets each job's step, and returns that of the links' prices and of each row's, which converge."""
    typical = chains.amounts.sum(axis=0).clip(1) / np.count_nonzero(chains.amounts, axis=0).clip(1)
    price = rows.tariff.std() + rows.charges.peak_rate / rows.free.shape[1]
    money = BALANCE * (float(price * typical[0]) or 1.0)
    moves = (rows.kind != TARIFF) | (rows.tariff[0] != rows.tariff[1]).any()
    shares = moves * chains.amounts / typical
    links = np.bincount(np.concatenate((chains.earlier, chains.later)), minlength=len(chains.jobs))
    chains.jobs["step"] = 1 / (money * (2 * shares.sum(axis=1) + links).clip(1))
    row_steps = money / typical**2 / (2 * shares.sum(axis=0)).clip(1)
    return money / 2, row_steps[:, None]


def _in_range(rows: Rows, prices: Floats) -> Floats:
    """The nearest prices that are valid."""
    for row, kind in enumerate(rows.kind.tolist()):
        low, high = rows.tariff if kind == TARIFF else (0, np.inf)
        np.minimum(np.maximum(prices[row], low), high, out=prices[row])
        if kind == PEAK and prices[row].sum() > rows.charges.peak_rate:
            prices[row] = np.maximum(prices[row] - cut_to_total(prices[row], rows.charges.peak_rate), 0)
    return prices


def _bound(chains: Chains, rows: Rows, prices: Floats) -> float:
    price_starts(chains, prices)
    slot = np.arange(prices.shape[1] + 1)
    jobs = chains.jobs
    costs = np.pad(chains.slopes[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    paid = np.where((jobs["first"][:, None] <= slot) & (slot <= jobs["last"][:, None]), costs, np.inf).min(
        axis=1
    )
    worth = prices * rows.free
    constant = rows.charges.constant
    size = (chains.amounts @ np.abs(prices)).sum() + chains.link_prices.sum() + np.abs(worth).sum()
    return float(constant + paid.sum() - worth.sum() - ROUNDING * (size + abs(constant)))


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    job = {"power_kw": 1, "duration_minutes": 15}
    request = {
        "horizon": {"start": "2026-01-01T00:00Z", "end": "2026-01-01T00:45Z"},
        "objective": "cost",
        "tariff": {"price_per_kwh": [3, 1, 2]},
        "jobs": [{"id": "first", **job}, {"id": "second", "after": ["first"], **job}],
    }
    next(price_links(Run(read_request(request)[0], seconds=3600)), None)
