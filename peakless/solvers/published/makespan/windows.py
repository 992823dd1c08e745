"""The asymptotic scheme of Rau's Chapter 6: configurations of wide jobs, and windows for the narrow ones.

A window is the width and the stations that a configuration leaves. Each configuration and each window cuts a
job a track, so the scheme first makes the windows few, and then solves for a basic solution over those.
"""

from dataclasses import dataclass, replace

import numpy as np

from peakless.kernels.highs import Program, Sparse
from peakless.model.arrays import Floats, Ints
from peakless.runtime.run import Run
from peakless.solvers.published.makespan import configurations
from peakless.solvers.published.makespan.bins import Layout, fill_tracks, whole_row
from peakless.solvers.published.makespan.classes import classes_rounded_up
from peakless.solvers.published.makespan.configurations import Capacities
from peakless.solvers.published.makespan.workload import Blocks

ROOM, STATIONS = range(2)  # the columns of a table of windows


@dataclass(frozen=True)
class WindowSolution:
    """The pairs of a configuration and a window that are in use, sorted by window."""

    configuration: Ints
    window: Ints
    depth: Floats
    narrow_time: Floats  # [narrow class, window]


def lay_out_with_windows(run: Run, blocks: Blocks) -> Layout | None:
    """Steps (ii) to (vi) of Section 6.2.1, with the roundings of Section 6.3. None if time runs out."""
    row = blocks.row
    epsilon = run.problem.settings.epsilon
    classes, kind, widths = classes_rounded_up(row, blocks.width, blocks.length, epsilon)
    columns = configurations.solve(run, classes, Capacities.of_row(row), epsilon / 20)
    if columns is None:
        return None
    wide = len(classes.size)
    if wide == len(widths):  # Section 6.2.7
        return fill_tracks(blocks, kind, widths, whole_row(row), columns)

    # Lemma 6.4. The empty configuration is added, so that every narrow job has a window.
    copies = np.vstack((columns.copies[:, :wide], np.zeros(wide))).astype(np.int64)
    stations = min(row.stations, len(blocks))
    main = np.column_stack((row.capacity - copies @ widths[:wide], stations - copies.sum(axis=1)))
    windows = fewer_windows(main, np.append(columns.depth, 0), epsilon / 2)
    solution = window_lp(run, copies, main, windows, widths[wide:], classes.time)
    if solution is None:
        return None
    used = np.pad(copies[solution.configuration], ((0, 0), (0, len(widths) - wide))).astype(np.float64)
    columns = replace(columns, bin=np.zeros_like(solution.window), copies=used, depth=solution.depth)
    layout = fill_tracks(blocks, kind, widths[:wide], whole_row(row), columns)
    _fill_windows(blocks, kind - wide, windows, solution, layout)
    return layout


def fewer_windows(main: Ints, depth: Floats, epsilon: float) -> Ints:
    """Lemmas 6.5 and 6.10: stacks the main windows by width, and rounds each part down to its narrowest.

    Windows of each number of stations have a stack of their own, unless there are so many stations that all
    can do with the fewest. The whole row, which must be the last main window, is kept.
    """
    room = main[:-1, ROOM]
    stations = main[:-1, STATIONS]
    part_depth = epsilon**2 * depth.sum()
    if main[-1, STATIONS] >= epsilon**-2:
        stations = np.full_like(stations, stations.min())
        part_depth = epsilon * depth.sum()
    windows = [tuple(main[-1].tolist())]
    for count in np.unique(stations).tolist():
        stack = np.flatnonzero(stations == count)
        stack = stack[np.argsort(room[stack], kind="stable")]
        _, firsts = np.unique((depth[stack].cumsum() - depth[stack]) // part_depth, return_index=True)
        windows += [(width, count) for width in room[stack[firsts]].tolist()]
    return np.unique(np.array(windows, np.int64), axis=0)


def window_lp(
    run: Run, copies: Ints, main: Ints, windows: Ints, narrow_width: Ints, time: Floats
) -> WindowSolution | None:
    """Inequalities 6.6 to 6.11, for the least time. `time` is that of each class, the wide ones first."""
    wide = copies.shape[1]
    scale = float(time.max())
    capacity = int(main[-1, ROOM])
    program = Program()
    program.add_rows(len(time), lower=time / scale)
    room_rows, station_rows = (program.add_rows(len(windows), lower=0) for _ in range(2))

    window, configuration = np.nonzero((windows[:, None] <= main).all(axis=2))
    rows = np.column_stack(
        (np.tile(np.arange(wide), (len(window), 1)), room_rows[window], station_rows[window])
    )
    offered = np.column_stack((copies[configuration], windows[window] / (capacity, 1)))
    program.add_columns(Sparse.of_table(rows, offered), cost=1)
    narrow, home = np.divmod(np.arange(len(narrow_width) * len(windows)), len(windows))
    rows = np.column_stack((wide + narrow, room_rows[home], station_rows[home]))
    taken = np.column_stack((np.ones(len(home)), -narrow_width[narrow] / capacity, -np.ones(len(home))))
    too_wide = narrow_width[narrow] > windows[home, ROOM]
    program.add_columns(Sparse.of_table(rows, taken), upper=np.where(too_wide, 0, np.inf))

    if program.solve(stop=run.out_of_time) != "optimal":
        return None
    depth, narrow_time = np.split(np.maximum(program.values, 0) * scale, [len(window)])
    used = depth > 0
    return WindowSolution(
        configuration[used], window[used], depth[used], narrow_time.reshape(-1, len(windows))
    )


def _fill_windows(
    blocks: Blocks, narrow_kind: Ints, windows: Ints, solution: WindowSolution, layout: Layout
) -> None:
    """Lemma 6.11: each window's jobs, widest first, fill tracks as long as the window.

    The widest tracks are left over if they do not fit, and so is a job that a track's end cuts.
    """
    home = np.full(len(blocks), -1)
    for kind, time in enumerate(solution.narrow_time):
        jobs = np.flatnonzero(narrow_kind == kind)
        home[jobs] = time.cumsum()[:-1].searchsorted(blocks.length[jobs].cumsum() - blocks.length[jobs] / 2)
    depths = np.bincount(solution.window, solution.depth)
    widest_first = blocks.widest_first()
    for window in np.flatnonzero(depths).tolist():
        jobs = widest_first[home[widest_first] == window]
        depth = depths[window]
        length = blocks.length[jobs]
        track, inside = np.divmod(length.cumsum() - length, depth)
        _, firsts, track = np.unique(track, return_index=True, return_inverse=True)
        # Tracks are counted from the last module, since the configuration's begin at the first.
        reach = blocks.width[jobs[firsts]][::-1].cumsum()[::-1]
        fits = (reach <= windows[window, ROOM]) & (np.arange(len(firsts), 0, -1) <= windows[window, STATIONS])
        whole = fits[track] & (inside + length <= depth + 1e-7)
        layout.start[jobs] = np.floor(depths[:window].sum() + inside + 1e-6)
        layout.settled[jobs] = whole
        layout.module[jobs[whole]] = blocks.row.capacity - reach[track[whole]]
