"""The kernels of `own_peak`: the load that no schedule avoids, and the least peak of one job on top of it."""

import numpy as np

from peakless.kernels.compiled import inner_kernel, kernel
from peakless.model.arrays import BLOCK, ENERGY, PROFILE, Ints

MOST_WORK = 2_000_000  # slots looked at; the jobs that are not reached only go unused

Columns = tuple[Ints, Ints, Ints, Ints, Ints, Ints]  # shape, first, end, length, least power, energy


@kernel
def add_unavoidable(jobs: Columns, profiles: tuple[Ints, Ints], load: Ints) -> None:
    """A block longer than half its window covers the middle of it, and a profile may have no choice."""
    shape, first, end, length, least_power, _ = jobs
    profile_offsets, watts = profiles
    steps = np.zeros(len(load) + 1, np.int64)
    for job in range(len(shape)):
        slack = end[job] - first[job] - length[job]
        if shape[job] == BLOCK and 0 <= slack < length[job]:
            steps[first[job] + slack] += least_power[job]
            steps[end[job] - slack] -= least_power[job]
        elif shape[job] == PROFILE and slack == 0:
            for slot in range(length[job]):
                load[first[job] + slot] += watts[profile_offsets[job] + slot]
    for slot in range(len(load)):
        load[slot] += steps[slot]
        steps[slot + 1] += steps[slot]


@kernel
def highest_lone_peak(
    jobs: Columns,
    modes: tuple[Ints, Ints, Ints],
    profiles: tuple[Ints, Ints],
    load: Ints,
    highest: int,
    tallest: int,
) -> int:
    shape, first, end, length, _, _ = jobs
    mode_offsets, mode_power, mode_slots = modes
    peak = highest
    work = 0
    for job in range(len(shape)):
        slack = end[job] - first[job] - length[job]
        if length[job] == 0 or slack < 0 or (shape[job] == PROFILE and slack == 0):
            continue
        too_low = peak - 1
        enough = highest + tallest
        while too_low + 1 < enough and work < MOST_WORK:
            level = peak if too_low < peak else (too_low + enough) // 2  # most jobs fit under the peak so far
            fits = False
            for mode in range(mode_offsets[job], mode_offsets[job + 1]):
                fits, steps = _fits(jobs, profiles, load, job, mode_power[mode], mode_slots[mode], level)
                work += steps
                if fits:
                    break
            too_low, enough = (too_low, level) if fits else (level, enough)
        peak = too_low + 1
    return peak


@inner_kernel
def _fits(
    jobs: Columns, profiles: tuple[Ints, Ints], load: Ints, job: int, power: int, slots: int, level: int
) -> tuple[bool, int]:
    """Whether this mode of the job has a place between the load and the level, and the steps that took."""
    shape, first, end, length, least_power, energy = jobs
    profile_offsets, watts = profiles
    slack = end[job] - first[job] - length[job]
    needed = slots if shape[job] == BLOCK else energy[job] if shape[job] == ENERGY else length[job]
    found = steps = 0
    for slot in range(first[job], first[job] + slack + 1 if shape[job] == PROFILE else end[job]):
        room = level - load[slot]
        if shape[job] == BLOCK:
            already_counted = first[job] + slack <= slot < end[job] - slack
            found = found + 1 if room + least_power[job] * already_counted >= power else 0
        elif shape[job] == PROFILE:
            found = 0
            while found < needed and watts[profile_offsets[job] + found] <= level - load[slot + found]:
                found += 1
            steps += found
        else:
            found += min(room, power) if shape[job] == ENERGY else int(room >= power)
        steps += 1
        if found >= needed:
            return True, steps
    return False, steps
