"""The turns of the engine of prices.

Prices plan stores, heaters and generation at any size, but know nothing of order and stations.
So after each round the dispatch search mends the jobs around the devices, which are then planned anew.
"""

import time
from itertools import count, islice

from peakless.model.arrays import SITE
from peakless.model.features import GENERAL_ROWS, RUN_RULES, Feature
from peakless.model.goal import Ranked
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.pipeline.derived.one_meter import with_one_meter
from peakless.pipeline.exactly import SMALL_MODEL
from peakless.pipeline.searching import LIVE, Search
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run
from peakless.runtime.subproblem import offer_if_legal
from peakless.runtime.threads import Steps, take_step
from peakless.solvers import dispatch, linear, prices

# A first schedule that is under way is worth a little delay past the time limit.
GRACE_SHARE = 0.5
MOST_GRACE_SECONDS = 1.0
FEWEST_DISPATCH_STEPS = 2
DISPATCH_STEPS = 30  # after each round, under `max_iterations`
POLISHING_SHARE = 0.3  # of the time that is left, for each turn of the jobs
ANNEALING_BESIDE_TANKS = 0.4  # of a round's time, since it cannot move them; else all of it
FEW_DEVICES = 2_000  # up to here, a further search is worth its memory
SEED_STRIDE = 7919  # so that no two copies give the dispatch search the same seed
SWEEPS_FOR_A_DRAFT = 20
LEAST_RISE = 1.005  # of the bound on what lacks, for the sweeps to go on


def leads(run: Run) -> bool:
    return not run.problem.features <= LIVE


def has_least_load(run: Run) -> bool:
    """An order to draw, on a large live site. The dispatch search is slow to fill a window evenly."""
    problem = run.problem
    most_out = problem.network.export_capacity.get(SITE)
    return most_out is not None and most_out.min() < 0 and linear.model_size(problem) > SMALL_MODEL


def copies(run: Run) -> int:
    """Other seeds make other discrete choices."""
    return run.threads if _is_small(run.problem) else 1


def _is_small(problem: Problem) -> bool:
    return len(problem.jobs) + len(problem.tanks) <= FEW_DEVICES


def rounds(turn: Turn) -> Search:
    """Its opening is the first round, and further ones while there is no schedule."""
    run = turn.run
    planning = _Rounds(run, turn.seed)
    steps = planning.steps()
    while not (planning.done or run.over()) and take_step(steps):
        pass
    grace = min(GRACE_SHARE * run.problem.settings.time_limit, MOST_GRACE_SECONDS)
    try:
        yield
        while take_step(steps):  # not `yield from`, which would close them before the grace
            yield
    finally:
        while run.lacks_answer() and time.monotonic() < run.deadline + grace and take_step(steps):
            pass


class _Rounds:
    def __init__(self, run: Run, seed: int) -> None:
        self.run = run
        self.planner = prices.Planner(run, seed)
        self.done = 0  # rounds
        self._may_dispatch = len(run.problem.jobs) > 0 and run.problem.features <= dispatch.TAKES
        self._to_mend = with_one_meter(run.problem)
        self._may_mend = len(run.problem.jobs) > 0 and self._to_mend.features <= dispatch.TAKES
        self._seeds = count(seed + 2, SEED_STRIDE)
        self._began = time.monotonic()  # the round under way
        self._polished: Ranked | None = None  # the last best schedule whose devices were planned anew
        self._annealing: tuple[dispatch.Search, Steps] | None = None

    def steps(self) -> Steps:
        """With no time for a further round, the jobs and the devices take turns on the best schedule."""
        run = self.run
        yield from self.planner.steps(self._after_round)
        while run.best is not None and self._may_dispatch and not run.repeatable and self.planner.is_discrete:
            self._began = time.monotonic() - POLISHING_SHARE * run.seconds_left()
            yield from self._dispatch(run, None)
            yield from self.planner.polish(run.best.schedule)

    def _after_round(self, draft: Schedule | None) -> Steps:
        run = self.run
        if self._may_mend and draft is not None:
            yield from self._mend(draft)
        elif self._may_dispatch and _leaves_jobs_short(run):
            yield from self._dispatch(run, None)
        if self.done and self._is_worth_annealing():
            yield from self._anneal_best()
        best = run.best
        if best is not None and best is not self._polished and best.algorithm != prices.NAME:
            self._polished = best
            yield from self.planner.polish(best.schedule)
        self._began = time.monotonic()
        self.done += 1

    def _mend(self, draft: Schedule) -> Steps:
        """A mended draft has its own run, as it looks worse than it is until its devices are planned anew."""
        run = self.run
        own = Run(self._to_mend, run.seconds_left(), stop=run.stop)
        own.rows = run.rows
        own.least_shortfall = run.least_shortfall
        if self._may_dispatch and not run.problem.best_effort:
            for name, bound in run.bounds.items():
                own.add_bound(name, bound)
        yield from self._dispatch(own, draft)
        if own.best is not None:
            if offer_if_legal(run, own.best.schedule, own.best.algorithm):
                self._polished = run.best
            yield from self.planner.polish(own.best.schedule)

    def _is_worth_annealing(self) -> bool:
        run = self.run
        has_choices = self._may_dispatch and self.planner.is_discrete
        return has_choices and run.best is not None and _is_small(run.problem) and not run.repeatable

    def _anneal_best(self) -> Steps:
        """One search goes on from round to round, since only a long annealing gets past what drafts reach."""
        if self._annealing is None:
            search = dispatch.Search(self.run, next(self._seeds))
            self._annealing = search, search.steps()
        search, steps = self._annealing
        now = time.monotonic()
        share = ANNEALING_BESIDE_TANKS if len(self.run.problem.tanks) else 1
        until = now + share * (now - self._began)
        while time.monotonic() < until and take_step(steps):
            yield
        search.hand_in()

    def _dispatch(self, run: Run, draft: Schedule | None) -> Steps:
        """Searches for about as long as the round before took."""
        now = time.monotonic()
        until = now + min(now - self._began, run.seconds_left() / 2)
        search = dispatch.Search(run, next(self._seeds), draft)
        steps = search.steps()
        yield from islice(steps, DISPATCH_STEPS if run.repeatable else FEWEST_DISPATCH_STEPS)
        while not run.repeatable and time.monotonic() < until and take_step(steps):
            yield
        search.hand_in()


def _leaves_jobs_short(run: Run) -> bool:
    best = run.best
    return best is not None and (best.shortfall.worst_lack > 0 or not best.schedule.served.all())


def has_general_rows(run: Run) -> bool:
    problem = run.problem
    return problem.objective != "makespan" and not problem.features.isdisjoint(GENERAL_ROWS)


def bound_and_draft(turn: Turn) -> Search:
    """For a live site, under the limits that the flow does not know."""
    run = turn.run
    until = time.monotonic() + turn.seconds
    relaxation = prices.Relaxation(run)
    relaxation.earlier_goal_share = turn.seconds / max(run.seconds_left(), turn.seconds, 1e-9)
    # A draft with minimum powers takes the search long to mend, so it gets only the first fair one.
    is_smooth = run.problem.features.isdisjoint(RUN_RULES | {Feature.MIN_POWER})
    proven = run.least_shortfall.lacking
    has_drafted = False
    for _ in relaxation.steps():
        yield
        if not run.repeatable and time.monotonic() > until:
            break
        before = proven
        proven = run.least_shortfall.lacking
        if proven > before and relaxation.method.sweeps >= SWEEPS_FOR_A_DRAFT:
            if is_smooth or not has_drafted:
                run.draft = relaxation.draft()
            has_drafted = True
            if proven < LEAST_RISE * before:
                return
    if not has_drafted:
        run.draft = relaxation.draft()
