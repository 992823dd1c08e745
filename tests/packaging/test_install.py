"""An installed Peakless runs a site outside the checkout, and leaves a user's own modules alone."""

import json
import os
import shutil
import subprocess
import sys
import venv

import pytest

from tests.support.installs import ROOT, SITE_PACKAGES, lend_compiled_kernels, lend_pinned_packages
from tests.support.service import Service, quick_request
from tests.support.site_calls import put, reading, send, van
from tests.support.tools import program

USERS_SCRIPT = """
import json, app, worker, peakless, peakless.app.api.server, peakless.worker.store
result = peakless.solve(json.load(open("request.json")))
print(app.OWNER, worker.OWNER, result.summary.peak_kw, peakless.__file__)
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def as_wheel(source):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", source / "dist", source)
    return next((source / "dist").iterdir())


def as_git_url(source):
    git = [program("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "--message", "All"]):
        run(*git, *arguments)
    return f"git+{source.as_uri()}"


def copy_of_the_source(folder):
    for name in ("app", "peakless", "worker"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def users_project(folder):
    (folder / "app").mkdir(parents=True)
    for name in ("app/__init__.py", "worker.py"):
        (folder / name).write_text("OWNER = 'user'\n")
    (folder / "request.json").write_text(json.dumps(quick_request()))
    return folder


@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_it_runs_a_site_beside_a_users_own_app_and_worker(tmp_path, packaged):
    home, source = tmp_path / "venv", copy_of_the_source(tmp_path / "source")
    venv.create(home, symlinks=True)
    run(
        sys.executable, "-m", "pip", "--python", home / "bin/python", "install", "--no-deps", packaged(source)
    )
    shutil.rmtree(source)
    assert {path.name.partition("-")[0] for path in (home / SITE_PACKAGES).iterdir()} == {"peakless"}

    lend_pinned_packages(home)
    lend_compiled_kernels(tmp_path / "cache")
    project = users_project(tmp_path / "project")
    # On the path, the user's modules would win over any of ours that had their names.
    variables = {"PYTHONPATH": str(project), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with Service(project, "--workers", "1", program=home / "bin/peakless", env=variables) as service:
        put(service.client, "yard")
        reply = send(service.client, "yard", reading(0, van()), wait=60)
    (setpoint,) = reply["setpoints"]
    assert reply["plan_id"] and 0 < setpoint["power_kw"] <= 11
    printed = run(home / "bin/python", "-c", USERS_SCRIPT, cwd=project, env=os.environ | variables)
    assert printed == f"user user 5.0 {home / SITE_PACKAGES}/peakless/__init__.py\n"
