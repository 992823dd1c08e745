"""What is promised for later slots: the load of runs that have begun, and their stations and modules."""

from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, UNLIMITED, Flags, Floats, Ints
from peakless.model.demand import most_power
from peakless.model.limits import most_running
from peakless.model.loads import node_totals, pinned_schedule
from peakless.model.phases import WIRINGS
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.rule.metered import MeteredRows, metered_sums
from peakless.rule.room import SLACK, Room


class Bookings:
    """The rows' sums and the free stations in every slot, beginning with the pinned jobs."""

    def __init__(self, problem: Problem, rows: PowerRows) -> None:
        network, pinned = problem.network, pinned_schedule(problem)
        self.rows = MeteredRows.of(problem, rows)
        self.sums = metered_sums(problem, rows, pinned)  # [row, slot]; complex if there are circles
        self._network = network
        self._ports = {code: port for port, code in enumerate(rows.ports.tolist())}
        self.counts_stations = network.least_on_path(network.stations) != UNLIMITED
        self._paths: dict[int, list[int]] = {}
        if self.counts_stations.any():
            self._stations = most_running(problem) - node_totals(problem, pinned, 1)

    def room(self, slot: int) -> Room:
        rows = self.rows
        return Room(rows.grid, self.sums[:, slot], rows.low[:, slot], rows.high[:, slot])

    def port(self, node: int, wiring: int) -> int:
        return self._ports[node * len(WIRINGS) + wiring]

    def relief(self, ports: Ints, most_out: Ints) -> Floats:
        """[store, slot]: its share of what must be fed out where the booked load passes a limit."""
        grid, relief = self.rows.grid, np.zeros(most_out.shape)
        excess = self.sums.real - self.rows.high
        for row in np.flatnonzero((excess > 0).any(axis=1)).tolist() if most_out.any() else ():
            counted = grid.rows.items == row
            by_port = np.bincount(grid.rows.owners[counted], grid.factors[counted].real, len(self._ports))
            helping = np.flatnonzero(by_port[ports] > 0)
            share = excess[row] / np.maximum(by_port[ports[helping]] @ most_out[helping], 1)
            relief[helping] = np.maximum(relief[helping], share.clip(0, 1) * most_out[helping])
        return relief

    def fits(self, port: int, node: int | None, when: slice, watts: Floats | Ints | float) -> Flags:
        """For each slot, whether the watts fit, and a station is free on the node if that is given."""
        rows, factors = self._terms(port)
        before = self.sums[rows, when]
        after = before + factors * watts
        if self.rows.grid.circles:
            circle = self.rows.grid.circle[rows, None]
            before, after = (np.where(circle, np.abs(sums), sums.real) for sums in (before, after))
        too_high = after > np.maximum(self.rows.high[rows, when] + SLACK, before)
        too_low = after < np.minimum(self.rows.low[rows, when] - SLACK, before)
        fits: Flags = ~np.logical_or.reduce(too_high | too_low)
        for counted in self._counted(node):
            fits &= self._stations[counted, when] > 0
        return fits

    def book(self, port: int, node: int | None, when: slice, watts: Floats | Ints | float) -> None:
        rows, factors = self._terms(port)
        self.sums[rows, when] += factors * watts
        for counted in self._counted(node):
            self._stations[counted, when] -= 1

    def take_station(self, node: int, slot: int) -> bool:
        """For one slot, if one is free."""
        counted = self._counted(node)
        if any(self._stations[above, slot] <= 0 for above in counted):
            return False
        for above in counted:
            self._stations[above, slot] -= 1
        return True

    def _terms(self, port: int) -> tuple[Ints, Floats]:
        grid = self.rows.grid
        own = slice(grid.rows.offsets[port], grid.rows.offsets[port + 1])
        factors = grid.factors[own, None]
        return grid.rows.items[own], factors if grid.circles else factors.real  # type: ignore[return-value]

    def _counted(self, node: int | None) -> list[int]:
        """The nodes from this one upwards that count stations."""
        if node is None:
            return []
        if node not in self._paths:
            stations = self._network.stations
            self._paths[node] = [above for above in self._network.path(node) if stations[above] != UNLIMITED]
        return self._paths[node]


@dataclass(frozen=True)
class Place:
    """The station and the first module that a job holds, each NONE where none is counted."""

    station: int = NONE
    first_module: int = NONE


class Layout:
    """Which stations and modules are held in each slot, where that matters. A job takes the lowest."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self._network = network
        self._station_owner = network.highest_above(network.stations != UNLIMITED)
        self._module_owner = network.highest_above(network.module_power > 0)
        stations = np.minimum(most_running(problem).max(axis=1), len(problem.jobs))
        # [station or module, slot], by node. There is no use for more than all the jobs could hold at once.
        self._stations = {
            node: np.zeros((stations[node], problem.slots), bool)
            for node in set(self._station_owner.tolist()) - {NONE}
        }
        self._modules = {}
        for node in set(self._module_owner.tolist()) - {NONE}:
            usable = min(network.modules[node], self._width(node, most_power(problem)).sum())
            self._modules[node] = np.zeros((usable, problem.slots), bool)

    def holds_something(self) -> Flags:
        """For each node, whether a job there holds a station or modules."""
        return (self._station_owner != NONE) | (self._module_owner != NONE)

    def hold(self, node: int, start: int, end: int, setup: int, watts: int) -> Place | None:
        """Takes a place for an unbroken run, if there is one."""
        stations = self._stations.get(self._station_owner[node])
        modules = self._modules.get(self._module_owner[node]) if watts else None
        station = first_module = NONE
        if stations is not None:
            station = _first_free(stations[:, start - setup : end], 1)
            if station == NONE:
                return None
        if modules is not None:
            width = int(self._width(self._module_owner[node], watts))
            first_module = _first_free(modules[:, start:end], width)
            if first_module == NONE:
                return None
            modules[first_module : first_module + width, start:end] = True
        if stations is not None:
            stations[station, start - setup : end] = True
        return Place(station, first_module)

    def close_row(self, node: int, start: int, end: int) -> None:
        """Holds all the modules that are left, for a pinned job that finds too few."""
        self._modules[self._module_owner[node]][:, start:end] = True

    def _width(self, node: int, watts: Ints | int) -> Ints:
        return -(-watts // self._network.module_power[node])


def _first_free(held: Flags, width: int) -> int:
    """The first of so many adjacent rows that are free throughout. `find` gives NONE if there are none."""
    return held.any(axis=1).tobytes().find(bytes(width))
