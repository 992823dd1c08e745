"""Packs jobs into the room that others leave, by the configuration LP (Jansen and Thöle, Section 3)."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, UNLIMITED, Flags, Ints
from peakless.runtime.run import Run
from peakless.solvers.published.makespan import configurations
from peakless.solvers.published.makespan.classes import classes_rounded_up, grid_of
from peakless.solvers.published.makespan.configurations import Capacities, Columns
from peakless.solvers.published.makespan.workload import Blocks, Row

FREE_ROOM_COST = 0.05  # beside 1 for a slot after the end; not 0, so that the LP packs early and tightly


@dataclass(frozen=True)
class Areas:
    """Rectangles of time and width, each with some of the stations."""

    start: Ints
    end: Ints
    module: Ints
    width: Ints
    stations: Ints


@dataclass(frozen=True)
class Layout:
    """Where jobs should go. The settled ones are legal there; the rest must be fitted in."""

    start: Ints
    module: Ints  # or NONE for any
    settled: Flags


def free_bins(row: Row, held: Areas, end: int) -> Areas:
    """What `held` leaves of the row until `end`, cut across time. A last bin starts at `end`."""
    times = np.unique(np.concatenate(([0, end], held.start, held.end))).tolist()
    bins: list[tuple[int, ...]] = []
    since: dict[tuple[int, int, int], int] = {}
    for time in times:
        gaps = _gaps(row, held, time) if time < end else []
        bins += [(start, time, *gap) for gap, start in since.items() if gap not in gaps]
        since = {gap: since.get(gap, time) for gap in gaps}
    bins.append((end, UNLIMITED, 0, row.capacity, row.stations))
    return Areas(*np.array(bins, np.int64).T.copy())


def whole_row(row: Row) -> Areas:
    return free_bins(row, Areas(*np.zeros((5, 0), np.int64)), 0)


def _gaps(row: Row, held: Areas, time: int) -> list[tuple[int, int, int]]:
    """The first module, width and stations of each gap at this time."""
    now = np.flatnonzero((held.start <= time) & (time < held.end))
    stations = row.stations if row.stations == UNLIMITED else row.stations - int(held.stations[now].sum())
    if row.adjacent:
        now = now[np.argsort(held.module[now])]
        lefts = [0, *(held.module + held.width)[now].tolist()]
        rights = [*held.module[now].tolist(), row.capacity]
    else:
        lefts = [int(held.width[now].sum())]
        rights = [row.capacity]
    gaps = [(left, right - left) for left, right in zip(lefts, rights, strict=True) if left < right]
    if stations == UNLIMITED:
        return [(*gap, stations) for gap in gaps]
    # Gaps at the same time share the stations, by their width.
    reach = np.cumsum([0, *(width for _, width in gaps)])
    shares = np.diff(reach * stations // max(reach[-1], 1)).tolist()
    return [(*gap, share) for gap, share in zip(gaps, shares, strict=True)]


def fill_bins(run: Run, blocks: Blocks, bins: Areas) -> Layout | None:
    """Rounds the widths up, solves the LP, and assigns the jobs. None if time runs out."""
    row = blocks.row
    epsilon = run.problem.settings.epsilon
    classes, kind, widths = classes_rounded_up(row, blocks.width, blocks.length, epsilon)
    last = bins.end == UNLIMITED
    depth = np.where(last, np.inf, bins.end - bins.start)
    cost = np.where(last, 1.0, FREE_ROOM_COST * (1 + bins.start / (bins.start[-1] + 1)))
    room = Capacities(bins.width * grid_of(row) // row.capacity, bins.stations, depth, cost)
    columns = configurations.solve(run, classes, room, epsilon / 20)
    if columns is None:
        return None
    return fill_tracks(blocks, kind, widths[: len(classes.size)], bins, columns)


def fill_tracks(blocks: Blocks, kind: Ints, widths: Ints, bins: Areas, columns: Columns) -> Layout:
    """Each copy of a class in a column is a track, which that class's jobs fill end to end.

    `widths` are those of the wide classes. A job that runs past its track's end is not settled, nor is a
    narrow one, whose tracks need not be whole.
    """
    before = np.cumsum(columns.depth) - columns.depth
    column_start = bins.start[columns.bin] + before - before[columns.bin.searchsorted(columns.bin)]
    tracks_width = columns.copies[:, : len(widths)].astype(np.int64) * widths
    tracks_module = bins.module[columns.bin, None] + np.cumsum(tracks_width, axis=1) - tracks_width
    layout = Layout(
        np.full_like(kind, bins.start[-1]), np.full_like(kind, NONE), np.zeros(len(kind), np.bool_)
    )
    longest_first = blocks.longest_first()
    deepest_first = np.argsort(-columns.depth, kind="stable")
    kind_by_length = kind[longest_first]
    for this in range(columns.copies.shape[1]):
        jobs = longest_first[kind_by_length == this]
        homes = deepest_first[columns.copies[deepest_first, this] > 0]
        if not len(homes):
            continue
        length = blocks.length[jobs]
        offered = columns.copies[homes, this] * columns.depth[homes]
        poured = np.cumsum(length) - length
        opens = np.cumsum(offered) - offered
        position = opens.searchsorted(poured, "right") - 1
        home = homes[position]
        track, inside = np.divmod(poured - opens[position], columns.depth[home])
        layout.start[jobs] = np.floor(column_start[home] + inside + 1e-6)
        if this < len(widths):
            whole = (inside + length <= columns.depth[home] + 1e-7) & (track < columns.copies[home, this])
            layout.settled[jobs] = whole
            layout.module[jobs[whole]] = (tracks_module[home, this] + track.astype(np.int64) * widths[this])[
                whole
            ]
    return layout
