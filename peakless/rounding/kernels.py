"""The compiled part of `watts.py`: the cells, the limits, and a sweep over the slots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.kernels.reference import by_reference
from peakless.model.arrays import NONE, Flags, Floats, Ints

NOISE = 1e-4  # watts; well under what the checker lets pass
SOFT_WEIGHT = 1e-3  # of a watt outside the wished range of a meter's load, beside a watt over a limit
LAST_RESORT = 1e6  # the regret of a move that leaves a job's total to be mended later
MOST_PASSES = 64


class Cells(NamedTuple):
    """A cell is one device in one slot. They are sorted by device and then by slot.

    A device's error is how far rounding has moved its level, or a job's energy, from the fractional course.
    """

    device: Ints
    slot: Ints
    port: Ints
    target: Floats
    low: Ints  # the range of watts that keeps the cell on, off, charging or feeding
    high: Ints
    effect: Floats  # of a watt on the error; 0 for curtailment
    decay: Floats  # what is left here of the error after the device's last cell; 0 in its first
    error_low: Floats  # the range of the error after this cell
    error_high: Floats
    is_job: Flags
    by_slot: Ints  # the cells in order of time
    slot_offsets: Ints
    device_offsets: Ints
    watts: Ints  # the answer
    error: Floats


class Limits(NamedTuple):
    """Rows as in `PowerRows`, by slot and row. The last rows are only wishes for the meters' loads."""

    offsets: Ints
    rows: Ints
    factors: NDArray[np.complex128]
    circle: Flags
    is_wish: Flags
    low: Floats
    high: Floats
    sums: NDArray[np.complex128]


@inner_kernel
def excess_of(limits: Limits, slot: int, row: int, change: complex) -> float:
    total = limits.sums[slot, row] + change
    size = np.sqrt(total.real**2 + total.imag**2) if limits.circle[row] else total.real
    return max(size - limits.high[slot, row] - NOISE, limits.low[slot, row] - size - NOISE, 0.0)


@inner_kernel
def add_watts(limits: Limits, slot: int, port: int, watts: float) -> None:
    for entry in range(limits.offsets[port], limits.offsets[port + 1]):
        limits.sums[slot, limits.rows[entry]] += limits.factors[entry] * watts


@inner_kernel
def _harm(limits: Limits, slot: int, port: int, watts: float, soft_weight: float) -> float:
    """By how much these further watts raise the excess over the port's rows."""
    harm = 0.0
    for entry in range(limits.offsets[port], limits.offsets[port + 1]):
        row = limits.rows[entry]
        rise = excess_of(limits, slot, row, limits.factors[entry] * watts) - excess_of(limits, slot, row, 0j)
        harm += rise * soft_weight if limits.is_wish[row] else rise
    return harm


@inner_kernel
def _keeps_limits(limits: Limits, slot: int) -> bool:
    excess = 0.0
    for row in range(len(limits.circle)):
        excess += excess_of(limits, slot, row, 0j)
    return excess == 0


@inner_kernel
def move_cell(cells: Cells, limits: Limits, cell: int, watts: int) -> None:
    cells.watts[cell] += watts
    cells.error[cell] += cells.effect[cell] * watts
    add_watts(limits, cells.slot[cell], cells.port[cell], float(watts))


@inner_kernel
def outside_range(cells: Cells, cell: int, error: float) -> float:
    return max(cells.error_low[cell] - error, error - cells.error_high[cell], 0.0)


@inner_kernel
def _regret(cells: Cells, cell: int, watts: int) -> float:
    """What speaks against this change of a cell. Infinite where its device forbids it."""
    power, effect = cells.watts[cell] + watts, cells.effect[cell]
    error = cells.error[cell] + effect * watts
    if not cells.low[cell] <= power <= cells.high[cell]:
        return np.inf
    regret = abs(error / effect) if effect else 0.0
    if abs(power - cells.target[cell]) >= 1:
        regret += 1000 * abs(power - cells.target[cell])
    if outside_range(cells, cell, error) > outside_range(cells, cell, cells.error[cell]) + 1e-9 * abs(effect):
        return regret + LAST_RESORT if cells.is_job[cell] else np.inf
    return regret


@inner_kernel
def _round_cell(cells: Cells, limits: Limits, cell: int) -> None:
    """Takes the floor or the ceiling. While the error allows, it is the last slot's, for a steady power."""
    target, effect = cells.target[cell], cells.effect[cell]
    follows = cell > cells.device_offsets[cells.device[cell]]
    carried = cells.decay[cell] * cells.error[cell - 1] if follows else 0.0
    best, chosen = np.inf, 0
    for power in range(int(np.floor(target)), int(np.ceil(target)) + 1):
        error = carried + effect * (power - target)
        regret = abs(error / effect) if effect else abs(power - target)
        if follows and power == cells.watts[cell - 1] and (cells.is_job[cell] or regret < 1):
            regret = 0.0
        regret += LAST_RESORT * outside_range(cells, cell, error) / abs(effect) if effect else 0.0
        if regret < best:
            best, chosen = regret, power
    cells.watts[cell], cells.error[cell] = chosen, carried + effect * (chosen - target)
    add_watts(limits, cells.slot[cell], cells.port[cell], chosen - target)


@lean_kernel
def round_slot(all_cells: Cells, all_limits: Limits, first: int, regrets: Floats) -> int:
    """Rounds from slot `first` on, and returns the first slot that then passes a limit, or NONE.

    `regrets` then holds two numbers for each of that slot's cells: those of a watt less and a watt more.
    """
    cells, limits = by_reference(all_cells), by_reference(all_limits)
    for slot in range(first, len(limits.sums)):
        for place in range(cells.slot_offsets[slot], cells.slot_offsets[slot + 1]):
            _round_cell(cells, limits, cells.by_slot[place])
        if not _keeps_limits(limits, slot):
            begin = cells.slot_offsets[slot]
            for move in range(2 * (cells.slot_offsets[slot + 1] - begin)):
                regrets[move] = _regret(cells, cells.by_slot[begin + move // 2], move % 2 * 2 - 1)
            return slot
    return NONE


@lean_kernel
def mend_slot(all_cells: Cells, all_limits: Limits, slot: int, moves: Ints) -> None:
    """Moves single watts, tried in this order, for as long as that lessens the slot's excess."""
    cells, limits = by_reference(all_cells), by_reference(all_limits)
    for _ in range(MOST_PASSES):
        moved = False
        for move in moves:
            cell, watts = cells.by_slot[cells.slot_offsets[slot] + move // 2], move % 2 * 2 - 1
            regret = _regret(cells, cell, watts)
            soft_weight = SOFT_WEIGHT if regret < LAST_RESORT or watts < 0 else 0.0
            if regret < np.inf and _harm(limits, slot, cells.port[cell], float(watts), soft_weight) < -1e-9:
                move_cell(cells, limits, cell, watts)
                moved = True
        if not moved or _keeps_limits(limits, slot):
            return
