"""What each device may draw in one slot, and how badly it needs to."""

import numpy as np

from peakless.model.arrays import Floats, Ints

NOISE = 1e-6  # watts


class Claims:
    """A row for each job, store, heater and generator. Powers are whole watts, held as floats.

    A device feeds out any amount, rests, or draws `least` plus whole steps. A generator's power is what is
    curtailed. The ladder's five powers are ones that the device can take:

    - `floor`: it cannot go lower.
    - `need`: with less it falls short, whatever it gets later.
    - `keep`: with less, a store spends what it should keep for later.
    - `wish`: it takes this where the limits and the peak leave room.
    - `most`: it cannot go higher.
    """

    def __init__(self, port: Ints, table: Floats) -> None:
        self.port = port
        self._table = table
        self.least, self.step, self.priority = table[:3]
        self.power = table[3]  # what it is set to
        self.spare = table[4]  # the slots of full power that it could miss and still not fall short
        self.ladder = table[5:]
        self.floor, self.need, self.keep, self.wish, self.most = self.ladder
        self._has_steps = bool(np.count_nonzero(self.step > 1))

    @staticmethod
    def at_rest(port: Ints, least: Floats, step: Floats, priority: Floats) -> "Claims":
        table = np.zeros((10, len(port)))
        table[0], table[1], table[2] = least, step, priority
        return Claims(port, table)

    def part(self, rows: slice) -> "Claims":
        """A view, so that writing to it writes to these claims."""
        return Claims(self.port[rows], self._table[:, rows])

    def rounded_up(self, watts: Floats) -> Floats:
        """The nearest powers that the devices can take and that are not lower, with no regard to `most`."""
        watts = np.ceil(watts - NOISE)
        drawing = np.maximum(watts, self.least)
        if self._has_steps:
            drawing += (self.least - drawing) % self.step
        return np.where(watts > 0, drawing, watts)

    def rounded_down(self, watts: Floats) -> Floats:
        """The nearest powers that the devices can draw and that are not higher, or 0."""
        watts = np.floor(watts + NOISE)
        if self._has_steps:
            watts -= (watts - self.least) % self.step
        return watts * (watts >= self.least)

    def cap(self, highest: Floats, tapered: Floats, least: Floats | Ints) -> None:
        """Sets `least` and `most`. A device whose taper is under its minimum draws what the taper allows."""
        tapered = np.floor(tapered)
        self.least[:] = np.maximum(np.minimum(least, tapered), 1)
        self.most[:] = self.rounded_down(np.minimum(highest, tapered))
