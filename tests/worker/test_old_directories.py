"""Data directories as earlier releases left them, with what those releases replied about their plans.

Each has a plan that succeeded, an infeasible one, a stopped one, a study that was handed back at shutdown,
and a queued plan under each of two keys. Never regenerate one: add another for a new format.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.service import Service, eventually, read
from tests.support.site_calls import put, reading, send, van

KEYS = {"PEAKLESS_API_KEYS": "first,second"}


def holds(now, then):
    """Whether a reply says all that it said then. It may have gained fields."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_a_data_directory_opens_whole_and_its_queued_plans_run(tmp_path, name):
    shutil.copytree(Path(__file__).with_name("directories") / name, tmp_path / "data")
    expected = json.loads((tmp_path / "data/expected.json").read_text())
    with Service(tmp_path, "--workers", "1", "--retention-hours", "1e6", env=KEYS) as service:
        client = service.client
        client.headers["Authorization"] = "Bearer first"
        assert len(client.get("/v1/plans").json()["plans"]) == 5
        for path, then in expected["replies"].items():
            assert holds(client.get(path).json(), then), path
        home, finished = next(iter(expected["replies"].items()))
        for export in (
            "schedule.csv",
            "profile.csv",
            "inputs",
            "setpoints?base_kw=9",
            "openadr?target=a",
            "ocpp",
        ):
            assert client.get(f"{home}/{export}").status_code == 200, export

        study = {"id": expected["handed_back"]}
        eventually(lambda: read(client, study)["summary"])
        put(client, "depot")
        assert send(client, "depot", reading(0, van()), wait=60)["plan_id"]
        assert service.ended(client.post(f"/v1/plans/{study['id']}/stop").json())["status"] == "succeeded"

        for key, plan_id in expected["queued"].items():
            client.headers["Authorization"] = f"Bearer {key}"
            plan = service.ended({"id": plan_id, "status": "queued"})
            assert plan["summary"]["value"] == pytest.approx(finished["summary"]["value"], rel=0.01)
            body = client.get(f"/v1/plans/{plan_id}/request").content
            assert (
                client.post("/v1/plans", content=body, headers={"Idempotency-Key": "evening"}).json() == plan
            )
