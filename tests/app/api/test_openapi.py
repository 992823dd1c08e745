"""The committed spec is the served one, and the service keeps to it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.service import quick_request
from tests.support.site_calls import put

SPEC = Path(__file__).parents[3] / "openapi" / "openapi.json"
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
    "unsupported_method",
)


def test_the_committed_spec_has_not_drifted(service):
    served = service.client.get("/openapi.json").json()
    assert json.loads(SPEC.read_text()) == served, "Run: make openapi"


def test_every_operation_is_named_and_described():
    operations = [op for methods in json.loads(SPEC.read_text())["paths"].values() for op in methods.values()]
    names = [operation["operationId"] for operation in operations]
    assert len(set(names)) == len(names) and not any("v1" in name for name in names)
    for operation in operations:
        assert operation["description"]
        for status, response in operation["responses"].items():
            assert status < "400" or list(response["content"]) == ["application/problem+json"]


@pytest.fixture
def tidied(service):
    """Deletes the unfinished plans afterwards, which may be of any length."""
    yield
    for status in ("queued", "running"):
        for plan in service.client.get(f"/v1/plans?status={status}&limit=1000").json()["plans"]:
            service.client.delete(f"/v1/plans/{plan['id']}")


def test_schemathesis_finds_no_reply_outside_the_spec(service, tidied, tmp_path):
    logged = len(service.log.read_text())
    plan_id, spare_id = (service.solve(quick_request())["id"] for _ in range(2))
    put(service.client, "fuzzed")
    (tmp_path / "schemathesis.toml").write_text(
        f'[[operations]]\ninclude-method = "GET"\n'
        f'parameters = {{ "path.plan_id" = "{plan_id}", "path.site_id" = "fuzzed" }}\n'
        f'[[operations]]\ninclude-method = "DELETE"\nparameters = {{ "path.plan_id" = "{spare_id}" }}\n'
        '[[operations]]\ninclude-operation-id = "post_reading"\n'
        'parameters = { "path.site_id" = "fuzzed", "query.wait" = 0 }\n'
        '[[operations]]\ninclude-operation-id = "create_plan"\nparameters = { "query.wait" = 0 }\n'
    )
    command = [sys.executable, "-m", "schemathesis.cli", "run", str(SPEC), "--url", service.url]
    command += ["--checks", ",".join(CHECKS), "--phases", "examples,coverage,fuzzing"]
    command += ["--max-examples", "15", "--seed", "1", "--suppress-health-check", "all"]
    command += ["--request-timeout", "90"]  # `wait` may hold a reply for 60 s
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "traceback" not in service.log.read_text()[logged:]
