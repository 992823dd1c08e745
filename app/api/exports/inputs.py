"""A request's series and limits as they were read, slot by slot, to chart beside the plan."""

from datetime import datetime
from typing import Any

import msgspec
import numpy as np
from pydantic import BaseModel, Field

from peakless.app.api.exports.stored import StoredPlan
from peakless.intake import read_request
from peakless.intake.findings import suggestion
from peakless.model.arrays import UNLIMITED, Floats, Ints
from peakless.model.baseline import baseline_load
from peakless.model.problem import Problem
from peakless.schema import FieldError, InvalidRequest


class Inputs(BaseModel):
    """What the request says of the site or of one feeder. Each list has a value a slot."""

    start: datetime = Field(description="When the first slot begins.")
    slot_minutes: int = Field(description="The length of a slot, in elapsed time.", examples=[15])
    base_kw: list[float] = Field(description="The base load on and under the node.")
    generation_kw: list[float] = Field(description="The generation on and under the node, uncurtailed.")
    baseline_kw: list[float] = Field(
        description="Its net load if every job ran as soon and as fast as it could, on its first feeder. "
        "Where there is a schedule, a job takes only what that gives it."
    )
    capacity_kw: list[float | None] = Field(description="Its limit; null in a slot that has none.")
    price_per_kwh: list[float] | None = Field(default=None, description="Null without a tariff.")
    export_price_per_kwh: list[float] | None = Field(default=None, description="Null without a tariff.")
    min_c: list[float | None] | None = Field(
        default=None, description="Given a `heater`: its lowest temperature at each slot's end."
    )
    max_c: list[float | None] | None = Field(default=None, description="Its highest, likewise.")


def unknown(kind: str, name: str, known: list[str]) -> InvalidRequest:
    """The 422 for a query that names a feeder or a heater which the request does not have."""
    message = f"The request has no {kind} {name!r}.{suggestion(name, known)}"
    return InvalidRequest([FieldError(path=kind, code=f"unknown_{kind}", message=message)])


def inputs_json(request: bytes, *results: bytes, feeder: str | None, heater: str | None = None) -> bytes:
    """The reply of the inputs route. `results` are the schedule and the profile, if the plan has them."""
    plan = StoredPlan(request, *results) if results else None
    problem = plan.problem if plan else read_request(request)[0]
    network = problem.network
    horizon = problem.horizon
    if feeder not in network.ids:
        raise unknown("feeder", str(feeder), [name for name in network.ids if name])
    node = network.ids.index(feeder)
    generators = problem.generators.power[network.under(node)[problem.generators.node]]
    generation = np.zeros(problem.slots, np.int64) + sum(generators)
    capacity = network.capacity[node]
    reply: dict[str, Any] = {
        "start": horizon.start.isoformat(),
        "slot_minutes": horizon.slot_minutes,
        "base_kw": _kilowatts(network.base[node] + generation),
        "generation_kw": _kilowatts(generation),
        "baseline_kw": _kilowatts(baseline_load(problem, node, plan.schedule if plan else None)),
        "capacity_kw": _kilowatts(
            np.where(capacity == UNLIMITED, np.nan, capacity)
        ),  # NaN is written as null
        "price_per_kwh": _per_kwh(problem.meters.import_price, problem, node),
        "export_price_per_kwh": _per_kwh(problem.meters.export_price, problem, node),
    }
    if heater is not None:
        reply |= _temperature_range(problem, heater)
    return msgspec.json.encode(reply)


def _temperature_range(problem: Problem, heater: str) -> dict[str, list[float]]:
    """An open end is infinite, which is written as null."""
    tanks = problem.tanks
    heaters = {name: row for row, name in enumerate(tanks.ids) if not tanks.is_store[row]}
    if heater not in heaters:
        raise unknown("heater", heater, list(heaters))
    low, high = tanks.series[[tanks.low[heaters[heater]], tanks.high[heaters[heater]]]].tolist()
    return {"min_c": low, "max_c": high}


def _kilowatts(watts: Ints | Floats) -> list[float]:
    return (watts / 1000).tolist()


def _per_kwh(prices: Floats, problem: Problem, node: int) -> list[float] | None:
    """At the meter that measures the node."""
    meter = problem.meters.of_node[node]
    if not problem.meters.has_tariff[meter]:
        return None
    return (prices[meter] / problem.horizon.kwh_per_watt_slot).round(9).tolist()
