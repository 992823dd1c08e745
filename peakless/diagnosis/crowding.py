"""Finds an interval in which the jobs on a node need more than it has, and says who they are."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from peakless.diagnosis.demands import Demands, Resource
from peakless.diagnosis.lone import stretch_around
from peakless.diagnosis.windows import TracedWindows
from peakless.diagnosis.wording import Words
from peakless.model.arrays import UNLIMITED, Floats, Ints
from peakless.model.loads import sum_intervals
from peakless.model.problem import Problem
from peakless.output.amounts import count, kw, number
from peakless.schema import Diagnosis

# In rows and slots passed over. A pass costs at least its calls into numpy.
MOST_WORK = 4_000_000
WORK_OF_A_PASS = 1_500


@dataclass(frozen=True, order=True)
class _Shortage:
    a_slot: float  # how much more is needed than is free
    start: int
    end: int


def fewest_over(needs: Ints | Floats, supply: float) -> list[int]:
    """The fewest jobs that need more than the supply, the largest first."""
    largest = np.argsort(-needs, kind="stable")
    return largest[: np.searchsorted(needs[largest].cumsum(), supply, side="right") + 1].tolist()


def crowded_slot(problem: Problem, windows: TracedWindows, resources: list[Resource]) -> Diagnosis | None:
    """Adds up only what jobs take wherever they are placed: pinned jobs, and the middle of tight ones."""
    for resource in resources:
        first, end, taken = resource.demands.unavoidable()
        for node, rows in resource.rows.items():
            free = resource.free[node]
            if taken[rows].sum() <= free.min():
                continue
            excess = sum_intervals(len(free), first[rows], end[rows], taken[rows]) - free
            slot = int(excess.argmax())
            if excess[slot] > 0:
                there = (taken[rows] > 0) & (first[rows] <= slot) & (slot < end[rows])
                since, until = stretch_around(excess == excess[slot], slot)
                since = max(since, int(first[rows][there].max()))
                until = min(until, int(end[rows][there].min()))
                return _describe(problem, windows, resource, node, (since, until))
    return None


def crowded_intervals(
    problem: Problem, windows: TracedWindows, resources: list[Resource], stop: Callable[[], bool]
) -> Iterator[Diagnosis]:
    """Tries every start of an interval if the work allows, and else closes in on the most crowded."""
    suspects = []
    for resource in resources:
        for node, rows in resource.rows.items():
            demands = resource.demands.take(rows)
            could_take = sum_intervals(problem.slots, demands.first, demands.end, demands.rate)
            at_risk = np.flatnonzero(could_take > resource.free[node])
            if at_risk.size:
                suspects.append((resource, node, demands, at_risk))
    work = sum(len(demands.job) + problem.slots // 4 + WORK_OF_A_PASS for _, _, demands, _ in suspects)
    for resource, node, demands, starts in suspects:
        if stop():
            break
        worst = _worst_interval(demands, resource.free[node], starts, max(MOST_WORK // work, 2))
        if worst.a_slot > 0:
            yield _describe(problem, windows, resource, node, (worst.start, worst.end))


def _worst_interval(demands: Demands, free: Ints, starts: Ints, passes: int) -> _Shortage:
    def worst_of(chosen: Iterable[int]) -> _Shortage:
        return max(_worst_from(demands, free, start) for start in chosen)

    if len(starts) <= passes:
        return worst_of(starts.tolist())
    step = -(-len(starts) // max(passes // 2, 1))
    worst = worst_of(starts[::step].tolist())
    while step > 1 and passes > 2:
        step = -(-step // 2)
        passes -= 2
        at = int(np.searchsorted(starts, worst.start))
        neighbours = starts[[max(at - step, 0), min(at + step, len(starts) - 1)]]
        worst = max(worst, worst_of(neighbours.tolist()))
    return worst


def _worst_from(demands: Demands, free: Ints, start: int) -> _Shortage:
    """All ends at once: with each row as late as it can be, a running sum gives the need up to each."""
    left, until = demands.after(start)
    live = left > 0
    rate = demands.rate[live]
    until = until[live]
    whole, part = np.divmod(left[live], rate)
    need = sum_intervals(len(free), until - whole, until, rate)
    np.add.at(need, until - whole - 1, part)
    _, stop = stretch_around(free != UNLIMITED, start)
    a_slot = (need[start:stop] - free[start:stop]).cumsum() / np.arange(1, stop - start + 1)
    slots = len(a_slot) - int(a_slot[::-1].argmax())
    return _Shortage(float(a_slot[slots - 1]), start, start + slots)


def _describe(
    problem: Problem, windows: TracedWindows, resource: Resource, node: int, span: tuple[int, int]
) -> Diagnosis:
    words = Words(problem)
    demands = resource.demands.take(resource.rows[node])
    needs = np.zeros(len(problem.jobs), np.int64)
    np.add.at(needs, demands.job, demands.within(*span))
    slots = span[1] - span[0]
    free = int(resource.free[node, slice(*span)].sum())
    missing = -((free - int(needs.sum())) // slots)
    jobs = fewest_over(needs, free)
    others = int(np.count_nonzero(needs)) - len(jobs)
    pinned = bool(problem.jobs.pinned[jobs].all())
    is_power = resource.kind == "power"
    unit = resource.kind.removesuffix("s")

    def amount(total: int) -> str:
        if is_power:
            return kw(total / slots) if pinned else words.kwh(total)
        return f"{number(total * problem.horizon.slot_minutes / 60)} {unit}-hours"

    message = (
        f"{words.jobs(jobs)} {'needs' if len(jobs) == 1 else 'need'} "
        f"{amount(int(needs[jobs].sum()))} on {words.place(node)} {words.between(*span)}, "
        f"where {amount(free)} {'is' if is_power else 'are'} free"
    )
    if others:
        message += f", and with {count(others, 'more job')} the need is {amount(int(needs.sum()))}"
    if not is_power:
        message += (
            f"; add at least {count(missing, unit)} or move a {'fixed start' if pinned else 'deadline'}"
        )
    message += "."
    involved = windows.with_causes(jobs)
    if len(involved) > len(jobs):
        message += " The jobs listed after them narrow their windows through `after`."

    code = "over_capacity" if is_power else f"too_few_{resource.kind}"
    return words.diagnosis(
        "pinned_jobs_collide" if pinned else code,
        message,
        involved,
        span,
        node,
        missing_watts=missing if is_power else None,
        involved=len(jobs) + others,
        stations=resource.kind == "stations",
    )
