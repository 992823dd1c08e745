"""Reads a question for setpoints: the moment, and what was measured then."""

import math
from collections.abc import Collection, Mapping
from datetime import UTC, datetime, timedelta
from typing import NoReturn
from zoneinfo import ZoneInfo

from peakless.intake.clock import BadTime, Clock, with_plus
from peakless.intake.findings import suggestion
from peakless.model.problem import Horizon
from peakless.rule import Guide, Reading
from peakless.schema import FieldError, InvalidRequest, limits

MICROSECONDS = 1_000_000


def read_moment(horizon: Horizon, at: str | datetime | None) -> datetime:
    """To the second. Raises `InvalidRequest` unless it is within the horizon."""
    start = horizon.start.astimezone(UTC)
    if at is None:
        return start
    if at == "now":
        at = datetime.now(UTC)
    text = at.isoformat() if isinstance(at, datetime) else with_plus(at)
    zone = horizon.start.tzinfo
    try:
        second = Clock(horizon, zone if isinstance(zone, ZoneInfo) else None).offset(text) // MICROSECONDS
    except BadTime as fault:
        refuse("at", *fault.args)
    if not 0 <= second < horizon.slots * horizon.slot_minutes * 60:
        first, end = (horizon.time(border).isoformat() for border in (0, horizon.slots))
        refuse("at", "out_of_range", f"at must be from {first} and before {end}, not {text}.")
    return start + timedelta(seconds=second)


def read_measurements(
    guide: Guide,
    base_kw: float | None,
    generation_kw: float | None,
    feeder_base_kw: Mapping[str, float],
    level: Mapping[str, float],
) -> Reading | None:
    """None if nothing was measured. Raises `InvalidRequest`."""
    if base_kw is None and generation_kw is None and not feeder_base_kw and not level:
        return None
    _check_number("base_kw", base_kw)
    _check_number("generation_kw", generation_kw, least=0)
    if generation_kw is not None and base_kw is None:
        refuse("base_kw", "missing_field", "generation_kw needs base_kw, the load less that generation.")
    _check_named("feeder_base_kw", feeder_base_kw, guide.head.node_ids[1:], "unknown_feeder", "feeder")
    _check_named("level", level, guide.tank_ids, "unknown_device", "store or heater")
    return Reading(base_kw, feeder_base_kw, generation_kw, levels=level)


def refuse(path: str, code: str, message: str) -> NoReturn:
    raise InvalidRequest([FieldError(path=path, code=code, message=message)])


def _check_number(path: str, value: float | None, least: float = -limits.MAX_KW) -> None:
    if value is not None and not (math.isfinite(value) and least <= value <= limits.MAX_KW):
        refuse(
            path, "out_of_range", f"{path} must be from {least:,.0f} to {limits.MAX_KW:,.0f}, not {value}."
        )


def _check_named(
    path: str, values: Mapping[str, float], names: Collection[str | None], code: str, kind: str
) -> None:
    known = set(names) if values else ()
    for name, value in values.items():
        if name not in known:
            refuse(path, code, f"The request has no {kind} {name!r}.{suggestion(name, filter(None, names))}")
        _check_number(path, value)
