"""The rules on runs and on tapers, which hold alike for jobs, stores and heaters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.runs import RunRules
from peakless.model.tapers import TAPER_TOLERANCE, Tapered, tapers_under_minimum

WATT_NOISE = 1e-6


@dataclass(frozen=True)
class Runs:
    """Stretches of slots with power, sorted by device and then by start."""

    device: Ints
    start: Ints
    end: Ints


def broken_run_rules(rules: RunRules, runs: Runs, finished: Flags) -> Iterator[tuple[Flags, str]]:
    """For each rule, the runs that break it. A run that `finished` its device's work may be cut short."""
    device, start, end = runs.device, runs.start, runs.end
    is_first = np.diff(device, prepend=-1) != 0
    is_last = np.diff(device, append=-1) != 0
    running = rules.running[device]
    under_way = running & (start == 0)
    yield ~under_way & (end - start < rules.min_run[device]), "has a run that is shorter than its minimum"

    starts = np.bincount(device, ~under_way, len(rules.running))
    yield starts[device] > rules.max_starts[device], "starts too often"

    rested = start - np.where(is_first, 0, np.roll(end, 1))
    follows_a_run = ~is_first | (running & ~under_way)
    min_pause = rules.min_pause[device]
    yield follows_a_run & (min_pause > 1) & (rested < min_pause), "rests for less than its minimum pause"

    cut_short = is_first & (end * under_way < rules.must_run[device])
    yield cut_short & ~(under_way & is_last & finished), "ends the run under way too soon"


def passes_taper(power: Ints, tapered: Floats) -> Flags:
    """`tapered` is what `tapered_power` allows."""
    return power > tapered + TAPER_TOLERANCE + WATT_NOISE


def held_down_by_taper(devices: Tapered, which: Ints, power: Ints, tapered: Floats) -> Flags:
    """Where a device draws less than its minimum because that is all it can take."""
    on_the_line = power >= tapered - TAPER_TOLERANCE - WATT_NOISE
    return (
        tapers_under_minimum(devices)[which] & (power > 0) & (power < devices.min_power[which]) & on_the_line
    )
