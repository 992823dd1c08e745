"""Makes the discrete choices that the relaxation has left open."""

from collections.abc import Iterator

import numpy as np

from peakless.model.arrays import ENERGY, NONE, Flags, Floats, Ints
from peakless.model.problem import Problem
from peakless.solvers.prices.devices import cells_of
from peakless.solvers.prices.meters import shares_of_clipped
from peakless.solvers.prices.multipliers import Multipliers
from peakless.solvers.prices.state import DECIDED, DECIDING, HELD, PAUSING_JOB, UNBROKEN_JOB

SWEEPS_A_GROUP, SETTLING_A_GROUP = 2, 3  # after a group has decided, and after all have


def has_choices(method: Multipliers) -> Flags:
    """The devices that have something to decide."""
    each = method.devices.each
    several_ports = each["end_port"] - each["first_port"] > 1
    switches = (each["min_power"] > 1) | (each["power_step"] > 1) | (each["patterned"] > 0)
    return (each["kind"] == UNBROKEN_JOB) | switches | several_ports


def decide(problem: Problem, method: Multipliers, groups: int, insist: bool = False) -> Iterator[None]:
    """Makes every discrete choice. After each group of devices, the others make up for what it has moved.

    With `insist`, the site exports wherever a store that may not use the grid wants to charge.
    """
    each = method.devices.each
    yield from _drop_partial_jobs(problem, method)
    yield from _choose_sides(problem, method, insist)
    choosing = np.flatnonzero(has_choices(method) & (each["stage"] != DECIDED))
    if not choosing.size:
        return
    for _ in range(1 + (groups > 1)):  # the second time, each knows what all others have chosen
        order = choosing[np.argsort(-each["size"][choosing] * method.random.uniform(0.2, 1, len(choosing)))]
        for group in np.array_split(order, min(groups, len(choosing))):
            each["stage"][group] = DECIDING
            yield from method.advance(SWEEPS_A_GROUP, boxed=False)
    yield from method.advance(SETTLING_A_GROUP * groups)


def _choose_sides(problem: Problem, method: Multipliers, insist: bool) -> Iterator[None]:
    """Fixes whether each meter imports or exports, where a grid switch or a concave bill depends on it."""
    pricing, meters, tanks = method.pricing, problem.meters, problem.tanks
    load = method.sums[pricing.switch_row : pricing.goal_row]
    switched = np.flatnonzero(~(tanks.charge_from_grid & tanks.discharge_to_grid))
    meter, slot = np.nonzero((meters.export_price > meters.import_price) & (pricing.energy_row != NONE))
    if meter.size:
        price = np.where(load > 0, meters.import_price, meters.export_price)[meter, slot]
        method.rows.least_price[pricing.energy_row + meter, slot] = price
        method.rows.most_price[pricing.energy_row + meter, slot] = price
    if switched.size:
        _set_grid_switches(problem, method, switched, load, insist)
    if switched.size or meter.size:
        yield from method.advance(1, boxed=False)
        yield from method.advance(min(method.sweeps, 60))


def _set_grid_switches(
    problem: Problem, method: Multipliers, switched: Ints, load: Floats, insist: bool
) -> None:
    """Lets the `switched` stores charge only where their meter exports, and feed only where it does not."""
    tanks, devices = problem.tanks, method.devices
    cell, tank, slot = cells_of(devices.each[switched])
    place = problem.meters.of_node[tanks.node[tank]] * problem.slots + slot  # among all meters' slots
    clipped = shares_of_clipped(problem, method.pricing.port_nodes, devices, tank, slot)
    power = devices.power[cell] - devices.power[cell].clip(0, clipped)
    takes = ~tanks.charge_from_grid[tank]
    feeds = ~tanks.discharge_to_grid[tank]
    spare = np.bincount(place, power * np.where(power > 0, takes, feeds), load.size) - load.ravel()
    exports = spare[place] > np.where(takes, tanks.min_power[tank] - 0.5, 0)
    exports |= takes & (power > 1) & insist
    exports = (np.bincount(place, exports, load.size) > 0)[place]

    least, most = devices.least.copy(), devices.most.copy()
    importing = takes & ~exports
    most[cell[importing]] = np.minimum(most[cell], clipped)[importing]
    least[cell[feeds & exports]] = 0
    method.devices = devices._replace(least=least, most=most)
    switches = slice(method.pricing.switch_row, method.pricing.goal_row)
    method.rows.high[switches].flat[place[takes & exports & (most[cell] > 0)]] = 0
    method.rows.low[switches].flat[place[feeds & (least[cell] < 0)]] = 0


def _drop_partial_jobs(problem: Problem, method: Multipliers) -> Iterator[None]:
    """Leaves out the pausing jobs that must run whole and cannot, those that lack most first."""
    each, jobs = method.devices.each, problem.jobs
    whole = np.flatnonzero((each["kind"] == PAUSING_JOB) & (each["shortage"] < np.inf))
    whole = whole[jobs.shape[each["owner"][whole]] != ENERGY] if problem.best_effort else whole
    while (short := whole[each["missing"][whole] > 0.5]).size:
        share = each["missing"][short] / each["end_low"][short]
        dropped = short[np.argsort(-share, kind="stable")[: max((share > 0.99).sum(), 1 + len(short) // 3)]]
        cell = cells_of(each[dropped])[0]
        method.devices.power[cell], method.devices.choice[cell] = 0, HELD
        whole = np.setdiff1d(whole, dropped)
        method.recount()
        yield from method.advance(4, boxed=False)
    each["shortage"][whole] *= 1000  # those that stay must not give way to the choices of others
