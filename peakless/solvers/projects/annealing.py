"""One round of annealing on the cost of a legal schedule."""

from collections.abc import Iterator

import numpy as np

from peakless.model.arrays import UNLIMITED
from peakless.model.loads import sum_intervals
from peakless.model.objective import cost_of
from peakless.model.tariff import Tariff
from peakless.runtime.run import Run
from peakless.solvers.projects.outline import Outline
from peakless.solvers.projects.shifts import CONTROL, MOST_PUSHED, Sliding, anneal

HOT, COLD = 2.0, 0.03  # in what a typical job pays in one slot for a typical difference in price
STAGE_WORK = 500_000  # at one temperature, and between two looks at the clock
LEAST_STAGES = 10
IMPORT_MARKUP_DIVISOR = 10  # only a part of the markup on import sets the slots apart
LEAST_PENALTY_DIVISOR = 100  # of a typical difference in price


def anneal_cost(run: Run, outline: Outline, random: np.random.Generator, work: int) -> Iterator[int]:
    """Cools from the outline's schedule, and offers what is cheaper. Yields the work of each stage."""
    tariff = run.problem.tariff
    slots = run.problem.slots
    assert tariff is not None
    project = outline.project(outline.room, slots)
    uses = project.uses
    starts = outline.starts[outline.uses.owners]
    taken = sum_intervals(len(project.room), starts + uses["low"], starts + uses["high"], uses["amount"])
    watts = max(float(uses["amount"][uses["low"] < slots].mean()), 1)
    state = Sliding(
        jobs=project.jobs,
        links=project.links,
        uses=project.uses,
        room=project.room,
        weights=np.where(outline.counts_stations, round(watts), 1.0).repeat(slots),
        taken=taken,
        fixed_load=outline.fixed_load,
        tariff=np.array([tariff.export_price, tariff.import_price - tariff.export_price]),
        starts=outline.starts.copy(),
        wanted=outline.starts.copy(),
        best_starts=outline.starts.copy(),
        pushed=np.zeros(MOST_PUSHED + 1, np.int64),
    )
    price = _typical_price_difference(tariff, outline)
    control = np.zeros(1, CONTROL).view(np.recarray)[0]
    control.random = random.integers(2**62)
    control.penalty = price
    control.least_penalty = price / LEAST_PENALTY_DIVISOR
    control.demand_charge = tariff.demand_charge
    control.billed_peak = tariff.billed_peak
    control.peak_step = watts
    load = outline.fixed_load + taken[:slots]
    control.peak = max(load.max(), tariff.billed_peak) if tariff.demand_charge else UNLIMITED
    control.cost = control.best_cost = offered = cost_of(run.problem, load)
    stages = max(work // STAGE_WORK, LEAST_STAGES)
    for temperature in price * watts * np.geomspace(HOT, COLD, stages):
        control.temperature = temperature
        anneal(state, control, work // stages)
        if control.best_cost < min(offered, run.best.value if run.best else offered):
            run.offer(outline.starting_at(state.best_starts), "search")
            offered = control.best_cost
        yield work // stages


def _typical_price_difference(tariff: Tariff, outline: Outline) -> float:
    """What moving a watt to another slot may gain. It is never 0, since it scales the temperature."""
    spread = tariff.import_price.std()
    if (outline.fixed_load < 0).any():
        spread += np.abs(tariff.import_price - tariff.export_price).mean() / IMPORT_MARKUP_DIVISOR
    return float(spread + tariff.demand_charge / len(outline.fixed_load)) or 1.0
