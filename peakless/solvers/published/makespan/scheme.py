"""The construction that the approximation schemes share.

Bound the makespan, choose modes, classify and round the jobs, guess where the critical ones stand,
pack the low ones into the room left by the configuration LP, and fit the leftovers in. Jansen and
Thöle do so in Sections 4 to 6, and Rau in Sections 5.5, 7.2, 8.3 and 8.5.
"""

import numpy as np

from peakless.model.arrays import NONE, Ints
from peakless.runtime.run import Run
from peakless.solvers.published.makespan.bins import Areas, Layout, fill_bins, free_bins
from peakless.solvers.published.makespan.boxes import Box, boxes_of, tall_share
from peakless.solvers.published.makespan.configuration_bound import configuration_bound
from peakless.solvers.published.makespan.guess import Guess, guess_places
from peakless.solvers.published.makespan.modes import choose_modes
from peakless.solvers.published.makespan.progress import Progress
from peakless.solvers.published.makespan.repack import repack
from peakless.solvers.published.makespan.workload import Blocks, Placement

# Each pass's conflicts for CP-SAT and halvings of delta. The later ones are made only if needed.
PASSES = ((300, 0), (3_000, 2), (30_000, 4))


def run_scheme(progress: Progress, ratio: float, additive: int = 0) -> None:
    """Makes one pass, and more until a schedule fits and the scheme's own is within its ratio."""
    if progress.nothing_to_gain():
        return
    progress.prove("configuration_lp", configuration_bound(progress.run, progress.workload))
    items = choose_modes(progress.run, progress.workload, progress.row_bound)
    for number, (conflicts, halvings) in enumerate(PASSES, 1):
        if progress.nothing_to_gain():
            return
        progress.keep(
            construct(progress, items, conflicts, halvings), f"guess and configurations, pass {number}"
        )
        if progress.fits() and progress.own_within(ratio, additive):
            return


def construct(progress: Progress, items: Ints, conflicts: int, halvings: int) -> Placement | None:
    """One pass of the scheme from these modes, which the guess may change. None if time runs out."""
    run = progress.run
    workload = progress.workload
    makespan = progress.row_bound
    epsilon = run.problem.settings.epsilon
    items = items.copy()
    delta = tall_share(workload.blocks(items), makespan, epsilon, halvings)
    boxes = boxes_of(workload.blocks(items), makespan, delta)
    # Rounding then lengthens a tall job by at most a share of epsilon / 2.
    layer = max(int(delta * makespan * epsilon / 2), 1)
    guess = guess_places(run, workload, boxes, makespan, layer, conflicts)
    if guess is None:
        return None
    progress.prove("critical_jobs", guess.bound)
    for box, item in zip(boxes, guess.item.tolist(), strict=True):
        if item != NONE:
            items[box.jobs] = item
    blocks = workload.blocks(items)
    layout = lay_out(run, blocks, boxes, guess, makespan)
    return None if layout is None else repack(run, blocks, layout)


def lay_out(run: Run, blocks: Blocks, boxes: list[Box], guess: Guess, makespan: int) -> Layout | None:
    """Jobs that stand side by side in a box go where it is. Containers only kept room free for the LP."""
    layout = Layout(np.zeros_like(blocks.width), np.zeros_like(blocks.width), np.zeros(len(blocks), np.bool_))
    standing = np.flatnonzero([not box.stacked for box in boxes])
    for number in standing.tolist():
        jobs = boxes[number].jobs
        layout.start[jobs] = guess.start[number]
        layout.settled[jobs] = True
        layout.module[jobs] = guess.module[number] + np.cumsum(blocks.width[jobs]) - blocks.width[jobs]
    low = np.flatnonzero(~layout.settled)
    if not len(low):
        return layout
    stations = np.array([box.stations for box in boxes], np.int64)
    held = Areas(
        *(column[standing] for column in (guess.start, guess.end, guess.module, guess.width, stations))
    )
    poured = fill_bins(
        run, blocks.take(low), free_bins(blocks.row, held, int(guess.end.max(initial=makespan)))
    )
    if poured is None:
        return None
    layout.start[low] = poured.start
    layout.module[low] = poured.module
    layout.settled[low] = poured.settled
    return layout
