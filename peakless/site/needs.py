"""What a job that is here still needs, as a plan is told it."""

import math

from peakless.site.calendar import Calendar
from peakless.site.state import DAY, HOUR, MINUTE, Description, Document, State, Stay, Switch
from peakless.site.stays import is_energy_job, leading_zeros, may_pause, most_kw
from peakless.site.step import is_on

LONGEST_CHARGE = 31 * DAY  # a need beyond what a job draws in this time is not planned
FULL_KWH = 0.001  # a job that lacks less is done
_KEPT_ONCE_BEGUN = ("id", "feeders", "phases", "line_to_line", "charger_id", "connector_id")
_RESTATED = ("asked_kwh", "after", "required")


def deadline_of(stay: Stay, description: Description) -> float:
    """A job that states none gets one, since a plan that always has a day left may never begin."""
    if stay.deadline is not None:
        return stay.deadline
    return max(stay.arrived, stay.earliest_start or 0) + description.look_ahead


def is_done(stay: Stay, description: Description, state: State) -> bool:
    row = stay.row
    if is_energy_job(row):
        return stay.takes_kw == 0 or row["asked_kwh"] - stay.delivered_kwh < FULL_KWH
    if may_pause(row):
        return _minutes_left(stay, description) <= 0
    if "fixed_start" in row:  # it runs whatever the others do
        return False
    return stay.began is not None and state.slot_start >= stay.began + len(stay.course_kw) * description.slot


def predecessors(stay: Stay, description: Description, state: State) -> list[Stay]:
    """Those that it still waits for. One that is not here has left."""
    if "after" not in stay.row:
        return []
    earlier = (state.stays.get(name) for name in stay.row["after"])
    return [other for other in earlier if other is not None and _is_planned(other, description, state)]


def _is_planned(stay: Stay, description: Description, state: State) -> bool:
    if stay.fault or is_done(stay, description, state):
        return False
    is_under_way = stay.began is not None or "fixed_start" in stay.row
    return is_under_way or deadline_of(stay, description) > (state.at or 0)


def row_of(stay: Stay, description: Description, state: State, calendar: Calendar) -> Document | None:
    """None for a job that is past its need or its deadline. The setpoints give that what is left over."""
    if not _is_planned(stay, description, state):
        return None
    row = {name: value for name, value in stay.row.items() if name not in _RESTATED}
    if stay.node is not None:
        row["feeders"] = [stay.node]
    if stay.began is not None:
        done = round((state.slot_start - stay.began) / description.slot)
        rest = {"profile_kw": stay.course_kw[done:], "fixed_start": calendar.text(state.slot_start)}
        return {name: row[name] for name in _KEPT_ONCE_BEGUN if name in row} | rest
    if "fixed_start" in row:
        return row

    deadline = max(deadline_of(stay, description), state.slot_start + description.slot)
    row["deadline"] = calendar.text(min(deadline, state.slot_start + LONGEST_CHARGE) // 1)
    if earlier := predecessors(stay, description, state):
        row["after"] = [other.row["id"] for other in earlier]
    if stay.delivered_kwh:
        row.pop("preferred_start", None)
    if zeros := leading_zeros(row):  # no meter would show that it has begun
        row["profile_kw"] = row["profile_kw"][zeros:]
        earliest = max(stay.earliest_start or 0, calendar.floor(stay.arrived, description.slot))
        row["earliest_start"] = calendar.text(earliest + zeros * description.slot)
    if not may_pause(stay.row):
        return row
    row |= _what_remains(stay, description)
    if "max_starts" in row:
        row["max_starts"] = max(row["max_starts"] - stay.switch.starts, 0)
    return row | switch_fields(stay.switch, row, most_kw(stay.row), state.slot_start)


def _what_remains(stay: Stay, description: Description) -> Document:
    row = stay.row
    if is_energy_job(row):
        energy = min(row["asked_kwh"] - stay.delivered_at_slot_start, most_kw(row) * LONGEST_CHARGE / HOUR)
        energy = max(round(energy, 6), 0)
        rest = {"energy_kwh": energy, "delivered_kwh": stay.delivered_at_slot_start}
        if "optional_kwh" in row:
            rest["optional_kwh"] = min(row["optional_kwh"], energy)
        if "targets" in row:
            full = energy + stay.delivered_at_slot_start
            rest["targets"] = [target | {"kwh": min(target["kwh"], full)} for target in row["targets"]]
        return rest | (_held_to(stay.takes_kw, row) if stay.takes_kw else {})
    minutes = _minutes_left(stay, description)
    rest = {"duration_minutes": minutes}
    if "min_run_minutes" in row and not is_on(stay.switch.kw, row["power_kw"]):
        rest["min_run_minutes"] = min(row["min_run_minutes"], minutes)
    return rest


def _held_to(takes_kw: float, row: Document) -> Document:
    """The powers of a car that draws less than it is offered. Its charger's lowest offer stays."""
    most = min(max(takes_kw, 0.001), row["max_power_kw"])
    powers: Document = {"max_power_kw": most}
    if "power_step_kw" in row:
        powers["min_power_kw"] = row.get("min_power_kw") or row["power_step_kw"]
    if "taper" in row:
        powers["taper"] = row["taper"] | {"end_kw": min(row["taper"]["end_kw"], most)}
    return powers


def _minutes_left(stay: Stay, description: Description) -> float:
    """Of an interruptible job, in whole slots."""
    slot_minutes = description.slot / MINUTE
    slots = math.ceil(stay.row["duration_minutes"] / slot_minutes)
    done = stay.delivered_at_slot_start / stay.row["power_kw"] * HOUR / description.slot
    return float((slots - round(done)) * slot_minutes)


def minutes_since(switch: Switch, time: float) -> float | None:
    """For how long it has been on, or off. None if it has been so since before it was first read."""
    return None if switch.since is None else max(round((time - switch.since) / MINUTE, 2), 0)


def switch_fields(switch: Switch, row: Document, rated_kw: float, time: float) -> Document:
    """The run or the pause that is under way."""
    minutes = minutes_since(switch, time)
    if is_on(switch.kw, rated_kw):
        return {"current_kw": switch.kw} | ({} if minutes is None else {"running_minutes": minutes})
    if minutes is None or "min_pause_minutes" not in row:
        return {}
    return {"paused_minutes": minutes}
