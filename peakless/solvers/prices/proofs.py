"""Records in a run what the multipliers prove."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from peakless.model.arrays import SITE, Floats
from peakless.model.demand import least_energy
from peakless.model.shortfall import Shortfall
from peakless.runtime.run import JOBS_COLLIDE, Run
from peakless.solvers.prices.bound import devices_pay, rows_pay
from peakless.solvers.prices.devices import planned_jobs, worth_of_jobs
from peakless.solvers.prices.meters import load_range
from peakless.solvers.prices.multipliers import Multipliers
from peakless.solvers.prices.rows import Goal, Pricing
from peakless.solvers.prices.state import TANK, Devices

NAME = "slot_prices"
HIGHEST_WEIGHT = 10**9
Proof = Generator[None, None, float]


class Proofs:
    """`as_requested` are the devices without their grid switches, as the certificate's reader sees them."""

    def __init__(self, run: Run, devices: Devices, as_requested: Devices) -> None:
        self.run, self.devices, self.as_requested, problem = run, devices, as_requested, run.problem
        self._hopeless = least_energy(problem.jobs).copy()  # what the jobs lack that are no devices
        self._hopeless[planned_jobs(problem)] = 0
        self._always_lacking = float(self._hopeless @ worth_of_jobs(problem))
        # Under best effort, by the price of shortage: a bound on the objective plus the priced shortage.
        self._with_shortage: dict[float, float] = {}
        self._last_multipliers: Floats = np.zeros(1)

    def overload(self, method: Multipliers) -> Proof:
        bound = yield from self._bound(method, method.rows.multiplier, 0.0)
        self.run.add_shortfall_bound(overload=bound)
        return bound

    def shortage(self, method: Multipliers) -> Proof:
        """Returns the bound on what the devices lack."""
        run, problem, prices = self.run, self.run.problem, method.rows.multiplier
        bound = max((yield from self._bound(method, prices, 1.0)), 0.0)
        if not problem.best_effort:
            run.add_bound(
                NAME, (math.fsum(problem.jobs.value) - bound - self._always_lacking) * (1 + 1e-12) + 1e-9
            )
            return bound
        priority, missing = problem.jobs.priority, bound
        if not len(priority) or (priority != priority[0]).any() or problem.jobs.target_slot.items.size:
            missing = 0.0
        elif len(problem.tanks) and bound > 0:
            each = self.devices.each.copy()
            each["shortage"][each["kind"] == TANK] = 0
            missing = max(
                (yield from self._bound(method, prices, 1.0, self.devices._replace(each=each))), 0.0
            )
        missing = math.ceil(missing / priority[0]) if missing else 0
        run.add_shortfall_bound(missing + int(self._hopeless.sum()), lacking=bound + self._always_lacking)
        return bound

    def objective(self, method: Multipliers) -> Proof:
        """Returns the bound on the objective, with any shortage at the method's price."""
        run, problem, prices = self.run, self.run.problem, method.rows.multiplier
        shortage = float(method.settings["shortage"][0])
        if problem.best_effort:
            if problem.objective == "peak" and method.lacking:
                yield from self._peak_when_short(method, shortage)
            yield from self._beside_shortage(method, shortage)
            self._under_best_effort()
            return self._with_shortage[shortage]
        bound = -math.inf
        if problem.objective == "peak" and not problem.mirrored:
            bound = yield from self._weights(method)
            alone = not prices[: method.pricing.switch_row].any() and problem.reserve is None
            if problem.peak_floor is not None:
                run.add_bound("peak_so_far", problem.peak_floor)
            if (
                alone
                and prices[-1].sum() > 0.999
                and math.isfinite(bound)
                and self.devices is self.as_requested
            ):
                return bound
        bound = max(bound, (yield from self._bound(method, prices, shortage)))
        self._add(bound)
        return bound

    def impossible(self, method: Multipliers) -> Iterator[None]:
        """Prices on the limits alone prove that there is no schedule, if the devices must pay more than the
        limits are worth. Without a schedule, multipliers keep rising in just such a direction."""
        run = self.run
        if run.problem.may_leave_out or method.excess.max() < 1:
            return
        pricing, multipliers = (
            Pricing.of(run.problem, run.rows, self.devices, Goal.SHORTAGE),
            method.rows.multiplier,
        )
        rise, self._last_multipliers = multipliers - self._last_multipliers, multipliers.copy()
        for direction in multipliers, rise:
            prices, paid = rows_pay(pricing, direction[: pricing.goal_row])
            paid += yield from devices_pay(
                self.devices, method.course, pricing.port_prices(prices), 0.0, math.inf
            )
            if 0 < paid < math.inf and run.best is None:
                run.infeasible = JOBS_COLLIDE
                return

    def _under_best_effort(self) -> None:
        """The objective is at least what was proven with the shortage priced in, less that price."""
        proofs, whole = dict(self._with_shortage), self.run.problem.objective == "peak"

        def bound(shortfall: Shortfall) -> float:
            lacking = shortfall.lacking
            planned = lacking * (1 + 1e-11) + 1e-5 * (lacking > 0) - self._always_lacking
            least = max(paid - price * planned for price, paid in proofs.items())
            return math.ceil(least) if whole and math.isfinite(least) else least

        self.run.add_sliding_bound(NAME, bound)
        if 0.0 in self._with_shortage:
            self._add(self._with_shortage[0.0], "any_shortage")

    def _beside_shortage(self, method: Multipliers, shortage: float) -> Iterator[None]:
        """A high price of shortage magnifies each watt that a schedule lacks in vain, so try lower ones."""
        scales = [1.0] if 0.0 in self._with_shortage and not method.lacking else [1.0, 0.0]
        if method.lacking:
            lower = method.pricing.price / shortage * 4.0 ** np.arange(min(method.sweeps // 8, 5))
            scales += lower[lower < 1].tolist()
        for scale in scales:
            prices = method.rows.multiplier.copy()
            prices[: method.pricing.switch_row] *= scale
            bound = yield from self._bound(method, prices, shortage * scale)
            self._with_shortage[shortage * scale] = max(
                bound, self._with_shortage.get(shortage * scale, bound)
            )

    def _peak_when_short(self, method: Multipliers, shortage: float) -> Iterator[None]:
        """Where energy is short, the load cannot fall in the slots whose limits have a price."""
        prices = method.rows.multiplier.copy()
        prices[-1] = 0
        scarcity = method.pricing.port_prices(prices).mean(axis=0).clip(0, shortage)
        if (total := float(scarcity.sum())) > 0:
            prices[:], price = 0, shortage / total
            prices[-1] = scarcity / total
            bound = yield from self._bound(method, prices, price)
            self._with_shortage[price] = max(bound, self._with_shortage.get(price, bound))

    def _weights(self, method: Multipliers) -> Proof:
        """The certificate of a peak, which counts neither limits nor the reserve."""
        prices, problem = method.rows.multiplier[-1], self.run.problem
        weights = np.ones(problem.slots, np.int64)
        if (unused := 1 - prices.sum()) > 1e-6:  # the peak is at the least that one slot can have
            prices = prices.copy()
            if problem.peak_floor is None:
                lowest, _ = load_range(problem, self.run.rows, self.as_requested, problem.counted)
                prices[lowest.argmax()] += unused
        if 0 < prices.max() < math.inf:
            weights = np.rint(prices / prices.max() * HIGHEST_WEIGHT).astype(np.int64)
            weights //= np.gcd.reduce(weights)
        shares, base = weights / weights.sum(), problem.network.base[SITE]
        port_prices = np.tile(shares, (len(method.rows.offsets) - 1, 1))
        bound = yield from devices_pay(self.as_requested, method.course, port_prices, 0.0, math.inf)
        bound += shares @ base - 1e-13 * (shares @ np.abs(base))
        if math.isfinite(bound):
            self.run.add_weights(weights, float(bound))
            self._add(bound, "slot_weights")
        return float(bound)

    def _add(self, bound: float, name: str = NAME) -> None:
        if math.isfinite(bound):
            self.run.add_bound(name, math.ceil(bound) if self.run.problem.objective == "peak" else bound)

    def _bound(
        self, method: Multipliers, multipliers: Floats, shortage: float, devices: Devices | None = None
    ) -> Proof:
        prices, paid = rows_pay(method.pricing, multipliers)
        port_prices, money = method.pricing.port_prices(prices), float(method.settings["money"][0])
        paid += yield from devices_pay(devices or self.devices, method.course, port_prices, money, shortage)
        return paid if math.isfinite(paid) else -math.inf
