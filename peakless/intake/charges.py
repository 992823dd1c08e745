"""Compiles demand charges."""

from datetime import UTC, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise

import numpy as np

from peakless import schema
from peakless.intake.clock import Clock
from peakless.intake.findings import Findings
from peakless.model.arrays import NONE, Flags, Ints
from peakless.model.tariff import DemandCharge, Steps

METER_MINUTES = (15, 30, 60)


class ChargeReader:
    """Reads the demand charges of one request."""

    def __init__(self, clock: Clock, findings: Findings) -> None:
        self._clock = clock
        self._findings = findings

    def read(self, tariff: schema.Tariff, path: str, meter: int) -> list[DemandCharge]:
        """The tariff's charges that can cost something, `demand_charge_per_kw` first."""
        billed_peak = round(tariff.billed_peak_kw * 1000)
        charges = [
            DemandCharge.plain(tariff.demand_charge_per_kw / 1000, billed_peak, self._clock.slots, meter)
        ]
        for index, given in enumerate(tariff.demand_charges or ()):
            charges.append(self._read_charge(given, f"{path}.demand_charges[{index}]", meter))
        return [charge for charge in charges if (charge.rate or charge.steps) and len(charge.day)]

    @cached_property
    def _days(self) -> Ints:
        """The day on which each slot begins, by the horizon's zone and from 0."""
        horizon = self._clock.horizon
        start, origin = horizon.start, horizon.start.astimezone(UTC)
        later_days = range(1, (horizon.time(horizon.slots).date() - start.date()).days + 1)
        midnights = (
            datetime.combine(start.date() + timedelta(day), time(), start.tzinfo) for day in later_days
        )
        minutes = [(midnight - origin).total_seconds() / 60 for midnight in midnights]
        return np.searchsorted(minutes, np.arange(horizon.slots) * horizon.slot_minutes, "right")

    def _read_charge(self, given: schema.DemandCharge, path: str, meter: int) -> DemandCharge:
        clock = self._clock
        size = self._interval_slots(given.interval_minutes, f"{path}.interval_minutes")
        lead = clock.horizon.start.minute // clock.slot_minutes % size
        by_clock = (np.arange(clock.slots) + lead) // size
        counted = np.bincount(by_clock, self._touched(given.periods, f"{path}.periods")) > 0
        first_slots = np.maximum(np.flatnonzero(counted) * size - lead, 0)

        before = np.zeros(len(first_slots))
        if lead and counted[0]:
            before[0] = given.interval_kwh_so_far / clock.horizon.kwh_per_watt_slot / size
        elif given.interval_kwh_so_far and not lead:
            message = f"{path}.interval_kwh_so_far is ignored, since a new interval begins with the horizon."
            self._findings.warn("interval_kwh_ignored", message)
        return DemandCharge(
            rate=(given.per_kw or 0) / 1000,
            interval=np.where(counted, counted.cumsum() - 1, NONE)[by_clock],
            interval_slots=size,
            before=before,
            day=self._days[first_slots],
            billed_peak=given.billed_peak_kw * 1000,
            top_days=given.top_days,
            past_peaks=np.array(given.past_day_peaks_kw or [], np.float64) * 1000,
            meter=meter,
            steps=self._read_steps(given, path),
        )

    def _read_steps(self, given: schema.DemandCharge, path: str) -> Steps | None:
        findings = self._findings
        if given.steps is None:
            if given.per_kw is None:
                findings.error(f"{path}.per_kw", "missing_field", "A demand charge needs per_kw or steps.")
            return None
        if given.per_kw is not None:
            message = "steps take the place of per_kw. Keep one, or list two charges."
            findings.error(f"{path}.per_kw", "unsupported", message)
        for index, (lower, step) in enumerate(pairwise(given.steps), 1):
            if step.up_to_kw <= lower.up_to_kw:
                message = (
                    f"Steps must rise, so up_to_kw must be above {lower.up_to_kw:g}, not {step.up_to_kw:g}."
                )
                findings.error(f"{path}.steps[{index}].up_to_kw", "out_of_range", message)
            if step.charge < lower.charge:
                message = f"charge is the period's whole cost, so it must be at least {lower.charge:g}."
                findings.error(f"{path}.steps[{index}].charge", "out_of_range", message)
        up_to = np.array([step.up_to_kw for step in given.steps], np.float64) * 1000
        up_to[-1] = np.inf
        return Steps(up_to, np.array([step.charge for step in given.steps], np.float64))

    def _interval_slots(self, minutes: int | None, path: str) -> int:
        start, slot_minutes, findings = self._clock.horizon.start, self._clock.slot_minutes, self._findings
        if minutes is None:
            return 1
        if minutes not in METER_MINUTES:
            findings.error(path, "unknown_choice", f"interval_minutes must be 15, 30 or 60, not {minutes}.")
        elif minutes % slot_minutes:
            message = f"An interval of {minutes} minutes is no whole number of {slot_minutes}-minute slots."
            findings.error(path, "step_mismatch", f"{message} Take a slot_minutes that divides it.")
        elif start.minute % slot_minutes or start.second or start.microsecond:
            border = start.replace(
                minute=start.minute // slot_minutes * slot_minutes, second=0, microsecond=0
            )
            message = "The meter's intervals go by the clock, so the slots must too. Start the horizon at"
            findings.error(path, "step_mismatch", f"{message} {border.isoformat()}.")
        else:
            return minutes // slot_minutes
        return 1

    def _touched(self, periods: list[schema.Period] | None, path: str) -> Flags:
        touched = np.full(self._clock.slots, periods is None)
        for index, period in enumerate(periods or ()):
            touched[self._clock.touched_by(period, f"{path}[{index}]", self._findings)] = True
        return touched
