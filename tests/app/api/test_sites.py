"""A site's life, through HTTP."""

import gzip
import time
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from peakless.app.api.offload import if_small
from peakless.intake import TooLargeHere
from peakless.site import logic
from peakless.site.schema import MAX_READING_BYTES, ReadingReply, SiteHistory, SiteStatus
from tests.support.service import OutsideRedis, Service, metrics, post, problem_of_reply, quick_request
from tests.support.site_calls import YARD, codes, put, reading, send, van
from tests.support.sites import at


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def site(client):
    site_id = uuid4().hex
    put(client, site_id)
    yield site_id
    client.delete(f"/v1/sites/{site_id}")


@pytest.fixture(scope="module")
def apis(tmp_path_factory):
    """Two API processes on one Redis, with no worker and low limits."""
    directory = tmp_path_factory.mktemp("apis")
    keys = {"PEAKLESS_API_KEYS": "ann,bob,cy"}
    with OutsideRedis(directory) as redis:
        flags = ("--workers", "0", "--redis-url", redis.url, "--site-limit", "3")
        with (
            Service(directory, *flags, env=keys) as first,
            Service(directory, *flags, "--history-days", "1", env=keys) as second,
        ):
            for api in (first, second):
                api.client.headers["Authorization"] = "Bearer ann"
            yield first.client, second.client


def plans_of(client, site_id):
    return client.get("/v1/plans", params={"site_id": site_id}).json()["plans"]


def test_a_reading_that_waits_gets_the_setpoints_of_a_plan_that_can_be_read(client, site):
    reply = ReadingReply(**send(client, site, reading(7, van()), wait=60))
    [setpoint] = reply.setpoints
    assert setpoint.id == "van" and 0 < setpoint.power_kw <= 11
    home = f"/v1/plans/{reply.plan_id}"
    plan = client.get(home).json()
    assert (plan["status"], plan["site_id"], plan["name"]) == ("succeeded", site, "Yard")
    assert [job["id"] for job in client.get(f"{home}/schedule").json()["jobs"]] == ["van"]
    assert client.get(f"{home}/request").json()["horizon"]["start"][:16] == at(0)[:16]
    status = SiteStatus(**client.get(f"/v1/sites/{site}").json())
    assert (status.plan_id, status.state.jobs[0].power_kw) == (reply.plan_id, setpoint.power_kw)


def test_only_a_new_slot_an_arrival_a_departure_or_a_put_brings_a_plan(client, site):
    steps = [reading(0), reading(1), reading(2, van()), reading(3, van()), reading(15, van()), reading(16)]
    plan_ids = [send(client, site, each, wait=60)["plan_id"] for each in steps]
    put(client, site, YARD | {"site": {"capacity_kw": 25}})
    plan_ids += [send(client, site, reading(17), wait=60)["plan_id"]]
    assert [plan_ids.index(each) for each in plan_ids] == [0, 0, 2, 2, 4, 5, 6]
    kept = [plan["id"] for plan in plans_of(client, site)]
    assert len(kept) <= 3 and kept[0] == plan_ids[-1]


def test_the_same_reading_gives_the_same_reply_and_an_older_one_a_409(client, site):
    before = metrics(client)
    first = send(client, site, reading(5, van()), wait=60)
    assert send(client, site, reading(5, van()), wait=60) == first
    path = f"/v1/sites/{site}/readings"
    problem_of_reply(client.post(path, json=reading(4, van())), 409, "stale_reading")
    unknown = reading(6) | {"storage": [{"id": "battery", "level_kwh": 3}]}
    [error] = problem_of_reply(client.post(path, json=unknown), 422, "invalid_request")["errors"]
    assert error["path"] == "storage[0].id"
    assert send(client, site, reading(5, van())) == first
    after = metrics(client)
    outcomes = {"taken": 1, "repeated": 2, "stale": 1, "invalid": 1}
    for outcome, count in outcomes.items():
        assert after["peakless_readings_total", outcome] - before["peakless_readings_total", outcome] == count


def test_history_outlives_the_plans_and_a_later_put(client, site):
    send(client, site, reading(0, van()))
    for minute in (15, 30):
        send(client, site, reading(minute, van(kw=8)))
    put(client, site)
    send(client, site, reading(45))
    for plan in plans_of(client, site):
        client.delete(f"/v1/plans/{plan['id']}")
    path = f"/v1/sites/{site}/history"
    history = SiteHistory(**client.get(path).json())
    assert [slot.grid_kw for slot in history.slots] == [18, 18, 10]
    assert [(job.id, job.delivered_kwh) for job in history.jobs] == [("van", 4)]
    assert len(client.get(path, params={"start": at(15), "end": at(30)}).json()["slots"]) == 1
    assert client.get(path, params={"job_id": "bus"}).json()["jobs"] == []
    table = client.get(f"{path}.csv")
    assert table.headers["content-type"].startswith("text/csv") and table.text.count("2026-01-05") >= 3
    problem_of_reply(client.get(path, params={"start": "Tuesday"}), 422, "invalid_request")


def test_a_deleted_site_leaves_nothing(service, client):
    redis = service.database().redis
    before = set(redis.keys("peakless:site:*"))
    put(client, "gone")
    for quarter in range(3):
        send(client, "gone", reading(15 * quarter, van()), wait=60)
    plan_ids = [plan["id"] for plan in plans_of(client, "gone")]
    assert set(redis.keys("peakless:site:*")) > before and plan_ids
    assert client.delete("/v1/sites/gone").status_code == 204
    assert set(redis.keys("peakless:site:*")) == before
    assert not any(redis.keys(f"*{plan_id}*") for plan_id in plan_ids)
    for method, path in ("GET", ""), ("DELETE", ""), ("GET", "/history"), ("POST", "/readings"):
        problem_of_reply(client.request(method, f"/v1/sites/gone{path}"), 404, "site_not_found")


def test_a_bad_description_is_named_and_creates_nothing(client):
    reply = client.put("/v1/sites/bad", json=YARD | {"site": {"capacity_kw": -1}})
    assert problem_of_reply(reply, 422, "invalid_request")["errors"][0]["path"] == "site.capacity_kw"
    assert client.get("/v1/sites/bad").status_code == 404


def test_a_reading_that_is_too_large_is_refused_unread(client, site):
    body = gzip.compress(b" " * (MAX_READING_BYTES + 1))
    reply = client.post(f"/v1/sites/{site}/readings", content=body, headers={"Content-Encoding": "gzip"})
    problem_of_reply(reply, 413, "body_too_large")


def test_with_no_worker_a_site_gets_safe_setpoints_at_once_and_has_one_queued_plan(apis):
    client, _ = apis
    put(client, "alone")
    vans = [van(name) for name in "abcd"]
    for minute in (0, 15, 30):
        reply = send(client, "alone", reading(minute, *vans), wait=60)
        assert (reply["plan_id"], "no_plan" in codes(reply)) == (None, True)
        assert 0 < sum(each["power_kw"] for each in reply["setpoints"]) <= 20.001
    post(client, quick_request() | {"site": {"id": "alone"}})
    _, own = plans_of(client, "alone")
    assert own["status"] == "queued"
    problem_of_reply(client.get(f"/v1/plans/{own['id']}/request"), 409, "plan_not_finished")


def test_a_site_that_is_too_large_for_the_api_process_is_steered_in_another(apis):
    client, _ = apis
    cy = {"Authorization": "Bearer cy"}
    feeders = [{"id": f"row-{number}", "capacity_kw": 8} for number in range(200)]
    large = {"horizon": {"slot_minutes": 5}, "look_ahead_hours": 720, "site": {"feeders": feeders}}
    body = reading(0, van() | {"feeders": ["row-7"]}, base_kw=0)
    parts = logic.Parts(**logic.describe("large", None, large, time.time()).parts)
    with pytest.raises(TooLargeHere):
        if_small(lambda: logic.take_reading(parts, body, time.time()))
    client.put("/v1/sites/large", json=large, headers=cy)
    reply = client.post("/v1/sites/large/readings", json=body, headers=cy)
    assert client.delete("/v1/sites/large", headers=cy).status_code == 204
    assert [each["power_kw"] for each in reply.json()["setpoints"]] == [8]


def test_readings_that_arrive_together_at_two_processes_are_applied_in_turn(apis):
    put(apis[0], "busy")

    def arrive(number):
        # Without `at`, each is as of its turn. It brings a job, which the next one sees leave.
        body = {"grid_kw": 1, "jobs": [{"id": f"car-{number}", "asked_kwh": 5, "max_power_kw": 11}]}
        send(apis[number % 2], "busy", body)

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(arrive, range(40)))
    jobs = apis[1].get("/v1/sites/busy/history").json()["jobs"]
    assert sorted(job["id"] for job in jobs) == sorted(f"car-{number}" for number in range(40))
    assert sum(job["left"] is None for job in jobs) == 1


def test_history_is_kept_for_the_days_that_the_operator_sets(apis):
    client, brief = apis
    put(client, "old")
    for quarter in range(100):
        send(client, "old", reading(15 * quarter))
    assert [len(api.get("/v1/sites/old/history").json()["slots"]) for api in (client, brief)] == [99, 96]


def test_a_key_has_its_own_sites_in_pages_and_up_to_a_limit(apis):
    client, _ = apis
    bob, cy = ({"Authorization": f"Bearer {key}"} for key in ("bob", "cy"))
    names = ["Nord öst:1", "a", "b"]
    for name in reversed(names):
        assert client.put(f"/v1/sites/{name}", json=YARD, headers=bob).status_code == 200
    problem_of_reply(client.put("/v1/sites/c", json=YARD, headers=bob), 429, "too_many_sites")
    assert client.put("/v1/sites/a", json=YARD, headers=bob).status_code == 200
    first = client.get("/v1/sites?limit=2", headers=bob).json()
    rest = client.get("/v1/sites", params={"cursor": first["next_cursor"]}, headers=bob).json()
    assert ([site["id"] for site in first["sites"] + rest["sites"]], rest["next_cursor"]) == (names, None)
    assert client.get("/v1/sites", headers=cy).json()["sites"] == []
    for method, path in ("GET", ""), ("DELETE", ""), ("GET", "/history.csv"), ("POST", "/readings"):
        assert client.request(method, f"/v1/sites/a{path}", headers=cy).status_code == 404
