"""Among equally good schedules, the one nearer to the preferred starts."""

from typing import Final

import numpy as np

from peakless.compiled import lean_kernel
from peakless.layout.blank import Blank
from peakless.layout.board import LOAD_PRICE, NO_PRICE, Board, is_placed, span_of
from peakless.layout.moves import FAINT
from peakless.layout.pieces import commit, undo
from peakless.layout.placing import place, remove
from peakless.layout.transfer import load_timetable, to_timetable
from peakless.problem import NONE, Ints
from peakless.timetable import Timetable

PASSES: Final = 4


@lean_kernel
def _pull_each(board: Board, jobs: Ints) -> int:
    """Moves each job nearer to its preferred start where that costs nothing. Returns how many moved."""
    moved = 0
    for job in jobs:
        preferred = board.jobs[job].preferred_start
        distance = abs(span_of(board.pieces, board.links, job)[0] - preferred)
        if distance == 0:
            continue
        remove(board, job)
        for member in board.batch[: board.state.batch_size]:
            place(board, member, preferred, board.state.reach)
        kept = abs(span_of(board.pieces, board.links, job)[0] - preferred) < distance
        for member in board.batch[: board.state.batch_size]:
            kept &= is_placed(board.links, member)
        if kept and board.state.spent <= FAINT * board.state.price_scale:
            moved += 1
        else:
            undo(board, np.int64(0))
        commit(board)
    return moved


def near_preferred_starts(blank: Blank, timetable: Timetable) -> Timetable:
    problem = blank.problem
    jobs = np.flatnonzero((problem.jobs.preferred_start != NONE) & timetable.served)
    if len(jobs) == 0:
        return timetable
    board = blank.board(seed=0)
    load_timetable(board, problem, timetable)
    state, peak, tariff = board.state, board.slots["load"][:-1].max(), problem.tariff
    if problem.objective == "makespan":
        state.last_end = timetable.end.max(initial=0)
    elif problem.objective == "peak":
        state.power_ceiling = peak
    elif problem.objective == "cost" and tariff is not None and tariff.demand_charge > 0:
        state.power_ceiling = max(peak, tariff.billed_peak)
    if state.pricing == LOAD_PRICE:
        state.pricing = NO_PRICE
    state.reach = 128
    for _ in range(PASSES):
        if _pull_each(board, jobs) == 0:
            break
    return to_timetable(board, problem)
