"""Settles which of several overlapping events holds at each moment, and gives a value a slot."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from peakless.intake.clock import Clock
from peakless.intake.findings import Findings
from peakless.model.arrays import Floats, Ints
from peakless.schema import limits

PATH = "site.openadr_events"


class SlotPrices(NamedTuple):
    """A value a slot."""

    share: Floats  # of the slot that events cover
    weighted: Floats  # their mean price, times that share

    @property
    def first_gap(self) -> int | None:
        """The first slot that is not covered whole."""
        gaps = np.flatnonzero(~np.isclose(self.share, 1))
        return int(gaps[0]) if gaps.size else None

    def over(self, usual: Floats, kwh: float) -> Floats:
        """The price of so many kWh, which is the `usual` one while no event holds."""
        return self.weighted * kwh + (1 - self.share) * usual


class _Pieces(NamedTuple):
    """The horizon, cut at each border of a slot or a span."""

    seconds: Floats
    value: Floats  # nan where no event holds
    first_of_slot: Ints


@dataclass
class Signal:
    """What all events say of one quantity: spans in the horizon, in seconds from its start."""

    is_limit: bool
    _spans: list[Floats] = field(default_factory=list)  # each has the rows start, end, value and priority

    def __len__(self) -> int:
        return sum(spans.shape[1] for spans in self._spans)

    def add(self, start: Floats, end: Floats, value: Floats, priority: float) -> None:
        self._spans.append(np.array([start, end, value, np.full(len(start), priority)]))

    def ceilings(self, clock: Clock, findings: Findings) -> Floats | None:
        """A limit holds in every slot that it touches. Infinite where there is none."""
        if not len(self):
            return None
        pieces = self._settled(clock, findings)
        return np.minimum.reduceat(np.fmin(pieces.value, np.inf), pieces.first_of_slot)

    def prices(self, clock: Clock, findings: Findings) -> SlotPrices | None:
        if not len(self):
            return None
        pieces = self._settled(clock, findings)
        share = pieces.seconds / (clock.slot_minutes * 60) * ~np.isnan(pieces.value)
        weighted = share * np.nan_to_num(pieces.value)
        return SlotPrices(*(np.add.reduceat(each, pieces.first_of_slot) for each in (share, weighted)))

    def _settled(self, clock: Clock, findings: Findings) -> _Pieces:
        """Writes the spans over each other, the strongest last: at one priority the lowest limit."""
        start, end, value, priority = np.concatenate(self._spans, axis=1)
        slot_borders = np.arange(clock.slots + 1) * clock.slot_minutes * 60.0
        borders = np.unique(np.concatenate((slot_borders, start, end)))
        first, last = borders.searchsorted(start), borders.searchsorted(end)
        what = "pieces into which events and slots cut each other"
        findings.limit(PATH, (last - first).sum(), limits.MAX_SERIES_PIECES, what)

        held, held_at = np.full((2, len(borders) - 1), np.nan)
        clash = False
        for span in np.lexsort((-value * self.is_limit, -priority)).tolist():
            own = slice(first[span], last[span])
            if not (self.is_limit or clash):
                clash = bool(((held_at[own] == priority[span]) & (held[own] != value[span])).any())
            held[own] = value[span]
            held_at[own] = priority[span]
        if clash:
            message = (
                "Events of one priority give different prices for the same time. The later in the list holds."
            )
            findings.warn("openadr_conflict", message)
        return _Pieces(np.diff(borders), held, borders.searchsorted(slot_borders[:-1]))
