"""Follows the jobs from reading to reading: who came and left, what each got, and what it really takes."""

import math
from graphlib import CycleError, TopologicalSorter

import msgspec

from peakless.intake import read_request
from peakless.schema import InvalidRequest
from peakless.site.calendar import Calendar
from peakless.site.reading import is_impossible
from peakless.site.state import DAY, HOUR, MINUTE, Document, Entry, Stay, Visit, Wait
from peakless.site.step import Step, is_on

_MEASURED = ("current_kw", "delivered_kwh", "running_minutes", "paused_minutes")
# A car is taken to draw less than it is offered once it has done so for this long. It is slow to start.
PATIENCE = 2 * MINUTE
TRIED_AGAIN = 15 * MINUTE  # after taking all of a lower offer for this long, it may take more
SHORT_SHARE = 0.9  # of the offer; meters and voltages differ by a few percent
ON_MARGIN_KW = 0.1
SHORTEST_WAIT = 1  # seconds
LONGEST_COURSE = 31 * DAY
_IN_A_CYCLE = "Its `after` leads back to itself."


def read_jobs(step: Step, reading: Document) -> bool:
    """Says whether a job has come, has left or is stated otherwise."""
    stays = step.state.stays
    given = {job["id"]: job for job in reading.get("jobs", ())}
    gone = [stays.pop(name) for name in list(stays) if name not in given]
    for stay in gone:
        end_wait(stay, step.end, step.journal)
        step.journal.append(visit_of(stay, step.end))

    restated = []
    for name, job in given.items():
        row = {field: value for field, value in job.items() if field not in _MEASURED and value != []}
        row = step.description.chargers.get(job.get("charger_id"), {}) | row
        is_new = name not in stays
        if is_new:
            stays[name] = Stay({}, step.end, None, None, job.get("asked_kwh"), None)
        stay = stays[name]
        if row != stay.row:
            stay.row = row
            restated.append(stay)
        _measure(step, stay, job, is_new)
    if gone or restated:
        check_jobs(step, [*restated, *(stay for stay in stays.values() if stay.fault == _IN_A_CYCLE)])
    for stay in stays.values():
        if stay.fault:
            step.warn("job_not_planned", f"{stay.row['id']!r} gets no power. {stay.fault}")
    return bool(gone or restated)


def is_energy_job(row: Document) -> bool:
    return "asked_kwh" in row


def may_pause(row: Document) -> bool:
    return is_energy_job(row) or bool(row.get("interruptible"))


def most_kw(row: Document) -> float:
    if "max_power_kw" in row:
        return float(row["max_power_kw"])
    powers = (mode["power_kw"] for mode in row.get("modes", ()))
    return float(max([row.get("power_kw", 0), *row.get("profile_kw", ()), *powers]))


def visit_of(stay: Stay, left: float) -> Visit:
    return Visit(
        time=left,
        id=stay.row["id"],
        arrived=stay.arrived,
        asked_kwh=stay.row.get("asked_kwh"),
        deadline=stay.deadline,
        delivered_kwh=round(stay.delivered_kwh, 4),
        max_power_kw=most_kw(stay.row),
        first_asked_kwh=stay.first_asked_kwh,
        first_deadline=stay.first_deadline,
        node=stay.node,
        was_full=stay.takes_kw == 0 or stay.delivered_kwh >= stay.row.get("asked_kwh", 0),
    )


def end_wait(stay: Stay, time: float, journal: list[Entry]) -> None:
    if stay.wait is not None and time - stay.wait[0] >= SHORTEST_WAIT:
        journal.append(Wait(time, stay.row["id"], *stay.wait))
    stay.wait = None


def _measure(step: Step, stay: Stay, job: Document, is_new: bool) -> None:
    switch, rated_kw = stay.switch, most_kw(stay.row)
    kw = job.get("current_kw")
    if kw is not None and rated_kw and is_impossible(kw, rated_kw):
        message = (
            f"{job['id']!r} cannot draw {kw:g} kW, so it is taken to follow its setpoint. Is it in watts?"
        )
        step.warn("job_power_ignored", message)
        kw = None
    step.run(switch, None if kw is None else max(kw, 0), rated_kw)
    minutes = job.get("running_minutes" if is_on(switch.kw, rated_kw) else "paused_minutes")
    if minutes is not None:
        switch.since = step.end - minutes * MINUTE

    # Nothing says when in a silence a job came.
    seconds = min(step.seconds, step.description.slot) if is_new else step.seconds
    stay.delivered_kwh = job.get("delivered_kwh", stay.delivered_kwh + switch.kw * seconds / HOUR)
    if is_new or step.start <= step.slot_start:
        in_this_slot = switch.kw * min(seconds, step.end - step.slot_start) / HOUR
        stay.delivered_at_slot_start = max(stay.delivered_kwh - in_this_slot, 0)

    if is_energy_job(stay.row):
        _learn_what_it_takes(step, stay, rated_kw)
    elif not may_pause(stay.row) and stay.began is None and switch.kw > 0 and "fixed_start" not in stay.row:
        _begin(step, stay, rated_kw)


def _learn_what_it_takes(step: Step, stay: Stay, rated_kw: float) -> None:
    offered, drawn = stay.switch.offered_kw, stay.switch.kw
    if stay.takes_kw is not None and SHORT_SHARE * drawn > stay.takes_kw + ON_MARGIN_KW:
        stay.takes_kw = stay.short_since = None
    if not offered:
        stay.short_since = None
    elif drawn < SHORT_SHARE * offered:
        stay.short_since = step.start if stay.short_since is None else stay.short_since
        if step.end - stay.short_since >= PATIENCE:
            stay.takes_kw = drawn if is_on(drawn, rated_kw) else 0
            stay.takes_since = step.end
    else:
        stay.short_since = None
        if step.end - stay.takes_since >= TRIED_AGAIN:
            stay.takes_kw = None


def _begin(step: Step, stay: Stay, rated_kw: float) -> None:
    """A job that cannot pause runs its course, once it is seen to draw."""
    row, slot = stay.row, step.description.slot
    if "profile_kw" in row:
        stay.course_kw = row["profile_kw"][leading_zeros(row) :]
    elif is_on(stay.switch.kw, min((mode["power_kw"] for mode in row.get("modes", ())), default=rated_kw)):
        kw = stay.switch.offered_kw or stay.switch.kw
        modes = [mode for mode in row.get("modes", [row]) if {"power_kw", "duration_minutes"} <= mode.keys()]
        if modes:
            mode = min(modes, key=lambda mode: (abs(mode["power_kw"] - kw), mode["duration_minutes"]))
            slots = min(math.ceil(mode["duration_minutes"] * MINUTE / slot), LONGEST_COURSE // slot)
            stay.course_kw = [mode["power_kw"]] * slots
    if stay.course_kw and is_on(stay.switch.kw, stay.course_kw[0]):
        stay.began = step.calendar.floor(max(step.start, step.end - slot), slot)
    else:
        stay.course_kw = []


def change_slots(stay: Stay, old: int, new: int, calendar: Calendar) -> None:
    """A course under way keeps its times. Each new slot gets the highest power of those that it touches."""
    if stay.began is None:
        return
    began = calendar.floor(stay.began, new)
    starts = range(began - int(stay.began), len(stay.course_kw) * old, new)
    stay.course_kw = [
        max(stay.course_kw[max(start // old, 0) : -(-(start + new) // old)]) for start in starts
    ]
    stay.began = began


def leading_zeros(row: Document) -> int:
    return next((index for index, kw in enumerate(row.get("profile_kw", ())) if kw), 0)


def check_jobs(step: Step, stays: list[Stay]) -> None:
    """Sets aside the jobs that no plan would take, so that they do not stop the others."""
    if not stays:
        return
    described = msgspec.json.decode(step.description.request)
    site = _wiring_of(described["site"])
    site["feeders"] = [_wiring_of(feeder) for feeder in described["site"].get("feeders", ())]
    start = step.slot_start
    borders = {
        "start": step.calendar.text(start),
        "end": step.calendar.text(start + DAY + step.description.slot),
    }
    request = {"horizon": described["horizon"] | borders, "site": site, "best_effort": True}
    sound = {stay.row["id"]: stay for stay in stays}
    for stay in stays:
        stay.fault = None
        feeders = [name for name in stay.row.get("feeders", ()) if name in step.description.nodes]
        if stay.node not in feeders:
            stay.node = feeders[0] if len(feeders) == 1 else None
        if stay.row.get("setup_minutes") or stay.row.get("splittable"):
            sound.pop(stay.row["id"]).fault = "A site takes no setups and no splittable jobs."
    while sound:
        rows = [_as_stated(stay.row) for stay in sound.values()]
        try:
            read_request(request | {"jobs": rows})
            break
        except InvalidRequest as refusal:
            faults = {error.job_id: error.message for error in refusal.errors if error.job_id in sound}
            for name, message in (faults or dict.fromkeys(sound, refusal.errors[0].message)).items():
                sound.pop(name or "").fault = message.replace("energy_kwh", "asked_kwh")
    for stay in sound.values():
        _read_times(step, stay)
    _set_aside_cycles(step.state.stays)


def _wiring_of(node: Document) -> Document:
    """The fields of the site or a feeder that decide whether a job can hang on it."""
    return {name: node[name] for name in ("id", "parent", "chargers", "max_unbalance_a") if name in node}


def _set_aside_cycles(stays: dict[str, Stay]) -> None:
    earlier = {
        name: stay.row["after"] for name, stay in stays.items() if "after" in stay.row and not stay.fault
    }
    while earlier:
        try:
            return TopologicalSorter(earlier).prepare()
        except CycleError as cycle:
            for name in set(cycle.args[1]):
                stays[name].fault = _IN_A_CYCLE
                del earlier[name]


def _as_stated(row: Document) -> Document:
    """Without what depends on the other jobs."""
    job = {name: value for name, value in row.items() if name not in ("asked_kwh", "after", "required")}
    if is_energy_job(row):
        job["energy_kwh"] = row["asked_kwh"]
    return job


def _read_times(step: Step, stay: Stay) -> None:
    row = stay.row
    stay.deadline = step.calendar.read(row["deadline"]) if "deadline" in row else None
    stay.earliest_start = step.calendar.read(row["earliest_start"]) if "earliest_start" in row else None
    if stay.first_deadline is None:
        stay.first_deadline = stay.deadline
