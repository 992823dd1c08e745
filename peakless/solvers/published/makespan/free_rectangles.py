"""The compiled loop of bottom-left packing, which keeps the free room as its maximal rectangles."""

from peakless.kernels.compiled import inner_kernel, lean_kernel
from peakless.model.arrays import NONE, UNLIMITED, Ints

LEFT, RIGHT, START, END = range(4)  # a free rectangle
TIME, RUNNING = range(2)  # a step of the number of running jobs


@lean_kernel
def place_bottom_left(
    jobs: Ints,
    width: Ints,
    length: Ints,
    limits: tuple[int, int, int],
    start: Ints,
    module: Ints,
    tables: tuple[Ints, Ints, Ints],
    sizes: Ints,
) -> None:
    """`sizes` are the numbers of free rectangles and of steps, which carry over to the next call."""
    capacity, stations, most = limits
    free, pieces, running = tables
    count = sizes[0]
    steps = sizes[1]
    for job in jobs:
        best_start = UNLIMITED
        best_left = 0
        for gap in range(count):
            left = free[gap, LEFT] if module[job] == NONE else module[job]
            fits = free[gap, LEFT] <= left and left + width[job] <= free[gap, RIGHT]
            fits = fits and free[gap, START] + length[job] <= free[gap, END]
            if fits and (free[gap, START], left) < (best_start, best_left):
                best_start = free[gap, START]
                best_left = left
        start[job] = best_start
        module[job] = best_left
        end = best_start + length[job]
        count = _take((best_left, best_left + width[job], best_start, end), free, pieces, count, most)
        if stations != UNLIMITED:
            first, steps = _step_at(running, steps, best_start)
            last, steps = _step_at(running, steps, end)
            for step in range(first, last):
                running[step, RUNNING] += 1
                if running[step, RUNNING] == stations:
                    full = (0, capacity, running[step, TIME], running[step + 1, TIME])
                    count = _take(full, free, pieces, count, most)
    sizes[0] = count
    sizes[1] = steps


@inner_kernel
def _step_at(running: Ints, steps: int, time: int) -> tuple[int, int]:
    """The step that begins at this time, which is added if need be, and the number of steps."""
    step = steps - 1
    while running[step, TIME] > time:
        step -= 1
    if running[step, TIME] == time:
        return step, steps
    for later in range(steps, step, -1):
        running[later, TIME], running[later, RUNNING] = running[later - 1, TIME], running[later - 1, RUNNING]
    running[step + 1, TIME] = time
    return step + 1, steps + 1


@inner_kernel
def _take(taken: tuple[int, int, int, int], free: Ints, pieces: Ints, count: int, most: int) -> int:
    """Replaces each free rectangle that overlaps `taken` by its parts on the four sides."""
    left, right, start, end = taken
    kept = cut = 0
    for gap in range(count):
        if (
            free[gap, LEFT] >= right
            or free[gap, RIGHT] <= left
            or free[gap, START] >= end
            or free[gap, END] <= start
        ):
            _copy(free, gap, free, kept)
            kept += 1
            continue
        for side, edge in ((RIGHT, left), (LEFT, right), (END, start), (START, end)):
            _copy(free, gap, pieces, cut)
            pieces[cut, side] = edge
            cut += pieces[cut, LEFT] < pieces[cut, RIGHT] and pieces[cut, START] < pieces[cut, END]
    for piece in range(cut):
        if not (
            _inside_any(pieces, piece, pieces, piece + 1, cut) or _inside_any(pieces, piece, free, 0, kept)
        ):
            _copy(pieces, piece, free, kept)
            kept += 1
    while kept > most:
        kept = _forget_oldest(free, kept)
    return kept


@inner_kernel
def _inside_any(pieces: Ints, piece: int, others: Ints, first: int, end: int) -> bool:
    for other in range(first, end):
        across = others[other, LEFT] <= pieces[piece, LEFT] and pieces[piece, RIGHT] <= others[other, RIGHT]
        if (
            across
            and others[other, START] <= pieces[piece, START]
            and pieces[piece, END] <= others[other, END]
        ):
            return True
    return False


@inner_kernel
def _forget_oldest(free: Ints, count: int) -> int:
    """Drops the rectangle that ends first, or else starts first: never the open one after all jobs."""
    oldest = 0
    for gap in range(1, count):
        if (free[gap, END], free[gap, START]) < (free[oldest, END], free[oldest, START]):
            oldest = gap
    _copy(free, count - 1, free, oldest)
    return count - 1


@inner_kernel
def _copy(source: Ints, row: int, target: Ints, place: int) -> None:
    for side in range(4):
        target[place, side] = source[row, side]
