"""What a batch of stores adds to `Tanks`."""

from typing import Any

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.connectors import Connectors
from peakless.intake.demand import positions_of
from peakless.intake.levels import nested_times, read_taper, read_targets
from peakless.intake.series import SeriesReader, watts
from peakless.intake.tanks import SeriesPool
from peakless.model.arrays import UNLIMITED, Flags, Floats
from peakless.model.loads import sum_intervals
from peakless.model.runs import NO_RUN_RULES

POWER_FIELDS = ("min_charge_kw", "max_charge_kw")


def read_stores(
    batch: Batch, clock: Clock, series: SeriesReader, pool: SeriesPool, connectors: Connectors
) -> dict[str, Any]:
    """The columns that `TankReader` does not read itself."""
    hours, kwh_per_watt_slot = clock.slot_minutes / 60, clock.horizon.kwh_per_watt_slot
    initial, least, capacity = (batch.numbers(name) for name in ("initial_kwh", "min_kwh", "capacity_kwh"))
    batch.forbid_above(least > capacity, "min_kwh", "capacity_kwh")
    batch.warn(
        (initial < least) | (initial > capacity),
        "initial_outside_range",
        lambda store: (
            f"starts at {store['initial_kwh']:g} kWh, outside its range of {store.get('min_kwh', 0):g} to "
            f"{store['capacity_kwh']:g} kWh. It feeds out and charges only towards that range, or inside it."
        ),
    )
    highest = np.maximum(capacity, initial)
    keep = (1 - batch.numbers("loss_per_hour")) ** hours
    ends_as_it_began = ~(
        batch.given("final_kwh") | batch.flags("targets") | batch.flags("final_value_per_kwh")
    )

    drift = pool.add_constants(np.zeros(len(batch)))
    in_use = np.zeros((len(batch), clock.slots), bool)
    for row in np.flatnonzero(batch.flags("usage")).tolist():
        usage = series.per_slot(batch.columns["usage"][row], "kw", f"{batch.path(row)}.usage")
        drift[row] = pool.add(0 - hours * usage)
        in_use[row] = usage > 0

    low = _less_own_losses(np.minimum(least, initial), keep, in_use)
    targets = read_targets(batch, clock, highest, "capacity_kwh")
    np.maximum.at(low, (targets.row, targets.border - 1), targets.kwh)
    final = batch.numbers("final_kwh")
    batch.forbid_above(final > highest, "final_kwh", "capacity_kwh")
    low[:, -1] = np.maximum(low[:, -1], np.where(ends_as_it_began, np.minimum(initial, capacity), final))
    return {
        **NO_RUN_RULES,
        **read_taper(batch, "max_charge_kw", capacity, np.zeros(len(batch)), 1.0),
        "is_store": True,
        "max_feed": watts(batch.numbers("max_discharge_kw")),
        "connected": _read_connected(batch, clock, connectors),
        "initial": initial,
        "keep": keep,
        "spend": kwh_per_watt_slot / batch.numbers("discharge_efficiency"),
        "gain": pool.add_constants(kwh_per_watt_slot * batch.numbers("charge_efficiency")),
        "drift": drift,
        "low": np.array([pool.add(row) for row in low], np.int64),
        "high": pool.add_constants(highest),
        "floor": least,
        "ceiling": capacity,
        "gives_way": ends_as_it_began,
        "kwh_per_unit": 1.0,
        "wear": batch.numbers("wear_per_kwh") * kwh_per_watt_slot,
        "final_value": batch.numbers("final_value_per_kwh"),
        "charge_from_grid": batch.flags("charge_from_grid"),
        "discharge_to_grid": batch.flags("discharge_to_grid"),
    }


def _read_connected(batch: Batch, clock: Clock, connectors: Connectors) -> Flags:
    start, end = (nested_times(batch, "connected", name, clock) for name in ("start", "end"))
    if not batch.findings.errors:
        for row, index in positions_of(end, end.items <= start.items):
            message = f"end must be later than start, {batch.columns['connected'][row][index]['start']}."
            batch.error(row, f"connected[{index}].end", "end_before_start", message)
    always = np.flatnonzero(~batch.given("connected"))
    rows = np.concatenate((start.owners, always))
    arrival = np.concatenate((start.items, np.full(len(always), -UNLIMITED)))
    first, last = clock.slots_inside(arrival, np.concatenate((end.items, np.full(len(always), UNLIMITED))))
    connectors.add(batch, rows, arrival, first, last)
    cell = rows * clock.slots
    periods = sum_intervals(len(batch) * clock.slots, cell + first, cell + np.maximum(first, last), 1)
    return periods.reshape(len(batch), clock.slots) > 0


def _less_own_losses(least: Floats, keep: Floats, in_use: Flags) -> Floats:
    """[store, slot]: the least level. A store's losses may take it under that, and its usage may not."""
    low = least[:, None].repeat(in_use.shape[1], axis=1)
    sinking = np.flatnonzero((keep < 1) & (least > 0))
    border = np.arange(1, in_use.shape[1] + 1)
    last_used = np.maximum.accumulate(border * in_use[sinking], axis=1)
    low[sinking] *= keep[sinking, None] ** (border - last_used)
    return low
