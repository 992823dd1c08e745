"""What is kept of a site, and its stored form.

A reading rewrites only the `State`, which stays small. What is over goes to the journal, which only plans
and the history read. To stay readable by later releases, these records gain fields only at their end and
with a default. Any other change raises `FORMAT`, and needs a migration in `decode`.
"""

from dataclasses import dataclass, field
from typing import Any, Final, TypeVar

import msgspec
from msgspec import Struct

FORMAT: Final = 1
SITE: Final = ""  # the site's own key among the ids of its feeders, none of which is empty

MINUTE: Final = 60
HOUR: Final = 3600
DAY: Final = 86_400

Document = dict[str, Any]
Note = tuple[str, str]  # a warning's code and message
Record = TypeVar("Record")


@dataclass(frozen=True)
class Parts:
    """A site as it is stored, without its journal. A reading needs no `seeds`."""

    description: bytes
    state: bytes
    guide: bytes = b""  # of the latest plan
    seeds: bytes = b""


class LaterFormat(Exception):
    """The site was stored by a later release."""


def encode(record: Any) -> bytes:
    return bytes([FORMAT]) + msgspec.msgpack.encode(record)


def decode(part: bytes, kind: type[Record]) -> Record:
    if part[0] != FORMAT:
        raise LaterFormat(f"The site is stored in format {part[0]}, and this release reads format {FORMAT}.")
    return msgspec.msgpack.decode(memoryview(part)[1:], type=kind)


class Node(Struct, array_like=True):
    """The site or a feeder."""

    parent: str | None
    capacity_kw: float | None
    has_load: bool  # whether the description gives it, or a feeder under it, load or generation
    has_generation: bool
    has_phase_loads: bool


class Device(Struct, array_like=True):
    """What a reading of a store or a heater is held against."""

    node: str
    most_kw: float  # in either direction
    initial: float  # kWh or degrees
    capacity_kwh: float | None  # None for a heater


class Register(Struct, array_like=True):
    """A meter's way to record its peak."""

    node: str
    interval: int  # seconds
    periods: list[tuple[float, float]] | None = None


class Description(Struct):
    """A site as it was put. Beside the request stands the little of it that every reading needs."""

    request: bytes  # JSON, without what went into the seeds
    name: str | None
    slot: int  # seconds
    timezone: str | None
    look_ahead: float
    nodes: dict[str, Node]  # each before its parent
    devices: dict[str, Device]
    chargers: dict[str, Document]  # the fields that each gives to its jobs
    registers: dict[str, Register]
    billing_end: float | None


class Peaks(Struct, array_like=True):
    """What one register has recorded in this billing period."""

    interval_start: float = 0
    interval_kwh: float = 0
    by_day: dict[int, float] = {}  # the highest mean in kW, by the day's ordinal


class Stated(Struct, array_like=True):
    """The peaks that a description stated for one charge."""

    fields: Document
    at: float | None = None  # the first reading after that
    billed: bool = False  # once their period is over; the same figures in a later description are then stale


class Mean(Struct, array_like=True):
    """A power, over the part of a slot in which it was known."""

    kw_seconds: float = 0
    seconds: float = 0


class Flows(Struct, array_like=True):
    """One node's powers in the slot that is open."""

    grid: Mean = msgspec.field(default_factory=Mean)
    base: Mean = msgspec.field(default_factory=Mean)
    generation: Mean = msgspec.field(default_factory=Mean)


class Measured(Struct, array_like=True):
    """One node in the latest reading."""

    grid_kw: float
    uncontrolled_kw: float  # what is left after the devices, feeders under it included
    base_kw: float | None  # its own, if that can be told
    generation_kw: float | None


class Switch(Struct, array_like=True):
    """How a job, a store or a heater has run."""

    kw: float = 0
    since: float | None = None  # when it was last switched on or off
    starts: int = 0
    offered_kw: float | None = None  # by the latest reply


class Tank(Struct, array_like=True):
    """A store or a heater."""

    level: float
    level_at_slot_start: float
    switch: Switch = msgspec.field(default_factory=Switch)


class Stay(Struct, array_like=True):
    """A job that is here."""

    row: Document  # its fields as last stated, without those that are measured
    arrived: float
    deadline: float | None
    earliest_start: float | None
    first_asked_kwh: float | None
    first_deadline: float | None
    switch: Switch = msgspec.field(default_factory=Switch)
    delivered_kwh: float = 0
    delivered_at_slot_start: float = 0
    node: str | None = None  # once it is known
    short_since: float | None = None  # since when it has drawn less than it was offered
    takes_kw: float | None = None  # the most that it has shown to draw, if that is less than it is offered
    takes_since: float = 0
    began: float | None = None  # a job that cannot pause: the slot in which it started
    course_kw: list[float] = []  # and its power in each slot from then on
    wait: tuple[float, str] | None = None  # since when it has waited, and why
    fault: str | None = None  # why it cannot be planned


class State(Struct):
    """All that a reading changes."""

    revision: int = 0  # of the description
    read_revision: int = 0  # the same at the latest reading
    at: float | None = None  # of the latest reading
    first_at: float = 0
    received: float = 0  # when the latest came, by the clock of the service
    utc_offset: int = 0  # of its time, for a site that names no zone
    digest: bytes = b""
    reply: bytes = b""
    warnings: list[Note] = []  # on that reading
    slot_start: float = 0
    flows: dict[str, Flows] = {}
    planned_kw: float | None = None  # for the open slot
    measured: dict[str, Measured] = {}
    generation_limits: dict[str, float] = {}  # of the nodes that are curtailed
    stays: dict[str, Stay] = {}
    tanks: dict[str, Tank] = {}
    peaks: dict[str, Peaks] = {}
    billing_end: float | None = None
    billing_anchor: float | None = None  # the end that was given; later ones fall on its day of the month
    stated: dict[str, Stated] = {}  # by charge
    jitter_kw: float = 0  # by how much the uncontrolled load usually changes from one reading to the next
    step_seconds: float = 0  # before the latest reading
    fallback: bytes = b""  # the plain rule's guide, while no plan covers the slot


class Planned(Struct):
    """What readings need of the latest plan."""

    revision: int  # of the description that it was made for
    plan_id: str
    at: float  # the reading that it was made for
    guide: bytes  # empty if it has no schedule
    nodes: dict[str, str]  # of each of its jobs
    warnings: list[Note]
    wishes: dict[str, float] = {}  # the kWh of each job that it does not owe
    early_share: float = 0  # of its stated stay, by which a car may leave early


class Slot(Struct, array_like=True, tag=0):
    """A slot that is over. Powers are in watts, which pack smaller, and None where too little was read."""

    time: int
    seconds: int
    grid: int | None
    base: int | None
    generation: int | None
    planned: int | None
    feeders: dict[str, tuple[int | None, int | None]] | None = None  # base and generation


class Visit(Struct, array_like=True, tag=1):
    """A job that has left, at `time`."""

    time: float
    id: str
    arrived: float
    asked_kwh: float | None
    deadline: float | None
    delivered_kwh: float
    max_power_kw: float
    first_asked_kwh: float | None
    first_deadline: float | None
    node: str | None
    was_full: bool = False  # whether it had stopped drawing


class Wait(Struct, array_like=True, tag=2):
    """A time, up to `time`, in which a job that wanted energy was offered none."""

    time: float
    id: str
    start: float
    reason: str


Entry = Slot | Visit | Wait


@dataclass
class Change:
    """What to store after a step, all of it or none, and what to answer."""

    parts: dict[str, bytes] = field(default_factory=dict)  # by their names in `Parts`
    journal: list[Entry] = field(default_factory=list)
    plan_due: bool = False
    reply: bytes = b""
    at: float | None = None  # of the latest reading
