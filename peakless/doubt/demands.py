"""Jobs in outline: an energy, a window and a highest power."""

from dataclasses import dataclass

import numpy as np

from peakless.doubt.levelling import level
from peakless.model.arrays import Floats, Ints

SWEEPS = 3  # over all jobs; on real weeks the peak is then within 0.1% of the least
MOST_CELLS = 2_000_000  # window slots; past this a sample stands in


@dataclass(frozen=True)
class Demands:
    """Jobs that may draw any power up to `power` in their window, and whose energy fits into it."""

    first: Ints
    end: Ints
    energy: Floats
    power: Floats

    def __len__(self) -> int:
        return len(self.first)

    @staticmethod
    def within(first: Ints, end: Ints, energy: Ints | Floats, power: Ints | Floats) -> "Demands":
        """Cuts each energy to what its window can hold, and drops the jobs that then need nothing."""
        most = power.astype(np.float64)
        possible = np.minimum(energy, most * (end - first))
        kept = possible > 0
        return Demands(first[kept], end[kept], possible[kept], most[kept])

    def joined(self, other: "Demands") -> "Demands":
        return Demands(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def sampled(self) -> "Demands":
        """Every so-manyth by time, scaled up to the energy of all, if their windows have too many slots."""
        stride = -(-int((self.end - self.first).sum()) // MOST_CELLS)
        if stride <= 1:
            return self
        kept = np.lexsort((self.end, self.first))[stride // 2 :: stride]
        scale = self.energy.sum() / self.energy[kept].sum()
        return Demands(self.first[kept], self.end[kept], self.energy[kept] * scale, self.power[kept] * scale)

    def levelled(self, base: Ints | Floats, counted: int) -> tuple[Floats, Floats]:
        """The flattest load on top of `base`, and the part of it that the first `counted` jobs draw.

        Both reach to the last window's end, where that is later, and the base load repeats until then.
        """
        load = np.resize(base, max(int(self.end.max(initial=0)), len(base))).astype(np.float64)
        tightest_first = np.argsort(-self.energy / (self.power * (self.end - self.first)), kind="stable")
        return load, level(
            self.first, self.end, self.energy, self.power, tightest_first, counted, load, SWEEPS
        )
