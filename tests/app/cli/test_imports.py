"""No process loads more than it needs. The order of imports is checked by `make lint`."""

import subprocess
import sys

import pytest

from tests.support.service import Service, quick_request


@pytest.fixture
def service(tmp_path):
    """Not the shared one, which loads the load flow's library once another test posts a network."""
    with Service(tmp_path, "--workers", "1") as running:
        yield running


@pytest.mark.skipif(sys.platform != "linux", reason="reads the libraries that a process has mapped")
def test_the_api_process_loads_no_solver(service):
    for algorithm in service.client.get("/v1/algorithms").json()["algorithms"]:
        options = {"objective": algorithm["objectives"][0], "solver": {"algorithm": algorithm["name"]}}
        reply = service.client.post("/v1/plans", json=quick_request() | options)
        if reply.status_code == 202:
            service.client.delete(reply.headers["Location"])

    def solvers_in(role):
        libraries = " ".join(mapping.path for mapping in service.processes(role)[0].memory_maps())
        return {name for name in ("numba", "ortools", "highspy", "power_grid_model") if name in libraries}

    assert solvers_in("api") == set()
    assert solvers_in("pool") == {"numba", "ortools", "highspy"}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "peakless.app", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "pydantic", "fastapi", "redis", "httpx"}
