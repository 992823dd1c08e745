"""The kernels that copy segments into a state, and out of it."""

from peakless.kernels.compiled import lean_kernel
from peakless.kernels.reference import by_reference
from peakless.model.arrays import NONE, Ints
from peakless.solvers.layout.pieces import add_piece, add_to_batch, commit, setup_needed
from peakless.solvers.layout.state import NEXT, OF_SLOT, PROFILE_POWER, State, as_int, listed


@lean_kernel
def add_pieces(whole: State, pieces: Ints) -> None:
    state = by_reference(whole)
    for piece in pieces:
        add_to_batch(state, piece[0])
        add_piece(state, piece[0], piece[1], piece[2], piece[3], piece[4], piece[5], piece[6])
        commit(state)


@lean_kernel
def list_segments(whole: State, node: Ints, module: Ints, segments: Ints) -> int:
    """Writes the segments in order of time, and returns how many there are."""
    state = by_reference(whole)
    count = 0
    for slot in range(state.control.slots + 1):
        number = as_int(state.links[slot, OF_SLOT, NEXT])
        while number != slot:
            piece = state.pieces[number]
            job = as_int(piece.job)
            station = as_int(piece.station)
            node[job] = piece.node
            module[job] = piece.module
            profile = state.items[listed(state.offsets[PROFILE_POWER], job)]
            setup = 0 if piece.station == NONE else setup_needed(state, number)
            start = slot
            while start < piece.end:
                end = as_int(piece.end)
                power = piece.power
                if len(profile):
                    end = start + 1
                    power = profile[start - slot]
                    while end < piece.end and profile[end - slot] == power:
                        end += 1
                for column, entry in enumerate((job, start, end, power, station, setup)):
                    segments[count, column] = entry
                start = end
                setup = 0
                count += 1
            number = as_int(state.links[number, OF_SLOT, NEXT])
    return count
