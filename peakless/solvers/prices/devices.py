"""Turns a problem's tanks, jobs and generators into devices."""

import numpy as np

from peakless.model.arrays import ENERGY, NONE, PROFILE, Flags, Floats, Ints, Records
from peakless.model.demand import least_energy, may_pause, most_energy, most_power
from peakless.model.devices import Tanks
from peakless.model.phases import BALANCED
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.windows import Windows
from peakless.solvers.prices.course import KNOTS_A_STEP, WORK_LINES
from peakless.solvers.prices.patterns import LABELS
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
        each,
        ports,
        np.zeros(len(most)),
        least,
        most,
        np.zeros(len(most), np.int8),
        np.zeros(options.sum()),
        np.require(tanks.series, float, ["C", "W"]),
        *(np.array(lists.items) for lists in (jobs.mode_power, jobs.mode_slots, jobs.profile)),
    )


def planned_jobs(problem: Problem) -> Ints:
    """The others need nothing, or cannot run at all."""
    jobs, windows = problem.jobs, Windows.as_requested(problem)
    in_part = (jobs.shape == ENERGY) & (windows.end > windows.first) & problem.best_effort
    return np.flatnonzero((windows.long_enough | in_part) & (windows.length > 0))


def worth_of_jobs(problem: Problem) -> Floats:
    """What a watt-slot counts that a job lacks."""
    jobs = problem.jobs
    return jobs.priority if problem.best_effort else jobs.value / np.maximum(least_energy(jobs), 1)


def course_for(devices: Devices) -> Course:
    """Room for the problem of any one of these devices."""
    each = devices.each
    steps = int(each["slots"].max(initial=0)) + 2
    options = int(((each["end_mode"] - each["first_mode"]) * each["slots"]).max(initial=0)) + 1
    shapes = {
        "work": (WORK_LINES, steps),
        "knots": (2, (steps + 1) * KNOTS_A_STEP),
        "label": (3, 2 * LABELS),
        "trail": (2, steps * LABELS),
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
    each["kind"], each["owner"], each["first_profile"] = kind, owners, NONE
    each["keep"] = each["sign"] = each["whole_need"] = 1
    each["end_low"] = each["floor"] = -np.inf
    each["end_high"] = each["shortage"] = np.inf
    return each


def _tanks(problem: Problem) -> Records:
    tanks, each = problem.tanks, _blank(TANK, np.arange(len(problem.tanks)))
    if not len(tanks):
        return each
    for name in (
        "min_power",
        "max_power",
        "spend",
        "gain",
        "drift",
        "wear",
        "final_value",
        "floor",
        "tolerance",
    ):
        each[name] = getattr(tanks, name)
    cools = tanks.series[tanks.gain, 0] < 0
    each["sign"] = np.where(cools, -1, 1)
    each["low"], each["high"] = np.where(cools, tanks.high, tanks.low), np.where(cools, tanks.low, tanks.high)
    each["initial"], each["keep"] = each["sign"] * tanks.initial, np.maximum(tanks.keep, 1e-12)
    each["size"] = tanks.max_power + tanks.max_feed
    if problem.best_effort:
        each["shortage"] = tanks.lack_weight / problem.horizon.kwh_per_watt_slot
    each["first_slot"], end = _spans(tanks, problem.slots)
    each["slots"] = end - each["first_slot"]
    return each


def drifts(tanks: Tanks) -> Flags:
    """Whether a tank's level changes while it rests."""
    return (tanks.keep < 1) | (np.count_nonzero(tanks.series, axis=1) > 0)[tanks.drift]


def _spans(tanks: Tanks, slots: int) -> tuple[Ints, Ints]:
    """The slots outside of which a tank's level neither moves nor matters: a car's stay."""
    first, end = np.zeros(len(tanks), np.int64), np.full(len(tanks), slots)
    still = np.flatnonzero(tanks.is_store & ~drifts(tanks))
    for some in np.array_split(still, 1 + len(still) // TANKS_AT_ONCE):
        matters = tanks.connected[some] | (tanks.series[tanks.low[some]] > tanks.floor[some, None])
        first[some], end[some] = matters.argmax(axis=1), slots - matters[:, ::-1].argmax(axis=1)
    return first, end


def _generators(problem: Problem) -> Records:
    each = _blank(CURTAILMENT, np.arange(len(problem.generators)))
    each["slots"] = problem.slots
    each["size"] = each["max_power"] = problem.generators.power.max(axis=1, initial=0)
    return each


def _jobs(problem: Problem, planned: Ints) -> Records:
    jobs, each = problem.jobs, _blank(UNBROKEN_JOB, planned)
    if not len(planned):
        return each
    # A job that runs whole or not at all has no share to even out, which a huge need stands for.
    energy, in_part = least_energy(jobs), (jobs.shape == ENERGY) & problem.best_effort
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
        "end_low": energy,
        "end_high": most_energy(jobs),
        "whole_need": np.where(in_part, energy + jobs.delivered, 1000 * energy).clip(1),
        "shortage": np.where(Windows.as_requested(problem).needed, np.inf, worth_of_jobs(problem)),
    }
    for name, column in columns.items():
        each[name] = column[planned]
    each["size"] = each["max_power"]
    return each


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
