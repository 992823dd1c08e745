"""Turns a problem's limits and its objective into rows with prices."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from peakless.model.arrays import NONE, SITE, Floats, Ints
from peakless.model.limits import EXPORT, POWER, UNBALANCE
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.tariff import DemandCharge
from peakless.solvers.prices.devices import load_range
from peakless.solvers.prices.state import CHARGE, Charges, Devices, Rows


class Goal(Enum):
    """What is minimised. Best effort takes these in turn."""

    OVERLOAD = auto()
    SHORTAGE = auto()  # also the value that `throughput` loses
    OBJECTIVE = auto()


@dataclass(frozen=True)
class Layer:
    """Some rows, before they are packed. Tables are [row, slot], and `row` counts within the layer."""

    base: Floats
    low: Floats
    high: Floats
    least_price: Floats
    most_price: Floats
    partner: Ints
    port: Ints  # an entry, like the next two
    row: Ints
    factor: Floats


@dataclass(frozen=True)
class Pricing:
    """The rows for one goal: first the limits, then one for the grid switches, then the goal's own."""

    goal: Goal
    rows: Rows  # at rest, without penalties
    charges: Charges
    port: Ints  # of each entry of `rows`
    switch_row: int
    energy_row: int  # or NONE
    constant: float  # the goal's value, less what the rows and charges count
    price: float  # the order of size of a watt-slot's price

    @staticmethod
    def of(problem: Problem, limits: PowerRows, devices: Devices, goal: Goal) -> "Pricing":
        ports, base = len(limits.ports), problem.network.base[SITE].astype(float)
        layers = [_limit_layer(limits, np.arange(len(limits)), soft=False), _site_layer(ports, base)]
        switch_row, energy_row, constant, price = len(layers[0].base), NONE, 0.0, 1.0
        lowest, highest = _site_range(problem, limits, devices)
        charges: tuple[DemandCharge, ...] = ()
        floor = 0.0
        if goal is Goal.OVERLOAD:
            layers.append(_limit_layer(limits, np.flatnonzero(limits.allowed.any(axis=1)), soft=True))
        elif goal is Goal.SHORTAGE:
            worth = devices.each["shortage"][devices.each["end_mode"] > 0]
            worth = worth[(worth > 0) & (worth < np.inf)]
            price = float(np.median(worth)) if len(worth) else 1.0
        elif problem.objective == "cost" and (tariff := problem.tariff):
            charges, energy_row = tariff.all_charges, switch_row + 1
            least, most, constant = _energy_prices(tariff.import_price, tariff.export_price, lowest, highest)
            layers.append(_site_layer(ports, base, 0.0, 0.0, least, most))
            constant -= sum(each.rate * each.billed(np.array([each.billed_peak])) for each in charges)
            price = float(np.maximum(np.abs(least), np.abs(most)).mean())
            price += sum(each.rate / each.top_days for each in charges) / problem.slots
            price = price or float(problem.tanks.wear.max(initial=0)) or problem.horizon.kwh_per_watt_slot
        else:
            floor = float((lowest + _reserve(problem)).max())
            floor = floor if problem.peak_floor is None else max(floor, problem.peak_floor)
            charges, price = (_peak_as_charge(problem.slots, floor),), 1 / problem.slots
        first_charge = sum(len(layer.base) for layer in layers)
        layers += [_site_layer(ports, base + _reserve(problem), least_price=0.0) for _ in charges]
        rows, port = _packed(layers, ports)
        table = _charge_table(charges, first_charge, problem.slots, floor)
        return Pricing(goal, rows, table, port, switch_row, energy_row, constant, price)

    def port_prices(self, prices: Floats) -> Floats:
        """[port, slot]: what a watt pays there under the rows' prices."""
        rows = self.rows
        return np.add.reduceat(prices[rows.row] * rows.factor[:, None], rows.offsets[:-1])


def _site_range(problem: Problem, limits: PowerRows, devices: Devices) -> tuple[Floats, Floats]:
    """The least and the most that the site's load can be in each slot."""
    lowest, highest = load_range(problem, devices)
    for row in np.flatnonzero((limits.node == SITE) & np.isin(limits.kind, (POWER, EXPORT))):
        lowest = np.maximum(lowest, limits.low[row] - limits.allowed[row])
        highest = np.minimum(highest, limits.high[row] + limits.allowed[row])
    return lowest, np.maximum(highest, lowest)


def _reserve(problem: Problem) -> Ints | int:
    return 0 if problem.reserve is None else problem.reserve


def _energy_prices(
    buy: Floats, sell: Floats, lowest: Floats, highest: Floats
) -> tuple[Floats, Floats, float]:
    """Where export pays more than import costs, the bill is concave, and its chord stands in for it."""
    concave = sell > buy
    first, last = (np.where(load > 0, buy, sell) * load for load in (lowest, highest))
    slope = np.where(highest > lowest, (last - first) / np.maximum(highest - lowest, 1e-9), buy)
    constant = float((first - slope * lowest)[concave].sum())
    return np.where(concave, slope, np.where(lowest >= 0, buy, sell)), np.where(concave, slope, buy), constant


def _peak_as_charge(slots: int, floor: float) -> DemandCharge:
    one_day = np.zeros(slots), np.zeros(slots, np.int64)
    return DemandCharge(1.0, np.arange(slots), 1, *one_day, floor, 1, np.zeros(0))


def _limit_layer(limits: PowerRows, chosen: Ints, soft: bool) -> Layer:
    """A soft row may be passed at a price of 1 a watt, which the three rows of an unbalance share."""
    circles = np.flatnonzero(limits.circle[chosen])
    source = np.concatenate((chosen, chosen[circles]))
    partner = np.full(len(source), NONE)
    partner[circles], partner[len(chosen) :] = np.arange(len(chosen), len(source)), circles
    number = np.full(len(limits), NONE)
    number[chosen] = np.arange(len(chosen))
    used = number[limits.rows.items] != NONE
    port, row, factor = limits.rows.owners[used], number[limits.rows.items[used]], limits.factors[used]
    base = limits.base[source]
    base[len(chosen) :] = 0
    allowed = limits.allowed[source] * (not soft)
    most = np.where(limits.kind[source] == UNBALANCE, 1 / 3, 1.0) if soft else np.full(len(source), np.inf)
    most = np.broadcast_to(most[:, None], base.shape)
    low, high = limits.low[source] - allowed, limits.high[source] + allowed
    entries = (
        np.tile(port, 2),
        np.concatenate((row, partner[row])),
        np.concatenate((factor.real, factor.imag)),
    )
    return Layer(base, low, high, -most, most, partner, *(column[entries[2] != 0] for column in entries))


def _site_layer(
    ports: int,
    base: Floats,
    low: float = -np.inf,
    high: float = np.inf,
    least_price: Floats | float = -np.inf,
    most_price: Floats | float = np.inf,
) -> Layer:
    tables = [np.full((1, len(base)), table) for table in (base, low, high, least_price, most_price)]
    entries = [np.array([NONE]), np.arange(ports), np.zeros(ports, np.int64), np.ones(ports)]
    return Layer(*tables, *entries)


def _packed(layers: list[Layer], ports: int) -> tuple[Rows, Ints]:
    firsts = np.cumsum([0, *(len(layer.base) for layer in layers)])
    layers = [
        replace(
            layer, row=layer.row + first, partner=np.where(layer.partner == NONE, NONE, layer.partner + first)
        )
        for layer, first in zip(layers, firsts, strict=False)
    ]
    whole = Layer(*map(np.concatenate, zip(*(vars(layer).values() for layer in layers), strict=True)))
    order = np.argsort(whole.port, kind="stable")
    port = whole.port[order]
    tables = whole.base, np.zeros_like(whole.base), whole.low, whole.high, whole.least_price, whole.most_price
    entries = port.searchsorted(np.arange(ports + 1)), whole.row[order], whole.factor[order]
    return Rows(*tables, np.ones(len(whole.base)), whole.partner, *entries), port


def _charge_table(charges: tuple[DemandCharge, ...], first_row: int, slots: int, lowest: float) -> Charges:
    count = len(charges)
    each, top = np.zeros(count, CHARGE), max((charge.top_days for charge in charges), default=1)
    interval, day = np.zeros((2, count, slots), np.int64)
    before, inside, past = np.zeros((count, slots)), np.ones((count, slots)), np.full((count, top), -np.inf)
    for number, charge in enumerate(charges):
        size, billed = len(charge.day), charge.billed_peak
        interval[number], before[number, :size] = charge.interval, charge.before
        inside[number, :size] = np.bincount(charge.interval[charge.interval != NONE], minlength=size)
        highest = np.sort(charge.past_peaks)[::-1][: charge.top_days]
        if charge.top_days == 1:  # all days are then as one
            billed = float(highest.max(initial=billed))
        else:
            day[number, :size], past[number, : len(highest)] = charge.day, highest
        counts = first_row + number, charge.top_days, charge.interval_slots, size, day[number].max() + 1
        each[number] = (*counts, charge.rate, billed, lowest)
    days = int(day.max(initial=0)) + 1
    return Charges(each, interval, before, day, inside, past, np.zeros(slots), np.zeros(days))
