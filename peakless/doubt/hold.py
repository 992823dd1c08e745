"""The peaks that a meter might hold, and the bill that each leads to by the end of the billing period.

Each candidate is tried on periods made up of past days. One that is too low empties the stores, and the load
that is then left sets the bill. One that is too high pays for room that nobody needs, though the stores can
trade in it. A peak can be raised later and never lowered, so the rest of the period chooses again, once it
has seen whether its load runs higher or lower than that of the past.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from peakless.doubt.pool import Pool, least_energy_cost, needed_levels, peaks_while_holding
from peakless.kernels.compiled import kernel
from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.tariff import STEP_TOLERANCE, DemandCharge


@dataclass(frozen=True)
class Tuning:
    candidates: int = 24
    periods: int = 84  # made up of past days
    drift: float = 0.09  # the share by which the rest of the period's load may run higher or lower
    later_savings: float = 0.25  # what later days are counted on to save by trade, against the horizon's
    # Jobs that are served early, and stores that are full, leave room for a busy day. So a peak is used at
    # once, if the chance that the period stays under it is no more than this.
    head_start: float = 0.1


TUNING = Tuning()


@dataclass(frozen=True)
class Outlook:
    """What one meter will measure apart from its pool, in watts."""

    expected: Floats  # [slot]
    errors: Floats  # [scenario, slot]
    prices: Floats  # [import or export, slot]
    limits: Floats  # [least or most net load, slot]
    pool: Pool
    slot_minutes: int
    has_jobs: bool = False  # or heaters, that could be served sooner or more cheaply

    def levels_to_keep(self, ceiling: Floats, safety: float = 1.0) -> Floats:
        """With which the pool holds the ceiling, if the errors are `safety` times those of the scenarios."""
        return needed_levels(self.expected + safety * self.errors, ceiling, self.pool)


@dataclass(frozen=True)
class Rest:
    """The billing period after the horizon, as days like those of the past."""

    days: float
    horizons: float  # the same time, in lengths of the horizon
    loads: Floats  # [past day, cell]
    metered: Flags  # [cell]
    weights: Floats  # [past day]: the chance that a day is like it
    slots_a_cell: float


def as_metered(charge: DemandCharge, outlook: Outlook) -> Outlook:
    """Each slot takes the mean of its interval, within which a spike does no harm."""
    if charge.interval_slots == 1:
        return outlook
    loads = np.vstack((outlook.expected, outlook.expected + outlook.errors))
    means = np.array([charge.interval_means(load) for load in loads])
    loads = np.where(charge.interval == NONE, loads, means[:, charge.interval])
    return replace(outlook, expected=loads[0], errors=loads[1:] - loads[0])


def candidates(charge: DemandCharge, outlook: Outlook, rest: Rest | None) -> Floats:
    """Daily peaks in watts, rising from the highest that is sure to be paid for. There are at least two."""
    loads, pool, metered = outlook.expected + outlook.errors, outlook.pool, charge.interval != NONE
    free = highest_day_within(charge, charge.already_billed)
    highest = loads[:, metered].max(axis=1)
    most = highest.max() if rest is None else max(highest.max(), rest.loads[:, rest.metered].max())
    if charge.steps is not None:
        edges = charge.steps.up_to[charge.steps.holding(charge.already_billed) :]
        of_use = min(most + pool.most_in, max(outlook.limits[1].max(), most))
        edges = np.unique(np.minimum(edges, max(of_use, edges[0] if len(edges) > 1 else free)))
        tops = [highest_day_within(charge, edge) for edge in edges.tolist()]
        return np.array(tops if len(tops) > 1 else [*tops, tops[0] + 1])
    least = max(free, highest.min() - pool.most_out)
    if most <= least + 1:
        return least + np.array([0.0, 1.0])
    # The first pass finds where some scenario is held.
    rough = np.linspace(least, most, TUNING.candidates)
    peaks = peaks_while_holding(loads, np.where(metered, 0, NONE), 1, rough, pool)[:, :, 0]
    held = peaks <= rough[:, None] + STEP_TOLERANCE
    least = rough[max(int(held.any(axis=1).argmax()) - 1, 0)]
    count = TUNING.candidates
    if pool.capacity and free > least - (most - least) / 4:  # they lie closest where the choice will fall
        count //= 2
    return least + (most - least) * np.linspace(0, 1, count) ** 1.5


def expected_bills(
    charge: DemandCharge, outlook: Outlook, rest: Rest | None, peaks: Floats, steered: int
) -> Floats:
    """Of the whole period, for each of the `peaks` that the first `steered` slots may leave behind."""
    day = np.where(charge.interval == NONE, NONE, charge.day[charge.interval])
    days, loads = int(day.max()) + 1, (outlook.expected + outlook.errors)[:, steered:]
    near = peaks_while_holding(loads if loads.size else loads[:1], day[steered:], days, peaks, outlook.pool)
    near[:, :, 0] = np.maximum(near[:, :, 0], charge.billed_peak)
    earlier = np.append(charge.past_peaks, np.zeros(charge.top_days - 1))
    near = np.concatenate((near, np.broadcast_to(earlier, (*near.shape[:2], len(earlier)))), axis=2)
    near = np.ascontiguousarray(np.sort(near)[:, :, : -charge.top_days - 1 : -1])
    if rest is None:
        return np.asarray(price(charge, near.mean(axis=2)).mean(axis=1))

    energy = TUNING.later_savings * rest.horizons * _energy_costs(peaks, day != NONE, outlook)
    later_energy = np.where(peaks[:, None] <= peaks, energy, np.inf)
    costs = []
    for later in _later_peaks(rest, peaks, charge.top_days, outlook.pool):
        bills = price(charge, _billed(near, later)).mean(axis=2)
        costs.append((bills + later_energy).min(axis=1))
    return np.asarray(np.mean(costs, axis=0))


def highest_day_within(charge: DemandCharge, billed: float) -> float:
    """The highest peak that every day to come may have, if the billed peak is to stay within `billed`."""
    if charge.top_days == 1:
        return billed
    highest = np.sort(np.append(charge.past_peaks, charge.billed_peak))[::-1][: charge.top_days - 1]
    sums = np.append(0, highest.cumsum())
    return float(((charge.top_days * billed - sums) / (charge.top_days - np.arange(len(sums)))).min())


def _energy_costs(candidates: Floats, metered: Flags, outlook: Outlook) -> Floats:
    costs = np.zeros(len(candidates))
    if outlook.pool.capacity and outlook.prices.any():
        for row, candidate in enumerate(candidates.tolist()):
            ceiling = np.where(metered, candidate, np.inf)
            keep = outlook.levels_to_keep(ceiling)
            costs[row] = least_energy_cost(outlook.expected, outlook.prices, ceiling, keep, outlook.pool)
    return costs - costs.min()


def _later_peaks(rest: Rest, candidates: Floats, top_days: int, pool: Pool) -> Floats:
    """[drift, candidate, period, rank]: the highest daily peaks of each period, the highest first."""
    days = len(rest.loads)
    day = np.where(rest.metered, np.arange(days)[:, None], NONE).ravel()
    capacity = pool.capacity / rest.slots_a_cell
    pool = pool._replace(capacity=capacity, level=capacity)
    usual_peak = np.abs(rest.loads[:, rest.metered].max(axis=1)) @ rest.weights
    drifts = TUNING.drift * usual_peak * np.array([-1.0, 0.0, 1.0])
    peaks = peaks_while_holding(rest.loads.reshape(1, -1) + drifts[:, None], day, days, candidates, pool)
    peaks = peaks.transpose(1, 0, 2)

    # The highest of n days is at the quantile u^(1/n), and the next is the highest of n - 1 below it.
    remaining = rest.days - np.arange(top_days)
    quantiles = np.cumprod(_draws(top_days) ** (1 / np.maximum(remaining, 1e-9)), axis=1)
    return _at_quantiles(np.ascontiguousarray(peaks), peaks.argsort(axis=2), rest.weights, quantiles)


@cache
def _draws(top_days: int) -> Floats:
    """[period, rank]: evenly spread from 0 to 1, and always in the same shuffled order."""
    even = (np.arange(TUNING.periods) + 0.5) / TUNING.periods
    return np.random.default_rng(0).permuted(np.tile(even[:, None], top_days), axis=0)


@kernel
def _at_quantiles(peaks: Floats, order: Ints, weights: Floats, quantiles: Floats) -> Floats:
    found = np.empty(peaks.shape[:2] + quantiles.shape)
    for drift in range(peaks.shape[0]):
        for row in range(peaks.shape[1]):
            rising = order[drift, row]
            below = np.cumsum(weights[rising])
            for period in range(len(quantiles)):
                day = len(rising) - 1
                for rank in range(quantiles.shape[1]):
                    while day > 0 and below[day - 1] >= quantiles[period, rank]:
                        day -= 1
                    found[drift, row, period, rank] = peaks[drift, row, rising[day]]
    return found


@kernel
def _billed(near: Floats, later: Floats) -> Floats:
    """[near candidate, later candidate, period]: the mean of the highest of both parts' daily peaks."""
    candidates, periods, top_days = later.shape
    billed = np.zeros((candidates, candidates, periods))
    for first in range(candidates):
        for period in range(periods):
            ours = near[first, period % near.shape[1]]
            for second in range(first, candidates):
                total, taken = 0.0, 0
                for rank in range(top_days):
                    theirs = later[second, period, rank - taken]
                    total += max(ours[taken], theirs)
                    taken += ours[taken] >= theirs
                billed[first, second, period] = total / top_days
    return billed


def price(charge: DemandCharge, billed: Floats) -> Floats:
    if charge.steps is None:
        return charge.rate * billed
    return charge.steps.price[charge.steps.up_to.searchsorted(billed - STEP_TOLERANCE)]
