"""Forecasts the site's doubtful series, many at a time, and adds up their doubt by node."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

from peakless.forecast import Calendar, forecast
from peakless.forecast.holidays import days_off
from peakless.forecast.ranges import errors_within
from peakless.intake.clock import Clock
from peakless.intake.findings import Findings
from peakless.intake.histories import DAYS_USED, History, is_doubtful, read_history, warn_of_units
from peakless.intake.series import DAY_MINUTES, SeriesReader
from peakless.model.arrays import SITE, Flags, Floats
from peakless.model.doubt import SCENARIOS, Doubt, Singles
from peakless.model.network import Network
from peakless.schema import BaseLoad, Connection, PowerSeries, Site, limits

CELL_MINUTES = (5, 10, 15, 20, 30, 60)  # forecasts are made in the longest that a slot holds
CELLS_AT_A_TIME = 200_000  # so that the tables of a batch stay in the processor's cache
LAST_YEAR_ENDS = timedelta(days=329)  # before the horizon: the weeks in which last year's holidays are sought


@dataclass
class _Own:
    """As `Doubt`, for the series of one node alone."""

    errors: Singles
    expected: Floats
    past: Singles


@dataclass(frozen=True)
class _Member:
    feeder: str | None
    history: History


class Forecasts:
    """Hands each doubtful series' expected values to the `SeriesReader`, before the network is read."""

    def __init__(self, site: Site, clock: Clock, series: SeriesReader, findings: Findings) -> None:
        self._clock, self._series, self._findings = clock, series, findings
        self._cell_minutes = max(each for each in CELL_MINUTES if each <= max(clock.slot_minutes, 5))
        self._ahead = -(-clock.slots * clock.slot_minutes // self._cell_minutes)
        self._own: dict[str | None, _Own] = {}
        groups = self._read(site)
        self._past_cells = self._cells_of(max((days for days, _ in groups), default=0))
        self._make_room(sum(map(len, groups.values())))
        for (days, is_sun), members in groups.items():
            size = max(CELLS_AT_A_TIME // (self._cells_of(days) + SCENARIOS * self._ahead), 1)
            calendar = Calendar(clock.horizon.start, self._cell_minutes, self._cells_of(days), self._ahead)
            for first in range(0, len(members), size):
                self._add(members[first : first + size], calendar, is_sun)

    def doubt(self, network: Network) -> Doubt | None:
        if not self._own:
            return None
        paths = {node: network.path(node) for node, name in enumerate(network.ids) if name in self._own}
        nodes = np.array(sorted(set().union(*paths.values())))
        self._make_room(len(nodes))
        errors = np.zeros((len(nodes), SCENARIOS, self._clock.slots), np.float32)
        expected = np.zeros((len(nodes), self._clock.slots))
        past = np.zeros((len(nodes), self._past_cells), np.float32)
        for node, path in paths.items():
            own = self._own.pop(network.ids[node])
            for row in np.searchsorted(nodes, path).tolist():
                errors[row] += own.errors
                expected[row] += own.expected
                past[row] += own.past
        assert nodes[0] == SITE
        return Doubt(nodes, errors, expected, past, self._cell_minutes)

    def _cells_of(self, days: int) -> int:
        return days * DAY_MINUTES // self._cell_minutes

    def _make_room(self, rows: int) -> None:
        if not rows:
            return
        findings, cells = self._findings, max(self._ahead, self._clock.slots)
        days = self._ahead * self._cell_minutes / DAY_MINUTES
        findings.limit("horizon", days, limits.MAX_FORECAST_DAYS, "days in a horizon with doubtful series")
        what = "doubtful series or their feeders, times slots of at most an hour"
        findings.limit("site", rows * cells, limits.MAX_FORECAST_SLOTS, what)
        what = "doubtful series or their feeders, times the slots of the longest history"
        findings.limit("site", rows * self._past_cells, limits.MAX_HISTORY_SLOTS, what)
        findings.will_hold(rows * (SCENARIOS * cells + self._past_cells) // 2)

    def _read(self, site: Site) -> dict[tuple[int, bool], list[_Member]]:
        """By the days of history, and by whether they are generation."""
        groups = defaultdict(list)
        nodes: list[tuple[str, str | None, Connection]] = [("site", None, site)]
        nodes += [(f"site.feeders[{index}]", each.id, each) for index, each in enumerate(site.feeders or ())]
        for node_path, feeder, node in nodes:
            for name, given in _series_of(node):
                if not is_doubtful(given):
                    continue
                path = f"{node_path}.{name}"
                history = read_history(given, path, self._clock, self._series, self._findings)
                self._series.supply(path, np.zeros(self._clock.slots))
                if history is not None:
                    warn_of_units(history, node.capacity_kw or site.capacity_kw, self._findings)
                    groups[history.days, name == "generation"].append(_Member(feeder, history))
        return groups

    def _add(self, members: list[_Member], calendar: Calendar, is_sun: bool) -> None:
        histories = [member.history for member in members]
        slots, watts = self._clock.slots, -1000 if is_sun else 1000
        if calendar.past:
            off = None if is_sun else self._last_years_holidays(histories, calendar)
            made = forecast(_seen(histories, calendar, 0), calendar, is_sun, off)
            foreseen, errors = self._by_slot(made.expected), self._by_slot(made.errors)
        else:
            foreseen, errors = np.zeros((len(members), slots)), np.zeros((len(members), SCENARIOS, slots))
        for row, member in enumerate(members):
            history = member.history
            expected = history.covered * history.stated + (1 - history.covered) * foreseen[row]
            self._series.supply(history.path, expected)
            if not calendar.past and history.margins is None:
                continue
            own = self._own_of(member.feeder)
            own.errors += watts * self._with_range(errors[row], expected, history, is_sun)
            if calendar.past:
                own.expected += watts * expected
                own.past += watts * _repeated_back(made.past[row], self._past_cells, calendar.cells_a_day)

    def _own_of(self, feeder: str | None) -> _Own:
        if feeder not in self._own:
            errors = np.zeros((SCENARIOS, self._clock.slots), np.float32)
            past = np.zeros(self._past_cells, np.float32)
            self._own[feeder] = _Own(errors, np.zeros(self._clock.slots), past)
        return self._own[feeder]

    def _with_range(self, errors: Floats, expected: Floats, history: History, is_sun: bool) -> Floats:
        """The caller's own range goes before the history's errors. Generation stays at 0 or above."""
        if history.margins is not None:
            below, above = history.margins
            # Under the same weather, less sun comes with more load.
            stated = errors_within(*(above, below) if is_sun else (below, above), self._clock.slot_minutes)
            errors = np.where(np.isnan(below + above), errors, -stated if is_sun else stated)
        return np.maximum(errors, -expected) if is_sun else errors

    def _by_slot(self, by_cell: Floats) -> Floats:
        """The means by slot, along the last axis."""
        slot_minutes, slots = self._clock.slot_minutes, self._clock.slots
        if slot_minutes == self._cell_minutes:
            return by_cell
        edges = np.arange(slots + 1) * slot_minutes / self._cell_minutes
        cell = np.minimum(edges.astype(np.int64), self._ahead - 1)
        sums = by_cell.cumsum(axis=-1, dtype=np.float64)[..., cell] - by_cell[..., cell] * (cell + 1 - edges)
        return np.diff(sums) * self._cell_minutes / slot_minutes

    def _last_years_holidays(self, histories: list[History], calendar: Calendar) -> Flags | None:
        earlier = LAST_YEAR_ENDS // timedelta(minutes=1)
        if max(history.steps.lead for history in histories) < earlier + DAYS_USED * DAY_MINUTES // 2:
            return None
        then = Calendar(self._clock.time_after(-earlier), self._cell_minutes, self._cells_of(DAYS_USED), 1)
        return days_off(_seen(histories, then, earlier), then, calendar)


def read_billing_end(given: str | None, clock: Clock, findings: Findings) -> float:
    """In slots from the horizon's start."""
    start = clock.horizon.start
    if given is None:
        next_month = (start.date().replace(day=1) + timedelta(days=31)).replace(day=1)
        given = datetime.combine(next_month, time(), start.tzinfo).isoformat()
    offset = clock.read(given, "billing_end", findings)
    if offset is not None and offset <= 0:
        message = f"billing_end must be later than horizon.start, {start.isoformat()}. Send the next one."
        findings.error("billing_end", "end_before_start", message)
    return (offset or 0) / clock.slot_length


def _series_of(node: Connection) -> Iterator[tuple[str, BaseLoad | PowerSeries]]:
    if node.base_load:
        yield "base_load", node.base_load
    if node.generation:
        yield "generation", node.generation
    for index, load in enumerate(node.phase_loads or ()):
        yield f"phase_loads[{index}]", load


def _seen(histories: list[History], calendar: Calendar, minutes_earlier: int) -> Floats:
    """[series, past cell] of a calendar that starts so long before the horizon."""
    first = -minutes_earlier - calendar.past * calendar.cell_minutes
    means = [history.steps.means(first, calendar.cell_minutes, calendar.past)[0] for history in histories]
    return np.array(means, np.float32)


def _repeated_back(past: Floats, cells: int, cells_a_day: int) -> Floats:
    """A history that is shorter than another is made as long, by repeating its whole weeks, or its days."""
    if len(past) == cells:
        return past
    week = 7 * cells_a_day
    period = len(past) // week * week or len(past)
    return np.concatenate((np.resize(past[:period][::-1], cells - len(past))[::-1], past))
