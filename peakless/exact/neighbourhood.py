"""Frees a few jobs of the best schedule, keeps the others where they are, and solves for the few."""

from dataclasses import replace

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from peakless.exact.constraints import build
from peakless.exact.model import Interrupted, Model
from peakless.exact.objectives import goal_of, site_draw
from peakless.exact.size import is_time_indexed, size_of
from peakless.exact.solver import cp_sat
from peakless.exact.timetables import hint, timetable_of, values_of
from peakless.loads import node_loads, node_totals
from peakless.problem import NONE, SITE, Flags, Ints, Problem
from peakless.run import Best, Run
from peakless.timetable import Timetable

FEWEST_JOBS, MOST_JOBS = 6, 16
SIZE_A_SECOND = 1_000_000  # a larger model would spend its time in presolve
PEAK_STRIDE = 0.005


def improve_neighbourhood(run: Run, rng: np.random.Generator, seconds: float) -> bool:
    """Whether it found a better schedule. It proves nothing, so it adds no bound."""
    best, problem = run.best, run.problem
    if best is None or not len(problem.jobs):
        return False
    free = _choose(problem, best.timetable, rng)
    try:
        found = (_beside_fixed_jobs if problem.needs_layout else _on_top_of_fixed_jobs)(
            run, best, free, seconds
        )
    except Interrupted:
        return False
    if found is None:
        return False
    trial = Run(problem)
    trial.offer(found, "exact")
    assert trial.best is not None
    better = not np.isclose(trial.best.value, best.value, rtol=1e-12, atol=0)
    # An equal schedule is a step along a plateau, but it must not undo preferred starts.
    if better or not np.count_nonzero(problem.jobs.preferred_start != NONE):
        return run.offer(found, "exact") and better
    return False


def _choose(problem: Problem, timetable: Timetable, rng: np.random.Generator) -> Flags:
    """Half of the jobs are those to blame for a slot, and half those that could make room for them."""
    jobs, count = problem.jobs, int(rng.integers(FEWEST_JOBS, MOST_JOBS + 1))
    movable = (
        ~jobs.pinned | (jobs.nodes.sizes > 1) | (problem.objective == "throughput") | problem.needs_layout
    )
    slot = _sore_slot(problem, timetable, rng)
    if problem.objective == "throughput":
        blamed = ~timetable.served & (jobs.window_start <= slot) & (slot < jobs.window_end)
    else:
        blamed = _drawing(timetable, slot, slot + 1)
    free = _sample(blamed & movable, count // 2, rng)
    first, end = jobs.window_start[free].min(initial=slot), jobs.window_end[free].max(initial=slot + 1)
    while np.count_nonzero(free) < count:
        elsewhere = int(rng.integers(first, end))
        more = _sample(_drawing(timetable, elsewhere, elsewhere + 1) & movable & ~free, count // 4, rng)
        if not more.any():
            return free | _sample(
                _drawing(timetable, first, end) & movable & ~free, count - int(free.sum()), rng
            )
        free |= more
    return free


def _sore_slot(problem: Problem, timetable: Timetable, rng: np.random.Generator) -> int:
    jobs = problem.jobs
    if problem.objective == "makespan":
        return max(int(timetable.end.max(initial=0)) - 1, 0)
    if problem.objective == "throughput":
        job = rng.choice(len(jobs) if timetable.served.all() else np.flatnonzero(~timetable.served))
        return min(
            int(rng.uniform(*sorted((jobs.window_start[job], jobs.window_end[job])))), problem.slots - 1
        )
    load = node_loads(problem, timetable)[SITE]
    tariff = problem.tariff
    if (
        problem.objective == "cost"
        and tariff is not None
        and (not tariff.demand_charge or rng.random() < 0.5)
    ):
        spent = (load - problem.network.base[SITE]) * (tariff.import_price - tariff.import_price.min())
        return int((spent * rng.random(problem.slots)).argmax())
    return int(rng.choice(np.flatnonzero(load == load.max())))


def _drawing(timetable: Timetable, first: int, end: int) -> Flags:
    drawing = np.zeros(len(timetable.node), bool)
    drawing[timetable.job[(timetable.start < end) & (first < timetable.end)]] = True
    return drawing


def _sample(flags: Flags, count: int, rng: np.random.Generator) -> Flags:
    sample = np.zeros_like(flags)
    sample[rng.permutation(np.flatnonzero(flags))[:count]] = True
    return sample


def _beside_fixed_jobs(run: Run, best: Best, free: Flags, seconds: float) -> Timetable | None:
    """Modules and setups depend on where each other job is, so all stay in the model."""
    model = _model(run, run.problem, seconds, None)
    for variable, value in values_of(model, best.timetable, np.flatnonzero(~free).tolist()):
        model.cp.add(variable == value)
    return _solve(run, model, best, best.timetable, seconds)


def _on_top_of_fixed_jobs(run: Run, best: Best, free: Flags, seconds: float) -> Timetable | None:
    """The other jobs become base load, so the work does not grow with their number."""
    problem, timetable, after = run.problem, best.timetable, run.problem.jobs.after
    while (orphans := free[after.owners] & ~free[after.items] & ~timetable.served[after.items]).any():
        free[after.owners[orphans]] = False
    chosen, fixed = np.flatnonzero(free), _segments(timetable, ~free[timetable.job])
    network = replace(problem.network, base=node_loads(problem, fixed))
    part = replace(_pressed_by_order(problem, timetable, free).with_jobs(chosen), network=network)
    if problem.objective == "makespan":
        ends = np.where(
            part.jobs.pinned, part.jobs.window_end, np.minimum(part.jobs.window_end, int(best.value))
        )
        part = replace(part, jobs=replace(part.jobs, window_end=ends))
    moving = _segments(timetable, free[timetable.job])
    now = replace(moving, node=timetable.node[chosen], job=np.searchsorted(chosen, moving.job))
    found = _solve(run, _model(run, part, seconds, node_totals(problem, fixed, 1)), best, now, seconds)
    if found is None:
        return None
    node = timetable.node.copy()
    node[chosen] = found.node
    pairs = (
        (fixed.job, chosen[found.job]),
        (fixed.start, found.start),
        (fixed.end, found.end),
        (fixed.power, found.power),
    )
    joined = Timetable(node, *map(np.concatenate, pairs))
    return _segments(joined, np.argsort(joined.job, kind="stable"))


def _segments(timetable: Timetable, rows: Flags | Ints) -> Timetable:
    columns = (timetable.job, timetable.start, timetable.end, timetable.power)
    return Timetable(timetable.node, *(column[rows] for column in columns))


def _pressed_by_order(problem: Problem, timetable: Timetable, free: Flags) -> Problem:
    """Turns the order between a free job and a fixed one into the free job's window."""
    jobs = problem.jobs
    if not jobs.after.items.size:
        return problem
    start, end = jobs.window_start.copy(), jobs.window_start.copy()
    start[timetable.job] = problem.slots
    np.minimum.at(start, timetable.job, timetable.start)
    np.maximum.at(end, timetable.job, timetable.end)
    first, last, required = jobs.window_start.copy(), jobs.window_end.copy(), jobs.required.copy()
    later, earlier = jobs.after.owners, jobs.after.items
    waits, hurries = ~free[earlier], ~free[later] & timetable.served[later]
    np.maximum.at(first, later[waits], end[earlier[waits]])
    np.minimum.at(last, earlier[hurries], start[later[hurries]])
    required[earlier[hurries]] = True
    return replace(problem, jobs=replace(jobs, window_start=first, window_end=last, required=required))


def _model(run: Run, problem: Problem, seconds: float, held: Ints | None) -> Model:
    most = SIZE_A_SECOND * min(seconds, 1)
    time_indexed = is_time_indexed(problem) or (
        problem.objective == "peak" and size_of(problem, True) <= most
    )
    if size_of(problem, time_indexed) > most:
        raise Interrupted
    return build(problem, time_indexed, run.over, held)


def _solve(run: Run, model: Model, best: Best, now: Timetable, seconds: float) -> Timetable | None:
    objective, goal = model.problem.objective, goal_of(model)
    if objective == "throughput":
        model.cp.add(goal.score <= goal.highest_score(float(model.problem.jobs.value[now.served].sum())))
    else:
        model.cp.add(goal.score <= goal.highest_score(best.value))
    if objective == "peak" and model.time_indexed:
        model.cp.minimize(
            _overload(model, max(run.bound, best.value - PEAK_STRIDE * abs(best.value)), best.value)
        )
    elif objective == "makespan":  # earlier ends make room for the last jobs of a later round
        ends = [model.end(job) for job in range(len(model.jobs))]
        model.cp.minimize(len(ends) * goal.score + LinearExpr.sum(ends))
    else:
        model.cp.minimize(goal.score)
    hint(model, now)
    answer = cp_sat(run, model, seconds, run.over)
    return None if answer.values is None else timetable_of(model, answer.values)


def _overload(model: Model, target: float, peak: float) -> LinearExpr:
    """The load above a target. A few jobs seldom lower every slot at the peak, but they can lower some."""
    base, overloads = model.problem.network.base[SITE].tolist(), []
    target = int(min(target, peak - 1))
    for slot, drawn in site_draw(model).items():
        overloads.append(model.cp.new_int_var(0, int(peak) - target, ""))
        model.cp.add(base[slot] + model.unit * drawn - target <= overloads[-1])
    return LinearExpr.sum(overloads)
