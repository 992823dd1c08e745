"""Writes an outcome as the JSON of `Profile`."""

from typing import Any

import msgspec
import numpy as np

from peakless.model.arrays import SITE, UNLIMITED, Floats, Ints
from peakless.model.loads import node_loads, node_totals
from peakless.model.meters import SITE_METER
from peakless.model.phases import BALANCED, PHASORS
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.output.costs import costs_by_meter
from peakless.output.grid import grid_profile
from peakless.output.outcome import Outcome


def profile_json(problem: Problem, outcome: Outcome) -> bytes:
    """The reply of the profile route."""
    schedule = outcome.checked_schedule
    if outcome.baseline is None:
        raise ValueError("The outcome has no baseline.")
    network, loads = problem.network, node_loads(problem, schedule)
    currents = phase_currents(problem, schedule, loads) if network.has_phases else None

    def phases_of(node: int) -> msgspec.Raw | None:
        return None if currents is None else _encoded(currents[node].round(3) + 0.0)

    def total(table: Ints | None, rows: Any = slice(None)) -> Ints:
        return (
            np.zeros(problem.slots, np.int64) if table is None or not len(table) else table[rows].sum(axis=0)
        )

    costs = _costs_by_feeder(problem, schedule, loads)
    grid = grid_profile(problem, schedule)
    offered, curtailed = total(problem.generators.power), total(schedule.curtailed)
    storage, heating = (total(schedule.tank_power, problem.tanks.is_store == kind) for kind in (True, False))
    low, high = _band(problem)
    profile = {
        "start": problem.horizon.start.isoformat(),
        "slot_minutes": problem.horizon.slot_minutes,
        "timezone": getattr(problem.horizon.start.tzinfo, "key", None),
        "total_kw": _kilowatts(loads[SITE]),
        "base_kw": _kilowatts(network.base[SITE] + offered),
        "jobs_kw": _kilowatts(loads[SITE] - network.base[SITE] - storage - heating - curtailed),
        "baseline_kw": _kilowatts(outcome.baseline),
        "capacity_kw": _kilowatts(network.capacity[SITE], unless=UNLIMITED),
        "feeders": [
            {
                "id": network.ids[node],
                "total_kw": _kilowatts(loads[node]),
                "phases_a": phases_of(node),
                "costs": costs.get(node),
                "voltage_pu": _encoded_if_any(grid.by_node.get(node)),
            }
            for node in range(1, len(network))
        ],
        "storage_kw": _kilowatts(storage),
        "heating_kw": _kilowatts(heating),
        "generation_kw": _kilowatts(offered - curtailed),
        "curtailed_kw": _kilowatts(curtailed),
        "reserved_kw": _kilowatts(total(None) if outcome.reserve is None else outcome.reserve),
        "base_low_kw": low,
        "base_high_kw": high,
        "phases_a": phases_of(SITE),
        "price_per_kwh": _prices(problem, "import_price"),
        "export_price_per_kwh": _prices(problem, "export_price"),
        "lowest_voltage_pu": _encoded_if_any(grid.lowest_voltage_pu),
        "highest_voltage_pu": _encoded_if_any(grid.highest_voltage_pu),
        "highest_loading": _encoded_if_any(grid.highest_loading),
    }
    return msgspec.json.encode(profile)


def phase_currents(problem: Problem, schedule: Schedule, loads: Ints) -> Floats:
    """[node, phase - 1, slot]: the size of each current, negative where it flows out.

    `loads` are the schedule's, by node and slot.
    """
    network, tanks, wirings = problem.network, problem.tanks, problem.jobs.wiring[schedule.job]
    # All load is first taken as balanced. What is wired otherwise then adds its difference from that.
    watts = np.repeat(loads[:, None] / 3, 3, axis=1).astype(np.complex128)
    for node, single in network.phase_loads.items():
        watts[node] += single - single.sum(axis=0) / 3
    for wiring in np.setdiff1d(np.union1d(wirings, tanks.wiring), [BALANCED]).tolist():
        drawn = node_totals(problem, schedule, schedule.power * (wirings == wiring))
        if schedule.tank_power is not None:
            own, wired = np.zeros_like(drawn), tanks.wiring == wiring
            np.add.at(own, tanks.node[wired], schedule.tank_power[wired])
            drawn += network.summed_upwards(own)
        for phase, difference in enumerate(PHASORS[wiring] - PHASORS[BALANCED]):
            watts[:, phase] += difference * drawn
    return np.copysign(np.abs(watts), watts.real) / network.voltage


def _costs_by_feeder(problem: Problem, schedule: Schedule, loads: Ints) -> dict[int, dict[str, float]]:
    """For the nodes of the feeders that have a meter."""
    if len(problem.meters) == 1:
        return {}
    costs = costs_by_meter(problem, schedule, loads)
    return {
        node: {name: money.item(meter) for name, money in costs.items()}
        for meter, node in enumerate(problem.meters.node.tolist())
    }


def _band(problem: Problem) -> list[msgspec.Raw | None]:
    if problem.doubt is None:
        return [None, None]
    band = problem.network.base[SITE] + np.rint(problem.doubt.band()).astype(np.int64)
    return [_kilowatts(watts) for watts in band]


def _prices(problem: Problem, name: str) -> msgspec.Raw | None:
    if not problem.meters.has_tariff[SITE_METER]:
        return None
    return _encoded((getattr(problem.meters, name)[SITE_METER] / problem.horizon.kwh_per_watt_slot).round(9))


def _kilowatts(watts: Ints, unless: int | None = None) -> msgspec.Raw:
    kw = watts / 1000
    if unless is not None:
        kw[watts == unless] = np.nan  # written as null
    return _encoded(kw)


def _encoded_if_any(values: Floats | None) -> msgspec.Raw | None:
    return None if values is None else _encoded(values)


def _encoded(values: Floats) -> msgspec.Raw:
    """Encoded at once, so that the floats of all feeders never exist together."""
    return msgspec.Raw(msgspec.json.encode(values.tolist()))
