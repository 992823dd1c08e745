"""Words a proof that names no cause, by what the nearest plan under best effort has to give up."""

import numpy as np

from peakless.diagnosis.headroom import Headroom, commonest
from peakless.diagnosis.wording import Words, listing
from peakless.model.arrays import NONE
from peakless.model.problem import Problem
from peakless.model.progress import missed_targets
from peakless.model.schedule import Schedule
from peakless.model.shortfall import missing_energy
from peakless.output.amounts import in_its_unit, number
from peakless.runtime.run import Run
from peakless.schema import Diagnosis


def from_nearest_plan(twin: Run) -> Diagnosis | None:
    """`twin` has solved a problem that is proven impossible, but with best effort."""
    if twin.best is None:
        return None
    if twin.best.shortfall.overload:
        return _overload(twin, twin.best.schedule)
    return _shortage(twin, twin.best.schedule) if twin.best.shortfall.lacking else None


def _overload(twin: Run, schedule: Schedule) -> Diagnosis:
    problem, rows, words = twin.problem, twin.rows, Words(twin.problem)
    excess = rows.excess(rows.sums(problem, schedule))
    row, slot = divmod(int(excess.argmax()), problem.slots)
    message = (
        "no schedule keeps every limit. The nearest that was found passes "
        f"{rows.name(problem.network, row)} at {words.time(slot)} "
        f"by {in_its_unit(problem.network, rows, row, excess[row, slot])}."
    )
    everyone, tanks = range(len(problem.jobs)), range(len(problem.tanks))
    return words.on_row(
        words.diagnosis("over_capacity", message, everyone, (slot, slot + 1), tanks=tanks), rows, row
    )


def _shortage(twin: Run, schedule: Schedule) -> Diagnosis:
    problem, words, jobs, tanks = twin.problem, Words(twin.problem), twin.problem.jobs, twin.problem.tanks
    missing, parts = missing_energy(problem, schedule), []
    np.maximum.at(missing, jobs.target_slot.owners, missed_targets(problem, schedule))
    order = np.argsort(-missing, kind="stable")
    short = order[: np.count_nonzero(missing)].tolist()
    missed: list[int] = []
    if schedule.tank_power is not None:
        misses = tanks.misses(tanks.levels(schedule.tank_power))
        worst = misses.max(axis=1) * tanks.kwh_per_unit
        missed = np.argsort(-worst, kind="stable")[: np.count_nonzero(worst)].tolist()
    if missed:
        tank, slot = missed[0], int(misses[missed[0]].argmax())
        parts.append(_missed(problem, missed, misses[tank, slot], slot))
        node, wiring, most, span = tanks.node[tank], tanks.wiring[tank], tanks.max_power[tank], (0, slot + 1)
    if short:
        parts.append(
            f"{words.jobs(short)} {'lacks' if len(short) == 1 else 'lack'} {words.kwh(missing.sum())}"
        )
        job = short[0]
        node, wiring, most = jobs.nodes[job][0], jobs.wiring[job], jobs.mode_power[job].max()
        span = int(jobs.window_start[short].min()), int(jobs.window_end[short].max())

    room, by_slot = Headroom.beside(problem, twin.rows, schedule).at(int(twin.rows.port_of(node, wiring)))
    row = commonest(by_slot[slice(*span)][room[slice(*span)] < most])
    # What lacks at a target and again at the end counts twice in that bound.
    least = 0 if jobs.target_slot.items.size else twin.least_shortfall.lacking
    message = (
        f"not every need can be met{f': at least {words.kwh(least)} must be missing' if least >= 1 else ''}. "
    )
    message += f"In the nearest plan that was found, {listing(parts)}."
    if row != NONE:
        message += f" The tightest limit is {twin.rows.name(problem.network, row)}."
    code = "jobs_collide" if row == NONE else "over_capacity"
    others = sorted(set(range(len(tanks))) - set(missed))
    found = words.diagnosis(code, message, order.tolist(), span, tanks=missed + others)
    return found if row == NONE else words.on_row(found, twin.rows, row)


def _missed(problem: Problem, missed: list[int], off: float, slot: int) -> str:
    words, unit = Words(problem), "kWh short" if problem.tanks.is_store[missed[0]] else "degrees off"
    others = f" (the worst of {len(missed):,} stores or heaters)" if len(missed) > 1 else ""
    return f"{words.tanks(missed[:1])} is {number(off)} {unit} at {words.time(slot + 1)}{others}"
