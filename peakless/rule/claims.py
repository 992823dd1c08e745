"""What each device may draw in one slot, and how badly it needs to."""

from dataclasses import dataclass, fields

import numpy as np

from peakless.model.arrays import Floats, Ints

NOISE = 1e-6  # watts


@dataclass
class Claims:
    """A row for each job, store, heater and generator. Powers are whole watts, held as floats.

    A device feeds out any amount, rests, or draws `least` plus whole steps. A generator's power is what is
    curtailed. Each power below is one that the device can take, from `floor` to `most`.
    """

    port: Ints
    least: Floats
    step: Floats
    priority: Floats
    power: Floats  # what it is set to
    floor: Floats  # it cannot go lower
    need: Floats  # with less it falls short, whatever it gets later
    keep: Floats  # with less a store spends what it should keep for later
    wish: Floats  # it takes this where the limits and the peak leave room
    most: Floats
    spare: Floats  # the slots of full power that it could miss and still not fall short

    @staticmethod
    def at_rest(port: Ints) -> "Claims":
        count = len(port)
        return Claims(port, *np.ones((3, count)), *np.zeros((7, count)))

    def part(self, rows: slice) -> "Claims":
        """A view, so that writing to it writes to these claims."""
        return Claims(*(getattr(self, column.name)[rows] for column in fields(self)))

    def rounded_up(self, watts: Floats) -> Floats:
        """The nearest powers that the devices can take and that are not lower, with no regard to `most`."""
        watts = np.ceil(watts - NOISE)
        drawing = self.least + np.ceil(np.maximum(watts - self.least, 0) / self.step) * self.step
        return np.where(watts > 0, drawing, watts)

    def rounded_down(self, watts: Floats) -> Floats:
        """The nearest powers that the devices can take and that are not higher."""
        watts = np.floor(watts + NOISE)
        drawing = self.least + np.floor((watts - self.least) / self.step) * self.step
        return np.where(watts >= self.least, drawing, np.minimum(watts, 0))

    def cap(self, highest: Floats, tapered: Floats, least: Floats | Ints) -> None:
        """Sets `least` and `most`. A device whose taper is under its minimum draws what the taper allows."""
        tapered = np.floor(tapered)
        self.least[:] = np.maximum(np.minimum(least, tapered), 1)
        self.most[:] = self.rounded_down(np.minimum(highest, tapered))
