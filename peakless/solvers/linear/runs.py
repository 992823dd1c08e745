"""The rows for minimum runs, minimum pauses and the most starts, over flags that say when a device is on.

They are the minimum up and down time inequalities of unit commitment (Rajan and Takriti), which describe
the convex hull of one device's flags.
"""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import UNLIMITED, Flags, Ints
from peakless.model.lists import ragged
from peakless.model.runs import RunRules
from peakless.solvers.linear.matrix import Matrix


@dataclass(frozen=True)
class Switches:
    """A flag for each slot of some windows, sorted by window and then by slot."""

    device: Ints
    slot: Ints
    first: Ints  # of its window, like the next
    end: Ints
    on: Ints  # a column

    def take(self, chosen: Flags) -> "Switches":
        return Switches(*(column[chosen] for column in vars(self).values()))


def add_run_rules(matrix: Matrix, rules: RunRules, switches: Switches) -> None:
    """All but `must_run`, whose end depends on the kind of device."""
    counts_starts = (rules.min_run > 1) | (rules.min_pause > 1) | (rules.max_starts != UNLIMITED)
    switches = switches.take(counts_starts[switches.device])
    begins = _add_starts(matrix, rules, switches)
    _add_minimum_runs(matrix, rules, switches, begins)
    _add_minimum_pauses(matrix, rules, switches, begins)
    capped = rules.max_starts[switches.device] != UNLIMITED
    owners, row = np.unique(switches.device[capped], return_inverse=True)
    matrix.add_rows(len(owners), (row, begins[capped], 1), upper=rules.max_starts[owners])


def _add_starts(matrix: Matrix, rules: RunRules, switches: Switches) -> Ints:
    """A column for each slot that is 1 where a run begins."""
    device, slot, on = switches.device, switches.slot, switches.on
    running = rules.running[device]
    goes_on = running & (slot == 0)
    rested = ~running | (slot >= rules.min_pause[device])
    fits = slot + rules.min_run[device] <= switches.end
    begins = matrix.add_columns(len(on), 0, rested & fits)
    has_earlier = slot > switches.first
    matrix.add_each((begins, 1), (on, -1.0 * ~goes_on), (np.roll(on, 1), 1.0 * has_earlier), lower=0)
    return begins


def _add_minimum_runs(matrix: Matrix, rules: RunRules, switches: Switches, begins: Ints) -> None:
    """A device that has started within its minimum run is on."""
    cells = np.arange(len(begins))
    back = np.minimum(switches.slot - switches.first, rules.min_run[switches.device] - 1)
    row, recent = ragged(cells - back, cells + 1)
    matrix.add_rows(len(cells), (row, begins[recent], 1), (cells, switches.on, -1), upper=0)


def _add_minimum_pauses(matrix: Matrix, rules: RunRules, switches: Switches, begins: Ints) -> None:
    """A device that is on does not start within the pause after that slot."""
    pause = rules.min_pause[switches.device]
    cells = np.flatnonzero(pause > 1)
    ahead = np.minimum(pause, switches.end - switches.slot - 1)[cells]
    row, soon = ragged(cells + 1, cells + 1 + ahead)
    matrix.add_rows(
        len(cells), (row, begins[soon], 1), (np.arange(len(cells)), switches.on[cells], 1), upper=1
    )
