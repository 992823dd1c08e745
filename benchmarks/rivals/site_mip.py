"""HiGHS on the plain time-indexed MIP of a real site, with any shapes, devices, limits and bills."""

import math

from benchmarks import plain_mip
from benchmarks.rivals.common import Reporter
from benchmarks.rivals.greedy import greedy
from peakless.model.demand import least_energy
from peakless.model.problem import Problem


def solve(problem: Problem, seconds: float, warm: bool, reporter: Reporter) -> None:
    """Under best effort it reports the energy delivered."""
    asked = int(least_energy(problem.jobs).sum())

    def tell(news: str, amount: float | None) -> None:
        if amount is not None and math.isfinite(amount):
            reporter.tell(news, asked - amount if problem.best_effort else amount)

    start, first_value = (greedy(problem) if warm else None) or (None, None)
    tell("value", first_value)
    reporter.tell("solving")
    answer = plain_mip.solve(problem, seconds, gap=0, start=start)
    tell("bound", answer.bound)
    tell("value", answer.value)
