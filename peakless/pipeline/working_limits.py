"""Finds limits under which an impossible request has a schedule, by solving it with its limits raised."""

import math
import time
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from peakless import diagnosis
from peakless.model.arrays import SITE
from peakless.model.limits import POWER
from peakless.model.power_rows import PowerRows
from peakless.model.problem import Problem
from peakless.pipeline.loosening import (
    WHOLE_KINDS,
    NamedLimit,
    Raises,
    all_limits,
    loosened,
    named_in,
    raises_for,
)
from peakless.runtime.loop import Solve
from peakless.runtime.run import Run
from peakless.schema import Diagnosis

SITE_CAPACITY = NamedLimit(POWER, SITE)
MOST_LIFTS = 4  # of one more limit each, before all are lifted
MOST_TRIALS = 12
# Shares of the time that is left, for one trial
LEAST_PEAK_SHARE = 0.7
LIFTED_SHARE = 0.4
NARROWING_SHARE = 0.3
SPLIT = 0.4  # under a half, since lifted limits give a first raise that is far too high
TRIAL_GAP = 0.0001
NEAR_ENOUGH = 0.02  # of a raise, between one that works and one that does not
FEW_LIMITS = 3  # more than these are narrowed together


class Trials:
    """Solves variants of a problem until a common deadline."""

    def __init__(self, seconds: float, first: Run, solve: Solve) -> None:
        self._until = time.monotonic() + seconds
        self._first = first
        self._solve = solve

    def over(self) -> bool:
        return time.monotonic() >= self._until or self._first.stop()

    def run(self, problem: Problem, share: float, any_will_do: bool = False) -> Run:
        """Takes this share of the time that is left, unless `max_iterations` ends it repeatably."""
        seconds = self._until - time.monotonic()
        if problem.settings.max_iterations is None:
            seconds *= share
        settings = replace(problem.settings, algorithm="auto", target_gap=TRIAL_GAP)
        run = Run(replace(problem, settings=settings), seconds, self._first.threads, self._first.stop)
        if any_will_do:
            run.good_enough = lambda: run.best is not None
        self._solve(run)
        return run


class WorkingLimits:
    """`problem` has the objective `peak`, and only jobs that must be served."""

    def __init__(self, problem: Problem, trials: Trials) -> None:
        self.problem = problem
        self.trials = trials
        self.failing: Raises = {}  # too low whatever the other limits are, with the least raise proven
        self.other_cause: Diagnosis | None = None  # one that no limit mends
        self.enough: Raises = {}  # a schedule was found with these
        self.least_peak = -math.inf  # in watts, whatever the site's capacity_kw is
        self.cut_short = False  # neither a schedule nor a proof that no limits give one

    def find(self, proof: Diagnosis, proven: bool = True) -> None:
        """Starts from the limit that the diagnosis names, which is only a suspect unless `proven`."""
        if proven:
            self._blame(proof)
        self._count_on()
        suspects = named_in(self.problem, proof)[:1]
        if not suspects and not self.failing:
            suspects = [SITE_CAPACITY]
        if self.other_cause is None and self._find_any(suspects):
            self._narrow()

    def _blame(self, proof: Diagnosis) -> bool:
        """Says whether the proof names a limit that is news."""
        news = [limit for limit in named_in(self.problem, proof) if limit not in self.failing]
        self.failing |= dict.fromkeys(news[:1], round((proof.missing_kw or 0) * 1000))
        return bool(news)

    def _lifted(self, limits: list[NamedLimit] | Raises) -> Problem:
        return loosened(self.problem, dict.fromkeys(limits, math.inf))

    def _count_on(self) -> None:
        """Lifts each limit that a quick proof blames, to see what else fails."""
        while not self.trials.over():
            rest = self._lifted(self.failing)
            obvious = diagnosis.obvious_conflict(rest)
            if obvious is not None and not self._blame(obvious):
                self.other_cause = obvious
                return
            known = {place for _, place in self.failing} if obvious else set()
            crowded = diagnosis.crowded_nodes(rest, self.trials.over)
            news = [
                self._blame(proof) for proof in crowded if rest.network.ids.index(proof.feeder) not in known
            ]
            if obvious is None and not any(news):
                return

    def _find_any(self, suspects: list[NamedLimit]) -> bool:
        """Lifts more and more limits, until there is a schedule."""
        everything = all_limits(self.problem)
        lifted = [limit for limit in everything if limit in self.failing or limit in suspects]
        for attempt in range(MOST_LIFTS + 1):
            if self.trials.over():
                self.cut_short = True
                break
            if not lifted or attempt == MOST_LIFTS:
                lifted = everything
            share = LEAST_PEAK_SHARE if lifted == [SITE_CAPACITY] else LIFTED_SHARE
            run = self.trials.run(self._lifted(lifted), share, any_will_do=SITE_CAPACITY not in lifted)
            if run.best is not None:
                if SITE_CAPACITY in lifted:
                    self.least_peak = run.bound
                self.enough = raises_for(self.problem, self._rows, run.best.schedule)
                return lifted != [SITE_CAPACITY]  # or else the least peak is all that there is to find
            if len(lifted) == len(everything):
                self.cut_short = run.infeasible is None
                break
            named = named_in(self.problem, run.infeasible) if run.infeasible else []
            news = [limit for limit in named if limit not in lifted][:1]
            lifted = lifted + news if news else everything
        return False

    def _narrow(self) -> None:
        """Bisects between the raises that failed and those that work. The proven least is tried first."""
        least = defaultdict(float, self.failing)
        untried = set(self.enough)
        for _ in range(MOST_TRIALS):
            wide = [limit for limit, most in self.enough.items() if least[limit] < (1 - NEAR_ENOUGH) * most]
            if not wide or self.trials.over():
                return
            wide.sort(key=lambda limit: (limit not in untried, least[limit] / self.enough[limit]))
            chosen = wide[:1] if len(wide) <= FEW_LIMITS else wide
            tried = {limit: self._next_try(limit, least[limit], limit in untried) for limit in chosen}
            untried -= set(tried)
            if not any((self.enough | tried).values()):
                continue  # that is the request as it came
            run = self.trials.run(
                loosened(self.problem, self.enough | tried), NARROWING_SHARE, any_will_do=True
            )
            if run.best is None:
                for limit, amount in tried.items():
                    least[limit] = amount + 1 if limit.kind in WHOLE_KINDS else amount
            else:
                self.enough = raises_for(self.problem, self._rows, run.best.schedule)

    def _next_try(self, limit: NamedLimit, least: float, first: bool) -> float:
        if first and (least or limit not in self.failing):
            return least
        middle = least + (self.enough[limit] - least) * SPLIT
        return math.floor(middle) if limit.kind in WHOLE_KINDS else middle

    @cached_property
    def _rows(self) -> PowerRows:
        return PowerRows.of(self.problem)
