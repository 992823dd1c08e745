"""A load's errors as spells that last for hours, and as noise that does not last."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from peakless.model.arrays import Floats

COUNT = 7  # of spells, from far below the forecast to far above it
LASTING_MINUTES = 900  # after so long, 1 / e of a spell is left
REACH_MINUTES = 90  # what is left of an error in the mean over this long before and after belongs to a spell
LEAST_GROWN = 0.5  # the share of its variance that a spell counts as having from the start
HEAD_MINUTES = 60  # for which the spells have run when the horizon starts, so that none is ruled out

# Both in standard deviations. Real loads have longer tails than the normal law, and those set the peak.
_EVEN = (np.arange(COUNT) - COUNT // 2) * 2 / np.sqrt(COUNT - 1)
SIZES = _EVEN * (0.775 + 0.15 * np.abs(_EVEN))
NOISE = np.array([-0.85, 0.45, 2.0, 5.0])
CHANCES = np.array([0.47, 0.42, 0.104, 0.006])


class Spells(NamedTuple):
    loads: Floats  # [slot, spell, draw]
    chances: Floats  # [draw]
    moves: Floats  # [spell, next spell]: the chance, from one slot to the next
    outlook: Floats  # [slot, spell]: the chance, as seen from the horizon's start


def certain(expected: Floats) -> Spells:
    return Spells(expected[:, None, None].copy(), np.ones(1), np.ones((1, 1)), np.ones((len(expected), 1)))


def spells_of(expected: Floats, errors: Floats, slot_minutes: int, is_wary: bool = False) -> Spells:
    """`errors` are [scenario, slot]. If `is_wary`, the load starts one spell above the forecast."""
    reach = REACH_MINUTES // slot_minutes
    lasting = _running_mean(errors, reach)
    parts = np.array([errors - lasting, np.minimum(lasting, 0), np.maximum(lasting, 0)])
    noise, down, up = np.sqrt(_running_mean((parts**2).mean(axis=1), reach).clip(0))
    # The spells start from the forecast, and take time to spread.
    grown = 1 - np.exp(-2 * slot_minutes * np.arange(len(expected)) / LASTING_MINUTES)
    one_side = np.where(SIZES > 0, up[:, None], down[:, None])
    spells = SIZES * one_side * np.sqrt(2 / np.maximum(grown, LEAST_GROWN))[:, None]
    loads = (expected[:, None] + spells)[:, :, None] + noise[:, None, None] * NOISE
    return Spells(loads, CHANCES, *_chain(slot_minutes, len(expected), COUNT // 2 + is_wary))


@lru_cache(maxsize=8)
def _chain(slot_minutes: int, slots: int, first: int) -> tuple[Floats, Floats]:
    """The moves and the outlook of Ehrenfest's urn, whose spread and persistence are known exactly."""
    up = np.arange(COUNT - 1, 0, -1) / (2 * LASTING_MINUTES)
    a_minute = np.diag(up, 1) + np.diag(up[::-1], -1)
    a_minute += np.diag(1 - a_minute.sum(axis=1))
    moves = np.linalg.matrix_power(a_minute, slot_minutes)
    outlook = [np.linalg.matrix_power(a_minute, HEAD_MINUTES)[first]]
    for _ in range(slots - 1):
        outlook.append(outlook[-1] @ moves)
    return moves, np.array(outlook)


def _running_mean(rows: Floats, reach: int) -> Floats:
    """Over the slots within `reach` of each."""
    slots = np.arange(rows.shape[1])
    first, end = np.maximum(slots - reach, 0), np.minimum(slots + reach + 1, len(slots))
    sums = np.concatenate((np.zeros((len(rows), 1)), rows.cumsum(axis=1)), axis=1)
    return np.asarray((sums[:, end] - sums[:, first]) / (end - first))
