"""Lays the cells of a history and of a horizon out by day and by time of day."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone
from functools import cached_property

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints

DAY_MINUTES = 1440
SATURDAY = 5


@dataclass(frozen=True)
class Calendar:
    """Cells of equal elapsed time: `past` of them before `start`, and `ahead` from it on.

    Days and times of day go by the clock of the zone of `start`. Day 0 is that of the first cell.
    """

    start: datetime
    cell_minutes: int  # divides an hour
    past: int
    ahead: int

    def without_clock_changes(self) -> "Calendar":
        return replace(self, start=self.start.astimezone(timezone(self.start.utcoffset() or timedelta())))

    @property
    def cells_a_day(self) -> int:
        return DAY_MINUTES // self.cell_minutes

    @cached_property
    def _clock_cells(self) -> Ints:
        """What the clock shows as each cell begins, in cells from the midnight before `start`."""
        elapsed = np.arange(-self.past, self.ahead) * self.cell_minutes
        shown = self.start.hour * 60 + self.start.minute + elapsed + self._clock_shifts(elapsed)
        return shown // self.cell_minutes

    def _clock_shifts(self, elapsed: Ints) -> Ints:
        """By how many minutes the clock is set ahead of that at `start`. It changes at most once a day."""
        origin = self.start.astimezone(UTC)

        def shift(minutes: int) -> int:
            then = (origin + timedelta(minutes=minutes)).astimezone(self.start.tzinfo)
            change = (then.utcoffset() or timedelta()) - (self.start.utcoffset() or timedelta())
            return change // timedelta(minutes=1)

        size = self.cells_a_day
        daily = np.array([shift(minutes) for minutes in (*elapsed[::size].tolist(), int(elapsed[-1]))])
        shifts = daily[:-1].repeat(size)[: len(elapsed)]
        for day in np.flatnonzero(np.diff(daily)).tolist():
            cells = slice(day * size, (day + 1) * size)
            shifts[cells] = [shift(minutes) for minutes in elapsed[cells].tolist()]
        return shifts

    @cached_property
    def place(self) -> Ints:
        """Each cell's position in a table of days by times of day."""
        return self._clock_cells - self._first_day * self.cells_a_day

    @property
    def _first_day(self) -> int:
        return int(self._clock_cells[0]) // self.cells_a_day

    @property
    def today(self) -> int:
        return -self._first_day

    @cached_property
    def dates(self) -> list[date]:
        days = int(self.place.max()) // self.cells_a_day + 1
        return [self.start.date() + timedelta(day - self.today) for day in range(days)]

    @cached_property
    def weekday(self) -> Ints:
        """Of each day, with Monday as 0."""
        return (self.dates[0].weekday() + np.arange(len(self.dates))) % 7

    @property
    def weekend(self) -> Flags:
        return self.weekday >= SATURDAY

    def by_day(self, seen: Floats) -> Floats:
        """[series, day, time of day] up to today, from [series, past cell]. What no cell fills is NaN."""
        table = np.full((len(seen), (self.today + 1) * self.cells_a_day), np.nan, seen.dtype)
        table[:, self.place[: self.past]] = seen
        return table.reshape(len(seen), -1, self.cells_a_day)

    def by_cell(self, table: Floats) -> Floats:
        """[series, cell], from [series, day, time of day] for all days."""
        return table.reshape(len(table), -1).take(self.place, axis=1)

    def like_cells(self, count: int) -> Ints:
        """[count, cell ahead]: past cells at the same time of day, or -1 where the history has no more.

        The latest days of the same kind come first, working days or weekend, and then the others. Each
        further day of the horizon takes them in another order, so that no row has the same day throughout.
        """
        size = self.cells_a_day
        cell_at = np.full((self.today + 2) * size, -1)
        cell_at[self.place[: self.past]] = np.arange(self.past)
        latest_first = np.arange(self.today)[::-1]
        sources = np.full((2, count), self.today + 1)
        for weekend in (False, True):
            days = latest_first[np.argsort(self.weekend[latest_first] != weekend, kind="stable")][:count]
            sources[int(weekend), : len(days)] = days
        day, time = np.divmod(self.place[self.past :], size)
        rank = (np.arange(count)[:, None] - (day - self.today)) % count
        return cell_at[sources[self.weekend[day].astype(np.int64), rank] * size + time]
