"""Adding and removing pieces, with a journal to take a move back.

A removed piece keeps its own links, so undoing in reverse order puts it back at no cost
(Knuth, *Dancing Links*).
"""

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.model.arrays import NONE, PROFILE
from peakless.solvers.layout.modules import modules_needed, toggle_modules
from peakless.solvers.layout.state import (
    NEXT,
    OF_JOB,
    OF_SLOT,
    OF_STATION,
    PREVIOUS,
    PROFILE_POWER,
    RECENT_STATIONS,
    TARIFF_PRICE,
    State,
    as_int,
    is_placed,
    listed,
    shares_setup,
    tariff_cost,
)


@inner_kernel
def _draw(state: State, number: int, adding: bool) -> None:
    """Adds a piece's load, stations and modules to the state, or takes them off."""
    piece = state.pieces[number]
    sign = 1 if adding else -1
    profile = state.items[listed(state.offsets[PROFILE_POWER], as_int(piece.job))]
    varies = state.jobs[piece.job].kind == PROFILE
    module_node = state.nodes[piece.node].module_node
    width = modules_needed(state.nodes, piece.node, piece.power)
    for time in range(piece.start, piece.end):
        power = sign * (profile[time - piece.start] if varies else piece.power)
        slot = state.slots[time]
        if state.control.pricing == TARIFF_PRICE:
            state.control.spent += tariff_cost(slot, slot.load + power) - tariff_cost(slot, slot.load)
        slot.load += power
        node = piece.node
        while node != NONE:
            spare = state.spare[node, time]
            spare.power -= power
            spare.stations -= sign
            spare.modules -= sign * width if node == module_node else 0
            node = state.nodes[node].parent
    if width > 0:
        toggle_modules(state.held, state.nodes[module_node], piece, width)
    state.control.work += 20 + piece.end - piece.start


@inner_kernel
def _apply(state: State, change: int) -> None:
    """Puts a piece between the neighbours that its links name or, if negative, takes it from between them."""
    number = abs(change)
    on = change > 0
    links = state.links
    station = state.pieces[number].station
    for kind in range(OF_STATION + (station != NONE)):
        previous = links[number, kind, PREVIOUS]
        following = links[number, kind, NEXT]
        links[previous, kind, NEXT] = number if on else following
        links[following, kind, PREVIOUS] = number if on else previous
    if station != NONE:
        state.station_cursor[station] = number if on else links[number, OF_STATION, PREVIOUS]
    _draw(state, number, on)


@inner_kernel
def add_piece(
    state: State, job: int, node: int, start: int, end: int, power: int, station: int, module: int
) -> bool:
    """Adds a piece that is known to be legal. Fails only if the state has no piece left."""
    control = state.control
    links = state.links
    number = control.free_piece
    if number != NONE:
        control.free_piece = state.pieces[number].next_free
    elif control.unused_piece < len(state.pieces):
        number = control.unused_piece
        control.unused_piece += 1
    else:
        return False
    piece = state.pieces[number]
    piece.job = job
    piece.node = node
    piece.start = start
    piece.end = end
    piece.power = power
    piece.station = station
    piece.module = module
    links[number, OF_JOB, PREVIOUS] = job
    links[number, OF_SLOT, PREVIOUS] = start
    if station != NONE:
        links[number, OF_STATION, PREVIOUS] = piece_before(state, station, start)
        state.class_station[state.jobs[job].setup_class] = station
    for kind in range(OF_STATION + (station != NONE)):
        links[number, kind, NEXT] = links[links[number, kind, PREVIOUS], kind, NEXT]
    _apply(state, number)
    _record(state, number)
    return True


@inner_kernel
def piece_before(state: State, station: int, time: int) -> int:
    """The station's last piece that starts before `time`, or the head of its list."""
    pieces = state.pieces
    links = state.links
    piece = state.station_cursor[station]
    while piece != station and pieces[piece].start >= time:
        piece = links[piece, OF_STATION, PREVIOUS]
        state.control.work += 1
    following = links[piece, OF_STATION, NEXT]
    while following != station and pieces[following].start < time:
        piece = following
        following = links[following, OF_STATION, NEXT]
        state.control.work += 1
    state.station_cursor[station] = piece
    return int(piece)


@inner_kernel
def remove_piece(state: State, number: int) -> None:
    _apply(state, -number)
    _record(state, -number)
    if state.pieces[number].station != NONE:
        state.recent_stations[state.control.vacated % RECENT_STATIONS] = state.pieces[number].station
        state.control.vacated += 1


@inner_kernel
def setup_needed(state: State, number: int) -> int:
    """The slots of setup that a piece on a station needs, given the piece before it."""
    piece = state.pieces[number]
    before = state.pieces[state.links[number, OF_STATION, PREVIOUS]]
    same_run = before.job == piece.job and before.end == piece.start
    job = state.jobs[piece.job]
    return 0 if same_run or shares_setup(job, state.jobs[before.job]) else int(job.setup)


@inner_kernel
def lacks_setup(state: State, number: int) -> bool:
    piece = state.pieces[number]
    before = state.pieces[state.links[number, OF_STATION, PREVIOUS]]
    held_from = piece.start - setup_needed(state, number)
    return bool(held_from < max(before.end, state.jobs[piece.job].window_start))


@inner_kernel
def undo(state: State, journal_size: int) -> None:
    """Takes back the changes since the journal had this size."""
    while state.control.journal_size > journal_size:
        state.control.journal_size -= 1
        change = state.journal[state.control.journal_size]
        _apply(state, -change)
        if change > 0:
            _recycle(state, change)


@inner_kernel
def commit(state: State) -> None:
    """Ends a move, keeping what the journal holds."""
    control = state.control
    for change in state.journal[: control.journal_size]:
        if change < 0:
            _recycle(state, -change)
    for job in state.batch[: control.batch_size]:
        _set_waiting(state, job, not is_placed(state.links, job))
    control.journal_size = control.batch_size = 0
    control.spent = 0.0
    control.move += 1


@inner_kernel
def add_to_batch(state: State, job: int) -> None:
    """Adds a job to this move's batch, once. Call it before the job is first removed or placed."""
    row = state.jobs[job]
    if row.move != state.control.move:
        row.move, row.was_placed = state.control.move, is_placed(state.links, job)
        state.batch[state.control.batch_size] = job
        state.control.batch_size += 1


@inner_kernel
def _set_waiting(state: State, job: int, waits: bool) -> None:
    row = state.jobs[job]
    waiting = state.waiting[row.group]
    counts = state.waiting_counts
    if waits and row.waiting_at == NONE:
        row.waiting_at = counts[row.group]
        waiting[row.waiting_at] = job
        counts[row.group] += 1
    elif not waits and row.waiting_at != NONE:
        counts[row.group] -= 1
        last = waiting[counts[row.group]]
        waiting[row.waiting_at] = last
        state.jobs[last].waiting_at = row.waiting_at
        row.waiting_at = NONE


@inline_kernel
def _record(state: State, change: int) -> None:
    state.journal[state.control.journal_size] = change
    state.control.journal_size += 1


@inline_kernel
def _recycle(state: State, number: int) -> None:
    state.pieces[number].job = NONE
    state.pieces[number].next_free = state.control.free_piece
    state.control.free_piece = number
