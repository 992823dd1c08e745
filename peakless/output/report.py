"""Writes an outcome as the JSON of `Schedule`.

The models would take many seconds over a million jobs. These structs take their fields from the models,
and are built a column at a time.
"""

import io
from collections.abc import Iterator
from itertools import pairwise, repeat
from typing import Any

import msgspec
import numpy as np

from peakless import schema
from peakless.model.arrays import NONE, Ints
from peakless.model.demand import least_energy
from peakless.model.problem import Horizon, Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import drawn_energy
from peakless.output.devices import device_lists, struct_of
from peakless.output.outcome import Outcome

_JOBS_AT_A_TIME = 2_000  # keeps the objects few, and in the processor's cache

_Job, _Segment, _Setup, _Rejected = map(
    struct_of, (schema.ScheduledJob, schema.Segment, schema.Setup, schema.RejectedJob)
)


def schedule_json(problem: Problem, outcome: Outcome) -> bytes:
    """The reply of the schedule route."""
    schedule, ids = outcome.checked_schedule, problem.jobs.ids
    drawn = drawn_energy(problem, schedule)
    missing = (
        np.maximum(least_energy(problem.jobs) - drawn, 0)
        if problem.may_leave_out
        else np.broadcast_to(0, len(ids))
    )
    reasons, left_out = outcome.rejections or {}, np.flatnonzero(~schedule.served)
    rejected = [
        _Rejected(ids[job], *reasons[job], 0, kwh)
        for job, kwh in zip(left_out.tolist(), _kwh(problem, missing[left_out]), strict=True)
    ]
    lists = {"jobs": _scheduled_jobs(problem, schedule, drawn, missing), "rejected": iter([rejected])}
    text = io.BytesIO()  # grows in place and is handed over without a copy, unlike a join
    for name, parts in (lists | device_lists(problem, schedule)).items():
        text.write(b'%b"%b":[' % (b"," if text.tell() else b"{", name.encode()))
        for number, entries in enumerate(filter(None, parts)):
            text.writelines((b"," if number else b"", memoryview(msgspec.json.encode(entries))[1:-1]))
        text.write(b"]")
    text.write(b"}")
    return text.getvalue()


def _kwh(problem: Problem, watt_slots: Ints) -> list[float]:
    return (watt_slots * problem.horizon.kwh_per_watt_slot).round(6).tolist()


def _scheduled_jobs(problem: Problem, schedule: Schedule, drawn: Ints, missing: Ints) -> Iterator[list[Any]]:
    ids, feeders = problem.jobs.ids, np.array(problem.network.ids, object)
    stamps = _stamps(problem.horizon, schedule)
    served = np.flatnonzero(schedule.served)
    for first in range(0, len(served), _JOBS_AT_A_TIME):
        jobs = served[first : first + _JOBS_AT_A_TIME]
        borders = np.searchsorted(schedule.job, np.append(jobs, jobs[-1] + 1))
        rows = slice(borders[0], borders[-1])
        borders = borders - borders[0]
        start, end, stations = schedule.start[rows], schedule.end[rows], _or_null(schedule.station, rows)
        power = (schedule.power[rows] / 1000).tolist()
        segments = tuple(map(_Segment, stamps[start].tolist(), stamps[end].tolist(), power, stations))

        drawing = borders[1:] > borders[:-1]
        job_start, job_end = np.full((2, len(jobs)), NONE)
        job_start[drawing] = start[borders[:-1][drawing]]
        job_end[drawing] = np.maximum.reduceat(end, borders[:-1][drawing])
        yield list(
            map(
                _Job,
                map(ids.__getitem__, jobs.tolist()),
                stamps[job_start].tolist(),
                stamps[job_end].tolist(),
                feeders[schedule.node[jobs]].tolist(),
                _or_null(schedule.first_module, jobs),
                _grouped(segments, borders),
                _setups(schedule, rows, borders, stamps),
                _kwh(problem, drawn[jobs]),
                _kwh(problem, missing[jobs]),
            )
        )


def _setups(schedule: Schedule, rows: slice, borders: Ints, stamps: Any) -> Any:
    if schedule.setup is None or schedule.station is None:
        return repeat(())
    held = np.flatnonzero(schedule.setup[rows])
    end, length, station = (
        column[rows][held] for column in (schedule.start, schedule.setup, schedule.station)
    )
    setups = tuple(map(_Setup, stamps[end - length].tolist(), stamps[end].tolist(), station.tolist()))
    return _grouped(setups, np.searchsorted(held, borders))


def _grouped(items: tuple[Any, ...], borders: Ints) -> Iterator[tuple[Any, ...]]:
    """Tuples, since the garbage collector soon stops looking at them, and lists would keep it busy."""
    return (items[first:end] for first, end in pairwise(borders.tolist()))


def _or_null(column: Ints | None, rows: slice | Ints) -> Any:
    if column is None:
        return repeat(None)
    numbers = column[rows].astype(object)
    numbers[column[rows] == NONE] = None
    return numbers.tolist()


def _stamps(horizon: Horizon, schedule: Schedule) -> Any:
    """The text of each slot border that the schedule uses. The last entry, which NONE picks, is null."""
    used = np.zeros(horizon.slots + 1, bool)
    used[schedule.start] = used[schedule.end] = True
    if schedule.setup is not None:
        used[schedule.start - schedule.setup] = True
    stamps = np.full(horizon.slots + 2, None)
    for slot in np.flatnonzero(used).tolist():
        stamps[slot] = horizon.time(slot).isoformat()
    return stamps
