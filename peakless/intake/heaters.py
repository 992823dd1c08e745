"""What a batch of heaters adds to `Tanks`."""

from typing import Any

import numpy as np

from peakless.intake.batch import Batch
from peakless.intake.clock import Clock
from peakless.intake.runs import read_rest, read_runs
from peakless.intake.series import SeriesReader
from peakless.intake.tanks import SeriesPool
from peakless.model.arrays import Floats
from peakless.model.runs import NO_RUN_RULES
from peakless.model.tapers import NO_TAPER

POWER_FIELDS = ("min_power_kw", "max_power_kw")
_DEFAULTS = {"ambient_c": 0.0, "usage_kw": 0.0, "cop": 1.0, "min_c": -np.inf, "max_c": np.inf}


def read_heaters(batch: Batch, clock: Clock, series: SeriesReader, pool: SeriesPool) -> dict[str, Any]:
    """The columns that `TankReader` does not read itself."""
    loss, mass = batch.numbers("loss_kw_per_degree"), batch.numbers("kwh_per_degree")
    # The share of the way to its resting temperature that a mass goes in one slot
    approach = -np.expm1(-clock.slot_minutes / 60 * loss / mass)
    gain_at_cop_1 = np.where(batch.flags("cools"), -1, 1) * approach / loss / 1000

    gain, drift, low, high = np.empty((4, len(batch)), np.int64)
    for row in range(len(batch)):
        ambient, usage, cop, least, most = _read_lists(batch, row, clock, series)
        if (least > most).any() and not batch.findings.errors:
            slot = int((least > most).argmax())
            message = f"min_c must be at most max_c, {most[slot]:g}, not {least[slot]:g}, in the slot from"
            batch.error(row, "min_c", "out_of_range", f"{message} {clock.horizon.time(slot).isoformat()}.")
        gain[row] = pool.add(gain_at_cop_1[row] * cop)
        drift[row] = pool.add(approach[row] * (ambient - usage / loss[row]))
        low[row], high[row] = pool.add(least), pool.add(most)

    always = np.ones(len(batch), bool)
    runs = NO_RUN_RULES | read_runs(batch, always, clock.slot_minutes)
    for name in "min_run", "must_run":  # a heater runs on after the horizon
        runs[name] = np.minimum(runs[name], clock.slots)
    return {
        **NO_TAPER,
        **runs,
        "is_store": False,
        "max_feed": 0,
        "connected": np.arange(clock.slots) >= read_rest(batch, always, clock.slot_minutes)[:, None],
        "initial": batch.numbers("initial_c"),
        "keep": 1 - approach,
        "spend": 0.0,
        "gain": gain,
        "drift": drift,
        "low": low,
        "high": high,
        "floor": -np.inf,
        "ceiling": np.inf,
        "gives_way": False,
        "kwh_per_unit": mass,
        "wear": 0.0,
        "final_value": 0.0,
        "charge_from_grid": True,
        "discharge_to_grid": True,
    }


def _read_lists(batch: Batch, row: int, clock: Clock, series: SeriesReader) -> list[Floats]:
    heater = {name: column[row] for name, column in batch.columns.items()}
    if (
        heater.get("start") is not None
        and clock.read(heater["start"], f"{batch.path(row)}.start", batch.findings) is None
    ):
        return [np.zeros(clock.slots)] * len(_DEFAULTS)
    return [
        np.full(clock.slots, values[0], np.float64)
        if len(values := heater.get(name) or [default]) == 1
        else series.per_slot(heater, name, batch.path(row))
        for name, default in _DEFAULTS.items()
    ]
