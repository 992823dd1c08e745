"""What the search's kernels work on: the jobs, where they stand, and the rows that they load.

A row is one quantity that may be limited, slot by slot: a node's watts, or its busy stations. Load above a
row's `level` pays a penalty. With e = excess + `step_size`, it is `weight` * e + `quadratic` * e². All load
also pays `usage_share` of the weight, which keeps it out of slots that were often overloaded. The stages of
the search differ only in how they set these. Loads are whole numbers kept as floats, which is exact at the
sizes that a request may have.
"""

from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakless.model.arrays import Floats, Ints, Records

PEAK_ROW: Final = 0  # the site's watts, with the target peak as its level; the other rows are real limits
FORBIDDEN: Final = 1e100  # a weight that makes a level a hard limit
BLOCKED: Final = 1e90  # a cost from here up has met such a weight
NO_LIMIT: Final = 2.0**60  # the level or limit where there is none


# Pairs named `_from` and `_to` are ranges.
JOB: Final = np.dtype(
    [
        ("shape", np.int64),
        ("window_start", np.int64),  # like the next, it leaves room for the jobs before and after
        ("window_end", np.int64),
        ("modes_from", np.int64),  # of `modes`
        ("modes_to", np.int64),
        ("nodes_from", np.int64),  # of `nodes`
        ("nodes_to", np.int64),
        ("earlier_from", np.int64),  # of `links`
        ("earlier_to", np.int64),
        ("later_from", np.int64),  # of `links`
        ("later_to", np.int64),
        ("draws_from", np.int64),  # of `profiles`, or of `segments` for a job that may pause
        ("draws_to", np.int64),
        ("energy", np.int64),
        ("min_power", np.int64),
        ("min_run", np.int64),
        ("preferred_start", np.int64),
        ("optional", np.int64),
        ("depth", np.int64),  # the jobs in the longest chain before it
        ("tail", np.int64),  # the slots in the longest chain after it
        ("value", np.float64),
        ("worth", np.float64),  # its value, with a share of what it unlocks
    ],
    align=True,
)
MODE: Final = np.dtype([("slots", np.int64), ("power", np.float64)], align=True)
PLACE: Final = np.dtype(
    [
        ("node", np.int64),  # NONE while the job is out
        ("start", np.int64),
        ("end", np.int64),
        ("segments", np.int64),  # how many of its range are in use
        ("power", np.float64),
    ],
    align=True,
)
SEGMENT: Final = np.dtype([("power", np.float64), ("start", np.int32), ("end", np.int32)], align=True)
ROW: Final = np.dtype(
    [
        ("counts_stations", np.int64),  # and not watts
        ("charged", np.int64),  # whether its penalty applies
        ("quadratic", np.float64),
        ("step_size", np.float64),
        ("usage_share", np.float64),
        ("base_weight", np.float64),  # to which the weight of a slot decays
        ("typical_draw", np.float64),
        ("unit_price", np.float64),
    ],
    align=True,
)
CONTROL: Final = np.dtype(
    [
        ("objective", np.int64),
        ("work", np.int64),  # slots looked at; it stands in for time, so that a run can repeat itself
        ("cursor", np.int64),  # in `order`, where a paused sweep goes on
        ("may_drop", np.int64),  # whether an optional job that fits may be left out
        ("piece_divisor", np.int64),  # shrinks the pieces in which energy jobs take their power
        ("reach", np.int64),  # the slots that a move looks at, beyond three times the job's own
        ("samples", np.int64),  # in a longer window, it picks its stretch as the cheapest of so many
        ("hurried", np.int64),  # a job that may pause first tries to run without a break
        ("pairs", np.int64),  # tried by a job that stays in an overload
        ("random", np.int64),
        ("preference", np.float64),  # the cost of a watt-slot, for each slot away from the preferred start
        ("tie_break", np.float64),  # likewise, from a random slot
        ("lateness", np.float64),  # likewise, for each slot of delay
        ("flatten", np.float64),  # likewise, for each watt of site load
        ("demand_charge", np.float64),
        ("billed_peak", np.float64),
        ("move_chance", np.float64),  # in repair, of a job outside any overload
        ("extra_growth", np.float64),  # the weights of overloaded limits grow by so much more at first
        ("decay", np.float64),  # of the other weights, towards their base
        ("relax", np.float64),  # the share by which all weights fall when nothing is overloaded
        ("to_beat", np.float64),  # repair ends at a legal schedule that scores under this
    ],
    align=True,
)

PEAK: Final = 0
COST: Final = 1
THROUGHPUT: Final = 2
MAKESPAN: Final = 3
OBJECTIVES: Final = {"peak": PEAK, "cost": COST, "throughput": THROUGHPUT, "makespan": MAKESPAN}


class State(NamedTuple):
    control: Records  # one record
    jobs: Records
    modes: Records
    nodes: Ints
    links: Ints
    places: Records
    profiles: Floats
    segments: Records  # of a job's range, its place says how many are in use
    order: Ints  # in which a sweep visits the jobs
    paths: Ints  # [node]: how many rows a job there loads, then those rows
    rows: Records
    load: Floats  # [row, slot], like the next three
    limit: Floats
    level: Floats
    weight: Floats
    overloads: NDArray[np.int32]  # [row, slot]: how many earlier slots are above their level
    tariff: Floats  # [0] is paid on the site's net load, and [1] on top of that on its import
    scratch: Floats  # rows as long as the horizon
    heap: Ints
    stack: Ints
    table: Floats  # for minimum runs
