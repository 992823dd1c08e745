"""Everything that each job, store, heater and generator of a tiny request could do on its own."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from tests.support.placements import (
    keeps_run_rules,
    keeps_taper,
    missed_targets,
    placements,
    unbroken_runs,
    watts_of,
)


@dataclass
class Options:
    """One device's options, a row each. Energies are in watt-slots."""

    device: dict
    draw: np.ndarray  # [option, slot]
    feeder: list
    holds: np.ndarray | None = None  # [option, slot]: a job's station
    served: np.ndarray | None = None
    start: np.ndarray | None = None
    end: np.ndarray | None = None
    lacking: np.ndarray | int = 0
    share_lacking: np.ndarray | int = 0
    money: np.ndarray | int = 0

    def __len__(self):
        return len(self.draw)


def options_of(clock, request, grid):
    """Powers that may vary are tried `grid` watts apart."""
    site = request.get("site", {})
    return [
        *(_job(clock, request, job, grid) for job in request.get("jobs", [])),
        *(_store(clock, request, store, grid) for store in request.get("storage", [])),
        *(_heater(clock, request, heater, grid) for heater in request.get("heating", [])),
        *(
            _curtailment(clock, None if node is site else node["id"], node, grid)
            for node in [site, *site.get("feeders", [])]
            if "generation" in node
        ),
    ]


def _job(clock, request, job, grid):
    lenient = request.get("best_effort", False)
    ways = placements(clock, job, lenient, grid)
    optional = (
        "fixed_start" not in job
        if lenient
        else request.get("objective") == "throughput" and not job.get("required")
    )
    rows = len(ways) + optional  # the last leaves it out
    draw, holds = np.zeros((2, rows, clock.slots), int)
    for row, way in enumerate(ways):
        for first, watts in way.runs:
            draw[row, first : first + len(watts)], holds[row, first : first + len(watts)] = watts, 1
    served = np.arange(rows) < len(ways)
    share = money = 0
    if "energy_kwh" in job:
        need, drawn = clock.need(job), draw.sum(axis=1)
        missing = np.maximum(need - drawn, 0)
        share = missing / max(need + job.get("delivered_kwh", 0) * 60_000 / clock.minutes, 1)
        missing += np.array([sum(missed_targets(clock, job, each)) for each in draw], int)
        wished = np.clip(drawn - need, 0, clock.energy(job) - need)
        money = -job.get("optional_value_per_kwh", 0) * wished * clock.minutes / 60_000
    else:
        modes = [] if "profile_kw" in job else job.get("modes") or [job]
        energies = [watts_of(mode["power_kw"]) * clock.length(mode["duration_minutes"]) for mode in modes]
        missing = ~served * min(energies or [sum(map(watts_of, job["profile_kw"]))])
    start, end = (
        np.array([getattr(way, name) for way in ways] + [0] * optional) for name in ("start", "end")
    )
    feeder = [way.feeder for way in ways] + [None] * optional
    return Options(
        job,
        draw,
        feeder,
        holds,
        served,
        start,
        end,
        lenient * missing * job.get("priority", 1),
        lenient * share,
        money,
    )


def _courses(powers_by_slot):
    return np.array(list(product(*powers_by_slot)))


def _powers(least_kw, most_kw, grid):
    return [watts for watts in range(0, watts_of(most_kw) + 1, grid) if not 0 < watts < watts_of(least_kw)]


def _floats(clock, holder, key, default):
    return (
        np.array(clock.series(holder, key), float) if key in holder else np.full(clock.slots, float(default))
    )


def _store(clock, request, store, grid):
    hours, initial = clock.minutes / 60, store["initial_kwh"]
    powers = _powers(0 if "taper" in store else store.get("min_charge_kw", 0), store["max_charge_kw"], grid)
    powers += [-watts for watts in _powers(0, store.get("max_discharge_kw", 0), grid)[1:]]
    spans = [(clock.offset(span["start"]), clock.offset(span["end"])) for span in store.get("connected", [])]
    plugged = [
        "connected" not in store or any(a <= t and t + 1 <= b for a, b in spans) for t in range(clock.slots)
    ]
    draw = _courses([powers if connected else [0] for connected in plugged])
    into, out_of = store.get("charge_efficiency", 1), store.get("discharge_efficiency", 1)
    change = hours * (
        np.where(draw > 0, draw * into, draw / out_of) / 1000
        - _floats(clock, store.get("usage", {}), "kw", 0)
    )
    levels, level = np.zeros(draw.shape), initial
    for t in range(clock.slots):
        level = levels[:, t] = level * (1 - store.get("loss_per_hour", 0)) ** hours + change[:, t]

    floor, capacity = store.get("min_kwh", 0), store["capacity_kwh"]
    low, least = np.zeros(clock.slots), min(floor, initial)
    for t, usage in enumerate(_floats(clock, store.get("usage", {}), "kw", 0)):
        least = low[t] = (
            min(floor, initial) if usage > 0 else least * (1 - store.get("loss_per_hour", 0)) ** hours
        )
    for target in store.get("targets", []):
        t = math.floor(clock.offset(target["at"])) - 1
        low[t] = max(low[t], target["kwh"])
    low[-1] = max(
        low[-1],
        store.get(
            "final_kwh",
            0 if store.get("targets") or store.get("final_value_per_kwh") else min(initial, capacity),
        ),
    )
    tolerance = 0.002 * hours * max(into, 1 / out_of) + 1e-12
    legal = levels <= np.where(draw > 0, capacity, max(capacity, initial)) + tolerance
    legal &= (draw >= 0) | (levels >= floor - tolerance)
    if "taper" in store:
        gain, limits = hours * into / 1000, (store.get("min_charge_kw", 0), store["max_charge_kw"])
        legal &= np.array(
            [
                [keeps_taper(store["taper"], own, idle, gain, store["capacity_kwh"], *map(watts_of, limits))]
                for own, idle in zip(draw, levels - gain * draw, strict=True)
            ]
        )
    money = store.get("wear_per_kwh", 0) * hours / 1000 * -np.minimum(draw, 0).sum(axis=1)
    money = money - store.get("final_value_per_kwh", 0) * (levels[:, -1] - initial)
    return _tank(
        clock, request, store, draw, legal.all(axis=1), (low - levels) * (low - levels > tolerance), money
    )


def _heater(clock, request, heater, grid):
    draw = _courses([_powers(heater.get("min_power_kw", 0), heater["max_power_kw"], grid)] * clock.slots)
    loss, sign = heater["loss_kw_per_degree"], -1 if heater.get("cools") else 1
    kept = math.exp(-clock.minutes / 60 * loss / heater["kwh_per_degree"])
    defaults = {"ambient_c": 0, "cop": 1, "usage_kw": 0, "min_c": -math.inf, "max_c": math.inf}
    ambient, cop, usage, low, high = (_floats(clock, heater, *each) for each in defaults.items())
    levels, level = np.zeros(draw.shape), heater["initial_c"]
    for t in range(clock.slots):
        heat = sign * cop[t] * draw[:, t] / 1000 - usage[t]
        level = levels[:, t] = ambient[t] + (level - ambient[t]) * kept + heat * (1 - kept) / loss
    off = np.maximum(low - levels, levels - high)
    off = np.where(off > 0.002 * cop.max() * (1 - kept) / loss + 1e-12, off * heater["kwh_per_degree"], 0)
    legal = np.array([keeps_run_rules(clock, heater, unbroken_runs(0, each)) for each in draw.tolist()])
    return _tank(clock, request, heater, draw, legal, off, np.zeros(len(draw)))


def _tank(clock, request, device, draw, legal, kwh_off, money):
    lacking = kwh_off.sum(axis=1) * 60_000 / clock.minutes
    legal &= (lacking == 0) | request.get("best_effort", False)
    return Options(
        device,
        draw[legal],
        [device.get("feeder")] * legal.sum(),
        lacking=lacking[legal] * device.get("priority", 1),
        money=money[legal],
    )


def _curtailment(clock, name, node, grid):
    draw = _courses([_powers(0, kw, grid) for kw in clock.series(node["generation"], "kw")])
    return Options({}, draw, [name] * len(draw))
