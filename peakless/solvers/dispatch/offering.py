"""Passes schedules between a workspace and its run, on which other engines may work too."""

from peakless.model.goal import Ranked
from peakless.model.schedule import Schedule
from peakless.model.windows import must_serve
from peakless.runtime.run import Run
from peakless.runtime.subproblem import offer_if_legal
from peakless.solvers.dispatch.workspace import Workspace


class Offering:
    """Knows whether the workspace holds the run's best schedule, so that it is adopted only when needed."""

    def __init__(self, run: Run, space: Workspace) -> None:
        self.run, self.space = run, space
        self.holds_draft = False  # one that no stage has worked on yet
        self._holds: Ranked | None = None  # the run's best, while the workspace holds it
        self._needed = must_serve(run.problem) | (space.jobs["kept"] > 0)
        self._name = "search" if run.problem.settings.algorithm == "search" else "dispatch"

    @property
    def holds_best(self) -> bool:
        return self._holds is not None and self._holds is self.run.best

    def adopt(self, draft: Schedule | None) -> None:
        self.space.adopt(draft)
        self._holds, self.holds_draft = None, True

    def return_to_best(self) -> None:
        if (best := self.run.best) is not None and not self.holds_best:
            self.space.adopt(best.schedule)
            self._holds = best
        self.holds_draft = False

    def offer(self) -> bool:
        """Whether the workspace's schedule is legal, and no worse than the run's best."""
        space, run = self.space, self.run
        short = space.lacks() > 0
        if run.problem.best_effort:  # only a job that gets nothing at all can then break a rule
            short &= space.jobs["slots_on"] == 0
        self._holds = None
        if (short & self._needed).any() or space.excesses()[0]:
            return False
        schedule = space.schedule()
        # A draft's tanks may break their rules, and curtailment may find no room. The search mends neither.
        has_devices = schedule.tank_power is not None or schedule.curtailed is not None
        taken = offer_if_legal(run, schedule, self._name) if has_devices else run.offer(schedule, self._name)
        best = run.best
        self._holds = best if best is not None and best.schedule is schedule else None
        return taken
