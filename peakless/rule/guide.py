"""The record of a plan from which setpoints are worked out, with neither the request nor a solver.

It is a head, and then a frame of fixed size for each slot. So a reader of a large plan needs only the head
and the page of frames that holds its slot.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from typing import Any, Final
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from peakless.model.arrays import Records
from peakless.model.lists import Lists
from peakless.model.problem import Horizon
from peakless.rule.room import Grid

FORMAT: Final = 1  # raise it with any change to the head or to a record
PAGE_BYTES: Final = 2**18
_NUMBER_BYTES: Final = 4  # of the format and of the head's length, with which the bytes begin

# How freely a job's power may differ from the plan's.
FIXED: Final = 0  # not at all
YIELDING: Final = 1  # it may draw less, and it stops only for a limit
PAUSING: Final = 2  # it may draw less, or pause
FREE: Final = 3  # it may also start

# A job, a store, a heater or a generator. Powers are in watts, and the columns are as in `Jobs` and `Tanks`.
DEVICE: Final = np.dtype(
    [
        ("port", "<i8"),
        ("meter", "<i8"),
        ("watts_per_ampere", "<f8"),
        ("least", "<f8"),
        ("step", "<f8"),
        ("highest", "<f8"),
        ("priority", "<f8"),
        ("least_offer", "<f8"),
        ("taper_top", "<f8"),
        ("taper_slope", "<f8"),
        ("taper_end", "<f8"),
    ]
)
JOB: Final = np.dtype(
    [("freedom", "<i4"), ("opens", "<i4"), ("due", "<i4"), ("energy", "<f8"), ("optional", "<f8")]
)
SEGMENT: Final = np.dtype([("job", "<i4"), ("start", "<i4"), ("end", "<i4"), ("power", "<f8")])
TARGET: Final = np.dtype([("job", "<i4"), ("border", "<i4"), ("energy", "<f8")])
TANK: Final = np.dtype(
    [
        ("is_store", "?"),
        ("charge_from_grid", "?"),
        ("discharge_to_grid", "?"),
        ("has_run_rules", "?"),
        ("clipping_row", "<i4"),  # as in `Kinds`
        ("min_run", "<i4"),
        ("min_pause", "<i4"),
        ("sign", "<f8"),  # as in `Course`, like the next two
        ("retained", "<f8"),
        ("spend", "<f8"),
        ("most_out", "<f8"),
    ]
)
NODE: Final = np.dtype(
    [("parent", "<i8"), ("meter", "<i8"), ("balanced_port", "<i8"), ("limit_row", "<i8"), ("is_fused", "?")]
)
TERM: Final = np.dtype([("row", "<i8"), ("factor", "<c16")])
# Those of `Aim`, and whether the plan sits at the peak or the limit.
AIM: Final = np.dtype(
    [("peak", "<f8"), ("cover", "<f8"), ("store", "<f8"), ("use", "<f8"), ("spill", "<f8"), ("is_full", "?")]
)


class Tapers:
    """Records of devices, as `Tapered`."""

    def __init__(self, devices: Records) -> None:
        self.taper_top = devices["taper_top"]
        self.taper_slope = devices["taper_slope"]
        self.taper_end = devices["taper_end"]
        self.min_power = devices["least"]


class OtherFormat(Exception):
    """The bytes are a guide of another release."""


class Head(msgspec.Struct, frozen=True, array_like=True):
    """What holds for the whole plan. Each field of bytes is an array of the record that its comment names."""

    start: datetime  # in UTC
    zone: str | None
    offset_seconds: int  # from UTC, in which times are given where there is no zone
    slot_minutes: int
    slots: int
    voltage: float
    waits_for: str  # why a job rests where the plan leaves it room
    ids: list[str]  # of the jobs and then the tanks
    connectors: dict[str, tuple[str | None, int]]  # by id: the charger and its connector
    node_ids: list[str | None]
    generator_nodes: list[int]
    shown_nodes: list[int]  # those that the reply gives a range for
    meter_nodes: list[int]
    row_names: list[str]  # of the limits; the meters' rows follow them
    circles: list[int]
    has_every_wiring: bool  # whether a node's ports are one for each wiring, from its balanced one on
    devices: bytes  # DEVICE
    jobs: bytes  # JOB
    segments: bytes  # SEGMENT
    targets: bytes  # TARGET
    tanks: bytes  # TANK
    nodes: bytes  # NODE
    term_offsets: bytes  # int64: each port's first term
    terms: bytes  # TERM

    @property
    def frame(self) -> np.dtype[Any]:
        return _frame(
            len(self.tanks) // TANK.itemsize,
            len(self.generator_nodes),
            len(self.node_ids),
            len(self.shown_nodes),
            len(self.meter_nodes),
            len(self.row_names) + len(self.meter_nodes),
            bool(self.circles),
        )


@lru_cache(maxsize=256)
def _frame(tanks: int, generators: int, nodes: int, shown: int, meters: int, rows: int, circles: bool) -> Any:
    """One slot. Levels are as in `Course`, and single precision holds them to a fraction of a watt."""
    return np.dtype(
        [
            ("until", "<i8"),  # the next slot in which the plain setpoints differ
            ("base", "<f8", (nodes,)),
            ("sums", "<c16" if circles else "<f8", (rows,)),  # under the plan
            ("low", "<f8", (rows,)),
            ("high", "<f8", (rows,)),
            ("aims", AIM, (meters,)),
            ("range", "<f8", (2, shown)),
            ("generation", "<f8", (generators,)),
            ("curtailed", "<f8", (generators,)),
            ("tank_power", "<f8", (tanks,)),
            ("connected", "?", (tanks,)),
            ("level", "<f4", (tanks,)),  # at the slot's start
            ("gain", "<f4", (tanks,)),
            ("drift", "<f4", (tanks,)),
            ("marks", "<f4", (4, tanks)),
        ]
    )


@dataclass(frozen=True)
class Guide:
    """A plan's priorities, with the frames of all its slots or of some."""

    head: Head
    frames: Records
    first_slot: int = 0

    def encode(self) -> bytes:
        return b"".join(self.pages())

    def pages(self) -> Iterator[bytes]:
        """The encoding in parts: the head with the first frames, and then the other frames."""
        head = msgspec.msgpack.encode(self.head)
        prefix = b"".join(number.to_bytes(_NUMBER_BYTES) for number in (FORMAT, len(head))) + head
        for first in range(0, len(self.frames), self._slots_a_page):
            yield prefix + self.frames[first : first + self._slots_a_page].tobytes()
            prefix = b""

    @staticmethod
    def decode(encoded: bytes) -> "Guide":
        """From the whole encoding, or from its first page. Raises `OtherFormat`."""
        if int.from_bytes(encoded[:_NUMBER_BYTES]) != FORMAT:
            raise OtherFormat
        start = 2 * _NUMBER_BYTES
        end = start + int.from_bytes(encoded[_NUMBER_BYTES:start])
        head = _HEAD_DECODER.decode(memoryview(encoded)[start:end])
        return Guide(head, np.frombuffer(encoded, head.frame, offset=end))

    def page_of(self, slot: int) -> int:
        return slot // self._slots_a_page

    def with_page(self, page: int, encoded: bytes) -> "Guide":
        """With the frames of a later page in place of its own."""
        return Guide(self.head, np.frombuffer(encoded, self.head.frame), page * self._slots_a_page)

    @property
    def _slots_a_page(self) -> int:
        return max(PAGE_BYTES // self.frames.itemsize, 1)

    @cached_property
    def horizon(self) -> Horizon:
        head = self.head
        zone: tzinfo = ZoneInfo(head.zone) if head.zone else timezone(timedelta(seconds=head.offset_seconds))
        return Horizon(head.start.astimezone(zone), head.slot_minutes, head.slots)

    @property
    def tank_ids(self) -> list[str]:
        return self.head.ids[len(self.head.jobs) // JOB.itemsize :]

    def position(self, at: datetime) -> float:
        """In slots from the horizon's start."""
        return (at - self.head.start) / timedelta(minutes=self.head.slot_minutes)

    def covers(self, at: datetime) -> bool:
        return 0 <= self.position(at) < self.head.slots

    def frame(self, slot: int) -> Any:
        if not 0 <= slot - self.first_slot < len(self.frames):
            raise ValueError(f"The guide has no frame for slot {slot}.")
        return self.frames[slot - self.first_slot]

    def planned_kw(self, at: datetime) -> float:
        """The site's net load under the plan."""
        sums = self.frame(int(self.position(at) // 1))["sums"]
        return float(sums[len(self.head.row_names) :].real.sum()) / 1000

    @cached_property
    def grid(self) -> Grid:
        head = self.head
        terms = np.frombuffer(head.terms, TERM)
        circle = np.zeros(len(head.row_names) + len(head.meter_nodes), bool)
        circle[head.circles] = True
        return Grid(Lists(np.frombuffer(head.term_offsets, "<i8"), terms["row"]), terms["factor"], circle)


_HEAD_DECODER: Final = msgspec.msgpack.Decoder(Head)
