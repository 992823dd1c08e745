"""Augmenting paths, which give each job the last watts that the sweep left it short of, or take them off."""

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.kernels.reference import by_reference
from peakless.model.arrays import NONE, Ints
from peakless.rounding.kernels import Cells, Limits, add_watts, excess_of, move_cell, outside_range


@inner_kernel
def _fits(limits: Limits, slot: int, port: int, other: int, watts: int) -> bool:
    """Whether the port's rows and the other's hold if it takes these watts over from the other, or NONE."""
    if other != NONE:
        add_watts(limits, slot, other, float(-watts))
    add_watts(limits, slot, port, float(watts))
    one_meter = other != NONE and _wish_row(limits, port) == _wish_row(limits, other)
    fits = _rows_hold(limits, slot, port, not one_meter)
    if fits and other != NONE:
        fits = _rows_hold(limits, slot, other, not one_meter)
    add_watts(limits, slot, port, float(-watts))
    if other != NONE:
        add_watts(limits, slot, other, float(watts))
    return fits


@inner_kernel
def _wish_row(limits: Limits, port: int) -> int:
    return limits.rows[limits.offsets[port + 1] - 1]


@inner_kernel
def _rows_hold(limits: Limits, slot: int, port: int, with_wish: bool) -> bool:
    excess = 0.0
    for entry in range(limits.offsets[port], limits.offsets[port + 1]):
        row = limits.rows[entry]
        if with_wish or not limits.is_wish[row]:
            excess += excess_of(limits, slot, row, 0j)
    return excess == 0


@inner_kernel
def _shift_tank(cells: Cells, cell: int, watts: int) -> bool:
    """Carries a change of a tank's or a generator's cell into its later errors, if they all stay in range."""
    for writing in range(2):
        change = cells.effect[cell] * watts
        for later in range(cell, cells.device_offsets[cells.device[cell] + 1]):
            change *= cells.decay[later] if later > cell else 1.0
            if writing and later > cell:
                cells.error[later] += change
            elif not writing and outside_range(cells, later, cells.error[later] + change) > 0:
                return False
    return True


@inner_kernel
def _on_path(cells: Cells, taker: Ints, job: int, slot: int) -> bool:
    while taker[job] >= 0:
        if cells.slot[taker[job]] == slot:
            return True
        job = cells.device[taker[job]]
    return False


@inner_kernel
def _find_path(cells: Cells, limits: Limits, watts: int, space: Ints, search: int) -> int:
    """Searches from the job `queue[0]` for a cell that can take a watt, and returns it or NONE.

    A job is reached when the cell `taker` of an earlier one could take a watt from its cell `giver`.
    """
    queue, taker, giver, size, scanned = space[0], space[1], space[2], space[3], space[4]
    head = 0
    while head < size[0]:
        job, head = queue[head], head + 1
        for swapping in range(2):
            for cell in range(cells.device_offsets[job], cells.device_offsets[job + 1]):
                slot, port = cells.slot[cell], cells.port[cell]
                if not cells.low[cell] <= cells.watts[cell] + watts <= cells.high[cell]:
                    continue
                if _on_path(cells, taker, job, slot):
                    continue
                if not swapping:
                    if _fits(limits, slot, port, NONE, watts):
                        return cell
                    continue
                # From the same port, a second look at a slot would reach nobody new.
                look = search * len(limits.offsets) + port
                if scanned[slot] == look:
                    continue
                scanned[slot] = look
                for place in range(cells.slot_offsets[slot], cells.slot_offsets[slot + 1]):
                    other = cells.by_slot[place]
                    device = cells.device[other]
                    if not cells.low[other] <= cells.watts[other] - watts <= cells.high[other]:
                        continue
                    if taker[device] != NONE or not _fits(limits, slot, port, cells.port[other], watts):
                        continue
                    if cells.is_job[other]:
                        taker[device], giver[device], queue[size[0]] = cell, other, device
                        size[0] += 1
                    elif _shift_tank(cells, other, -watts):
                        move_cell(cells, limits, other, -watts)
                        return cell
    return NONE


@lean_kernel
def augment(all_cells: Cells, all_limits: Limits, owed: Ints, watts: int, space: Ints) -> None:
    """Gives each job `owed` more changes of `watts`, which is 1 or -1, as far as the limits allow.

    `space` has five rows, each longer than there are devices or slots, filled with NONE. Jobs that a failed
    search has reached stay marked, since no later path can lead through them.
    """
    cells, limits = by_reference(all_cells), by_reference(all_limits)
    queue, taker, giver, size = space[0], space[1], space[2], space[3]
    search = 0
    for first in range(len(owed)):
        while owed[first] > 0 and taker[first] == NONE:
            queue[0], taker[first], size[0] = first, NONE - 1, 1
            search += 1
            cell = _find_path(cells, limits, watts, space, search)
            if cell == NONE:
                break
            move_cell(cells, limits, cell, watts)
            job = cells.device[cell]
            while job != first:
                move_cell(cells, limits, giver[job], -watts)
                move_cell(cells, limits, taker[job], watts)
                job = cells.device[taker[job]]
            owed[first] -= 1
            for place in range(size[0]):
                taker[queue[place]] = NONE
