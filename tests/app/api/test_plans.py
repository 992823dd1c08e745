"""A plan's life, through HTTP."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from peakless.schema import Certificate, Plan, Profile, Schedule
from tests.support.requests import block, request_of
from tests.support.service import (
    eventually,
    metrics,
    post,
    problem_of_reply,
    quick_request,
    read,
    slow_request,
    start_slow_plan,
)


@pytest.fixture
def client(service):
    return service.client


def test_a_posted_request_gives_a_plan_and_its_documents(client):
    body = json.dumps(quick_request(), indent=1).encode()
    reply = client.post("/v1/plans?wait=60", content=body)
    plan, home = Plan(**reply.json()), reply.headers["Location"]
    assert (reply.status_code, home) == (202, f"/v1/plans/{plan.id}")
    assert (plan.status, plan.summary.value, plan.summary.baseline_peak_kw) == ("succeeded", 5, 8)
    assert plan.created_at <= plan.started_at <= plan.finished_at
    assert client.get(home).json() == reply.json()
    assert client.get(f"{home}/request").content == body
    assert [job.id for job in Schedule(**client.get(f"{home}/schedule").json()).jobs] == ["kiln", "pump"]
    assert sorted(Profile(**client.get(f"{home}/profile").json()).total_kw) == [3, 3, 5, 5]
    assert max(bound.value for bound in Certificate(**client.get(f"{home}/certificate").json()).bounds) == 5


@pytest.mark.parametrize(("name", "lines"), [("schedule", 3), ("profile", 5)])
def test_tables_come_as_csv_too(service, client, name, lines):
    reply = client.get(f"/v1/plans/{service.solve(quick_request())['id']}/{name}?format=csv")
    assert reply.headers["content-type"].startswith("text/csv")
    assert len(reply.text.splitlines()) == lines


def test_warnings_are_there_from_the_start(client):
    plan = post(client, quick_request() | {"site": {"base_load": {"kw": [1] * 5}}})
    assert len(plan["warnings"]) == 1


def test_an_impossible_request_is_explained_and_has_no_schedule(service, client):
    plan = service.solve(request_of([block(5, 2, id="kiln")], 4, site={"capacity_kw": 4}))
    assert (plan["status"], plan["diagnosis"]["jobs"]) == ("infeasible", ["kiln"])
    problem_of_reply(client.get(f"/v1/plans/{plan['id']}/schedule"), 409, "no_schedule")


def test_a_malformed_request_names_field_and_job(client):
    reply = client.post("/v1/plans", json=request_of([block(-5, 2, id="kiln")], 4))
    [error] = problem_of_reply(reply, 422, "invalid_request")["errors"]
    assert (error["path"], error["job_id"]) == ("jobs[0].power_kw", "kiln")


@pytest.mark.parametrize("query", ["wait=61", "wait=-1", "wait=nan", "wait=soon"])
def test_a_bad_parameter_is_named(client, query):
    reply = client.post(f"/v1/plans?{query}", json=quick_request())
    assert problem_of_reply(reply, 422, "invalid_request")["errors"][0]["path"] == "wait"


def test_every_route_refuses_a_parameter_that_it_does_not_have(client):
    paths = client.get("/openapi.json").json()["paths"]
    assert len(paths) > 15
    for path, operations in paths.items():
        for method in operations:
            reply = client.request(method, re.sub("{.*?}", "0a", path), params={"colour": "red"})
            [error] = problem_of_reply(reply, 422, "invalid_request")["errors"]
            assert (error["path"], error["code"]) == ("colour", "unknown_parameter")


def test_a_parameter_is_given_once_unless_it_is_a_list(service, client):
    reply = client.get("/v1/plans?status=queued&status=running")
    assert problem_of_reply(reply, 422, "invalid_request")["errors"][0]["path"] == "status"
    plan = service.solve(quick_request())
    assert client.get(f"/v1/plans/{plan['id']}/openadr?target=a&target=b").status_code == 200


def test_the_list_filters_by_the_time_of_creation(service, client):
    first, second, third, fourth = (service.solve(quick_request()) for _ in range(4))
    between = {"created_after": first["created_at"], "created_before": fourth["created_at"], "limit": 1}
    page = client.get("/v1/plans", params=between).json()
    rest = client.get("/v1/plans", params=between | {"cursor": page["next_cursor"]}).json()
    assert (page["plans"], rest["plans"], rest["next_cursor"]) == ([third], [second], None)
    problem_of_reply(client.get("/v1/plans?created_after=2026-05-04T00:00"), 422, "invalid_request")


def test_what_does_not_exist_is_a_problem_document(service, client):
    plan_id = service.solve(quick_request())["id"]
    problem_of_reply(client.get(f"/v1/plans/{uuid4().hex}"), 404, "plan_not_found")
    problem_of_reply(client.get(f"/v1/plans/{plan_id}:request"), 404, "plan_not_found")
    for path in ("/v1/nothing", "/v1/plans/"):
        problem_of_reply(client.get(path), 404, "not_found")
    reply = client.put("/v1/plans")
    problem_of_reply(reply, 405, "method_not_allowed")
    assert reply.headers["Allow"] == "GET, POST"


def test_a_running_plan_shows_its_best_so_far_and_stop_keeps_it(service, client):
    running = start_slow_plan(client)
    home = f"/v1/plans/{running['id']}"
    assert client.get(f"{home}?wait=0.1").json()["status"] == "running"
    problem_of_reply(client.get(f"{home}/schedule"), 409, "plan_not_finished")
    stopped = service.ended(client.post(f"{home}/stop").json())
    assert stopped["status"] == "succeeded"
    assert stopped["summary"]["value"] <= running["summary"]["value"]
    assert stopped["summary"]["solve_seconds"] < 100
    assert len(client.get(f"{home}/schedule").json()["jobs"]) == len(slow_request()["jobs"])
    assert client.post(f"{home}/stop").json() == stopped


def test_deleting_a_running_plan_frees_its_worker_and_its_waiters(service, client):
    homes = [f"/v1/plans/{start_slow_plan(client)['id']}" for _ in range(2)]
    queued = post(client, quick_request())
    assert read(client, queued)["status"] == "queued"
    assert metrics(client)["peakless_queue_age_seconds",] > 0
    with ThreadPoolExecutor() as threads:
        waiter = threads.submit(client.get, f"{homes[0]}?wait=60")
        assert [client.delete(home).status_code for home in homes] == [204, 204]
        assert waiter.result().status_code == 404
    assert client.get(f"/v1/plans/{queued['id']}?wait=60").json()["status"] == "succeeded"
    assert client.delete(homes[0]).status_code == 404


def test_concurrent_retries_make_one_plan(client):
    options = {"headers": {"Idempotency-Key": uuid4().hex}, "params": {"wait": 60}}
    with ThreadPoolExecutor(8) as threads:
        plans = list(threads.map(lambda _: post(client, quick_request(), **options), range(8)))
    assert len({plan["id"] for plan in plans}) == 1
    assert {plan["status"] for plan in plans} == {"succeeded"}
    problem_of_reply(client.post("/v1/plans", json=slow_request(), **options), 409, "idempotency_conflict")


def test_the_list_pages_from_the_newest_and_filters(service, client):
    impossible = request_of([block(5, 2)], 4, site={"capacity_kw": 4})
    ids = [service.solve(request)["id"] for request in (quick_request(), impossible, quick_request())]
    first = client.get("/v1/plans?limit=2").json()
    client.delete(f"/v1/plans/{ids[1]}")
    second = client.get("/v1/plans", params={"limit": 1, "cursor": first["next_cursor"]}).json()
    assert [plan["id"] for plan in first["plans"] + second["plans"]] == ids[::-1]
    succeeded = client.get("/v1/plans?status=succeeded&limit=2").json()["plans"]
    assert [plan["id"] for plan in succeeded] == [ids[2], ids[0]]
    assert client.get("/v1/plans?limit=1000").json()["next_cursor"] is None


def test_a_sites_plans_carry_their_labels_and_are_listed_together(service, client):
    labels = {
        "name": "Dépôt, Monday",
        "site": {"id": "nord/öst 1"},
        "tariff": {"price_per_kwh": [1] * 4, "currency": "EUR"},
    }
    plan = service.solve(quick_request() | labels)
    assert service.solve(quick_request())["site_id"] is None
    assert (plan["name"], plan["site_id"], plan["currency"]) == ("Dépôt, Monday", "nord/öst 1", "EUR")
    assert client.get("/v1/plans", params={"site_id": "nord/öst 1"}).json()["plans"] == [plan]


def test_keep_hours_removes_a_plan_early(client):
    plan = post(client, quick_request() | {"keep_hours": 1e-6})
    eventually(lambda: client.get(f"/v1/plans/{plan['id']}").status_code == 404)


def test_keep_hours_beyond_what_the_service_keeps_gets_a_warning(service):
    request = request_of([block(5, 2, id="kiln")], 4, site={"capacity_kw": 4}) | {"best_effort": True}
    for hours, codes in (168, ["jobs_short"]), (169, ["keep_hours_too_long", "jobs_short"]):
        plan = service.solve(request | {"keep_hours": hours})
        assert [warning["code"] for warning in plan["warnings"]] == codes


def test_warnings_on_the_schedule_follow_those_on_the_request(service):
    request = request_of([block(5, 2, id="kiln")], 4, site={"capacity_kw": 4, "base_load": {"kw": [0] * 5}})
    plan = service.solve(request | {"best_effort": True})
    assert [warning["code"] for warning in plan["warnings"]] == ["extra_values", "jobs_short"]
    assert plan["summary"]["missing_kwh"] == 10


def test_algorithms_are_listed(client):
    names = [algorithm["name"] for algorithm in client.get("/v1/algorithms").json()["algorithms"]]
    assert {"auto", "search", "exact"} <= set(names)


def test_metrics_count_what_the_workers_did(service, client):
    eventually(lambda: not (now := metrics(client))["peakless_plans_running",] + now["peakless_queue_depth",])
    before = metrics(client)
    service.solve(quick_request())
    after = metrics(client)
    for sample in (
        ("peakless_plans_finished_total", "succeeded"),
        ("peakless_solve_seconds_count",),
        ("peakless_gap_bucket", "0.0"),
        ("peakless_gap_bucket", "+Inf"),
    ):
        assert after[sample] == before[sample] + 1
    assert after["peakless_workers",] == 2


def test_logs_are_json_and_carry_the_plans_id(service):
    plan_id = service.solve(quick_request())["id"]

    def events():
        *lines, _unfinished = service.log.read_text().split("\n")
        return {json.loads(line)["event"] for line in lines if plan_id in line}

    assert eventually(lambda: events() == {"plan accepted", "plan started", "plan finished"})
