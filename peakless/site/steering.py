"""Answers a reading: the plain rule corrects the latest plan by it, or steers alone if there is none."""

import msgspec

from peakless import rule
from peakless.intake import read_request
from peakless.site.calendar import Calendar
from peakless.site.metering import is_curtailed
from peakless.site.needs import FULL_KWH, deadline_of, minutes_since, predecessors
from peakless.site.request import request_of
from peakless.site.seeds import Seeds
from peakless.site.state import (
    DAY,
    HOUR,
    MINUTE,
    SITE,
    Description,
    Document,
    Entry,
    Note,
    Planned,
    State,
    Stay,
)
from peakless.site.stays import end_wait, is_energy_job, most_kw
from peakless.site.step import is_on

OLD_PLAN = HOUR  # beyond its first slot
FARTHEST = 366 * DAY  # of a deadline
MARGIN_JITTERS = 3
PROBE_KW = 0.2
PROBE_SHARE = 0.1
_WIRING = ("phases", "line_to_line", "charger_id", "connector_id")
_OFFER = ("min_power_kw", "power_step_kw", "priority")


_NO_PLAN = Planned(0, "", 0, b"", {}, [])


def answer(description: Description, state: State, planned: Planned | None, journal: list[Entry]) -> None:
    """Leaves the reply in the state, and notes what it offers and who has to wait."""
    assert state.at is not None
    calendar = Calendar(description.timezone, state.utc_offset)
    at = calendar.local(state.at)
    guide = _guide_of(planned, state)
    warnings = list(state.warnings)
    if planned is not None and guide is not None and guide.covers(at):
        plan_id: str | None = planned.plan_id
        state.fallback = b""
        state.planned_kw = guide.planned_kw(at)
        warnings += _warnings_on(planned, description, state, calendar)
    else:
        plan_id = None
        guide = _plain_guide(description, state)
        warnings.append(("no_plan", "No plan covers this time yet, so the setpoints are the plain rule's."))
        if planned is not None and not planned.guide and planned.revision == state.revision:
            warnings += planned.warnings
        planned = _NO_PLAN

    reading = _reading_of(description, state, planned, calendar)
    reply: Document = msgspec.to_builtins(rule.setpoints(guide, at, reading))
    _record_offers(reply, state, planned, journal)
    reply["plan_id"] = plan_id
    reply["warnings"] = [{"code": code, "message": message} for code, message in warnings]
    state.reply = msgspec.json.encode(reply)


def _guide_of(planned: Planned | None, state: State) -> rule.Guide | None:
    """A plan for an earlier description may pass the limits of this one."""
    if planned is None or planned.revision != state.revision or not planned.guide:
        return None
    return _decoded(planned.guide)


def _decoded(guide: bytes) -> rule.Guide | None:
    try:
        return rule.Guide.decode(guide)
    except rule.OtherFormat:
        return None


def _plain_guide(description: Description, state: State) -> rule.Guide:
    """It needs no history, and is kept until the next occasion for a plan."""
    guide = _decoded(state.fallback) if state.fallback else None
    if guide is None:
        problem, _ = read_request(msgspec.json.encode(request_of(description, state, Seeds(), ())))
        guide = rule.guide_of(problem, None, slots=slice(0, 1))
        state.fallback = guide.encode()
    return guide


def _warnings_on(planned: Planned, description: Description, state: State, calendar: Calendar) -> list[Note]:
    if state.slot_start - planned.at < OLD_PLAN + description.slot:
        return planned.warnings
    message = f"The latest plan is from {calendar.text(planned.at)}. The setpoints still follow the meter."
    return [("old_plan", message), *planned.warnings]


def _reading_of(description: Description, state: State, planned: Planned, calendar: Calendar) -> rule.Reading:
    assert state.at is not None
    site = state.measured[SITE]
    heaters = {
        name: tank.switch
        for name, tank in state.tanks.items()
        if description.devices[name].capacity_kwh is None
    }
    minutes = {name: minutes_since(switch, state.at) for name, switch in heaters.items()}
    generation = [each.generation_kw for each in state.measured.values() if each.generation_kw is not None]
    # Curtailed generation may have more to give, and is offered a little more until it has not.
    untapped = sum(
        PROBE_KW + PROBE_SHARE * state.generation_limits[name]
        for name, each in state.measured.items()
        if is_curtailed(state.generation_limits, name, each)
    )
    return rule.Reading(
        base_kw=site.uncontrolled_kw - untapped,
        feeders={name: each.uncontrolled_kw for name, each in state.measured.items() if name != SITE},
        generation_kw=sum(generation) + untapped if generation else None,
        slot_mean_kw=_slot_mean_kw(state),
        levels={name: tank.level for name, tank in state.tanks.items()},
        current_kw={
            name: switch.kw if is_on(switch.kw, description.devices[name].most_kw) else 0
            for name, switch in heaters.items()
        },
        running_minutes={name: each for name, each in minutes.items() if each is not None},
        jobs=[
            _job_reading(stay, description, state, planned, calendar)
            for stay in state.stays.values()
            if is_energy_job(stay.row) and not stay.fault
        ],
        left={name for name in planned.nodes if name not in state.stays or state.stays[name].fault},
    )


def _slot_mean_kw(state: State) -> float | None:
    """With a margin for the slot's last step, for which no reading can make up.

    Without it, half of the slots that hold the billed peak would end just over it, and each would raise it.
    """
    so_far = state.flows[SITE].grid if SITE in state.flows else None
    if so_far is None or not so_far.seconds:
        return None
    margin = MARGIN_JITTERS * state.jitter_kw * min(state.step_seconds, so_far.seconds)
    return (so_far.kw_seconds + margin) / so_far.seconds


def _job_reading(
    stay: Stay,
    description: Description,
    state: State,
    planned: Planned,
    calendar: Calendar,
) -> rule.JobReading:
    assert state.at is not None
    row, switch = stay.row, stay.switch
    running = is_on(switch.kw, most_kw(row))
    minutes = minutes_since(switch, state.at)
    least_minutes = row.get("min_run_minutes" if running else "min_pause_minutes", 0)
    must_stay = minutes is not None and minutes < least_minutes
    has_no_start = switch.starts >= row.get("max_starts", switch.starts + 1)
    is_early = (stay.earliest_start or 0) > state.at or bool(predecessors(stay, description, state))
    lacking = (
        row["asked_kwh"] - planned.wishes.get(row["id"], row.get("optional_kwh", 0)) - stay.delivered_kwh
    )
    deadline = deadline_of(stay, description)
    # As of the slot's start, so that cars take turns by the slot and not with each reading.
    lacked = lacking + stay.delivered_kwh - stay.delivered_at_slot_start
    spare = deadline - state.slot_start - lacked / row["max_power_kw"] * HOUR
    early = planned.early_share * (deadline - stay.arrived)
    may_leave = early > 0 and spare <= early
    return rule.JobReading(
        id=row["id"],
        energy_kwh=lacking if lacking >= FULL_KWH else 0,
        max_power_kw=row["max_power_kw"],
        deadline=calendar.local(min(deadline, state.at + FARTHEST)),
        feeder=_node_of(stay, planned),
        takes_kw=stay.takes_kw,
        spare_minutes=spare / MINUTE if may_leave else None,
        is_empty=not stay.delivered_at_slot_start,
        must_run=running and must_stay,
        must_rest=is_early or (not running and (must_stay or has_no_start)),
        **{name: row[name] for name in (*_OFFER, *_WIRING) if name in row},
    )


def _node_of(stay: Stay, planned: Planned) -> str | None:
    return stay.node or planned.nodes.get(stay.row["id"]) or next(iter(stay.row.get("feeders", ())), None)


def _record_offers(reply: Document, state: State, planned: Planned, journal: list[Entry]) -> None:
    """Every job that is here gets a setpoint, and none that has left."""
    assert state.at is not None
    given = {setpoint["id"]: setpoint for setpoint in reply["setpoints"]}
    for name, stay in state.stays.items():
        if name not in given or stay.fault:
            given[name] = _switched_off(stay)
        setpoint = given[name]
        stay.switch.offered_kw = setpoint["power_kw"]
        if setpoint["power_kw"]:
            stay.node = _node_of(stay, planned)
        reason = setpoint.get("reason") if stay.takes_kw != 0 else None
        if reason != (stay.wait[1] if stay.wait else None):
            end_wait(stay, state.at, journal)
            stay.wait = None if reason is None else (state.at, reason)
    for name, tank in state.tanks.items():
        tank.switch.offered_kw = given[name]["power_kw"]
    reply["setpoints"] = [given[name] for name in (*state.stays, *state.tanks)]
    state.generation_limits = {
        limit["feeder"] or SITE: limit["limit_kw"] for limit in reply["generation"] if limit["curtailed"]
    }


def _switched_off(stay: Stay) -> Document:
    row = stay.row
    plugged_in = "charger_id" in row or "connector_id" in row
    is_over = stay.began is not None or stay.delivered_kwh > 0
    return {
        "id": row["id"],
        "power_kw": 0.0,
        "current_a": 0.0,
        "charger_id": row.get("charger_id"),
        "connector_id": row.get("connector_id", 1) if plugged_in else None,
        "mode": None,
        "reason": "invalid" if stay.fault else None if is_over else "plan",
    }
