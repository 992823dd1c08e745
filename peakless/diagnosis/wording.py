"""Puts slots, watts and nodes into the words and units of the request."""

import math
from collections.abc import Sequence
from datetime import datetime

from peakless.model.arrays import BLOCK, ENERGY, PROFILE, SITE
from peakless.model.limits import EXPORT, FUSE, LINEAR, POWER, STATIONS, UNBALANCE
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.output.amounts import kw, number
from peakless.schema import Diagnosis

MOST_JOBS_LISTED = 100
MOST_JOBS_NAMED = 4
# The field of the request that sets each kind of limit
LIMIT_FIELDS = {
    POWER: "capacity_kw",
    STATIONS: "max_concurrent",
    EXPORT: "export_capacity_kw",
    FUSE: "max_current_a",
    UNBALANCE: "max_unbalance_a",
    LINEAR: "linear_limits",
}


def listing(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def some(names: Sequence[str]) -> str:
    """Like `listing`, with a count in place of the end of a long list."""
    more = len(names) - MOST_JOBS_NAMED
    if more <= 1:
        return listing(names)
    return listing([*names[:MOST_JOBS_NAMED], f"{more:,} more"])


def time_of_day(time: datetime) -> str:
    """In the hour that the end of summer time repeats, only the offset tells the two apart."""
    repeated = time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
    if repeated:
        return time.isoformat(timespec="minutes").partition("T")[2]
    return f"{time:%H:%M}"


def sentence(text: str) -> str:
    return text[0].upper() + text[1:]


class Words:
    """The phrases that messages about one problem are made of."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._times: dict[int, tuple[str, str]] = {}  # a hundred thousand rejections share few

    def _date_and_time(self, slot: int) -> tuple[str, str]:
        if slot not in self._times:
            time = self.problem.horizon.time(slot)
            self._times[slot] = time.date().isoformat(), time_of_day(time)
        return self._times[slot]

    def time(self, slot: int) -> str:
        return " ".join(self._date_and_time(slot))

    def between(self, first: int, end: int) -> str:
        date, time = self._date_and_time(first)
        last_date, last_time = self._date_and_time(end)
        if date == last_date:
            return f"between {time} and {last_time} on {date}"
        return f"between {date} {time} and {last_date} {last_time}"

    def duration(self, slots: int) -> str:
        hours, minutes = divmod(int(slots) * self.problem.horizon.slot_minutes, 60)
        if not hours:
            return f"{minutes} min"
        return f"{hours:,} h {minutes} min" if minutes else f"{hours:,} h"

    def kwh(self, watt_slots: float) -> str:
        return f"{number(watt_slots * self.problem.horizon.kwh_per_watt_slot)} kWh"

    def place(self, node: int) -> str:
        return self.problem.network.name(node)

    def jobs(self, jobs: Sequence[int]) -> str:
        if len(jobs) > MOST_JOBS_LISTED:
            return f"{len(jobs):,} jobs (of which {MOST_JOBS_LISTED} are listed)"
        if len(jobs) > MOST_JOBS_NAMED:
            return f"these {len(jobs)} jobs"
        names = listing([repr(self.problem.jobs.ids[job]) for job in jobs])
        return f"job {names}" if len(jobs) == 1 else f"jobs {names}"

    def tanks(self, tanks: Sequence[int]) -> str:
        known = self.problem.tanks
        return listing(
            [f"{'store' if known.is_store[tank] else 'heater'} {known.ids[tank]!r}" for tank in tanks]
        )

    def on_row(self, found: Diagnosis, rows: PowerRows, row: int, missing_watts: float = 0) -> Diagnosis:
        """The diagnosis with this row's limit as the one at fault."""
        network = self.problem.network
        kind = rows.kind.item(row)
        part = rows.part.item(row)
        proven_in_kw = missing_watts and kind in (POWER, EXPORT)
        named = {
            "limit": LIMIT_FIELDS[kind],
            "feeder": network.ids[rows.node[row]],
            "phase": part if kind == FUSE else None,
            "linear_limit": network.linear_limits[part].id if kind == LINEAR else None,
            "missing_kw": math.ceil(missing_watts) / 1000 if proven_in_kw else None,
        }
        return found.model_copy(update=named)

    def need(self, job: int) -> str:
        """What the job draws, as in "it needs ..."."""
        jobs = self.problem.jobs
        shape = jobs.shape.item(job)
        mode = jobs.mode_power.offsets.item(job)
        if shape == BLOCK and jobs.mode_power.offsets.item(job + 1) > mode + 1:
            return f"at least {kw(jobs.mode_power[job].min())} in any of its modes"
        power = kw(jobs.mode_power.items.item(mode))
        if shape == ENERGY:
            return f"{self.kwh(jobs.energy.item(job))} at up to {power}"
        duration = self.duration(jobs.mode_slots.items.item(mode))
        return f"{'up to ' if shape == PROFILE else ''}{power} for {duration}"

    def diagnosis(
        self,
        code: str,
        message: str,
        jobs: Sequence[int],
        span: tuple[int, int],
        node: int = SITE,
        missing_watts: int | None = None,
        involved: int = 0,
        tanks: Sequence[int] = (),
        stations: bool = False,
    ) -> Diagnosis:
        """`involved` counts the jobs, if more take part than `jobs`, which suffice for the proof."""
        problem = self.problem
        tanks = tanks[:MOST_JOBS_LISTED]
        limit = None
        if stations or code == "too_few_stations":
            limit = LIMIT_FIELDS[STATIONS]
        elif missing_watts is not None:
            limit = LIMIT_FIELDS[POWER]
        return Diagnosis(
            code=code,
            message=sentence(message),
            jobs=[problem.jobs.ids[job] for job in jobs[:MOST_JOBS_LISTED]],
            feeder=problem.network.ids[node],
            start=problem.horizon.time(min(span)),
            end=problem.horizon.time(max(span)),
            missing_kw=None if missing_watts is None else int(missing_watts) / 1000,
            job_count=max(involved, len(jobs)),
            storage=[problem.tanks.ids[tank] for tank in tanks if problem.tanks.is_store[tank]],
            heating=[problem.tanks.ids[tank] for tank in tanks if not problem.tanks.is_store[tank]],
            limit=limit,
        )
