"""Homes on the IEEE European LV test feeder, and on several copies of it, each with its own transformer."""

import math
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.datasets.charging import SHARED, START
from peakless.model.arrays import Floats

Request = dict[str, Any]

SLOTS = 96
HOMES_A_FEEDER = 55
NOON = START + timedelta(hours=12)
IDS_A_FEEDER = 2_000
FIRST_LINE = 1_000  # among a feeder's ids, after its nodes
CLOSED = {"from_status": 1, "to_status": 1}
TRANSFORMER = {
    **{"u1": 11_000, "u2": 416, "sn": 8e5, "uk": 0.0402, "pk": 3200, "i0": 0, "p0": 0},
    **{"winding_from": 2, "winding_to": 1, "clock": 1},
    **dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_size"), 0),
}
SOURCE_VA = math.sqrt(3) * 11_000 * 3_000  # its short-circuit power, for one feeder
SUBSTATION_VA = 250e6  # for several


@cache
def _table(path: Path) -> Floats:
    return np.genfromtxt(path, delimiter=",", skip_header=1)


def _feeder_table(name: str, shared: Path) -> Floats:
    return _table(shared / "data" / "grid-ieee-european-lv" / f"{name}.csv")


def model(feeders: int, shared: Path, rated_a: float | None = None, source_pu: float = 1.0) -> Request:
    """Node 0 is the 11 kV bus."""
    sections = _feeder_table("lines", shared).tolist()
    rating = {} if rated_a is None else {"i_n": rated_a}
    data: Request = {"node": [{"id": 0, "u_rated": 11_000}], "line": [], "transformer": []}
    for first in range(0, feeders * IDS_A_FEEDER, IDS_A_FEEDER):
        data["node"] += [{"id": first + node, "u_rated": 416} for node in range(1, len(sections) + 2)]
        for number, (start, end, *ohms) in enumerate(sections, first + FIRST_LINE):
            line = {"id": number, "from_node": first + int(start), "to_node": first + int(end), **CLOSED}
            line |= dict(zip(("r1", "x1", "r0", "x0"), ohms, strict=True))
            data["line"].append(line | dict.fromkeys(("c1", "tan1", "c0", "tan0"), 0) | rating)
        ends = {"from_node": 0, "to_node": first + 1, **CLOSED}
        data["transformer"].append({"id": first + IDS_A_FEEDER - 1, **ends, **TRANSFORMER})
    strength = {"sk": SOURCE_VA if feeders == 1 else SUBSTATION_VA, "rx_ratio": 0.25}
    data["source"] = [{"id": FIRST_LINE - 1, "node": 0, "status": 1, "u_ref": source_pu, **strength}]
    return {"version": "1.0", "type": "input", "is_batch": False, "attributes": {}, "data": data}


def _homes(count: int, first_slot: int, shared: Path) -> list[Request]:
    places = _feeder_table("homes", shared).astype(int).tolist()
    loads = np.roll(_feeder_table("load_kw", shared)[:, 1:], -first_slot, axis=0)
    homes = []
    for home in range(count):
        feeder, place = divmod(home, HOMES_A_FEEDER)
        bus, phase = places[place]
        load = {"phase": phase, "kw": loads[:, (place + feeder) % HOMES_A_FEEDER].tolist()}
        node = feeder * IDS_A_FEEDER + bus
        homes.append({"id": f"home-{home}", "node": node, "power_factor": 0.95, "phase_loads": [load]})
    return homes


def _wired(home: Request) -> Request:
    return {"phases": [home["phase_loads"][0]["phase"]]}


def _time(minutes: float) -> str:
    return (NOON + timedelta(minutes=minutes)).isoformat()


def winter_night(count: int, seed: int = 0, rated_a: float | None = None, shared: Path = SHARED) -> Request:
    """A car and a heat pump at each home, from noon to noon, with five cheap hours."""
    rng = np.random.default_rng(seed)
    homes = _homes(count, SLOTS // 2, shared)
    nights = rng.choice(_table(shared / "data" / "ev-norway" / "winter_nights.csv"), count).tolist()
    cars = [
        {"id": f"car-{number}", "feeders": [home["id"]], **_wired(home), "max_power_kw": 7.36}
        | {"energy_kwh": kwh, "earliest_start": _time(arrives), "deadline": _time(leaves)}
        for number, (home, (arrives, leaves, kwh)) in enumerate(zip(homes, nights, strict=True))
    ]
    house = {"max_power_kw": 3, "loss_kw_per_degree": 0.2, "cop": [3], "initial_c": 20, "ambient_c": [0]}
    house |= {"min_c": [19] * (SLOTS - 1) + [20], "max_c": [22]}
    pumps = [
        {"id": f"pump-{number}", "feeder": home["id"], **_wired(home), **house}
        | {"kwh_per_degree": round(rng.uniform(5, 15), 1)}
        for number, home in enumerate(homes)
    ]
    network = {"model": model(math.ceil(count / HOMES_A_FEEDER), shared, rated_a)}
    return {
        "horizon": {"start": _time(0), "end": _time(1440)},
        "objective": "cost",
        "site": {"voltage_v": 240, "feeders": homes, "network": network},
        "tariff": {"price_per_kwh": [0.08 if 50 <= slot < 70 else 0.28 for slot in range(SLOTS)]},
        "jobs": cars,
        "heating": pumps,
    }


def sunny_day(seed: int = 0, shared: Path = SHARED) -> Request:
    """A roof on each home and a battery in every third, with the transformer at the published 1.05 pu."""
    rng = np.random.default_rng(seed)
    homes = _homes(HOMES_A_FEEDER, 0, shared)
    sun = np.sin((np.arange(SLOTS) - 22) * np.pi / 56).clip(0) ** 1.5
    for home in homes:
        home["generation"] = {"kw": (rng.uniform(5, 12) * sun).round(3).tolist()}
    battery = {"capacity_kwh": 10, "initial_kwh": 1, "max_charge_kw": 3.68, "max_discharge_kw": 3.68}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return {
        "horizon": {"start": _time(-720), "end": _time(720)},
        "objective": "cost",
        "site": {"voltage_v": 240, "feeders": homes, "network": {"model": model(1, shared, source_pu=1.05)}},
        "tariff": {"price_per_kwh": [0.28] * SLOTS, "export_price_per_kwh": [0.07] * SLOTS},
        "storage": [
            {"id": f"battery-{home['id']}", "feeder": home["id"], **_wired(home), **battery}
            for home in homes[::3]
        ],
    }
