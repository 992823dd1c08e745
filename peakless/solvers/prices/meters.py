"""How far the devices can move each meter's load."""

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.clipping import clipped_power, clipping_nodes, most_clipped
from peakless.model.lists import ragged
from peakless.model.meters import Meters
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.tapers import tapers_under_minimum
from peakless.solvers.prices.devices import cells_of
from peakless.solvers.prices.state import CURTAILMENT, Devices


def load_range(problem: Problem, rows: PowerRows, devices: Devices, meters: Meters) -> tuple[Floats, Floats]:
    """[meter, slot]: the load with all devices at their least, and at their most."""
    base = meters.loads(problem.network.base).astype(float)
    device, meter = _meters_of_devices(rows, devices, meters)
    each = devices.each[device]
    cell, _, slot = cells_of(each)
    place = meter.repeat(each["slots"]) * problem.slots + slot
    lowest = base + np.bincount(place, devices.least[cell], base.size).reshape(base.shape)
    highest = base + np.bincount(place, devices.most[cell], base.size).reshape(base.shape)
    return lowest, highest


def _meters_of_devices(rows: PowerRows, devices: Devices, meters: Meters) -> tuple[Ints, Ints]:
    """Each device with each meter under which it may connect, once."""
    device, entry = ragged(devices.each["first_port"], devices.each["end_port"])
    meter = meters.of_node[rows.port_nodes[devices.ports[entry]]]
    device, meter = np.divmod(np.unique(device * len(meters) + meter), len(meters))
    return device, meter


def within_grid_switches(problem: Problem, rows: PowerRows, devices: Devices) -> Devices:
    """A store that may not use the grid takes at most what its meter can spare, and feeds what it can use."""
    tanks = problem.tanks
    switched = np.flatnonzero(~(tanks.charge_from_grid & tanks.discharge_to_grid))
    if not switched.size:
        return devices
    cell, tank, slot = cells_of(devices.each[switched])
    meter = problem.meters.of_node[tanks.node[tank]]
    lowest, highest = load_range(problem, rows, devices, problem.meters)
    least, most = devices.least.copy(), devices.most.copy()
    spare = (least[cell] - lowest[meter, slot]).clip(0)
    inverter = clipping_nodes(problem)[tank]
    behind = np.flatnonzero(inverter != NONE)
    nodes, row = np.unique(inverter[behind], return_inverse=True)
    spare[behind] = np.maximum(spare[behind], most_clipped(problem, nodes)[row, slot[behind]])
    spare[(spare < tanks.min_power[tank]) & ~tapers_under_minimum(tanks)[tank]] = 0
    used = (highest[meter, slot] - most[cell]).clip(0)
    most[cell] = np.where(tanks.charge_from_grid[tank], most[cell], np.minimum(most[cell], spare))
    least[cell] = np.where(tanks.discharge_to_grid[tank], least[cell], np.maximum(least[cell], -used))
    return devices._replace(least=least, most=most)


def shares_of_clipped(problem: Problem, port_nodes: Ints, devices: Devices, tank: Ints, slot: Ints) -> Floats:
    """For these slots of stores: the watts of clipped generation that each may take, whatever else draws."""
    tanks, network = problem.tanks, problem.network
    inverter = clipping_nodes(problem)
    shares = np.zeros(len(tank))
    behind = np.flatnonzero(inverter[tank] != NONE)
    if not behind.size:
        return shares
    others = (devices.each["kind"] != CURTAILMENT) & np.pad(
        inverter == NONE, (0, len(devices.each) - len(tanks)), constant_values=True
    )
    device, entry = ragged(devices.each["first_port"][others], devices.each["end_port"][others])
    each = devices.each[others][device]
    cell, _, when = cells_of(each)
    drawn = np.zeros(network.base.shape, np.int64)
    node = port_nodes[devices.ports[entry]].repeat(each["slots"])
    np.add.at(drawn, (node, when), np.ceil(devices.most[cell]).astype(np.int64))

    nodes, row = np.unique(inverter[tank[behind]], return_inverse=True)
    clipped = clipped_power(problem, network.base + network.summed_upwards(drawn), nodes).clip(0)
    sharing = network.summed_upwards(
        np.bincount(tanks.node, tanks.max_power * (inverter != NONE), len(network))
    )
    part = tanks.max_power[tank[behind]] / np.maximum(sharing[nodes[row]], 1)
    shares[behind] = np.floor(clipped[row, slot[behind]] * part)
    return shares * (shares >= tanks.min_power[tank])
