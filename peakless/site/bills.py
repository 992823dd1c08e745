"""The peaks that a site's meters have recorded, and when its bills turn."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from peakless.site.calendar import Calendar
from peakless.site.series import nodes_in
from peakless.site.state import HOUR, MINUTE, SITE, Description, Document, Peaks, Register, State, Stated

STATED_FIELDS = ("peak_so_far_kw", "billed_peak_kw", "interval_kwh_so_far", "past_day_peaks_kw")
_DECIMALS = 3


class Charge(NamedTuple):
    """A part of a request that holds a peak so far."""

    name: str
    holder: Document
    node: str
    peak_field: str
    is_listed: bool = False  # one of `demand_charges`


def charges_in(request: Document) -> Iterator[Charge]:
    yield Charge("site", request["site"], SITE, "peak_so_far_kw")
    for node, _, holder in nodes_in(request):
        tariff = (request if node == SITE else holder).get("tariff")
        if tariff is not None:
            yield Charge(f"tariff/{node}", tariff, node, "billed_peak_kw")
            for index, listed in enumerate(tariff.get("demand_charges", ())):
                yield Charge(f"{index}/{node}", listed, node, "billed_peak_kw", is_listed=True)


def register_name(charge: Charge, slot: int) -> str:
    """Charges that are metered alike share a register, so one that a later description adds has its peak."""
    interval = charge.holder.get("interval_minutes", 0) * MINUTE or slot
    if "periods" in charge.holder:  # a later description moves these on, and means the same charge
        return f"{interval}/periods/{charge.name}"
    return f"{interval}/all/{charge.node}"


def register_of(charge: Charge, slot: int, calendar: Calendar) -> Register:
    register = Register(charge.node, charge.holder.get("interval_minutes", 0) * MINUTE or slot)
    if "periods" in charge.holder:
        periods = charge.holder["periods"]
        register.periods = [(calendar.read(each["start"]), calendar.read(each["end"])) for each in periods]
    return register


def take_stated_peaks(state: State, request: Document) -> None:
    """Figures that a description repeats or leaves out change nothing."""
    for charge in charges_in(request):
        fields = {name: charge.holder[name] for name in STATED_FIELDS if name in charge.holder}
        known = state.stated.get(charge.name)
        if fields and (known is None or known.fields != fields):
            state.stated[charge.name] = Stated(fields)


def change_slots(state: State, old: int, new: int) -> None:
    """The peaks of slots of the old length are the best that is known of the new."""
    for name, peaks in list(state.peaks.items()):
        if name.startswith(f"{old}/"):
            state.peaks.setdefault(f"{new}{name.removeprefix(str(old))}", Peaks(by_day=dict(peaks.by_day)))


def record_slot(state: State, description: Description, calendar: Calendar) -> None:
    """Adds the open slot to the registers."""
    start = state.slot_start
    for name, register in description.registers.items():
        peaks = state.peaks.setdefault(name, Peaks())
        interval_start = calendar.floor(start, register.interval)
        if interval_start != peaks.interval_start:  # a silence may have left the last one open
            _close_interval(peaks, register, calendar)
            peaks.interval_start = interval_start
        if flows := state.flows.get(register.node):
            peaks.interval_kwh += flows.grid.kw_seconds / HOUR
        if start + description.slot >= interval_start + register.interval:
            _close_interval(peaks, register, calendar)


def _close_interval(peaks: Peaks, register: Register, calendar: Calendar) -> None:
    start = peaks.interval_start
    end = start + register.interval
    counts = register.periods is None or any(first < end and start < last for first, last in register.periods)
    if counts and peaks.interval_kwh:
        day = calendar.day(start)
        mean_kw = round(peaks.interval_kwh * HOUR / register.interval, _DECIMALS)
        peaks.by_day[day] = max(mean_kw, peaks.by_day.get(day, mean_kw))
    peaks.interval_kwh = 0


def turn_bill(state: State, time: float, calendar: Calendar) -> None:
    """Begins a new period if this one has ended by `time`. Each later one lasts a month."""
    if state.billing_end is None:
        state.billing_end = calendar.month_after(calendar.month_start(time), 1)
    if time < state.billing_end:
        return
    day = 1 if state.billing_anchor is None else calendar.local(state.billing_anchor).day
    while state.billing_end <= time:
        state.billing_end = calendar.month_after(state.billing_end, day)
    state.peaks = {}
    for stated in state.stated.values():
        stated.billed = stated.at is not None


def peak_so_far(state: State, slot: int) -> float | None:
    """The site's highest slot in this period, measured or stated."""
    peaks = list(state.peaks.get(f"{slot}/all/{SITE}", Peaks()).by_day.values())
    for name in ("site", f"tariff/{SITE}"):
        if (stated := state.stated.get(name)) and not stated.billed:
            peaks.extend(stated.fields.values())
    return max(peaks, default=None)


def fill_in_peaks(request: Document, state: State, slot: int, calendar: Calendar) -> None:
    """Writes the period so far into each charge of a request that begins with the open slot."""
    now = state.slot_start
    for charge in charges_in(request):
        holder = charge.holder
        for name in STATED_FIELDS:
            holder.pop(name, None)
        peaks = state.peaks.get(register_name(charge, slot), Peaks())
        stated = state.stated.get(charge.name)
        if stated is None or stated.billed:
            stated = Stated({})
        stated_at = now if stated.at is None else stated.at
        by_day = dict(peaks.by_day)
        if (stated_kw := stated.fields.get(charge.peak_field)) is not None:
            day = calendar.day(stated_at)
            by_day[day] = max(by_day.get(day, -math.inf), float(stated_kw))

        if charge.is_listed:
            _fill_in_days(holder, by_day, stated.fields.get("past_day_peaks_kw", []), calendar.day(now))
            interval = holder.get("interval_minutes", 0) * MINUTE or slot
            interval_start = calendar.floor(now, interval)
            kwh = peaks.interval_kwh if peaks.interval_start == interval_start else 0
            if stated_at >= interval_start and "interval_kwh_so_far" in stated.fields:
                kwh = max(kwh, float(stated.fields["interval_kwh_so_far"]))
            if interval_start < now:
                holder["interval_kwh_so_far"] = kwh
        elif by_day and charge.peak_field == "billed_peak_kw":
            holder["billed_peak_kw"] = max(0, *by_day.values())
        elif by_day and request.get("objective", "peak") == "peak":
            holder["peak_so_far_kw"] = max(by_day.values())


def _fill_in_days(holder: Document, by_day: dict[int, float], stated_days: list[float], today: int) -> None:
    top_days = holder.get("top_days", 1)
    earlier = [*stated_days, *(max(kw, 0) for day, kw in by_day.items() if day != today)]
    holder["billed_peak_kw"] = max(by_day.get(today, 0), 0)
    if top_days == 1:
        holder["billed_peak_kw"] = max([holder["billed_peak_kw"], *earlier])
    else:
        holder["past_day_peaks_kw"] = sorted(earlier)[-top_days:]
