"""What the exports need of a plan's stored documents.

The request was valid when it was stored, perhaps under an earlier release, so only `StoredPlan.problem`
validates it again. These structs skip every field that they do not name, which is quick for a million jobs.
"""

import json
from codecs import BOM_UTF8
from datetime import datetime, timedelta
from functools import cache, cached_property
from typing import Literal
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
from msgspec import Struct

from peakless.intake import read_request
from peakless.intake.clock import Clock
from peakless.model.arrays import NONE, Ints
from peakless.model.problem import Horizon, Problem
from peakless.model.schedule import Schedule

Unit = Literal["W", "A"]


class Span(Struct, gc=False):
    start: str
    end: str


class Segment(Span, gc=False):
    power_kw: float


class Device(Struct, gc=False):
    """A job, store or heater. Whole numbers are floats here, since a request may write 2 as 2.0."""

    id: str
    charger_id: str | None = None
    connector_id: float | None = None
    phases: list[float] | None = None
    line_to_line: bool | None = None
    feeder: str | None = None
    feeders: list[str] | None = None
    earliest_start: str | None = None
    deadline: str | None = None
    fixed_start: str | None = None
    connected: list[Span] | None = None
    min_power_kw: float | None = None
    min_charge_kw: float | None = None

    @property
    def connector(self) -> int:
        return 1 if self.connector_id is None else int(self.connector_id)

    def offered(self, watts: int) -> int:
        """The limit under which it draws so much. A car that tapers takes less than a charger can offer."""
        least = round((self.min_power_kw or self.min_charge_kw or 0) * 1000)
        return max(watts, least) if watts > 0 else watts


class Charger(Struct):
    id: str
    connectors: float | None = None
    phases: list[float] | None = None
    feeder: str | None = None
    idle_kw: float | None = None
    unit: Unit | None = None
    max_periods: float | None = None


class _Present(Struct):
    """Only its presence matters."""


class _CapacityLimit(Struct):
    max_current_a: float | None = None


class Node(Struct):
    id: str | None = None
    capacity_kw: float | None = None
    capacity_limits: list[_CapacityLimit] | None = None
    max_current_a: float | None = None
    max_unbalance_a: float | None = None
    generation: _Present | None = None

    @property
    def limits_import(self) -> bool:
        stated = self.capacity_kw, self.max_current_a, self.max_unbalance_a
        return bool(self.capacity_limits) or any(limit is not None for limit in stated)

    @property
    def has_fuse(self) -> bool:
        by_time = self.capacity_limits or ()
        return self.max_current_a is not None or any(each.max_current_a is not None for each in by_time)


class Site(Node):
    voltage_v: float | None = None
    chargers: list[Charger] | None = None
    feeders: list[Node] | None = None
    linear_limits: list[_Present] | None = None
    openadr_events: list[_Present] | None = None
    network: _Present | None = None

    @property
    def has_limits(self) -> bool:
        """Whether chargers could pass one by drawing too much."""
        own = self.linear_limits or self.openadr_events or self.network is not None
        return bool(own) or any(node.limits_import for node in self.nodes)

    @property
    def nodes(self) -> list[Node]:
        return [self, *(self.feeders or ())]


class Request(Struct):
    jobs: list[Device] | None = None
    storage: list[Device] | None = None
    heating: list[Device] | None = None
    site: Site | None = None


class _Scheduled(Struct, gc=False):
    id: str
    segments: list[Segment]
    feeder: str | None = None


class Curtailment(Struct):
    feeder: str | None
    segments: list[Segment]


class _Schedule(Struct):
    jobs: list[_Scheduled]
    storage: list[_Scheduled] | None = None
    heating: list[_Scheduled] | None = None
    curtailment: list[Curtailment] | None = None


class _Profile(Struct):
    start: str
    slot_minutes: int
    total_kw: list[float]
    timezone: str | None = None


class StoredPlan:
    """A plan that has a schedule. Its times are whole seconds from the horizon's start."""

    def __init__(self, request: bytes, schedule: bytes, profile: bytes) -> None:
        self._request = request
        given = _read_request(request)
        self.jobs = given.jobs or []
        self.stores = given.storage or []
        self.heaters = given.heating or []
        self.site = given.site or Site()
        wired = {charger.id: charger.phases for charger in self.site.chargers or () if charger.phases}
        for device in (*self.jobs, *self.stores) if wired else ():
            if device.charger_id is not None:
                device.phases = device.phases or wired.get(device.charger_id)

        planned = msgspec.json.decode(schedule, type=_Schedule)
        devices = (*planned.jobs, *(planned.storage or ()), *(planned.heating or ()))
        self._scheduled = {device.id: device for device in devices}
        self.curtailment = planned.curtailment or []

        loads = msgspec.json.decode(profile, type=_Profile)
        start = datetime.fromisoformat(loads.start)
        zone = ZoneInfo(loads.timezone) if loads.timezone else None
        self.horizon = Horizon(
            start.astimezone(zone or start.tzinfo), loads.slot_minutes, len(loads.total_kw)
        )
        self.total_kw = loads.total_kw
        self.slot_seconds = loads.slot_minutes * 60
        self.end = self.horizon.slots * self.slot_seconds
        clock = Clock(self.horizon, zone)
        self.second = cache(lambda time: clock.offset(time) // 1_000_000)

    def time(self, second: int) -> datetime:
        """In the horizon's zone."""
        slot, rest = divmod(second, self.slot_seconds)
        border = self.horizon.time(slot)
        # Time that is added to a zoned time would follow the wall clock.
        later = datetime.fromisoformat(border.isoformat()) + timedelta(seconds=rest)
        return later.astimezone(border.tzinfo)

    def draws(self, device: Device) -> list[tuple[int, int, int]]:
        """Its segments, each as a start, an end and watts. A job that was left out has none."""
        return self.timed(self._segments_of(device.id))

    def _segments_of(self, name: str) -> list[Segment]:
        scheduled = self._scheduled.get(name)
        return scheduled.segments if scheduled else []

    def timed(self, segments: list[Segment]) -> list[tuple[int, int, int]]:
        return [
            (self.second(one.start), self.second(one.end), round(one.power_kw * 1000)) for one in segments
        ]

    def windows(self, device: Device) -> list[tuple[int, int]]:
        """When it is plugged in, within the horizon. A pinned job is there only while it draws."""
        if device.fixed_start is not None:
            return []
        if device.connected is not None:
            spans = [(self.second(span.start), self.second(span.end)) for span in device.connected]
        else:
            opens = self.second(device.earliest_start) if device.earliest_start else 0
            spans = [(opens, self.second(device.deadline) if device.deadline else self.end)]
        inside = ((max(opens, 0), min(closes, self.end)) for opens, closes in spans)
        return [(opens, closes) for opens, closes in inside if opens < closes]

    @cached_property
    def problem(self) -> Problem:
        return read_request(self._request)[0]

    @cached_property
    def schedule(self) -> Schedule:
        """Who draws what where, without stations and modules."""
        problem = self.problem
        nodes = {name: node for node, name in enumerate(problem.network.ids)}
        placed = np.full(len(problem.jobs), NONE)
        segments = []
        for job, name in enumerate(problem.jobs.ids):
            if scheduled := self._scheduled.get(name):
                placed[job] = nodes[scheduled.feeder]
                segments += [(job, *segment) for segment in self.timed(scheduled.segments)]
        jobs, start, end, watts = np.array(segments, np.int64).reshape(-1, 4).T
        curtailed = {nodes[each.feeder]: each.segments for each in self.curtailment}
        return Schedule(
            placed,
            jobs,
            start // self.slot_seconds,
            end // self.slot_seconds,
            watts,
            tank_power=self._by_slot([self._segments_of(name) for name in problem.tanks.ids]),
            curtailed=self._by_slot([curtailed.get(node, []) for node in problem.generators.node.tolist()]),
        )

    def _by_slot(self, devices: list[list[Segment]]) -> Ints | None:
        """[device, slot] in watts, or None if there are no such devices."""
        table = np.zeros((len(devices), self.horizon.slots), np.int64)
        for row, segments in zip(table, devices, strict=True):
            for start, end, watts in self.timed(segments):
                row[start // self.slot_seconds : end // self.slot_seconds] = watts
        return table if devices else None


def _read_request(text: bytes) -> Request:
    text = text.removeprefix(BOM_UTF8)  # it is stored as it was sent
    try:
        return msgspec.json.decode(text, type=Request)
    except msgspec.DecodeError:
        # Of a doubled key the last value counts, and the first may be anything.
        return msgspec.convert(json.loads(text), Request)
