"""Ties a power to the flag that says whether its device is on, for energy jobs, stores and heaters alike."""

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.schedule import Schedule
from peakless.model.tapers import Tapered, tapers_under_minimum
from peakless.solvers.linear.model import Model


class SwitchedPowers:
    """A power is 0, or its minimum plus whole steps, or what a taper leaves of the minimum.

    `held` flags the last case, and `steps` counts the steps. Each is a column, or NONE.
    """

    def __init__(
        self, model: Model, devices: Tapered, device: Ints, power: Ints, on: Ints, step: Ints, group: Ints
    ) -> None:
        self._model, self._power, self._step = model, power, step
        self._least = devices.min_power[device]
        matrix = model.matrix
        least = self._least / model.unit
        most = matrix.columns.upper[power]

        may_be_held = tapers_under_minimum(devices)[device]
        self.held, under_minimum = np.full((2, len(power)), NONE)
        self.held[may_be_held], under_minimum[may_be_held] = self._add_held(
            on[may_be_held], least[may_be_held], group[may_be_held]
        )
        stepped = step > 1
        self.steps = np.full(len(power), NONE)
        most_steps = np.floor(((most - least) * model.unit / step)[stepped].clip(0) + 1e-9)
        self.steps[stepped] = matrix.add_columns(len(most_steps), 0, most_steps)
        model.choices.add_whole(self.steps[stepped], group[stepped])

        regular = (power, 1), (under_minimum, -1.0 * may_be_held)
        matrix.add_each(*regular, (on, -most), (self.held, most * may_be_held), upper=0)
        matrix.add_each(
            *regular,
            (on, -least),
            (self.held, least * may_be_held),
            (self.steps, -step * stepped / model.unit),
            lower=0,
            upper=np.where(stepped, 0, np.inf),
        )
        self._on = on
        model.readers.append(self._read)

    def _add_held(self, on: Ints, least: Floats, group: Ints) -> tuple[Ints, Ints]:
        """The flags, and a column for each power while its flag is set."""
        matrix, watt = self._model.matrix, 1 / self._model.unit
        held = self._model.add_flags(group)
        under_minimum = matrix.add_columns(len(on))
        matrix.add_each((held, 1), (on, -1), upper=0)
        matrix.add_each((under_minimum, 1), (held, watt - least), upper=0)
        matrix.add_each((under_minimum, 1), (held, -watt), lower=0)
        return held, under_minimum

    def _read(self, schedule: Schedule, values: Floats) -> None:
        """Sets the flags and the steps from the powers, which must have been read."""
        watts = np.rint(values[self._power] * self._model.unit)
        for columns, amount in (
            (self._on, watts > 0),
            (self.held, (watts > 0) & (watts < self._least)),
            (self.steps, np.maximum(watts - self._least, 0) // self._step),
        ):
            values[columns[columns != NONE]] = amount[columns != NONE]
