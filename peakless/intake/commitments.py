"""Compiles the schedules that were bought or sold."""

import numpy as np

from peakless import schema
from peakless.intake.clock import MINUTE, Clock
from peakless.intake.findings import Findings
from peakless.model.arrays import Floats
from peakless.model.tariff import Commitment


def read_commitments(
    tariff: schema.Tariff, path: str, meter: int, clock: Clock, findings: Findings
) -> list[Commitment]:
    """Those that share no slot become one, since each costs the engines a row of slots."""
    packed: list[Commitment] = []
    for index, given in enumerate(tariff.commitments or ()):
        own_path = f"{path}.commitments[{index}]"
        offset = clock.read(given.start, f"{own_path}.start", findings)
        if offset is None:
            continue
        share, kw = _by_slot(given, offset / MINUTE, clock)
        lasts = share > 0
        if not lasts.any():
            findings.warn(
                "commitment_outside_horizon", f"{own_path} lies outside the horizon, so it is ignored."
            )
        elif not (given.over_per_kwh or given.under_per_kwh):
            message = (
                f"{own_path} has neither over_per_kwh nor under_per_kwh, so the plan does not follow it."
            )
            findings.warn("commitment_without_price", message)
        else:
            row = next((row for row in packed if not (row.over + row.under)[lasts].any()), None)
            if row is None:
                row = Commitment(meter, *np.zeros((3, clock.slots)))
                packed.append(row)
            kwh = share[lasts] * clock.horizon.kwh_per_watt_slot
            row.watts[lasts] = np.rint(kw[lasts] * 1000)
            row.over[lasts] = given.over_per_kwh * kwh
            row.under[lasts] = given.under_per_kwh * kwh
    return packed


def _by_slot(given: schema.Commitment, start: float, clock: Clock) -> tuple[Floats, Floats]:
    """The share of each slot that it covers, and its mean kW there. It begins after `start` minutes."""
    step = given.step_minutes or clock.slot_minutes
    steps = start + step * np.arange(len(given.kw) + 1)
    borders = (clock.slot_minutes * np.arange(clock.slots + 1)).clip(steps[0], steps[-1])
    minutes = np.diff(borders)
    kw_minutes = np.diff(np.interp(borders, steps, np.cumsum([0, *given.kw]) * step))
    mean = np.divide(kw_minutes, minutes, out=np.zeros(clock.slots), where=minutes > 0)
    return minutes / clock.slot_minutes, mean
