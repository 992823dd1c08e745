"""How often each scheme's own schedule is within its ratio, with no opening heuristic and no finisher.

A schedule counts only if a known optimum or a proven bound shows the ratio, so the shares are cautious.
"""

import importlib
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from benchmarks.algorithms import Case, Suite
from peakless import bounds
from peakless.catalog.registry import find
from peakless.intake import read_request
from peakless.model.problem import Problem
from peakless.model.schedule import Schedule
from peakless.pipeline import portfolio
from peakless.runtime.run import Run
from peakless.solvers.published.makespan import wide_first

EPSILON, SECONDS = 0.1, 5.0
BOUND_SECONDS = 3.0  # for `auto` to prove a better bound afterwards; its schedule is not used
RATIOS = {
    "five-thirds": 5 / 3 + EPSILON,
    "near-complete": 1 + EPSILON,
    "containers": 5 / 3 + EPSILON,
    "lp-rounding": 1 + EPSILON,
    "squares": 3 / 2,
    "block-lp": 4 / 3 + EPSILON,
    "block-lp-refined": 5 / 4 + EPSILON,
    "parallel-ptas": 1 + EPSILON,
    "resource-lp": 3 / 2 + EPSILON,
    "contiguous": 5 / 4 + EPSILON,
    "asymptotic": 1 + EPSILON,
    "cluster-partition": 2.0,
    "cluster-fast": 5 / 2,  # or less, by the number of feeders
    "setup-modules": 1 + EPSILON,
}


class Unaided(Run):
    """Takes only the named scheme's own schedules, and stops it once one is shown to be within its ratio."""

    def __init__(self, problem: Problem, seconds: float, optimum: float | None) -> None:
        super().__init__(problem, seconds, stop=self.shown)
        self.name, jobs = problem.settings.algorithm, problem.jobs
        self.proven = optimum  # which the scheme does not get to see
        self.ratio, self.additive = RATIOS[self.name], 0
        if self.name == "cluster-fast":
            self.ratio = float(wide_first.ratio(len(jobs.nodes[0])))
        elif self.name == "near-complete":
            self.additive = int(jobs.mode_power.items.max())
        elif self.name == "asymptotic":
            self.additive = int(jobs.mode_slots.items.max())

    def offer(self, schedule: Schedule, algorithm: str) -> bool:
        return algorithm == self.name and super().offer(schedule, algorithm)

    def shown(self) -> bool:
        if self.best is None or self.proven is None or self.within(self.ratio, self.additive):
            return self.within(self.ratio, self.additive)
        if self.problem.objective == "throughput":
            return self.proven <= self.ratio * self.best.value
        return self.best.value <= self.ratio * self.proven + self.additive


def measure(case: Case, name: str, seconds: float) -> tuple[bool, float]:
    """Whether the ratio was shown, and the seconds that the scheme took."""
    problem, _ = read_request(case.request | {"solver": {"algorithm": name, "epsilon": EPSILON}})
    algorithm = find(name, problem.objective)
    assert algorithm is not None
    optimum = case.optimum and case.optimum * (1000 if problem.objective == "peak" else 1)
    began, run = time.perf_counter(), Unaided(problem, seconds, optimum)
    bounds.quick_bounds(run)
    importlib.import_module(f"peakless.{algorithm.module}").solve(run)
    elapsed = time.perf_counter() - began
    if run.best is not None and not run.shown() and optimum is None:
        proof = Run(replace(problem, settings=replace(problem.settings, algorithm="auto")), BOUND_SECONDS, 2)
        portfolio.solve(proof)
        run.proven = proof.bound
    return run.shown(), elapsed


def print_table(suites: Iterable[Suite], names: list[str] | None, seconds: float | None) -> None:
    """A row a scheme. The last column names each suite with a miss, and the instances by their number."""
    results: dict[str, list[tuple[Suite, int, bool, float]]] = defaultdict(list)
    for suite in suites:
        for name in suite.algorithms:
            if name in RATIOS and (not names or name in names):
                for number, case in enumerate(suite.cases):
                    results[name].append((suite, number, *measure(case, name, seconds or SECONDS)))
    print("| scheme | public instances | hard families | mean ms | worst ms | not shown |\n|" + " --- |" * 6)
    for name in filter(results.__contains__, RATIOS):
        rows, missed = results[name], defaultdict(list)
        for suite, number, shown, _ in rows:
            if not shown:
                missed[suite.name].append(str(number))
        shares = [
            _share([shown for suite, _, shown, _ in rows if suite.seeded == seeded])
            for seeded in (False, True)
        ]
        times = [1000 * elapsed for *_, elapsed in rows]
        misses = "; ".join(f"{suite}: {', '.join(numbers)}" for suite, numbers in missed.items())
        cells = [f"`{name}`", *shares, f"{sum(times) / len(times):.0f}", f"{max(times):.0f}", misses]
        print(f"| {' | '.join(cells)} |")


def _share(shown: list[bool]) -> str:
    return f"{sum(shown)} of {len(shown)} ({sum(shown) / len(shown):.1%})" if shown else ""
