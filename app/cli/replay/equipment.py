"""The site's equipment during a replay: it follows the setpoints as far as it truly could, and is read."""

from dataclasses import replace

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
        self._segments: list[tuple[int, int, int]] = []  # a job, a slot and watts
        self._levels = problem.tanks.initial
        self._tank_power = np.zeros((len(problem.tanks), problem.slots), np.int64)
        self._curtailed = np.zeros((len(problem.generators), problem.slots), np.int64)
        self._slot = 0
        self._ran = NONE  # the last slot whose setpoints were followed

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing to control."""
        wanting = (self._drawn < self._full)[self._here].any()
        return not (wanting or len(self._problem.tanks) or len(self._problem.generators))

    def begin(self, slot: int) -> None:
        """Jobs come and leave, and load and sun take their next values."""
        jobs = self._problem.jobs
        self._slot = slot
        here = (jobs.window_start <= slot) & (slot < jobs.window_end)
        if jobs.after.items.size:  # the site takes a job that is not there for one that has left
            unfinished = self._drawn < self._need
            while (waiting := here[jobs.after.owners] & (unfinished & ~here)[jobs.after.items]).any():
                here[jobs.after.owners[waiting]] = False
        self._here = np.flatnonzero(here).tolist()

    def reading(self, at: str) -> Document:
        problem = self._problem
        tanks = problem.tanks
        tank_watts = self._tank_power[:, max(self._ran, 0)]
        generation = (
            problem.generators.power[:, self._slot] if len(problem.generators) else np.zeros(0, np.int64)
        )
        # A slot's first moment shows the sun that is there.
        curtailed = self._curtailed[:, self._slot]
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
        reading = meters[SITE] | {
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
            if name not in _MEASURED or self._ran == NONE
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
        """Runs the open slot. `feeders` says where the site has put each job that had a choice."""
        problem, slot = self._problem, self._slot
        offers = {setpoint.id: round(1000 * setpoint.power_kw) for setpoint in reply.setpoints}
        self._watts = {}
        for job in self._here:
            name = problem.jobs.ids[job]
            watts = offers[name]
            if problem.jobs.shape[job] == ENERGY:
                watts = min(watts, self._takes(job))
            is_under_way = problem.jobs.shape[job] == PROFILE and 0 < self._drawn[job] < self._need[job]
            if watts or is_under_way:
                if self._node[job] == NONE:
                    self._node[job] = problem.network.ids.index(feeders.get(name))
                self._watts[job] = watts
                self._drawn[job] += watts
                self._segments.append((job, slot, watts))
        if len(problem.tanks):
            self._run_tanks(np.array([offers[name] for name in problem.tanks.ids]))
        for limit in reply.generation:
            row = np.flatnonzero(problem.generators.node == problem.network.ids.index(limit.feeder))
            if limit.curtailed and row.size:
                excess = problem.generators.power[row, slot] - round(1000 * limit.limit_kw)
                self._curtailed[row, slot] = np.maximum(excess, 0)
        self._ran = slot

    def _takes(self, job: int) -> int:
        jobs = self._problem.jobs
        tapered = tapered_power(jobs, np.array([job]), self._drawn[job]).item()
        return int(min(self._full[job] - self._drawn[job], jobs.mode_power[job][0], tapered))

    def _run_tanks(self, offers: Ints) -> None:
        tanks, slot = self._problem.tanks, self._slot
        self._tank_power[:, slot] = offers * tanks.connected[:, slot]
        now = replace(tanks, initial=self._levels, series=tanks.series[:, slot : slot + 1])
        self._levels = now.levels(self._tank_power[:, slot : slot + 1])[:, 0]

    def schedule(self) -> Schedule:
        """What came about, as a schedule of the true problem with a segment a slot."""
        job, slot, watts = np.array(sorted(self._segments), np.int64).reshape(-1, 3).T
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
