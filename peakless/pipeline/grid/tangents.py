"""How a network's gauges answer to load, by finite differences of load flows.

One load flow for each feeder and phase would grow with the square of the homes. So transformers divide the
network into zones, and each flow nudges one feeder in every zone at once. What a zone does to the others is
measured apart, as a mean over its feeders, and taken out.
"""

from typing import TYPE_CHECKING

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.demand import most_power
from peakless.model.gauges import Gauges, planned_shares
from peakless.model.problem import Problem

if TYPE_CHECKING:
    from peakless.model.load_flow import Powers

NUDGE_SHARE = 0.02  # of the power of a usual device, which may have watts or megawatts
KEPT_EXCESS = -1_000.0  # gauges that are further inside their limit get no tangent
# Factors under these shares of a row's largest are left out, since the engines pay for each.
LEAST_FACTOR = 0.005
LEAST_FOREIGN_FACTOR = 0.1
MOST_READINGS = 2_000_000  # held at once
DIRECTIONS = np.array([1, 1j])  # watts and var


class Zones:
    """The levers of a problem, by zone. A lever is the watts or the var on one phase of one connection."""

    def __init__(self, gauges: Gauges) -> None:
        grid = gauges.grid
        zone_of_bus = gauges.flow.zones()
        self.count = int(zone_of_bus.max()) + 1
        self.of_gauge = zone_of_bus[gauges.buses]
        self.of_connection = zone_of_bus[gauges.flow.buses]
        hung = grid.connection != NONE
        shares = np.zeros((len(grid.nodes), 3), np.complex128)
        np.add.at(shares, grid.connection[hung], planned_shares(gauges.problem)[hung])
        # Base load gets levers too, since setpoints follow it, and jobs may turn up there.
        movable = np.stack((shares.real + gauges.used, shares.imag), axis=2)
        self.connection, self.phase, direction = np.nonzero(movable)
        self.direction = DIRECTIONS[direction]
        self.of_lever = self.of_connection[self.connection]
        # A bundle is a zone's levers of one sort, which is a phase and a direction.
        self.sort = 2 * self.phase + direction
        self.sorts = 3 * len(DIRECTIONS)
        _, first, self.bundle = np.unique(
            self.of_lever * self.sorts + self.sort, return_index=True, return_inverse=True
        )
        self.bundle_zone = self.of_lever[first]
        self.bundle_size = np.bincount(self.bundle)
        self.batch = _rank_within(self.of_lever)  # levers of one batch are nudged together
        self.nudge = NUDGE_SHARE * _usual_watts(gauges.problem)
        self.has_levers = np.bincount(self.of_lever, minlength=self.count) > 0

    def levers_of(self, powers: "Powers") -> Floats:
        """[case, lever]."""
        return (powers[:, self.connection, self.phase] / self.direction).real

    def powers_of(self, case: Ints, amounts: Floats | float) -> "Powers":
        """[case, connection, phase - 1], with each lever set in one case."""
        powers = np.zeros((case.max(initial=-1) + 1, len(self.of_connection), 3), np.complex128)
        np.add.at(powers, (case, self.connection, self.phase), self.direction * amounts)
        return powers


class Tangents:
    """Those at one state of the network, of the gauges that are near their limit there."""

    def __init__(self, gauges: Gauges, zones: Zones, point: "Powers") -> None:
        """`point` has one case."""
        self._zones = zones
        self._levers = zones.levers_of(point)[0]
        excess = gauges.estimate(point)[0]
        self._kept = np.flatnonzero(np.isfinite(excess) & (excess > KEPT_EXCESS))
        self._excess = excess[self._kept]
        self._column = {gauge: column for column, gauge in enumerate(self._kept.tolist())}

        def slopes(nudges: "Powers") -> Floats:
            """[case, kept gauge], for each watt. Less load is tried, as more may not converge."""
            step = max(MOST_READINGS // len(gauges), 1)
            parts = [np.zeros((0, len(self._kept)))]
            for first in range(0, len(nudges), step):
                parts.append(
                    gauges.estimate(point - zones.nudge * nudges[first : first + step])[:, self._kept]
                )
            return np.nan_to_num((self._excess - np.concatenate(parts)) / zones.nudge, posinf=0, neginf=0)

        self._by_batch = slopes(zones.powers_of(zones.batch, 1.0))
        self._by_bundle = np.zeros((len(zones.bundle_zone), len(self._kept)))
        if np.count_nonzero(zones.has_levers) > 1:
            self._by_bundle = slopes(zones.powers_of(zones.bundle, 1 / zones.bundle_size[zones.bundle]))

    def of(self, gauge: int) -> tuple[Floats, float] | None:
        """A factor for each lever, and the excess where all levers are 0."""
        column = self._column.get(gauge)
        if column is None:
            return None
        zones = self._zones
        factors = self._by_batch[zones.batch, column]
        if np.count_nonzero(zones.has_levers) > 1:
            is_own = zones.of_lever == zones.of_gauge[gauge]
            foreign = np.where(is_own, 0, self._by_bundle[zones.bundle, column])
            factors = np.where(is_own, factors - np.bincount(zones.batch, foreign)[zones.batch], foreign)
            # Zones follow the same prices and weather, so the own levers stand in for faint ones.
            is_faint = ~is_own & (np.abs(factors) < LEAST_FOREIGN_FACTOR * np.abs(factors).max())
            faint = np.bincount(zones.sort, factors * is_faint, zones.sorts)
            factors += is_own * faint[zones.sort] / zones.bundle_size[zones.bundle]
            factors[is_faint] = 0
        factors[np.abs(factors) < LEAST_FACTOR * np.abs(factors).max(initial=0)] = 0
        return factors, float(self._excess[column] - factors @ self._levers)


def _usual_watts(problem: Problem) -> float:
    generated = problem.generators.power.max(axis=1, initial=0)
    watts = np.concatenate((most_power(problem), problem.tanks.max_power, problem.tanks.max_feed, generated))
    return float(np.median(watts[watts > 0])) if watts.any() else 1000.0


def _rank_within(groups: Ints) -> Ints:
    order = np.argsort(groups, kind="stable")
    rank = np.empty(len(groups), np.int64)
    rank[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return rank
