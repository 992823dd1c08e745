"""What the kernels work on: jobs of a fixed form that only slide in time, and the room that they share.

Room is one flat array, a row of slots for each limit. A job takes from it by its uses: each is an amount
in the cells from `low` to `high`, counted from the job's start.
"""

from typing import Final, NamedTuple

import numpy as np

from peakless.model.arrays import Ints, Records

JOB: Final = np.dtype(
    [
        ("first", np.int64),  # of its window, like the next
        ("end", np.int64),
        ("length", np.int64),
        ("weight", np.int64),  # what a slot of its lateness counts
        ("earlier_from", np.int64),  # a range of `links`
        ("earlier_to", np.int64),
        ("later_from", np.int64),  # a range of `links`
        ("later_to", np.int64),
        ("uses_from", np.int64),  # a range of `uses`
        ("uses_to", np.int64),
    ],
    align=True,
)
USE: Final = np.dtype([("low", np.int64), ("high", np.int64), ("amount", np.int64)], align=True)


class Project(NamedTuple):
    jobs: Records
    links: Ints
    uses: Records
    room: Ints
    width: int  # of a row
