"""For each limit, the plainest request that reaches it."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import msgspec

from peakless.schema import limits

START = datetime(2026, 1, 5, tzinfo=UTC)
BLOCK = {"power_kw": 1, "duration_minutes": 15}
CAR = {"energy_kwh": 40, "max_power_kw": 11}
STORE = {"capacity_kwh": 10, "initial_kwh": 5, "max_charge_kw": 5, "max_discharge_kw": 5}
HEATER = {
    "max_power_kw": 2,
    "kwh_per_degree": 1,
    "loss_kw_per_degree": 0.1,
    "initial_c": 20,
    "ambient_c": [10],
    "min_c": [19],
}

Request = dict[str, Any]


class Case(NamedTuple):
    """`build(most)` is at the limit or just under it, and `build(most + 1)` is over it."""

    most: int
    build: Callable[[int], Request | bytes]


def at(slot: int) -> str:
    return (START + timedelta(minutes=15 * slot)).isoformat()


def named(count: int, fields: Request, prefix: str = "") -> list[Request]:
    return [{"id": f"{prefix}{number}", **fields} for number in range(count)]


def request(slots: int = 96, **parts: Any) -> Request:
    horizon, solver = {"start": at(0), "end": at(slots)}, {"time_limit_seconds": 1}
    return {"horizon": horizon, "jobs": named(1, BLOCK), "solver": solver} | parts


def job(**fields: Any) -> Request:
    return request(jobs=named(1, BLOCK | fields))


def site(slots: int = 96, **fields: Any) -> Request:
    return request(slots, site=fields)


def store(**fields: Any) -> Request:
    return request(storage=named(1, STORE | fields, "s"))


def tariff(**fields: Any) -> Request:
    return request(objective="cost", tariff={"price_per_kwh": [0.2] * 96} | fields)


def event(values: int) -> Request:
    payload = {"type": "IMPORT_CAPACITY_LIMIT", "values": [5] * values}
    return {"intervalPeriod": {"start": at(0), "duration": "P1D"}, "intervals": [{"payloads": [payload]}]}


def feeders(count: int, **fields: Any) -> list[Request]:
    return named(count, {"capacity_kw": 100} | fields, "f")


def linear_limits(count: int, terms: int = 1, factor: float = 1) -> list[Request]:
    return named(count, {"terms": [{"feeder": f"f{n}", "factor": factor} for n in range(terms)], "max": 1e12})


def padded(spaces: int, after: bytes) -> bytes:
    return msgspec.json.encode(request()).replace(after, after + b" " * spaces, 1)


def padded_jobs(size: int) -> bytes:
    text = msgspec.json.encode(request(jobs=named(128, BLOCK)))
    each, rest = divmod(size - len(text), 128)
    return text.replace(b'{"id"', b"{" + b" " * each + b'"id"') + b" " * rest


def ordered(count: int) -> list[Request]:
    first = named(1000, BLOCK, "first")
    return first + named(count, BLOCK | {"after": [earlier["id"] for earlier in first]})


def chain(depth: int) -> list[Request]:
    return [{"id": f"f{n}", "parent": f"f{n - 1}" if n else None} for n in range(depth)]


def modes(count: int) -> list[Request]:
    return [{"power_kw": 1 + n, "duration_minutes": 15 * (1 + n % 8)} for n in range(count)]


def periods(count: int) -> list[Request]:
    return [{"start": at(n % 96), "end": at(n % 96 + 1)} for n in range(count)]


def distinct_heaters(count: int) -> list[Request]:
    """Each with four series of its own."""
    return [
        {"id": f"h{n}", "step_minutes": 15 * 5000}
        | HEATER
        | {
            "ambient_c": [10, n / 1e4],
            "min_c": [19, 18 - n / 1e4],
            "max_c": [25, 26 + n / 1e4],
            "cop": [3, 2 + n / 1e4],
        }
        for n in range(count)
    ]


def cut_series(slots: int, count: int) -> Request:
    """Each series begins a minute off the border of slots of 1,000 minutes, so each minute is a piece."""
    load = {
        "kw": [1] * (slots + 1),
        "step_minutes": 1000,
        "start": (START - timedelta(minutes=1)).isoformat(),
    }
    horizon = {
        "start": at(0),
        "end": (START + timedelta(minutes=1000 * slots)).isoformat(),
        "slot_minutes": 1000,
    }
    return request(horizon=horizon, site={"feeders": feeders(count, base_load=load)})


ONE_FIELD = {
    "feeder depth": Case(limits.MAX_FEEDER_DEPTH, lambda n: site(feeders=chain(n))),
    "time limit": Case(limits.MAX_TIME_LIMIT_SECONDS, lambda n: request(solver={"time_limit_seconds": n})),
    "threads": Case(limits.MAX_THREADS, lambda n: request(solver={"threads": n})),
    "characters of an id": Case(limits.MAX_NAME_LENGTH, lambda n: job(id="a" * n)),
    "minutes of a slot": Case(
        limits.MAX_SLOT_MINUTES,
        lambda n: request(horizon={"start": at(0), "end": at(4 * n), "slot_minutes": n}),
    ),
    "last year": Case(
        limits.LAST_YEAR,
        lambda n: request(horizon={"start": f"{n}-06-01T00:00Z", "end": f"{n}-06-02T00:00Z"}),
    ),
    "kW": Case(limits.MAX_KW, lambda n: job(power_kw=n)),
    "kWh": Case(
        limits.MAX_KWH, lambda n: request(jobs=named(1, {"energy_kwh": n, "max_power_kw": limits.MAX_KW}))
    ),
    "minutes": Case(limits.MAX_MINUTES, lambda n: job(duration_minutes=n)),
    "a price": Case(limits.MAX_MONEY, lambda n: tariff(price_per_kwh=[n] * 96)),
    "a priority": Case(limits.MAX_PRIORITY, lambda n: job(priority=n) | {"best_effort": True}),
    "amperes": Case(limits.MAX_AMPERES, lambda n: site(max_current_a=n)),
    "volts": Case(limits.MAX_VOLTS, lambda n: site(voltage_v=n, max_current_a=16)),
    "a factor": Case(
        limits.MAX_FACTOR, lambda n: site(feeders=feeders(1), linear_limits=linear_limits(1, factor=n))
    ),
    "modes of a job": Case(limits.MAX_MODES, lambda n: request(jobs=named(1, {"modes": modes(n)}))),
    "modules in a row": Case(limits.MAX_MODULES, lambda n: site(capacity_kw=n, module_kw=1)),
    "notes": Case(
        limits.MAX_NOTES,
        lambda n: request(notes=[{"code": "a", "message": "b" * limits.MAX_NOTE_LENGTH}] * n),
    ),
    "periods of a store": Case(limits.MAX_PERIODS, lambda n: store(connected=periods(n))),
    "phase loads": Case(
        limits.MAX_PHASE_LOADS, lambda n: site(phase_loads=[{"phase": 1, "kw": [1] * 96}] * n)
    ),
    "demand charges": Case(limits.MAX_DEMAND_CHARGES, lambda n: tariff(demand_charges=[{"per_kw": 1}] * n)),
    "steps of a charge": Case(
        limits.MAX_CHARGE_STEPS,
        lambda n: tariff(demand_charges=[{"steps": [{"up_to_kw": kw, "charge": kw} for kw in range(n)]}]),
    ),
    "commitments": Case(
        limits.MAX_COMMITMENTS,
        lambda n: tariff(commitments=[{"start": at(0), "kw": [1] * 96, "over_per_kwh": 1}] * n),
    ),
    "OpenADR events": Case(limits.MAX_EVENTS, lambda n: site(openadr_events=[event(1)] * n)),
    "values of events": Case(limits.MAX_EVENT_VALUES, lambda n: site(openadr_events=[event(n)])),
    "windows for offers": Case(
        limits.MAX_OFFER_WINDOWS, lambda n: request(flexibility=[{"start": at(0), "end": at(4)}] * n)
    ),
    "billed days": Case(
        limits.MAX_BILLED_DAYS, lambda n: tariff(demand_charges=[{"per_kw": 1, "top_days": n}])
    ),
    "connectors": Case(limits.MAX_CONNECTORS, lambda n: site(chargers=named(1, {"connectors": n}))),
    "kW at once": Case(
        10, lambda n: request(jobs=named(n, BLOCK | {"power_kw": limits.MAX_TOTAL_WATTS // 10_000}))
    ),
}

SIZES = {
    "bytes of a body": Case(limits.MAX_BODY_BYTES, padded_jobs),
    "kB of a job": Case(limits.MAX_JOB_BYTES // 1024 - 1, lambda n: padded(n * 1024, b'"id":')),
    "kB outside the jobs": Case(limits.MAX_SITE_BYTES // 1024 - 1, lambda n: padded(n * 1024, b'"horizon":')),
    "thousands of values outside the jobs": Case(
        limits.MAX_SITE_VALUES // 1000 - 1, lambda n: site(base_load={"kw": [1] * 1000 * n})
    ),
    "thousands of texts outside the jobs": Case(
        limits.MAX_SITE_TEXTS // 1000 - 1,
        lambda n: tariff(demand_charges=[{"per_kw": 1, "periods": periods(2 * n)}] * 100),
    ),
    "slots": Case(limits.MAX_SLOTS, request),
    "jobs": Case(limits.MAX_JOBS, lambda n: request(jobs=named(n, BLOCK))),
    "past jobs": Case(
        limits.MAX_PAST_JOBS,
        lambda n: request(past_jobs=named(n, CAR | {"earliest_start": at(-90), "deadline": at(-50)})),
    ),
    "feeders": Case(limits.MAX_FEEDERS, lambda n: site(feeders=feeders(n))),
    "stores": Case(limits.MAX_STORES, lambda n: request(storage=named(n, STORE, "s"))),
    "heaters": Case(limits.MAX_HEATERS, lambda n: request(heating=named(n, HEATER, "h"))),
    "chargers": Case(limits.MAX_CHARGERS, lambda n: site(chargers=named(n, {}))),
    "capacity limits": Case(
        limits.MAX_CAPACITY_LIMITS, lambda n: site(capacity_limits=[span | {"kw": 9} for span in periods(n)])
    ),
    "linear limits": Case(
        limits.MAX_LINEAR_LIMITS, lambda n: site(feeders=feeders(1), linear_limits=linear_limits(n))
    ),
    "linear limits of 100 terms": Case(
        limits.MAX_LINEAR_TERMS // 100,
        lambda n: site(feeders=feeders(100), linear_limits=linear_limits(n, 100)),
    ),
    "linear limits on 1,000 nodes": Case(
        limits.MAX_LINEAR_FACTORS // 1000,
        lambda n: site(feeders=feeders(999), linear_limits=linear_limits(n)),
    ),
    "linear limits over 50,000 slots": Case(
        limits.MAX_ROW_SLOTS // 50_000 - 1,
        lambda n: site(50_000, feeders=feeders(1), linear_limits=linear_limits(n)),
    ),
    "nodes over 50,000 slots": Case(
        limits.MAX_NODE_SLOTS // 50_000, lambda n: site(50_000, feeders=feeders(n - 1))
    ),
    "modules over 50,000 slots": Case(
        limits.MAX_MODULE_SLOTS // 50_000, lambda n: site(50_000, capacity_kw=n, module_kw=1)
    ),
    "jobs of 1,000 modes": Case(
        limits.MAX_LIST_ITEMS // 1000, lambda n: request(jobs=named(n, {"modes": modes(1000)}))
    ),
    "jobs with 1,000 feeders": Case(
        limits.MAX_LIST_ITEMS // 1000,
        lambda n: (
            site(feeders=feeders(1000))
            | {"jobs": named(n, BLOCK | {"feeders": [f"f{k}" for k in range(1000)]})}
        ),
    ),
    "jobs after 1,000 others": Case(limits.MAX_LIST_ITEMS // 1000, lambda n: request(jobs=ordered(n))),
    "profiles of 1,000 values": Case(
        limits.MAX_PROFILE_VALUES // 1000,
        lambda n: request(1010, jobs=named(n, {"profile_kw": [1, 2] * 500})),
    ),
    "blocks free in 50,000 slots": Case(
        limits.MAX_PLACEMENTS // 50_000, lambda n: request(50_000, jobs=named(n, BLOCK))
    ),
    "cars free in 40,000 slots": Case(
        limits.MAX_FLEXIBLE_SLOTS // 40_000, lambda n: request(40_000, jobs=named(n, CAR))
    ),
    "cars that need 5,000 slots": Case(
        limits.MAX_SEGMENTS // 5000, lambda n: request(10_000, jobs=named(n, CAR | {"energy_kwh": 11 * 1250}))
    ),
    "modes of 10^15 watt-slots": Case(
        limits.MAX_TOTAL_WATT_SLOTS // 10**15,
        lambda n: request(
            50_000, jobs=named(1, {"modes": [{"power_kw": 2e7, "duration_minutes": 15 * 50_000}] * n})
        ),
    ),
    "stores over 10,000 slots": Case(
        limits.MAX_TANK_SLOTS // 10_000, lambda n: request(10_000, storage=named(n, STORE, "s"))
    ),
    "heaters with their own series": Case(
        limits.MAX_TANK_SERIES_VALUES // 40_000, lambda n: request(10_000, heating=distinct_heaters(n))
    ),
    "slots of a series cut by the minute": Case(limits.MAX_SERIES_PIECES // 1000, lambda n: cut_series(n, 1)),
    "series of 10^7 pieces": Case(limits.MAX_PIECES // 10**7, lambda n: cut_series(10_000, n)),
}
