"""What a pool's level and a meter's peak are worth while the load is in doubt, by dynamic programming.

A state is the pool's level, the peak so far, and the spell that the load is in: how far it runs above or
below the forecast for some hours. In each slot the pool sees the load and then acts, as setpoints do. It
never sees ahead, so it keeps more than a scenario with its own foresight would.
"""

from typing import NamedTuple

import numpy as np

from peakless.doubt.pool import Pool, rise_by
from peakless.doubt.spells import Spells
from peakless.kernels.compiled import inline_kernel, inner_kernel, kernel
from peakless.model.arrays import Flags, Floats

LEVELS = 17
TOP = LEVELS - 1
NOISE = 1e-3  # watts
LACKING = 2  # times the highest price, for what the pool lacks of its final level


class Terms(NamedTuple):
    """What a meter bills and allows, by slot."""

    buy: Floats
    sell: Floats
    least: Floats  # the net load, below which generation is curtailed; or -inf
    most: Floats  # or inf
    metered: Flags  # whether it counts for the peak
    tie: float  # Prices that differ by less are equal. Then the pool stores at once, and buys late.


class _Marks(NamedTuple):
    """The levels up to which it pays to do each, rising."""

    buy: float
    store: float  # a surplus
    spare: float  # to leave the load to the grid
    hoard: float  # not to sell


@inline_kernel
def _in_steps(pool: Pool) -> Pool:
    """With levels counted in the table's steps."""
    step = pool.capacity / TOP
    gain, spend, worth = pool.gain / step, pool.spend / step, pool.final_worth * step
    level, final = pool.level / step, pool.final / step
    return Pool(float(TOP), level, pool.most_in, pool.most_out, gain, spend, pool.wear, final, worth)


@kernel
def costs_to_come(
    spells: Spells, terms: Terms, pool: Pool, peaks: Floats, bills: Floats, stepped: bool
) -> Floats:
    """[slot border, peak, level]: the expected cost from then on, where `bills` is that of each last peak.

    Between two of the rising `peaks` the bill is interpolated, or if `stepped` it is that of the higher.
    """
    pool = _in_steps(pool)
    slots, count, draws = spells.loads.shape
    costs = np.empty((slots + 1, len(peaks), LEVELS))
    later, now = np.empty((count, len(peaks), LEVELS)), np.empty((count, len(peaks), LEVELS))
    for level in range(LEVELS):
        lacking = max(pool.final - level, 0.0) / pool.gain * LACKING * max(terms.buy.max(), 0.0)
        for peak in range(len(peaks)):
            costs[slots, peak, level] = bills[peak] + lacking - pool.final_worth * level
            later[:, peak, level] = costs[slots, peak, level]
    least = np.empty((draws, LEVELS))
    for slot in range(slots - 1, -1, -1):
        for spell in range(count):
            loads = spells.loads[slot, spell]
            _step_back(
                now[spell], later[spell], loads, spells.chances, terms, slot, pool, peaks, stepped, least
            )
        for spell in range(count):
            _mix(later[spell].reshape(-1), now.reshape(count, -1), spells.moves[spell])
        _mix(costs[slot].reshape(-1), now.reshape(count, -1), spells.outlook[slot])
    return costs


@inline_kernel
def _mix(mixed: Floats, rows: Floats, chances: Floats) -> None:
    for cell in range(len(mixed)):
        mixed[cell] = 0.0
    for row in range(len(rows)):
        chance = chances[row]
        for cell in range(len(mixed)):
            mixed[cell] += chance * rows[row, cell]


@inner_kernel
def _step_back(
    now: Floats,
    later: Floats,
    loads: Floats,
    chances: Floats,
    terms: Terms,
    slot: int,
    pool: Pool,
    peaks: Floats,
    stepped: bool,
    least: Floats,
) -> None:
    """Fills `now` [peak, level] with the expected cost of this slot and of what is `later`."""
    buy, sell, lowest = terms.buy[slot], terms.sell[slot], terms.least[slot]
    in_a_step, out_a_step = 1 / pool.gain, 1 / pool.spend
    least[:] = np.inf
    for peak in range(len(peaks) - 1, -1, -1):  # downwards, since a higher one may be chosen at any time
        ceiling = peaks[peak] if terms.metered[slot] else np.inf
        marks = _marks(later[peak], terms, slot, pool)
        now[peak] = 0.0
        for draw in range(len(loads)):
            load = loads[draw]
            rises = _rises(load, lowest, min(ceiling, terms.most[slot]), pool)
            for level in range(LEVELS):
                reached = _best_level(float(level), marks, rises)
                rise = reached - level
                fed = max(-rise, 0.0) * out_a_step
                net = max(load + max(rise, 0.0) * in_a_step - fed, lowest)
                cost = _between(later[peak], reached)
                if net > ceiling + NOISE:
                    cost = _with_peak_passed(later, peaks, peak, stepped, net, reached)
                cost += max(net, 0.0) * buy + min(net, 0.0) * sell + pool.wear * fed
                least[draw, level] = min(least[draw, level], cost)
                now[peak, level] += chances[draw] * least[draw, level]


@inline_kernel
def _between(row: Floats, level: float) -> float:
    below = min(np.uint64(level), np.uint64(TOP - 1))
    return row[below] + (level - below) * (row[below + np.uint64(1)] - row[below])


@inline_kernel
def _with_peak_passed(
    later: Floats, peaks: Floats, peak: int, stepped: bool, net: float, level: float
) -> float:
    peak = min(peak, len(peaks) - 2)
    while peak < len(peaks) - 2 and peaks[peak + 1] < net:
        peak += 1
    share = (net - peaks[peak]) / (peaks[peak + 1] - peaks[peak])
    share = np.ceil(share) if stepped else share
    return (1 - share) * _between(later[peak], level) + share * _between(later[peak + 1], level)


@inline_kernel
def _marks(costs: Floats, terms: Terms, slot: int, pool: Pool) -> _Marks:
    """From the `costs` that follow each level."""
    buy, sell, tie = terms.buy[slot], terms.sell[slot], terms.tie
    buying, storing = (buy + tie) / pool.gain, (sell - tie) / pool.gain
    sparing, hoarding = (buy + tie - pool.wear) / pool.spend, (sell - tie - pool.wear) / pool.spend
    bought = stored = spared = hoarded = 0
    for level in range(TOP):
        worth = costs[level] - costs[level + 1]
        bought += worth > buying
        stored += worth > storing
        spared += worth > sparing
        hoarded += worth > hoarding
    return _Marks(float(bought), float(stored), float(spared), float(hoarded))


@inline_kernel
def _rises(load: float, least: float, most: float, pool: Pool) -> tuple[float, float, float]:
    """Of the level, for a net load of 0, of `least` and of `most`, as far as the pool's powers allow."""
    lowest = min(max(min(least, most) - load, -pool.most_out), pool.most_in)
    highest = min(max(most - load, -pool.most_out), pool.most_in)
    return rise_by(-load, pool), rise_by(lowest, pool), rise_by(highest, pool)


@inline_kernel
def _best_level(level: float, marks: _Marks, rises: tuple[float, float, float]) -> float:
    self_use, lowest, highest = rises
    if self_use < 0:
        aim = max(min(max(level, marks.buy), marks.spare), min(level + self_use, marks.hoard))
    else:
        aim = max(marks.buy, min(level + self_use, marks.store), min(level, marks.hoard))
    return max(min(max(aim, level + lowest), level + highest, float(TOP)), 0.0)


@kernel
def levels_on_course(costs: Floats, loads: Floats, terms: Terms, peak: float, pool: Pool) -> Floats:
    """[2, slot], as shares of the capacity: the levels under these loads, and those not to spend below.

    `costs` are [slot border, level], for that peak.
    """
    pool = _in_steps(pool)
    table = np.empty((2, len(loads)))
    level = pool.level
    for slot in range(len(loads)):
        marks = _marks(costs[slot + 1], terms, slot, pool)
        most = min(peak if terms.metered[slot] else np.inf, terms.most[slot])
        level = _best_level(level, marks, _rises(loads[slot], terms.least[slot], most, pool))
        table[0, slot], table[1, slot] = level / TOP, marks.spare / TOP
    return table
