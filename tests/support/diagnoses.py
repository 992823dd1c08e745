"""Holds a diagnosis or a rejection against enumeration."""

import copy

from tests.support.enumeration import is_feasible

BY_TIME = {"capacity_kw": "kw", "export_capacity_kw": "export_kw", "max_current_a": "max_current_a"}


def assert_true_diagnosis(request, diagnosis):
    """The jobs named cannot all be served, and less than `missing_kw` does not mend the request."""
    assert not is_feasible(request), diagnosis
    assert diagnosis.message
    assert set(diagnosis.jobs) <= {job["id"] for job in request["jobs"]}
    assert not is_feasible(requiring(request, diagnosis.jobs)), diagnosis
    if diagnosis.missing_kw is not None:
        assert diagnosis.missing_kw > 0
        assert not is_feasible(raised(request, diagnosis.feeder, diagnosis.missing_kw - 0.001)), diagnosis
    if diagnosis.enough:
        assert is_feasible(with_changes(request, diagnosis.enough)), diagnosis


def with_changes(request, changes):
    """The request as its sender would mend it by a diagnosis's `enough`."""
    request = copy.deepcopy(request)
    site = request["site"]
    for change in changes:
        node = next((node for node in site.get("feeders", []) if node["id"] == change.feeder), site)
        if change.limit == "linear_limits":
            limit = next(limit for limit in site["linear_limits"] if limit["id"] == change.linear_limit)
            limit |= {
                end: limit[end] + sign * change.raise_by
                for end, sign in (("min", -1), ("max", 1))
                if end in limit
            }
        elif change.limit.startswith("capacity_limits"):
            field = change.limit.partition(".")[2] or "kw"
            for limit in node["capacity_limits"]:
                limit |= {field: limit[field] + change.raise_by} if field in limit else {}
        else:
            node[change.limit] = int(change.value) if change.limit == "max_concurrent" else change.value
            field = BY_TIME.get(change.limit)
            for limit in node.get("capacity_limits", []):
                if (
                    field in limit and limit[field] >= change.value - change.raise_by - 1e-9
                ):  # it was no lower
                    limit[field] = max(limit[field], change.value)
    return request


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
