"""The room that the limits leave in one slot, and moves of devices within it.

A move never takes a row past its limit, nor further past it. So whatever is moved, a slot that began within
what best effort allows stays within it.
"""

import math
from dataclasses import dataclass
from operator import gt, lt
from typing import Any

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.lists import Lists, ragged
from peakless.model.power_rows import TOLERANCE, Phasors
from peakless.rule.claims import Claims

UP, DOWN = 1, -1
SLACK = TOLERANCE / 2  # watts by which a row is let pass its limit, for the noise of fractional factors
MANY = 48  # devices, from which numpy moves them quicker than a loop
SMALL_MATRIX = 2_000  # rows times ports, up to which one product is quicker than a sum of the terms


@dataclass(frozen=True)
class Terms:
    """The rows that count one port, each with its factor."""

    lines: list[tuple[int, float]]
    circles: list[tuple[int, complex]]


class Grid:
    """Which rows count each port. `rows`, `factors` and `circle` are as in `PowerRows`."""

    def __init__(self, rows: Lists, factors: Phasors, circle: Flags) -> None:
        self.rows = rows
        self.factors = factors
        self.circle = circle
        self.circles: list[int] = np.flatnonzero(circle).tolist()
        self._owners = rows.owners
        self._terms: dict[int, Terms] = {}
        self._matrix = None
        if len(circle) * len(rows.offsets) <= SMALL_MATRIX:
            matrix = np.zeros((len(circle), len(rows.offsets) - 1), complex)
            matrix[rows.items, self._owners] = factors
            self._matrix = matrix if self.circles else matrix.real.copy()

    def terms(self, port: int) -> Terms:
        if port not in self._terms:
            own = slice(self.rows.offsets[port], self.rows.offsets[port + 1])
            pairs = list(zip(self.rows.items[own].tolist(), self.factors[own].tolist(), strict=True))
            lines = [(row, factor.real) for row, factor in pairs if not self.circle[row]]
            self._terms[port] = Terms(lines, [(row, factor) for row, factor in pairs if self.circle[row]])
        return self._terms[port]

    def sums(self, ports: Ints, watts: Floats) -> Phasors | Floats:
        """What these watts add to each row."""
        by_port = np.bincount(ports, watts, len(self.rows.offsets) - 1)
        if self._matrix is not None:
            return self._matrix.dot(by_port)
        by_term = by_port[self._owners]
        sums: Any = np.bincount(self.rows.items, by_term * self.factors.real, len(self.circle))
        if self.circles:
            return sums + 1j * np.bincount(self.rows.items, by_term * self.factors.imag, len(self.circle))
        return sums


class Room:
    """The sum and the range of each row. They are lists, which a loop over a few devices reads quickest."""

    def __init__(self, grid: Grid, sums: Phasors | Floats, low: Floats, high: Floats) -> None:
        self.grid = grid
        self.sums: list[float] = sums.real.tolist()
        self.low: list[float] = (low - SLACK).tolist()
        self.high: list[float] = (high + SLACK).tolist()
        self._phasors = {row: complex(sums[row]) for row in grid.circles}

    def limit(self, row: int, low: float = -math.inf, high: float = math.inf) -> None:
        self.low[row] = low - SLACK
        self.high[row] = high + SLACK

    def limit_last(self, low: list[float], high: list[float]) -> None:
        """Sets the ranges of so many last rows. They must include `SLACK`."""
        self.low[-len(low) :] = low
        self.high[-len(high) :] = high

    def is_passed(self) -> bool:
        """Whether any row is outside its range."""
        if any(map(gt, self.sums, self.high)) or any(map(lt, self.sums, self.low)):
            return True
        return bool(self._phasors) and any(
            abs(phasor) > self.high[row] for row, phasor in self._phasors.items()
        )

    def excess(self) -> Floats:
        """How far each row is outside its range; negative inside."""
        size = self._sizes()
        return np.maximum(size - self.high, self.low - size)

    def add(self, port: int, watts: float) -> None:
        terms = self.grid.terms(port)
        for row, factor in terms.lines:
            self.sums[row] += factor * watts
        for row, phasor in terms.circles:
            self._phasors[row] += phasor * watts
            self.sums[row] = self._phasors[row].real

    def add_all(self, ports: Ints, watts: Floats) -> None:
        added = self.grid.sums(ports, watts)
        self.sums = (added.real + self.sums).tolist()
        for row in self._phasors:
            self._phasors[row] += complex(added[row])

    def free(self, port: int, way: int = UP) -> float:
        """The whole watts by which the port's load may move that way, or infinity."""
        free = self.tightest(port, way)[0]
        return free if free == math.inf else math.floor(max(free, 0))

    def tightest(self, port: int, way: int = UP) -> tuple[float, int | None]:
        """The watts by which the port's load may move that way, and the row that stops it there."""
        terms = self.grid.terms(port)
        free, tightest = math.inf, None
        for row, factor in terms.lines:
            factor *= way
            border = self.high[row] if factor > 0 else self.low[row]
            watts = (border - self.sums[row]) / factor
            if watts < free:
                free, tightest = watts, row
        for row, phasor in terms.circles:
            radius = max(self.high[row], abs(self._phasors[row]))
            watts = _crossings(self._phasors[row], way * phasor, radius)[1]
            if watts < free:
                free, tightest = watts, row
        return free, tightest

    def needed(self, port: int, way: int) -> float:
        """The whole watts by which the port's load must move that way to mend all the rows that it can."""
        terms = self.grid.terms(port)
        needed = 0.0
        for row, factor in terms.lines:
            factor *= way
            border = self.low[row] if factor > 0 else self.high[row]
            needed = max(needed, (border - self.sums[row]) / factor)
        for row, phasor in terms.circles:
            if abs(self._phasors[row]) > self.high[row]:
                needed = max(needed, _crossings(self._phasors[row], way * phasor, self.high[row])[0])
        return math.ceil(needed)

    def take(self, claims: Claims, devices: Ints, target: Floats, way: int = UP) -> None:
        """Moves each device in turn towards its target, as far as the rows allow."""
        if devices.size:
            self._move(claims, _in_turn(claims, devices, target, way), target, way, mending=False)

    def mend(
        self, claims: Claims, devices: Ints, target: Floats, way: int, by_priority: bool = False
    ) -> None:
        """Moves each device in turn towards its target, but only as far as rows are outside their ranges."""
        if devices.size and self.is_passed():
            devices = _in_turn(claims, devices, target, way)
            if by_priority:
                devices = devices[claims.priority[devices].argsort(kind="stable")]
            self._move(claims, devices, target, way, mending=True)

    def _move(self, claims: Claims, devices: Ints, target: Floats, way: int, mending: bool) -> None:
        if len(devices) > MANY:
            devices = self._move_many(claims, devices, target, way, mending)
        if not devices.size:
            return
        columns = (claims.port, claims.power, target, claims.least, claims.step)
        reach: dict[int, float] = {}  # by port: no later device can or need move further than this
        for device, port, power, goal, least, step in zip(
            devices.tolist(), *(column[devices].tolist() for column in columns), strict=True
        ):
            if reach.get(port, math.inf) < (least if power == 0 and way == UP else 1):
                continue
            if mending:
                needed = self.needed(port, way)
                if not needed:
                    reach[port] = 0
                    continue
                if needed < abs(goal - power):
                    goal = _rounded(power + way * needed, least, step, way)
            free = reach[port] = self.free(port, way)
            if free < abs(goal - power):
                goal = _rounded(power + way * free, least, step, -way)
            self.add(port, goal - power)
            claims.power[device] = goal

    def _move_many(self, claims: Claims, devices: Ints, target: Floats, way: int, mending: bool) -> Ints:
        """Moves at once those that would go all the way even if all before them did. Returns the rest."""
        grid, ports = self.grid, claims.port[devices]
        change = target[devices] - claims.power[devices]
        owner, term = ragged(grid.rows.offsets[ports], grid.rows.offsets[ports + 1])
        by_row = np.argsort(grid.rows.items[term].astype(np.min_scalar_type(len(self.sums))), kind="stable")
        owner, term = owner[by_row], term[by_row]
        row, added = grid.rows.items[term], grid.factors[term] * change[owner]
        # On a circle, a load counts as if it pointed straight outwards.
        added = np.where(grid.circle[row], np.abs(added), added.real)

        sizes = self._sizes()
        low, high = np.array(self.low), np.array(self.high)
        first_of_row = row.searchsorted(np.arange(len(sizes)))[row]
        rising = added > 0
        rises = _running_sums(np.where(rising, added, 0), first_of_row)
        falls = _running_sums(np.where(rising, 0, -added), first_of_row)
        blocked = np.where(rising, rises > (high - sizes)[row], falls > (sizes - low)[row])
        sure = np.bincount(owner, blocked, len(devices)) == 0
        if mending:
            needed = np.where(rising, rises <= (low - sizes)[row], falls <= (sizes - high)[row])
            sure &= np.bincount(owner, needed, len(devices)) > 0
        self.add_all(ports, change * sure)
        claims.power[devices[sure]] = target[devices[sure]]
        return devices[~sure]

    def _sizes(self) -> Floats:
        sizes = np.array(self.sums)
        for row, phasor in self._phasors.items():
            sizes[row] = abs(phasor)
        return sizes


def _in_turn(claims: Claims, devices: Ints, target: Floats, way: int) -> Ints:
    """Those that can move. The ones with the least to spare are raised first, and lowered last."""
    movable = target > claims.power if way == UP else target < claims.power
    devices = devices[movable[devices]]
    return devices[claims.spare[devices].argsort(kind="stable")[::way]] if len(devices) > 1 else devices


def _rounded(watts: float, least: float, step: float, way: int) -> float:
    """The nearest power that way which the device can take."""
    if watts <= 0:
        return watts
    if watts < least:
        return least if way == UP else 0
    return least + way * math.ceil(way * (watts - least) / step) * step


def _crossings(start: complex, direction: complex, radius: float) -> tuple[float, float]:
    """Where a ray enters and leaves a circle about the origin. Twice its nearest point, if it misses."""
    along = -start / direction
    half_chord = math.sqrt(max((radius / abs(direction)) ** 2 - along.imag**2, 0))
    return along.real - half_chord, along.real + half_chord


def _running_sums(values: Floats, first_of_group: Ints) -> Floats:
    totals = values.cumsum()
    return totals - (totals - values)[first_of_group]
