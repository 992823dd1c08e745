"""A data directory of each stored format opens, and its queued plans run.

The samples are what that version left in Redis. Never regenerate one: add another for a new format.
"""

import json
import subprocess
from pathlib import Path

import pytest

from peakless.worker.database import Database
from peakless.worker.embedded import EmbeddedServer
from tests.support.service import Service, eventually, metrics

FINISHED = json.loads(Path(__file__).with_name("stored_format_1.json").read_text())
# Every key of a store with one queued plan, as the command that writes it.
QUEUED = json.loads(Path(__file__).with_name("stored_format_1_queued.json").read_text())
# The same for a site with a finished plan, "Monday", and a queued one, "Tuesday".
FORMAT_2 = json.loads(Path(__file__).with_name("stored_format_2.json").read_text())


def write_samples(redis):
    key = f"peakless:plan:{FINISHED['record']['id']}"
    redis.hset(key, mapping=FINISHED["record"])
    for name, chunks in FINISHED["documents"].items():
        redis.rpush(f"{key}:{name}", *map(bytes.fromhex, chunks))
    for command in QUEUED + FORMAT_2:
        if command[1] == "peakless:open-bytes":  # which both samples add to
            command = ["HINCRBY", *command[1:]]
        redis.execute_command(
            *(word if isinstance(word, str) else bytes.fromhex(word["hex"]) for word in command)
        )


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    directory = tmp_path_factory.mktemp("upgraded")
    server = EmbeddedServer(directory / "data")
    with subprocess.Popen(server.command()) as process:
        try:
            redis = Database(server.url).redis
            eventually(redis.ping)
            write_samples(redis)
        finally:
            process.terminate()
    server.close()
    with Service(directory, "--workers", "1", "--retention-hours", "1e6") as service:
        yield service


def test_a_finished_plan_opens_whole(upgraded):
    def read(path):
        return upgraded.client.get(f"/v1/plans/{FINISHED['record']['id']}{path}").raise_for_status().json()

    plan = read("")
    assert (plan["status"], plan["summary"]["peak_kw"], plan["created_at"][:4]) == ("succeeded", 5, "2026")
    assert [job["id"] for job in read("/request")["jobs"]] == ["kiln", "pump"]
    assert [job["id"] for job in read("/schedule")["jobs"]] == ["kiln", "pump"]
    assert sorted(read("/profile")["total_kw"]) == [3, 3, 5, 5]
    assert max(bound["value"] for bound in read("/certificate")["bounds"]) == 5
    assert [entry["job_id"] for entry in read("/ocpp")["profiles"]] == ["kiln", "pump"]
    assert (
        sum(each["power_kw"] for each in read("/setpoints")["setpoints"]) == read("/profile")["total_kw"][0]
    )
    assert len(read("/openadr?all_sites=true")["intervals"]) == 4
    assert read("/inputs")["baseline_kw"] == [8, 8, 0, 0]
    for table, rows in ("schedule", 3), ("profile", 5):
        reply = upgraded.client.get(f"/v1/plans/{FINISHED['record']['id']}/{table}?format=csv")
        assert len(reply.raise_for_status().text.splitlines()) == rows


def test_a_queued_plan_runs_and_keeps_its_idempotency_key(upgraded):
    [plan_id] = next(command[2:] for command in QUEUED if command[1] == "rq:queue:peakless")
    plan = upgraded.ended({"id": plan_id, "status": "queued"})
    assert (plan["status"], plan["summary"]["peak_kw"]) == ("succeeded", 5)
    body = upgraded.client.get(f"/v1/plans/{plan_id}/request").content
    assert (
        upgraded.client.post("/v1/plans", content=body, headers={"Idempotency-Key": "monday"}).json() == plan
    )


def test_format_2_keeps_its_labels_and_its_sites_list(upgraded):
    plans = upgraded.client.get("/v1/plans?site_id=depot").json()["plans"]
    for plan, name in zip(map(upgraded.ended, plans), ("Tuesday", "Monday"), strict=True):
        assert (plan["name"], plan["currency"], plan["summary"]["peak_kw"]) == (name, "EUR", 5)
        assert sorted(upgraded.client.get(f"/v1/plans/{plan['id']}/profile").json()["total_kw"]) == [
            3,
            3,
            5,
            5,
        ]


def test_plans_of_both_formats_count_in_the_share_until_they_are_deleted(upgraded):
    redis = upgraded.database().redis
    plans = upgraded.client.get("/v1/plans").json()["plans"]
    assert {redis.hget(f"peakless:plan:{plan['id']}", "format") for plan in plans} == {b"1", b"2"}
    eventually(lambda: redis.zcard("peakless:owner:local:sizes") == len(plans))
    for plan in plans:
        upgraded.client.delete(f"/v1/plans/{plan['id']}")
    assert metrics(upgraded.client)["peakless_key_used_bytes", "1"] == 0
