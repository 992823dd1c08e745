"""The site's equipment during a replay: it follows the setpoints as far as it truly could, and is read."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from peakless.app.cli.replay.history import History
from peakless.model.arrays import ENERGY, NONE, PROFILE, SITE, Ints
from peakless.model.demand import least_energy
from peakless.model.schedule import Schedule
from peakless.model.tapers import tapered_power
from peakless.site.schema import ReadingReply
from peakless.site.state import Document

_MEASURED = ("current_kw", "running_minutes", "paused_minutes")  # a row has them only for the replay's start


class Equipment:
    """Only this knows the true departures, needs and series, and it shows only those of the open slot."""

    def __init__(self, history: History) -> None:
        self._problem = problem = history.true
        self._rows = history.rows
        self._kwh = problem.horizon.kwh_per_watt_slot
        self._need = least_energy(problem.jobs)
        self._full = self._need + problem.jobs.optional
        self._drawn = np.zeros(len(problem.jobs), np.int64)
        self._node = np.where(problem.jobs.nodes.sizes == 1, problem.jobs.nodes.first, NONE)
        self._here: list[int] = []
        self._watts = {
            job: round(1000 * row["current_kw"]) for job, row in enumerate(self._rows) if "current_kw" in row
        }
        self._segments: dict[tuple[int, int], int] = {}  # the mean watts of a job in a slot
        self._levels = self._levels_at_slot_start = problem.tanks.initial
        self._tank_watts = np.zeros(len(problem.tanks), np.int64)  # since the last reading, like the next
        self._curtailing = np.zeros(len(problem.generators), np.int64)
        self._tank_power = np.zeros((len(problem.tanks), problem.slots), np.int64)
        self._curtailed = np.zeros((len(problem.generators), problem.slots), np.int64)
        self._slot = 0
        self._minutes = problem.horizon.slot_minutes
        self.minute = 0  # of the open slot, up to which it has run
        self._has_run = False

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing to control."""
        wanting = (self._drawn < self._full)[self._here].any()
        return not (wanting or len(self._problem.tanks) or len(self._problem.generators))

    def begin(self, slot: int) -> None:
        """Jobs come and leave, and load and sun take their next values."""
        jobs = self._problem.jobs
        self._slot = slot
        self.minute = 0
        self._levels_at_slot_start = self._levels
        self._curtailing[:] = 0  # a slot's first moment shows the sun that is there
        here = (jobs.window_start <= slot) & (slot < jobs.window_end)
        if jobs.after.items.size:  # the site takes a job that is not there for one that has left
            unfinished = self._drawn < self._need
            while (waiting := here[jobs.after.owners] & (unfinished & ~here)[jobs.after.items]).any():
                here[jobs.after.owners[waiting]] = False
        self._here = np.flatnonzero(here).tolist()

    def reading(self, at: str) -> Document:
        problem = self._problem
        tanks = problem.tanks
        tank_watts = self._tank_watts
        generation = (
            problem.generators.power[:, self._slot] if len(problem.generators) else np.zeros(0, np.int64)
        )
        curtailed = self._curtailing
        own = np.zeros(len(problem.network), np.int64)
        np.add.at(own, tanks.node, tank_watts)
        np.add.at(own, problem.generators.node, curtailed)
        for job in self._here:
            own[max(self._node[job], SITE)] += self._watts.get(job, 0)
        loads = problem.network.summed_upwards(own) + problem.network.base[:, self._slot]

        meters: list[Document] = [{"grid_kw": watts / 1000} for watts in loads.tolist()]
        for node, watts in zip(
            problem.generators.node.tolist(), (generation - curtailed).tolist(), strict=True
        ):
            meters[node]["generation_kw"] = watts / 1000
        reading: Document = meters[SITE] | {
            "at": at,
            "jobs": [self._job(job) for job in self._here],
            "storage": [],
            "heating": [],
            "feeders": [
                meter | {"id": name} for name, meter in zip(problem.network.ids, meters, strict=True) if name
            ],
        }
        for tank, name in enumerate(tanks.ids):
            row = {"id": name, "current_kw": tank_watts.item(tank) / 1000}
            if tanks.is_store[tank]:
                reading["storage"].append(row | {"level_kwh": max(self._levels.item(tank), 0)})
            else:
                reading["heating"].append(row | {"temperature_c": self._levels.item(tank)})
        return reading

    def _job(self, job: int) -> Document:
        row = {
            name: value
            for name, value in self._rows[job].items()
            if name not in _MEASURED or not self._has_run
        }
        delivered = row.get("delivered_kwh", 0) + self._drawn.item(job) * self._kwh
        if "energy_kwh" in row:
            is_full = self._drawn[job] >= self._full[job]  # as its charger would report
            stated = row.get("delivered_kwh", 0) + row.pop("energy_kwh")
            row["asked_kwh"] = delivered if is_full else stated
        if self._node[job] > SITE:
            row["feeders"] = [self._problem.network.ids[self._node[job]]]
        if "deadline" not in row:
            row["deadline"] = self._problem.horizon.time(self._problem.slots).isoformat()
        return row | {"delivered_kwh": delivered, "current_kw": self._watts.get(job, 0) / 1000}

    def follow(self, reply: ReadingReply, feeders: dict[str, str | None]) -> None:
        """Runs to the slot's end, or to the first whole minute by which a car is full.

        `feeders` says where the site has put each job that had a choice.
        """
        problem = self._problem
        offers = {setpoint.id: round(1000 * setpoint.power_kw) for setpoint in reply.setpoints}
        watts = {job: self._takes(job, offers[problem.jobs.ids[job]]) for job in self._here}
        since = self.minute
        self.minute = min([self._minutes, *(self._full_by(job, each) for job, each in watts.items())])
        self._watts = {}
        for job, each in watts.items():
            if each and self._node[job] == NONE:
                self._node[job] = problem.network.ids.index(feeders.get(problem.jobs.ids[job]))
            self._run_job(job, each, since)
        if len(problem.tanks):
            self._run_tanks(np.array([offers[name] for name in problem.tanks.ids]), since)
        self._curtail(reply, since)
        self._has_run = True

    def _takes(self, job: int, offer: int) -> int:
        jobs = self._problem.jobs
        if jobs.shape[job] != ENERGY:
            return offer
        if self._drawn[job] >= self._full[job]:
            return 0
        at_slot_start = self._drawn[job] - self._segments.get((job, self._slot), 0)
        tapered = tapered_power(jobs, np.array([job]), at_slot_start).item()
        return int(min(offer, jobs.mode_power[job][0], tapered))

    def _full_by(self, job: int, watts: int) -> int:
        if not watts or self._problem.jobs.shape[job] != ENERGY:
            return self._minutes
        return self.minute + math.ceil((self._full[job] - self._drawn[job]) * self._minutes / watts)

    def _energy(self, watts: Any, since: int) -> Any:
        """In whole watt-slots from that minute to this. The parts of a steady slot add up to its watts."""
        return watts * self.minute // self._minutes - watts * since // self._minutes

    def _run_job(self, job: int, watts: int, since: int) -> None:
        shape, minutes = self._problem.jobs.shape[job], self.minute - since
        energy = self._energy(watts, since)
        if shape == ENERGY:  # rounded down, so that cars which swap in a slot never pass a limit
            lacking = (self._full[job] - self._drawn[job]).item()
            energy = min(watts * minutes // self._minutes, lacking)
            watts = min(watts, lacking * self._minutes // minutes)
        is_under_way = shape == PROFILE and 0 < self._drawn[job] < self._need[job]
        if energy or is_under_way:
            self._watts[job] = watts
            self._drawn[job] += energy
            self._segments[job, self._slot] = self._segments.get((job, self._slot), 0) + energy

    def _run_tanks(self, offers: Ints, since: int) -> None:
        tanks, slot = self._problem.tanks, self._slot
        self._tank_watts = offers * tanks.connected[:, slot]
        self._tank_power[:, slot] += self._energy(self._tank_watts, since)
        start, share = self._levels_at_slot_start, self.minute / self._minutes
        now = replace(tanks, initial=start, series=tanks.series[:, slot : slot + 1])
        at_this_pace = now.levels(self._tank_power[:, slot : slot + 1] / share)[:, 0]
        self._levels = (1 - share) * start + share * at_this_pace

    def _curtail(self, reply: ReadingReply, since: int) -> None:
        generators, ids = self._problem.generators, self._problem.network.ids
        self._curtailing[:] = 0
        for limit in reply.generation:
            row = np.flatnonzero(generators.node == ids.index(limit.feeder))
            if limit.curtailed and row.size:
                excess = generators.power[row, self._slot] - round(1000 * limit.limit_kw)
                self._curtailing[row] = np.maximum(excess, 0)
        self._curtailed[:, self._slot] += self._energy(self._curtailing, since)

    def schedule(self) -> Schedule:
        """What came about, as a schedule of the true problem with a segment a slot."""
        segments = sorted((*cell, watts) for cell, watts in self._segments.items())
        job, slot, watts = np.array(segments, np.int64).reshape(-1, 3).T
        served = (self._drawn > 0) | (self._need == 0)
        return Schedule(
            np.where(served, np.where(self._node == NONE, self._problem.jobs.nodes.first, self._node), NONE),
            job,
            slot,
            slot + 1,
            watts,
            tank_power=self._tank_power if len(self._tank_power) else None,
            curtailed=self._curtailed if len(self._curtailed) else None,
        )
