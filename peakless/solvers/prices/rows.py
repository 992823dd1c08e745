"""Turns a problem's limits and its objective into rows with prices."""

from dataclasses import dataclass, fields, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakless.model.arrays import NONE, Floats, Ints
from peakless.model.limits import UNBALANCE
from peakless.model.lists import ragged
from peakless.model.meters import Meters, with_reserve
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.tariff import DemandCharge
from peakless.solvers.prices.meters import load_range
from peakless.solvers.prices.state import CHARGE, Charges, Devices, Rows

UNBALANCE_ROWS = 3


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

    def __len__(self) -> int:
        return len(self.base)


class _Terms(NamedTuple):
    """What a goal adds to the limits. The last layer has a row for each of its `charges`."""

    layers: list[Layer]
    price: float = 1.0
    constant: float = 0.0
    charges: tuple[DemandCharge, ...] = ()
    lowest_peak: float = 0.0


@dataclass(frozen=True)
class Pricing:
    """The rows for one goal: the limits, then one a meter for the grid switches, then the goal's own."""

    goal: Goal
    rows: Rows  # at rest, without penalties
    charges: Charges
    port: Ints  # of each entry of `rows`
    meter_of_port: Ints
    switch_row: int  # that of the first meter
    goal_row: int  # the first that may be passed
    energy_row: int  # that of the first meter, or NONE
    constant: float  # the goal's value, less what the rows and charges count
    price: float  # the order of size of a watt-slot's price
    port_nodes: Ints

    @staticmethod
    def of(problem: Problem, limits: PowerRows, devices: Devices, goal: Goal) -> "Pricing":
        meters = problem.meters
        hard_limits = _limit_layer(limits, np.arange(len(limits)), soft=False)
        switches = _meter_layer(limits, meters, np.arange(len(meters)), meters.loads(problem.network.base))
        goal_row = len(hard_limits) + len(switches)
        energy_row = NONE
        if goal is Goal.OVERLOAD:
            passed = np.flatnonzero(limits.allowed.any(axis=1))
            terms = _Terms([_limit_layer(limits, passed, soft=True)])
        elif goal is Goal.SHORTAGE:
            terms = _Terms([], _usual_worth(devices))
        elif problem.objective == "cost":
            terms = _bill_terms(problem, limits, devices)
            energy_row = goal_row
        else:
            terms = _peak_terms(problem, limits, devices)
        rows, port = _packed([hard_limits, switches, *terms.layers], len(limits.ports))
        first_charge = len(rows.penalty) - len(terms.charges)
        charges = _charge_table(terms.charges, first_charge, problem.slots, terms.lowest_peak)
        return Pricing(
            goal=goal,
            rows=rows,
            charges=charges,
            port=port,
            meter_of_port=meters.of_node[limits.port_nodes],
            switch_row=len(hard_limits),
            goal_row=goal_row,
            energy_row=energy_row,
            constant=terms.constant,
            price=terms.price,
            port_nodes=limits.port_nodes,
        )

    def port_prices(self, prices: Floats) -> Floats:
        """[port, slot]: what a watt pays there under the rows' prices."""
        rows = self.rows
        return np.add.reduceat(prices[rows.row] * rows.factor[:, None], rows.offsets[:-1])


def _usual_worth(devices: Devices) -> float:
    """Of a watt-slot that a job lacks."""
    worth = devices.each["shortage"][devices.each["end_mode"] > 0]
    worth = worth[(worth > 0) & (worth < np.inf)]
    return float(np.median(worth)) if len(worth) else 1.0


def _peak_terms(problem: Problem, limits: PowerRows, devices: Devices) -> _Terms:
    meters = problem.counted
    lowest, highest = _range_within_limits(problem, limits, devices, meters)
    (peak,) = meters.charges
    least_counted = with_reserve(-highest if problem.mirrored else lowest, problem.reserve)
    floor = max(float(least_counted.max()), peak.billed_peak)
    layer = _charge_layer(problem, limits, meters)
    layer = replace(layer, factor=problem.load_sign * layer.factor)
    return _Terms([layer], 1 / problem.slots, 0.0, (replace(peak, billed_peak=floor),), floor)


def _bill_terms(problem: Problem, limits: PowerRows, devices: Devices) -> _Terms:
    meters = problem.meters
    base = meters.loads(problem.network.base)
    lowest, highest = _range_within_limits(problem, limits, devices, meters)
    least, most, constant = _energy_prices(meters, lowest, highest)
    layers = [_meter_layer(limits, meters, np.arange(len(meters)), base, 0.0, 0.0, least, most)]
    prices = np.maximum(np.abs(least), np.abs(most)).mean(axis=1)
    for commitment in meters.commitments:
        prices[commitment.meter] += np.maximum(commitment.over, commitment.under).mean()
    if meters.commitments:
        layers.append(_commitment_layer(limits, meters, base))
    for charge in meters.charges:
        prices[charge.meter] += charge.rate / charge.top_days / problem.slots
        constant -= charge.rate * charge.already_billed
    layers.append(_charge_layer(problem, limits, meters))
    price = float(prices[meters.has_tariff].mean())
    price = price or float(problem.tanks.wear.max(initial=0)) or problem.horizon.kwh_per_watt_slot
    return _Terms(layers, price, constant, meters.charges)


def _range_within_limits(
    problem: Problem, limits: PowerRows, devices: Devices, meters: Meters
) -> tuple[Floats, Floats]:
    """The least and the most that each meter's load can be in each slot."""
    lowest, highest = load_range(problem, limits, devices, meters)
    low, high = limits.range_of(meters)
    lowest = np.maximum(lowest, low)
    return lowest, np.maximum(np.minimum(highest, high), lowest)


def _energy_prices(meters: Meters, lowest: Floats, highest: Floats) -> tuple[Floats, Floats, float]:
    """The least and the most that a watt-slot costs, and a constant.

    Where export pays more than import costs, the bill is concave, and its chord stands in for it.
    """
    buy, sell = meters.import_price, meters.export_price
    concave = sell > buy
    at_lowest = np.where(lowest > 0, buy, sell) * lowest
    at_highest = np.where(highest > 0, buy, sell) * highest
    slope = np.divide(at_highest - at_lowest, highest - lowest, out=buy.copy(), where=highest > lowest)
    least = np.where(concave, slope, np.where(lowest >= 0, buy, sell))
    most = np.where(concave, slope, buy)
    return least, most, float((at_lowest - slope * lowest)[concave].sum())


def _commitment_layer(limits: PowerRows, meters: Meters, base: Ints) -> Layer:
    meter = np.array([each.meter for each in meters.commitments])
    watts = np.array([each.watts for each in meters.commitments])
    over = np.array([each.over for each in meters.commitments])
    under = np.array([each.under for each in meters.commitments])
    return _meter_layer(limits, meters, meter, base, watts, watts, -under, over)


def _charge_layer(problem: Problem, limits: PowerRows, meters: Meters) -> Layer:
    meter = np.array([charge.meter for charge in meters.charges], np.int64)
    base = with_reserve(problem.load_sign * meters.loads(problem.network.base), problem.reserve)
    return _meter_layer(limits, meters, meter, base, least_price=0.0)


def _meter_layer(
    limits: PowerRows,
    meters: Meters,
    meter: Ints,
    base: Ints | Floats,
    low: ArrayLike = -np.inf,
    high: ArrayLike = np.inf,
    least_price: ArrayLike = -np.inf,
    most_price: ArrayLike = np.inf,
) -> Layer:
    """A row on the load of each `meter`. `base` has a line for each of all `meters`."""
    meter_of_port = meters.of_node[limits.port_nodes]
    ports = np.argsort(meter_of_port, kind="stable")
    offsets = meter_of_port[ports].searchsorted(np.arange(len(meters) + 1))
    row, entry = ragged(offsets[meter], offsets[meter + 1])
    shape = len(meter), base.shape[1]
    return Layer(
        base=base[meter].astype(float),
        low=np.full(shape, low),
        high=np.full(shape, high),
        least_price=np.full(shape, least_price),
        most_price=np.full(shape, most_price),
        partner=np.full(len(meter), NONE),
        port=ports[entry],
        row=row,
        factor=np.ones(len(row)),
    )


def _limit_layer(limits: PowerRows, chosen: Ints, soft: bool) -> Layer:
    """The chosen rows, and then a partner for the imaginary part of each circle among them.

    A soft row may be passed at a price of 1 a watt, which the three rows of an unbalance share.
    """
    count = len(chosen)
    circles = np.flatnonzero(limits.circle[chosen])
    source = np.concatenate((chosen, chosen[circles]))
    partner = np.full(len(source), NONE)
    partner[circles] = np.arange(count, len(source))
    partner[count:] = circles
    base = limits.base[source]
    base[count:] = 0

    most_price = np.full(base.shape, 1.0 if soft else np.inf)
    most_price[limits.kind[source] == UNBALANCE] /= UNBALANCE_ROWS
    allowed = 0 if soft else limits.allowed[source]

    position = np.full(len(limits), NONE)
    position[chosen] = np.arange(count)
    used = position[limits.rows.items] != NONE
    real_row = position[limits.rows.items[used]]
    port = np.tile(limits.rows.owners[used], 2)
    row = np.concatenate((real_row, partner[real_row]))
    factor = np.concatenate((limits.factors[used].real, limits.factors[used].imag))
    counts = factor != 0
    return Layer(
        base=base,
        low=limits.low[source] - allowed,
        high=limits.high[source] + allowed,
        least_price=-most_price,
        most_price=most_price,
        partner=partner,
        port=port[counts],
        row=row[counts],
        factor=factor[counts],
    )


def _packed(layers: list[Layer], ports: int) -> tuple[Rows, Ints]:
    """All layers as one, with its entries sorted by port. Also returns the port of each entry."""
    renumbered, first = [], 0
    for layer in layers:
        partner = np.where(layer.partner == NONE, NONE, layer.partner + first)
        renumbered.append(replace(layer, row=layer.row + first, partner=partner))
        first += len(layer)
    whole = Layer(
        *(np.concatenate([getattr(each, field.name) for each in renumbered]) for field in fields(Layer))
    )
    order = np.argsort(whole.port, kind="stable")
    port = whole.port[order]
    rows = Rows(
        shifted=whole.base,
        multiplier=np.zeros_like(whole.base),
        low=whole.low,
        high=whole.high,
        least_price=whole.least_price,
        most_price=whole.most_price,
        penalty=np.ones(len(whole)),
        partner=whole.partner,
        offsets=port.searchsorted(np.arange(ports + 1)),
        row=whole.row[order],
        factor=whole.factor[order],
    )
    return rows, port


def _charge_table(charges: tuple[DemandCharge, ...], first_row: int, slots: int, lowest: float) -> Charges:
    count = len(charges)
    most_top_days = max((charge.top_days for charge in charges), default=1)
    table = Charges(
        each=np.zeros(count, CHARGE),
        interval=np.zeros((count, slots), np.int64),
        before=np.zeros((count, slots)),
        day=np.zeros((count, slots), np.int64),
        inside=np.ones((count, slots)),
        past_peaks=np.full((count, most_top_days), -np.inf),
        mean=np.zeros(slots),
        day_peak=np.zeros(0),
    )
    table.each["row"] = first_row + np.arange(count)
    table.each["lowest"] = lowest
    for number, charge in enumerate(charges):
        _enter_charge(table, number, charge)
    return table._replace(day_peak=np.zeros(table.each["days"].max(initial=1)))


def _enter_charge(table: Charges, number: int, charge: DemandCharge) -> None:
    record, intervals = table.each[number], len(charge.day)
    table.interval[number] = charge.interval
    table.before[number, :intervals] = charge.before
    table.inside[number, :intervals] = np.bincount(
        charge.interval[charge.interval != NONE], minlength=intervals
    )
    if charge.top_days == 1:  # all days are then as one
        record["billed"] = charge.already_billed
    else:
        record["billed"] = charge.billed_peak
        highest = np.sort(charge.past_peaks)[::-1][: charge.top_days]
        table.day[number, :intervals] = charge.day
        table.past_peaks[number, : len(highest)] = highest
    record["rate"] = charge.rate
    record["top_days"] = charge.top_days
    record["interval_slots"] = charge.interval_slots
    record["intervals"] = intervals
    record["days"] = table.day[number].max() + 1
