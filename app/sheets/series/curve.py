"""A value that is level between times, and its means."""

from dataclasses import astuple, dataclass, replace

import numpy as np

UNREADABLE = np.inf  # the value of a row that is an error if it is needed. That of an empty one is NaN.
_PIECES_OF_A_LINE = 12


@dataclass(frozen=True)
class Curve:
    """Its pieces are sorted by their start."""

    start: np.ndarray
    end: np.ndarray
    value: np.ndarray  # kW, or money a kWh
    row: np.ndarray  # the place in the table's rows

    def __getitem__(self, which: np.ndarray) -> "Curve":
        return Curve(self.start[which], self.end[which], self.value[which], self.row[which])

    def filled(self) -> "Curve":
        """Without its empty rows."""
        return self[~np.isnan(self.value)]

    def without_repeats(self) -> "Curve":
        """Downloads that overlap give some rows twice."""
        return self[(np.diff(self.start, prepend=np.nan) != 0) | (self.value != np.roll(self.value, 1))]

    def held(self) -> "Curve":
        """With each value held through the gaps and the empty rows after it."""
        filled = self.filled()
        following = np.append(filled.start[1:], self.end.max(initial=0))
        return replace(filled, end=np.maximum(filled.end, following))

    def with_zeros(self, start: np.ndarray, end: np.ndarray) -> "Curve":
        """In these gaps."""
        places = np.searchsorted(self.start, start)
        zeros = np.zeros(len(start))
        columns = zip(astuple(self), (start, end, zeros, zeros), strict=True)
        return Curve(*(np.insert(old, places, new) for old, new in columns))

    def as_line(self) -> "Curve":
        """The line through points, in short pieces."""
        points = np.arange(len(self.start))
        places = np.arange(points[-1] * _PIECES_OF_A_LINE + 1) / _PIECES_OF_A_LINE
        times = np.interp(places, points, self.start)
        values = np.interp((places[:-1] + places[1:]) / 2, points, self.value)
        return Curve(times[:-1], times[1:], values, self.row[places[:-1].astype(int)])

    def means(self, since: np.ndarray, until: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each window, the mean of what is known of it, or NaN, and for how many seconds it is known."""
        known = self[np.isfinite(self.value) & (self.end > since.min()) & (self.start < until.max())]
        start = np.maximum(known.start, since.min())
        end = np.minimum(known.end, np.append(start[1:], until.max()))
        borders = np.column_stack([start, end]).ravel()

        def integral(height: np.ndarray | float) -> np.ndarray:
            if not len(borders):
                return np.zeros(len(since))
            running = np.cumsum(np.column_stack([np.zeros(len(start)), height * (end - start)]))
            return np.interp(until, borders, running) - np.interp(since, borders, running)

        seconds = integral(1.0)
        return integral(known.value) / np.where(seconds > 0, seconds, np.nan), seconds
