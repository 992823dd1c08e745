"""From a schedule to the values of a model's variables, and back."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from ortools.sat.python.cp_model import IntVar

from peakless.model.arrays import NONE, Ints
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.stations import number_stations
from peakless.solvers.exact.model import Model
from peakless.solvers.exact.variables import Pausing, Unbroken

Segment = tuple[int, int, int]  # start, end, watts


def hint(model: Model, schedule: Schedule) -> None:
    """Gives the solver what the schedule decides. It derives the other variables."""
    values = {variable.index: value for variable, value in _decisions(model, schedule)}
    model.cp.proto.solution_hint.vars.extend(list(values))
    model.cp.proto.solution_hint.values.extend(list(values.values()))


def _decisions(model: Model, schedule: Schedule) -> Iterator[tuple[IntVar, int]]:
    rows = np.searchsorted(schedule.job, np.arange(len(model.jobs) + 1)).tolist()
    segments = list(zip(schedule.start.tolist(), schedule.end.tolist(), schedule.power.tolist(), strict=True))
    for job, variables in enumerate(model.jobs):
        own = segments[rows[job] : rows[job + 1]]
        node = schedule.node.item(job)
        yield variables.served, int(node != NONE)
        start = own[0][0] if own else model.problem.jobs.window_start.item(job)
        is_block = len(own) == 1 and not model.problem.jobs.profile[job].size
        for alternative in variables.alternatives:
            taken = alternative.node == node
            if isinstance(alternative, Pausing):
                yield from _pausing_values(alternative, own if taken else [])
            else:
                taken &= not is_block or alternative.steps == [(0, own[0][1] - start, own[0][2])]
                if model.time_indexed:
                    yield from ((chosen, int(taken and slot == start)) for slot, chosen in alternative.starts)
                elif taken and variables.start is not None:
                    yield variables.start, start
                if taken and alternative.first_module is not None and schedule.first_module is not None:
                    yield alternative.first_module, schedule.first_module.item(job)
            yield alternative.present, int(taken)
            node = NONE if taken else node  # two modes may be alike


def _pausing_values(alternative: Pausing, segments: list[Segment]) -> Iterator[tuple[IntVar, int]]:
    levels = [0] * len(alternative.level)
    for start, end, watts in segments:
        for slot in range(start - alternative.first, end - alternative.first):
            levels[slot] += watts // alternative.watts
    yield from zip(alternative.level, levels, strict=True)
    yield from zip(alternative.drawing, (int(level > 0) for level in levels), strict=True)


@dataclass
class _Run:
    job: int
    segments: list[Segment]
    setup: int = 0
    station: int = NONE

    @property
    def start(self) -> int:
        return self.segments[0][0]

    @property
    def end(self) -> int:
        return self.segments[-1][1]


def schedule_of(model: Model, values: list[int]) -> Schedule:
    problem = model.problem
    node = np.full(len(model.jobs), NONE)
    first_module = np.full(len(model.jobs), NONE)
    runs = []
    for job, variables in enumerate(model.jobs):
        alternative = next(
            (alternative for alternative in variables.alternatives if values[alternative.present.index]), None
        )
        if alternative is None:
            continue
        node[job] = alternative.node
        if isinstance(alternative, Unbroken):
            own = _unbroken_runs(job, alternative, values)
            first_module[job] = (
                NONE if alternative.first_module is None else values[alternative.first_module.index]
            )
        else:
            own = (
                _parts(job, alternative, values)
                if problem.jobs.splittable[job]
                else _pausing_runs(job, alternative, values)
            )
        cold = Counter(
            {
                slot: values[runs.index]
                for (on, slot), runs in variables.cold.items()
                if on == alternative.present.index
            }
        )
        for run in own:
            run.setup = problem.jobs.setup_slots.item(job) if cold[run.start] > 0 else 0
            cold[run.start] -= 1
        runs += own
    if problem.needs_layout:
        _assign_stations(problem, node, runs)
    rows = sorted(
        (run.job, *segment, run.station, run.setup * (segment[0] == run.start))
        for run in runs
        for segment in run.segments
    )
    job_, start, end, power, station, setup = np.array(rows, np.int64).reshape(-1, 6).T.copy()
    if not problem.needs_layout:
        return Schedule(node, job_, start, end, power)
    return Schedule(node, job_, start, end, power, station, setup, first_module)


def _unbroken_runs(job: int, alternative: Unbroken, values: list[int]) -> list[_Run]:
    start = next(start for start, chosen in alternative.starts if values[chosen.index])
    slot = values[start.index] if isinstance(start, IntVar) else start
    assert isinstance(slot, int)
    segments = [(slot + offset, slot + offset + slots, watts) for offset, slots, watts in alternative.steps]
    return [_Run(job, segments)] if segments else []


def _pausing_runs(job: int, alternative: Pausing, values: list[int]) -> list[_Run]:
    runs: list[_Run] = []
    start = alternative.first
    for level, same in groupby(values[level.index] for level in alternative.level):
        end = start + len(list(same))
        if level:
            if not runs or runs[-1].end < start:
                runs.append(_Run(job, []))
            runs[-1].segments.append((start, end, level * alternative.watts))
        start = end
    return runs


def _parts(job: int, alternative: Pausing, values: list[int]) -> list[_Run]:
    """The part that began first ends first, which keeps each as long as its minimum."""
    held = [0, *(values[level.index] for level in alternative.level), 0]
    begun = [values[runs.index] for runs in alternative.begun] or [
        max(b - a, 0) for a, b in pairwise(held[:-1])
    ]
    runs = []
    starts = deque[int]()
    for slot, (beginning, running) in enumerate(zip([*begun, 0], held[1:], strict=True), alternative.first):
        while len(starts) > running - beginning:
            runs.append(_Run(job, [(starts.popleft(), slot, alternative.watts)]))
        starts.extend([slot] * beginning)
    return runs


def _assign_stations(problem: Problem, node: Ints, runs: list[_Run]) -> None:
    """Runs that hand a station on form a chain, which holds it throughout like one long run."""
    chains = _chains(problem, runs)
    start = np.array([chain[0].start - chain[0].setup for chain in chains], np.int64)
    end = np.array([chain[-1].end for chain in chains], np.int64)
    nodes = node[[chain[0].job for chain in chains]]
    stations = number_stations(problem, Schedule(nodes, np.arange(len(chains)), start, end, end)).station
    assert stations is not None
    for chain, station in zip(chains, stations.tolist(), strict=True):
        for run in chain:
            run.station = station
    kinds = problem.jobs.setup_class
    for earlier, run in pairwise(sorted(runs, key=lambda run: (run.station, run.start))):
        if earlier.station == run.station and kinds[earlier.job] == kinds[run.job] != NONE:
            run.setup = 0  # the model allows a needless setup


def _chains(problem: Problem, runs: list[_Run]) -> list[list[_Run]]:
    """A run without its setup follows the run of its class that ended last, so the station idles least."""
    jobs = problem.jobs
    chains: list[list[_Run]] = []
    chain_of: dict[int, list[_Run]] = {}
    ended: dict[int, list[list[_Run]]] = defaultdict(list)
    events = [(run.end, False, number) for number, run in enumerate(runs)]
    events += [(run.start, True, number) for number, run in enumerate(runs)]
    for _, begins, number in sorted(events):
        run = runs[number]
        waiting = ended[jobs.setup_class.item(run.job)]
        if not begins:
            waiting.append(chain_of[number])
        elif jobs.setup_slots[run.job] and not run.setup:
            chain_of[number] = waiting.pop()
            chain_of[number].append(run)
        else:
            chain_of[number] = [run]
            chains.append(chain_of[number])
    return chains
