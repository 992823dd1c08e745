"""A copy of where the jobs stand, and its translation to and from a schedule."""

from typing import NamedTuple

import numpy as np

from peakless.model.arrays import BLOCK, NONE, PROFILE, Floats, Ints, Records
from peakless.model.lists import ragged
from peakless.model.schedule import Schedule
from peakless.solvers.search.moves import add_loads
from peakless.solvers.search.state import State


class Snapshot(NamedTuple):
    places: Records
    segments: Records
    profiles: Floats

    @staticmethod
    def of(state: State) -> "Snapshot":
        return Snapshot(_copied(state.places), _copied(state.segments), state.profiles)

    def restore(self, state: State) -> None:
        everyone = np.arange(len(state.jobs))
        add_loads(state, everyone, -1.0)
        state.places.view(np.uint8)[:] = self.places.view(np.uint8)
        state.segments.view(np.uint8)[:] = self.segments.view(np.uint8)
        add_loads(state, everyone, 1.0)
        state.control["cursor"] = 0


def _copied(records: Records) -> Records:
    """Records are copied field by field, and plain bytes many times faster."""
    return records.view(np.uint8).copy().view(records.dtype)


def to_schedule(jobs: Records, snapshot: Snapshot) -> Schedule:
    places = snapshot.places
    shape = jobs["shape"]
    drawing = (places["node"] != NONE) & (places["end"] > places["start"])
    kinds = {_blocks: shape == BLOCK, _profiles: shape == PROFILE, _pausing: shape > PROFILE}
    parts = [
        listed(jobs, snapshot, chosen)
        for listed, of_kind in kinds.items()
        if len(chosen := np.flatnonzero(drawing & of_kind))
    ] or [[np.zeros(0, np.int64)] * 4]
    columns = parts[0]
    if len(parts) > 1:
        order = np.argsort(np.concatenate([part[0] for part in parts]), kind="stable")
        columns = [np.concatenate(column)[order] for column in zip(*parts, strict=True)]
    return Schedule(places["node"].copy(), *(column.astype(np.int64, copy=False) for column in columns))


def _blocks(jobs: Records, snapshot: Snapshot, chosen: Ints) -> list[Ints]:
    return [chosen, *(snapshot.places[field][chosen] for field in ("start", "end", "power"))]


def _profiles(jobs: Records, snapshot: Snapshot, chosen: Ints) -> list[Ints]:
    places = snapshot.places
    owner, step = ragged(0, places["end"][chosen] - places["start"][chosen])
    job = chosen[owner]
    slot = places["start"][job] + step
    power = snapshot.profiles[jobs["draws_from"][job] + step]
    first = np.flatnonzero(np.concatenate(([True], (job[1:] != job[:-1]) | (power[1:] != power[:-1]))))
    last = np.append(first[1:], len(job)) - 1
    return [job[first], slot[first], slot[last] + 1, power[first].astype(np.int64)]


def _pausing(jobs: Records, snapshot: Snapshot, chosen: Ints) -> list[Ints]:
    owner, number = ragged(0, snapshot.places["segments"][chosen])
    number += jobs["draws_from"][chosen][owner]
    return [chosen[owner], *(snapshot.segments[field][number] for field in ("start", "end", "power"))]


def adopt(state: State, schedule: Schedule) -> None:
    """Moves every job to where another engine's schedule has it. The state was built with room for that."""
    jobs = state.jobs
    places = state.places
    everyone = np.arange(len(state.jobs))
    add_loads(state, everyone, -1.0)
    places["node"] = schedule.node
    places["start"] = places["end"] = jobs["window_start"]
    first, last = (np.flatnonzero(np.diff(schedule.job, **{side: NONE})) for side in ("prepend", "append"))
    drawing = schedule.job[first]
    places["start"][drawing] = schedule.start[first]
    places["end"][drawing] = schedule.end[last]
    places["power"][drawing] = schedule.power[first]
    pausing = jobs["shape"] > PROFILE
    if pausing.any():
        places["segments"] = sizes = np.bincount(schedule.job, minlength=len(jobs)) * pausing
        if (sizes > jobs["draws_to"] - jobs["draws_from"])[pausing].any():
            raise ValueError("The state has no room for the schedule's segments.")
        (job, number), listed = ragged(0, sizes), pausing[schedule.job]
        for field in ("start", "end", "power"):
            state.segments[field][jobs["draws_from"][job] + number] = getattr(schedule, field)[listed]
    add_loads(state, everyone, 1.0)
    state.control["cursor"] = 0
