"""The devices that are there at one moment, from a guide and a reading."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from peakless.model.arrays import Floats, Records
from peakless.model.phases import ANY_PHASE, BALANCED, MOST_SINGLE_PHASE_KW, watts_per_ampere, wiring_of
from peakless.rule import guide as records
from peakless.rule.balance import Kinds
from peakless.rule.guide import FREE, Guide
from peakless.rule.reading import JobReading, Reading


class Moment:
    """A row for each of the plan's jobs, each job that has arrived, each tank and each generator."""

    def __init__(self, guide: Guide, at: datetime, reading: Reading) -> None:
        head = guide.head
        self.guide = guide
        self.reading = reading
        position = guide.position(at)
        self.slot = int(position // 1)
        # The part of the slot that is left. Nobody switches for less than a minute.
        self.share = min(max(self.slot + 1 - position, 1 / head.slot_minutes), 1)
        self.frame = guide.frame(self.slot)
        self.nodes = np.frombuffer(head.nodes, records.NODE)
        self.tanks = np.frombuffer(head.tanks, records.TANK)
        self.jobs = np.frombuffer(head.jobs, records.JOB)
        self.devices = np.frombuffer(head.devices, records.DEVICE)
        self.segments = np.frombuffer(head.segments, records.SEGMENT)
        self.ids = head.ids
        self.connectors = head.connectors
        self.first_arrival = len(self.jobs)
        self.read = np.zeros(0, np.int64)  # the row of each of the reading's jobs
        if reading.jobs:
            self._take_in(reading.jobs)
        self.of_jobs = slice(len(self.jobs))
        self.of_tanks = slice(len(self.jobs), len(self.ids))
        self.of_generators = slice(len(self.ids), None)

        segments = self.segments
        now = ((segments["start"] <= self.slot) & (segments["end"] > self.slot)).nonzero()[0]
        of_jobs = np.bincount(segments["job"][now], segments["power"][now], len(self.jobs))
        self.planned: Floats = np.concatenate((of_jobs, self.frame["tank_power"], self.frame["curtailed"]))
        self.generation = _generation(self.frame["generation"], reading.generation_kw)

    def kinds(self) -> Kinds:
        tanks = self.tanks
        flags = tanks["is_store"], tanks["charge_from_grid"], tanks["discharge_to_grid"]
        return Kinds.of(len(self.jobs), *flags, tanks["clipping_row"], self.devices["meter"])

    def _take_in(self, readings: Sequence[JobReading]) -> None:
        """Adds rows for the jobs that have arrived, and puts each job's own figures in its row."""
        head, count = self.guide.head, self.first_arrival
        rows = dict(zip(head.ids, range(count), strict=False))
        read = [rows.setdefault(job.id, len(rows)) for job in readings]
        self.read = np.array(read)
        self.ids = [*rows, *head.ids[count:]]
        self.devices = _with_gap(self.devices, count, len(rows) - count)
        self.jobs = _with_gap(self.jobs, count, len(rows) - count)
        self.jobs["freedom"][count:] = FREE
        self.connectors = dict(head.connectors)
        for row, job in zip(read, readings, strict=True):
            place = self.devices.item(row)[:3] if row < count else self._place(job)
            watts = (
                max(round(kw * 1000), 1) for kw in (job.max_power_kw, job.min_power_kw, job.power_step_kw)
            )
            highest, least, step = watts
            # It has no taper here, since the reading shows what it takes.
            self.devices[row] = (*place, min(least, highest), step, highest, job.priority, least, 0, 0, 0)
            if job.charger_id is not None or job.connector_id is not None:
                self.connectors[job.id] = job.charger_id, 1 if job.connector_id is None else job.connector_id

    def _place(self, job: JobReading) -> tuple[int, int, float]:
        """The port, the meter and the watts of an ampere of a job that has arrived."""
        head = self.guide.head
        node = head.node_ids.index(job.feeder)
        wiring = BALANCED
        if job.phases:
            wiring = wiring_of(job.phases, job.line_to_line)
        elif self.nodes["is_fused"][node] and job.max_power_kw <= MOST_SINGLE_PHASE_KW:
            wiring = ANY_PHASE
        port = self.nodes["balanced_port"].item(node) + wiring * head.has_every_wiring
        return port, self.nodes["meter"].item(node), watts_per_ampere(head.voltage).item(wiring)


def _generation(forecast: Floats, measured_kw: float | None) -> Floats:
    """What is measured is shared as the forecast is."""
    if measured_kw is None or not forecast.size:
        return forecast
    shares = forecast if forecast.any() else np.ones(len(forecast))
    return np.floor(shares / shares.sum() * round(max(measured_kw, 0) * 1000))


def _with_gap(rows: Records, at: int, count: int) -> Records:
    """A copy with so many rows of zeros put in. Through bytes, since numpy is slow to join records."""
    before = at * rows.itemsize
    data = bytearray(rows.tobytes())
    data[before:before] = bytes(count * rows.itemsize)
    return np.frombuffer(data, rows.dtype)
