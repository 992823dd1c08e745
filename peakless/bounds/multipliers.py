"""The method of multipliers on the time-indexed LP: jobs shift, then prices settle, round after round.

After Hestenes, "Multiplier and gradient methods", with a single sweep of coordinate descent as the inner
solve. Nothing here has to be exact: any prices give a valid bound, and these only aim at good ones.
"""

import numpy as np

from peakless.bounds.groups import Groups
from peakless.bounds.penalty import first_penalty
from peakless.bounds.rounds import Prices, run_rounds
from peakless.bounds.rows import Rows
from peakless.bounds.shifting import Fractional, Movable
from peakless.model.arrays import Floats, Ints

MOST_CELLS = 16_000_000  # of the fractional schedule; a larger request is priced by a sample of its groups
MOST_EXTRA_WORK = 1_000_000  # a round, for the further turns of heavy groups
WORK_OF_A_TURN = 50  # beside that of its windows
LEAST_CHANCE = 1e-9  # of being in the sample, since the weight is divided by it


class Multipliers:
    def __init__(self, groups: Groups, rows: Rows) -> None:
        self.rows = rows
        work = groups.each(np.add, groups.work)
        area = groups.weight * groups.each(np.minimum, np.maximum(groups.choices["energy"], 1))
        weight = _sample(groups.weight * (work > 0) * (groups.value > 0), area, work)
        turns = _turns(area, work)
        self._turns = np.repeat(np.arange(len(groups)), turns * (weight > 0))
        self._groups = Movable(groups.offsets, groups.choices, groups.profiles, groups.value, 1 / turns)
        cells = groups.choices["end"] - groups.choices["first"] - groups.choices["length"] + 1
        cells *= np.repeat(weight > 0, np.diff(groups.offsets))
        self._schedule = Fractional(cells.cumsum() - cells, shares=np.zeros(cells.sum()), left_out=weight)
        self._loss = np.where(groups.value < np.inf, groups.value, 0)

        self._links = rows.links.copy()
        self._mean_loads, self._links["penalty"] = first_penalty(groups, rows)
        self.prices = rows.lowest_prices()
        self.mean_prices = self.prices.copy()  # of the latest rounds: steadier, where prices swing
        self._live_prices = self.prices - self._links["penalty"][:, None] * rows.free
        self._peak = 0.0  # over its floor

        self.work = int((work[self._turns] + WORK_OF_A_TURN).sum()) + 2 * rows.free.size  # of a round
        self.rounds = 0
        self.objective = np.inf  # of the fractional schedule, any overload charged at twice its price
        self.overload = np.inf  # the worst, as a part of its row's mean load
        self.residual = np.inf  # in the objective's units; 0 when neither jobs nor prices would move

    def advance(self, rounds: int) -> None:
        charges = self.rows.charges
        progress = run_rounds(
            self.rounds,
            self.rounds + rounds,
            self._turns,
            self._groups,
            self._schedule,
            self._links,
            Prices(self.prices, self._live_prices, self.mean_prices, self.rows.tariff),
            self._mean_loads,
            float(charges.peak_rate),
            self._peak,
        )
        self.rounds += rounds
        self._peak = progress.peak
        self.overload = progress.overload
        self.residual = progress.residual
        lost = float((self._loss * self._schedule.left_out).sum())
        self.objective = charges.constant + progress.charged + lost


def _sample(weight: Floats, area: Floats, work: Floats) -> Floats:
    """The weights, or if the groups are too many, those of a sample that favours the large ones."""
    if work.sum() <= MOST_CELLS:
        return weight
    chance = np.clip(area * (MOST_CELLS / (area * work).sum()), LEAST_CHANCE, 1)
    drawn = (np.random.default_rng(0).random(len(weight)) < chance) & (work <= MOST_CELLS)
    return np.where(drawn, weight / chance, 0)


def _turns(area: Floats, work: Floats) -> Ints:
    """A round's moves for each group. A heavy one must spread over many places, and a move finds one."""
    window = max(work.sum() / max(len(work), 1), 1)
    in_all = min(2 * window, MOST_EXTRA_WORK / window)
    return np.clip(in_all * area / max(area.sum(), 1), 1, np.maximum(work / 4, 1)).astype(np.int64)
