"""The peak that some job makes wherever it runs, on top of what no schedule can avoid."""

import numpy as np

from peakless.bounds.windows import Windows
from peakless.compiled import kernel
from peakless.diagnosis.windows import each
from peakless.problem import BLOCK, ENERGY, INTERRUPTIBLE, PROFILE, SITE, Ints, Problem

MOST_WORK = 2_000_000  # slots looked at; the jobs that are not reached only go unused


def own_peak(problem: Problem, windows: Windows) -> int:
    jobs = problem.jobs
    return _own_peak(
        (
            jobs.shape,
            windows.first,
            windows.end,
            windows.length,
            each(np.minimum, jobs.mode_power),
            jobs.energy,
        ),
        (jobs.mode_power.offsets, jobs.mode_power.items, jobs.mode_slots.items),
        (jobs.profile.offsets, jobs.profile.items),
        problem.network.base[SITE].copy(),
    )


@kernel
def _own_peak(
    jobs: tuple[Ints, Ints, Ints, Ints, Ints, Ints],
    modes: tuple[Ints, Ints, Ints],
    profiles: tuple[Ints, Ints],
    load: Ints,
) -> int:
    shape, first, end, length, least_power, energy = jobs
    mode_offsets, mode_power, mode_slots = modes
    profile_offsets, watts = profiles

    # A block that is longer than half its window covers the middle of it, and a profile may have no choice.
    steps = np.zeros(len(load) + 1, np.int64)
    for job in range(len(shape)):
        slack = end[job] - first[job] - length[job]
        if shape[job] == BLOCK and 0 <= slack < length[job]:
            steps[first[job] + slack] += least_power[job]
            steps[end[job] - slack] -= least_power[job]
        elif shape[job] == PROFILE and slack == 0:
            for slot in range(length[job]):
                load[first[job] + slot] += watts[profile_offsets[job] + slot]
    running, highest = 0, load[0]
    for slot in range(len(load)):
        running += steps[slot]
        load[slot] += running
        highest = max(highest, load[slot])

    peak, work = highest, 0
    for job in range(len(shape)):
        slack = end[job] - first[job] - length[job]
        if length[job] == 0 or slack < 0 or (shape[job] == PROFILE and slack == 0):
            continue
        low, high = (
            peak - 1,
            highest + mode_power[mode_offsets[job]],
        )  # it fits under `high`, or under no peak
        if mode_offsets[job + 1] - mode_offsets[job] > 1:
            for mode in range(mode_offsets[job], mode_offsets[job + 1]):
                high = max(high, highest + mode_power[mode])
        while low + 1 < high and work < MOST_WORK:
            level = peak if low < peak else (low + high) // 2  # most jobs fit under the peak so far
            fits = False
            for mode in range(mode_offsets[job], mode_offsets[job + 1]):
                power, found = mode_power[mode], 0
                needed = (
                    energy[job]
                    if shape[job] == ENERGY
                    else mode_slots[mode]
                    if shape[job] == BLOCK
                    else length[job]
                )
                for slot in range(first[job], end[job] - (length[job] - 1 if shape[job] == PROFILE else 0)):
                    room = level - load[slot]
                    if shape[job] == BLOCK:
                        room += least_power[job] if first[job] + slack <= slot < end[job] - slack else 0
                        found = found + 1 if room >= power else 0
                    elif shape[job] == INTERRUPTIBLE:
                        found += room >= power
                    elif shape[job] == ENERGY:
                        found += min(room, power)
                    else:
                        found = 0
                        while (
                            found < needed
                            and watts[profile_offsets[job] + found] <= level - load[slot + found]
                        ):
                            found += 1
                        work += found
                    work += 1
                    if found >= needed:
                        fits = True
                        break
            low, high = (low, level) if fits else (level, high)
        peak = low + 1
    return peak
