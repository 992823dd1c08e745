"""What the kernels work on: a legal schedule of some of the jobs, which they can change and change back.

A placed job is one or more pieces. A piece has constant power, but for a profile, which is one piece.
Setups are not stored: a station's order of pieces decides which are needed.
"""

from collections.abc import Callable
from typing import Any, Final, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from peakless.kernels.compiled import inline_kernel, inner_kernel
from peakless.model.arrays import NONE, Ints, Records

# The kinds of a job's lists.
NODES, MODE_POWER, MODE_SLOTS, PROFILE_POWER, EARLIER, LATER = range(6)
# Every piece is in up to three circular lists. Row i of `links` heads the lists of job i, of the
# pieces that start in slot i, and of station i; the rows from `control.first_piece` on are pieces.
OF_JOB, OF_SLOT, OF_STATION = range(3)
PREVIOUS, NEXT = range(2)
# The two sets of jobs that are not placed.
OPTIONAL, COMPULSORY = range(2)
# What a slot's price stands for.
NO_PRICE, LOAD_PRICE, TARIFF_PRICE = range(3)

# How many of the stations that were last vacated are remembered.
RECENT_STATIONS: Final = 16

# numba compiles a kernel once more for each width of integer that it is called with.
as_int = cast(Callable[[Any], int], np.int64)


CONTROL: Final = np.dtype(
    [
        ("random", np.int64),
        ("work", np.int64),
        ("slots", np.int64),
        ("stations", np.int64),
        ("first_piece", np.int64),  # the rows of `pieces` before it are the heads of lists
        ("unused_piece", np.int64),  # the first row that never held a piece
        ("free_piece", np.int64),  # heads the list of rows that were given back
        ("journal_size", np.int64),
        ("batch_size", np.int64),
        ("move", np.int64),  # its number
        ("last_end", np.int64),  # the ceiling on the makespan
        ("power_ceiling", np.int64),  # on the site's load
        ("optional_jobs", np.int64),  # whether the objective is throughput
        ("vacated", np.int64),  # how often a station was; it indexes `recent_stations`
        ("pricing", np.int64),  # what a slot's price stands for
        ("reach", np.int64),  # a place is first sought within so many slots of `focus`
        ("focus", np.int64),
        ("spent", np.float64),  # what this move has added to the cost
        ("price_scale", np.float64),  # a typical difference in price, or a typical job's value
        ("temperature", np.float64),
        ("time_weight", np.float64),  # what a job pays on top of the prices, for each slot of delay
        ("noise", np.float64),
        ("setup_weight", np.float64),  # likewise, for each slot of setup
        ("area_weight", np.float64),  # likewise, for each slot of its length
        ("preference", np.float64),  # likewise, for each slot from its preferred start
        ("penalty_step", np.float64),  # added to a job's penalty by each move that leaves it waiting
    ],
    align=True,
)
JOB: Final = np.dtype(
    [
        ("kind", np.int64),  # its shape
        ("window_start", np.int64),
        ("earliest", np.int64),  # like the next, it leaves room for the jobs before and after
        ("latest", np.int64),
        ("tail", np.int64),  # the slots in the longest chain after it
        ("need", np.int64),  # in watt-slots
        ("top_power", np.int64),  # of its modes
        ("min_power", np.int64),
        ("min_run", np.int64),
        ("longest", np.int64),  # of its modes
        ("setup", np.int64),  # in slots
        ("setup_class", np.int64),
        ("splittable", np.int64),
        ("preferred_start", np.int64),
        ("group", np.int64),  # OPTIONAL or COMPULSORY
        ("waiting_at", np.int64),  # its index in `waiting`, or NONE
        ("move", np.int64),  # the last move that touched it
        ("was_placed", np.int64),  # before that move
        ("to_remove", np.int64),
        ("value", np.float64),
        ("footprint", np.float64),  # how much of the site it takes, with 1 for an average job
        ("penalty", np.float64),  # the cost of leaving it waiting
        ("rank", np.float64),  # its turn in that move
    ],
    align=True,
)
NODE: Final = np.dtype(
    [
        ("parent", np.int64),
        ("module_node", np.int64),  # the node whose modules its jobs hold
        ("module_power", np.int64),
        ("modules", np.int64),
        ("first_word", np.int64),  # in `held`
    ],
    align=True,
)
SPARE: Final = np.dtype([("power", np.int64), ("stations", np.int32), ("modules", np.int32)], align=True)
SLOT: Final = np.dtype(
    [
        ("load", np.int64),  # the site's
        ("room", np.int64),  # the watts that the job being placed could draw
        ("module", np.int64),  # the first that it would hold, if it starts here
        ("own_station", np.int64),  # where an earlier part of it runs, or NONE
        ("import_price", np.float64),
        ("export_price", np.float64),
        ("price", np.float64),  # what it pays to run here
        ("cost", np.float64),  # what it pays to start here
    ],
    align=True,
)
PIECE: Final = np.dtype(
    [
        ("power", np.int64),
        ("job", np.int32),
        ("start", np.int32),
        ("end", np.int32),
        ("node", np.int32),
        ("station", np.int32),
        ("module", np.int32),  # the first that it holds
        ("next_free", np.int32),
    ],
    align=True,
)


class State(NamedTuple):
    control: Any  # one CONTROL record
    jobs: Records  # with a last row that stands for no job, so that NONE may index it
    offsets: Ints  # [kind of list, job]
    items: Ints
    nodes: Records
    spare: Records  # [node, slot]: what is left under each limit
    held: Ints  # [word, slot]: a bit a module
    slots: Records  # the site's load and prices, and scratch for the job being placed
    pieces: Records
    links: NDArray[np.int32]  # [piece, list, direction]
    station_cursor: Ints  # for each station, some piece of its list, where a walk starts
    class_station: Ints  # for each setup class, the station that it was last put on
    recent_stations: Ints
    journal: Ints  # the changes of this move: the number of a piece, negative if it was removed
    batch: Ints  # the jobs of this move
    stack: Ints  # scratch
    to_ruin: Ints  # scratch
    waiting: Ints  # [group, index]: the jobs that are not placed
    waiting_counts: Ints


@inline_kernel
def listed(offsets: Ints, job: int) -> slice:
    """Where a job's list lies in `items`."""
    return slice(offsets[job], offsets[job + 1])


@inline_kernel
def is_placed(links: NDArray[np.int32], job: int) -> bool:
    return bool(links[job, OF_JOB, NEXT] != job)


@inner_kernel
def span_of(pieces: Records, links: NDArray[np.int32], job: int) -> tuple[int, int]:
    """The first slot and the end of a placed job."""
    start = 2**31
    end = 0
    piece = links[job, OF_JOB, NEXT]
    while piece != job:
        start = min(start, pieces[piece].start)
        end = max(end, pieces[piece].end)
        piece = links[piece, OF_JOB, NEXT]
    return start, end


@inline_kernel
def shares_setup(one: Any, other: Any) -> bool:
    return bool(one.setup_class != NONE and one.setup_class == other.setup_class)


@inline_kernel
def tariff_cost(slot: Any, load: int) -> float:
    return float(load * (slot.import_price if load > 0 else slot.export_price))
