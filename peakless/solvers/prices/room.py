"""Keeps a device with a minimum power out of the slots in which that can never fit.

The relaxation would plan it there at a fraction of its minimum, and leave it no room where it can run.
"""

import numpy as np

from peakless.model.power_rows import TOLERANCE, PowerRows
from peakless.solvers.prices.devices import cells_of
from peakless.solvers.prices.state import UNBROKEN_JOB, Devices

MOST_CELLS = 5_000_000  # of the devices, and of the rows' entries times the slots


def within_room(rows: PowerRows, devices: Devices) -> Devices:
    each, slots = devices.each, rows.base.shape[1]
    has_one_port = each["end_port"] - each["first_port"] == 1
    switches = (each["min_power"] > 1) & (each["taper_slope"] == 0) & (each["kind"] != UNBROKEN_JOB)
    chosen = each[switches & has_one_port]
    if not len(chosen) or max(len(devices.most), len(rows.factors) * slots) > MOST_CELLS:
        return devices

    # Only rows on which more power never makes room, each with all stores feeding out their most
    row, port, factor = rows.rows.items, rows.rows.owners, rows.factors.real
    only_rises = ~rows.circle & (np.bincount(row, factor <= 0, len(rows)) == 0)
    row, port, factor = (column[only_rises[row]] for column in (row, port, factor))
    cell, _, slot = cells_of(each)
    fed = np.zeros((len(rows.ports), slots))
    np.add.at(fed, (each["port"].repeat(each["slots"]), slot), devices.least[cell].clip(max=0))
    free = rows.high + rows.allowed + TOLERANCE - rows.base
    np.subtract.at(free, row, factor[:, None] * fed[port])
    room = np.full(fed.shape, np.inf)
    np.minimum.at(room, port, free[row] / factor[:, None])

    cell, _, slot = cells_of(chosen)
    own_room = room[chosen["port"].repeat(chosen["slots"]), slot] + devices.least[cell].clip(max=0)
    never = cell[(own_room < chosen["min_power"].repeat(chosen["slots"])) & (devices.least[cell] <= 0)]
    if not never.size:
        return devices
    most = devices.most.copy()
    most[never] = 0
    return devices._replace(most=most)
