"""The least cost, and among the flows that have it, the least peak.

Under a given peak it is best to fill the slots in order of price, each as far as it goes without taking from
a cheaper one: the site's possible loads are the bases of a polymatroid. The cost of that flow is convex in
the peak, and the flow also shows its slope. So the best peak lies where two tangents meet, ever closer
together.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import SITE, UNLIMITED, Ints
from peakless.model.features import Feature
from peakless.model.objective import cost_of
from peakless.model.problem import Problem
from peakless.runtime.run import Run
from peakless.solvers.flow.filling import fill_in_order
from peakless.solvers.flow.residual import Trail, spread_savings
from peakless.solvers.flow.site_flow import SiteFlow

WORK_AT_ONCE = 5_000_000  # arcs looked at, between two looks at the clock
FEW_ARCS = 500_000  # up to here the optimum is so near that no gap is worth leaving
ROUNDING = 1e-12  # far above the error of the float sums here, relative to their size


def is_convex(problem: Problem) -> bool:
    """Whether no slot that can export pays more for that than it charges for import."""
    tariff = problem.tariff
    assert tariff is not None  # a request for the least cost is refused without one
    return not ((tariff.export_price > tariff.import_price) & (problem.network.base[SITE] < 0)).any()


@dataclass(frozen=True)
class _Tangent:
    peak: int
    cost: float
    slope: float  # towards higher peaks

    def at(self, peak: float) -> float:
        return self.cost + self.slope * (peak - self.peak)


def least_cost(run: Run, site: SiteFlow, out_of_time: Callable[[], bool]) -> Iterator[None]:
    """Starts from a flow of the least peak. Yields whenever `site` is better, and leaves it at its best."""
    best = (cost_of(site.problem, site.load), site.peak)
    kept = site.graph.flow.copy()
    noise = ROUNDING * (abs(best[0]) + float(np.abs(site.prices).max(axis=0) @ np.abs(site.load)))
    # Where more load earns money, a job with a minimum power may gain by drawing more than the flow sends.
    proves = Feature.MIN_POWER not in run.problem.features or site.prices.min() >= 0
    falling = rising = None
    peak: int | None = site.peak
    while peak is not None and (tangent := _cheapest_under(site, peak, out_of_time)):
        if tangent.cost < best[0] - noise or (tangent.cost <= best[0] + noise and tangent.peak < best[1]):
            best = (tangent.cost, tangent.peak)
            kept = site.graph.flow.copy()
            yield
        falling, rising = (tangent, rising) if tangent.slope < 0 else (falling, tangent)
        peak, bound = _next_peak(falling, rising)
        if proves and bound > -math.inf:
            run.add_bound("min_cost_flow", bound - noise)
        if len(kept) > FEW_ARCS and run.good_enough():
            break
    site.graph.flow[:] = kept
    site.graph.unsent[:] = 0
    site.set_peak(best[1])


def _next_peak(falling: _Tangent | None, rising: _Tangent | None) -> tuple[int | None, float]:
    """The peak to try next, or None if the best is known; and the cost that no whole peak undercuts."""
    if rising is None:
        return UNLIMITED, -math.inf
    if falling is None:
        return None, rising.cost
    if rising.peak - falling.peak <= 1:
        return None, min(falling.cost, rising.cost)
    apart = (falling.cost - rising.at(falling.peak)) / (rising.slope - falling.slope)
    peak = min(max(falling.peak + round(apart), falling.peak + 1), rising.peak - 1)
    return peak, min(falling.at(falling.peak + apart), rising.at(falling.peak + apart))


def _cheapest_under(site: SiteFlow, peak: int, out_of_time: Callable[[], bool]) -> _Tangent | None:
    """Sends all energy anew, at the least cost under this peak. None if time runs out."""
    graph = site.graph
    tariff = site.problem.tariff
    assert tariff is not None
    site.set_peak(peak)
    graph.flow[:] = 0
    graph.unsent[:] = site.problem.jobs.energy[site.chosen]
    pieces = _pieces(site)
    trail = Trail.of(graph)
    while len(pieces):
        if out_of_time():
            return None
        pieces = pieces[fill_in_order(graph, pieces, trail, WORK_AT_ONCE) :]
    load = site.load
    peak = int(load.max()) if peak == UNLIMITED else peak
    charged = tariff.demand_charge * (
        max(peak - tariff.billed_peak, 0) - max(load.max() - tariff.billed_peak, 0)
    )
    slope = tariff.demand_charge * (peak >= tariff.billed_peak) - _worth_of_a_higher_peak(site, load)
    return _Tangent(peak, cost_of(site.problem, load) + charged, slope)


def _pieces(site: SiteFlow) -> Ints:
    """Rows of a slot's vertex and the flow up to which one price holds there, the cheapest first."""
    vertex = np.arange(site.slots.start, site.slots.stop)
    most = site.graph.capacity[site.slots]
    pieces = np.stack((np.tile(vertex, 2), np.concatenate((np.minimum(site.room[0], most), most))), axis=1)
    pieces = pieces[np.argsort(site.prices.ravel(), kind="stable")]
    return pieces[pieces[:, 1] > 0]


def _worth_of_a_higher_peak(site: SiteFlow, load: Ints) -> float:
    """Each slot at the peak could take one watt more, from the dearest slot that can pass it on."""
    paid = np.where(load > 0, site.prices[1], site.prices[0])
    dearest = np.flatnonzero(load > site.fixed_load)
    dearest = dearest[np.argsort(-paid[dearest])]
    saving = np.full(len(site.graph.first_head), -np.inf)
    spread_savings(site.graph, site.slots.start + dearest, paid[dearest], saving, Trail.of(site.graph))
    asked = np.where(load >= 0, site.prices[1], site.prices[0])
    return float((saving[site.slots] - asked)[load == site.peak].clip(0).sum())
