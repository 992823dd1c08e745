"""Stepped charges on sites that are too large for HiGHS, against HiGHS on sites that are not."""

import pytest

from peakless.intake import read_request
from peakless.pipeline import portfolio
from peakless.pipeline.derived import steps
from peakless.runtime.loop import Turn
from peakless.runtime.run import Run
from peakless.solvers import linear
from tests.support.random_markets import with_markets
from tests.support.realistic_sites import CONVEX, realistic_site


@pytest.mark.parametrize("seed", range(12))
def test_trying_the_steps_comes_near_the_optimum_and_proves_nothing_false(seed):
    request = realistic_site(seed, CONVEX - {"line_to_line"}, "cost", max_iterations=400, algorithm="search")
    problem = read_request(with_markets(request, seed, ["meters"] * (seed % 3 == 0) + ["steps"], unit=4000))[
        0
    ]
    exact, run = Run(problem, seconds=600), Run(problem, seconds=600)
    linear.solve(exact)
    steps.solve(Turn(run, portfolio.solve, 600, 1, 0))
    if exact.best is None:
        assert run.best is None
        return
    slack = 0.01 * abs(exact.best.value) + 0.05
    assert run.bound <= exact.best.value
    assert run.best.value <= exact.best.value + slack
    if len(problem.meters) == 1 and steps._is_one_day(problem.meters.charges[-1]):
        assert run.bound >= exact.best.value - 3 * slack
