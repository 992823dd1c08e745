"""The best plan for a tiny site with devices, phases, bills or best effort, by trying every combination.

It shares no code with the product. It takes no layout and no `skip_unschedulable`, and its horizons start at
midnight. With a `grid` above 1 W it sees only some of the schedules, so the true optimum may be better.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from tests.support.placements import Clock, watts_of
from tests.support.site_options import options_of

PASSED = 1e-3  # watts


class Ranking(NamedTuple):
    """The four steps of best effort. The first two are in kWh, and the value is in the contract's units."""

    overload: float
    lacking: float
    worst_lack: float
    value: float


def combinations(request, grid=1):
    return math.prod(map(len, options_of(Clock(request["horizon"]), request, grid)))


def best_ranking(request, grid=1):
    """None if no schedule exists."""
    plans = _Plans(request, grid)
    steps, sign = plans.steps(), -1 if request.get("objective") == "throughput" else 1
    left = np.flatnonzero(plans.legal)
    if not left.size:
        return None
    for step in *steps[:3], sign * steps[3]:
        left = left[step[left] <= step[left].min() + 1e-9]
    return Ranking(*(float(step[left[0]]) for step in steps))


def _phasors(device):
    """What a watt puts on each phase."""
    phases, shares = device.get("phases", [1, 2, 3]), np.zeros(3, complex)
    if device.get("line_to_line"):
        leading = {(1, 2): 1, (2, 3): 2, (1, 3): 3}[tuple(sorted(phases))]
        shares[[leading - 1, leading % 3]] = [cmath.rect(3**-0.5, math.radians(angle)) for angle in (30, -30)]
    else:
        shares[np.array(phases) - 1] = 1 / len(phases)
    return shares


class _Plans:
    """Arrays have a row for each combination."""

    def __init__(self, request, grid):
        self.request, self.clock = request, Clock(request["horizon"])
        self.site = site = request.get("site", {})
        self.nodes = {None: site} | {feeder["id"]: feeder for feeder in site.get("feeders", [])}
        options = options_of(self.clock, request, grid)
        self.count = math.prod(map(len, options))
        picks = np.indices([len(each) for each in options]).reshape(len(options), self.count)
        self.chosen = list(zip(options, picks, strict=True))
        self.jobs = {each.device["id"]: (each, pick) for each, pick in self.chosen if each.holds is not None}
        self.pinned = [(each, pick) for each, pick in self.jobs.values() if "fixed_start" in each.device]
        self.legal = np.ones(self.count, bool)

    def path(self, name):
        return [None] if name is None else [name, *self.path(self.nodes[name].get("parent"))]

    def under(self, name, options, pick):
        return np.array([name in self.path(feeder) for feeder in options.feeder], bool)[pick, None]

    def draws(self, name, chosen):
        """Each load on or under the node, with its phasors."""
        for other, node in self.nodes.items():
            if name in self.path(other):
                yield (
                    self.watts(node.get("base_load", {})) - self.watts(node.get("generation", {})),
                    _phasors({}),
                )
                for one in node.get("phase_loads", []):
                    yield self.watts(one), _phasors({"phases": [one["phase"]]})
        for options, pick in chosen:
            yield options.draw[pick] * self.under(name, options, pick), self.phasors(options)

    def phasors(self, options):
        """Under a fuse, a small energy job that names no phases counts in full on each."""
        device = options.device
        if "energy_kwh" in device and "phases" not in device and device["max_power_kw"] <= 7.4:
            above = {name for feeder in device.get("feeders") or [None] for name in self.path(feeder)}
            if any(self.has_fuse(name) for name in above):
                return np.ones(3, complex)
        return _phasors(device)

    def has_fuse(self, name):
        node = self.nodes[name]
        return any("max_current_a" in each for each in [node, *node.get("capacity_limits", [])])

    def watts(self, series):
        return np.array([[watts_of(kw) for kw in self.clock.series(series, "kw")]])

    def load(self, name, chosen):
        return sum(watts for watts, _ in self.draws(name, chosen))

    def meter_of(self, name):
        return next(above for above in self.path(name) if above is None or "tariff" in self.nodes[above])

    def metered(self, meter):
        lower = [name for name, node in self.nodes.items() if "tariff" in node]
        lower = [name for name in lower if self.meter_of(self.nodes[name].get("parent")) == meter]
        load = self.load(meter, self.chosen) - sum(self.load(name, self.chosen) for name in lower)
        return np.broadcast_to(load, (self.count, self.clock.slots))

    def excesses(self, chosen):
        """For each limit, the watts by which it is passed."""
        volts = self.site.get("voltage_v", 230)
        for name, node in self.nodes.items():
            load = self.load(name, chosen)
            yield load - np.array(self.clock.limits(node))
            yield -load - np.array(self.clock.limits(node, "export_capacity_kw", "export_kw"))
            amperes = np.array(self.clock.limits(node, "max_current_a", "max_current_a", float))
            if amperes.min() < math.inf or "max_unbalance_a" in node:
                lines = sum(shares[:, None, None] * watts for watts, shares in self.draws(name, chosen))
                yield from np.abs(lines) - amperes * volts
                yield np.ptp(lines.real, axis=0) - node.get("max_unbalance_a", math.inf) * volts
        for limit in self.site.get("linear_limits", []):
            total = sum(term["factor"] * self.load(term.get("feeder"), chosen) for term in limit["terms"])
            off = np.maximum(
                total - limit.get("max", math.inf) * 1000, limit.get("min", -math.inf) * 1000 - total
            )
            yield off / max(abs(term["factor"]) for term in limit["terms"])

    def steps(self):
        """Also settles `legal`."""
        lenient, overload, total = self.request.get("best_effort", False), 0, self.load(None, self.chosen)
        for excess, forced in zip(self.excesses(self.chosen), self.excesses(self.pinned), strict=True):
            self.require(excess <= np.maximum(forced, 0) * lenient + PASSED)
            overload = overload + np.where(excess > PASSED, excess, 0).sum(axis=1)
        self.require_stations(lenient)
        self.require_order()
        for options, pick in self.chosen:
            device, draw = options.device, options.draw[pick]
            metered = self.metered(self.meter_of(device.get("feeder")))
            self.require(
                device.get("charge_from_grid", True) | (draw <= 0) | (metered <= 0) | self.clips(device)
            )
            self.require(device.get("discharge_to_grid", True) | (draw >= 0) | (metered >= 0))
        kwh, shares = (
            self.clock.minutes / 60_000,
            np.max([np.zeros(self.count), *self.each("share_lacking")], axis=0),
        )
        steps = overload * kwh, sum(self.each("lacking")) * kwh, shares, self.value(total)
        return [np.broadcast_to(step, self.count) for step in steps]

    def clips(self, device):
        """Where the nearest export limit between the device and its meter is reached before curtailment."""
        path = self.path(device.get("feeder"))
        drawing = [(options, pick) for options, pick in self.chosen if options.device]
        for name in path[: path.index(self.meter_of(device.get("feeder")))]:
            if (
                limit := np.array(self.clock.limits(self.nodes[name], "export_capacity_kw", "export_kw"))
            ).min() < math.inf:
                return self.load(name, drawing) <= -limit
        return False

    def each(self, name):
        return [np.broadcast_to(getattr(options, name), len(options))[pick] for options, pick in self.chosen]

    def require(self, holds):
        self.legal &= holds.all(axis=1) if holds.ndim == 2 else holds

    def require_stations(self, lenient):
        for name, node in self.nodes.items():
            running, pinned = (
                sum(each.holds[pick] * self.under(name, each, pick) for each, pick in jobs)
                for jobs in (self.jobs.values(), self.pinned)
            )
            self.require(running <= np.maximum(node.get("max_concurrent", math.inf), pinned * lenient))

    def require_order(self):
        for later, pick in self.jobs.values():
            for earlier, its_pick in map(self.jobs.get, later.device.get("after", [])):
                in_order = earlier.served[its_pick] & (earlier.end[its_pick] <= later.start[pick])
                self.require(in_order | ~later.served[pick])

    def value(self, total):
        objective, jobs = self.request.get("objective", "peak"), self.jobs.values()
        if objective == "peak":
            return np.maximum(total.max(axis=1) / 1000, self.site.get("peak_so_far_kw", -math.inf))
        if objective == "throughput":
            return sum(each.served[pick] * each.device.get("value", 1) for each, pick in jobs)
        if objective == "makespan":
            ends = [(each.end * each.holds.any(axis=1))[pick] for each, pick in jobs]
            return np.max([np.zeros(self.count), *ends], axis=0) * self.clock.minutes
        tariffs = {name: node.get("tariff") for name, node in self.nodes.items()}
        tariffs[None] = self.request.get("tariff")
        bills = (self.bill(tariff, self.metered(name)) for name, tariff in tariffs.items() if tariff)
        return sum(bills) + sum(self.each("money"))

    def bill(self, tariff, total):
        buy, sell = (
            np.array(self.clock.series(tariff, key), float)
            for key in ("price_per_kwh", "export_price_per_kwh")
        )
        money = (total * np.where(total > 0, buy, sell)).sum(axis=1) * self.clock.minutes / 60_000
        plain = {
            "per_kw": tariff.get("demand_charge_per_kw", 0),
            "billed_peak_kw": tariff.get("billed_peak_kw", 0),
        }
        charges = sum(self.charge(each, total / 1000) for each in [plain, *tariff.get("demand_charges", [])])
        return (
            money
            + charges
            + sum(self.imbalance(each, total / 1000) for each in tariff.get("commitments", []))
        )

    def imbalance(self, commitment, kw):
        """For one whose steps are the slots."""
        first = int(self.clock.offset(commitment["start"]))
        off = (kw[:, first : first + len(commitment["kw"])] - commitment["kw"]) * self.clock.minutes / 60
        money = (
            np.where(off > 0, commitment.get("over_per_kwh", 0), -commitment.get("under_per_kwh", 0)) * off
        )
        return money.sum(axis=1)

    def charge(self, charge, kw):
        """For a horizon within one day."""
        clock, paid = self.clock, charge.get("billed_peak_kw", 0)
        size, peak = (
            charge.get("interval_minutes", clock.minutes) // clock.minutes,
            np.full(len(kw), float(paid)),
        )
        spans = [
            (clock.offset(span["start"]), clock.offset(span["end"])) for span in charge.get("periods", [])
        ]
        for first in range(0, clock.slots, size):
            if "periods" not in charge or any(
                a < min(first + size, clock.slots) and first < b for a, b in spans
            ):
                peak = np.maximum(peak, kw[:, first : first + size].sum(axis=1) / size)
        top = charge.get("top_days", 1)
        lowest = sorted([*charge.get("past_day_peaks_kw", []), *[0] * top], reverse=True)[
            top - 1
        ]  # today counts once it passes this
        if "steps" in charge:
            others = sum(sorted(charge.get("past_day_peaks_kw", []), reverse=True)[: top - 1])
            borders = np.array([step["up_to_kw"] for step in charge["steps"][:-1]]) + 1e-9
            prices = np.array([step["charge"] for step in charge["steps"]])
            new, old = (
                prices[borders.searchsorted((others + np.maximum(x, lowest)) / top)] for x in (peak, paid)
            )
            return new - old
        return charge["per_kw"] * (np.maximum(peak, lowest) - max(paid, lowest)) / top
