"""Kills or stops each of the service's processes while it has work."""

import json
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import pytest

from benchmarks import chaos
from tests.support.service import Service, eventually, is_alive, post, quick_request, read, start_slow_plan
from tests.support.site_calls import put, reading, send, van
from tests.support.store import built_in_store, queue_on


@pytest.fixture(scope="module")
def victim(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("faults"), "--workers", "1") as service:
        yield service


def kill(service, role):
    process = eventually(lambda: service.processes(role))[0]
    process.kill()
    eventually(lambda: not is_alive(process))


def resumed(service, plan):
    def running_again():
        latest = read(service.client, plan)
        return latest.get("summary") and latest["started_at"] != plan["started_at"] and latest

    return eventually(running_again, 120)


def stop(service, plan):
    eventually(lambda: service.client.post(f"/v1/plans/{plan['id']}/stop").status_code == 200)
    return service.ended(plan)


def begin_upload(service):
    """Returns once the API waits for a body that never comes."""
    connection = HTTPConnection("127.0.0.1", service.port, timeout=60)
    connection.request("POST", "/v1/plans", headers={"Content-Length": "9", "Expect": "100-continue"})
    assert connection.sock.recv(100).startswith(b"HTTP/1.1 100")
    return connection


def test_a_plan_that_kills_its_worker_three_times_fails_with_the_cause(victim):
    plan = start_slow_plan(victim.client)
    for _ in range(2):
        kill(victim, "worker")
        plan = resumed(victim, plan)
    kill(victim, "worker")
    plan = victim.ended(plan)
    assert (plan["status"], plan["summary"], plan["diagnosis"]["code"]) == ("failed", None, "worker_died")
    assert "3 times" in plan["diagnosis"]["message"] and "signal 9" in plan["diagnosis"]["message"]
    assert victim.solve(quick_request())["status"] == "succeeded"


@pytest.mark.parametrize("role", ["api", "redis"])
def test_a_solve_goes_on_through_the_death_of(victim, role):
    plan = start_slow_plan(victim.client)
    kill(victim, role)
    ended = stop(victim, plan)
    assert (ended["status"], ended["started_at"]) == ("succeeded", plan["started_at"])


def test_a_reading_that_was_answered_outlives_the_death_of_redis(victim):
    put(victim.client, "yard")
    send(victim.client, "yard", reading(0, van()), wait=60)
    answered = send(victim.client, "yard", reading(10, van(kw=6)))
    kill(victim, "redis")
    site = eventually(lambda: victim.client.get("/v1/sites/yard").json().get("state"))
    assert site["jobs"][0]["delivered_kwh"] == 1
    assert send(victim.client, "yard", reading(10, van(kw=6))) == answered


def test_a_stopped_worker_is_replaced_and_its_plan_not_blamed(victim):
    plan = start_slow_plan(victim.client)
    [worker] = victim.processes("worker")
    worker.suspend()
    plan = resumed(victim, plan)
    assert not is_alive(worker)
    assert victim.database().redis.hget(f"peakless:plan:{plan['id']}", "deaths") == b"0"
    assert stop(victim, plan)["status"] == "succeeded"


def test_a_worker_keeps_its_lease_while_its_pool_is_stopped(victim):
    plan, redis = start_slow_plan(victim.client), victim.database().redis
    [pool] = victim.processes("pool")
    pool.suspend()
    try:
        eventually(lambda: pool.status() == "stopped")
        name = redis.hget(f"peakless:plan:{plan['id']}", "worker")
        before = redis.zscore("peakless:leases", name)
        eventually(lambda: redis.zscore("peakless:leases", name) > before + 2e6)
        ended = stop(victim, plan)
    finally:
        pool.resume()
    assert (ended["status"], ended["started_at"]) == ("succeeded", plan["started_at"])


def test_a_plan_whose_request_was_evicted_fails_with_the_cause(victim):
    blocker, plan = start_slow_plan(victim.client), post(victim.client, quick_request())
    victim.database().redis.delete(f"peakless:plan:{plan['id']}:request")
    stop(victim, blocker)
    assert victim.ended(plan)["diagnosis"]["code"] == "request_lost"


def test_a_solver_error_fails_the_plan_at_once_and_spares_the_worker(victim):
    blocker, plan = start_slow_plan(victim.client), post(victim.client, quick_request())
    workers = victim.processes("worker")
    victim.database().redis.lset(f"peakless:plan:{plan['id']}:request", 0, b"damaged")
    stop(victim, blocker)
    plan = victim.ended(plan)
    assert (plan["status"], plan["diagnosis"]["code"]) == ("failed", "solver_error")
    assert victim.processes("worker") == workers


def test_sigkill_leaves_no_orphan_and_the_next_start_resumes(victim):
    plan = start_slow_plan(victim.client)
    everyone = victim.processes()
    victim.process.kill()
    eventually(lambda: not any(map(is_alive, everyone)))
    victim.start()
    assert stop(victim, resumed(victim, plan))["status"] == "succeeded"


def test_sigterm_hands_back_a_running_plan_and_answers_those_who_wait(victim):
    """The last test of this service, which it does not start again."""
    plan = start_slow_plan(victim.client)
    everyone = victim.processes()
    with ThreadPoolExecutor() as threads, closing(begin_upload(victim)) as upload:
        waiter = threads.submit(post, victim.client, quick_request(), params={"wait": 60})
        eventually(lambda: victim.client.get("/v1/plans?status=queued").json()["plans"])
        victim.stop()
        queued, cut_off = waiter.result(), upload.getresponse()
        assert (cut_off.status, json.load(cut_off)["code"]) == (503, "interrupted")
    assert (victim.process.returncode, queued["status"]) == (0, "queued")
    assert not any(map(is_alive, everyone))
    with built_in_store(victim.data_dir) as store:
        assert queue_on(store.database).get_job_ids() == [plan["id"], queued["id"]]
        assert store.get(plan["id"], "local").fields[b"deaths"] == b"0"


def test_chaos_loses_nothing(tmp_path):
    faults = ["worker killed", "Redis full", "queue emptied", "API killed", "failover, primary killed"]
    report = chaos.run(tmp_path, "sentinel", 20, 2, faults, random.Random(1))
    assert report.failures == dict.fromkeys(report.failures, 0)
    assert report.outcomes.total() == 20 and report.readings > 2


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a thread watches the parent")
def test_the_pool_has_no_thread_that_its_workers_would_miss(service):
    assert service.processes("pool")[0].num_threads() == 1
