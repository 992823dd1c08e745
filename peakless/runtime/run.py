"""One solve in progress: the best schedule and the best bound so far, shared by all its engines."""

import copy
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from peakless.check import check
from peakless.check.limits import NEED_ROWS
from peakless.model.arrays import Ints
from peakless.model.goal import WORSE, Ranked, shortfall_for, slack_of
from peakless.model.network import LinearLimit
from peakless.model.objective import sign_of
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.model.shortfall import Shortfall
from peakless.schema import Diagnosis

# Under best effort: the least value of the schedules that fall no shorter than this. May be minus infinity.
SlidingBound = Callable[[Shortfall], float]
SHORTFALL_PROOFS = "shortfall"  # their name among the bounds that were withdrawn
# The proof of an engine that cannot name a cause. The pipeline looks for one afterwards.
JOBS_COLLIDE = Diagnosis(
    code="jobs_collide",
    message="No schedule keeps all the limits together. Set best_effort to see what would have to give.",
)


@dataclass(frozen=True)
class WantedRatio:
    """What a published scheme returns where no proof covers its code, for the pipeline to check and reach."""

    ratio: float
    additive: float = 0
    fallback: float | None = None  # a weaker ratio, claimed if the first is not reached


class TieBreaking(Enum):
    """How far a run chooses among its equally good schedules."""

    NONE = auto()  # they are only drafts, or serve a proof
    STARTS = auto()  # those of jobs that run without a break; the run that it works for does the rest
    ALL = auto()


class Run:
    """Values and bounds are in the problem's units: watts, money, summed value or slots.

    Engines on several threads may call any method. Schedules are ranked as `model/goal.py` has it.
    """

    def __init__(
        self,
        problem: Problem,
        seconds: float | None = None,
        threads: int = 1,
        stop: Callable[[], bool] = lambda: False,
        on_change: Callable[["Run"], None] = lambda run: None,
        parent: "Run | None" = None,
    ) -> None:
        self.problem = problem
        self.threads = threads
        self.parent = parent  # the run from whose problem this one's is derived
        self.deadline = time.monotonic() + (problem.settings.time_limit if seconds is None else seconds)
        self.kept_back = 0.0  # seconds for a later stage, which has no use for them without a schedule
        self.paused = 0.0  # seconds that did not count, since kernels were being loaded
        self.stop = stop
        self.good_enough: Callable[[], bool] = lambda: self.reached_target_gap() or self.has_stalled()
        self.tie_breaking = TieBreaking.ALL
        self.concluded = False  # whether an engine has come to its end, so that more time would gain nothing

        self.best: Ranked | None = None
        self.draft: Schedule | None = None  # a relaxation's answer, which may break rules, to start from
        self.as_good: float | None = None  # while ties are broken, the highest value that counts as equal
        self.constructions: dict[tuple[str, str], float] = {}  # (algorithm, step): its best value

        self.bounds: dict[str, float] = {}  # all that hold for the best schedule's shortfall
        self.withdrawn: dict[str, str] = {}  # by name, the bounds that a schedule has beaten, and how
        self.least_shortfall = Shortfall()
        self.least_missing = 0.0  # what the jobs alone lack in any schedule, in watt-slots without priority
        self.most_served: float | None = None  # under `skip_unschedulable`, a bound on the value served
        self.slot_weights: Ints | None = None
        self.weights_bound = -math.inf
        self.guarantee: float | None = None  # set only by a proof, or by `within`
        self.infeasible: Diagnosis | None = None  # set only by a proof
        self.unsolved: Diagnosis | None = None  # why a named algorithm has no schedule

        self.estimated_bound: float | None = None  # under a linearised network, so no proof
        self.network_rows: tuple[LinearLimit, ...] = ()  # those that stand in for it near the best schedule

        self._sure: dict[str, float] = {}
        self._sliding: dict[str, SlidingBound] = {}
        self._gain: Ranked | None = None  # the last schedule that was clearly better than those before
        self._gained_at = 0.0
        self._sign = sign_of(problem)
        self._on_change = on_change
        self._lock = threading.Lock()

    @cached_property
    def rows(self) -> PowerRows:
        """The problem's limits on power, built once for all engines."""
        return PowerRows.of(self.problem)

    @property
    def prefers_early(self) -> bool:
        """A derived problem drops the wish, since it changes no value, but its ties must follow it."""
        return self.problem.prefer == "early" or (self.parent is not None and self.parent.prefers_early)

    @property
    def repeatable(self) -> bool:
        """Whether nothing may depend on the clock."""
        return self.problem.settings.max_iterations is not None

    def ranked(self, schedule: Schedule, algorithm: str) -> Ranked:
        """Checks a schedule. An illegal one raises `IllegalSchedule`."""
        problem = self.problem
        rows = None if problem.features.isdisjoint(NEED_ROWS) else self.rows
        value = check(problem, schedule, rows)
        return Ranked(problem, schedule, value, algorithm, shortfall_for(problem, schedule, rows))

    def settle_for(self, chosen: Ranked) -> None:
        """Makes a schedule the answer though it may not be the best. The bounds stay, and show the loss."""
        with self._lock:
            self.best = chosen
            self.guarantee = None
            self._review_bounds()

    def offer(self, schedule: Schedule, algorithm: str) -> bool:
        """Checks a schedule, and keeps it unless it is worse. An illegal one raises `IllegalSchedule`."""
        offered = self.ranked(schedule, algorithm)
        with self._lock:
            if self.best is not None and offered.compared_with(self.best, self.as_good) == WORSE:
                return False
            self.best = offered
            self._note_gain(offered)
            self._review_bounds()
        self._on_change(self)
        return True

    def add_bound(self, name: str, value: float, assuming: Shortfall | None = None) -> None:
        """Records a proof that no schedule is better than `value`.

        Under best effort the proof may speak only of the schedules that are no worse than `assuming` in any
        step. It then counts while the best schedule is among those.
        """
        if name in self.bounds and self._sign * value <= self._sign * self.bounds[name]:
            return
        if assuming is None:
            with self._lock:
                self._sure[name] = self._tighter(float(value), self._sure.get(name, float(value)))
                self._review_bounds()
            self._on_change(self)
        elif name not in self.bounds or not self._falls_shorter_than(assuming):
            self.add_sliding_bound(
                name, lambda shortfall: -math.inf if WORSE in shortfall.differences(assuming) else value
            )

    def add_sliding_bound(self, name: str, bound: SlidingBound) -> None:
        """Records a proof that is worked out anew for each best schedule, in place of one of that name."""
        with self._lock:
            self._sliding[name] = bound
            self._review_bounds()
        self._on_change(self)

    def add_shortfall_bound(self, missing: float = 0.0, **steps: float) -> None:
        """Records proofs on `least_missing` and on the steps of best effort, by their names in `Shortfall`.

        One on a step need only hold for the schedules that are best in the steps before it. `missing` must
        hold for all.
        """
        if SHORTFALL_PROOFS in self.withdrawn:
            return
        with self._lock:
            known = vars(self.least_shortfall)
            raised = {step: max(steps[step], known[step]) for step in steps}
            self.least_shortfall = Shortfall(**known | raised)
            self.least_missing = max(self.least_missing, missing)
        self._on_change(self)

    def withdraw_shortfall_bounds(self, fault: str) -> None:
        with self._lock:
            self.withdrawn = self.withdrawn | {SHORTFALL_PROOFS: fault}
            self.least_shortfall = Shortfall()
            self.least_missing = 0.0

    def add_construction(self, algorithm: str, step: str, value: float) -> None:
        """Records for the certificate what a step of a published algorithm reached, be it the best or not."""
        with self._lock:
            known = self.constructions.get((algorithm, step), value)
            self.constructions[algorithm, step] = self._sign * min(self._sign * value, self._sign * known)

    def add_weights(self, weights: Ints, bound: float) -> None:
        """Records slot weights for the certificate of a peak, with the watts that they prove."""
        with self._lock:
            if bound > self.weights_bound:
                self.slot_weights = weights
                self.weights_bound = bound

    def forget_proofs(self) -> None:
        self.bounds = {}
        self.least_shortfall = Shortfall()
        self.least_missing = 0.0

    def snapshot(self) -> "Run":
        """A copy whose best schedule and bounds belong together, whatever other threads do next."""
        with self._lock:
            return copy.copy(self)

    def _falls_shorter_than(self, shortfall: Shortfall) -> bool:
        return self.best is None or WORSE in self.best.shortfall.differences(shortfall)

    def _tighter(self, one: float, other: float) -> float:
        return self._sign * max(self._sign * one, self._sign * other)

    def _review_bounds(self) -> None:
        """Works out `bounds` for the best schedule. One that it beats is false, and never counts again."""
        bounds = dict(self._sure)
        if (best := self.best) is not None:
            for name, sliding in self._sliding.items():
                if math.isfinite(bound := sliding(best.shortfall)):
                    bounds[name] = max(float(bound), bounds.get(name, -math.inf))
            for name, bound in bounds.items():
                if self._sign * (bound - best.value) > slack_of(best.value) and name not in self.withdrawn:
                    fault = f"a schedule of value {best.value} beats the bound {name} of {bound}"
                    self.withdrawn = self.withdrawn | {name: fault}
        self.bounds = {name: bound for name, bound in bounds.items() if name not in self.withdrawn}

    def _note_gain(self, best: Ranked) -> None:
        """Gains count once they add up to the target gap."""
        gain, gap = self._gain, self.problem.settings.target_gap
        if (
            gain is None
            or WORSE in gain.shortfall.scaled(1 - gap).differences(best.shortfall)
            or self._sign * (gain.value - best.value) > gap * abs(best.value)
        ):
            self._gain = best
            self._gained_at = time.monotonic()

    @property
    def bound(self) -> float:
        """The tightest bound, or an infinite one."""
        return self._sign * max((self._sign * value for value in self.bounds.values()), default=-math.inf)

    @property
    def distance(self) -> float:
        """How much better than the best schedule another could be."""
        return math.inf if self.best is None else self.distance_from(self.best.value)

    def distance_from(self, value: float) -> float:
        distance = self._sign * (value - self.bound)
        return 0.0 if abs(distance) <= slack_of(value) else distance

    def reached_target_gap(self) -> bool:
        best, gap = self.best, self.problem.settings.target_gap
        return best is not None and self.distance <= gap * abs(best.value) and self.shortfall_within(gap)

    def has_stalled(self) -> bool:
        """Whether the best schedule has not clearly improved for as long as the request's patience lasts."""
        patience = self.problem.settings.patience
        if patience is None or self.best is None or self.repeatable:
            return False
        return time.monotonic() - self._gained_at > patience

    def shortfall_within(self, gap: float) -> bool:
        """Whether each step of best effort before the objective is proven to be this near to its best."""
        if self.best is None:
            return False
        return WORSE not in self.best.shortfall.scaled(1 - gap).differences(self.least_shortfall)

    def within(self, ratio: float, additive: float = 0) -> bool:
        """Whether the bound shows the best schedule to be within `ratio` of the optimum, plus `additive`."""
        if self.best is None:
            return False
        if self._sign < 0:
            return self.bound <= ratio * self.best.value + additive
        return self.best.value <= ratio * self.bound + additive

    def pause(self, seconds: float) -> None:
        """Takes seconds that have just passed off the clock of this run, and of those that it works for."""
        self.deadline += seconds
        self.paused += seconds
        self._gained_at += seconds
        if self.parent is not None:
            self.parent.pause(seconds)

    def seconds_left(self) -> float:
        return max(self.deadline - (self.kept_back if self.best else 0) - time.monotonic(), 0.0)

    def out_of_time(self) -> bool:
        return not self.seconds_left() or self.stop()

    def over(self) -> bool:
        """Whether engines should return now."""
        return self.infeasible is not None or self.concluded or self.good_enough() or self.out_of_time()

    def lacks_answer(self) -> bool:
        """Whether there is neither a schedule nor a proof that there is none, and one is still wanted."""
        return self.best is None and self.infeasible is None and not self.stop()
