"""Restrictions that fix a part of a schedule as base load, and leave the rest to the engines made for it.

Line-to-line loads and the meters of feeders are not stated exactly there, so their schedules may be refused.
"""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import NONE, SITE, UNLIMITED, Floats, Ints
from peakless.model.curtailing import with_least_curtailment
from peakless.model.devices import Generators, Tanks
from peakless.model.limits import EXPORT, POWER
from peakless.model.loads import node_loads
from peakless.model.meters import Meters
from peakless.model.network import Network
from peakless.model.phases import BALANCED, PHASORS
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.tariff import DemandCharge
from peakless.runtime.run import TieBreaking
from peakless.runtime.subproblem import Subproblem


def with_tanks_fixed(problem: Problem, power: Ints) -> Subproblem:
    network = _with_fixed_load(problem, Schedule.idle(problem, power))
    jobs_alone = replace(problem, tanks=Tanks.none(), network=_within_grid_switches(problem, network, power))
    return Subproblem(
        jobs_alone,
        lambda schedule: replace(schedule, tank_power=power),
        restricts=True,
        loosely=True,
        tie_breaking=TieBreaking.STARTS,
    )


def with_jobs_fixed(problem: Problem, schedule: Schedule) -> Subproblem:
    network = _with_fixed_load(problem, replace(schedule, tank_power=None, curtailed=None))
    none = np.zeros_like(network.modules)
    network = replace(network, stations=none + UNLIMITED, module_power=none, modules=none)
    devices_alone = replace(problem.with_jobs(np.zeros(0, np.int64)), network=network)
    return Subproblem(
        devices_alone,
        lambda devices: replace(schedule, tank_power=devices.tank_power, curtailed=devices.curtailed),
        restricts=True,
        loosely=True,
        tie_breaking=TieBreaking.ALL,
    )


def _with_fixed_load(problem: Problem, part: Schedule) -> Network:
    network = problem.network
    phase_loads = dict(network.phase_loads)
    if limited := [*network.fuse, *network.unbalance]:
        added = np.stack([_on_phase(problem, part, phase) for phase in range(3)], axis=1)
        phase_loads |= {node: added[node] + phase_loads.get(node, 0) for node in limited}
    return replace(network, base=node_loads(problem, part), phase_loads=phase_loads)


def _on_phase(problem: Problem, part: Schedule, phase: int) -> Ints:
    """[node, slot]: what the devices that are not balanced put on this phase."""
    share = PHASORS[:, phase].real.copy()
    share[BALANCED] = 0
    power = np.rint(part.power * share[problem.jobs.wiring[part.job]]).astype(np.int64)
    tank_power = None
    if part.tank_power is not None:
        tank_power = np.rint(part.tank_power * share[problem.tanks.wiring, None]).astype(np.int64)
    scaled = replace(part, power=power, tank_power=tank_power, curtailed=None)
    return node_loads(problem, scaled) - problem.network.base


def _within_grid_switches(problem: Problem, network: Network, power: Ints) -> Network:
    """A meter must not import while a store charges that may not use the grid, nor export while one feeds."""
    tanks = problem.tanks
    meter_node = problem.meters.node[problem.meters.of_node[tanks.node]]
    capacity = np.array(network.capacity)
    export_capacity = dict(network.export_capacity)
    for tank in np.flatnonzero(~tanks.charge_from_grid).tolist():
        own = capacity[meter_node[tank]]
        own[(power[tank] > 0) & (own > 0)] = 0
    for tank in np.flatnonzero(~tanks.discharge_to_grid & (power < 0).any(axis=1)).tolist():
        node = meter_node.item(tank)
        export_capacity[node] = np.minimum(
            export_capacity.get(node, np.inf), np.where(power[tank] < 0, 0, np.inf)
        )
    return replace(network, capacity=capacity, export_capacity=export_capacity)


def under_capacities(problem: Problem, rows: PowerRows, capacity: Ints) -> Subproblem:
    """For a problem without tanks: plain loads under these capacities, with a plain bill near the real one.

    Curtailment follows the jobs, so generation is base load there.
    """
    network = replace(
        problem.network, capacity=capacity, export_capacity={}, fuse={}, unbalance={}, linear_limits=()
    )
    plain = replace(problem, network=network, generators=Generators.none(), meters=_plain_meter(problem))
    return Subproblem(
        plain,
        lambda schedule: with_least_curtailment(problem, rows, schedule),
        restricts=True,
        loosely=True,
        tie_breaking=TieBreaking.STARTS,
    )


def capacities_for(problem: Problem, rows: PowerRows, cautious: bool) -> Ints:
    """[node, slot]. If `cautious`, each job counts as the one that loads a limit most, else as the mean."""
    network = problem.network
    capacity = np.array(network.capacity)
    row, factor = rows.rows.items, rows.factors
    size = np.where(rows.circle[row], np.abs(factor), factor.real)
    rising, falling = np.zeros((2, len(rows)))
    if cautious:
        np.maximum.at(rising, row, size)
        np.maximum.at(falling, row, -size)
    else:
        rising = np.bincount(row, size, len(rows)).clip(0) / max(len(rows.ports), 1)
    for each in np.flatnonzero(~np.isin(rows.kind, (POWER, EXPORT))).tolist():
        room = np.full(problem.slots, float(UNLIMITED))
        if rising[each]:
            room = np.minimum(room, (rows.high[each] - rows.base[each]) / rising[each])
        if falling[each]:
            room = np.minimum(room, (rows.base[each] - rows.low[each]) / falling[each])
        node = rows.node[each]
        most = np.where(room < UNLIMITED, network.base[node] + room.clip(0).astype(np.int64), UNLIMITED)
        capacity[node] = np.minimum(capacity[node], most)
    return capacity


def _plain_meter(problem: Problem) -> Meters:
    """A charge on most slots counts as one on the highest slot. One on a few makes those slots dearer."""
    meters = problem.meters
    billed = int(meters.has_tariff.argmax())
    import_price, export_price = meters.import_price[billed].copy(), _surplus_price(problem, billed)
    rate, paid = 0.0, np.inf
    for charge in meters.charges:
        metered = charge.interval != NONE
        own_rate = _mean_rate(charge)
        if 2 * np.count_nonzero(metered) > problem.slots:
            rate += own_rate
            paid = min(paid, charge.already_billed)
        else:
            import_price[metered] += own_rate / max(int(metered.sum()), 1)
    charges = (DemandCharge.plain(rate, round(paid), problem.slots),) if rate else ()
    return replace(
        Meters.unpriced(len(problem.network), problem.slots, charges),
        has_tariff=meters.has_tariff[billed : billed + 1],
        import_price=import_price[None],
        export_price=export_price[None],
    )


def _surplus_price(problem: Problem, meter: int) -> Floats:
    """Nothing, where the surplus would be curtailed."""
    price = problem.meters.export_price[meter]
    if not len(problem.generators):
        return price
    may_export = problem.network.export_capacity.get(SITE, np.inf) > 0
    return price.clip(0) * may_export


def _mean_rate(charge: DemandCharge) -> float:
    """Money a watt, for one day's peak."""
    steps = charge.steps
    if steps is None or len(steps.price) < 2:
        return charge.rate / charge.top_days
    return float((steps.price[-1] - steps.price[0]) / max(steps.up_to[-2], 1)) / charge.top_days
