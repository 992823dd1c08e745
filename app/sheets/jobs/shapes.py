"""Leaves each row with the fields of one shape of job, and the defaults that suit it."""

from typing import Any

import numpy as np

from peakless.app.sheets.columns.fields import JOB_FIELDS
from peakless.app.sheets.jobs.row import JobRow

USUAL_EFFICIENCY = 0.9
_LEAST_EFFICIENCY = 0.5
_FULL = 100
_RUN_RULES = {
    "min_run_minutes",
    "max_starts",
    "current_kw",
    "running_minutes",
    "min_pause_minutes",
    "paused_minutes",
}
_ENERGY = {
    "energy_kwh",
    "max_power_kw",
    "min_power_kw",
    "power_step_kw",
    "delivered_kwh",
    "stated_energy_kwh",
    "optional_kwh",
    "optional_value_per_kwh",
    "taper_from_kwh",
    "taper_from_soc",
    "taper_end_kw",
    "target_energy_kwh",
    "target_time",
}
# By the field that gives a job its shape: the fields of that shape.
SHAPES = {
    "energy_kwh": _ENERGY | _RUN_RULES,
    "profile_kw": {"profile_kw"},
    "modes": {"modes"},
    "duration_minutes": {"power_kw", "duration_minutes", "interruptible", "splittable"} | _RUN_RULES,
}
_FOREIGN = {shape: set().union(*SHAPES.values()) - fields for shape, fields in SHAPES.items()}
_NEEDED = {"energy_kwh": "max_power_kw", "duration_minutes": "power_kw"}
_BATTERY = {"battery_kwh", "arrival_soc", "target_soc", "charging_efficiency"}
_USUAL_BATTERY = {"target_soc": _FULL, "charging_efficiency": USUAL_EFFICIENCY}


def settle_shape(row: JobRow, defaults: dict[str, Any]) -> bool:
    """True if the row's duration was dropped, since it has an energy."""
    job = row.job
    battery = {
        name: job.pop(name, defaults.get(name)) for name in _BATTERY if name in job or name in defaults
    }
    is_block = job.get("duration_minutes") and job.get("power_kw")
    if battery.keys() - _USUAL_BATTERY and not (
        is_block or job.keys() & {"energy_kwh", "profile_kw", "modes"}
    ):
        _energy_of_battery(row, _USUAL_BATTERY | battery)
    if is_block and "energy_kwh" in job:
        _block_or_flexible(row)
    shape = next((name for given in (job, defaults) for name in SHAPES if name in given), "")
    dropped_duration = shape == "energy_kwh" and _as_energy_job(job)
    foreign = _FOREIGN.get(shape, set())
    if shape == "duration_minutes" and not job.get("interruptible", defaults.get("interruptible")):
        foreign = foreign | _RUN_RULES
    for name in job.keys() & foreign:
        if not job[name]:  # a 0 or a "no" that fills a cell which does not apply
            del job[name]
    for name in defaults.keys() - foreign - _BATTERY:
        (row.times if JOB_FIELDS[name] == "time" else job).setdefault(name, defaults[name])
    _check(row, shape)
    if job.keys() & {"taper_from_kwh", "taper_from_soc", "taper_end_kw"} and not row.fault:
        _add_taper(row, _USUAL_BATTERY | battery)
    return dropped_duration


def _check(row: JobRow, shape: str) -> None:
    job = row.job
    if not shape:
        missing = "energy_kwh" if "max_power_kw" in job else "duration_minutes"
        row.fail(missing, "The job needs a power and a duration, or an energy and a maximum power.")
    elif shape in _NEEDED:
        _require(row, job, _NEEDED[shape])
    if "target_energy_kwh" in job or "target_time" in row.times:
        _require(row, job | row.times, "target_energy_kwh", "target_time")
    for name in ("power_kw", "duration_minutes", "max_power_kw"):
        if job.get(name, 1) <= 0:
            row.fail(name, f"{name} must be above 0, not {job[name]:g}.")
    if job.get("energy_kwh", 0) < 0:
        row.fail("energy_kwh", f"energy_kwh must be 0 or more, not {job['energy_kwh']:g}.")


def _require(row: JobRow, given: dict[str, Any], *names: str) -> bool:
    for name in names:
        if name not in given:
            row.fail(name, f"The job needs {name}. Fill it in.", fields=("default",))
    return not row.fault


def _energy_of_battery(row: JobRow, battery: dict[str, float]) -> None:
    if not _require(row, battery, "battery_kwh", "arrival_soc"):
        return
    efficiency = battery["charging_efficiency"]
    if efficiency > 1:  # no charger is as poor as 1%, so this is percent and the rest are shares
        efficiency /= _FULL
    rules = {
        "battery_kwh": (battery["battery_kwh"] > 0, "be above 0"),
        "arrival_soc": (0 <= battery["arrival_soc"] <= _FULL, "lie between 0 and 100%"),
        "target_soc": (1 < battery["target_soc"] <= _FULL, "be over 1 and at most 100%. Write 80 for 80%"),
        "charging_efficiency": (_LEAST_EFFICIENCY <= efficiency <= 1, "lie between 50 and 100%"),
    }
    for name, (holds, rule) in rules.items():
        if not holds:
            row.fail(name, f"{name} is {battery[name]:g}, and must {rule}.")
    if not row.fault:
        rise = max(battery["target_soc"] - battery["arrival_soc"], 0)
        row.job["energy_kwh"] = round(battery["battery_kwh"] * rise / _FULL / efficiency, 9)


def _add_taper(row: JobRow, battery: dict[str, float]) -> None:
    """A taper by the state of charge spans the whole battery, and is cut to the job's part of it."""
    job = row.job
    needed = ("arrival_soc", "energy_kwh") if "taper_from_soc" in job else ("taper_from_kwh",)
    if not _require(row, job | battery, "taper_end_kw", *needed):
        return
    end_kw = job.pop("taper_end_kw")
    if "taper_from_soc" not in job:
        job["taper"] = {"from_kwh": job.pop("taper_from_kwh"), "end_kw": end_kw}
        return
    knee = job.pop("taper_from_soc")
    ends = [battery["arrival_soc"], battery["target_soc"]]
    if max(knee, ends[0]) < ends[1]:
        job["max_power_kw"], end_kw = np.interp(ends, [knee, _FULL], [job["max_power_kw"], end_kw]).tolist()
        from_kwh = job.get("delivered_kwh", 0) + np.interp(knee, ends, [0, job["energy_kwh"]]).item()
        job["taper"] = {"from_kwh": from_kwh, "end_kw": end_kw}


def _block_or_flexible(row: JobRow) -> None:
    """For a row with a power, a duration and an energy."""
    job, table = row.job, row.table
    if job["energy_kwh"] == 0 or table.layout.shape == "block":
        del job["energy_kwh"]
        job.pop("max_power_kw", None)
    elif table.layout.shape == "flexible":
        job.setdefault("max_power_kw", job.pop("power_kw"))
    else:
        column = table.tied["duration_minutes"]
        row.fail(
            "energy_kwh",
            "With a power, a duration and an energy, the job may be a fixed block or flexible. Which is it?",
            column.read_as("shape_block", "A fixed block"),
            column.read_as("shape_flexible", "Flexible"),
        )


def _as_energy_job(job: dict[str, Any]) -> bool:
    if "max_power_kw" not in job and "power_kw" in job:
        job["max_power_kw"] = job.pop("power_kw")
    if job.get("interruptible"):  # which it is anyway
        del job["interruptible"]
    return bool(job.pop("duration_minutes", None))


def least_seconds(job: dict[str, Any], slot_minutes: int) -> float:
    """How long the job takes at its fastest."""
    if "energy_kwh" in job:
        return float((job["energy_kwh"] - job.get("optional_kwh", 0)) / job["max_power_kw"] * 3600)
    if "profile_kw" in job:
        return len(job["profile_kw"]) * slot_minutes * 60
    return float(min((mode["duration_minutes"] for mode in job.get("modes", [job])), default=0) * 60)
