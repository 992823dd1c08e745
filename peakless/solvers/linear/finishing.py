"""From the relaxation to an offered schedule: settle the open choices, break ties, and round."""

from peakless.model.arrays import Floats
from peakless.model.schedule import Schedule
from peakless.model.shortfall import shortfall_of
from peakless.runtime.run import Run
from peakless.solvers.linear.choices import Fixings
from peakless.solvers.linear.model import Goals, Sum
from peakless.solvers.linear.relaxation import Box, Clock, Relaxation
from peakless.solvers.linear.ties import with_ties_broken

NAME = "linear"
STEPS = ("overload", "lacking", "worst_lack", "value")
MARGINS = (0, 1, 4)  # tried in turn, where rounding finds no room
OVERLOAD_WEIGHT = 1000  # times that of the dearest lack


def steps_of(goals: Goals) -> list[tuple[str, Sum]]:
    """The steps of best effort that the model can do anything about, and the objective."""
    return [(step, goal) for step in STEPS if (goal := getattr(goals, step)) or step == "value"]


def finish(run: Run, relaxation: Relaxation, fixings: Fixings | None, clock: Clock, name: str = NAME) -> bool:
    """Offers the best schedule that a dive finds under these fixings, and says whether it found one."""
    found = False
    for margin in MARGINS:
        values = _solution(relaxation, margin, fixings, clock)
        if values is None:
            break
        if schedule := relaxation.formulation.schedule_of(values):
            found = True
            run.offer(schedule, name)
            if not _lost_by_rounding(run, relaxation, values, schedule):
                break
    return found


def _lost_by_rounding(run: Run, relaxation: Relaxation, values: Floats, schedule: Schedule) -> bool:
    """Whether something lacks although the solution had room for all."""
    goal = relaxation.model.goals.lacking
    return bool(goal) and goal.at(values) < 1e-3 and shortfall_of(run.problem, schedule, run.rows).lacking > 0


def _solution(relaxation: Relaxation, margin: int, fixings: Fixings | None, clock: Clock) -> Floats | None:
    """Dives as late as it can, since a dive in an early step takes no heed of the later ones."""
    goals = relaxation.model.goals
    steps = [goal for _, goal in steps_of(goals)]
    relaxation.margin = margin
    # Where the exact formulas leave no solution, the tanks' tolerance may.
    for box in (relaxation.exact, relaxation.widest)[: 1 if margin else 2]:
        relaxation.box = box() if fixings is None else box().narrowed(fixings)
        if boxes := _boxes_by_step(relaxation, steps, clock):
            break
    values, last = None, len(boxes) - 1
    for step in sorted({last, max(last - 2, 0), 0}, reverse=True) if boxes else ():
        relaxation.box = boxes[step]
        goal, later = steps[step], steps[step + 1 :]
        if goal is goals.overload and goals.lacking:
            goal = _overload_before_lack(goals)
        if relaxation.dive(goal, clock.within(clock.left / (2 if step else 1))):
            relaxation.dived = relaxation.values
            values = with_ties_broken(relaxation, later, clock)
            break
    relaxation.margin = 0
    return values


def _overload_before_lack(goals: Goals) -> Sum:
    """The least overload alone is reached by serving nobody, and there may be no time to undo that."""
    both = Sum()
    both.add(goals.lacking.columns, goals.lacking.factors)
    both.add(goals.overload.columns, OVERLOAD_WEIGHT * goals.lacking.factors.max())
    return both


def _boxes_by_step(relaxation: Relaxation, steps: list[Sum], clock: Clock) -> list[Box]:
    """For each step that could be solved, the box of the solutions that are best in the steps before it."""
    boxes: list[Box] = []
    for goal in steps:
        box = relaxation.box
        if relaxation.solve(goal, clock.within(clock.left * (0.6 if boxes else 1))) != "optimal":
            break
        boxes.append(box)
        relaxation.hold_optimum()
    return boxes
