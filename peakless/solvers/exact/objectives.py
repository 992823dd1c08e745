"""The four objectives, each as a sum of whole numbers to minimise, with the way back to a value."""

import math
from dataclasses import dataclass

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from peakless.model.arrays import SITE, Floats
from peakless.model.goal import TOLERANCE
from peakless.solvers.exact.model import Model

LARGEST_SUM = 2**50  # CP-SAT reports its bounds as floats, which must hold them exactly
FLOAT_NOISE = 1e-13  # of a float sum, relative to the sum of its terms' sizes
SCORE_NOISE = 1e-6  # a score this far over a whole number is not rounded up
MOST_DECIMALS = 15  # a float holds no more
TINY = 1e-200  # keeps a divisor from 0
PRICE_DENOMINATOR = 60_000  # a price a watt-slot is one a kWh, times the slot's minutes, over this

Terms = list[tuple[float, IntVar]]


@dataclass(frozen=True)
class Goal:
    """A schedule's value is `sign * (offset + step * score)`, give or take `error`."""

    variables: list[IntVar]
    weights: list[int]
    step: float
    offset: float
    error: float
    sign: int
    rounded: bool = False  # whether the error is more than float noise

    @property
    def score(self) -> LinearExpr:
        return LinearExpr.weighted_sum(self.variables, self.weights)

    def highest_score(self, value: float) -> int:
        """No schedule as good as `value` scores more."""
        return math.floor((self.sign * value - self.offset + self.error) / self.step + 0.5)

    def lowest_score(self, bound: float) -> int:
        """No schedule that respects `bound` scores less."""
        score = (self.sign * bound - self.offset - self.error - TOLERANCE * abs(bound)) / self.step
        return math.ceil(score - SCORE_NOISE - TOLERANCE * abs(score))

    def bound(self, score: float, best: float | None) -> float:
        """What a least score proves of the value. `best` is the value of a known schedule."""
        whole = math.ceil(score - SCORE_NOISE)
        # Where nothing was rounded, and the noise is far below a step, equal scores are equal values.
        is_exact = not self.rounded and 4 * self.error < self.step
        if is_exact and best is not None and whole >= self.highest_score(best):
            return best
        return self.sign * (self.offset + self.step * whole - self.error)


def goal_of(model: Model) -> Goal:
    return {"peak": _peak, "cost": _cost, "throughput": _throughput, "makespan": _makespan}[
        model.problem.objective
    ](model)


def _peak(model: Model) -> Goal:
    base = model.problem.network.base[SITE]
    above = (base - base.min()) // model.unit
    peak = model.cp.new_int_var(int(above.max()), int((above + model.most_drawn()).max()), "")
    model.keep_under(model.power(SITE), -above, peak)
    return Goal([peak], [1], model.unit, int(base.min()), 0, 1)


def _makespan(model: Model) -> Goal:
    last = model.cp.new_int_var(0, model.problem.slots, "")
    for job in np.flatnonzero(model.problem.jobs.mode_slots.first).tolist():
        model.cp.add(model.end(job) <= last)
    return Goal([last], [1], 1, 0, 0, 1)


def _throughput(model: Model) -> Goal:
    values = model.problem.jobs.value.tolist()
    return _in_whole_numbers(
        [(-value, job.served) for value, job in zip(values, model.jobs, strict=True)], -1, 1
    )


def _site_draw(model: Model) -> dict[int, IntVar]:
    """The units that the jobs draw, in each slot where they can. The model must be time-indexed."""
    most = model.most_drawn().tolist()
    drawn = {}
    for slot, variables, scales in model.by_slot(model.power(SITE)):
        drawn[slot] = model.cp.new_int_var(0, most[slot], "")
        model.add_row([*variables, drawn[slot].index], [*scales, -1], 0, 0)
    return drawn


def _cost(model: Model) -> Goal:
    cp = model.cp
    unit = model.unit
    tariff = model.problem.tariff
    assert tariff is not None
    base = model.problem.network.base[SITE]
    most = model.most_drawn() * unit
    fixed = base * np.where(base >= 0, tariff.import_price, tariff.export_price)
    lowest_excess = max(int(base.max()) - tariff.billed_peak, 0)
    excess = cp.new_int_var(lowest_excess, max(int((base + most).max()) - tariff.billed_peak, 0), "")
    terms: Terms = [(tariff.demand_charge, excess)]
    for slot, drawn in _site_draw(model).items():
        net = base.item(slot) + unit * drawn
        buy = tariff.import_price.item(slot)
        sell = tariff.export_price.item(slot)
        terms.append((unit * (buy if base[slot] >= 0 else sell), drawn))
        if tariff.demand_charge:
            cp.add(net - tariff.billed_peak <= excess)
        if base[slot] < 0 < base[slot] + most[slot] and buy != sell:
            imported = cp.new_int_var(0, int(base[slot] + most[slot]), "")
            terms += [(buy, imported), (-sell, imported)]
            if buy > sell:
                cp.add(imported >= net)
            else:  # importing pays, so nothing presses this variable down
                cp.add_max_equality(imported, [net, 0])
    return _in_whole_numbers(terms, 1, PRICE_DENOMINATOR, fixed)


def _in_whole_numbers(terms: Terms, sign: int, denominator: int, fixed: Floats | None = None) -> Goal:
    """No variable may be negative. `fixed` is what every schedule pays besides."""
    fixed = np.zeros(0) if fixed is None else fixed
    terms = [(price, variable) for price, variable in terms if price and variable.domain.max()]
    prices = np.array([price for price, _ in terms])
    highest = np.array([variable.domain.max() for _, variable in terms], float)
    size = float(np.abs(prices) @ highest)
    finest = LARGEST_SUM / max(size, TINY)
    scale = _decimal_scale(prices, denominator, finest) or finest
    weights = np.rint(prices * scale).astype(np.int64)
    error = float(np.abs(prices - weights / scale) @ highest)
    if error or scale != 1 or fixed.size:
        error += FLOAT_NOISE * (size + float(np.abs(fixed).sum()))
    divisor = max(int(np.gcd.reduce(weights)), 1)
    variables = [variable for _, variable in terms]
    step = divisor / scale
    offset = float(fixed.sum())
    return Goal(variables, (weights // divisor).tolist(), step, offset, error, sign, rounded=scale == finest)


def _decimal_scale(prices: Floats, denominator: int, most: float) -> float | None:
    """The denominator times the least power of ten that makes every price whole, if that is small enough."""
    for decimals in range(MOST_DECIMALS + 1):
        scale = float(denominator * 10**decimals)
        if scale > most:
            break
        if np.all(np.abs(prices * scale - np.rint(prices * scale)) <= FLOAT_NOISE * np.abs(prices * scale)):
            return scale
    return None
