"""What each job of a batch draws, in whole watts and slots."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.series import watts
from peakless.model.arrays import ENERGY, PROFILE, Flags, Floats, Ints
from peakless.model.lists import Lists
from peakless.schema import limits


@dataclass
class Demand:
    """The columns of `Jobs` with the same names."""

    mode_power: Lists
    mode_slots: Lists
    profile: Lists
    energy: Ints
    optional: Ints
    min_power: Ints
    power_step: Ints
    least_offer: Ints


def offsets_of(sizes: Ints) -> Ints:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=offsets[1:])
    return offsets


def sizes_of(batch: Batch, name: str) -> Ints:
    """The length of each job's list."""
    if name not in batch.columns:
        return np.zeros(len(batch), np.int64)
    return np.array([len(items) if items else 0 for items in batch.columns[name]], np.int64)


def items_of(batch: Batch, name: str) -> list[Any]:
    """All the jobs' lists, end to end."""
    return list(chain.from_iterable(filter(None, batch.columns.get(name, ()))))


def positions_of(lists: Lists, marked: Flags) -> list[tuple[int, int]]:
    """The first few marked items, each as its owner and its place in the owner's list."""
    items = np.flatnonzero(marked)[: limits.MAX_ERRORS]
    owners = np.searchsorted(lists.offsets, items, "right") - 1
    return list(zip(owners.tolist(), (items - lists.offsets[owners]).tolist(), strict=True))


def without_repeats(lists: Lists) -> Lists:
    if lists.sizes.max(initial=0) <= 1:
        return lists
    owners = lists.owners
    kept = np.sort(np.unique(owners * (lists.items.max() + 2) + lists.items, return_index=True)[1])
    return Lists(np.searchsorted(kept, lists.offsets), lists.items[kept])


def whole_slots(minutes: Floats, slot_minutes: int) -> Ints:
    # The maximum keeps a tiny duration, whose quotient underflows, from becoming none.
    return np.maximum(np.ceil(minutes / slot_minutes), minutes > 0).astype(np.int64)


def read_demand(batch: Batch, shape: Ints, slot_minutes: int, best_effort: bool = True) -> Demand:
    minutes = batch.numbers("duration_minutes")
    power, slots = _read_power(batch, "power_kw"), whole_slots(minutes, slot_minutes)
    batch.warn(
        (minutes > 0) & (minutes * 3 < slot_minutes),
        "duration_rounded",
        lambda job: (
            f"lasts {job['duration_minutes']:g} minutes, which is planned as a whole slot of "
            f"{slot_minutes}. If hours were meant, multiply by 60."
        ),
    )

    profile = Lists(offsets_of(sizes_of(batch, "profile_kw")), watts(np.array(items_of(batch, "profile_kw"))))
    if profile.items.size:
        rows = np.flatnonzero(shape == PROFILE)
        power[rows] = np.maximum.reduceat(profile.items, profile.offsets[rows])
        slots[rows] = profile.sizes[rows]

    energy, min_power = np.zeros((2, len(batch)), np.int64)
    step = np.broadcast_to(1, len(batch))
    optional = least_offer = np.broadcast_to(0, len(batch))
    if "energy_kwh" in batch.columns:
        energy, optional = _read_energy(batch, slot_minutes)
        if "power_step_kw" in batch.columns:
            step = np.maximum(_read_power(batch, "power_step_kw"), 1)
        max_power, min_power = _read_power_range(batch, shape == ENERGY, step, best_effort)
        if (takes_less := min_power > max_power).any():
            least_offer = min_power * takes_less
            min_power = np.minimum(min_power, max_power)
            step = np.where(takes_less, 1, step)
        power += max_power
        slots += -(-energy // np.maximum(max_power, 1))

    modes = _read_modes(batch, power, slots, slot_minutes)
    return Demand(*modes, profile, energy, optional, min_power, step, least_offer)


def _read_energy(batch: Batch, slot_minutes: int) -> tuple[Ints, Ints]:
    """What each energy job needs, and what it wishes for on top."""
    kwh = batch.numbers("energy_kwh")
    whole = watt_slots(kwh, slot_minutes)
    if "optional_kwh" not in batch.columns:
        return whole, np.broadcast_to(0, len(batch))
    wished = batch.numbers("optional_kwh")
    batch.forbid_above(wished > kwh, "optional_kwh", "energy_kwh")
    need = np.where(wished > 0, watt_slots(np.round(kwh - wished, 9).clip(0), slot_minutes), whole)
    return need, np.maximum(whole - need, 0)


def _too_small(name: str, kw: float) -> str:
    return f"{name} must be at least 0.001, one watt, not {kw:g}."


def _read_power(batch: Batch, name: str) -> Ints:
    kw = batch.numbers(name)
    power = watts(kw)
    batch.forbid((kw > 0) & (power == 0), name, "out_of_range", lambda job: _too_small(name, job[name]))
    return power


def _read_power_range(batch: Batch, charging: Flags, step: Ints, best_effort: bool) -> tuple[Ints, Ints]:
    """An energy job's highest step and its lowest, which under best effort may be more than it takes."""
    most = _read_power(batch, "max_power_kw")
    least = watts(batch.numbers("min_power_kw"))
    if not best_effort:
        batch.forbid_above(least > most, "min_power_kw", "max_power_kw")
    if "power_step_kw" not in batch.columns:
        return most, np.maximum(least, charging)
    batch.forbid_above((least == 0) & (most > 0) & (step > most), "power_step_kw", "max_power_kw")
    least = np.where(charging & (least == 0), step, least)
    return most - np.maximum(most - least, 0) % step, least


def watt_slots(kwh: Floats, slot_minutes: int) -> Ints:
    """Rounds up the decimal that was written. Its float may be a hair more, which would cost a watt-slot."""
    milliwatt_hours = np.rint(kwh * 1e6)
    energy = -(-milliwatt_hours.astype(np.int64) * 6 // (100 * slot_minutes))
    longer = np.flatnonzero(milliwatt_hours / 1e6 != kwh)  # more than six decimals
    rough = kwh[longer] * 60_000 / slot_minutes
    energy[longer] = np.ceil(rough)
    for row in longer[np.abs(rough - np.rint(rough)) <= rough * 1e-14].tolist():
        energy[row] = math.ceil(Fraction(str(kwh[row])) * 60_000 / slot_minutes)
    return energy


def _read_modes(batch: Batch, power: Ints, slots: Ints, slot_minutes: int) -> tuple[Lists, Lists]:
    """A job without `modes` gets the one mode of `power` and `slots`."""
    offsets = np.arange(len(batch) + 1)
    if modes := items_of(batch, "modes"):
        counts = sizes_of(batch, "modes")
        sizes = np.maximum(counts, 1)
        offsets, power, slots = offsets_of(sizes), power.repeat(sizes), slots.repeat(sizes)
        listed = (counts > 0).repeat(sizes)
        power[listed] = watts(np.array([mode["power_kw"] for mode in modes]))
        slots[listed] = whole_slots(np.array([mode["duration_minutes"] for mode in modes]), slot_minutes)
        for item in np.flatnonzero(listed & (power == 0)).tolist():
            row = int(np.searchsorted(offsets, item, "right")) - 1
            index = item - offsets[row]
            message = _too_small("power_kw", batch.columns["modes"][row][index]["power_kw"])
            batch.error(row, f"modes[{index}].power_kw", "out_of_range", message)
    return Lists(offsets, power), Lists(offsets, slots)
