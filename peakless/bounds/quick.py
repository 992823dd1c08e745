"""Bounds that take a few passes over the jobs, and no iteration on prices."""

import numpy as np

from peakless.bounds.own_peak import own_peak
from peakless.bounds.packing import least_slots, shared_station
from peakless.bounds.peak_papers import peak_paper_bounds
from peakless.bounds.relaxation import Relaxation
from peakless.bounds.resources import Resource, limited_resources
from peakless.bounds.rounding import value_rounding
from peakless.bounds.rows import Charges, Rows
from peakless.bounds.scope import TAKES
from peakless.bounds.setups import least_end_with_setups
from peakless.bounds.weights import SlotWeights
from peakless.model.arrays import NONE, SITE, Ints
from peakless.model.demand import least_energy, may_pause, most_energy, steady_power
from peakless.model.loads import node_loads, sum_intervals
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.windows import Windows, sure_setups
from peakless.runtime.run import Run

ALWAYS_THERE = ("own_peak", "lowest_price", "total_value", "longest_chain")  # one for each objective
MOST_PRICED_SLOTS = 1_000_000  # of all windows; pricing more is left to `tighten`
NEAR_THE_PEAK = (0.001, 0.01, 0.05)  # as parts of the load's range
SAMPLE = 2_000  # jobs that suggest a price
ROUNDING = 1e-11  # far above the error of the float sums here, relative to their size


def quick_bounds(run: Run) -> None:
    """Leaves a finite bound, and for a peak also slot weights. It is worth calling again with a schedule."""
    problem = run.problem
    if not problem.features <= TAKES:
        return
    if run.bounds.keys().isdisjoint(ALWAYS_THERE):
        bound = {"peak": _peak, "cost": _cost, "throughput": _throughput, "makespan": _makespan}
        bound[problem.objective](run, Windows.narrowed(problem))
    if problem.objective == "peak" and run.best and not run.good_enough() and _is_quick_to_price(problem):
        _weigh_highest_slots(run, run.best.schedule)


def _is_quick_to_price(problem: Problem) -> bool:
    jobs = problem.jobs
    choices = (jobs.mode_slots.sizes + jobs.profile.sizes // 4) * jobs.nodes.sizes
    return bool(choices @ (jobs.window_end - jobs.window_start + 20) <= MOST_PRICED_SLOTS)


def _peak(run: Run, windows: Windows) -> None:
    problem = run.problem
    certificate = SlotWeights(run)
    jobs = problem.jobs
    base = problem.network.base[SITE]
    first = int(jobs.window_start.min(initial=problem.slots))
    end = int(jobs.window_end.max(initial=0))
    certificate.record(_ones(problem.slots, int(base.argmax()), int(base.argmax()) + 1), 0)
    peak, unavoidable = own_peak(problem, windows)
    run.add_bound("own_peak", peak)
    for name, watts in peak_paper_bounds(problem).items():
        run.add_bound(name, certificate.rounded(watts))
    if first < end:
        certificate.record(_ones(problem.slots, first, end), int(least_energy(jobs).sum()))
        _pack_under_peak(run, int(base[first:end].min()), end - first, certificate)
    if unavoidable.max() > run.weights_bound and _is_quick_to_price(problem):
        certificate.try_prices(1.0 * (unavoidable == unavoidable.max()))


def _weigh_highest_slots(run: Run, schedule: Schedule) -> None:
    certificate = SlotWeights(run)
    load = node_loads(run.problem, schedule)[SITE]
    for part in NEAR_THE_PEAK:
        certificate.try_prices(1.0 * (load >= load.max() - part * np.ptp(load)))


def _ones(slots: int, first: int, end: int) -> Ints:
    weights = np.zeros(slots, np.int64)
    weights[first:end] = 1
    return weights


def _pack_under_peak(run: Run, lowest_base: int, slots: int, certificate: SlotWeights) -> None:
    """Looks for the highest peak under which the jobs take longer than all their windows together."""
    jobs = run.problem.jobs
    height = steady_power(jobs)

    def too_low(peak: int) -> bool:
        return least_slots(jobs.mode_slots, height, peak - lowest_base) > slots

    if not too_low(low := int(run.bound)):
        return
    high = low + int(height.max())
    while low + 1 < high:
        middle = (low + high) // 2
        low, high = (middle, high) if too_low(middle) else (low, middle)
    run.add_bound("tall_jobs", certificate.rounded(low + 1))


def _cost(run: Run, windows: Windows) -> None:
    problem = run.problem
    charges = Charges.of_tariff(problem, windows)
    rows = Rows.of(problem, charges, most_prices=0)
    rates = rows.tariff[0]
    if _is_quick_to_price(problem):
        relaxation = Relaxation(problem, windows, rows, windows.losses(0.0), run.out_of_time)
        if np.isfinite(bound := relaxation.bound(rows.lowest_prices())):
            run.add_bound("slot_prices", bound)
    jobs = problem.jobs
    lowest = float(rates.min())
    energy = most_energy(jobs) if lowest < 0 else least_energy(jobs)
    terms = np.append(rates * problem.network.base[SITE], (charges.constant, lowest * energy.sum()))
    run.add_bound("lowest_price", terms.sum() - ROUNDING * np.abs(terms).sum())


def _throughput(run: Run, windows: Windows) -> None:
    """One price for all slots, for each resource: a knapsack whose jobs may be served in part."""
    problem = run.problem
    rounded = value_rounding(run.problem)
    value = problem.jobs.value * windows.long_enough
    run.add_bound("total_value", rounded(value.sum() * (1 + ROUNDING)))
    for resource in limited_resources(problem):
        supply = (resource.supply * _in_some_window(problem, windows)).sum(dtype=float)
        every = -(-len(value) // SAMPLE) or 1
        need = resource.need[::every]
        worth = np.where(windows.needed[::every], np.inf, value[::every] / np.maximum(need, 1))
        best_first = np.argsort(-worth)
        served = np.searchsorted(need[best_first].cumsum(), supply / every)
        if served < len(need) and np.isfinite(price := worth[best_first[served]]):
            profit = value - price * resource.need
            bound = price * supply + np.where(windows.needed, profit, profit.clip(0)).sum()
            error = ROUNDING * (price * supply + value.sum())
            run.add_bound(f"{resource.name}_area", rounded(bound + error))


def _in_some_window(problem: Problem, windows: Windows) -> Ints:
    first = windows.first[windows.long_enough]
    end = windows.end[windows.long_enough]
    return sum_intervals(problem.slots, first, end, 1).clip(0, 1)


def _makespan(run: Run, windows: Windows) -> None:
    problem = run.problem
    jobs = run.problem.jobs

    def add(name: str, slots: int) -> None:
        run.add_bound(name, min(slots, problem.slots))  # past the horizon, there is no schedule at all

    drawing = windows.length > 0
    add("longest_chain", int((windows.first + windows.length)[drawing].max(initial=0)))
    start = int(windows.first[drawing].min(initial=problem.slots))
    for resource in limited_resources(problem):
        add(f"{resource.name}_area", _area_end(resource.supply, windows.first, resource.need))
        if resource.name == "stations":
            add("shared_station", _shared_station_end(problem, resource, windows, start))
        elif slots := least_slots(
            jobs.mode_slots, resource.height, int(resource.supply[start:].max(initial=0))
        ):
            add("tall_jobs", start + slots)
    if jobs.setup_slots.any():
        add("setup_area", max(_setup_area_end(problem), least_end_with_setups(problem)))


def _area_end(supply: Ints, first: Ints, need: Ints) -> int:
    """The jobs that cannot start before a slot must fit into what is offered from that slot on."""
    later = np.bincount(first.clip(0, len(supply)), need, len(supply) + 1)[::-1].cumsum()[::-1]
    offered = np.concatenate(([0], np.minimum(supply, later[0] + 1).cumsum()))
    reached = (offered + later)[later > 0] * (1 - ROUNDING)
    return int(np.searchsorted(offered, reached.max(initial=0)))


def _shared_station_end(problem: Problem, stations: Resource, windows: Windows, start: int) -> int:
    unbroken = windows.length[~may_pause(problem.jobs)]
    slots = shared_station(unbroken[unbroken > 0], int(stations.supply[0]))
    return start + slots if slots else 0


def _setup_area_end(problem: Problem) -> int:
    """The site's stations also hold each sure setup, and one setup of each class."""
    jobs = problem.jobs
    sure = sure_setups(problem.jobs)
    shortest = np.full(jobs.setup_class.max() + 1, np.iinfo(np.int64).max)
    classed = jobs.setup_class != NONE
    np.minimum.at(shortest, jobs.setup_class[classed], (jobs.setup_slots - sure)[classed])
    once = shortest[np.unique(jobs.setup_class[classed])].sum()
    need = np.append(jobs.mode_slots.each(np.minimum) + sure, once)
    first = np.append(jobs.window_start, jobs.window_start.min())
    return _area_end(np.full(problem.slots, problem.network.stations[SITE]), first, need)
