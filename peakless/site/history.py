"""What happened at a site, and how it stands, in the words and units of the contract."""

import csv
import io
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf

from peakless.intake.clock import with_plus
from peakless.intake.findings import Findings
from peakless.site.calendar import Calendar
from peakless.site.state import DAY, SITE, Description, Document, Entry, Slot, State, Visit, Wait
from peakless.site.stays import visit_of

LONGEST_GAP_SHOWN = 62 * DAY  # as empty slots
COLUMNS = ("start", "grid_kw", "base_kw", "generation_kw", "planned_kw")


def history_of(
    description: Description,
    state: State,
    journal: Iterable[Entry],
    start: str | None,
    end: str | None,
    job_id: str | None,
) -> Document:
    calendar = Calendar(description.timezone, state.utc_offset)
    first = -inf if start is None else calendar.read(with_plus(start), "start")
    last = inf if end is None else calendar.read(with_plus(end), "end")
    if last <= first:
        Findings().fatal("end", "end_before_start", f"end must be later than start, {start}.")
    entries = sorted(journal, key=lambda entry: entry.time)
    slots = _with_gaps([each for each in entries if isinstance(each, Slot)], state)
    return {
        "slots": [
            _slot_row(slot, calendar)
            for slot in slots
            if first < slot.time + slot.seconds and slot.time < last
        ],
        "jobs": list(_job_rows(state, entries, first, last, job_id, calendar)),
    }


def _with_gaps(slots: list[Slot], state: State) -> Iterator[Slot]:
    for slot, following in zip(
        slots, [*(each.time for each in slots[1:]), int(state.slot_start)], strict=False
    ):
        yield slot
        if following - slot.time <= LONGEST_GAP_SHOWN:
            for time in range(slot.time + slot.seconds, following, slot.seconds):
                yield Slot(time, slot.seconds, None, None, None, None)


def _slot_row(slot: Slot, calendar: Calendar) -> Document:
    powers = (
        None if watts is None else watts / 1000
        for watts in (slot.grid, slot.base, slot.generation, slot.planned)
    )
    return dict(zip(COLUMNS, (calendar.text(slot.time), *powers), strict=True))


def _job_rows(
    state: State, entries: list[Entry], first: float, last: float, job_id: str | None, calendar: Calendar
) -> Iterator[Document]:
    visits = [each for each in entries if isinstance(each, Visit)]
    waits: defaultdict[str, list[Wait]] = defaultdict(list)
    for entry in entries:
        if isinstance(entry, Wait):
            waits[entry.id].append(entry)
    for name, stay in state.stays.items():
        visits.append(visit_of(stay, inf))
        if stay.wait is not None and state.at is not None:
            waits[name].append(Wait(state.at, name, *stay.wait))

    for visit in sorted(visits, key=lambda visit: visit.arrived):
        if job_id in (None, visit.id) and first < visit.time and visit.arrived < last:
            own = waits[visit.id]
            since, until = (
                bisect_left(own, time, key=lambda wait: wait.start) for time in (visit.arrived, visit.time)
            )
            yield _visit_row(visit, calendar) | {
                "left": None if visit.time == inf else calendar.text(visit.time),
                "waits": [
                    {
                        "start": calendar.text(wait.start),
                        "end": calendar.text(wait.time),
                        "reason": wait.reason,
                    }
                    for wait in own[since:until]
                ],
            }


def _visit_row(visit: Visit, calendar: Calendar) -> Document:
    return {
        "id": visit.id,
        "arrived": calendar.text(visit.arrived),
        "asked_kwh": visit.asked_kwh,
        "deadline": None if visit.deadline is None else calendar.text(visit.deadline),
        "delivered_kwh": visit.delivered_kwh,
    }


def slots_csv(history: Document) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS)
    writer.writeheader()
    writer.writerows(history["slots"])
    return text.getvalue().encode()


def state_of(description: Description, state: State) -> Document | None:
    if state.at is None:
        return None
    calendar = Calendar(description.timezone, state.utc_offset)
    site = state.measured[SITE]
    storage, heating = [], []
    for name, tank in state.tanks.items():
        row = {"id": name, "current_kw": tank.switch.kw}
        if description.devices[name].capacity_kwh is None:
            heating.append(row | {"temperature_c": tank.level})
        else:
            storage.append(row | {"level_kwh": tank.level})
    return {
        "at": calendar.text(state.at),
        "grid_kw": site.grid_kw,
        "base_kw": None if site.base_kw is None else round(site.base_kw, 3),
        "generation_kw": site.generation_kw,
        "jobs": [
            _visit_row(visit_of(stay, inf), calendar)
            | {
                "feeder": stay.node,
                "current_kw": stay.switch.kw,
                "power_kw": stay.switch.offered_kw,
                "reason": stay.wait[1] if stay.wait else None,
            }
            for stay in state.stays.values()
        ],
        "storage": storage,
        "heating": heating,
    }
