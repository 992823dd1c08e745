"""The devices' claims at one moment, from a guide and a reading."""

from datetime import datetime
from typing import Any

import numpy as np

from peakless.model.arrays import Flags, Floats, Records
from peakless.model.phases import BALANCED, watts_per_ampere, wiring_of
from peakless.model.tapers import tapered_power
from peakless.rule import guide as records
from peakless.rule.balance import Kinds
from peakless.rule.claims import Claims
from peakless.rule.guide import FIXED, FREE, YIELDING, Guide
from peakless.rule.levels import NEED, claim_levels
from peakless.rule.needs import NO_HURRY, claim_energy, later_pace, owe_targets
from peakless.rule.reading import Reading

EVERY = slice(None)
COMFORT_DEGREES = 0.3  # by which a heater may be off its course before catching up is worth a higher peak
PROBE_SHARE = 0.1  # of its highest power, by which a car is offered more than it takes


class Moment:
    """A row for each of the plan's jobs, each job that has arrived, each tank and each generator."""

    def __init__(self, guide: Guide, at: datetime, reading: Reading) -> None:
        head = guide.head
        self._guide = guide
        self._reading = reading
        self._position = guide.position(at)
        self.slot = int(self._position // 1)
        # The part of the slot that is left. Nobody switches for less than a minute.
        self.share = min(max(self.slot + 1 - self._position, 1 / head.slot_minutes), 1)
        self.frame = guide.frame(self.slot)
        self.nodes = np.frombuffer(head.nodes, records.NODE)
        self._tanks = np.frombuffer(head.tanks, records.TANK)
        self._jobs = np.frombuffer(head.jobs, records.JOB)
        self.devices = np.frombuffer(head.devices, records.DEVICE)
        self.ids = head.ids
        self.connectors = head.connectors
        self._planned_jobs = len(self._jobs)
        self._read: list[int] = []  # the row of each of the reading's jobs
        self._offers: list[tuple[int, float, float]] = []  # a row, what it takes, and what it is offered
        if reading.jobs:
            self._take_in(reading.jobs)
        self.of_jobs = slice(len(self._jobs))
        self.of_tanks = slice(len(self._jobs), len(self.ids))
        self.of_generators = slice(len(self.ids), None)

        segments = np.frombuffer(head.segments, records.SEGMENT)
        self._segments = segments[segments["start"] <= self.slot]
        now = self._segments[self._segments["end"] > self.slot]
        of_jobs = np.bincount(now["job"], now["power"], len(self._jobs))
        self.planned = np.concatenate((of_jobs, self.frame["tank_power"], self.frame["curtailed"]))
        self.generation = self.frame["generation"]
        if reading.generation_kw is not None and self.generation.size:
            shares = self.generation + (not self.generation.any())
            self.generation = np.floor(shares / shares.sum() * max(reading.generation_kw, 0) * 1000)

    def _take_in(self, readings: Any) -> None:
        """Adds rows for the jobs that have arrived, and puts each job's own figures in its row."""
        head, count = self._guide.head, self._planned_jobs
        rows = dict(zip(head.ids, range(count), strict=False))
        self._read = [rows.setdefault(job.id, len(rows)) for job in readings]
        self.ids = [*rows, *head.ids[count:]]
        self.devices = _with_gap(self.devices, count, len(rows) - count)
        self._jobs = _with_gap(self._jobs, count, len(rows) - count)
        self._jobs["freedom"][count:] = FREE
        amperes = watts_per_ampere(head.voltage)
        self.connectors = dict(head.connectors)
        for row, job in zip(self._read, readings, strict=True):
            device = self.devices[row]
            if row >= count:
                node = self.nodes[head.node_ids.index(job.feeder)]
                wiring = wiring_of(job.phases, job.line_to_line) if job.phases else BALANCED
                device["port"] = node["balanced_port"] + wiring * head.has_every_wiring
                device["meter"] = node["meter"]
                device["watts_per_ampere"] = amperes[wiring]
            if job.charger_id is not None or job.connector_id is not None:
                self.connectors[job.id] = job.charger_id, 1 if job.connector_id is None else job.connector_id
        figures = np.array([(job.max_power_kw, job.min_power_kw, job.power_step_kw) for job in readings])
        highest, least, step = np.maximum(np.rint(figures.T * 1000), 1)
        self.devices["highest"][self._read] = highest
        self.devices["least"][self._read] = np.minimum(least, highest)
        self.devices["least_offer"][self._read] = least
        self.devices["step"][self._read] = step
        self.devices["priority"][self._read] = [job.priority for job in readings]
        self.devices["taper_slope"][self._read] = 0  # the reading shows what it takes

    def kinds(self) -> Kinds:
        tanks = self._tanks
        flags = tanks["is_store"], tanks["charge_from_grid"], tanks["discharge_to_grid"]
        return Kinds.of(len(self._jobs), *flags, self.devices["meter"])

    @property
    def is_store(self) -> Flags:
        return self._tanks["is_store"]

    def claims(self) -> Claims:
        """Their powers are the plan's, as far as the devices can still take those."""
        devices = self.devices
        claims = Claims.at_rest(devices["port"], devices["least"], devices["step"], devices["priority"])
        # Where the plan sits at the peak or the limit, it would have used more room if it had had it.
        has_use_for_room = self.frame["aims"]["is_full"][devices["meter"]]
        self.wants = np.zeros(len(self._jobs), bool)
        if len(self._jobs):
            self._claim_for_jobs(claims.part(self.of_jobs), has_use_for_room[self.of_jobs])
        if len(self._tanks):
            self._claim_for_tanks(claims.part(self.of_tanks), has_use_for_room[self.of_tanks])
        claims.most[self.of_generators] = self.generation
        claims.power[self.of_generators] = np.minimum(self.frame["curtailed"], self.generation)
        return claims

    def _claim_for_jobs(self, claims: Claims, has_use_for_room: Flags) -> None:
        jobs, devices, planned = self._jobs, self.devices[self.of_jobs], self.planned[self.of_jobs]
        segments, slot, read = self._segments, self.slot, self._read
        before = np.minimum(segments["end"], slot) - segments["start"]
        drawn = np.bincount(segments["job"], segments["power"] * before, len(jobs))
        left = jobs["energy"] - drawn
        later_slots = jobs["due"] - (slot + 1.0)
        present = (jobs["opens"] <= slot) & (later_slots >= 0) & (left + jobs["optional"] > 0)
        share = np.ones(len(jobs))
        behind = np.zeros(len(jobs))
        if read:
            still_planned = left[read] - planned[read] * (1 - self.share)
            left[read], later_slots[read] = self._read_needs()
            behind[read] = left[read] - still_planned
            share[read] = self.share
            present[read] = [not job.must_rest for job in self._reading.jobs]

        tapered = tapered_power(_Tapers(devices), EVERY, drawn)
        claims.cap(devices["highest"], tapered, devices["least"])
        enough = claims.rounded_up(np.maximum(left + jobs["optional"], 0) / share)
        leftover = np.zeros(len(jobs), bool)
        leftover[read] = (left[read] <= 0) | (later_slots[read] + self.share <= 0)
        most = np.where(leftover, claims.most, np.minimum(claims.most, enough)) * present
        may_draw_more = (jobs["freedom"] == FREE) | ((jobs["freedom"] != FIXED) & (planned > 0))
        may_draw_more[read] = True
        power = planned.copy()
        power[read] = np.minimum(claims.rounded_down(planned), most * ~leftover)[read]
        claims.most[:] = np.maximum(most * may_draw_more, power)

        pace = later_pace(devices["highest"], tapered, devices["taper_end"])
        owed = np.where((left > 0) & ~leftover, left - pace * np.maximum(later_slots, 0), -NO_HURRY * pace)
        targets = np.frombuffer(self._guide.head.targets, records.TARGET)
        owe_targets(
            owed,
            targets["job"],
            targets["energy"] - drawn[targets["job"]],
            targets["border"] - slot - 1,
            pace,
        )
        claim_energy(claims, owed, pace, share)
        arrived = slice(self._planned_jobs, None)
        power[arrived] = claims.need[arrived]
        stays_on = (jobs["freedom"] == YIELDING) & (power > 0)
        stays_on[read] = [job.must_run for job in self._reading.jobs]
        least = np.minimum(claims.least, claims.most) * stays_on
        claims.power[:] = np.maximum(power, least)
        claims.floor[:] = planned * (jobs["freedom"] == FIXED)
        claims.need[:] = np.clip(claims.need, np.maximum(least, claims.floor), claims.power)

        catching_up = claims.rounded_down(claims.power + np.maximum(behind, 0) / share)
        eager = has_use_for_room | leftover
        eager[arrived] = True
        eager[read] |= np.array([job.may_leave for job in self._reading.jobs], bool)
        claims.wish[:] = np.where(eager, claims.most, np.minimum(catching_up, claims.most))
        self.wants = (present | (planned > 0)) & (left > 0) & (jobs["freedom"] != FIXED)
        self.wants[read] = left[read] > 0
        self._count_what_is_taken(claims)
        if self._reading.left:
            gone = [row for row, name in enumerate(self.ids[self.of_jobs]) if name in self._reading.left]
            for column in claims.power, claims.floor, claims.need, claims.wish, claims.most, self.wants:
                column[gone] = 0

    def _read_needs(self) -> tuple[list[float], list[float]]:
        """For each of the reading's jobs, the watt-slots that it needs, and its slots after this one."""
        guide = self._guide
        kwh_per_watt_slot = guide.horizon.kwh_per_watt_slot
        ends = [
            guide.position(job.deadline) if job.deadline else guide.head.slots for job in self._reading.jobs
        ]
        return [job.energy_kwh / kwh_per_watt_slot for job in self._reading.jobs], [
            end - self.slot - 1 for end in ends
        ]

    def _count_what_is_taken(self, claims: Claims) -> None:
        """A car that takes less than it is offered counts with that, and is offered a little more."""
        for row, job in zip(self._read, self._reading.jobs, strict=True):
            if job.takes_kw is None or (takes := max(round(job.takes_kw * 1000), 1)) >= claims.most[row]:
                continue
            least, step = claims.least.item(row), claims.step.item(row)
            probe = takes + max(step, PROBE_SHARE * claims.most.item(row))
            offer = min(least + max(probe - least, 0) // step * step, claims.most.item(row))
            self._offers.append((row, takes, offer))
            claims.least[row] = min(least, takes)
            for column in claims.power, claims.need, claims.wish, claims.most:
                column[row] = min(column[row], takes)

    def offered(self, power: Floats) -> Floats:
        """What each device is set to, so that it draws this."""
        devices = self.devices
        least = np.maximum(devices["least"], devices["least_offer"])
        offered = np.where(power > 0, np.maximum(power, least), power)
        for row, takes, offer in self._offers:
            if power[row] >= takes:
                offered[row] = max(offer, least[row])
        return offered

    def _claim_for_tanks(self, claims: Claims, has_use_for_room: Flags) -> None:
        tanks, devices, frame = self._tanks, self.devices[self.of_tanks], self.frame
        planned, is_store = frame["tank_power"], tanks["is_store"]
        level, gain, drift = (frame[name].astype(float) for name in ("level", "gain", "drift"))
        spend, marks = tanks["spend"], frame["marks"].astype(float)
        share = np.ones(len(tanks))
        measured = np.zeros(len(tanks), bool)
        if self._reading.levels:
            read = np.array([self._reading.levels.get(name, np.nan) for name in self.ids[self.of_tanks]])
            measured = ~np.isnan(read)
            # A heater gets a whole slot to make up for being off its course, so that it does not jump.
            planned_rise = (tanks["retained"] - 1) * level + drift + gain * planned
            read = tanks["sign"] * read - ~is_store * (1 - self.share) * planned_rise
            level = np.where(measured, read, level)
            share[measured & is_store] = self.share
            marks[NEED, measured & ~is_store] -= COMFORT_DEGREES
        resting = level + share * ((tanks["retained"] - 1) * level + drift)
        most_in = devices["highest"] * frame["connected"]
        claims.cap(most_in, tapered_power(_Tapers(devices), EVERY, resting, gain * share), devices["least"])
        claim_levels(
            claims,
            marks - resting,
            gain * share,
            spend * share,
            most_in,
            tanks["most_out"] * frame["connected"],
        )

        # What is not measured is on its course, so the planned power is one that it can take.
        bound = np.where(measured, np.inf, planned)
        for column in claims.floor, claims.need, claims.keep:
            np.minimum(column, bound, out=column)
        np.maximum(claims.most, planned, out=claims.most, where=~measured)
        np.maximum(claims.need, np.minimum(claims.keep, planned), out=claims.need, where=~is_store)
        claims.power[:] = np.clip(planned, np.maximum(claims.need, np.minimum(claims.keep, 0)), claims.most)
        # Freed room spares a store that feeds out, and goes to one that charges.
        spared = np.where(planned > 0, claims.most, 0)
        claims.wish[:] = np.where(has_use_for_room & is_store, np.maximum(spared, claims.keep), claims.keep)
        if tanks["has_run_rules"].any():
            self._keep_runs(claims)

    def _keep_runs(self, claims: Claims) -> None:
        """A heater with rules on its runs stops early only for a limit, and starts early only if it must."""
        tanks, reading, minutes = self._tanks, self._reading, self._guide.head.slot_minutes
        ids = self.ids[self.of_tanks]
        spell = np.array([reading.running_minutes.get(name, np.nan) for name in ids])
        is_on = np.array([reading.current_kw.get(name, 0) > 0 for name in ids])
        ruled = tanks["has_run_rules"]
        too_soon_to_stop = is_on & (tanks["min_run"] > 1) & (spell < tanks["min_run"] * minutes)
        too_soon_to_start = ~is_on & (tanks["min_pause"] > 1) & (spell < tanks["min_pause"] * minutes)
        has_run_enough = is_on & (spell >= tanks["min_run"] * minutes)
        stays_on = ruled & (too_soon_to_stop | ((claims.power > 0) & ~has_run_enough))
        least = np.minimum(claims.least, claims.most) * stays_on
        stays_off = ruled & (too_soon_to_start | ((np.maximum(claims.power, least) == 0) & ~is_on))
        for column in claims.power, claims.need, claims.wish, claims.most:
            np.maximum(column, least, out=column, where=ruled)
            column[stays_off] = 0


class _Tapers:
    """Records of devices, as `Tapered`."""

    def __init__(self, devices: Records) -> None:
        self.taper_top = devices["taper_top"]
        self.taper_slope = devices["taper_slope"]
        self.taper_end = devices["taper_end"]
        self.min_power = devices["least"]


def _with_gap(rows: Records, at: int, count: int) -> Records:
    """A copy with so many rows of zeros put in. Through bytes, since numpy is slow to join records."""
    before = at * rows.itemsize
    data = bytearray(rows.data)
    data[before:before] = bytes(count * rows.itemsize)
    return np.frombuffer(data, rows.dtype)
