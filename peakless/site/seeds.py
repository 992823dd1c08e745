"""What a site knows of its past: the history that descriptions brought, and over it what it has measured."""

from collections.abc import Iterable

import msgspec
import numpy as np
from msgspec import Struct

from peakless.model.arrays import Floats
from peakless.site.calendar import Calendar
from peakless.site.state import DAY, MINUTE, SITE, Document, Slot

REMEMBERED = 42 * DAY  # of load and generation, which the forecasts learn from
PAST_JOBS_REMEMBERED = 30 * DAY
AHEAD = 31 * DAY  # of a caller's own forecast
_LISTS = ("kw", "low_kw", "high_kw")
_KNOWN_SHARE = 0.5  # of a slot, for it to have a value


class Seed(Struct, array_like=True):
    """A series to be forecast: what the meter saw, and perhaps the caller's own forecast after that."""

    start: float
    step: int
    lists: dict[str, bytes]  # float32, with NaN for a missing value

    @staticmethod
    def of(series: Document, start: float) -> "Seed":
        lists = {name: np.array(series[name], np.float32).tobytes() for name in _LISTS if name in series}
        return Seed(start, int(series["step_minutes"]) * MINUTE, lists)

    @property
    def end(self) -> float:
        return self.start + self.step * len(np.frombuffer(self.lists["kw"], np.float32))

    def on(self, name: str, borders: Floats) -> Floats:
        values = np.frombuffer(self.lists.get(name, b""), np.float32).astype(np.float64)
        starts = self.start + self.step * np.arange(len(values), dtype=np.float64)
        return means_between(borders, starts, starts + self.step, values)


class Seeds(Struct):
    series: dict[str, Seed] = {}  # by `seed_name`
    jobs: msgspec.Raw = msgspec.Raw(
        b"\x90"
    )  # a list of (arrival, past job), which a description need not read

    def past_jobs(self) -> list[tuple[float, Document]]:
        return msgspec.msgpack.decode(self.jobs, type=list[tuple[float, Document]])


def seed_name(node: str, kind: str) -> str:
    return f"{kind}/{node}"


def merged(old: Seed | None, new: Seed, slot: int, now: float | None, calendar: Calendar) -> Seed:
    """Both on the site's slots, the new over the old, and only as far back as plans look."""
    seeds = [new] if old is None else [old, new]
    end = max(seed.end for seed in seeds)
    latest_now = end if now is None else min(end, now)
    earliest = max(min(seed.start for seed in seeds), latest_now - REMEMBERED - AHEAD * (now is None))
    first = calendar.floor(earliest, slot)
    end = min(end, first + REMEMBERED + 2 * AHEAD)
    borders = np.arange(first, end + slot, slot, dtype=np.float64)
    is_new = ~np.isnan(new.on("kw", borders))
    lists = {}
    for name in _LISTS:
        values = np.where(is_new, new.on(name, borders), seeds[0].on(name, borders))
        if name == "kw" or not np.isnan(values).all():
            lists[name] = values.astype(np.float32).tobytes()
    return Seed(first, slot, lists)


def means_between(borders: Floats, starts: Floats, ends: Floats, values: Floats) -> Floats:
    """The mean between each two borders, of values that are in order of time. NaN where too few are known."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(borders) - 1, np.nan)
    edges = np.column_stack((starts[known], ends[known])).ravel()
    lengths = (ends - starts)[known]

    def between(amounts: Floats) -> Floats:
        after = amounts.cumsum()
        totals = np.column_stack((after - amounts, after)).ravel()
        return np.diff(np.interp(borders, edges, totals))

    seconds = between(lengths)
    enough = seconds >= _KNOWN_SHARE * np.diff(borders)
    return np.where(enough, between(lengths * values[known]) / np.maximum(seconds, 1), np.nan)


class Meters:
    """The journal's slots, as series."""

    def __init__(self, slots: Iterable[Slot]) -> None:
        self._slots = sorted(slots, key=lambda slot: slot.time)
        self._starts = np.array([slot.time for slot in self._slots], np.float64)
        self._ends = self._starts + np.array([slot.seconds for slot in self._slots], np.float64)

    def on(self, node: str, kind: str, borders: Floats) -> Floats:
        is_base = kind == "base_load"
        if node == SITE:
            watts = [slot.base if is_base else slot.generation for slot in self._slots]
        else:
            pairs = ((slot.feeders or {}).get(node, (None, None)) for slot in self._slots)
            watts = [base if is_base else generation for base, generation in pairs]
        return means_between(borders, self._starts, self._ends, np.array(watts, np.float64) / 1000)
