"""The load on each port, and the rows of `PowerRows` over those loads.

Where limits are many, a row is added only once a solution passes it. A circle is the polygon of its tangents
at whole degrees, which reaches 0.004% beyond it, and of which few sides are ever needed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from peakless.model.arrays import Floats, Ints
from peakless.model.lists import ragged
from peakless.model.power_rows import TOLERANCE
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model

SIDES = 360
POLYGON_EXCESS = 1 / np.cos(np.pi / SIDES) - 1
FIRST_SIDES = (-20, 0, 20)  # line-to-line loads lie between -30 and 30 degrees
NEIGHBOURS = np.array([-3, -1, 0, 1, 3])  # the sides that are added with one that is passed
TERMS_A_LOAD = 8  # up to here all straight rows are added at once
ROWS_A_SLOT = 6  # of those that a solution passes, the worst are added


class Limits:
    """A side of a row is a direction in degrees: 0 for its upper end, and 180 for its lower."""

    def __init__(self, model: Model) -> None:
        self.model, rows, matrix, draws = model, model.rows, model.matrix, Slots.joined(model.draws)
        slots = model.problem.slots
        cells, row = np.unique(draws.owner * slots + draws.slot, return_inverse=True)
        self.port, self.slot = np.divmod(cells, slots)
        self.load = matrix.add_columns(len(cells), -np.inf, np.inf)
        terms = (row, draws.column, draws.factor), (np.arange(len(cells)), self.load, -1)
        matrix.add_rows(len(cells), *terms, lower=0, upper=0)
        self._load_at = np.full(model.reach[0].shape, -1)
        self._load_at[self.port, self.slot] = self.load

        by_row = np.argsort(rows.rows.items, kind="stable")
        self._ports, self._factors = rows.rows.owners[by_row], rows.factors[by_row]
        self._offsets = rows.rows.items[by_row].searchsorted(np.arange(len(rows) + 1))
        self._over = self._add_overloads()
        self._added = np.zeros(0, np.int64)
        self.numbers = np.zeros(0, np.int64)  # of the matrix's rows
        self.margins = np.zeros(0)  # for each of them, the room that rounding may need

        self._complete = False
        if np.diff(self._offsets)[self._can_bind()[0]].sum() <= TERMS_A_LOAD * len(cells) + 1000:
            self.add_all_straight()

    def _summed(self, by_port: Floats, factors: Floats | None = None) -> NDArray[Any]:
        """[row, slot], from watts by port and slot."""
        rows = self.model.rows
        weights = (self._factors if rows.circle.any() else self._factors.real) if factors is None else factors
        sums, row = (
            np.zeros(rows.base.shape, weights.dtype),
            np.arange(len(rows)).repeat(np.diff(self._offsets)),
        )
        if len(rows) * len(rows.ports) <= 4 * len(row) + 10_000:
            table = np.zeros((len(rows), len(rows.ports)), weights.dtype)
            table[row, self._ports] = weights
            return np.einsum("rp,ps->rs", table, by_port)
        np.add.at(sums, row, weights[:, None] * by_port[self._ports])
        return sums

    def _add_overloads(self) -> Ints:
        """[limit, slot]: a column for the excess that best effort accepts, or -1."""
        model, rows = self.model, self.model.rows
        allowed = rows.allowed[np.flatnonzero(np.diff(rows.limit, prepend=-1))]
        over, passed = np.full(allowed.shape, -1), allowed > 0
        over[passed] = model.matrix.add_columns(int(passed.sum()), 0, allowed[passed] / model.unit)
        model.goals.overload.add(over[passed], model.unit)
        return over

    def _can_bind(self) -> tuple[Ints, Ints, Ints]:
        rows, (least, most), real = self.model.rows, self.model.reach, self._factors.real
        rising, falling = np.maximum(real, 0), np.minimum(real, 0)
        highest = rows.base + self._summed(most, rising) + self._summed(least, falling)
        lowest = rows.base + self._summed(least, rising) + self._summed(most, falling)
        straight = ~rows.circle[:, None]
        sides = [(0, straight & (highest > rows.high)), (180, straight & (lowest < rows.low))]
        sides += [(side % SIDES, ~straight & (highest > 0.8 * rows.high)) for side in FIRST_SIDES]
        found = [(*np.nonzero(binds), np.full(binds.sum(), side)) for side, binds in sides]
        row, slot, side = (np.concatenate(column) for column in zip(*found, strict=True))
        return row, slot, side

    def add_passed(self, values: Floats) -> bool:
        """Adds rows that this solution passes, and says whether there were any."""
        rows, unit = self.model.rows, self.model.unit
        if self._complete:
            return False
        watts = np.zeros(self.model.reach[0].shape)
        watts[self.port, self.slot] = values[self.load] * unit
        sums, over = rows.base + self._summed(watts), self._over[rows.limit]
        excess = rows.excess(sums) - np.where(over >= 0, values[over] * unit, 0)
        row, slot = np.nonzero(excess > TOLERANCE / 2)
        if not row.size:
            return False
        total = sums[row, slot]
        straight = np.where(total.real > rows.high[row, slot], 0, 180)
        side = np.where(rows.circle[row], np.rint(np.angle(total, deg=True)).astype(int) % SIDES, straight)
        new = np.flatnonzero(~np.isin(self._keys(row, slot, side), self._added))
        new = new[np.lexsort((-excess[row, slot][new], slot[new]))]
        most = max(ROWS_A_SLOT, len(rows.ports))
        new = new[np.arange(len(new)) - slot[new].searchsorted(slot[new]) < most]
        which, shift = np.nonzero(rows.circle[row[new], None] | (NEIGHBOURS == 0))
        self._add(row[new[which]], slot[new[which]], (side[new[which]] + NEIGHBOURS[shift]) % SIDES)
        return bool(new.size)

    def add_all_straight(self) -> None:
        """For branch and bound, which cannot add rows as it goes."""
        self._add(*self._can_bind())
        self._complete = not self.model.rows.circle.any()

    def _keys(self, row: Ints, slot: Ints, side: Ints) -> Ints:
        return (row * self.model.problem.slots + slot) * SIDES + side

    def _add(self, row: Ints, slot: Ints, side: Ints) -> None:
        rows, unit, new = self.model.rows, self.model.unit, ~np.isin(self._keys(row, slot, side), self._added)
        row, slot, side = row[new], slot[new], side[new]
        self._added = np.append(self._added, self._keys(row, slot, side))
        turn = np.where(side == 180, -1, np.exp(-1j * np.radians(side)))
        end = np.where(~rows.circle[row] & (side == 180), -rows.low[row, slot], rows.high[row, slot])
        line, entry = ragged(self._offsets[row], self._offsets[row + 1])
        load, over = self._load_at[self._ports[entry], slot[line]], self._over[rows.limit[row], slot]
        factor = (self._factors[entry] * turn[line]).real
        numbers = self.model.matrix.add_rows(
            len(row),
            (line, load, np.where((load >= 0) & (np.abs(factor) > 1e-12), factor, 0)),
            (np.arange(len(row)), over, -1.0 * (over >= 0)),
            upper=(end - (rows.base[row, slot] * turn).real) / unit,
            # Whole watts cannot pass a whole limit by a fraction, and that keeps its optimum whole.
            give=np.where(np.bincount(line, factor % 1 != 0, len(row)) + (end % 1 != 0), TOLERANCE / unit, 0),
        )
        self.numbers = np.append(self.numbers, numbers)
        self.margins = np.append(self.margins, (1 + rows.circle[row] * POLYGON_EXCESS * end) / unit)
