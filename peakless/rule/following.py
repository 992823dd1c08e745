"""Setpoints that follow the meter: the plain rule, with a plan's priorities."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np

from peakless import schema
from peakless.model.arrays import NONE, SITE, Flags, Floats
from peakless.model.meters import SITE_METER
from peakless.output.devices import struct_of
from peakless.rule.balance import Aim, Balancer
from peakless.rule.claims import Claims
from peakless.rule.guide import Guide
from peakless.rule.job_claims import JobClaims, Offer
from peakless.rule.moment import Moment
from peakless.rule.reading import Reading
from peakless.rule.room import Room
from peakless.rule.tank_claims import claim_for_tanks

Reply, _Setpoint, _Limit, _Meter = map(
    struct_of, (schema.Setpoints, schema.Setpoint, schema.GenerationLimit, schema.MeterRange)
)

LENDING_MINUTES = 480  # about as long as cars wait for room on a busy day
SELF_USE_WATTS = 2  # a range whose ends are this near to 0 is self-use
MODES = np.array([None, "discharge", "hold", "charge", "self_use"], object)
HOLD, SELF_USE = 2, 4
TENTH_NOISE = 1e-9  # keeps an exact tenth of an ampere from falling to the one below in floating point


def setpoints(guide: Guide, at: datetime, reading: Reading | None = None) -> Any:
    """A `Reply`, which has the fields of `schema.Setpoints`. The guide must cover `at`.

    Without a reading it is the plan as it stands.
    """
    moment = Moment(guide, at, reading or Reading())
    head, frame = guide.head, moment.frame
    ranges = frame["range"].copy()
    power, until = moment.planned, frame["until"]
    reasons: Iterable[str | None] = repeat(None)
    offers: list[Offer] = []
    if reading is not None:
        claims, jobs = _claims(moment)
        room = _room(moment, claims)
        aims = [Aim(*aim[:-1]) for aim in frame["aims"].tolist()]
        if reading.slot_mean_kw is not None:
            _make_up(moment, reading.slot_mean_kw * 1000, room, aims, ranges)
        balancer = Balancer(claims, moment.kinds(), aims)
        balancer.settle(room)
        if jobs is not None and jobs.may_leave:
            balancer.lend(room, np.array(jobs.may_leave), _lending_power(moment, claims))
        power = claims.power
        until = moment.slot + 1
        if jobs is not None:
            reasons = _reasons(moment, claims, jobs.wants, room, aims)
            offers = jobs.offers

    horizon = guide.horizon
    allowed = moment.generation - power[moment.of_generators]
    generation = zip(head.generator_nodes, allowed.tolist(), moment.generation.tolist(), strict=True)
    kilowatts = (ranges / 1000 + 0.0).astype(object)
    kilowatts[np.isinf(ranges)] = None
    low, high = kilowatts.tolist()
    return Reply(
        at.astimezone(horizon.start.tzinfo).isoformat(),
        horizon.time(until).isoformat(),
        _setpoints(moment, _offered(moment, power, offers), _modes(moment, power, ranges), reasons),
        [_Limit(head.node_ids[node], watts / 1000, watts < there) for node, watts, there in generation],
        list(map(_Meter, map(head.node_ids.__getitem__, head.shown_nodes), low, high)),
    )


def _claims(moment: Moment) -> tuple[Claims, JobClaims | None]:
    """Their powers are the plan's, as far as the devices can still take those."""
    devices = moment.devices
    claims = Claims.at_rest(devices["port"], devices["least"], devices["step"], devices["priority"])
    # Where the plan sits at the peak or the limit, it would have used more room if it had had it.
    has_use_for_room = moment.frame["aims"]["is_full"][devices["meter"]]
    jobs = None
    if moment.jobs.size:
        jobs = JobClaims(moment, claims.part(moment.of_jobs), has_use_for_room[moment.of_jobs])
    if moment.tanks.size:
        claim_for_tanks(moment, claims.part(moment.of_tanks), has_use_for_room[moment.of_tanks])
    if moment.generation.size:
        claims.most[moment.of_generators] = moment.generation
        claims.power[moment.of_generators] = np.minimum(moment.frame["curtailed"], moment.generation)
    return claims, jobs


def _lending_power(moment: Moment, claims: Claims) -> Floats:
    """The power at which each store would spend in `LENDING_MINUTES` what no target needs.

    What a car gets now it does not draw later, so the peak loses little by it, and the driver may go sooner.
    The pace falls with the level, which keeps a part for the load that cannot give way.
    """
    watt_slots = claims.spare * moment.devices["highest"]
    return -np.floor(watt_slots * moment.guide.head.slot_minutes / LENDING_MINUTES)


def _room(moment: Moment, claims: Claims) -> Room:
    """With the base load as measured, and the devices at their claims' powers."""
    guide, reading = moment.guide, moment.reading
    frame, nodes = moment.frame, moment.nodes
    room = Room(guide.grid, frame["sums"], frame["low"], frame["high"])
    measured = {}
    if reading.feeders:
        measured = {
            node: reading.feeders[name]
            for node, name in enumerate(guide.head.node_ids)
            if name is not None and name in reading.feeders
        }
    if reading.base_kw is not None:
        measured[SITE] = reading.base_kw
    # An error lies on the lowest node that measures it.
    errors = {node: round(kw * 1000) - frame["base"].item(node) for node, kw in measured.items()}
    for node, error in errors.items():
        room.add(nodes["balanced_port"].item(node), error)
        above = nodes["parent"].item(node)
        while above != NONE and above not in errors:
            above = nodes["parent"].item(above)
        if above != NONE:
            room.add(nodes["balanced_port"].item(above), -error)
    room.add_all(claims.port, claims.power - moment.planned)
    return room


def _make_up(moment: Moment, mean: float, room: Room, aims: list[Aim], ranges: Floats) -> None:
    """Moves the site's peak so that the slot's mean keeps it. Its limit is only ever lowered."""

    def for_the_rest(watts: float) -> float:
        return max((watts - mean * (1 - moment.share)) / moment.share, min(watts, 0))

    limit = math.inf
    if (row := moment.nodes["limit_row"].item(SITE)) != NONE:
        limit = moment.frame["high"].item(row)
        limit = min(limit, for_the_rest(limit))
        room.limit(row, high=limit)
    if len(aims) == 1:  # else the site's meter bills only a part of that mean
        aims[SITE_METER] = aim = replace(aims[SITE_METER], peak=for_the_rest(aims[SITE_METER].peak))
        limit = min(limit, aim.peak)
    ranges[:, SITE] = np.minimum(ranges[:, SITE], np.floor(limit))


def _reasons(moment: Moment, claims: Claims, wants: Flags, room: Room, aims: list[Aim]) -> list[str | None]:
    """Why each job that needs energy gets none."""
    head = moment.guide.head
    reasons: list[str | None] = [None] * len(moment.ids)
    waiting = (wants & (claims.power[moment.of_jobs] == 0)).nonzero()[0]
    for meter_row, aim in enumerate(aims, len(head.row_names)):
        room.limit(meter_row, high=aim.peak)
    resting = {job.id for job in moment.reading.jobs if job.must_rest}
    ports = claims.port[waiting].tolist()
    tightest = {port: room.tightest(port) for port in set(ports)}
    for job, port, least in zip(waiting.tolist(), ports, claims.least[waiting].tolist(), strict=True):
        free, row = tightest[port]
        if resting and moment.ids[job] in resting:
            reasons[job] = "pause"
        elif row is None or free >= least:
            reasons[job] = head.waits_for
        else:
            reasons[job] = head.row_names[row] if row < len(head.row_names) else "peak"
    return reasons


def _modes(moment: Moment, power: Floats, ranges: Floats) -> list[str | None]:
    head, is_store = moment.guide.head, moment.tanks["is_store"]
    modes: list[str | None] = [None] * moment.of_jobs.stop
    if is_store.size:
        shown = np.searchsorted(head.shown_nodes, head.meter_nodes)[moment.devices["meter"][moment.of_tanks]]
        low, high = np.abs(ranges[:, shown]) <= SELF_USE_WATTS
        watts = power[moment.of_tanks]
        covers_only = high & (watts <= 0) & (moment.frame["tank_power"] == 0)
        self_use = ((low & high) | covers_only) & moment.frame["connected"]
        mode = np.where(self_use, SELF_USE, HOLD + np.sign(watts)).astype(np.int64)
        modes += MODES[mode * is_store].tolist()
    return modes


def _offered(moment: Moment, power: Floats, offers: list[Offer]) -> Floats:
    """What each device is set to, so that it draws this. A car may take less than a charger can offer."""
    least = np.maximum(moment.devices["least"], moment.devices["least_offer"])
    offered = np.where(power > 0, np.maximum(power, least), power)
    for offer in offers:
        if power[offer.row] >= offer.takes:
            offered[offer.row] = max(offer.offered, least[offer.row])
    return offered


def _setpoints(
    moment: Moment, power: Floats, modes: list[str | None], reasons: Iterable[str | None]
) -> list[Any]:
    devices = slice(len(moment.ids))
    watts = power[devices] + 0.0  # which also turns -0.0 into 0.0
    tenths = np.floor(10 * np.abs(watts) / moment.devices["watts_per_ampere"][devices] + TENTH_NOISE)
    amperes = np.sign(watts) * tenths / 10 + 0.0
    chargers: Iterable[Any] = repeat(None)
    connectors: Iterable[Any] = repeat(None)
    if moment.connectors:
        chargers, connectors = zip(*map(moment.connectors.get, moment.ids, repeat((None, None))), strict=True)
    return list(
        map(
            _Setpoint,
            moment.ids,
            (watts / 1000).tolist(),
            amperes.tolist(),
            chargers,
            connectors,
            modes,
            reasons,
        )
    )
