"""Words a proof by slot prices: the jobs, each at its cheapest, cost more than all the room is worth."""

import math

import numpy as np

from peakless.diagnosis.crowding import fewest_over
from peakless.diagnosis.scope import TAKES
from peakless.diagnosis.windows import TracedWindows
from peakless.diagnosis.wording import Words, listing, some
from peakless.model.arrays import UNLIMITED, Floats
from peakless.model.limits import POWER, free_by_node
from peakless.model.problem import Problem
from peakless.model.windows import compulsory_part, must_serve
from peakless.schema import Diagnosis

ROUNDING = 1e-9  # far above the error of the float sums, relative to their size


def from_prices(
    problem: Problem, prices: Floats, job_costs: Floats, station_prices: Floats | None = None
) -> Diagnosis | None:
    """The diagnosis, if the prices prove the limits impossible.

    `prices` are per watt and `station_prices` per station, as [node, slot], or as [slot] for the site.
    `job_costs` is what each job pays at its cheapest place, whether or not that breaks a limit;
    its window may be narrowed as `TracedWindows` does.
    """
    if not problem.features <= TAKES:
        return None
    network = problem.network
    power = _by_node(problem, prices)
    stations = _by_node(problem, station_prices)
    free = free_by_node(network, POWER)
    if min(power.min(), stations.min()) < 0 or power[free == UNLIMITED].any():
        return None
    costs = job_costs[must_serve(problem)]
    supply = float((power * free).sum() + stations.sum(axis=1) @ network.stations)
    supply += ROUNDING * (abs(supply) + costs.sum())
    if not (0 < float(costs.sum()) - supply < math.inf and (power.any() or stations.any())):
        return None
    return _describe(compulsory_part(problem), power, stations, costs, supply)


def _describe(problem: Problem, power: Floats, stations: Floats, costs: Floats, supply: float) -> Diagnosis:
    """`supply` is what all the free room is worth at the prices of `power` and `stations`."""
    words = Words(problem)
    jobs = TracedWindows.of(problem).with_causes(fewest_over(costs, supply))
    scarcest = power if power.any() else stations
    node = int(scarcest.sum(axis=1).argmax())
    missing = math.ceil((costs.sum() - supply) / scarcest[node].sum())

    priced = (power > 0) | (stations > 0)
    slots = np.flatnonzero(priced.any(axis=0))
    span = int(slots[0]), int(slots[-1]) + 1
    places = some([words.place(other) for other in np.flatnonzero(priced.any(axis=1)).tolist()])
    scarce = listing([name for name, used in (("power", power), ("stations", stations)) if used.any()])
    involved = max(int(np.count_nonzero(costs > 0)), len(jobs))
    others = f", of {involved:,} that compete there," if involved > len(jobs) else ""
    cause = (
        f"there is no way to place {words.jobs(jobs)}{others} with the {scarce} free on {places} "
        f"{words.between(*span)}"
    )
    if power.any():
        return words.diagnosis("over_capacity", f"{cause}.", jobs, span, node, missing, involved)
    message = f"{cause}; give {words.place(node)} at least {missing:,} more or move a deadline."
    return words.diagnosis("too_few_stations", message, jobs, span, node, involved=involved)


def _by_node(problem: Problem, prices: Floats | None) -> Floats:
    table = np.zeros(problem.network.base.shape)
    if prices is not None:
        rows = np.atleast_2d(prices)
        table[: len(rows)] = rows
    return table
