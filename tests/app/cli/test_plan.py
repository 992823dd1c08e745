import csv
import json
import os
import pty
import select
import signal
import socket
import subprocess
import sys

import pytest

from peakless.app.cli.main import main
from tests.support.service import slow_request

SHEET = (
    "id;Power (W);Duration (h);Earliest start;Deadline\n=kiln;5000;2;22:00;02:00\npump;3000;2;22:00;02:00\n"
)
NIGHT = ["--timezone", "Europe/Oslo", "--start", "2026-01-13 22:00", "--time-limit", "60"]


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.csv").write_text(SHEET)

    def run(*flags, file="jobs.csv"):
        return main(["plan", file, *NIGHT, *flags]), *capsys.readouterr()

    return run


def test_it_prints_a_summary_and_writes_the_schedule_and_a_chart(plan, tmp_path):
    code, out, err = plan("--out", "schedule.csv", "--plot", "plan.png", "--capacity-kw", "6")
    assert (code, err) == (0, "read: jobs.csv as jobs: 2 jobs; 16.0 kWh.\n")
    assert "5 kW, against 8 kW unplanned" in out and "proven optimal" in out
    with open(tmp_path / "schedule.csv", newline="") as schedule:
        rows = list(csv.DictReader(schedule))
    assert [(row["job_id"], float(row["power_kw"])) for row in rows] == [("'=kiln", 5), ("pump", 3)]
    assert {row["start"] for row in rows} == {"2026-01-13T22:00:00+01:00", "2026-01-14T00:00:00+01:00"}
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("where", ["here", "on a service"])
def test_json_has_summary_schedule_and_profile(plan, tmp_path, request, where):
    (tmp_path / "prices.csv").write_text("from,price (ct/kWh)\n00:00,10\n07:00,30")
    url = ["--url", request.getfixturevalue("service").url] if where == "on a service" else []
    code, out, _ = plan("--json", "--prices", "prices.csv", "--objective", "cost", *url)
    answer = json.loads(out)
    assert (code, answer["summary"]["value"]) == (0, pytest.approx(1.6))
    assert answer["profile"]["total_kw"] == [0] * 8 + [8] * 8
    assert [job["start"] for job in answer["schedule"]["jobs"]] == ["2026-01-14T00:00:00+01:00"] * 2


def test_infeasible_has_its_own_exit_code_and_names_the_job(plan, tmp_path):
    code, out, _ = plan("--capacity-kw", "4", "--out", "schedule.csv")
    assert code == 3
    assert out.startswith("Infeasible") and "kiln" in out
    assert not (tmp_path / "schedule.csv").exists()
    code, out, _ = plan("--capacity-kw", "4", "--skip-unschedulable")
    assert code == 0
    assert "1 of 2 jobs" in out and "Left out =kiln" in out


def test_a_shortage_is_no_plain_success(plan, tmp_path):
    (tmp_path / "cars.csv").write_text("Car,kWh,kW,Departure\nred,26,11,00:00\nblue,0,11,00:00")
    flags = "--best-effort", "--capacity-kw", "10", "--out", "schedule.csv", "--excel"
    code, out, _ = plan(*flags, file="cars.csv")
    assert code == 0
    assert out.splitlines()[0].endswith("BUT 1 job lacks 6 kWh.")
    assert "red: gets 20 kWh, and lacks 6 kWh" in out
    assert (tmp_path / "schedule.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_an_overload_stands_in_the_first_line_and_each_note_once(plan, tmp_path):
    (tmp_path / "load.csv").write_text("kW\n13\n2\n2\n2")
    code, out, err = plan("--best-effort", "--capacity-kw", "10", "--base-load", "load.csv")
    assert code == 0
    assert "BUT limits are passed by 3 kWh" in out.splitlines()[0]
    assert err.count("load.csv: it has no times") == 1


def test_a_battery_solar_and_a_fuse_are_shown(plan, tmp_path):
    (tmp_path / "solar.csv").write_text("kW\n30\n0\n0\n0")
    battery = "--battery-kwh", "4", "--battery-kw", "4", "--battery-efficiency", "1"
    site = "--solar", "solar.csv", "--export-capacity-kw", "0", "--max-current-a", "25"
    code, out, _ = plan(*battery, *site, "--plot", "plan.svg")
    assert code == 0
    assert all(part in out for part in ("2 jobs, 1 store", "Store    battery", "kWh curtailed", "L3 "))
    chart = (tmp_path / "plan.svg").read_text()
    assert all(label in chart for label in ("Storage", "Curtailed", "Level, kWh", "Fuse"))


@pytest.mark.parametrize(
    ("flags", "file", "message"),
    [
        ([], "nowhere.csv", "nowhere.csv: No such file"),
        (["--column", "power_kw=id"], "jobs.csv", "jobs.csv, row 2, column id"),
        (["--capacity-kw", "-1"], "jobs.csv", "--capacity-kw: "),
        (["--slot-minutes", "0"], "jobs.csv", "--slot-minutes: "),
        (["--out", "jobs.csv"], "jobs.csv", "would be overwritten"),
        (["--out", "nowhere/schedule.csv"], "jobs.csv", "cannot be written"),
        (["--plot", "plan.gif"], "jobs.csv", ".png"),
        (["--url", "localhost"], "jobs.csv", "--url: "),
    ],
)
def test_bad_input_exits_with_2(plan, flags, file, message):
    code, out, err = plan(*flags, file=file)
    assert (code, out) == (2, "")
    assert message in err


def test_a_saved_layout_reads_the_next_file_without_its_flags(plan, tmp_path):
    rows = "\n".join(f"{hour}:00,{{0}}" for hour in range(24))
    for name, watts in (("april.csv", 500), ("may.csv", 1000)):
        (tmp_path / name).write_text("Time,Load\n" + rows.format(watts))
    assert plan("--base-load", "may.csv")[0] == 2
    plan("--base-load", "april.csv", "--column", "base_load_w=Load", "--save-layout", "layout.json")
    code, _, err = plan("--base-load", "may.csv", "--layout", "layout.json")
    assert (code, "read: may.csv as base_load: Load as W; each day; 24.0 kWh." in err) == (0, True)


def test_a_service_that_is_away_is_one_line(plan):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        code, _, err = plan("--url", f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert code == 1
    assert "does not answer" in err.splitlines()[-1] and err.count("\n") == 2


def test_a_name_cannot_steer_the_terminal(plan, tmp_path):
    (tmp_path / "jobs.csv").write_text(
        SHEET.replace("Deadline", "Deadline;\x1b]0;x\x07").replace("0\n", "0;x\n")
    )
    _, _, err = plan("--capacity-kw", "4")
    assert "\\x1b]0" in err and "\x1b" not in err


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "peakless.app", "plan", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "--base-load" in finished.stdout and "argparse" in loaded
    assert not loaded & {"numpy", "pydantic", "fastapi", "httpx", "numba", "redis"}


@pytest.mark.parametrize("where", ["here", "on a service"])
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best(tmp_path, request, where):
    (tmp_path / "slow.json").write_text(json.dumps(slow_request(600)))
    url = ["--url", request.getfixturevalue("service").url] if where == "on a service" else []
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "peakless.app", "plan", tmp_path / "slow.json", "--json", *url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"gap" not in shown:
                assert select.select([screen], [], [], 120)[0]
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
            os.close(screen)
    assert process.returncode == 0
    assert len(json.loads(out)["schedule"]["jobs"]) == 60
