"""The stores that stand against a wrong forecast, and the levels that they can be asked to keep."""

import numpy as np

from peakless.doubt.pool import Pool
from peakless.kernels.compiled import kernel
from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.problem import Problem


class Stores:
    """Those that are always connected and may feed out. A car that may leave is no safeguard."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        tanks = problem.tanks
        self.rows = np.flatnonzero(tanks.is_store & (tanks.max_feed > 0) & tanks.connected.all(axis=1))
        self.nodes = tanks.node[self.rows]
        self._gain = tanks.series[tanks.gain[self.rows], :1].ravel()
        self._floor = np.maximum(tanks.floor[self.rows], 0)
        self._top = tanks.series.min(axis=1, initial=np.inf)[tanks.high[self.rows]]
        self._usable = np.maximum(self._top - self._floor, 0)
        self._under: dict[int, list[int]] = {}
        for store, node in enumerate(self.nodes.tolist()):
            for above in problem.network.path(node):
                self._under.setdefault(above, []).append(store)

    def under(self, node: int) -> Ints:
        """Positions in `rows`."""
        return np.array(self._under.get(node, ()), np.int64)

    def pool(self, chosen: Ints) -> Pool:
        tanks, rows = self._problem.tanks, self.rows[chosen]
        usable, unit = self._usable[chosen], self._problem.horizon.kwh_per_watt_slot
        if not usable.any():
            return Pool(capacity=0.0, level=0.0, most_in=0.0, most_out=0.0, gain=1.0, spend=1.0, wear=0.0)
        shares, is_priced = usable / usable.sum(), self._problem.objective == "cost"
        final = np.clip(tanks.series[tanks.low[rows], -1] - self._floor[chosen], 0, usable)
        return Pool(
            capacity=float(usable.sum() / unit),
            level=float(np.clip(tanks.initial[rows] - self._floor[chosen], 0, usable).sum() / unit),
            most_in=float(tanks.max_power[rows].sum()),
            most_out=float(tanks.max_feed[rows].sum()),
            gain=float(self._gain[chosen] @ shares / unit),
            spend=float(tanks.spend[rows] @ shares / unit),
            wear=float(tanks.wear[rows] @ shares) * is_priced,
            final=float(final.sum() / unit),
            final_worth=float(tanks.final_value[rows] @ shares * unit) * is_priced,
        )

    def levels_at(self, chosen: Ints, shares: Floats) -> Floats:
        """[chosen, slot]: the levels at which each is as full as `shares` says; -inf for a share of 0."""
        levels = self._floor[chosen, None] + self._usable[chosen, None] * shares
        return np.where(shares > 0, levels, -np.inf)

    def refilled(self, power: Ints, wanted: Floats, room: Floats) -> Ints:
        """The tanks' `power`, with these stores making for the `wanted` levels in the `room` of each node.

        No level is then lower than it was, so whatever rule on levels `power` kept is still kept.
        """
        tanks, rows, power = self._problem.tanks, self.rows, power.copy()
        most_in = np.where(tanks.charge_from_grid[rows], tanks.max_power[rows], 0)
        traits = np.array([tanks.keep[rows], self._gain, tanks.spend[rows], self._top, most_in])
        own = power[rows]
        drift = tanks.series[tanks.drift[rows]]
        refill(
            own, wanted, tanks.initial[rows], traits, drift, self.nodes, self._problem.network.parent, room
        )
        power[rows] = own
        return power


@kernel
def refill(
    power: Ints,
    wanted: Floats,
    levels: Floats,
    traits: Floats,
    drift: Floats,
    nodes: Ints,
    parent: Ints,
    room: Floats,
) -> None:
    """Changes `power`, and uses up `levels` and `room`."""
    for slot in range(power.shape[1]):
        for store in range(len(power)):
            retained, gain, spend, top, most_in = traits[:, store]
            resting = retained * levels[store] + drift[store, slot]
            lacking = wanted[store, slot] - resting
            rise = min(lacking / (gain if lacking > 0 else spend), most_in) - power[store, slot]
            node = nodes[store]
            while node != NONE:
                rise = min(rise, room[node, slot])
                node = parent[node]
            watts = int(min(power[store, slot] + max(rise, 0.0), max(top - resting, 0.0) / gain))
            node = nodes[store]
            while node != NONE:
                room[node, slot] -= watts - power[store, slot]
                node = parent[node]
            power[store, slot] = watts
            levels[store] = resting + watts * (gain if watts > 0 else spend)
