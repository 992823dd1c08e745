"""The steps of a site's life. Each takes the site as it is stored, and says what to store and to answer."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from hashlib import blake2b
from typing import NamedTuple

import msgspec

from peakless import rule
from peakless.forecast.drivers import early_share
from peakless.intake import read_request
from peakless.intake.findings import Findings
from peakless.model.arrays import NONE
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.output.outcome import Outcome
from peakless.schema import Diagnosis, InvalidRequest
from peakless.site import bills, history, metering, schema, stays, steering
from peakless.site.bodies import Body, document_of, validate, without_nulls
from peakless.site.calendar import Calendar
from peakless.site.description import read_description
from peakless.site.reading import check_against_site, refuse_stale, time_of
from peakless.site.request import request_of
from peakless.site.seeds import Seeds
from peakless.site.state import (
    SITE,
    Change,
    Description,
    Document,
    Entry,
    Parts,
    Planned,
    State,
    decode,
    encode,
)
from peakless.site.step import Step

# A plan's warnings that come only from how the site asks for it
_ROUTINE_WARNINGS = (
    "window_cut",
    "target_ignored",
    "extra_values",
    "running_before_window",
    "past_job_in_future",
)


class Order(NamedTuple):
    """A plan to be made."""

    request: bytes
    revision: int
    at: float


class Plan(NamedTuple):
    """A plan that has ended."""

    order: Order
    problem: Problem | None  # None if the request was invalid
    outcome: Outcome  # with the warnings on the request too
    guide: rule.Guide | None
    part: bytes  # the site's new part `guide`


class Terms(NamedTuple):
    """What is known of a site's plans before their requests are built."""

    objective: str
    time_limit_seconds: float
    name: str | None
    currency: str | None


def describe(site_id: str, parts: Parts | None, body: Body, now: float) -> Change:
    """Takes a new site, or a later description of one, which keeps what was learned.

    Raises `InvalidRequest`.
    """
    old = None if parts is None else decode(parts.description, Description)
    state = State() if parts is None else decode(parts.state, State)
    seeds = Seeds() if parts is None else _seeds_of(parts)
    description = read_description(site_id, body, old, state, seeds, now)
    state.revision += 1
    state.fallback = b""
    calendar = Calendar(description.timezone, state.utc_offset)
    # An end that has passed is one that the caller repeats, and the site has moved on from it by months.
    if description.billing_end is not None and description.billing_end > (state.at or 0):
        state.billing_end = state.billing_anchor = description.billing_end
    if old is not None and state.at is not None:
        _carry_over(old, description, state, calendar)
    changed = {"description": encode(description), "state": encode(state), "seeds": encode(seeds)}
    return Change(changed, plan_due=state.at is not None, at=state.at)


def _carry_over(old: Description, new: Description, state: State, calendar: Calendar) -> None:
    """Forgets what the new description no longer has."""
    assert state.at is not None
    state.tanks = {
        name: tank
        for name, tank in state.tanks.items()
        if name in new.devices
        and (new.devices[name].capacity_kwh is None) == (old.devices[name].capacity_kwh is None)
    }
    state.measured = {name: each for name, each in state.measured.items() if name in new.nodes}
    state.flows = {name: each for name, each in state.flows.items() if name in new.nodes}
    if new.slot != old.slot or calendar.floor(state.at, new.slot) != state.slot_start:
        bills.change_slots(state, old.slot, new.slot)
        for stay in state.stays.values():
            stays.change_slots(stay, old.slot, new.slot, calendar)
        state.slot_start = calendar.floor(state.at, new.slot)
        state.flows = {}
    stays.check_jobs(Step(new, state, calendar, state.at, state.at), list(state.stays.values()))


def take_reading(parts: Parts, body: Body, now: float) -> Change:
    """Raises `InvalidRequest`, which is a `StaleReading` for one that is not later than the last."""
    description = decode(parts.description, Description)
    state = decode(parts.state, State)
    given = document_of(body, schema.MAX_READING_BYTES, "reading")
    validate(given, schema.Reading, Findings())
    reading: Document = without_nulls(given)
    moment = time_of(reading, description, state, now)
    at = moment.timestamp()
    content = msgspec.msgpack.encode(reading | {"at": at}, order="sorted")
    digest = blake2b(content, digest_size=16).digest()
    if digest == state.digest:
        return Change(reply=state.reply, at=at)
    refuse_stale(at, state, Calendar(description.timezone, state.utc_offset))
    check_against_site(reading, description)

    if state.at is None:
        # A later reading in another offset must not move the slots and the days.
        state.utc_offset = int(offset.total_seconds()) if (offset := moment.utcoffset()) else 0
        state.first_at = at
    calendar = Calendar(description.timezone, state.utc_offset)
    step = Step(description, state, calendar, at if state.at is None else state.at, at)
    plan_due = step.slot_start != state.slot_start or state.read_revision != state.revision
    metering.read_tanks(step, reading)
    plan_due |= stays.read_jobs(step, reading)
    metering.read_meters(step, reading)
    metering.advance(step)

    state.at = at
    state.received = now
    state.digest = digest
    state.warnings = step.warnings
    state.read_revision = state.revision
    if plan_due:
        state.fallback = b""
    steering.answer(description, state, _planned_of(parts), step.journal)
    return Change({"state": encode(state)}, step.journal, plan_due, state.reply, at)


def answer_again(parts: Parts, at: float | None) -> Change:
    """Answers the reading of that time from a plan that has come since. Nothing, if a later one has come."""
    state = decode(parts.state, State)
    if at is None or state.at != at:
        return Change(at=state.at)
    journal: list[Entry] = []
    description = decode(parts.description, Description)
    if state.read_revision != state.revision:  # the reading may lack what a later description has
        return Change(at=at)
    steering.answer(description, state, _planned_of(parts), journal)
    return Change({"state": encode(state)}, journal, reply=state.reply, at=at)


def terms_of(parts: Parts) -> Terms:
    request = msgspec.json.decode(decode(parts.description, Description).request)
    currency = request.get("tariff", {}).get("currency")
    seconds = request["solver"]["time_limit_seconds"]
    return Terms(request.get("objective", "peak"), seconds, request.get("name"), currency)


def plan_request(parts: Parts, journal: Iterable[Entry]) -> Order:
    """An ordinary plan request, for a site that has had a reading."""
    state = decode(parts.state, State)
    if state.at is None:
        raise ValueError("A site is planned from its first reading on.")
    request = request_of(decode(parts.description, Description), state, _seeds_of(parts), journal)
    return Order(msgspec.json.encode(request), state.revision, state.at)


def plan(parts: Parts, journal: Iterable[Entry], plan_id: str, solve: Callable[[Problem], Outcome]) -> Plan:
    """Plans a site that has had a reading. The caller brings the solver."""
    order = plan_request(parts, journal)
    problem = guide = None
    try:
        problem, warnings = read_request(order.request)
    except InvalidRequest as error:
        # A description and a reading may be valid apart and not together. The site's replies say why.
        outcome = Outcome("unsolved", Diagnosis(code="invalid_request", message=str(error)))
    else:
        outcome = solve(problem)
        outcome = replace(outcome, warnings=[*warnings, *outcome.warnings])
    notes = [(each.code, each.message) for each in outcome.warnings if each.code not in _ROUTINE_WARNINGS]
    planned = Planned(order.revision, plan_id, order.at, b"", {}, notes)
    if problem is None or outcome.schedule is None:
        cause = f" {outcome.diagnosis.message}" if outcome.diagnosis else ""
        notes.append(("plan_failed", f"The latest plan ended as {outcome.status}.{cause}"))
    else:
        guide = rule.guide_of(problem.linearised(outcome.network_rows), outcome.schedule, outcome.caution)
        planned.guide = guide.encode()
        _note_jobs(planned, problem, outcome.schedule)
    return Plan(order, problem, outcome, guide, encode(planned))


def _note_jobs(planned: Planned, problem: Problem, schedule: Schedule) -> None:
    feeders = problem.network.ids
    planned.nodes = {
        name: SITE if node == NONE else feeders[node] or SITE
        for name, node in zip(problem.jobs.ids, schedule.node.tolist(), strict=True)
    }
    optional_kwh = (problem.jobs.optional * problem.horizon.kwh_per_watt_slot).tolist()
    planned.wishes = {name: kwh for name, kwh in zip(problem.jobs.ids, optional_kwh, strict=True) if kwh}
    planned.early_share = early_share(problem.past)


def summary_of(site_id: str, parts: Parts) -> schema.SiteSummary:
    return schema.SiteSummary(**_summary(site_id, parts))


def status_json(site_id: str, parts: Parts) -> bytes:
    """A `SiteStatus`."""
    description = decode(parts.description, Description)
    state = decode(parts.state, State)
    planned = _planned_of(parts)
    warnings = [*state.warnings, *(planned.warnings if planned else ())]
    details = {
        "description": msgspec.Raw(description.request),
        "state": history.state_of(description, state),
        "warnings": [{"code": code, "message": message} for code, message in warnings],
    }
    return msgspec.json.encode(_summary(site_id, parts) | details)


def history_of(
    parts: Parts, journal: Iterable[Entry], start: str | None, end: str | None, job_id: str | None
) -> Document:
    """A `SiteHistory`. Raises `InvalidRequest` for a bad `start` or `end`."""
    description = decode(parts.description, Description)
    return history.history_of(description, decode(parts.state, State), journal, start, end, job_id)


def _summary(site_id: str, parts: Parts) -> Document:
    description = decode(parts.description, Description)
    state = decode(parts.state, State)
    calendar = Calendar(description.timezone, state.utc_offset)
    planned = _planned_of(parts)
    if planned is not None and not planned.guide:
        planned = None
    return {
        "id": site_id,
        "name": description.name,
        "last_reading": None if state.at is None else calendar.text(state.at),
        "peak_so_far_kw": bills.peak_so_far(state, description.slot),
        "billing_end": None if state.billing_end is None else calendar.text(state.billing_end),
        "plan_id": None if planned is None else planned.plan_id,
        "plan_start": None if planned is None else calendar.text(planned.at),
    }


def _planned_of(parts: Parts) -> Planned | None:
    return decode(parts.guide, Planned) if parts.guide else None


def _seeds_of(parts: Parts) -> Seeds:
    return decode(parts.seeds, Seeds) if parts.seeds else Seeds()
