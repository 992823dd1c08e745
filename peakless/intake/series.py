"""Turns a series of any step and start into a value a slot."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Any

import numpy as np

from peakless.intake.clock import MINUTE, Clock
from peakless.intake.findings import Findings
from peakless.model.arrays import Floats, Ints
from peakless.schema import limits

DAY_MINUTES = 1440
QUARTER = 15  # minutes


def watts(kw: Floats) -> Ints:
    return np.rint(kw * 1000).astype(np.int64)


def in_words(minutes: float) -> str:
    """A length of time, such as "2 h 15 min"."""
    days, rest = divmod(round(minutes), DAY_MINUTES)
    parts = zip((days, *divmod(rest, 60)), ("d", "h", "min"), strict=True)
    return " ".join(f"{amount:,} {unit}" for amount, unit in parts if amount) or "0 min"


@dataclass(frozen=True)
class _Series:
    path: str  # of the values
    count: int
    step: int
    lead: int  # minutes from its start to the horizon's
    has_start: bool
    extend: str | None

    def beside(self, name: str) -> str:
        return f"{self.path.rpartition('.')[0]}.{name}"


class SeriesReader:
    """Reads the series of one request."""

    def __init__(self, clock: Clock, findings: Findings) -> None:
        self._clock, self._findings = clock, findings
        self._minutes = clock.slots * clock.slot_minutes
        self._pieces = 0
        self._utc_offset = cache(self._read_utc_offset)
        self._supplied: dict[str, Floats] = {}

    def supply(self, path: str, values: Floats) -> None:
        """Gives the value a slot of a series that was read in another way."""
        self._supplied[path] = values

    def per_slot(self, holder: dict[str, Any], name: str, path: str) -> Floats:
        """The mean in each slot of the list `holder[name]`; zeros, if it has an error.

        The holder, at `path`, may have `step_minutes`, `start` and `extend`.
        """
        if path in self._supplied:
            return self._supplied.pop(path)
        clock, values, start = self._clock, holder[name], holder.get("start")
        offset = 0 if start is None else clock.read(start, f"{path}.start", self._findings)
        if offset is None or not self._is_certain(holder, name, path):
            return np.zeros(clock.slots)
        step, lead = holder.get("step_minutes") or clock.slot_minutes, -round(offset / MINUTE)
        series = _Series(f"{path}.{name}", len(values), step, lead, start is not None, holder.get("extend"))
        if not (self._begins_well(series) and self._ends_well(series)):
            return np.zeros(clock.slots)
        return self._means(values, series)

    def _is_certain(self, holder: dict[str, Any], name: str, path: str) -> bool:
        doubtful = [field for field in ("low_kw", "high_kw") if holder.get(field) is not None]
        if holder.get("extend") == "forecast":
            doubtful.append("extend")
        if doubtful:
            message = "Only base_load, phase_loads and generation take a forecast or a range."
            self._findings.error(f"{path}.{doubtful[0]}", "not_applicable", message)
            return False
        if None in holder[name]:
            field = f"{name}[{holder[name].index(None)}]"
            message = (
                f"{field} must be a number, not null. Only a series with extend 'forecast' may have gaps."
            )
            self._findings.error(f"{path}.{field}", "wrong_type", message)
            return False
        return True

    def _begins_well(self, series: _Series) -> bool:
        slot_minutes, findings = self._clock.slot_minutes, self._findings
        if series.lead < 0:
            message = (
                f"The series begins {in_words(-series.lead)} after the horizon does. Send values from "
                f"{self._clock.horizon.start.isoformat()} on, or start the horizon later."
            )
            findings.error(series.beside("start"), "series_starts_late", message)
            return False
        if series.has_start:
            return True
        if not _fits_slots(series.step, slot_minutes):
            message = (
                f"step_minutes must divide the slot's {slot_minutes} minutes or be a multiple, not "
                f"{series.step}. With a start, the step is free."
            )
            findings.error(series.beside("step_minutes"), "step_mismatch", message)
            return False
        begins = self._clock.horizon.start
        if series.count > 1 and series.step in (30, 60) and begins.minute % series.step:
            message = (
                f"{series.path} has no start, so its values of {series.step} minutes are counted from "
                f"{begins:%H:%M}. If they go by the clock, give it the start of its first value."
            )
            findings.warn("series_off_the_hour", message)
        return True

    def _ends_well(self, series: _Series) -> bool:
        lacking = series.lead + self._minutes - series.count * series.step
        if lacking <= 0:
            if not series.has_start and lacking <= -series.step:
                message = f"{series.path} has {self._count(series)} The rest were dropped."
                self._findings.warn("extra_values", message + self._exact_step(series))
            return True
        ends = f"ends {in_words(lacking)} before the horizon does"
        if series.extend is None or not series.count:
            advice = " Send more values, set extend to 'last' or 'previous_day', or end the horizon sooner."
            message = f"The series has {self._count(series)}{self._exact_step(series)} It {ends}."
            self._findings.error(series.path, "series_too_short", message + advice * bool(series.count))
            return False
        if series.extend == "previous_day" and not _has_a_day(series):
            message = (
                f"previous_day needs 24 hours of values at a step that divides a day, and {series.path} has "
                f"{series.count:,} of {series.step} minutes. Send more, or set extend to 'last'."
            )
            self._findings.error(series.beside("extend"), "series_too_short", message)
            return False
        if series.extend == "last" and series.count == 1 and not series.has_start:  # a constant
            return True
        source = "its last value" if series.extend == "last" else "the values of the day before"
        self._findings.warn("series_extended", f"{series.path} {ends}. The rest was filled with {source}.")
        return True

    def _count(self, series: _Series) -> str:
        needed = -(-(series.lead + self._minutes) // series.step)
        return f"{series.count:,} values, and the horizon takes {needed:,} of {series.step} minutes."

    def _exact_step(self, series: _Series) -> str:
        """Names a step that meters and markets use, if it would make the series fit exactly."""
        step, rest = divmod(self._minutes, max(series.count, 1))
        usual = 60 % step == 0 or (step % 60 == 0 and DAY_MINUTES % step == 0) if step else False
        if series.count and not (rest or series.has_start) and usual:
            fits = _fits_slots(step, self._clock.slot_minutes)
            return f" With step_minutes {step} they would cover it exactly." * fits
        return ""

    def _means(self, values: list[float], series: _Series) -> Floats:
        """Cuts time into pieces that lie in one slot and one step each."""
        piece = math.gcd(series.step, self._clock.slot_minutes, series.lead)
        count = self._minutes // piece
        self._pieces += count
        what = "into which slots and steps cut each other (let the series start on a slot border)"
        self._findings.limit(series.path, count, limits.MAX_SERIES_PIECES, f"pieces of a series, {what}")
        self._findings.limit(series.path, self._pieces, limits.MAX_PIECES, f"pieces of all series, {what}")
        self._findings.will_hold(count, briefly=True)

        minute = np.arange(0, self._minutes, piece)
        end = series.count * series.step - series.lead
        beyond = minute >= end
        if beyond[-1]:
            repeats_day = series.extend == "previous_day"
            minute[beyond] = self._a_day_before(minute[beyond], end, -series.lead) if repeats_day else end - 1
        index = (minute + series.lead) // series.step
        pieces = np.array(values, np.float64)[index].reshape(self._clock.slots, -1)
        # cumsum adds from left to right, as a caller's own loop would, so both round to the same watt.
        return pieces.cumsum(axis=1)[:, -1] / pieces.shape[1]

    def _a_day_before(self, minute: Ints, end: int, start: int) -> Ints:
        """For minutes from a series' `end` on: the same time by the clock in its last day."""
        source = end - DAY_MINUTES + (minute - end) % DAY_MINUTES
        source += self._utc_offsets(minute) - self._utc_offsets(source)
        return source + DAY_MINUTES * ((source < start).astype(np.int64) - (source >= end))

    def _utc_offsets(self, minutes: Ints) -> Ints:
        """In minutes. Clocks change on a quarter of an hour."""
        lead = self._clock.horizon.start.minute % QUARTER
        quarters, which = np.unique((minutes + lead) // QUARTER * QUARTER - lead, return_inverse=True)
        return np.array([self._utc_offset(quarter) for quarter in quarters.tolist()], np.int64)[which]

    def _read_utc_offset(self, minute: int) -> int:
        return (self._clock.time_after(minute).utcoffset() or timedelta()) // timedelta(minutes=1)


def _fits_slots(step: int, slot_minutes: int) -> bool:
    return step % slot_minutes == 0 or slot_minutes % step == 0


def _has_a_day(series: _Series) -> bool:
    return DAY_MINUTES % series.step == 0 and series.count * series.step >= DAY_MINUTES
