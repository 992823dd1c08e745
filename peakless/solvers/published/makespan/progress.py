"""What an algorithm has found so far for one row, and how that reaches the run under a true name."""

import math
from collections.abc import Callable

from peakless.model.problem import Problem
from peakless.runtime.run import Run, WantedRatio
from peakless.schema import Diagnosis
from peakless.solvers.published.makespan.partition import cut_evenly
from peakless.solvers.published.makespan.workload import Placement, workload_of

EVEN_CUT = "even-cut"


class Progress:
    """Algorithms for equal feeders schedule all jobs in one row first, and then cut that schedule up.

    The algorithm's own schedules are kept apart from those of its helpers, such as the opening heuristic.
    Only its own decide when it may stop.
    """

    def __init__(self, run: Run, name: str, cut: Callable[[Placement, int], Placement] = cut_evenly) -> None:
        """Each job must fit the limit, which the engine sees to before it runs an algorithm."""
        self.run = run
        self.name = name
        self.cut = cut
        self.workload = workload = workload_of(run.problem)
        self.row_bound = 0  # no schedule in one row is shorter
        self.own_row_makespan = math.inf  # before the cut
        self.own_makespan = math.inf
        self.makespan = math.inf  # of the shortest by anyone, be it inside the horizon or not
        self.longest = int(workload.least(workload.lengths.items).max(initial=0))
        self.balance = workload.balance()
        self.prove("work", max(self.balance, workload.serial_time()))

    @property
    def bound(self) -> int:
        # The feeders' schedules, end to end, would be a schedule in one row.
        return max(self.longest, -(-self.row_bound // self.workload.feeders))

    def prove(self, name: str, row_bound: int) -> None:
        if row_bound > 0:  # 0 stands for no proof
            self.row_bound = max(self.row_bound, row_bound)
            self.run.add_bound(name, max(self.longest, -(-row_bound // self.workload.feeders)))

    def keep(self, single: Placement | None, step: str, helper: str | None = None) -> None:
        """Takes a schedule in one row, which this step of the algorithm, or of a helper, has made."""
        if single is None:
            return
        if helper is None:
            self.own_row_makespan = min(self.own_row_makespan, single.makespan)
        feeders = self.workload.feeders
        self.offer(single if feeders == 1 else self.cut(single, feeders), step, helper)
        if feeders > 1 and self.cut is not cut_evenly:
            self.offer(cut_evenly(single, feeders), step, helper or EVEN_CUT)

    def offer(self, placement: Placement, step: str, helper: str | None = None) -> None:
        """Takes a finished schedule. A tie goes to the algorithm itself."""
        makespan = placement.makespan
        problem = self.run.problem
        self.run.add_construction(helper or self.name, step, makespan)
        if makespan < (self.makespan if helper else self.own_makespan) and makespan <= problem.slots:
            self.run.offer(placement.schedule(problem), helper or self.name)
        self.makespan = min(self.makespan, makespan)
        if helper is None:
            self.own_makespan = min(self.own_makespan, makespan)

    def within(self, ratio: float, additive: int = 0) -> bool:
        """Whether the bounds show this of the shortest schedule, be it inside the horizon or not."""
        return self.makespan <= ratio * max(self.bound, self.run.bound) + additive

    def own_within(self, ratio: float, additive: int = 0) -> bool:
        """The same of the algorithm's own shortest schedule."""
        return self.own_makespan <= ratio * max(self.bound, self.run.bound) + additive

    def nothing_to_gain(self) -> bool:
        """Whether the algorithm's next step could not matter, or has no time."""
        hopeless = self.bound > self.run.problem.slots
        close_enough = self.fits() and self.own_within(1 + self.run.problem.settings.target_gap)
        return hopeless or close_enough or self.own_row_makespan == self.row_bound or self.run.out_of_time()

    def fits(self) -> bool:
        return self.makespan <= self.run.problem.slots

    def want(self, ratio: float, additive: int = 0, fallback: float | None = None) -> WantedRatio | None:
        """Ends a scheme: the ratio for the pipeline to check, or None if there is no schedule."""
        return WantedRatio(ratio, additive, fallback) if self.conclude() else None

    def conclude(self) -> bool:
        """Whether there is a schedule. If there is none, tells the run why."""
        if self.makespan < math.inf and not self.fits():
            self.run.unsolved = overrun(self.run.problem, self.name, int(self.makespan))
        return self.fits()


def overrun(problem: Problem, name: str, makespan: int) -> Diagnosis:
    """Says that an algorithm's schedule ends after the horizon."""
    needed, given = (slots * problem.horizon.slot_minutes for slots in (makespan, problem.slots))
    return Diagnosis(
        code="horizon_overrun",
        message=f"The schedule of {name} takes {needed} minutes, and the horizon has {given}. "
        f"Extend the horizon by {needed - given} minutes, or use the algorithm auto.",
    )
