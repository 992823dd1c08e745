"""Runs the blocks of docs/clients.md, so the clients that users are shown are the ones that are tested."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.tools import program

ROOT = Path(__file__).parents[3]
FILE_NAMES = {"python": "plan.py", "ts": "plan.ts"}


def follow(section, service, folder):
    """Everything that the section's commands print."""
    page = (ROOT / "docs/clients.md").read_text().replace("http://127.0.0.1:8000", service.url)
    page = page.replace(f"--url {service.url}/openapi.json", "--path spec.json")
    page = page.replace(f"{service.url}/openapi.json", "spec.json")
    (folder / "spec.json").write_bytes((ROOT / "openapi/openapi.json").read_bytes())
    text = page.split(f"\n## {section}\n")[1].split("\n## ")[0]
    commands = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            commands.append(block)
        else:
            (folder / FILE_NAMES[language]).write_text(block)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "npm_config_prefer_offline": "true",
        "npm_config_audit": "false",
        "npm_config_loglevel": "error",  # npm's remarks on its own settings are not the generator's
    }
    command = ["sh", "-ec", "\n".join(commands)]
    finished = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    printed = finished.stdout + finished.stderr
    assert finished.returncode == 0, printed
    assert not re.search("warn|⚠", printed.replace(str(folder), ""), re.IGNORECASE), printed
    return printed


def assert_planned(printed):
    assert "peak 20 kW" in printed
    assert re.findall(r"^(\w+) 2026-03-02", printed, re.MULTILINE) == ["bus", "wash"]
    assert re.search(r"^van draws \d", printed, re.MULTILINE)


def test_the_python_client(service, tmp_path):
    printed = follow("Python", service, tmp_path)
    assert_planned(printed)
    assert "\nwash,run,2026-03-02T" in printed and "bus is on EVSE 1" in printed


def test_the_typescript_client(service, tmp_path):
    program("node")
    program("npm")
    assert_planned(follow("TypeScript", service, tmp_path))


def test_curl(service, tmp_path):
    program("curl")
    assert "\nwash,run,2026-03-02T" in follow("curl", service, tmp_path)
