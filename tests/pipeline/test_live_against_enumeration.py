"""The compiled path for live sites, without HiGHS, on tiny requests that mix every feature that it takes."""

import pytest

from peakless.intake import read_request
from peakless.pipeline import portfolio
from peakless.pipeline.fixed_load import with_room_for_fixed_load
from peakless.runtime.run import Run
from tests.support.random_sites import DEVICES, tiny_site
from tests.support.rankings import assert_bounds_hold, ranking_of
from tests.support.site_enumeration import best_ranking

SETTINGS = {"algorithm": "search", "max_iterations": 200, "target_gap": 0}


def compared(seed, always):
    """Checks the bounds, and returns whether the schedule is as good as any."""
    request = tiny_site(seed, most=4000, always=always, without=DEVICES | {"charges"}, **SETTINGS)
    run, best = Run(with_room_for_fixed_load(read_request(request)[0]), seconds=600), best_ranking(request)
    portfolio.solve(run)
    if best is None:
        assert run.best is None or run.problem.best_effort
        return True
    assert_bounds_hold(run, best)
    if run.problem.best_effort:
        assert run.best is not None
    # The enumeration spends the 2 W by which a target may be missed, which is all of a tiny job's power.
    steps = 3 if any("targets" in job for job in request["jobs"]) else 4
    return run.best is not None and ranking_of(run)[:steps] == pytest.approx(best[:steps], abs=1e-9)


@pytest.mark.parametrize(
    "always", [{"best_effort"}, {"best_effort", "priorities"}, {"fuses"}, {"steps", "running"}], ids=sorted
)
def test_no_bound_is_false_and_nearly_every_schedule_is_the_best(always):
    assert sum(compared(seed, always) for seed in range(25)) >= 24
