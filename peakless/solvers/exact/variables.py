"""The variables of one job. Each mode on each node is an alternative, and at most one is taken."""

from dataclasses import dataclass, field
from itertools import groupby, product
from typing import NamedTuple, cast

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr, LinearExprT

from peakless.model.arrays import ENERGY, PROFILE
from peakless.model.problem import Jobs


class Piece(NamedTuple):
    """For `slots` from `start`, if `present`: `scale` times `level` of some resource."""

    start: LinearExprT
    slots: int
    present: IntVar
    scale: int
    level: IntVar  # often `present` itself


@dataclass
class Unbroken:
    """A block or a profile."""

    node: int
    present: IntVar
    steps: list[tuple[int, int, int]]  # slots from the start, how many, watts
    slots: int
    starts: list[tuple[LinearExprT, IntVar]]  # one that is variable, or each slot with its boolean
    first_module: IntVar | None = None

    def power(self, unit: int) -> list[Piece]:
        return [
            Piece(start + offset, slots, chosen, watts // unit, chosen)
            for offset, slots, watts in self.steps
            if watts
            for start, chosen in self.starts
        ]

    def held(self, amount: int = 1) -> list[Piece]:
        return [
            Piece(start, self.slots, chosen, amount, chosen) for start, chosen in self.starts if self.slots
        ]

    def begins(self) -> list[tuple[LinearExprT, IntVar]]:
        return self.starts if self.slots else []

    def ends(self) -> list[tuple[LinearExprT, IntVar]]:
        return [(start + self.slots, chosen) for start, chosen in self.begins()]


@dataclass
class Pausing:
    """An interruptible or an energy job. The lists have an item for each slot from `first`."""

    node: int
    present: IntVar
    first: int
    drawing: list[IntVar]
    level: list[IntVar]  # it draws this many times `watts`
    watts: int
    stations: list[IntVar]
    begun: list[IntVar] = field(default_factory=list)  # how many runs, where that matters
    ended: list[IntVar] = field(default_factory=list)  # at the slot's end

    def power(self, unit: int) -> list[Piece]:
        return self._pieces(self.watts // unit, self.level)

    def held(self) -> list[Piece]:
        return self._pieces(1, self.stations)

    def begins(self) -> list[tuple[LinearExprT, IntVar]]:
        return list(enumerate(self.begun, self.first))

    def ends(self) -> list[tuple[LinearExprT, IntVar]]:
        return list(enumerate(self.ended, self.first + 1))

    def _pieces(self, scale: int, levels: list[IntVar]) -> list[Piece]:
        slots = enumerate(zip(self.drawing, levels, strict=True), self.first)
        return [Piece(slot, 1, drawing, scale, level) for slot, (drawing, level) in slots]


Alternative = Unbroken | Pausing


@dataclass
class JobVariables:
    served: IntVar
    alternatives: list[Alternative]
    start: IntVar | None = None  # of an interval, or else made on demand by `start_of`
    end: LinearExprT | None = None
    cold: dict[tuple[int, int], IntVar] = field(default_factory=dict)  # by alternative and slot: setups


def unbroken_job(model: CpModel, jobs: Jobs, job: int, served: IntVar, time_indexed: bool) -> JobVariables:
    first = jobs.window_start.item(job)
    end = jobs.window_end.item(job)
    modes = zip(jobs.mode_power[job].tolist(), jobs.mode_slots[job].tolist(), strict=True)
    choices = list(product(jobs.nodes[job].tolist(), [mode for mode in modes if first + mode[1] <= end]))
    variables = JobVariables(served, [])
    if choices and not time_indexed:
        variables.start = model.new_int_var(first, end - min(slots for _, (_, slots) in choices), "")
    for (node, (watts, slots)), present in zip(choices, _one_of(model, len(choices), served), strict=True):
        starts: list[tuple[LinearExprT, IntVar]]
        if variables.start is None:
            starts = list(enumerate(_one_of(model, end - slots - first + 1, present), first))
        else:
            starts = [(variables.start, present)]
            if len(choices) > 1:
                model.add(variables.start <= end - slots).only_enforce_if(present)
        steps = _steps(jobs.profile[job].tolist()) if jobs.shape[job] == PROFILE else [(0, slots, watts)]
        variables.alternatives.append(Unbroken(node, present, steps if slots else [], slots, starts))
    return variables


def pausing_job(
    model: CpModel, jobs: Jobs, job: int, served: IntVar, at_once: int, setups: bool
) -> JobVariables:
    first = jobs.window_start.item(job)
    end = jobs.window_end.item(job)
    nodes = jobs.nodes[job].tolist() if first < end else []
    watts = jobs.mode_power[job].item(0)
    shortest = jobs.min_run.item(job)
    variables = JobVariables(served, [])
    for node, present in zip(nodes, _one_of(model, len(nodes), served), strict=True):
        drawing = [model.new_bool_var("") for _ in range(first, end)]
        if jobs.shape[job] == ENERGY:
            lowest = jobs.min_power.item(job)
            energy = jobs.energy.item(job)
            level = _levels(model, drawing, lowest, min(watts, energy + lowest - 1))
            model.add(LinearExpr.sum(level) >= energy * present)
            model.add(LinearExpr.sum(level) <= (energy + lowest - 1) * present)
            alternative = Pausing(node, present, first, drawing, level, 1, drawing)
        else:
            level = _levels(model, drawing, 1, at_once)
            model.add(LinearExpr.sum(level) == jobs.mode_slots[job].item(0) * present)
            alternative = Pausing(node, present, first, drawing, level, watts, level)
        if setups or shortest > 1:
            _count_runs(model, alternative, at_once, shortest, bool(jobs.splittable[job]))
        variables.alternatives.append(alternative)
    return variables


def _one_of(model: CpModel, count: int, needed: IntVar) -> list[IntVar]:
    """Booleans of which one is true if `needed` is, and else none."""
    if count == 1:
        return [needed]
    choices = [model.new_bool_var("") for _ in range(count)]
    model.add_exactly_one([*choices, ~needed])
    return choices


def _steps(profile: list[int]) -> list[tuple[int, int, int]]:
    steps = []
    offset = 0
    for watts, same in groupby(profile):
        steps.append((offset, len(list(same)), watts))
        offset += steps[-1][1]
    return steps


def _levels(model: CpModel, drawing: list[IntVar], lowest: int, highest: int) -> list[IntVar]:
    if lowest == highest == 1:
        return drawing
    levels = [model.new_int_var(0, highest, "") for _ in drawing]
    for level, on in zip(levels, drawing, strict=True):
        model.add(level >= lowest * on)
        model.add(level <= highest * on)
    return levels


def _count_runs(model: CpModel, alternative: Pausing, at_once: int, shortest: int, splittable: bool) -> None:
    """The start-up and shut-down variables of unit commitment, with its minimum up-time rows."""
    slots = len(alternative.stations)
    held = alternative.stations
    alternative.begun = [
        model.new_int_var(0, at_once * (slot + shortest <= slots), "") for slot in range(slots)
    ]
    alternative.ended = [model.new_int_var(0, at_once, "") for _ in range(slots)]
    model.add(held[0] == alternative.begun[0])
    model.add(held[-1] == alternative.ended[-1])
    for slot in range(slots):
        model.add(LinearExpr.sum(alternative.begun[max(slot - shortest + 1, 0) : slot + 1]) <= held[slot])
        if slot:
            model.add(held[slot] == held[slot - 1] + alternative.begun[slot] - alternative.ended[slot - 1])
        if slot and not splittable:  # it keeps its station while it draws
            model.add(alternative.begun[slot] + alternative.ended[slot - 1] <= 1)


def start_of(model: CpModel, jobs: Jobs, job: int, variables: JobVariables) -> IntVar:
    """The job's start, if it is served. A pausing job's may be too early."""
    if variables.start is None:
        first, end = sorted((jobs.window_start.item(job), jobs.window_end.item(job)))
        start = variables.start = model.new_int_var(first, end, "")
        chosen = [
            start
            for alternative in variables.alternatives
            if isinstance(alternative, Unbroken)
            for start in alternative.starts
        ]
        if chosen:
            model.add(
                start == first + LinearExpr.sum([(cast(int, slot) - first) * on for slot, on in chosen])
            )
        for slot, on in _drawing(variables):
            model.add(start <= slot).only_enforce_if(on)
    return variables.start


def end_of(model: CpModel, jobs: Jobs, job: int, variables: JobVariables) -> LinearExprT:
    """The job's end, if it is served. A pausing job's may be too late."""
    if variables.end is not None:
        return variables.end
    unbroken = [alternative for alternative in variables.alternatives if isinstance(alternative, Unbroken)]
    if len({alternative.slots for alternative in unbroken}) == 1:
        variables.end = start_of(model, jobs, job, variables) + unbroken[0].slots
        return variables.end
    end = variables.end = model.new_int_var(0, jobs.window_end.item(job), "")
    for alternative in unbroken:
        model.add(end == start_of(model, jobs, job, variables) + alternative.slots).only_enforce_if(
            alternative.present
        )
    for slot, on in _drawing(variables):
        model.add(end > slot).only_enforce_if(on)
    return end


def _drawing(variables: JobVariables) -> list[tuple[int, IntVar]]:
    pausing = [alternative for alternative in variables.alternatives if isinstance(alternative, Pausing)]
    return [drawn for alternative in pausing for drawn in enumerate(alternative.drawing, alternative.first)]
