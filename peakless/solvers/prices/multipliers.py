"""The method of multipliers for one goal: devices answer the prices in turn, and then the prices move."""

import copy
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import NONE, Floats, Ints, Records
from peakless.solvers.prices.devices import cells_of
from peakless.solvers.prices.rows import Goal, Pricing
from peakless.solvers.prices.state import (
    CURTAILMENT,
    DECIDING,
    HELD,
    OPEN,
    RELAXED,
    TERMS,
    UNBROKEN_JOB,
    Course,
    Devices,
    Rows,
)
from peakless.solvers.prices.sweep import count_draws, sweep

CELLS_A_SLICE = 50_000
STUCK_AFTER = 50  # sweeps, before which the fading terms still move the optimum


@dataclass(frozen=True)
class Tuning:
    """From `penalty` to `least_start_price`, these are shares of the usual price of a watt-slot."""

    crowd: float = 0.8  # a row's penalty falls with this power of the number of its devices
    penalty: float = 3.0  # the rise of a row's price when a device that has it alone draws its all
    inertia: float = 1e-5  # resists a device's moves, and so makes its answer unique
    thrift: float = 0.03  # on every watt drawn, fed out or curtailed, against needless cycling
    least_thrift: float = 4e-6
    smoothing: float = 0.05  # on the square of a device's own power, against needless switching
    start_price: float = 0.2  # of a start of a store or heater, for each watt of its minimum power
    least_start_price: float = 1e-4
    evenness: float = 0.3  # by this share a job's last watt counts less than its first, when energy is short
    least_evenness: float = 0.04
    proving_evenness: float = 2e-3  # the least while the prices are to prove the shortage, which it weakens
    fading: float = 0.82  # thrift, smoothing, start price and evenness shrink so in each sweep,
    faded: float = 4e-5  # down to this share


TUNING = Tuning()


class Multipliers:
    """The devices' powers and the rows' prices, on their way to the optimum of the relaxation.

    `shortage` is the price of a watt-slot that lacks, or infinite where none may.
    """

    def __init__(
        self, pricing: Pricing, devices: Devices, course: Course, shortage: float, seed: int
    ) -> None:
        self.pricing, self.devices, self.course = pricing, devices, course
        self.sweeps, self.sweep_seconds, self.fade, self.grown = 0, 0.0, 1.0, 1.0
        self.start_price = 0.0  # what the caller can afford, beyond that of the tuning
        self.rows = _own_rows(pricing.rows)
        self._unit_penalty = _unit_penalties(pricing, devices)
        self.rows.penalty[:] = self._unit_penalty * pricing.price
        self._raised: Floats = np.ones(pricing.switch_row)
        self._last_excess: Floats = np.full(pricing.switch_row, np.inf)
        count_draws(devices, self.rows)
        self.settings: Records = np.zeros(1, TERMS)
        self.settings["money"], self.settings["shortage"] = pricing.energy_row != NONE, shortage
        self.random = np.random.default_rng(abs(seed))

    def copy(self) -> "Multipliers":
        """One that can make discrete choices and raise its penalties, and leaves this one as it is."""
        twin, devices = copy.copy(self), self.devices
        own = {name: getattr(devices, name).copy() for name in ("each", "power", "choice", "shares")}
        twin.devices, twin.rows = devices._replace(**own), _own_rows(self.rows)
        twin.settings = self.settings.copy()
        return twin

    @property
    def sums(self) -> Floats:
        """[row, slot]"""
        return self.rows.shifted - self.rows.multiplier / self.rows.penalty[:, None]

    @property
    def excess(self) -> Floats:
        """[row, slot]: how far the sums are outside the limits and the range of the grid switches."""
        rows, sums, hard = self.rows, self.sums, self.pricing.goal_row
        circles = np.flatnonzero(rows.partner != NONE)
        sums[circles] = np.hypot(sums[circles], sums[rows.partner[circles]])
        return np.maximum(sums[:hard] - rows.high[:hard], rows.low[:hard] - sums[:hard]).clip(0)

    @property
    def lacking(self) -> float:
        """In watt-slots, each times its worth."""
        short = self.devices.each[self.devices.each["missing"] > 0]
        return float(short["missing"] @ short["shortage"])

    def set_prices(self, multiplier: Floats) -> None:
        """Takes these multipliers. A limit's penalty follows them if they are far above the usual price."""
        rows, sums, limits = self.rows, self.sums, self.pricing.switch_row
        sizes = np.abs(multiplier[:limits])
        usual = (sizes**2).sum(axis=1) / np.maximum(sizes.sum(axis=1), 1e-300)
        circles = np.flatnonzero(rows.partner[:limits] != NONE)
        usual[circles] = np.maximum(usual[circles], usual[rows.partner[circles]])
        price = self.pricing.price
        rows.penalty[:limits] = (
            self._unit_penalty[:limits] * self._raised * (usual / 4).clip(price, 1e5 * price)
        )
        rows.multiplier[:] = multiplier
        rows.shifted[:] = sums + multiplier / rows.penalty[:, None]

    def review_penalties(self) -> None:
        """Raises the penalty of each limit whose excess has not halved since the last review.

        Its multipliers are then creeping towards a distant value, at a pace that the penalty sets.
        """
        limits, partner = self.pricing.switch_row, self.rows.partner
        excess = self.excess[:limits].max(axis=1)
        stuck = (excess > np.maximum(self._last_excess / 2, 1)) & (self.sweeps >= STUCK_AFTER)
        stuck[partner[:limits][stuck & (partner[:limits] != NONE)]] = True
        self._last_excess = excess
        self._raised = np.minimum(self._raised * np.where(stuck, 3, 1), 100)
        self.set_prices(self.rows.multiplier)

    def recount(self) -> None:
        """To be called after the devices' powers or ports were changed from outside."""
        self.rows.shifted[:] = self.pricing.rows.shifted + self.rows.multiplier / self.rows.penalty[:, None]
        count_draws(self.devices, self.rows)

    def start(self) -> Iterator[None]:
        """The first sweep, which gives each job a place, and each level a course within its range."""
        each = self.devices.each
        unbroken = (each["kind"] == UNBROKEN_JOB) & (each["stage"] == RELAXED)
        each["stage"][unbroken] = DECIDING
        # Generation waits, so that it is curtailed only by what no other device takes.
        curtailing = cells_of(each[each["kind"] == CURTAILMENT])[0]
        self.devices.choice[curtailing] = HELD
        yield from self.advance(1, boxed=False)
        self.devices.choice[curtailing] = OPEN
        each["stage"][unbroken] = RELAXED

    def advance(self, sweeps: int, growth: float = 1.0, boxed: bool = True) -> Iterator[None]:
        """So many sweeps, in slices. Each raises the penalties by the factor `growth`."""
        shared = self.devices, self.rows, self.pricing.charges, self.course, self.settings
        count = len(self.devices.each)
        cells = max(len(self.devices.power) + self.rows.shifted.size // 8, 1)
        while sweeps > 0:
            began = time.monotonic()
            now = min(sweeps, max(CELLS_A_SLICE // cells, 1), 4 if self.fade > TUNING.faded else 64)
            self._set_terms(boxed)
            order = self._order()
            slices = max(min(cells // CELLS_A_SLICE, count), 1)
            *parts, last = np.array_split(order, slices) if slices > 1 else [order]
            for part in parts:
                sweep(*shared, part, 1, 0.0)
                yield
            sweep(*shared, last, now, growth)
            self.sweeps, sweeps = self.sweeps + now, sweeps - now
            self.grown *= growth**now
            self.fade = max(self.fade * TUNING.fading**now, TUNING.faded)
            yield
            self.sweep_seconds += ((time.monotonic() - began) / now - self.sweep_seconds) / min(
                self.sweeps, 4
            )

    def _order(self) -> Ints:
        """Random, but with each meter's devices together, so that a slice touches few rows."""
        order = self.random.permutation(len(self.devices.each))
        meters = self.pricing.goal_row - self.pricing.switch_row
        if meters == 1:
            return order
        meter = self.pricing.meter_of_port[self.devices.each["port"][order]]
        return order[np.argsort(self.random.permutation(meters)[meter], kind="stable")]

    def _set_terms(self, boxed: bool) -> None:
        terms, price = self.settings[0], self.pricing.price
        terms["random"], terms["boxed"], terms["choose_ports"] = (
            self.random.integers(2**62),
            boxed,
            self.sweeps < 6,
        )
        terms["inertia"] = price * TUNING.inertia
        terms["start_price"] = max(
            price * max(TUNING.start_price * self.fade, TUNING.least_start_price), self.start_price
        )
        proving = self.pricing.goal is Goal.SHORTAGE
        terms["evenness"] = max(
            TUNING.evenness * self.fade, TUNING.proving_evenness if proving else TUNING.least_evenness
        )
        terms["thrift"] = price * max(TUNING.thrift * self.fade, TUNING.least_thrift)
        terms["smoothing"] = price * TUNING.smoothing * self.fade


def _own_rows(rows: Rows) -> Rows:
    changing = ("shifted", "multiplier", "low", "high", "least_price", "most_price", "penalty")
    return rows._replace(**{name: getattr(rows, name).copy() for name in changing})


def _unit_penalties(pricing: Pricing, devices: Devices) -> Floats:
    """For a usual price of 1, by the number and the size of the devices that a row counts in a usual slot."""
    rows, each = pricing.rows, devices.each
    count, slots = rows.shifted.shape
    circles, sums = np.flatnonzero(rows.partner != NONE), np.zeros((2, count))
    for power in 1, 2:
        by_port = np.bincount(each["port"], each["slots"] / slots * each["size"] ** power, len(rows.offsets))
        sums[power - 1] = np.bincount(rows.row, by_port[pricing.port] * np.abs(rows.factor) ** power, count)
    sums[:, circles] = np.maximum(sums[:, circles], sums[:, rows.partner[circles]])
    watts, squares = sums
    size = np.where(watts > 0, squares / np.maximum(watts, 1e-30), 1000)
    return TUNING.penalty / size / np.maximum(watts / size, 1) ** TUNING.crowd
