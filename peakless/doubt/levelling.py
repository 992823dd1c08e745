"""Spreads jobs of free power as flat as they can lie, by pouring each in turn into the lowest slots."""

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel
from peakless.model.arrays import Floats, Ints

MOST_STEPS = 40
TOLERANCE = 1e-3  # of a job's energy


@kernel
def level(
    first: Ints,
    end: Ints,
    energy: Floats,
    power: Floats,
    order: Ints,
    counted: int,
    load: Floats,
    sweeps: int,
) -> Floats:
    """Adds all jobs to `load`, and returns what the first `counted` of them draw in each slot."""
    offsets = np.zeros(len(first) + 1, np.int64)
    for job in range(len(first)):
        offsets[job + 1] = offsets[job] + end[job] - first[job]
    drawn, heights = np.zeros(offsets[-1]), np.zeros(len(first))
    for _ in range(sweeps):
        for job in order:
            window, own = load[first[job] : end[job]], drawn[offsets[job] : offsets[job + 1]]
            heights[job] = _pour(window, own, energy[job], power[job], heights[job])
    total = np.zeros(len(load))
    for job in range(counted):
        for slot in range(first[job], end[job]):
            total[slot] += drawn[offsets[job] + slot - first[job]]
    return total


@inner_kernel
def _pour(load: Floats, own: Floats, energy: float, power: float, guess: float) -> float:
    """Replaces the job's draw `own`, and returns the height to which it fills the slots."""
    low, high = np.inf, -np.inf
    for slot in range(len(load)):
        load[slot] -= own[slot]
        low, high = min(low, load[slot]), max(high, load[slot] + power)
    height = min(max(guess, low), high)
    for _ in range(MOST_STEPS):  # Newton's method, with bisection where it would leave the bracket
        excess, slope = -energy, 0
        for slot in range(len(load)):
            depth = height - load[slot]
            excess += min(max(depth, 0.0), power)
            slope += (depth >= 0) & (depth < power)
        if abs(excess) <= TOLERANCE * energy:
            break
        low, high = (low, height) if excess > 0 else (height, high)
        height -= excess / max(slope, 1)
        if not (slope and low < height < high):
            height = (low + high) / 2
    for slot in range(len(load)):
        own[slot] = min(max(height - load[slot], 0.0), power)
        load[slot] += own[slot]
    return height
