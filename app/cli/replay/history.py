"""What happened at a site, in the forms that a replay needs: as it was announced, and as it came."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import msgspec

from peakless.app.sheets.faults import refuse
from peakless.intake import read_request
from peakless.intake.body import as_json
from peakless.intake.findings import Findings
from peakless.model.features import LAYOUT
from peakless.model.problem import Problem
from peakless.schema import PlanWarning
from peakless.site.bills import STATED_FIELDS
from peakless.site.bodies import without_nulls
from peakless.site.calendar import Calendar
from peakless.site.series import nodes_in
from peakless.site.state import SITE, Document


@dataclass(frozen=True)
class History:
    """`true` spans the whole replay, and lists its jobs in the order of `rows`."""

    request: Document
    rows: list[Document]  # the jobs as they were announced
    true: Problem  # billed by the month
    calendar: Calendar
    warnings: list[PlanWarning]

    @staticmethod
    def of(request: Document, stated: dict[str, Document] | None = None) -> "History":
        """`stated` holds, by id, the fields that were announced otherwise. Raises `InvalidRequest`."""
        if request.get("objective", "peak") not in ("peak", "cost"):
            refuse("objective", "unsupported", "A replay plans for peak or cost.")
        jobs = request.get("jobs", [])
        if isinstance(jobs, list):  # anything else is for the validation to report
            jobs = [_without(job, "required") if isinstance(job, dict) else job for job in jobs]
        text = as_json(request | {"jobs": jobs, "best_effort": True, "skip_unschedulable": False}, Findings())
        whole, warnings = read_request(text)
        if layout := whole.features & LAYOUT:
            refuse("jobs", "unsupported", f"A replay cannot carry {min(layout)} from one plan to the next.")

        request = {"site": {}} | without_nulls(msgspec.json.decode(text))
        start = whole.horizon.start
        offset = start.utcoffset()
        calendar = Calendar(request["horizon"].get("timezone"), int(offset.total_seconds()) if offset else 0)
        rows = [job | (stated or {}).get(job["id"], {}) for job in request["jobs"]]
        read_request(request | {"jobs": rows})
        return History(request, rows, _as_it_came(request, whole, calendar), calendar, warnings)

    @property
    def capacity_kw(self) -> float | None:
        limit: float | None = self.request["site"].get("capacity_kw")
        return limit

    def time(self, slot: int) -> float:
        horizon = self.true.horizon
        return horizon.start.timestamp() + slot * horizon.slot_minutes * 60


def _without(row: Document, *fields: str) -> Document:
    return {name: value for name, value in row.items() if name not in fields}


def _as_it_came(request: Document, whole: Problem, calendar: Calendar) -> Problem:
    """With nothing left in doubt, and with each demand charge once for each billing period."""
    certain: Document = msgspec.json.decode(
        msgspec.json.encode(_without(request, "past_jobs", "billing_end"))
    )
    borders = list(_billing_borders(request, whole, calendar))
    for node, _, holder in nodes_in(certain):
        for name in ("base_load", "generation"):
            if name in holder:
                holder[name] = _without(holder[name], "low_kw", "high_kw")
        tariff = (certain if node == SITE else holder).get("tariff")
        if tariff is not None and len(borders) > 2:
            _bill_by_period(tariff, borders, calendar)
    return read_request(certain)[0]


def _billing_borders(request: Document, whole: Problem, calendar: Calendar) -> Iterator[float]:
    """The replay's start, each turn of the bill, and its end."""
    start = whole.horizon.start.timestamp()
    end = whole.horizon.time(whole.slots).timestamp()
    turn = calendar.read(request["billing_end"]) if "billing_end" in request else calendar.month_start(start)
    day = calendar.local(turn).day
    yield start
    while turn < end:
        if turn > start:
            yield turn
        turn = calendar.month_after(turn, day)
    yield end


def _bill_by_period(tariff: Document, borders: list[float], calendar: Calendar) -> None:
    charges = tariff.pop("demand_charges", [])
    if rate := tariff.pop("demand_charge_per_kw", 0):
        charges.append({"per_kw": rate, "billed_peak_kw": tariff.pop("billed_peak_kw", 0)})
    tariff["demand_charges"] = []
    for charge in charges:
        periods = [(borders[0], borders[-1])]
        if "periods" in charge:
            periods = [
                (calendar.read(each["start"]), calendar.read(each["end"])) for each in charge["periods"]
            ]
        for first, last in pairwise(borders):
            inside = [
                {"start": calendar.text(max(start, first)), "end": calendar.text(min(end, last))}
                for start, end in periods
                if start < last and first < end
            ]
            so_far = charge if first == borders[0] else _without(charge, *STATED_FIELDS)
            tariff["demand_charges"].append(so_far | {"periods": inside})
