"""What makes the model more than an LP: whole numbers, minimum powers, and pairs of which one must be 0.

The last two get a binary only when a solution needs it, since an LP's optimum mostly keeps them unasked.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from peakless.model.arrays import Flags, Floats, Ints
from peakless.solvers.linear.matrix import Matrix

NOISE_WATTS = 1e-3
NOISE = 1e-6  # of a whole number


@dataclass(frozen=True)
class Fixings:
    """Each narrows one column's range."""

    column: Ints
    lower: Floats
    upper: Floats

    @staticmethod
    def joined(*parts: tuple[Ints, ArrayLike, ArrayLike]) -> "Fixings":
        spread = [np.broadcast_arrays(*part) for part in parts]
        return Fixings(*(np.concatenate(column) for column in zip(*spread, strict=True)))

    def take(self, chosen: Ints | Flags) -> "Fixings":
        return Fixings(self.column[chosen], self.lower[chosen], self.upper[chosen])


@dataclass(frozen=True)
class Breaches:
    """The choices that a solution leaves open, the clearest first, each with its two ways out."""

    nearer: Fixings
    farther: Fixings
    group: Ints


class Choices:
    """Choices in one group compete, as the starts of one job do."""

    def __init__(self, unit: float) -> None:
        self._noise = NOISE_WATTS / unit
        self.whole, self._whole_group = np.zeros((2, 0), np.int64)
        self.switched, self._switched_group = np.zeros((2, 0), np.int64)
        self.least = np.zeros(0)  # a switched column is 0, or at least this
        self.pairs, self._most = np.zeros((2, 0), np.int64), np.zeros((2, 0))

    def add_whole(self, columns: Ints, group: Ints) -> None:
        self.whole, self._whole_group = np.append(self.whole, columns), np.append(self._whole_group, group)

    def add_switched(self, columns: Ints, least: Floats, group: Ints) -> None:
        self.switched, self.least = np.append(self.switched, columns), np.append(self.least, least)
        self._switched_group = np.append(self._switched_group, group)

    def add_pairs(self, one: Ints, one_most: Floats, other: Ints, other_most: Floats) -> None:
        possible = (one_most > 0) & (other_most > 0)
        self.pairs = np.hstack((self.pairs, np.vstack((one, other))[:, possible]))
        self._most = np.hstack((self._most, np.vstack((one_most, other_most))[:, possible]))

    def under_minimum(self, values: Floats) -> Flags:
        power = values[self.switched]
        return (power > self._noise) & (power < self.least - self._noise)

    def both_at_once(self, values: Floats) -> Flags:
        return values[self.pairs].min(axis=0) > self._noise

    def breaches(self, values: Floats, upper: Floats) -> Breaches:
        """`upper` has each column's upper bound."""
        split = self._split(values)
        whole = self.whole[split]
        count = values[whole]
        low, both = self.under_minimum(values), self.both_at_once(values)
        switched, least, pairs = self.switched[low], self.least[low], self.pairs[:, both]
        share, sizes = values[switched] / least, values[pairs]
        smaller, larger = np.where(sizes[0] <= sizes[1], pairs, pairs[::-1])
        # Setting a flag decides more than clearing it, so whole numbers are always tried upwards first.
        # A power that is switched off with no room for it in its group would only turn up in another slot.
        up = (share >= 0.5) | (values[switched] > self._room_in_group(values, upper)[low])
        on, off = ((least * way, np.where(way, np.inf, 0)) for way in (up, ~up))
        nearer = Fixings.joined((whole, np.ceil(count), np.inf), (switched, *on), (smaller, 0.0, 0.0))
        farther = Fixings.joined((whole, 0.0, np.floor(count)), (switched, *off), (larger, 0.0, 0.0))
        doubt = np.concatenate((1 - count % 1, np.where(up, 1 - share, share), np.zeros(len(smaller))))
        group = np.concatenate((self._whole_group[split], self._switched_group[low], -1 - smaller))
        order = np.argsort(doubt, kind="stable")
        return Breaches(nearer.take(order), farther.take(order), group[order])

    def _room_in_group(self, values: Floats, upper: Floats) -> Floats:
        """For each switched column: how much more the others of its group that are on could draw."""
        power = values[self.switched]
        room, on = upper[self.switched] - power, power > self._noise
        group = np.unique(self._switched_group, return_inverse=True)[1]
        return np.bincount(group, room * on)[group] - room * on

    def any_open(self, values: Floats) -> bool:
        return bool(
            self._split(values).any() or self.under_minimum(values).any() or self.both_at_once(values).any()
        )

    def _split(self, values: Floats) -> Flags:
        count = values[self.whole]
        return np.abs(count - np.rint(count)) > NOISE

    def as_in(self, values: Floats, idle: Flags | bool = True, pairs: bool = True) -> Fixings:
        """Settles the choices as this solution has them, but for those that it breaks.

        Of the pairs in which both are 0, only those marked as `idle` are settled. Without `pairs`, none is.
        """
        count = np.rint(values[self.whole])
        kept = ~self.under_minimum(values)
        switched, on = self.switched[kept], values[self.switched[kept]] > self._noise
        sizes = values[self.pairs]
        settled = pairs & ~self.both_at_once(values) & (idle | (sizes.max(axis=0) > self._noise))
        unused = np.where(sizes[0] <= sizes[1], *self.pairs)[settled]
        return Fixings.joined(
            (self.whole, count, count),
            (switched, self.least[kept] * on, np.where(on, np.inf, 0)),
            (unused, 0.0, 0.0),
        )

    def add_binaries(self, matrix: Matrix, switched: Flags, pairs: Flags) -> Ints:
        """Enforces the chosen minimum powers and pairs. Returns the new columns, in that order."""
        power = self.switched[switched]
        on = matrix.add_columns(len(power), 0, 1)
        matrix.add_each((power, 1), (on, -matrix.columns.upper[power]), upper=0)
        matrix.add_each((power, 1), (on, -self.least[switched]), lower=0)
        (one, other), (one_most, other_most) = self.pairs[:, pairs], self._most[:, pairs]
        first = matrix.add_columns(len(one), 0, 1)
        matrix.add_each((one, 1), (first, -one_most), upper=0)
        matrix.add_each((other, 1), (first, other_most), upper=other_most)
        return np.concatenate((on, first))

    def binaries_at(self, values: Floats, switched: Flags, pairs: Flags) -> Flags:
        """The values of those new columns in a solution that keeps all choices."""
        one, other = values[self.pairs[:, pairs]]
        return np.concatenate((values[self.switched[switched]] > self._noise, one > other))
