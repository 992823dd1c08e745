"""Searches for the makespan by bisection, and refines the rounding until the bound shows the ratio."""

import math
from dataclasses import replace
from itertools import product
from typing import Final

from peakless.runtime.run import Run, WantedRatio
from peakless.solvers.published.makespan.progress import overrun
from peakless.solvers.published.makespan.setup_modules.batches import BatchProgram
from peakless.solvers.published.makespan.setup_modules.families import Instance, Part, makespan, to_schedule
from peakless.solvers.published.makespan.setup_modules.layers import LayerProgram
from peakless.solvers.published.makespan.setup_modules.leftovers import with_leftovers

NAME: Final = "setup-modules"
OPENING: Final = "greedy"
# The guess is cut into this many units, coarsest first.
RESOLUTIONS: Final = (12, 24, 48, 96, 192)
OWN_SHARE: Final = 0.8  # of the time; the rest is kept for the pipeline to prove the ratio
PROGRAM_SHARE: Final = 0.3  # of what is left of that, for one IP


class Scheme:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.instance = Instance.of(run.problem)
        self.ratio = 1 + run.problem.settings.epsilon
        self.reserve = run.seconds_left() * (1 - OWN_SHARE)
        self.own = math.inf  # the shortest makespan from an IP
        run.add_bound(NAME, self.instance.lower_bound())
        poured = with_leftovers(self.instance, [], self.instance.families, run.out_of_time)
        self.best = self._offer(poured, OPENING, "opening heuristic")

    @property
    def bound(self) -> int:
        return math.ceil(self.run.bound)

    def search(self) -> None:
        """Goes on until a schedule from an IP is within the ratio, however good the opening one is.

        The second round is thorough: HiGHS branches, and a preemptive job may be cut anywhere. Splittable
        jobs begin with it, since their LP is too loose to be rounded.
        """
        units = sorted({-(-self.bound // resolution) for resolution in RESOLUTIONS}, reverse=True)
        rounds = (True,) if self.instance.model == "splittable" else (False, True)
        for thorough, unit in product(rounds, units):
            self.bisect(unit, thorough)
            self.raise_bound(unit, thorough)

    def bisect(self, unit: int, thorough: bool) -> None:
        """Looks for the fewest units in which the rounded-up IP has a solution (Rau, Section 3.1).

        The first guess is the one that would show the ratio. Until there is a solution, steps double.
        """
        failed = -(-self.bound // unit) - 1
        step = 1
        met = None if self.own == math.inf else math.ceil(self.own / unit) + 1
        guess = max(int(self.ratio * self.bound) // unit, failed + 1)
        while not self._done() and guess * unit <= 3 * self.best and (met is None or failed < guess < met):
            if self.try_guess(guess * unit, unit, thorough):
                met = guess
            else:
                failed = guess
                step = 2 * step
            guess = failed + step if met is None else (failed + met) // 2

    def try_guess(self, guess: int, unit: int, thorough: bool) -> bool:
        """Whether the rounded-up IP gave a schedule."""
        modules: BatchProgram | LayerProgram
        if self.instance.model == "preemptive":
            modules = LayerProgram(self.instance, guess, unit, small=unit, one_cut=not thorough)
        else:
            modules = BatchProgram(self.instance, guess, unit, small=unit, round_up=True)
        solution = modules.program.solve(self.run, self._seconds(), branch=thorough)
        if not isinstance(solution, str):
            self._lay_out(modules, solution, "IP rounded up")
        return not isinstance(solution, str)

    def raise_bound(self, unit: int, thorough: bool) -> None:
        """Tries to refute the guess that would show the ratio, by the rounded-down IP.

        A preemptive schedule is also one of splittable jobs, so that model's IP serves for both.
        """
        preemptive = self.instance.model == "preemptive"
        relaxed = replace(self.instance, model="splittable") if preemptive else self.instance
        before = None
        while before != (self.bound, self.own) and not self._done():
            before = self.bound, self.own
            target = self.best if self.own == math.inf else self.own
            guess = min(max(math.ceil(target / self.ratio) - 1, self.bound), self.run.problem.slots)
            modules = BatchProgram(relaxed, guess, unit, small=unit, round_up=False)
            solution = modules.program.solve(self.run, self._seconds(), branch=thorough)
            if solution == "infeasible":
                self.run.add_bound(NAME, guess + 1)
            elif not isinstance(solution, str) and not preemptive:
                self._lay_out(modules, solution, "IP rounded down")

    def _lay_out(self, modules: BatchProgram | LayerProgram, solution: list[int], step: str) -> None:
        parts = with_leftovers(
            self.instance, modules.parts(solution), modules.leftovers, self.run.out_of_time
        )
        self.own = min(self.own, self._offer(parts, NAME, step))
        self.best = min(self.best, makespan(parts))

    def _seconds(self) -> float:
        return PROGRAM_SHARE * (self.run.seconds_left() - self.reserve)

    def _done(self) -> bool:
        slots = self.run.problem.slots
        shown = self.own <= self.ratio * self.bound and self.best <= slots
        return shown or self.bound > slots or self.run.seconds_left() <= self.reserve or self.run.stop()

    def _offer(self, parts: list[Part], algorithm: str, step: str) -> int:
        self.run.add_construction(algorithm, step, makespan(parts))
        if makespan(parts) <= self.run.problem.slots:
            self.run.offer(to_schedule(self.run.problem, parts), algorithm)
        return makespan(parts)


def solve(run: Run) -> WantedRatio | None:
    scheme = Scheme(run)
    scheme.search()
    if run.best is None:
        run.unsolved = overrun(run.problem, NAME, scheme.best)
        return None
    return WantedRatio(scheme.ratio)
