"""How long a proof by CP-SAT is narrowed down, on a clock that the test moves."""

from itertools import count
from types import SimpleNamespace

import pytest

from peakless.runtime.run import Run
from peakless.solvers.exact import conflict
from tests.support.requests import block, problem_of


@pytest.mark.parametrize(("seconds", "named", "cut_short"), [(100, 6, True), (10**7, 3, False)])
def test_a_slow_machine_narrows_as_far_as_the_time_limit_allows(monkeypatch, seconds, named, cut_short):
    minutes = count(step=60)
    monkeypatch.setattr(conflict, "time", SimpleNamespace(monotonic=lambda: next(minutes)))
    # No two of the first three fit together, although their energy does.
    jobs = [block(6, 1, (4, 6))] * 3 + [block(1, 2)] * 3
    found = conflict.describe_conflict(Run(problem_of(jobs, 10, site={"capacity_kw": 10}), seconds))
    assert (len(found.jobs), found.cut_short) == (named, cut_short)
