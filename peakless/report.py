"""Writes an outcome as the JSON of `Schedule` and `Profile`.

The models would take many seconds over a million jobs. These structs have the same fields, which a test
holds them to, and are built a column at a time.
"""

import io
from collections.abc import Iterator
from itertools import pairwise, repeat
from typing import Any

import msgspec
import numpy as np

from peakless import schema
from peakless.loads import node_loads
from peakless.outcome import Outcome
from peakless.problem import NONE, SITE, UNLIMITED, Horizon, Ints, Problem
from peakless.timetable import Timetable

_JOBS_AT_A_TIME = 2_000  # keeps the objects few, and in the processor's cache


def _struct(model: Any) -> Any:
    return msgspec.defstruct(model.__name__, list(model.model_fields), gc=False)


_Job, _Segment, _Setup = _struct(schema.ScheduledJob), _struct(schema.Segment), _struct(schema.Setup)
_Rejected = _struct(schema.RejectedJob)


def schedule_json(problem: Problem, outcome: Outcome) -> bytes:
    timetable, ids = _timetable_of(outcome), problem.jobs.ids
    reasons = outcome.rejections or {}
    rejected = [_Rejected(ids[job], *reasons[job]) for job in np.flatnonzero(~timetable.served).tolist()]
    text = io.BytesIO()  # grows in place and is handed over without a copy, unlike a join
    text.write(b'{"jobs":[')
    for number, jobs in enumerate(_scheduled_jobs(problem, timetable)):
        text.writelines((b"," if number else b"", memoryview(msgspec.json.encode(jobs))[1:-1]))
    text.writelines((b'],"rejected":', msgspec.json.encode(rejected), b"}"))
    return text.getvalue()


def profile_json(problem: Problem, outcome: Outcome) -> bytes:
    network, loads = problem.network, node_loads(problem, _timetable_of(outcome))
    if outcome.baseline is None:
        raise ValueError("The outcome has no baseline.")
    capacity = network.capacity[SITE]
    profile = {
        "start": problem.horizon.start.isoformat(),
        "slot_minutes": problem.horizon.slot_minutes,
        "timezone": getattr(problem.horizon.start.tzinfo, "key", None),
        "total_kw": _kilowatts(loads[SITE]),
        "base_kw": _kilowatts(network.base[SITE]),
        "jobs_kw": _kilowatts(loads[SITE] - network.base[SITE]),
        "baseline_kw": _kilowatts(outcome.baseline),
        "capacity_kw": _kilowatts(capacity, unless=UNLIMITED),
        "feeders": [
            {"id": name, "total_kw": _kilowatts(load)}
            for name, load in zip(network.ids[1:], loads[1:], strict=True)
        ],
    }
    return msgspec.json.encode(profile)


def _timetable_of(outcome: Outcome) -> Timetable:
    if outcome.timetable is None:
        raise ValueError(f"An outcome that is {outcome.status} has no schedule.")
    return outcome.timetable


def _kilowatts(watts: Ints, unless: int | None = None) -> msgspec.Raw:
    """Encoded at once, so that the floats of all feeders never exist together."""
    kw = watts / 1000
    if unless is not None:
        kw[watts == unless] = np.nan  # written as null
    return msgspec.Raw(msgspec.json.encode(kw.tolist()))


def _scheduled_jobs(problem: Problem, timetable: Timetable) -> Iterator[list[Any]]:
    ids, feeders = problem.jobs.ids, np.array(problem.network.ids, object)
    stamps = _stamps(problem.horizon, timetable)
    served = np.flatnonzero(timetable.served)
    for first in range(0, len(served), _JOBS_AT_A_TIME):
        jobs = served[first : first + _JOBS_AT_A_TIME]
        borders = np.searchsorted(timetable.job, np.append(jobs, jobs[-1] + 1))
        rows = slice(borders[0], borders[-1])
        borders = borders - borders[0]
        start, end, stations = timetable.start[rows], timetable.end[rows], _or_null(timetable.station, rows)
        power = (timetable.power[rows] / 1000).tolist()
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
                feeders[timetable.node[jobs]].tolist(),
                _or_null(timetable.first_module, jobs),
                _grouped(segments, borders),
                _setups(timetable, rows, borders, stamps),
            )
        )


def _setups(timetable: Timetable, rows: slice, borders: Ints, stamps: Any) -> Any:
    if timetable.setup is None or timetable.station is None:
        return repeat(())
    held = np.flatnonzero(timetable.setup[rows])
    end, length, station = (
        column[rows][held] for column in (timetable.start, timetable.setup, timetable.station)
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


def _stamps(horizon: Horizon, timetable: Timetable) -> Any:
    """The text of each slot border that the timetable uses. The last entry, which NONE picks, is null."""
    used = np.zeros(horizon.slots + 1, bool)
    used[timetable.start] = used[timetable.end] = True
    if timetable.setup is not None:
        used[timetable.start - timetable.setup] = True
    stamps = np.full(horizon.slots + 2, None)
    for slot in np.flatnonzero(used).tolist():
        stamps[slot] = horizon.time(slot).isoformat()
    return stamps
