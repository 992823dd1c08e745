"""Keeps stores from charging while their meter imports, or from feeding out while it exports."""

import numpy as np

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.clipping import clipped_power, clipping_nodes, most_clipped, takes_clipped_power
from peakless.model.schedule import Schedule
from peakless.solvers.linear.devices import Devices
from peakless.solvers.linear.limits import Limits
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model


def add_grid_switches(
    model: Model,
    limits: Limits,
    devices: Devices,
    flows: tuple[Ints, Ints],
    most_flows: tuple[Floats, Floats],
) -> None:
    """`flows` are the columns of import and of export, by meter and slot, and `most_flows` their ends."""
    tanks, meters = model.problem.tanks, model.problem.meters
    taking = devices.taking.take(np.flatnonzero(~tanks.charge_from_grid[devices.taking.owner]))
    feeding = devices.feeding.take(np.flatnonzero(~tanks.discharge_to_grid[devices.feeding.owner]))
    columns = _beyond_clipped(model, limits, devices, taking), feeding.column
    for part, column, flow, most in zip((taking, feeding), columns, flows, most_flows, strict=True):
        cell = meters.of_node[tanks.node[part.owner]], part.slot
        model.choices.add_pairs(column, model.matrix.columns.upper[column], flow[cell], most[cell])


def _beyond_clipped(model: Model, limits: Limits, devices: Devices, taking: Slots) -> Ints:
    """For each of these slots, a column for what the store takes other than from clipped generation."""
    inverter = clipping_nodes(model.problem)[taking.owner]
    columns = taking.column.copy()
    for node in np.unique(inverter[inverter != NONE]).tolist():
        clippable = most_clipped(model.problem, np.array([node]))[0] / model.unit
        own = np.flatnonzero((inverter == node) & (clippable[taking.slot] > 0))
        unused, most_unused = _add_unused_export(model, limits, devices, node, clippable > 0)
        columns[own] = _split(model, node, taking.take(own), clippable, unused, most_unused)
    return columns


def _split(
    model: Model, node: int, taking: Slots, clippable: Floats, unused: Ints, most_unused: Floats
) -> Ints:
    """Parts each power into what is clipped, which needs the export limit used up, and the rest."""
    matrix, power, slot = model.matrix, taking.column, taking.slot
    most = matrix.columns.upper[power]
    clipped = matrix.add_columns(len(power), 0, np.minimum(most, clippable[slot]))
    rest = matrix.add_columns(len(power), 0, most)
    matrix.add_each((power, 1), (clipped, -1), (rest, -1), lower=0, upper=0)
    model.choices.add_pairs(clipped, matrix.columns.upper[clipped], unused[slot], most_unused[slot])

    def read(schedule: Schedule, values: Floats) -> None:
        clips = takes_clipped_power(model.problem, schedule, np.array([node]))[0, slot]
        values[clipped] = values[power] * clips
        values[rest] = values[power] * ~clips

    model.readers.append(read)
    return rest


def _add_unused_export(
    model: Model, limits: Limits, devices: Devices, node: int, may_clip: Flags
) -> tuple[Ints, Floats]:
    """Columns by slot for how far the node is from its export limit before curtailment, and their ends."""
    problem, matrix = model.problem, model.matrix
    is_under = problem.network.under(node)
    at_rest = np.where(may_clip, -clipped_power(problem, problem.network.base, np.array([node]))[0], 0)
    most = (at_rest + model.reach[1, is_under[model.rows.port_nodes]].sum(axis=0)).clip(0) / model.unit
    unused = matrix.add_columns(problem.slots, 0, most)
    loads = np.flatnonzero(is_under[model.rows.port_nodes[limits.port]])
    curtailing = devices.curtailing.take(
        np.flatnonzero(is_under[problem.generators.node[devices.curtailing.owner]])
    )
    matrix.add_rows(
        problem.slots,
        (np.arange(problem.slots), unused, 1),
        (limits.slot[loads], limits.load[loads], -1),
        (curtailing.slot, curtailing.column, 1),
        lower=np.where(may_clip, at_rest / model.unit, -np.inf),
    )
    return unused, most
