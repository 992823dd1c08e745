"""The load on each port, and the rows of `PowerRows` over those loads.

Where limits are many, a row is added only once a solution passes it. A circle is the polygon of its tangents
at whole degrees, which reaches 0.004% beyond it, and of which few sides are ever needed.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.lists import ragged
from peakless.model.power_rows import TOLERANCE
from peakless.solvers.linear.matrix import Slots
from peakless.solvers.linear.model import Model

SIDES = 360
UPPER, LOWER = 0, 180  # the sides of a straight row
POLYGON_EXCESS = 1 / np.cos(np.pi / SIDES) - 1
FIRST_SIDES = (-20, 0, 20)  # line-to-line loads lie between -30 and 30 degrees
NEAR_THE_CIRCLE = 0.8  # of its radius: a real part beyond this may belong to a sum outside it
NEIGHBOURS = np.array([-3, -1, 0, 1, 3])  # the sides that are added with one that is passed
# Up to so many terms, all straight rows are added at once.
TERMS_A_LOAD = 8
FEW_TERMS = 1000
ROWS_A_SLOT = 6  # of those that a solution passes, the worst are added
# Up to so many cells, the factors are quicker as a full table.
CELLS_A_FACTOR = 4
FEW_CELLS = 10_000
LEAST_FACTOR = 1e-12


class _Sides(NamedTuple):
    """Each is a row in a slot, and a direction in degrees in which its sum is limited."""

    row: Ints
    slot: Ints
    degrees: Ints

    def take(self, chosen: Ints | Flags) -> "_Sides":
        return _Sides(self.row[chosen], self.slot[chosen], self.degrees[chosen])


class Limits:
    """`load` has a column for each `port` and `slot` in which something may draw."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._add_loads()
        rows = model.rows
        by_row = np.argsort(rows.rows.items, kind="stable")
        self._ports = rows.rows.owners[by_row]
        self._factors = rows.factors[by_row]
        self._offsets = rows.rows.items[by_row].searchsorted(np.arange(len(rows) + 1))
        self._over = self._add_overloads()
        self._added = np.zeros(0, np.int64)
        self.numbers = np.zeros(0, np.int64)  # of the matrix's rows
        self.margins = np.zeros(0)  # for each of them, the room that rounding may need

        self._complete = False
        terms = np.diff(self._offsets)[self._can_bind().row].sum()
        if terms <= TERMS_A_LOAD * len(self.load) + FEW_TERMS:
            self.add_all_straight()

    def add_all_straight(self) -> None:
        """For branch and bound, which cannot add rows as it goes."""
        self._add(self._can_bind())
        self._complete = not self.model.rows.circle.any()

    def add_passed(self, values: Floats) -> bool:
        """Adds rows that this solution passes, and says whether there were any."""
        if self._complete:
            return False
        passed, excess = self._passed_by(values)
        if not excess.size:
            return False
        new = self._is_new(passed)
        worst = self._worst(passed.take(new), excess[new])
        side, shift = np.nonzero(self.model.rows.circle[worst.row, None] | (NEIGHBOURS == 0))
        sides = worst.take(side)
        self._add(sides._replace(degrees=(sides.degrees + NEIGHBOURS[shift]) % SIDES))
        return bool(worst.row.size)

    def _add_loads(self) -> None:
        matrix, slots = self.model.matrix, self.model.problem.slots
        draws = Slots.joined(self.model.draws)
        cells, cell_of_draw = np.unique(draws.owner * slots + draws.slot, return_inverse=True)
        self.port, self.slot = np.divmod(cells, slots)
        self.load = matrix.add_columns(len(cells), -np.inf, np.inf)
        drawn = cell_of_draw, draws.column, draws.factor
        matrix.add_rows(len(cells), drawn, (np.arange(len(cells)), self.load, -1), lower=0, upper=0)
        self._load_at = np.full(self.model.reach[0].shape, NONE)
        self._load_at[self.port, self.slot] = self.load

    def _add_overloads(self) -> Ints:
        """[limit, slot]: a column for the excess that best effort accepts, or NONE."""
        model, rows = self.model, self.model.rows
        first_rows = np.flatnonzero(np.diff(rows.limit, prepend=-1))
        allowed = rows.allowed[first_rows]
        passed = allowed > 0
        over = np.full(allowed.shape, NONE)
        over[passed] = model.matrix.add_columns(int(passed.sum()), 0, allowed[passed] / model.unit)
        model.goals.overload.add(over[passed], model.unit)
        return over

    def _summed(self, by_port: Floats, factors: NDArray[Any]) -> NDArray[Any]:
        """[row, slot], from watts by port and slot."""
        rows = self.model.rows
        row = np.arange(len(rows)).repeat(np.diff(self._offsets))
        if len(rows) * len(rows.ports) <= CELLS_A_FACTOR * len(row) + FEW_CELLS:
            table = np.zeros((len(rows), len(rows.ports)), factors.dtype)
            table[row, self._ports] = factors
            return np.einsum("rp,ps->rs", table, by_port)
        sums = np.zeros(rows.base.shape, factors.dtype)
        np.add.at(sums, row, factors[:, None] * by_port[self._ports])
        return sums

    def _can_bind(self) -> _Sides:
        rows = self.model.rows
        least, most = self.model.reach
        rising = np.maximum(self._factors.real, 0)
        falling = np.minimum(self._factors.real, 0)
        highest = rows.base + self._summed(most, rising) + self._summed(least, falling)
        lowest = rows.base + self._summed(least, rising) + self._summed(most, falling)
        circle = rows.circle[:, None]
        near_circle = circle & (highest > NEAR_THE_CIRCLE * rows.high)
        degrees = np.array([UPPER, LOWER, *FIRST_SIDES]) % SIDES
        binds = [~circle & (highest > rows.high), ~circle & (lowest < rows.low)]
        binds += [near_circle] * len(FIRST_SIDES)
        side, row, slot = np.nonzero(binds)
        return _Sides(row, slot, degrees[side])

    def _passed_by(self, values: Floats) -> tuple[_Sides, Floats]:
        """Also returns by how many watts."""
        rows, unit = self.model.rows, self.model.unit
        watts = np.zeros(self.model.reach[0].shape)
        watts[self.port, self.slot] = values[self.load] * unit
        sums = rows.base + self._summed(watts, self._factors if rows.circle.any() else self._factors.real)
        over = self._over[rows.limit]
        excess = rows.excess(sums) - np.where(over != NONE, values[over] * unit, 0)
        row, slot = np.nonzero(excess > TOLERANCE / 2)
        total = sums[row, slot]
        straight = np.where(total.real > rows.high[row, slot], UPPER, LOWER)
        angle = np.rint(np.angle(total, deg=True)).astype(int) % SIDES
        return _Sides(row, slot, np.where(rows.circle[row], angle, straight)), excess[row, slot]

    def _worst(self, sides: _Sides, excess: Floats) -> _Sides:
        """A few in each slot."""
        sides = sides.take(np.lexsort((-excess, sides.slot)))
        rank = np.arange(len(excess)) - sides.slot.searchsorted(sides.slot)
        return sides.take(rank < max(ROWS_A_SLOT, len(self.model.rows.ports)))

    def _keys(self, sides: _Sides) -> Ints:
        return (sides.row * self.model.problem.slots + sides.slot) * SIDES + sides.degrees

    def _is_new(self, sides: _Sides) -> Flags:
        return ~np.isin(self._keys(sides), self._added)

    def _add(self, sides: _Sides) -> None:
        """Each row's sum is turned so that its side points along the real axis."""
        rows, unit = self.model.rows, self.model.unit
        sides = sides.take(self._is_new(sides))
        self._added = np.append(self._added, self._keys(sides))
        row, slot, degrees = sides
        turn = np.where(degrees == LOWER, -1, np.exp(-1j * np.radians(degrees)))
        is_lower_end = ~rows.circle[row] & (degrees == LOWER)
        end = np.where(is_lower_end, -rows.low[row, slot], rows.high[row, slot])

        side, entry = ragged(self._offsets[row], self._offsets[row + 1])
        load = self._load_at[self._ports[entry], slot[side]]
        factor = (self._factors[entry] * turn[side]).real
        counts = (load != NONE) & (np.abs(factor) > LEAST_FACTOR)
        over = self._over[rows.limit[row], slot]
        # Whole watts cannot pass a whole limit by a fraction, and that keeps its optimum whole.
        has_fractions = (np.bincount(side, factor % 1 != 0, len(row)) > 0) | (end % 1 != 0)
        numbers = self.model.matrix.add_rows(
            len(row),
            (side, load, np.where(counts, factor, 0)),
            (np.arange(len(row)), over, np.where(over != NONE, -1.0, 0.0)),
            upper=(end - (rows.base[row, slot] * turn).real) / unit,
            give=np.where(has_fractions, TOLERANCE / unit, 0),
        )
        self.numbers = np.append(self.numbers, numbers)
        self.margins = np.append(self.margins, (1 + rows.circle[row] * POLYGON_EXCESS * end) / unit)
