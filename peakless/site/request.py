"""The plan request for a site as it stands.

A plan begins with the open slot, so it is given the needs and the levels as they were when that slot began.
The setpoints make up for what has happened since.
"""

from collections.abc import Iterable

import msgspec
import numpy as np

from peakless.model.arrays import Floats
from peakless.schema import limits
from peakless.site import bills
from peakless.site.calendar import Calendar
from peakless.site.needs import deadline_of, row_of, switch_fields
from peakless.site.past import fill_in_past
from peakless.site.seeds import REMEMBERED, Meters, Seed, Seeds, seed_name
from peakless.site.series import KINDS, nodes_in, reach_back, repeat_if_too_old, series_in
from peakless.site.state import DAY, HOUR, MINUTE, Description, Document, Entry, Slot, State

FARTHEST_DEADLINE = 7 * DAY  # that a plan reaches
KEEP_HOURS = 1  # a site's plans are many, and its history outlives them
SUN_HOLDS = HOUR  # without a day of history, the sun is counted on for this long
_DECIMALS = 3


def request_of(description: Description, state: State, seeds: Seeds, journal: Iterable[Entry]) -> Document:
    calendar = Calendar(description.timezone, state.utc_offset)
    request: Document = msgspec.json.decode(description.request)
    start, slot = state.slot_start, description.slot
    rows = (row_of(stay, description, state, calendar) for stay in state.stays.values())
    request["jobs"] = [row for row in rows if row is not None]
    deadlines = [deadline_of(state.stays[job["id"]], description) - start for job in request["jobs"]]
    length = max(description.look_ahead, min(max(deadlines, default=0), FARTHEST_DEADLINE))
    end = start + slot * min(max(round(length / slot), 1), limits.MAX_SLOTS)

    del request["look_ahead_hours"]
    request["horizon"] |= {"start": calendar.text(start), "end": calendar.text(end)}
    request["billing_end"] = calendar.text(state.billing_end or end)
    request.setdefault("keep_hours", KEEP_HOURS)
    for series in series_in(request):
        repeat_if_too_old(series, start, calendar)
        if reach_back(series, start, calendar):
            message = f"{series.path} begins after this plan does. Its first value was taken until then."
            notes = request.get("notes", [])[: limits.MAX_NOTES - 1]
            request["notes"] = [*notes, {"code": "series_starts_late", "message": message}]
    bills.fill_in_peaks(request, state, slot, calendar)
    _fill_in_tanks(request, state)

    entries = list(journal)
    meters = Meters(each for each in entries if isinstance(each, Slot) and each.time >= start - REMEMBERED)
    borders = np.arange(start - REMEMBERED // slot * slot, end + slot, slot, dtype=np.float64)
    for node, _, holder in nodes_in(request):
        for kind in KINDS:
            if holder.get(kind, {"extend": "forecast"}).get("extend") == "forecast":
                seed = seeds.series.get(seed_name(node, kind))
                _fill_in_series(holder, node, kind, borders, seed, meters, state, calendar)
    if request.pop("expect_arrivals", True):
        fill_in_past(request, state, seeds, entries, slot, calendar)
    return request


def ends_as_it_began(store: Document) -> bool:
    return not ("final_kwh" in store or store.get("targets") or store.get("final_value_per_kwh"))


def _fill_in_tanks(request: Document, state: State) -> None:
    for store in request.get("storage", ()):
        if ends_as_it_began(store):
            # A plan's own default is the level that it starts with, which would let the store drift.
            store["final_kwh"] = min(store["initial_kwh"], store["capacity_kwh"])
        if tank := state.tanks.get(store["id"]):
            store["initial_kwh"] = max(tank.level_at_slot_start, 0)
    for heater in request.get("heating", ()):
        if tank := state.tanks.get(heater["id"]):
            heater["initial_c"] = tank.level_at_slot_start
            for name in ("current_kw", "running_minutes", "paused_minutes"):
                heater.pop(name, None)
            heater |= switch_fields(tank.switch, heater, heater["max_power_kw"], state.slot_start)


def _fill_in_series(
    holder: Document,
    node: str,
    kind: str,
    borders: Floats,
    seed: Seed | None,
    meters: Meters,
    state: State,
    calendar: Calendar,
) -> None:
    """What is measured, over what was seeded. With less than a day of that, the latest reading holds."""
    slot = int(borders[1] - borders[0])
    now = int(np.searchsorted(borders, state.slot_start))
    kw = meters.on(node, kind, borders)
    if seed is not None:
        kw = np.where(np.isnan(kw), seed.on("kw", borders), kw)
    known = np.flatnonzero(~np.isnan(kw))
    holder.pop(kind, None)
    latest = None
    if measured := state.measured.get(node):
        latest = measured.base_kw if kind == "base_load" else measured.generation_kw
    if not np.round([latest or 0, np.abs(kw[known]).max(initial=0)], _DECIMALS).any():
        return

    if np.count_nonzero(known < now) * slot >= DAY:
        part = slice(known[0], max(known[-1] + 1, now))
        series = {"kw": _listed(kw[part]), "start": calendar.text(borders[known[0]]), "extend": "forecast"}
        for name in ("low_kw", "high_kw") if seed is not None else ():
            if seed is not None and name in seed.lists:
                ahead = np.where(np.arange(len(kw)) >= now, seed.on(name, borders), np.nan)
                series[name] = _listed(ahead[part])
        holder[kind] = series | {"step_minutes": slot // MINUTE}
        return

    held = np.full(len(kw) - now, kw[known[-1]] if latest is None else latest)
    if kind == "generation":
        held[max(SUN_HOLDS // slot, 1) :] = 0
    holder[kind] = {"kw": _listed(np.where(np.isnan(kw[now:]), held, kw[now:]))}


def _listed(kw: Floats) -> list[float]:
    """JSON has null for each NaN."""
    values: list[float] = np.round(kw, _DECIMALS).tolist()
    return values
