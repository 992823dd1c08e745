"""Guesses the makespan, and refines the rounding until the bound shows the ratio."""

import math
from typing import Final

from peakless.algorithms.earn import earn_ratio
from peakless.algorithms.makespan.setup_modules.batches import BatchProgram
from peakless.algorithms.makespan.setup_modules.families import Part, Shop, makespan, to_timetable
from peakless.algorithms.makespan.setup_modules.layers import LayerProgram
from peakless.algorithms.makespan.setup_modules.leftovers import with_leftovers
from peakless.run import Run

NAME: Final = "setup-modules"
# The guess is cut into this many units, coarsest first.
RESOLUTIONS: Final = (12, 24, 48, 96, 192)
OWN_SHARE: Final = 0.7  # of the time; the rest is kept for earning the ratio


class Scheme:
    def __init__(self, run: Run) -> None:
        self.run, self.shop = run, Shop.of(run.problem)
        self.ratio = 1 + run.problem.settings.epsilon
        self.reserve = run.seconds_left() * (1 - OWN_SHARE)
        self.bound, self.best = self.shop.lower_bound(), math.inf
        run.add_bound("setup-modules", self.bound)

    def search(self) -> None:
        """Leaves the run with the scheme's best schedule, if that fits the horizon, and its bound."""
        self.keep(with_leftovers(self.shop, [], self.shop.families))
        for resolution in RESOLUTIONS:
            low, high = self.bound, int(self.best) - 1
            while low <= high:
                if (
                    self.bound > self.run.problem.slots
                    or self.run.over()
                    or self.run.seconds_left() <= self.reserve
                ):
                    return
                guess = (low + high) // 2
                fits = self.try_guess(guess, resolution)
                if fits is None or self.best <= min(self.ratio * self.bound, self.run.problem.slots):
                    return
                low, high = (low, min(guess, int(self.best)) - 1) if fits else (guess + 1, high)

    def try_guess(self, guess: int, resolution: int) -> bool | None:
        """Whether the rounded request fits under the guess; None if the IP was not settled."""
        kind = LayerProgram if self.shop.model == "preemptive" else BatchProgram
        modules = kind(self.shop, guess, -(-guess // resolution), small=guess / resolution)
        solution = modules.program.solve(self.run, max(self.run.seconds_left() - self.reserve, 0))
        if solution == "infeasible" and kind is BatchProgram:
            self.bound = guess + 1
            self.run.add_bound("setup-modules", self.bound)
        if isinstance(solution, str):
            return None if solution == "unknown" else False
        self.keep(with_leftovers(self.shop, modules.parts(solution), modules.leftovers))
        return True

    def keep(self, parts: list[Part]) -> None:
        self.best = min(self.best, makespan(parts))
        if makespan(parts) <= self.run.problem.slots:
            self.run.offer(to_timetable(self.run.problem, parts), NAME)


def solve(run: Run) -> None:
    scheme = Scheme(run)
    scheme.search()
    earn_ratio(run, scheme.ratio)
