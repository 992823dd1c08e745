"""The rule's last step alone, for a schedule whose other powers are set."""

from dataclasses import replace

import numpy as np

from peakless.model.arrays import Flags
from peakless.model.phases import BALANCED
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.rule.claims import Claims
from peakless.rule.metered import MeteredRows, metered_sums
from peakless.rule.room import DOWN, UP, Room


def curtailed_last(problem: Problem, rows: PowerRows, schedule: Schedule) -> Schedule:
    """With just the curtailment that the limits need, and that ends an export which costs money.

    What is curtailed at a negative price of import stays. The result is not checked.
    """
    generators, meters = problem.generators, problem.meters
    if schedule.curtailed is None or not len(generators):
        return schedule
    metered = MeteredRows.of(problem, rows)
    sums = metered_sums(problem, rows, schedule)
    of_meters = slice(len(rows), None)
    net = sums[of_meters].real
    priced = problem.objective == "cost"
    stays_above_zero = (priced & (meters.export_price < 0)) | _feeds_its_site_alone(problem, schedule)
    least = np.where(stays_above_zero, 0, -np.inf)
    least = np.where(priced & (meters.import_price < 0), np.maximum(net, least), least)
    for commitment in meters.commitments if priced else ():
        held = np.where(commitment.under > 0, np.minimum(net[commitment.meter], commitment.watts), -np.inf)
        np.maximum(least[commitment.meter], held, out=least[commitment.meter])

    curtailed = schedule.curtailed.copy()
    passed = (rows.excess(sums[: len(rows)]) > 0).any(axis=0)
    worth_a_look = generators.power.any(axis=0) & (curtailed.any(axis=0) | passed | (net < least).any(axis=0))
    claims = Claims.at_rest(rows.port_of(generators.node, BALANCED))
    every = np.arange(len(generators))
    for slot in np.flatnonzero(worth_a_look).tolist():
        room = Room(metered.grid, sums[:, slot], metered.low[:, slot], metered.high[:, slot])
        claims.power[:] = curtailed[:, slot]
        claims.most[:] = generators.power[:, slot]
        for row, watts in enumerate(least[:, slot].tolist(), len(rows)):
            room.limit(row, low=watts)
        room.take(claims, every, claims.floor, DOWN)
        room.mend(claims, every, claims.most, UP)
        curtailed[:, slot] = claims.power
    return replace(schedule, curtailed=curtailed)


def _feeds_its_site_alone(problem: Problem, schedule: Schedule) -> Flags:
    """[meter, slot]: where a store feeds out that may not feed the grid."""
    tanks = problem.tanks
    feeding = np.zeros((len(problem.meters), problem.slots), bool)
    if schedule.tank_power is not None and not tanks.discharge_to_grid.all():
        switched = ~tanks.discharge_to_grid
        np.logical_or.at(
            feeding, problem.meters.of_node[tanks.node[switched]], schedule.tank_power[switched] < 0
        )
    return feeding
