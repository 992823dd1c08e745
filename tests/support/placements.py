"""Every way in which one job of a tiny request can run, read from the request without the product's code."""

import math
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from itertools import groupby, product


def watts_of(kw):
    return round(kw * 1000)


@dataclass(frozen=True)
class Placement:
    feeder: str | None
    runs: tuple  # each a first slot and the watts from there on, on one station
    start: int
    end: int


@lru_cache(maxsize=1000)  # an enumeration asks for the same few series thousands of times
def _slot_means(values, step, minutes, slots):
    values = values * slots if len(values) == 1 else values
    by_minute = [Fraction(str(value)) for value in values for _ in range(step)]
    return tuple(sum(by_minute[t * minutes :][:minutes]) / minutes for t in range(slots))


class Clock:
    def __init__(self, horizon):
        self.start = datetime.fromisoformat(horizon["start"])
        self.minutes = horizon.get("slot_minutes", 15)
        self.slots = int(self.offset(horizon["end"]))

    def offset(self, time):
        return Fraction(int((datetime.fromisoformat(time) - self.start).total_seconds()), 60 * self.minutes)

    def length(self, minutes):
        return math.ceil(minutes / self.minutes)

    def energy(self, job):
        """In watt-slots."""
        return self.watt_slots(job["energy_kwh"])

    def need(self, job):
        """Its energy without the optional part."""
        return self.watt_slots(job["energy_kwh"], job.get("optional_kwh", 0))

    def watt_slots(self, kwh, less=0):
        return math.ceil((Fraction(str(kwh)) - Fraction(str(less))) * 60_000 / self.minutes)

    def window(self, job):
        first = math.ceil(self.offset(job["earliest_start"])) if "earliest_start" in job else 0
        end = math.floor(self.offset(job["deadline"])) if "deadline" in job else self.slots
        return max(first, 0), min(end, self.slots)

    def series(self, holder, key):
        step, values = holder.get("step_minutes", self.minutes), holder.get(key)
        if values is None:
            return [0] * self.slots
        return list(_slot_means(tuple(values), step, self.minutes, self.slots))

    def limits(self, node, standing="capacity_kw", by_time="kw", unit=watts_of):
        limits = [unit(node[standing]) if standing in node else math.inf] * self.slots
        for limit in node.get("capacity_limits", []):
            for t in range(self.slots):
                if by_time in limit and self.offset(limit["start"]) < t + 1 and t < self.offset(limit["end"]):
                    limits[t] = min(limits[t], unit(limit[by_time]))
        return limits


def placements(clock, job, in_part=False, grid=1):
    """With `in_part` an energy job may get less. Its powers are tried `grid` watts apart."""
    if job.get("energy_kwh") == 0:
        ways = [((), clock.slots, 0)]
    elif "fixed_start" in job:
        first, draw = _pinned_run(clock, job)
        ways = [(((first, draw),) if draw else (), first, first + len(draw))]
    else:
        legal = (runs for runs in _ways(clock, job, in_part, grid) if keeps_run_rules(clock, job, runs))
        ways = [
            (runs, runs[0][0] if runs else clock.slots, max((t + len(draw) for t, draw in runs), default=0))
            for runs in legal
        ]
    return [Placement(feeder, *way) for feeder in job.get("feeders") or [None] for way in ways]


def _pinned_run(clock, job):
    offset = clock.offset(job["fixed_start"])
    first = math.floor(offset)
    kws = job.get("profile_kw")
    if kws is None:
        kws = [job["power_kw"]] * (
            math.ceil(offset + Fraction(job["duration_minutes"]) / clock.minutes) - first
        )
    draw = tuple(watts_of(kw) for t, kw in enumerate(kws, first) if 0 <= t < clock.slots)
    return min(max(first, 0), clock.slots), draw


def _ways(clock, job, in_part, grid):
    """Every tuple of runs, by start, that does the job inside its window."""
    first, end = clock.window(job)
    if "energy_kwh" in job:
        return [unbroken_runs(0, draw) for draw in _energy_draws(clock, job, in_part, grid)]
    if job.get("interruptible"):
        slots = clock.length(job["duration_minutes"])
        shortest = min(max(clock.length(job.get("min_run_minutes", 0)), 1), slots)
        shortest = 1 if job.get("current_kw") else shortest  # the run rules then judge each run
        parts = _parts(slots, shortest, (first, 0), end, job.get("splittable", False))
        return [tuple((t, (watts_of(job["power_kw"]),) * length) for t, length in way) for way in parts]
    if "profile_kw" in job:
        draws = [tuple(watts_of(kw) for kw in job["profile_kw"])]
    else:
        modes = job.get("modes") or [job]
        draws = [(watts_of(mode["power_kw"]),) * clock.length(mode["duration_minutes"]) for mode in modes]
    return [((t, draw),) for draw in draws for t in range(first, end - len(draw) + 1)]


def _energy_draws(clock, job, in_part, grid):
    """The watts in each slot up to the window's end."""
    first, end = clock.window(job)
    step = watts_of(job.get("power_step_kw", 0.001))
    low, high = watts_of(job.get("min_power_kw", 0)) or step, watts_of(job["max_power_kw"])
    if low > high:  # it takes less than it is offered
        low, step = high, 1
    too_much = clock.energy(job) + max(low * clock.length(job.get("min_run_minutes") or 1), step)
    least = min(clock.need(job), 1) if in_part else clock.need(job)
    steps = range(low, high + 1, step)
    powers = [
        watts for watts in range(grid, high + 1, grid) if watts in steps or ("taper" in job and watts < low)
    ]
    kwh, had = clock.minutes / 60_000, job.get("delivered_kwh", 0)
    for draw in product([0, *powers], repeat=max(end - first, 0)):
        draw = (0,) * first + draw
        idle_levels = [had + kwh * sum(draw[:slot]) for slot in range(len(draw))]
        full = had + kwh * clock.energy(job)
        if (
            least <= sum(draw) < too_much
            and keeps_taper(job.get("taper"), draw, idle_levels, kwh, full, low, high)
            and (in_part or not any(missed_targets(clock, job, draw)))
        ):
            yield draw


def keeps_taper(taper, draw, idle_levels, gain, full, low, high):
    """Also whether each power under `low` is all that the taper allows. A watt adds `gain` to a level."""
    if taper is None or taper["from_kwh"] >= full - 1e-12 or watts_of(taper["end_kw"]) == high:
        return not any(0 < watts < low for watts in draw)
    end = watts_of(taper["end_kw"])
    slope = (high - end) / (full - taper["from_kwh"])
    for watts, idle in zip(draw, idle_levels, strict=True):
        most = max((end + slope * (full - idle)) / (1 + slope * gain), end)
        if watts > most + 2.000001 or (0 < watts < low and (end >= low or watts < most - 2.000001)):
            return False
    return True


def missed_targets(clock, job, draw):
    """The watt-slots that are lacking at each slot border that has a target."""
    lacks = {}
    for target in job.get("targets", []):
        border = math.floor(clock.offset(target["at"]))
        lack = clock.watt_slots(target["kwh"], job.get("delivered_kwh", 0)) - sum(draw[:border])
        lacks[border] = max(lacks.get(border, 0), lack * (lack > 2))
    return lacks.values()


def keeps_run_rules(clock, device, runs):
    """For a job or a heater. Each run is a first slot and the watts from there on."""
    if not {"energy_kwh", "max_starts", "current_kw", "min_pause_minutes", "initial_c"} & set(device):
        return True
    under_way = bool(device.get("current_kw") and runs) and runs[0][0] == 0
    begun, shortest = runs[under_way:], device.get("min_run_minutes", 0)
    if "initial_c" in device:
        shortest = min(shortest, clock.slots * clock.minutes)
    if len(begun) > device.get("max_starts", math.inf) or not _keeps_pauses(clock, device, runs, under_way):
        return False
    if any(len(draw) < clock.length(shortest) for _, draw in begun):
        return False
    if not device.get("current_kw") or "running_minutes" not in device:
        return True
    finished = under_way and not begun and "initial_c" not in device
    finished = finished and ("energy_kwh" not in device or sum(runs[0][1]) >= clock.energy(device))
    left = min(clock.length(device.get("min_run_minutes", 0) - device["running_minutes"]), clock.slots)
    return finished or (len(runs[0][1]) if under_way else 0) >= left


def _keeps_pauses(clock, device, runs, under_way):
    if "min_pause_minutes" not in device:
        return True
    stopped = 0 if device.get("current_kw") else -device.get("paused_minutes", math.inf)
    for number, (first, draw) in enumerate(runs):
        if number >= under_way and first * clock.minutes - stopped < device["min_pause_minutes"]:
            return False
        stopped = (first + len(draw)) * clock.minutes
    return True


def unbroken_runs(first, draw):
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
