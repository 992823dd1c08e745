"""Keeps a store that may be outside its range from feeding out or charging away from it.

That rule is not convex, and the relaxation ignores it. Here a store that breaks it is told in which slots
it is outside, and so must rest that way. In all others it must be inside.
"""

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.devices import Tanks
from peakless.model.problem import Problem
from peakless.solvers.prices.devices import cells_of
from peakless.solvers.prices.multipliers import Multipliers

NOISE = 0.1  # of a level's tolerance


def keep_stores_in_range(problem: Problem, method: Multipliers) -> bool:
    """Says whether some store broke the rule."""
    tanks, devices = problem.tanks, method.devices
    may_sink = (tanks.max_feed > 0) & ((tanks.initial < tanks.floor) | (tanks.drifts & tanks.is_store))
    in_range = devices.each["in_range"][: len(tanks)]
    store = np.flatnonzero((may_sink | (tanks.initial > tanks.ceiling)) & (in_range == 0))
    lowest = tanks.series.min(axis=1, initial=np.inf)[tanks.low[store]]
    store = store[
        problem.best_effort | (lowest < tanks.floor[store]) | (tanks.initial > tanks.ceiling)[store]
    ]
    if not store.size:
        return False
    cell, tank, slot = cells_of(devices.each[store])
    position = store.searchsorted(tank)
    power = np.zeros((problem.slots, len(store)))
    power[slot, position] = devices.power[cell]
    levels, broke_rule = _kept_in_range(tanks, store, power)

    own = broke_rule[position]
    cell, tank, level = cell[own], tank[own], levels[slot[own], position[own]]
    noise = NOISE * tanks.tolerance[tank]
    least, most = devices.least.copy(), devices.most.copy()
    least[cell[level < tanks.floor[tank] - noise]] = 0
    most[cell[level > tanks.ceiling[tank] + noise]] = 0
    in_range[store[broke_rule]] = 1
    method.devices = devices._replace(least=least, most=most)
    return bool(broke_rule.any())


def _kept_in_range(tanks: Tanks, store: Ints, power: Floats) -> tuple[Floats, Flags]:
    """The levels, by slot and store, if each stopped at its floor and ceiling. Also which ones had to."""
    floor, ceiling, keep, spend = (
        tanks.floor[store],
        tanks.ceiling[store],
        tanks.keep[store],
        tanks.spend[store],
    )
    changes = power * np.where(power > 0, tanks.series[tanks.gain[store]].T, spend)
    levels, wanted = np.empty((2, *power.shape))
    level = tanks.initial[store]
    for slot, drift in enumerate(tanks.series[tanks.drift[store]].T):
        idle = keep * level + drift
        wanted[slot] = idle + changes[slot]
        level = levels[slot] = np.minimum(
            np.maximum(wanted[slot], np.minimum(idle, floor)), np.maximum(idle, ceiling)
        )
    return levels, (np.abs(levels - wanted) > NOISE * tanks.tolerance[store]).any(axis=0)
