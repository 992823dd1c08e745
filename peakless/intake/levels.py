"""What energy jobs and stores say of their level: a taper, and targets."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.demand import items_of, offsets_of, positions_of, sizes_of, watt_slots
from peakless.intake.series import watts
from peakless.model.arrays import Floats, Ints
from peakless.model.lists import Lists

KWH_NOISE = 1e-9  # what a sum of two decimals may be off by, as a share of it


@dataclass(frozen=True)
class Targets:
    """The targets of a batch that bind inside the horizon."""

    row: Ints
    border: Ints  # of a slot; at least 1
    kwh: Floats


def read_taper(batch: Batch, power_field: str, full: Floats, origin: Floats, unit: float) -> dict[str, Any]:
    """The columns of `Tapered`. The model's level counts from `origin` kWh, in units of `unit` kWh."""
    tapers = batch.column("taper")
    start = np.array([taper["from_kwh"] if taper else 0 for taper in tapers], np.float64)
    end = watts(np.array([taper["end_kw"] if taper else 0 for taper in tapers], np.float64))
    most = watts(batch.numbers(power_field))
    batch.forbid(
        end > most,
        "taper.end_kw",
        "out_of_range",
        lambda given: (
            f"taper.end_kw must be at most {power_field}, {given[power_field]:g}, "
            f"not {given['taper']['end_kw']:g}."
        ),
    )
    falls = batch.flags("taper") & (end < most) & (start < full * (1 - KWH_NOISE))
    per_kwh = np.divide(most - end, full - start, out=np.zeros(len(batch)), where=falls)
    return {
        "taper_top": (end + per_kwh * (full - origin)) * falls,
        "taper_slope": per_kwh * unit,
        "taper_end": end * falls,
    }


def read_targets(batch: Batch, clock: Clock, full: Floats, full_name: str) -> Targets:
    """No target may be above `full`, which the request calls `full_name`."""
    at = nested_times(batch, "targets", "at", clock)
    rows = at.owners
    kwh = np.array([target["kwh"] for target in items_of(batch, "targets")], np.float64)
    for row, index in positions_of(at, kwh > full[rows] * (1 + KWH_NOISE)):
        message = f"kwh must be at most {full_name}, {full[row]:g}, not {kwh[at.offsets[row] + index]:g}."
        batch.error(row, f"targets[{index}].kwh", "out_of_range", message)
    binds = (at.items >= clock.slot_length) & (at.items <= clock.slots * clock.slot_length)
    message = "has a target before the end of the first slot or after the horizon. It is ignored."
    batch.warn(np.bincount(rows[~binds], minlength=len(batch)) > 0, "target_ignored", lambda given: message)
    return Targets(rows[binds], at.items[binds] // clock.slot_length, kwh[binds])


def read_job_levels(batch: Batch, clock: Clock) -> dict[str, Any]:
    """The jobs' targets, and their tapers if the batch has any."""
    columns: dict[str, Any] = dict.fromkeys(("target_slot", "target_energy"), Lists.empty(len(batch)))
    if batch.columns.keys().isdisjoint(("taper", "targets")):
        return columns
    delivered = batch.numbers("delivered_kwh")
    full = delivered + batch.numbers("energy_kwh")
    if "taper" in batch.columns:
        unit = clock.horizon.kwh_per_watt_slot
        rounded_up = delivered + unit * watt_slots(batch.numbers("energy_kwh"), clock.slot_minutes)
        columns |= read_taper(batch, "max_power_kw", rounded_up, delivered, unit)
    targets = read_targets(batch, clock, full, "delivered_kwh plus energy_kwh")
    energy = watt_slots(np.round(targets.kwh - delivered[targets.row], 9).clip(0), clock.slot_minutes)

    # Of several targets at one border only the highest counts, as for a store.
    width = clock.slots + 1
    cells, which = np.unique((targets.row * width + targets.border)[energy > 0], return_inverse=True)
    highest = np.zeros(len(cells), np.int64)
    np.maximum.at(highest, which, energy[energy > 0])
    offsets = offsets_of(np.bincount(cells // width, minlength=len(batch)))
    return columns | {"target_slot": Lists(offsets, cells % width), "target_energy": Lists(offsets, highest)}


def nested_times(batch: Batch, listed: str, name: str, clock: Clock) -> Lists:
    """The offsets of the field `name` in each item of each row's list."""
    texts = [item[name] for item in items_of(batch, listed)]
    offsets, faults = clock.offsets(texts, 0)
    times = Lists(offsets_of(sizes_of(batch, listed)), offsets)
    faulty = np.array([text in faults for text in texts] if faults else [], bool)
    for row, index in positions_of(times, faulty):
        batch.error(row, f"{listed}[{index}].{name}", *faults[batch.columns[listed][row][index][name]])
    return times
