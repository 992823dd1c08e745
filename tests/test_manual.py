"""The commands of the tutorial and the how-to pages run as they stand, and print what the pages show."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from peakless.app.cli.main import main
from peakless.app.sheets.options import FILES, SheetOptions

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
# These follow from the optimum. The others depend on the clock, or on which of equal schedules was taken.
SURE_LINES = ("Cost", "Missing", "Short")


def run(command, url, capsys):
    program, *arguments = shlex.split(command.replace("http://127.0.0.1:8000", url))
    if program == "peakless":
        patience = ["--time-limit", "60"] if arguments[0] == "plan" else []
        code, out, err = main([*arguments, *patience]), *capsys.readouterr()
    else:
        program = sys.executable if program == "python" else program
        finished = subprocess.run([program, *arguments], capture_output=True, text=True, timeout=300)
        code, out, err = finished.returncode, finished.stdout, finished.stderr
    assert code == 0 and out, f"{command}\n{out}{err}"
    return out


def first_number(line):
    return float(NUMBER.findall(line.rpartition(":")[2])[0].replace(",", ""))


def assert_shows(shown, printed):
    assert [line.split()[:1] for line in printed] == [line.split()[:1] for line in shown]
    is_about_peak = not any(line.startswith(("Cost", "Missing", "Short")) for line in shown)
    for line, actual in zip(shown, printed, strict=True):
        assert ("BUT" in actual) == ("BUT" in line)
        if line.startswith(SURE_LINES) or (is_about_peak and line.startswith("Peak")):
            assert first_number(actual) == pytest.approx(first_number(line), rel=0.01), actual


@pytest.mark.parametrize("page", ["tutorial", "depot", "home", "factory", "cars", "aggregator"])
def test_a_page_does_what_it_says(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text, printed = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"), ""
    url = request.getfixturevalue("service").url if "127.0.0.1" in text else ""
    for name, language, content in BLOCK.findall(text):
        if name and language in ("csv", "json"):
            (tmp_path / name).write_text(content)
        elif language == "sh":
            printed = run(content.replace("\\\n", ""), url, capsys)
        elif language == "text":
            assert_shows(content.splitlines(), printed.splitlines())
    assert printed


def test_the_manual_names_every_flag_of_the_reader():
    page = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    names = SheetOptions.model_fields.keys() | FILES.keys() - {"jobs"}
    assert [name for name in sorted(names) if f"`--{name.replace('_', '-')}" not in page] == []
