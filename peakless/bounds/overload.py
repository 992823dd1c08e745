"""Looks for prices under which the jobs cost more than all the free room is worth: then they cannot fit."""

from collections.abc import Generator, Iterator

import numpy as np

from peakless.bounds.multipliers import Multipliers
from peakless.bounds.pace import Pace
from peakless.bounds.records import MODULES, POWER, STATIONS
from peakless.bounds.relaxation import Relaxation
from peakless.bounds.rows import Charges, Rows
from peakless.diagnosis import from_prices
from peakless.model.arrays import Flags, Floats
from peakless.model.network import Network
from peakless.model.windows import Windows
from peakless.runtime.run import Run

FITS = 1e-5  # an overload this small, as a part of the mean load, is taken for none


def prove_impossible(run: Run) -> Iterator[None]:
    """Sets `run.infeasible` if prices show it. Ends when there is a schedule, or a fractional one."""
    problem = run.problem
    if run.best is not None or not (rows := Rows.of(problem, Charges())).has_limits:
        return
    windows = Windows.narrowed(problem)
    if not windows.needed.any() or not windows.long_enough[windows.needed].all():
        return  # a window that is too short needs no prices, and `obvious_conflict` words it better
    prices = yield from _overloading_prices(run, windows, rows, finish=problem.slots, patience=10)
    if prices is not None:
        diagnose(run, windows, rows, prices)


def diagnose(run: Run, windows: Windows, rows: Rows, prices: Floats) -> None:
    """Sets `run.infeasible`, if these prices on the limits prove that, naming as few feeders as it can."""
    problem = run.problem
    job_by_job = Relaxation(problem, windows, rows, windows.losses(0.0), run.out_of_time, merge=False)
    for kept in _ever_more_nodes(problem.network, rows, prices):
        # The diagnosis speaks of watts and stations. It checks the proof, which may fail without the modules.
        part = prices * (kept[rows.links["node"]] & (rows.kind != MODULES))[:, None]
        if run.infeasible is not None or (costs := job_by_job.costs(part)) is None:
            return
        power, stations = np.zeros((2, *problem.network.base.shape))
        for table, kind in (power, POWER), (stations, STATIONS):
            table[rows.links["node"][rows.kind == kind]] = part[rows.kind == kind]
        if (diagnosis := from_prices(problem, power, costs, stations)) is not None:
            run.infeasible = diagnosis


def _ever_more_nodes(network: Network, rows: Rows, prices: Floats) -> Iterator[Flags]:
    """The node with the highest price, alone; then all under it, all under its parent, and so on."""
    highest = prices.max(axis=1)
    of_power = highest * (rows.kind == POWER)
    dearest = rows.links["node"][(of_power if of_power.any() else highest).argmax()]
    yield np.arange(len(network)) == dearest
    for top in network.path(dearest):
        under = [False] * len(network)
        for node, parent in enumerate(network.parent.tolist()):
            under[node] = node == top or (node > top and under[parent])
        yield np.array(under)


def raise_makespan(run: Run) -> Iterator[None]:
    """Tries ever later ends, in steps that double, until the jobs fit; then bisects."""
    problem = run.problem
    rows = Rows.of(run.problem, Charges())
    fits = problem.slots
    step = 1
    while rows.has_limits and not run.out_of_time():
        fits = fits if run.best is None else min(fits, int(run.best.value))
        if (lowest := int(max(run.bound, 0))) >= fits:
            return
        finish = min(lowest + step - 1, (lowest + fits - 1) // 2)
        if (yield from _overloading_prices(run, Windows.narrowed(problem, finish), rows, finish)) is None:
            fits = finish
        else:
            run.add_bound("slot_prices", finish + 1)
            step *= 2


def _overloading_prices(
    run: Run, windows: Windows, rows: Rows, finish: int, patience: int = 1
) -> Generator[None, None, Floats | None]:
    """Prices that prove that the needed jobs cannot keep the limits in these windows, if it finds any."""
    relaxation = Relaxation(run.problem, windows, rows, windows.losses(0.0), run.out_of_time)
    multipliers = Multipliers(relaxation.groups, rows)
    pace = Pace(multipliers, relaxation, patience)
    while not pace.exhausted and not run.out_of_time():
        if run.best is not None and (run.problem.objective != "makespan" or run.best.value <= finish):
            break
        if pace.step():
            for prices in pace.candidates():
                if relaxation.bound(prices) > 0:
                    return prices
        if multipliers.overload <= FITS:
            break
        yield
    return None
