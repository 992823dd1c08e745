"""API keys, and the guard of a service without them."""

import re

import pytest

from tests.support.service import Service, eventually, metrics, post, problem_of_reply, quick_request

KEYS = {"ann": "ann-s3cret", "bob": "bob-s3cret", "cy": "cy-s3cret"}
ANN, BOB, CY = ({"Authorization": f"Bearer {key}"} for key in KEYS.values())


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    """Without workers, so plans stay queued. Its flags come as variables."""
    settings = {
        "API_KEYS": ", ".join(KEYS.values()),
        "WORKERS": "0",
        "QUEUE_LIMIT": "3",
        "RETENTION_HOURS": "0.001",
    }
    environment = {f"PEAKLESS_{name}": value for name, value in settings.items()}
    with Service(tmp_path_factory.mktemp("keyed"), env=environment) as service:
        yield service


def operations(client, plan_id):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        if path.startswith("/v1"):
            yield from ((method, re.sub("{.*?}", plan_id, path)) for method in methods)


@pytest.mark.parametrize(
    "authorization", [None, "Bearer", "Bearer ann-s3cre", "Basic ann-s3cret", b"Bearer \xe9"]
)
def test_every_route_of_the_api_needs_a_key(keyed, authorization):
    headers = {"Authorization": authorization} if authorization else {}
    for method, path in operations(keyed.client, "0" * 32):
        reply = keyed.client.request(method, path, headers=headers)
        problem_of_reply(reply, 401, "unauthorized")
        assert reply.headers["WWW-Authenticate"] == "Bearer"


def test_probes_need_none(keyed):
    assert [keyed.client.get(path).status_code for path in ("/healthz", "/metrics")] == [200, 200]
    problem_of_reply(keyed.client.get("/readyz"), 503, "no_worker")


def test_each_key_has_a_share_that_the_metrics_name_by_its_place(keyed):
    before = metrics(keyed.client)
    plan = post(keyed.client, quick_request(), headers=BOB)
    after = metrics(keyed.client)
    grown = [after["peakless_key_used_bytes", key] > before["peakless_key_used_bytes", key] for key in "123"]
    assert grown == [False, True, False]
    assert after["peakless_key_share_bytes", "2"] > after["peakless_key_used_bytes", "2"]
    keyed.client.delete(f"/v1/plans/{plan['id']}", headers=BOB)


def test_another_keys_plan_does_not_exist(keyed):
    client, retry = keyed.client, {"Idempotency-Key": "same"}
    plan = post(client, quick_request(), headers=ANN | retry)
    for method, path in operations(client, plan["id"]):
        if path.startswith(f"/v1/plans/{plan['id']}"):
            problem_of_reply(client.request(method, path, headers=BOB), 404, "plan_not_found")
    assert plan["id"] not in client.get("/v1/plans", headers=BOB).text
    assert post(client, quick_request(), headers=BOB | retry)["id"] != plan["id"]
    assert client.get(f"/v1/plans/{plan['id']}", headers=ANN).json() == plan


def test_one_key_fills_only_its_own_queue_and_finished_plans_expire(keyed):
    client, retry = keyed.client, {"Idempotency-Key": "first"}
    first, second, _ = (post(client, quick_request(), headers=CY | extra) for extra in (retry, {}, {}))
    reply = client.post("/v1/plans", json=quick_request(), headers=CY)
    problem_of_reply(reply, 429, "queue_full")
    assert int(reply.headers["Retry-After"]) > 0
    assert post(client, quick_request(), headers=CY | retry) == first
    post(client, quick_request(), headers=BOB)

    assert client.post(f"/v1/plans/{second['id']}/stop", headers=CY).json()["status"] == "cancelled"
    post(client, quick_request(), headers=CY)
    eventually(lambda: client.get(f"/v1/plans/{second['id']}", headers=CY).status_code == 404)
    assert client.get(f"/v1/plans/{first['id']}", headers=CY).json() == first


def test_keys_are_neither_logged_nor_stored_nor_on_a_command_line(keyed):
    post(keyed.client, quick_request(), headers=ANN)
    files = [keyed.log, *(path for path in keyed.data_dir.rglob("*") if path.is_file())]
    assert not any(b"s3cret" in path.read_bytes() for path in files)
    assert not any("s3cret" in " ".join(process.cmdline()) for process in keyed.processes())


def test_with_keys_the_service_may_have_any_name(keyed):
    headers = ANN | {"Host": "plans.example", "Origin": "https://plans.example"}
    assert keyed.client.get("/v1/algorithms", headers=headers).status_code == 200


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "https://foreign.example"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "foreign_origin"),
        ({"Sec-Fetch-Site": "cross-site"}, "foreign_origin"),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, "foreign_host"),
        ({"Host": "localhost.rebound.example"}, "foreign_host"),
    ],
)
def test_a_foreign_page_cannot_drive_a_keyless_service(service, headers, code):
    problem_of_reply(service.client.post("/v1/plans", json=quick_request(), headers=headers), 403, code)
    problem_of_reply(service.client.get("/v1/plans", headers=headers), 403, code)


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:8000", "[::1]:8000", "localhost"])
def test_its_own_page_can(service, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert service.client.get("/v1/plans", headers=headers).status_code == 200
