"""Reads one series that holds a meter's history, or a caller's own range."""

from dataclasses import dataclass

import numpy as np

from peakless.intake.clock import MINUTE, Clock
from peakless.intake.findings import Findings
from peakless.intake.series import DAY_MINUTES, SeriesReader, in_words
from peakless.model.arrays import Floats
from peakless.schema import BaseLoad, PowerSeries

DAYS_USED = 42  # of a history; more made no forecast better
LEAST_MINUTES = DAY_MINUTES - 60  # a day, also one on which the clock is put forward
MOST_TIMES_LIMIT = 10  # a history above this many times its limit is hardly in kW
LEAST_SHARE_OF_LIMIT = 0.002  # nor is one that never reaches this share of it
_WHOLE = 1 - 1e-9


@dataclass(frozen=True)
class Steps:
    """Values of `minutes` each, with NaN for a gap. The first begins `lead` minutes before the horizon."""

    values: Floats
    minutes: int
    lead: int

    def means(self, first: int, minutes: int, count: int) -> tuple[Floats, Floats]:
        """For `count` spans from minute `first` on: the mean of what is known, and the share that is."""
        skipped, rest = divmod(self.lead + first, self.minutes)
        if skipped >= len(self.values):
            return np.full(count, np.nan), np.zeros(count)
        if minutes == self.minutes and not rest and 0 <= skipped <= len(self.values) - count:
            means = self.values[skipped : skipped + count]
            return means, 1.0 - np.isnan(means)
        known = ~np.isnan(self.values)
        edges = (self.lead + first + minutes * np.arange(count + 1)) / self.minutes
        total, covered = (
            np.diff(np.interp(edges, np.arange(len(each) + 1), np.append(0, each.cumsum())))
            for each in (np.where(known, self.values, 0), known)
        )
        means = np.divide(total, covered, out=np.full(count, np.nan), where=covered > 1e-9)
        return means, covered * self.minutes / minutes


@dataclass(frozen=True)
class History:
    """A series in kW, split into what the meter saw and what the caller says of the horizon."""

    path: str
    steps: Steps
    days: int  # before the horizon that are learned from, of which the first may be partly missing; or 0
    stated: Floats  # [slot]: the mean of the caller's own values, or 0
    covered: Floats  # [slot]: the share of it that they cover
    margins: Floats | None  # [2, slot]: from `stated` down to `low_kw` and up to `high_kw`, or NaN


def is_doubtful(given: BaseLoad | PowerSeries) -> bool:
    return given.extend == "forecast" or given.low_kw is not None or given.high_kw is not None


def read_history(
    given: BaseLoad | PowerSeries, path: str, clock: Clock, series: SeriesReader, findings: Findings
) -> History | None:
    """None after an error."""
    lead = _read_lead(given, path, clock, findings)
    if lead is None:
        return None
    steps = Steps(np.array(given.kw, np.float64), given.step_minutes or clock.slot_minutes, lead)
    if given.extend == "forecast":
        stated, covered = steps.means(0, clock.slot_minutes, clock.slots)
        days = _days_of_history(steps, path, bool((covered >= _WHOLE).all()), given, findings)
        if days is None:
            return None
    else:
        plain = vars(given) | {"low_kw": None, "high_kw": None}
        stated, covered, days = series.per_slot(plain, "kw", path), np.ones(clock.slots), 0
    margins = _read_margins(given, steps, path, clock, findings)
    return History(path, steps, days, np.nan_to_num(stated), covered, margins)


def warn_of_units(history: History, limit_kw: float | None, findings: Findings) -> None:
    """`limit_kw` is that of the series' own node, or else the site's."""
    if not (limit_kw and history.days):
        return
    highest = np.nanmax(np.abs(history.steps.values))
    if highest > MOST_TIMES_LIMIT * limit_kw:
        advice = "If it is in watts, divide it by 1,000. A meter's running total must be turned into power."
    elif 0 < highest < LEAST_SHARE_OF_LIMIT * limit_kw:
        advice = "If it is in megawatts, multiply it by 1,000."
    else:
        return
    message = f"{history.path} reaches {highest:,g} kW under a limit of {limit_kw:,g} kW. {advice}"
    findings.warn("history_in_other_units", message)


def _read_lead(given: BaseLoad | PowerSeries, path: str, clock: Clock, findings: Findings) -> int | None:
    offset = 0 if given.start is None else clock.read(given.start, f"{path}.start", findings)
    return None if offset is None else -round(offset / MINUTE)


def _days_of_history(
    steps: Steps, path: str, covers_horizon: bool, given: BaseLoad | PowerSeries, findings: Findings
) -> int | None:
    """None after an error. A series that covers the horizon needs no history."""
    first = max((steps.lead - DAYS_USED * DAY_MINUTES) // steps.minutes, 0)
    end = max(-(-steps.lead // steps.minutes), 0)
    known = first + np.flatnonzero(~np.isnan(steps.values[first:end]))
    span = min((known[-1] + 1) * steps.minutes, steps.lead) - known[0] * steps.minutes if len(known) else 0
    measured = min(len(known) * steps.minutes, span)
    if span >= LEAST_MINUTES and 2 * measured >= DAY_MINUTES:
        return min(-(-int(steps.lead - known[0] * steps.minutes) // DAY_MINUTES), DAYS_USED)

    if given.start is None:
        field, cause = "start", f"{path} has no start, so none of its values lies before the horizon."
    elif not len(known):
        field, cause = (
            "kw",
            f"{path} has no value other than null in the {DAYS_USED} days before the horizon.",
        )
    else:
        field, cause = "kw", f"{path} has values for only {in_words(measured)} before the horizon."
    if not covers_horizon:
        advice = "A forecast needs a day of what the meter saw, at least half of it without gaps."
        findings.error(f"{path}.{field}", "history_too_short", f"{cause} {advice}")
        return None
    if given.low_kw is None:
        advice = "Its values are taken as certain. Send a day of history, or low_kw and high_kw."
        findings.warn("history_too_short", f"{cause} {advice}")
    return 0


def _read_margins(
    given: BaseLoad | PowerSeries, steps: Steps, path: str, clock: Clock, findings: Findings
) -> Floats | None:
    if given.low_kw is None and given.high_kw is None:
        return None
    margins = []
    for name, sign, side in (("low_kw", -1, "most"), ("high_kw", 1, "least")):
        values = getattr(given, name)
        if values is None:
            findings.error(f"{path}.{name}", "missing_field", "low_kw and high_kw come together. Send both.")
            return None
        if len(values) != len(given.kw):
            message = f"{name} has {len(values):,} values and kw {len(given.kw):,}. Send as many, or nulls."
            findings.error(f"{path}.{name}", "length_mismatch", message)
            return None
        margin = sign * (np.array(values, np.float64) - steps.values)
        if (margin < 0).any():
            index = int((margin < 0).argmax())
            message = f"{name} must be at {side} kw, {given.kw[index]:g}, not {values[index]:g}."
            findings.error(f"{path}.{name}[{index}]", "out_of_range", message)
            return None
        margins.append(Steps(margin, steps.minutes, steps.lead).means(0, clock.slot_minutes, clock.slots)[0])
    return np.array(margins)
