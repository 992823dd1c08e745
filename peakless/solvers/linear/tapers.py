"""The rows of a taper, for the slots of energy jobs and of stores alike."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.schedule import Schedule
from peakless.model.tapers import TAPER_TOLERANCE, Tapered
from peakless.solvers.linear.model import Model


@dataclass(frozen=True)
class Charging:
    """Slots in which a device with a taper may draw. Its level at the end is `origin + scale * level`."""

    device: Ints
    power: Ints  # a column, like the next
    level: Ints
    origin: Floats
    scale: Floats
    gain: Floats  # the level that a watt adds
    lowest: Floats  # the range of the level
    highest: Floats
    slack: Floats  # the checker's tolerance on that range


class TaperRows:
    """A slot's row is `power + slope * level <= top`, in the model's unit of power."""

    def __init__(self, model: Model, devices: Tapered, cells: Charging) -> None:
        self._model, self._cells = model, cells
        slope = devices.taper_slope[cells.device]
        top = devices.taper_top[cells.device]
        self._end = devices.taper_end[cells.device] / model.unit
        self._factor = slope * cells.scale / model.unit
        self._top = (top - slope * cells.origin) / model.unit
        self._line_at_lowest = (top - slope * (cells.lowest - cells.slack)) / model.unit
        self._give = (TAPER_TOLERANCE * (1 + slope * cells.gain) + slope * cells.slack) / model.unit

        under_end = self._end - (top - slope * cells.highest) / model.unit
        past_full = under_end > self._give / 1000
        plain = ~past_full
        model.matrix.add_each(
            (cells.power[plain], 1),
            (cells.level[plain], self._factor[plain]),
            upper=self._top[plain],
            give=self._give[plain],
        )
        self._add_past_full(np.flatnonzero(past_full), under_end[past_full])

    def _add_past_full(self, own: Ints, under_end: Floats) -> None:
        """A device that may be more than full passes the line there, but only at up to its end power."""
        model, matrix = self._model, self._model.matrix
        power, end = self._cells.power[own], self._end[own]
        most_above = np.maximum(matrix.columns.upper[power] - end, 1 / model.unit)
        past_line = matrix.add_columns(len(own), 0, under_end)
        above_end = matrix.add_columns(len(own), 0, most_above)
        line = (power, 1), (self._cells.level[own], self._factor[own]), (past_line, -1)
        matrix.add_each(*line, upper=self._top[own], give=self._give[own])
        matrix.add_each((power, 1), (above_end, -1), upper=end, give=TAPER_TOLERANCE / model.unit)
        matrix.add_each((past_line, 1 / under_end), (above_end, 1 / most_above), upper=1)
        model.choices.add_pairs(past_line, under_end, above_end, most_above)

        def read(schedule: Schedule, values: Floats) -> None:
            values[past_line] = values[power] <= end
            values[above_end] = values[power] > end

        model.readers.append(read)

    def hold_to_line(self, held: Ints) -> None:
        """`held` has a flag or NONE for each slot. Where it is set, the power is on the taper's line."""
        own = np.flatnonzero(held != NONE)
        matrix, power, held = self._model.matrix, self._cells.power[own], held[own]
        most_under_line = self._line_at_lowest[own]
        line = (power, 1), (self._cells.level[own], self._factor[own]), (held, -most_under_line)
        matrix.add_each(*line, lower=self._top[own] - most_under_line, give=self._give[own])
        matrix.add_each((power, 1), (held, -self._end[own]), lower=0, give=TAPER_TOLERANCE / self._model.unit)
