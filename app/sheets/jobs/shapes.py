"""Leaves each row with the fields of one shape of job, and the defaults that suit it."""

from datetime import datetime, timedelta
from typing import Any

from peakless.app.sheets.jobs.row import JobRow
from peakless.app.sheets.tables.table import Table

_RUN_RULES = {"min_run_minutes", "max_starts", "current_kw", "running_minutes"}
_BLOCK = {"power_kw", "duration_minutes", "interruptible", "splittable"}
_ENERGY = {"energy_kwh", "max_power_kw", "min_power_kw", "power_step_kw", "delivered_kwh"}
# By the field that gives a job its shape: the fields of that shape.
SHAPES = {
    "energy_kwh": _ENERGY | _RUN_RULES | {"stated_energy_kwh"},
    "profile_kw": {"profile_kw"},
    "modes": {"modes"},
    "duration_minutes": _BLOCK | _RUN_RULES,
}
_SHAPE_FIELDS = set().union(*SHAPES.values())
_NEEDED = {"energy_kwh": "max_power_kw", "duration_minutes": "power_kw"}
_BATTERY = {"battery_kwh": "battery's size", "arrival_soc": "state of charge", "target_soc": "target"}
_FULL = 100
USUAL_EFFICIENCY = 0.9
_LEAST_EFFICIENCY = 0.5
_EFFICIENCY = "charging_efficiency"


def settle_shape(row: JobRow, defaults: dict[str, Any], table: Table) -> bool:
    """True if the row's duration was dropped, since it has an energy."""
    job = row.job
    _energy_of_battery(row, defaults)
    is_block = job.get("energy_kwh") == 0 or table.layout.shape == "block"
    if is_block and "energy_kwh" in job and job.get("duration_minutes") and job.get("power_kw"):
        del job["energy_kwh"]
        job.pop("max_power_kw", None)
    shape = next((name for given in (job, defaults) for name in SHAPES if name in given), None)
    dropped_duration = shape == "energy_kwh" and _as_energy_job(row, table)
    foreign = _SHAPE_FIELDS - SHAPES.get(shape or "", _SHAPE_FIELDS)
    if shape == "duration_minutes" and not job.get("interruptible", defaults.get("interruptible")):
        foreign |= _RUN_RULES
    for name in foreign & job.keys():
        if not job[name]:  # a 0 or a "no" that fills a cell which does not apply
            del job[name]
    for name in ("phase", "phase_count"):
        if name in job:
            job.setdefault("phases", job.pop(name))
    for name, value in defaults.items():
        if name not in foreign and name not in _BATTERY and name != _EFFICIENCY:
            (row.times if isinstance(value, datetime | timedelta) else job).setdefault(name, value)
    _check(row, shape)
    return dropped_duration


def _check(row: JobRow, shape: str | None) -> None:
    job = row.job
    if shape is None:
        missing = "energy_kwh" if "max_power_kw" in job else "duration_minutes"
        row.fail(missing, "The job needs a power and a duration, or an energy and a maximum power.")
    elif shape in _NEEDED and _NEEDED[shape] not in job:
        row.fail(_NEEDED[shape], f"The job needs {_NEEDED[shape]}. Fill it in.", fields=("default",))
    for name in ("power_kw", "duration_minutes", "max_power_kw"):
        if job.get(name, 1) <= 0:
            row.fail(name, f"{name} must be above 0, not {job[name]:g}.")
    if job.get("energy_kwh", 0) < 0:
        row.fail("energy_kwh", f"energy_kwh must be 0 or more, not {job['energy_kwh']:g}.")


def _energy_of_battery(row: JobRow, defaults: dict[str, Any]) -> None:
    job = row.job
    efficiency = job.pop(_EFFICIENCY, defaults.get(_EFFICIENCY, USUAL_EFFICIENCY))
    own = {name: job.pop(name) for name in _BATTERY if name in job}
    given = {"target_soc": _FULL} | {name: defaults[name] for name in _BATTERY if name in defaults} | own
    is_block = job.get("duration_minutes") and job.get("power_kw")
    if len(given) == 1 or is_block or job.keys() & {"energy_kwh", "profile_kw", "modes"}:
        return
    for name, what in _BATTERY.items():
        if name not in given:
            row.fail(name, f"The job needs its {what}, or an energy. Fill it in.", fields=("default",))
        elif name != "battery_kwh" and not 0 <= given[name] <= _FULL:
            row.fail(name, f"The {what} must lie between 0 and 100%, not at {given[name]:g}.")
    if given["target_soc"] <= 1:
        row.fail("target_soc", f"A target of {given['target_soc']:g}% is unlikely. Write 80 for 80%.")
    if given.get("battery_kwh", 1) <= 0:
        row.fail("battery_kwh", "The battery's size must be above 0.")
    if efficiency > 1:  # no charger is as poor as 1%, so this is percent and the rest are shares
        efficiency /= _FULL
    if not _LEAST_EFFICIENCY <= efficiency <= 1:
        row.fail(_EFFICIENCY, "The charging efficiency must lie between 50 and 100%.")
    if not row.fault:
        rise = max(given["target_soc"] - given["arrival_soc"], 0)
        job["energy_kwh"] = round(given["battery_kwh"] * rise / _FULL / efficiency, 9)


def _as_energy_job(row: JobRow, table: Table) -> bool:
    job = row.job
    if job.get("power_kw") and job.get("duration_minutes") and not table.layout.shape:
        index = table.columns["duration_minutes"].index
        row.fail(
            "energy_kwh",
            "With a power, a duration and an energy, the job may be a fixed block or flexible. Which is it?",
            table.read_as("shape_block", index, "A fixed block"),
            table.read_as("shape_flexible", index, "Flexible"),
        )
    if "max_power_kw" not in job and "power_kw" in job:
        job["max_power_kw"] = job.pop("power_kw")
    if table.layout.shape and job.get("duration_minutes"):
        job.pop("power_kw", None)
    if job.get("interruptible"):  # which it is anyway
        del job["interruptible"]
    return bool(job.pop("duration_minutes", None))


def least_seconds(job: dict[str, Any], slot_minutes: int) -> float:
    """How long the job takes at its fastest."""
    if "energy_kwh" in job:
        return float(job["energy_kwh"] / job["max_power_kw"] * 3600)
    if "profile_kw" in job:
        return len(job["profile_kw"]) * slot_minutes * 60
    return float(min((mode["duration_minutes"] for mode in job.get("modes", [job])), default=0) * 60)
