"""Turns a problem's tanks, jobs and generators into devices."""

from typing import Any

import numpy as np

from peakless.model.arrays import ENERGY, NONE, PROFILE, Flags, Floats, Ints, Records
from peakless.model.demand import least_energy, may_pause, most_energy, most_overshoot, most_power
from peakless.model.devices import Tanks
from peakless.model.features import JOB_BEHAVIOUR, RUN_RULES, Feature
from peakless.model.phases import BALANCED
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.progress import TARGET_TOLERANCE
from peakless.model.runs import NO_RUN_RULES, has_run_rules
from peakless.model.tapers import NO_TAPER, TAPER_TOLERANCE
from peakless.model.windows import Windows
from peakless.solvers.prices.course import KNOTS_A_STEP, WORK_LINES
from peakless.solvers.prices.patterns import BANDS, HOLDS, LABEL_LINES
from peakless.solvers.prices.state import (
    CURTAILMENT,
    DEVICE,
    PAUSING_JOB,
    TANK,
    UNBROKEN_JOB,
    Course,
    Devices,
)

TANKS_AT_ONCE = 4096  # so that no table of floats for all tanks and slots is made
FILLING_STEPS = 2  # after a job's slots: for the optional energy that it goes without, and for what it lacks
BAND_CELLS = 1_000_000  # the more slots the patterned jobs have, the fewer bands each gets
FEWEST_BANDS = 3
LEAST_KEEP = 1e-12  # the dynamic programs divide by it
WHOLE_JOB_NEED = 1000  # times its energy. A job that runs whole or not at all has no share to even out.
_COPIED_FROM_TANKS = (
    *NO_TAPER,
    *NO_RUN_RULES,
    *(
        "min_power",
        "max_power",
        "spend",
        "gain",
        "drift",
        "wear",
        "final_value",
        "floor",
        "ceiling",
        "tolerance",
    ),
)


def devices_of(problem: Problem, rows: PowerRows) -> Devices:
    """The tanks in their own order, then the generators, then the jobs that have room to draw. All rest."""
    jobs, tanks, generators = problem.jobs, problem.tanks, problem.generators
    planned = planned_jobs(problem)
    each = np.concatenate((_tanks(problem), _generators(problem), _jobs(problem, planned)))
    nodes = jobs.nodes.take(planned)
    ports = np.concatenate(
        (
            rows.port_of(tanks.node, tanks.wiring),
            rows.port_of(generators.node, BALANCED),
            rows.port_of(nodes.items, jobs.wiring[planned].repeat(nodes.sizes)),
        )
    )
    choices = np.concatenate((np.ones(len(each) - len(planned), np.int64), nodes.sizes))
    each["end_port"] = choices.cumsum()
    each["first_port"] = each["end_port"] - choices
    each["port"] = ports[each["first_port"]]
    each["first_cell"] = each["slots"].cumsum() - each["slots"]
    options = ((each["end_mode"] - each["first_mode"]) * each["slots"] + 1) * (each["kind"] == UNBROKEN_JOB)
    each["first_share"] = options.cumsum() - options
    each["size"] = np.maximum(each["size"], 1)

    least, most = _power_ranges(problem, each)
    return Devices(
        each=each,
        ports=ports,
        power=np.zeros(len(most)),
        least=least,
        most=most,
        choice=np.zeros(len(most), np.int8),
        shares=np.zeros(options.sum()),
        series=np.require(tanks.series, float, ["C", "W"]),
        mode_power=np.array(jobs.mode_power.items),
        mode_slots=np.array(jobs.mode_slots.items),
        profile=np.array(jobs.profile.items),
        target_slot=np.array(jobs.target_slot.items),
        target_energy=np.array(jobs.target_energy.items),
    )


def without_tapers_and_job_targets(devices: Devices) -> Devices:
    """As the reader of a certificate counts them."""
    each = devices.each
    if not (each["taper_slope"].any() or devices.target_slot.size):
        return devices
    each = each.copy()
    each["taper_slope"] = 0
    each["end_target"] = each["first_target"]
    return devices._replace(each=each)


def planned_jobs(problem: Problem) -> Ints:
    """The others need nothing, or cannot run at all."""
    jobs, windows = problem.jobs, Windows.as_requested(problem)
    in_part = (jobs.shape == ENERGY) & (windows.end > windows.first) & problem.best_effort
    wishing = (jobs.optional > 0) & (windows.end > windows.first)
    return np.flatnonzero((windows.long_enough | in_part) & ((windows.length > 0) | wishing))


def worth_of_jobs(problem: Problem) -> Floats:
    """What a watt-slot counts that a job lacks."""
    jobs = problem.jobs
    return jobs.priority if problem.best_effort else jobs.value / np.maximum(least_energy(jobs), 1)


def course_for(devices: Devices) -> Course:
    """Room for the problem of any one of these devices."""
    each = devices.each
    steps = int(each["slots"].max(initial=0)) + FILLING_STEPS
    options = int(((each["end_mode"] - each["first_mode"]) * each["slots"]).max(initial=0)) + 1
    is_held = (each["min_run"] > 1) | (each["min_pause"] > 1) | (each["must_run"] > 0)
    labels = 2 * BANDS * (HOLDS if is_held.any() else 1)
    shapes = {
        "work": (WORK_LINES, steps),
        "knots": (2, (steps + 1) * KNOTS_A_STEP),
        "label": (LABEL_LINES, 2 * labels),
        "trail": (2, steps * labels),
        "option_cost": (options,),
    }
    return Course(*(np.zeros(shapes.get(name, steps)) for name in Course._fields))


def cells_of(each: Records) -> tuple[Ints, Ints, Ints]:
    """For each cell of these devices: its position among all cells, its device's owner, and its slot."""
    slots = each["slots"]
    step = np.arange(slots.sum()) - (slots.cumsum() - slots).repeat(slots)
    return (
        each["first_cell"].repeat(slots) + step,
        each["owner"].repeat(slots),
        each["first_slot"].repeat(slots) + step,
    )


def _blank(kind: int, owners: Ints) -> Records:
    each = np.zeros(len(owners), DEVICE)
    each["kind"] = kind
    each["owner"] = owners
    each["first_profile"] = NONE
    each["bands"] = BANDS
    each["keep"] = each["sign"] = each["whole_need"] = 1
    each["end_low"] = each["floor"] = -np.inf
    each["end_high"] = each["ceiling"] = each["shortage"] = np.inf
    for name, value in NO_RUN_RULES.items():
        each[name] = value
    return each


def _tanks(problem: Problem) -> Records:
    tanks = problem.tanks
    each = _blank(TANK, np.arange(len(tanks)))
    if not len(tanks):
        return each
    for name in _COPIED_FROM_TANKS:
        each[name] = getattr(tanks, name)
    cools = tanks.cools
    each["sign"] = np.where(cools, -1, 1)
    each["low"] = np.where(cools, tanks.high, tanks.low)
    each["high"] = np.where(cools, tanks.low, tanks.high)
    each["initial"] = each["sign"] * tanks.initial
    each["keep"] = np.maximum(tanks.keep, LEAST_KEEP)
    each["size"] = tanks.max_power + tanks.max_feed
    each["patterned"] = has_run_rules(tanks) | (tanks.min_power > 1)
    past_full = tanks.tolerance + (tanks.initial - tanks.ceiling).clip(0)
    rounding = TAPER_TOLERANCE * (1 + tanks.taper_slope * tanks.series[tanks.gain, 0])
    each["taper_give"] = rounding + tanks.taper_slope * past_full
    if problem.best_effort:
        each["shortage"] = tanks.lack_weight / problem.horizon.kwh_per_watt_slot
    each["first_slot"], end = _spans(tanks, problem.slots)
    each["slots"] = end - each["first_slot"]
    return each


def _spans(tanks: Tanks, slots: int) -> tuple[Ints, Ints]:
    """The slots outside of which a tank's level neither moves nor matters: a car's stay."""
    first = np.zeros(len(tanks), np.int64)
    end = np.full(len(tanks), slots)
    least = np.minimum(tanks.floor, tanks.initial)
    still = np.flatnonzero(tanks.is_store & ~tanks.drifts)
    for some in np.array_split(still, 1 + len(still) // TANKS_AT_ONCE):
        matters = tanks.connected[some] | (tanks.series[tanks.low[some]] > least[some, None])
        first[some] = matters.argmax(axis=1)
        end[some] = slots - matters[:, ::-1].argmax(axis=1)
    return first, end


def _generators(problem: Problem) -> Records:
    each = _blank(CURTAILMENT, np.arange(len(problem.generators)))
    each["slots"] = problem.slots
    each["size"] = each["max_power"] = problem.generators.power.max(axis=1, initial=0)
    return each


def _jobs(problem: Problem, planned: Ints) -> Records:
    jobs = problem.jobs
    each = _blank(UNBROKEN_JOB, planned)
    if not len(planned):
        return each
    energy = least_energy(jobs)
    in_part = (jobs.shape == ENERGY) & problem.best_effort
    needed = Windows.as_requested(problem).needed
    columns = {
        "kind": np.where(may_pause(jobs) | jobs.splittable, PAUSING_JOB, UNBROKEN_JOB),
        "first_slot": jobs.window_start,
        "slots": jobs.window_end - jobs.window_start,
        "first_mode": jobs.mode_slots.offsets[:-1],
        "end_mode": jobs.mode_slots.offsets[1:],
        "first_profile": np.where(jobs.shape == PROFILE, jobs.profile.offsets[:-1], NONE),
        "min_power": np.where(jobs.shape == ENERGY, jobs.min_power, jobs.mode_power.first),
        "power_step": jobs.power_step,
        "max_power": most_power(problem),
        "end_low": energy + jobs.optional,
        "end_high": most_energy(jobs),
        "whole_need": np.where(in_part, energy + jobs.delivered, WHOLE_JOB_NEED * energy).clip(1),
        "shortage": np.where(needed, np.inf, worth_of_jobs(problem)),
    }
    if problem.features & (JOB_BEHAVIOUR | RUN_RULES | {Feature.MIN_RUN}):
        columns |= _behaviour(problem, needed)
    for name, column in columns.items():
        each[name] = column[planned]
    each["size"] = each["max_power"]
    return each


def _behaviour(problem: Problem, needed: Flags) -> dict[str, Any]:
    """The columns that most requests leave alone."""
    jobs = problem.jobs
    columns = {name: getattr(jobs, name) for name in (*NO_TAPER, *NO_RUN_RULES, "optional", "optional_value")}
    # A job that is left out loses its value once, and not again for each target.
    targets = jobs.target_slot.sizes * (needed | problem.best_effort)
    tolerance = TARGET_TOLERANCE * (targets > 0)
    has_levels = (jobs.taper_slope > 0) | (targets > 0) | (jobs.optional > 0)
    patterned = has_run_rules(jobs) | (has_levels & (np.maximum(jobs.min_power, jobs.power_step) > 1))
    cells = int((jobs.window_end - jobs.window_start).clip(0) @ patterned)
    bands = min(max(BAND_CELLS // max(cells, 1), FEWEST_BANDS), BANDS)
    return (
        columns
        | {
            "bands": np.where(
                patterned, bands | 1, BANDS
            ),  # odd, so that one is centred on the relaxed course
            "first_target": jobs.target_slot.offsets[:-1],
            "end_target": jobs.target_slot.offsets[:-1] + targets,
            "tolerance": tolerance,
            "taper_give": TAPER_TOLERANCE * (1 + jobs.taper_slope) + jobs.taper_slope * tolerance,
            "overshoot": most_overshoot(jobs),
            "patterned": patterned,
        }
    )


def _power_ranges(problem: Problem, each: Records) -> tuple[Floats, Floats]:
    tanks, generators = problem.tanks, problem.generators
    most = each["max_power"].repeat(each["slots"])
    least = np.zeros(len(most))
    for first in range(0, len(tanks), TANKS_AT_ONCE):
        cell, tank, slot = cells_of(each[first : min(first + TANKS_AT_ONCE, len(tanks))])
        connected = tanks.connected[tank, slot]
        least[cell], most[cell] = -tanks.max_feed[tank] * connected, most[cell] * connected
    cell, generator, slot = cells_of(each[each["kind"] == CURTAILMENT])
    most[cell] = generators.power[generator, slot]
    return least, most
