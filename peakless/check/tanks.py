"""The rules for stores, heaters and curtailment."""

import numpy as np

from peakless.check.runs import Runs, broken_run_rules, held_down_by_taper, passes_taper
from peakless.check.verdict import IllegalSchedule
from peakless.model.arrays import NONE, Flags, Floats, Ints
from peakless.model.clipping import clipping_nodes, takes_clipped_power
from peakless.model.devices import Tanks
from peakless.model.problem import Problem
from peakless.model.runs import has_run_rules
from peakless.model.schedule import Schedule
from peakless.model.tapers import tapered_power


def check_device_form(problem: Problem, schedule: Schedule) -> None:
    for count, table in (
        (len(problem.tanks), schedule.tank_power),
        (len(problem.generators), schedule.curtailed),
    ):
        if count if table is None else (table.shape != (count, problem.slots) or table.dtype != np.int64):
            raise IllegalSchedule(
                "The schedule's tanks or curtailment have the wrong shape, or are not int64."
            )
    curtailed = schedule.curtailed
    if (
        curtailed is not None
        and curtailed.size
        and ((curtailed < 0) | (curtailed > problem.generators.power)).any()
    ):
        raise IllegalSchedule("More is curtailed than is generated, or less than nothing.")


def check_tanks(problem: Problem, schedule: Schedule, loads: Ints) -> None:
    """`loads` are by node and slot, or only by slot to stand for every meter."""
    if schedule.tank_power is None or not len(problem.tanks):
        return
    metered = problem.meters.loads(loads) if loads.ndim == 2 else loads[None]
    nodes = clipping_nodes(problem)
    from_clipped = np.zeros(problem.tanks.connected.shape, bool)
    if (clipping := nodes != NONE).any():
        from_clipped[clipping] = takes_clipped_power(problem, schedule, nodes[clipping])
    for some, tanks in problem.tanks.in_parts():
        at_meter = metered[problem.meters.of_node[tanks.node]] if len(metered) > 1 else metered
        _check_some(problem, tanks, schedule.tank_power[some], at_meter, from_clipped[some])


def _check_some(problem: Problem, tanks: Tanks, power: Ints, at_meter: Ints, from_clipped: Flags) -> None:
    def forbid(broken: Flags, fault: str) -> None:
        if broken.any():
            tank, slot = np.argwhere(broken)[0]
            raise IllegalSchedule(f"{tanks.ids[tank]!r} {fault} in slot {slot}.")

    taking, feeding = power > 0, power < 0
    forbid((taking | feeding) & ~tanks.connected, "is not connected, yet has power")
    forbid((power > tanks.max_power[:, None]) | (power < -tanks.max_feed[:, None]), "passes its power")
    forbid(
        taking & ~tanks.charge_from_grid[:, None] & (at_meter > 0) & ~from_clipped, "charges from the grid"
    )
    forbid(feeding & ~tanks.discharge_to_grid[:, None] & (at_meter < 0), "feeds the grid")

    levels, tolerance = tanks.levels(power), tanks.tolerance
    too_low = taking & (power < tanks.min_power[:, None])
    if tanks.taper_slope.any():
        which = np.arange(len(tanks))[:, None]
        tapered = _tapered_power(tanks, power, levels)
        forbid(passes_taper(power, tapered), "passes its taper")
        too_low &= ~held_down_by_taper(tanks, which, power, tapered)
    forbid(too_low, "draws less than its minimum power")
    if has_run_rules(tanks).any():
        forbid(
            ~taking & (np.arange(problem.slots) < tanks.must_run[:, None]), "ends the run under way too soon"
        )
        _check_runs(tanks, taking)
    forbid(feeding & (levels < (tanks.floor - tolerance)[:, None]), "feeds out below its minimum")
    forbid(taking & (levels > (tanks.ceiling + tolerance)[:, None]), "charges above its capacity")
    outside = tanks.misses(levels) > 0
    if problem.best_effort:  # all is then allowed but to overfill a store
        outside &= tanks.is_store[:, None] & (levels > tanks.series[tanks.high])
    forbid(outside, "leaves its range")


def _tapered_power(tanks: Tanks, power: Ints, levels: Floats) -> Floats:
    """[tank, slot], for the slots in which a tank takes power."""
    gain = tanks.series[tanks.gain]
    return tapered_power(tanks, np.arange(len(tanks))[:, None], levels - gain * power, gain)


def _check_runs(tanks: Tanks, taking: Flags) -> None:
    tank, border = np.nonzero(np.diff(taking, prepend=False, append=False))
    runs = Runs(tank[::2], border[::2], border[1::2])
    for broken, fault in broken_run_rules(tanks, runs, np.zeros(len(runs.device), bool)):
        if broken.any():
            run = broken.argmax()
            raise IllegalSchedule(f"{tanks.ids[runs.device[run]]!r} {fault} in slot {runs.start[run]}.")
