"""The site and its feeders, with their base loads and limits."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from peakless.model.arrays import NONE, SITE, Flags, Floats, Ints
from peakless.model.grid import Grid


@dataclass(frozen=True)
class LinearLimit:
    """In each slot, the sum of each factor times its node's net load in kW stays from `low` to `high`."""

    id: str
    nodes: Ints
    factors: Floats  # not all 0
    low: Floats | float  # one for all slots, or one a slot; may be -inf
    high: Floats | float  # may be inf
    # [term, phase - 1], for a limit that tells phases apart: the factor of a kW, and as its imaginary part
    # that of a kvar. `factors` then only give the limit its scale.
    by_phase: NDArray[np.complex128] | None = None


@dataclass(frozen=True)
class Network:
    """The site and its feeders, a node each. Node 0 is the site, and a parent comes before its children."""

    ids: list[str | None]  # None for the site
    parent: Ints  # NONE for the site
    base: Ints  # [node, slot]: all that is fixed on and under the node, less all generation
    capacity: Ints  # [node, slot]: the most that base and jobs may add up to; may be negative, or UNLIMITED
    stations: Ints  # max_concurrent, or UNLIMITED
    module_power: Ints  # or 0. No node with modules lies under another.
    modules: Ints  # how many stand in the node's row: capacity_kw over module_kw, rounded down; or 0
    # Few nodes have the following, so each is kept by node.
    # Whole watts a slot, or inf. Where it is negative, the node must draw at least so much.
    export_capacity: dict[int, Floats] = field(default_factory=dict)
    fuse: dict[int, Floats] = field(default_factory=dict)  # a slot: max_current_a times the voltage, or inf
    unbalance: dict[int, float] = field(default_factory=dict)  # max_unbalance_a times the voltage
    # [phase - 1, slot]: the part of `base` that lies on single phases, with that of the nodes under it
    phase_loads: dict[int, Ints] = field(default_factory=dict)
    linear_limits: tuple[LinearLimit, ...] = ()
    grid: Grid | None = None
    voltage: float = 230.0
    has_phases: bool = False  # whether the request speaks of phases, so that replies give currents

    def __len__(self) -> int:
        return len(self.ids)

    def name(self, node: int) -> str:
        """The node as a message calls it."""
        return "the site" if node == SITE else f"feeder {self.ids[node]!r}"

    def base_by_phase(self, node: int) -> Floats:
        """[phase - 1, slot]: the node's `base` on each phase."""
        single = self.phase_loads.get(node, np.zeros((3, 1), np.int64))
        return single + (self.base[node] - single.sum(axis=0)) / 3

    def path(self, node: int) -> list[int]:
        """The node and all above it, the site last."""
        path = [int(node)]
        while path[-1] != SITE:
            path.append(int(self.parent[path[-1]]))
        return path

    def summed_upwards(self, own: Ints) -> Ints:
        """Adds each node's row to those of all nodes above it, in place."""
        for node in range(len(self) - 1, SITE, -1):
            own[self.parent[node]] += own[node]
        return own

    def highest_above(self, marked: Flags) -> Ints:
        """For each node, the highest marked node among itself and those above it, or NONE."""
        highest = np.where(marked, np.arange(len(self)), NONE).tolist()
        for node, parent in enumerate(self.parent.tolist()):
            if node != SITE and highest[parent] != NONE:
                highest[node] = highest[parent]
        return np.array(highest, np.int64)

    def under(self, node: int) -> Flags:
        """For each node, whether it is this one or lies under it."""
        return self.highest_above(np.arange(len(self)) == node) == node

    def least_on_path(self, values: Ints) -> Ints:
        """For each node, the least of `values` on it and on the nodes above it."""
        least = values.copy()
        for node, parent in enumerate(self.parent.tolist()):
            if node != SITE:
                least[node] = np.minimum(least[node], least[parent])
        return least
