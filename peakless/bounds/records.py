"""The records that the kernels of the bounds read: a priced row, and one way to run a job."""

from typing import Any, Final

import numpy as np

# Kinds of row. The first three count watts, and the last three are the kinds of `model.limits`.
PEAK: Final = 0
TARIFF: Final = 1
POWER: Final = 2
STATIONS: Final = 3
MODULES: Final = 4

# A job pays on the `lowest` row of its node, and from there on each row `above`.
ROW: Final = np.dtype([("kind", np.int64), ("node", np.int64), ("above", np.int64), ("penalty", np.float64)])


# One mode on one node. It runs for `length` slots without a break, or, if that is 0, takes between
# `energy` and `most_energy` in any slots, at most `power` in each. Each of its runs lasts at least
# `run` slots; if that is over 1, it draws nothing or all of `power`. `stations` and `modules` are what it
# holds at full power. `profile` is where its watts begin among all profiles, or NONE.
FIELDS: Final = (
    "first",
    "end",
    "length",
    "row",
    "power",
    "stations",
    "modules",
    "energy",
    "most_energy",
    "run",
)
CHOICE: Final = np.dtype([(name, np.int64) for name in (*FIELDS, "profile")])
MOST_RUN_CELLS: Final = 40_000  # of the table for one choice; past it, its minimum run is not priced
TINY: Final = 1e-300  # keeps a divisor from 0
Choice = Any  # one record of CHOICE
