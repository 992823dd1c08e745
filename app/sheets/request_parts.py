"""The options that are fields of a request: limits, a battery, the bill, and how to solve."""

import math
from typing import Any

from peakless.app.sheets.faults import Notes, refuse
from peakless.app.sheets.options import SheetOptions

Document = dict[str, Any]

_USUAL_ROUND_TRIP = 0.9


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


# By option: the field that it is, in the request and in its parts.
_PLAIN = _same("name objective skip_unschedulable best_effort prefer")
_OF_PARTS = {
    "site": _same(
        "capacity_kw export_capacity_kw max_concurrent max_current_a max_unbalance_a voltage_v peak_so_far_kw"
    ),
    "tariff": _same("currency"),
    "solver": {"time_limit": "time_limit_seconds", "algorithm": "algorithm"},
}
_SIMPLE_CHARGE = _same("demand_charge_per_kw billed_peak_kw")
_CHARGE = {
    "demand_charge_per_kw": "per_kw",
    "billed_peak_kw": "billed_peak_kw",
    "demand_interval_minutes": "interval_minutes",
    "interval_kwh_so_far": "interval_kwh_so_far",
    "top_days": "top_days",
    "past_day_peaks_kw": "past_day_peaks_kw",
}
_BATTERY = {
    "battery_kwh": "capacity_kwh",
    "battery_kw": "max_charge_kw",
    "battery_initial_kwh": "initial_kwh",
    "battery_min_kwh": "min_kwh",
    "battery_efficiency": "charge_efficiency",
    "battery_wear_per_kwh": "wear_per_kwh",
}


def part(request: Document, name: str, kind: type = dict) -> Any:
    """The request's object or list of this name, made if there is none."""
    if request.get(name) is None:
        request[name] = kind()
    if not isinstance(request[name], kind):
        refuse(name, "bad_json", f"{name} must be {'an object' if kind is dict else 'a list'}.")
    return request[name]


def apply_options(request: Document, options: SheetOptions, notes: Notes) -> dict[str, str]:
    """Writes the options into the request, and returns the option that each such path comes from."""
    given = {name: value for name, value in options if value is not None and value != []}
    if not request.get("tariff"):
        if options.objective == "cost" or given.keys() & _CHARGE.keys():
            refuse("prices", "missing_prices", "A cost needs a sheet of prices.", fields=["prices"])
        given.pop("currency", None)
    origins = _fill(request, "", _PLAIN, given)
    for holder, fields in _OF_PARTS.items():
        if given.keys() & fields:
            origins |= _fill(part(request, holder), f"{holder}.", fields, given)
    if given.keys() & _CHARGE.keys():
        origins |= _add_charge(part(request, "tariff"), given)
    if given.keys() & _BATTERY.keys():
        origins |= _add_battery(part(request, "storage", list), given, notes)
    if options.offers:
        request["flexibility"] = [_window(text) for text in options.offers]
        origins["flexibility"] = "offers"
    return origins


def _window(text: str) -> Document:
    if text.count("/") != 1:
        refuse("offers", "bad_option", "Write a window like 2027-01-14T17:00/2027-01-14T19:00.")
    start, end = text.split("/")
    return {"start": start.strip(), "end": end.strip()}


def _fill(target: Document, path: str, fields: dict[str, str], given: Document) -> dict[str, str]:
    origins = {name: option for option, name in fields.items() if option in given}
    target.update({name: given[option] for name, option in origins.items()})
    return {path + name: option for name, option in origins.items()}


def _add_charge(tariff: Document, given: Document) -> dict[str, str]:
    if "demand_charge_per_kw" not in given and not tariff.get("demand_charge_per_kw"):
        option = next(name for name in _CHARGE if name in given)
        refuse(option, "bad_option", "It needs the price of the peak.", fields=["demand_charge_per_kw"])
    if not given.keys() & _CHARGE.keys() - _SIMPLE_CHARGE.keys():
        return _fill(tariff, "tariff.", _SIMPLE_CHARGE, given)
    charges = part(tariff, "demand_charges", list)
    charges.append({_CHARGE[name]: tariff.pop(name) for name in _SIMPLE_CHARGE if name in tariff})
    return _fill(charges[-1], f"tariff.demand_charges[{len(charges) - 1}].", _CHARGE, given)


def _add_battery(stores: list[Document], given: Document, notes: Notes) -> dict[str, str]:
    if lacking := [name for name in ("battery_kwh", "battery_kw") if name not in given]:
        refuse(lacking[0], "bad_option", "A battery needs its size and its power.", fields=lacking)
    taken = [store.get("id") for store in stores if isinstance(store, dict)]
    name = f"battery {len(stores) + 1}" if "battery" in taken else "battery"
    battery: Document = {"id": name, "initial_kwh": given.get("battery_min_kwh", 0)}
    stores.append(battery)
    origins = _fill(battery, f"storage[{len(stores) - 1}].", _BATTERY, given)
    each_way = round(math.sqrt(given.get("battery_efficiency", _USUAL_ROUND_TRIP)), 6)
    battery.update(
        max_discharge_kw=given["battery_kw"], charge_efficiency=each_way, discharge_efficiency=each_way
    )
    if "battery_initial_kwh" not in given:
        notes.add("assumed_battery", "The battery's level was not given, so it starts empty.")
    if "battery_efficiency" not in given:
        notes.add("assumed_battery", f"The battery gives back {_USUAL_ROUND_TRIP:.0%} of what it takes in.")
    return origins
