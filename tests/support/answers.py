"""Holds everything that `peakless.solve` says of a tiny request against enumeration."""

import pytest

import peakless
from tests.support.diagnoses import assert_true_diagnosis, requiring
from tests.support.enumeration import is_feasible, most_value, optimum, weights_bound

NOISE = 1e-9


def judge(request):
    """Fails on any false claim. Returns whether the answer was also the best one: optimal, or infeasible."""
    result = peakless.solve(request)
    if result.status == "infeasible":
        assert_true_diagnosis(request, result.diagnosis)
        return True
    if result.status == "unsolved":
        return False
    assert result.status == "succeeded"
    served = [job.id for job in result.schedule.jobs]
    assert sorted(served + [job.id for job in result.schedule.rejected]) == sorted(
        job["id"] for job in request["jobs"]
    )
    for job in result.schedule.rejected:
        _judge_rejection(request, served, job)
    if request.get("skip_unschedulable"):
        serves_most = _judge_selection(request, result.summary, served)
        kept = [job for job in request["jobs"] if job["id"] in served]
        return _judge_value({**request, "jobs": kept, "skip_unschedulable": False}, result) and serves_most
    return _judge_value(request, result)


def _judge_value(request, result):
    summary, best = result.summary, optimum(request)
    sign = -1 if request["objective"] == "throughput" else 1
    assert sign * (summary.value - best) >= -NOISE
    for bound in (summary.bound, *(bound.value for bound in result.certificate.bounds)):
        assert sign * (best - bound) >= -NOISE, result.certificate
    is_best = summary.value == pytest.approx(best, abs=NOISE)
    assert is_best or not summary.optimal
    if summary.guarantee is not None:
        assert max(summary.value, best) <= summary.guarantee * min(summary.value, best) + NOISE
    if request["objective"] == "peak":
        proven = weights_bound(request, result.certificate.slot_weights)
        assert result.certificate.weights_bound_kw <= proven + NOISE
    return is_best


def _judge_selection(request, summary, served):
    most = most_value(request)
    value = sum(job.get("value", 1) for job in request["jobs"] if job["id"] in served)
    assert summary.served_value == pytest.approx(value)
    assert summary.served_value_bound >= most - NOISE
    assert value >= most - NOISE or not summary.optimal
    return value >= most - NOISE


def _judge_rejection(request, served, rejection):
    job = next(job for job in request["jobs"] if job["id"] == rejection.id)
    assert rejection.message
    assert not job.get("required")
    if rejection.code in ("window_too_short", "job_fits_nowhere"):
        assert not is_feasible(requiring(request, [rejection.id]))
    elif rejection.code == "predecessor_rejected":
        assert not set(job["after"]) <= set(served)
    elif rejection.code == "no_value":
        assert job["value"] == 0
