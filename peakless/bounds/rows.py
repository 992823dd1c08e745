"""What gets a price: the site's peak, the tariff, and each limit of each node, a row of slots each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from peakless.bounds.own_peak import own_peak
from peakless.bounds.records import PEAK, POWER, ROW, TARIFF
from peakless.model.arrays import NONE, SITE, Floats, Ints, Records
from peakless.model.demand import most_power, parts_at_once
from peakless.model.limits import limits_of
from peakless.model.problem import Problem
from peakless.model.windows import Windows

MOST_PRICES = 4_000_000  # limits times slots; the multipliers hold several tables of that size


@dataclass(frozen=True)
class Charges:
    """A convex function that is nowhere above the objective, given the site's load.

    It is `constant`, plus each slot's load at the dearer of the two `tariff` rates, plus `peak_rate`
    for each watt of the peak above `peak_floor`.
    """

    constant: float = 0.0
    tariff: Floats | None = None  # [2, slot]: the lower rate and the higher
    peak_rate: float = 0.0
    peak_floor: int = 0

    @staticmethod
    def of_peak(least_peak: int) -> "Charges":
        return Charges(least_peak, None, 1.0, least_peak)

    @staticmethod
    def of_tariff(problem: Problem, windows: Windows) -> "Charges":
        tariff = problem.tariff
        assert tariff is not None  # a request for the least cost is refused without one
        buy = tariff.import_price
        sell = tariff.export_price
        lowest = problem.network.base[SITE].astype(float)
        rates = np.where(lowest >= 0, buy, np.stack((sell, buy)))
        floor = max(tariff.billed_peak, own_peak(problem, windows)[0])
        constant = tariff.demand_charge * (floor - tariff.billed_peak)
        # Where export pays more than import costs, the cost is concave: take its chord.
        concave = np.flatnonzero(rates[0] > rates[1])
        if concave.size:
            low = lowest[concave]
            high = np.maximum(_highest_load(problem, windows)[concave], 0)
            rates[:, concave] = (buy[concave] * high - sell[concave] * low) / (high - low)
            constant += float(((sell - buy)[concave] * low * high / (high - low)).sum())
        return Charges(constant, rates, tariff.demand_charge, floor)


def _highest_load(problem: Problem, windows: Windows) -> Floats:
    slots = problem.slots
    network = problem.network
    most = (windows.first < windows.end) * most_power(problem)
    steps = np.bincount(windows.first.clip(0, slots), most, slots + 1)
    steps -= np.bincount(windows.end.clip(0, slots), most, slots + 1)
    return np.minimum(network.base[SITE] + steps.cumsum()[:slots], network.capacity[SITE])


@dataclass(frozen=True)
class Rows:
    """The priced rows of one relaxation, linked from each node up to the site."""

    links: Records  # a ROW each; the peak's comes first
    free: Floats  # [row, slot]: how much the jobs may take before the row has a price
    lowest: Ints  # a node: its first row on the way up to the site, or NONE
    charges: Charges

    @staticmethod
    def of(problem: Problem, charges: Charges, most_prices: int = MOST_PRICES) -> "Rows":
        """Limits are left out past `most_prices`, which can only weaken a bound."""
        network = problem.network
        base = problem.network.base[SITE]
        found: list[tuple[int, int, Any]] = []
        if charges.peak_rate:
            found.append((SITE, PEAK, charges.peak_floor - base))
        if charges.tariff is not None:
            found.append((SITE, TARIFF, -base))
        if most_prices:
            found += _binding_limits(problem)[: most_prices // problem.slots]
        found.sort(key=lambda row: row[:2])

        links = np.zeros(len(found), ROW)
        free = np.empty((len(found), problem.slots))
        lowest: list[int] = []
        row = 0
        for node, parent in enumerate(network.parent.tolist()):
            lowest.append(NONE if parent == NONE else lowest[parent])
            while row < len(found) and found[row][0] == node:
                links[row] = (found[row][1], node, lowest[node], 0)
                free[row] = found[row][2]
                lowest[node] = row
                row += 1
        return Rows(links, free, np.array(lowest, np.int64), charges)

    @property
    def kind(self) -> Ints:
        return self.links["kind"]

    @property
    def unit(self) -> Ints:
        """What each row counts: 0 for watts, 1 for stations and 2 for modules."""
        return np.maximum(self.kind - POWER, 0)

    @property
    def has_limits(self) -> bool:
        return bool((self.kind >= POWER).any())

    @property
    def tariff(self) -> Floats:
        """For the kernels, which take no None."""
        return np.zeros((2, 0)) if self.charges.tariff is None else self.charges.tariff

    def lowest_prices(self) -> Floats:
        prices = np.zeros(self.free.shape)
        if self.charges.tariff is not None:
            prices[self.kind == TARIFF] = self.charges.tariff[0]
        return prices


def cut_to_total(prices: Floats, total: float) -> float:
    """What to take off every price, so that those which stay above 0 add up to `total`."""
    highest = np.sort(prices, axis=None)[::-1]
    return float(((highest.cumsum() - total) / np.arange(1, len(highest) + 1)).max())


def _binding_limits(problem: Problem) -> list[tuple[int, int, Any]]:
    """Node, kind and room of every limit, but those that all the jobs at once would not reach."""
    if not (limits := limits_of(problem.network)):
        return []
    most = most_power(problem).sum(dtype=float), parts_at_once(problem).sum(), np.inf
    rooms = ((limit, limit.free) for limit in limits)
    return [(limit.node, POWER + limit.kind, free) for limit, free in rooms if free.min() < most[limit.kind]]
