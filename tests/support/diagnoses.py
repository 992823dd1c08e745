"""Holds a diagnosis or a rejection against enumeration."""

import copy

from tests.support.enumeration import is_feasible


def assert_true_diagnosis(request, diagnosis):
    """The jobs named cannot all be served, and less than `missing_kw` does not mend the request."""
    assert not is_feasible(request), diagnosis
    assert diagnosis.message
    assert set(diagnosis.jobs) <= {job["id"] for job in request["jobs"]}
    assert not is_feasible(requiring(request, diagnosis.jobs)), diagnosis
    if diagnosis.missing_kw is not None:
        assert diagnosis.missing_kw > 0
        assert not is_feasible(raised(request, diagnosis.feeder, diagnosis.missing_kw - 0.001)), diagnosis


def requiring(request, ids):
    """The other jobs stay, as optional ones: one of them could spare a setup."""
    jobs = [{**job, "required": job["id"] in ids} for job in request["jobs"]]
    return {**request, "objective": "throughput", "jobs": jobs}


def raised(request, feeder, kw):
    request = copy.deepcopy(request)
    site = request["site"]
    node = site if feeder is None else next(node for node in site["feeders"] if node["id"] == feeder)
    if "capacity_kw" in node:
        node["capacity_kw"] += kw
    for limit in node.get("capacity_limits", []):
        limit["kw"] += kw
    return request
