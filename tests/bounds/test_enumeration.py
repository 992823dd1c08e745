"""No bound may pass the optimum, whatever features a request mixes."""

import os

import pytest

from peakless import bounds
from peakless.bounds import groups
from peakless.intake import read_request
from peakless.run import Run
from tests.support.diagnoses import assert_true_diagnosis
from tests.support.enumeration import optimum
from tests.support.random_requests import OBJECTIVES, random_request
from tests.support.weights import proven_by

SEEDS = range(int(os.environ.get("PEAKLESS_TEST_SEEDS", "120")))
UNIT = {"peak": 1000, "cost": 1, "throughput": 1, "makespan": 1 / 60}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_bounds_are_on_the_right_side_of_the_optimum(objective, monkeypatch):
    sign, met, feasible, proofs = -1 if objective == "throughput" else 1, 0, 0, 0
    for seed in SEEDS:
        monkeypatch.setattr(groups, "MANY_JOBS", seed % 2 * 100)
        request = random_request(seed, objective, without={"skip"})
        run = Run(read_request(request)[0], seconds=600)
        bounds.quick_bounds(run)
        assert abs(run.bound) < float("inf"), seed
        list(bounds.tighten(run))
        if run.infeasible is not None:
            assert_true_diagnosis(request, run.infeasible)
            proofs += 1
        if (best := optimum(request)) is None:
            continue
        best *= UNIT[objective]
        assert sign * (run.bound - best) <= 1e-12 * max(abs(best), 1e-3), (seed, run.bounds, best)
        if objective == "peak":
            assert run.weights_bound == float(proven_by(run.problem, run.slot_weights)), seed
        feasible += 1
        met += run.bound == pytest.approx(best, rel=1e-9)
    assert met > 0.4 * feasible and proofs > 0
