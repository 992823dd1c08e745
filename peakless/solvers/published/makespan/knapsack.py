"""The compiled knapsack over room and stations that finds the configuration LP's next columns."""

import numpy as np
from numpy.typing import NDArray

from peakless.kernels.compiled import lean_kernel
from peakless.model.arrays import Floats, Ints


@lean_kernel
def fill_table(size: Ints, stations: Ints, price: Floats, worth: Floats, taken: NDArray[np.bool_]) -> None:
    """Fills `worth[s, r]`, the most that lots are worth within s stations and r room."""
    for lot in range(len(size)):
        for held in range(worth.shape[0] - 1, stations[lot] - 1, -1):
            for room in range(worth.shape[1] - 1, size[lot] - 1, -1):
                with_lot = worth[held - stations[lot], room - size[lot]] + price[lot]
                if with_lot > worth[held, room]:
                    worth[held, room] = with_lot
                    taken[lot, held, room] = True


@lean_kernel
def read_table(
    taken: NDArray[np.bool_], lots: tuple[Ints, Ints, Ints, Ints], held: Ints, room: Ints, chosen: Floats
) -> None:
    """Adds to each row of `chosen` the copies of each class that make up the worth of one cell."""
    kind, copies, size, stations = lots
    for cell in range(len(held)):
        held_left = held[cell]
        room_left = room[cell]
        for lot in range(len(kind) - 1, -1, -1):
            if taken[lot, held_left, room_left]:
                chosen[cell, kind[lot]] += copies[lot]
                held_left -= stations[lot]
                room_left -= size[lot]
