"""The optimum of a tiny request, found by trying every schedule. Shares no code with the product.

Meant for about four jobs on six slots, and for energy jobs of a few watts, since every watt is tried.
"""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from itertools import groupby, product


def optimum(request, served=None):
    """The best value in the contract's units, or None if no schedule exists.

    With `skip_unschedulable` it is the best among the schedules that serve the most value, or,
    if `served` gives ids, among those that serve exactly these jobs.
    """
    if served is not None:
        jobs = [job for job in request["jobs"] if job["id"] in served]
        request = {**request, "jobs": jobs, "skip_unschedulable": False}
    found = _Enumeration(request).best()
    if found is None:
        return None
    return float(-found[0] if request.get("objective") == "throughput" else found[1])


def most_value(request):
    """The most value that can be served, or None if even the required jobs do not fit."""
    return optimum({**request, "objective": "throughput"})


def is_feasible(request):
    return _Enumeration(request).best(any_will_do=True) is not None


def weights_bound(request, weights):
    """The least weighted mean of the site's load in kW, with each job free of the others and of limits."""
    tiny = _Enumeration(request)

    def weighted(first, draw):
        return sum(weights[slot] * watts for slot, watts in enumerate(draw, first))

    cheapest = (min(sum(weighted(*run) for run in way.runs) for way in ways) for ways in tiny.ways.values())
    return (weighted(0, tiny.load[None]) + sum(cheapest)) / sum(weights) / 1000


def _watts(kw):
    return round(kw * 1000)


@dataclass(frozen=True)
class _Placement:
    feeder: str | None
    runs: tuple  # each a first slot and the watts from there on, on one station
    start: int
    end: int


class _Clock:
    def __init__(self, horizon):
        self.start = datetime.fromisoformat(horizon["start"])
        self.minutes = horizon.get("slot_minutes", 15)
        self.slots = int(self.offset(horizon["end"]))

    def offset(self, time):
        return Fraction(int((datetime.fromisoformat(time) - self.start).total_seconds()), 60 * self.minutes)

    def length(self, minutes):
        return math.ceil(minutes / self.minutes)

    def window(self, job):
        first = math.ceil(self.offset(job["earliest_start"])) if "earliest_start" in job else 0
        end = math.floor(self.offset(job["deadline"])) if "deadline" in job else self.slots
        return max(first, 0), min(end, self.slots)

    def series(self, holder, key):
        step, values = holder.get("step_minutes", self.minutes), holder.get(key)
        if values is None:
            return [0] * self.slots
        by_minute = [Fraction(str(value)) for value in values for _ in range(step)]
        return [sum(by_minute[t * self.minutes :][: self.minutes]) / self.minutes for t in range(self.slots)]

    def limits(self, node):
        limits = [_watts(node["capacity_kw"]) if "capacity_kw" in node else math.inf] * self.slots
        for limit in node.get("capacity_limits", []):
            for t in range(self.slots):
                if self.offset(limit["start"]) < t + 1 and t < self.offset(limit["end"]):
                    limits[t] = min(limits[t], _watts(limit["kw"]))
        return limits


def _placements(clock, job):
    if "fixed_start" in job:
        first, draw = _pinned_run(clock, job)
        ways = [(((first, draw),) if draw else (), first, first + len(draw))]
    else:
        ways = [(runs, runs[0][0], max(t + len(draw) for t, draw in runs)) for runs in _ways(clock, job)]
    return [_Placement(feeder, *way) for feeder in job.get("feeders") or [None] for way in ways]


def _pinned_run(clock, job):
    offset = clock.offset(job["fixed_start"])
    first = math.floor(offset)
    kws = job.get("profile_kw")
    if kws is None:
        kws = [job["power_kw"]] * (
            math.ceil(offset + Fraction(job["duration_minutes"]) / clock.minutes) - first
        )
    draw = tuple(_watts(kw) for t, kw in enumerate(kws, first) if 0 <= t < clock.slots)
    return min(max(first, 0), clock.slots), draw


def _ways(clock, job):
    """Every tuple of runs, by start, that does the job inside its window."""
    first, end = clock.window(job)
    if "energy_kwh" in job:
        low, high = max(_watts(job.get("min_power_kw", 0)), 1), _watts(job["max_power_kw"])
        need = math.ceil(Fraction(str(job["energy_kwh"])) * 60_000 / clock.minutes)
        draws = product([0, *range(low, high + 1)], repeat=max(end - first, 0))
        return [_unbroken_runs(first, draw) for draw in draws if need <= sum(draw) < need + low]
    if job.get("interruptible"):
        slots = clock.length(job["duration_minutes"])
        shortest = min(max(clock.length(job.get("min_run_minutes", 0)), 1), slots)
        parts = _parts(slots, shortest, (first, 0), end, job.get("splittable", False))
        return [tuple((t, (_watts(job["power_kw"]),) * length) for t, length in way) for way in parts]
    if "profile_kw" in job:
        draws = [tuple(_watts(kw) for kw in job["profile_kw"])]
    else:
        modes = job.get("modes") or [job]
        draws = [(_watts(mode["power_kw"]),) * clock.length(mode["duration_minutes"]) for mode in modes]
    return [((t, draw),) for draw in draws for t in range(first, end - len(draw) + 1)]


def _unbroken_runs(first, draw):
    groups = [
        list(group) for drawing, group in groupby(enumerate(draw, first), lambda x: x[1] > 0) if drawing
    ]
    return tuple((group[0][0], tuple(watts for _, watts in group)) for group in groups)


def _parts(slots, shortest, least, end, at_once):
    """Sorted lists of (start, length), none before `least`, whose lengths add up to `slots`."""
    if slots == 0:
        yield []
    for part in product(range(least[0], end), range(shortest, slots + 1)):
        if part >= least and sum(part) <= end:
            following = part if at_once else (sum(part) + 1, 0)
            yield from ([part, *rest] for rest in _parts(slots - part[1], shortest, following, end, at_once))


class _Enumeration:
    def __init__(self, request):
        self.clock = clock = _Clock(request["horizon"])
        self.objective = request.get("objective", "peak")
        self.may_skip = self.objective == "throughput" or request.get("skip_unschedulable", False)
        self.jobs = {job["id"]: job for job in request["jobs"]}
        self.values = {name: job.get("value", 1) for name, job in self.jobs.items()}
        self.ways = {name: _placements(clock, job) for name, job in self.jobs.items()}
        site = request.get("site", {})
        self.nodes = {None: site} | {feeder["id"]: feeder for feeder in site.get("feeders", [])}
        self.limits = {name: clock.limits(node) for name, node in self.nodes.items()}
        self.load = {name: [0] * clock.slots for name in self.nodes}
        self.running = {name: [0] * clock.slots for name in self.nodes}
        for name, node in self.nodes.items():
            for t, kw in enumerate(clock.series(node.get("base_load", {}), "kw")):
                for above in self.path(name):
                    self.load[above][t] += _watts(kw)
        self.tariff = request.get("tariff", {})
        self.buy = [float(price) for price in clock.series(self.tariff, "price_per_kwh")]
        self.sell = [float(price) for price in clock.series(self.tariff, "export_price_per_kwh")]
        self.placed = {}

    def path(self, name):
        return [None] if name is None else [name, *self.path(self.nodes[name].get("parent"))]

    def best(self, any_will_do=False):
        """The least (minus the value served, objective)."""
        self.found = None
        if self.within_limits(self.nodes):
            for _ in self.improvements(sorted(self.jobs, key=lambda name: len(self.ways[name]))):
                if any_will_do:
                    break
        return self.found

    def improvements(self, waiting):
        # Placing more jobs never lowers a peak or a makespan. It can lower a cost.
        # Values are rounded so that 0.1 + 0.7 ties with 0.8.
        hopeful = round(math.fsum(self.values[name] for name in [*self.placed, *waiting]), 12)
        score = (-hopeful, -math.inf if waiting and self.objective == "cost" else self.value())
        if self.found is not None and score >= self.found:
            return
        if not waiting:
            if self.predecessors_served() and self.modules_fit() and self.setups_fit():
                self.found = score
                yield
            return
        name, *rest = waiting
        for way in self.ways[name]:
            self.placed[name] = way
            self.draw(way, 1)
            if self.within_limits(self.path(way.feeder)) and self.in_order():
                yield from self.improvements(rest)
            self.draw(way, -1)
            del self.placed[name]
        if self.may_skip and not self.jobs[name].get("required"):
            yield from self.improvements(rest)

    def draw(self, way, sign):
        for node, (first, draw) in product(self.path(way.feeder), way.runs):
            for t, watts in enumerate(draw, first):
                self.load[node][t] += sign * watts
                self.running[node][t] += sign

    def within_limits(self, nodes):
        return all(
            max(self.running[node]) <= self.nodes[node].get("max_concurrent", math.inf)
            and all(load <= limit for load, limit in zip(self.load[node], self.limits[node], strict=True))
            for node in nodes
        )

    def orders(self):
        return [(earlier, later) for later in self.placed for earlier in self.jobs[later].get("after", [])]

    def in_order(self):
        placed = self.placed
        return all(placed[a].end <= placed[b].start for a, b in self.orders() if a in placed)

    def predecessors_served(self):
        return all(earlier in self.placed for earlier, _ in self.orders())

    def value(self):
        total = self.load[None]
        if self.objective == "peak":
            return max(total) / 1000
        if self.objective == "makespan":
            return max((way.end for way in self.placed.values() if way.runs), default=0) * self.clock.minutes
        if self.objective == "throughput":
            return 0
        energy = sum(w * (self.buy[t] if w > 0 else self.sell[t]) for t, w in enumerate(total))
        excess = max(max(total) - _watts(self.tariff.get("billed_peak_kw", 0)), 0) / 1000
        return energy * self.clock.minutes / 60_000 + excess * self.tariff.get("demand_charge_per_kw", 0)

    def modules_fit(self):
        for name, node in self.nodes.items():
            if "module_kw" in node:
                size = _watts(node["module_kw"])
                held = [
                    (range(first, first + len(draw)), math.ceil(max(draw) / size))
                    for way in self.placed.values()
                    if name in self.path(way.feeder)
                    for first, draw in way.runs
                ]
                if not _row_fits(held, _watts(node["capacity_kw"]) // size, set()):
                    return False
        return True

    def setups_fit(self):
        if not any(self.jobs[name].get("setup_minutes") for name in self.placed):
            return True
        runs = sorted((t, t + len(draw), name) for name, way in self.placed.items() for t, draw in way.runs)
        return self.stations_fit(runs, Counter({(0, None): self.nodes[None]["max_concurrent"]}))

    def stations_fit(self, runs, stations):
        """`stations` counts them by when they fall free and by the class that they ran last."""
        if not runs:
            return True
        (start, end, name), *rest = runs
        job = self.jobs[name]
        kind = job.get("setup_class")
        for free, last in stations:
            setup = 0 if kind is not None and kind == last else self.clock.length(job.get("setup_minutes", 0))
            if start - setup >= free and (setup == 0 or start - setup >= self.clock.window(job)[0]):
                after = stations - Counter([(free, last)]) + Counter([(end, kind)])
                if self.stations_fit(rest, after):
                    return True
        return False


def _row_fits(held, modules, taken):
    if not held:
        return True
    (slots, width), *rest = held
    places = (set(product(slots, range(first, first + width))) for first in range(modules - width + 1))
    return any(not cells & taken and _row_fits(rest, modules, taken | cells) for cells in places)
