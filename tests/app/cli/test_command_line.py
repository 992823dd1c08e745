import shutil
import signal
import subprocess
from importlib.metadata import version

import pytest

from peakless.app.cli import demo
from peakless.app.cli.main import main
from peakless.worker.database import Database
from peakless.worker.embedded import EmbeddedServer
from tests.support.service import Service, eventually, is_alive, run_command


def test_the_demo_prints_its_saving_runs_a_site_and_ctrl_c_leaves_nothing(tmp_path):
    # Too deep for a socket's path, and with a space.
    with Service(tmp_path / ("deep folder " * 10), "--demo", "--workers", "1") as service:
        eventually(lambda: "try your own" in service.log.read_text())
        plan = service.client.get("/v1/plans").json()["plans"][-1]
        summary, printed = plan["summary"], service.log.read_text()
        assert summary["peak_kw"] < summary["baseline_peak_kw"]
        assert f"peak before  {summary['baseline_peak_kw']:.1f} kW" in printed
        assert f"peak after   {summary['peak_kw']:.1f} kW" in printed
        assert plan["id"] in demo.plan_example(service.client, service.url)  # as the next start would
        slots = eventually(lambda: service.client.get(f"{demo.SITE}/history").json().get("slots"))
        assert slots[0]["planned_kw"] is not None
        everyone = service.processes()
        service.process.send_signal(signal.SIGINT)
        assert service.process.wait(60) == 0
        assert (len(everyone), any(map(is_alive, everyone))) == (6, False)
        assert "Traceback" not in service.log.read_text()


def test_the_demo_leaves_a_users_own_site_alone(service):
    service.client.put(demo.SITE, json={"name": "Mine"})
    demo.run_site(service.client)
    assert service.client.get(demo.SITE).json()["name"] == "Mine"


def test_the_version_is_the_packages(capsys):
    with pytest.raises(SystemExit) as ending:
        main(["--version"])
    assert (ending.value.code, capsys.readouterr().out) == (0, f"peakless {version('peakless')}\n")


def test_a_busy_port_is_one_line(service, tmp_path):
    result = run_command("serve", "--port", str(service.port), "--data-dir", str(tmp_path))
    message = f"peakless: Port {service.port} is already in use. Choose another with --port.\n"
    assert (result.returncode, result.stdout, result.stderr) == (2, "", message)


def test_a_second_service_on_one_directory_is_refused_and_does_no_harm(service):
    servers = service.processes("redis")
    result = run_command("serve", "--port", "0", "--data-dir", str(service.data_dir))
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert f"Another service is using {service.data_dir}" in result.stderr
    assert servers[0] in service.processes("redis")


def test_a_copy_of_the_directory_leaves_the_originals_server_alone(service, tmp_path):
    redis = service.database().redis
    before = redis.info()["run_id"]
    shutil.copy(service.data_dir / "lock", tmp_path)
    EmbeddedServer(tmp_path).close()
    assert redis.info()["run_id"] == before


def test_a_server_that_outlived_its_supervisor_is_ended_by_the_next_start(tmp_path):
    server = EmbeddedServer(tmp_path)
    with subprocess.Popen(server.command()) as leftover:
        try:
            eventually(Database(server.url).redis.ping)
            server._lock.close()  # as the supervisor's death does
            EmbeddedServer(tmp_path).close()
            assert leftover.wait(60) == 0
        finally:
            leftover.kill()
            server.close()


@pytest.mark.parametrize(
    ("arguments", "variables", "words"),
    [
        ("serve --host 0.0.0.0", {}, "Set PEAKLESS_API_KEYS, or pass --allow-no-keys"),
        ("serve", {"PEAKLESS_API_KEYS": " , "}, "PEAKLESS_API_KEYS must be keys"),
        ("serve --port 70000", {"PEAKLESS_PORT": "1"}, "--port must be a whole number from 0 to 65535"),
        ("serve", {"PEAKLESS_WORKERS": "many"}, "PEAKLESS_WORKERS must be a whole number"),
        ("serve", {"PEAKLESS_DEMO": "maybe"}, "PEAKLESS_DEMO must be true or false"),
        ("serve --retention-hours nan", {}, "--retention-hours must be a number"),
        ("serve --root-path peakless", {}, "--root-path must have a path like /peakless"),
        ("serve --root-path /v1", {}, "one of the service's own"),
        ("serve --public-url example.com", {}, "--public-url must look like https://"),
        ("serve --public-url https://a.example/b --root-path /c", {}, "give different paths"),
        ("repair --data-dir /no/such/folder", {}, "holds no plans"),
        ("worker", {}, "Give --redis-url"),
    ],
)
def test_a_bad_setting_says_what_to_change(arguments, variables, words, monkeypatch, capsys):
    for name in ("PEAKLESS_API_KEYS", "PEAKLESS_ALLOW_NO_KEYS", "PEAKLESS_REDIS_URL"):
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert main(arguments.split()) == 2
    assert words in capsys.readouterr().err


def test_a_redis_url_without_a_scheme_says_what_to_change():
    result = run_command("worker", "--redis-url", "localhost")
    assert (result.returncode, "must look like redis://" in result.stderr) == (2, True)
