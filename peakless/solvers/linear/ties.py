"""Chooses among the solutions that are equally good, without giving up anything that was reached before."""

import numpy as np

from peakless.model.arrays import Floats, Ints
from peakless.model.goal import earliness
from peakless.solvers.linear.choices import Fixings
from peakless.solvers.linear.matrix import Matrix, Ranges, Slots
from peakless.solvers.linear.model import Sum
from peakless.solvers.linear.relaxation import Box, Clock, Relaxation

STEPS_SHARE = 0.8  # of the time that is left
TIE_SHARE = 0.6
NOISE = 1e-6
SECONDS_A_CHANGE = 2e-5  # with less time than this HiGHS would be stopped before its end
EARLY_WEIGHT = 0.01  # of a watt that is a whole horizon later, beside a rise of one watt


def descend(relaxation: Relaxation, goals: list[Sum], clock: Clock) -> Floats:
    """Minimises each goal in turn. The relaxation has just reached an optimum that keeps all choices."""
    relaxation.hold_optimum()
    return _descend_from(relaxation.values, relaxation, goals, clock)


def _descend_from(values: Floats, relaxation: Relaxation, goals: list[Sum], clock: Clock) -> Floats:
    """`values` keep all choices, and lie in the relaxation's box. So does the result."""
    choices = relaxation.model.choices
    for goal in filter(None, goals):
        box = relaxation.box
        dived = relaxation.dive(goal, clock.within(clock.left / 2))
        if not dived or goal.at(relaxation.values) > goal.at(values) + NOISE * goal.scale:
            relaxation.box = box.narrowed(choices.as_in(values))
            if relaxation.solve(goal, clock) != "optimal":
                relaxation.box = box
                break
        values = relaxation.values
        relaxation.hold_optimum()
    return values


def with_ties_broken(relaxation: Relaxation, steps: list[Sum], clock: Clock) -> Floats:
    """Minimises the later `steps` of best effort, and then the ties in the order of `model/goal.py`.

    The stores' timing is judged around given loads, so the other devices take their preferred places first.
    """
    problem, goals = relaxation.model.problem, relaxation.model.goals
    values = descend(relaxation, steps, clock.within(STEPS_SHARE * clock.left))
    clock = clock.within(TIE_SHARE * clock.left)
    values = _descend_from(values, relaxation, [goals.unwished, goals.waste], clock)
    least_wasteful = relaxation.box
    others = _columns_beside_stores(relaxation)
    if others.size:
        preferred = goals.lateness if problem.prefer == "early" else goals.peak
        values = _descend_from(values, relaxation, [goals.moved, preferred], clock)
        values = steadied(relaxation, values, clock)
    if problem.tanks.is_store.any():
        in_place = Fixings(others, values[others], values[others])
        relaxation.box = relaxation.with_new_rows(least_wasteful).narrowed(in_place)
        values = _descend_from(values, relaxation, [_exchange(relaxation)], clock)
    return values


def _columns_beside_stores(relaxation: Relaxation) -> Ints:
    """Those by which jobs and heaters draw."""
    devices, tanks = relaxation.formulation.devices, relaxation.model.problem.tanks
    of_stores = devices.taking.column[tanks.is_store[devices.taking.owner]]
    planned_anew = np.concatenate((of_stores, devices.feeding.column, devices.curtailing.column))
    return np.setdiff1d(Slots.joined(relaxation.model.draws).column, planned_anew)


def _exchange(relaxation: Relaxation) -> Sum:
    """What passes the meters or is curtailed, with early slots counting most."""
    formulation, goal = relaxation.formulation, Sum()
    weights = earliness(relaxation.model.problem)
    goal.add(formulation.metering.imported, weights)
    goal.add(formulation.metering.exported, weights)
    goal.add(formulation.devices.curtailing.column, weights[formulation.devices.curtailing.slot])
    return goal


def steadied(relaxation: Relaxation, values: Floats, clock: Clock) -> Floats:
    """The solution in the relaxation's box whose powers change least, with the choices of `values`."""
    model = relaxation.model
    box = relaxation.with_new_rows(relaxation.box).narrowed(model.choices.as_in(values))
    if (with_changes := _add_changes(relaxation, box)) is None:
        return values
    matrix, goal = with_changes
    if SECONDS_A_CHANGE * (len(matrix.columns) - len(values)) > clock.left:
        return values
    program = matrix.program()
    program.set_costs(np.arange(len(matrix.columns)), goal.costs(len(matrix.columns)))
    while program.solve(clock.left, clock.stop) == "optimal":
        steady, blocks, rows = program.values[: len(values)], len(model.matrix.blocks), len(model.matrix.rows)
        if not relaxation.formulation.limits.add_passed(steady):
            return steady
        program.add_rows(model.matrix.blocks[blocks], upper=relaxation.exact().row_upper[rows:])
    return values


def _add_changes(relaxation: Relaxation, box: Box) -> tuple[Matrix, Sum] | None:
    """A copy of the matrix, with the rise of each power that is still free from one slot to the next.

    A course begins and ends at 0, so its rises are half of all its changes.
    """
    model, courses = relaxation.model, Slots.joined(relaxation.model.courses)
    width = model.problem.slots + 1
    free = box.upper[courses.column] > box.lower[courses.column]
    cell = courses.owner * width + courses.slot
    changes = np.unique(np.concatenate((cell[free], cell[free] + 1)))
    if not changes.size:
        return None
    matrix, goal = model.matrix.copy(), Sum()
    matrix.columns = Ranges(box.lower, np.maximum(box.upper, box.lower), np.zeros(len(box.lower)))
    matrix.rows = Ranges(box.row_lower, box.row_upper, np.zeros(len(box.row_lower)))
    rise = matrix.add_columns(len(changes))
    terms = [(np.arange(len(changes)), rise, np.ones(len(rise)))]
    for shift, sign in (0, -1), (1, 1):
        own = np.isin(cell + shift, changes)
        terms.append(
            (changes.searchsorted(cell[own] + shift), courses.column[own], sign * courses.factor[own])
        )
    matrix.add_rows(len(changes), *terms, lower=0)
    goal.add(rise, 1)
    goal.add(model.goals.lateness.columns, model.goals.lateness.factors * EARLY_WEIGHT)
    return matrix, goal
