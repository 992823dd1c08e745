"""What is compiled before a solve, and by whom."""

import os
import subprocess
import sys

import pytest

from peakless.runtime import warming

LOADED = """
import sys, peakless
from peakless.runtime import warming
horizon = {"start": "2026-03-02T18:00Z", "end": "2026-03-02T22:00Z"}
peakless.solve({"horizon": horizon, "jobs": [{"id": "car", "energy_kwh": 4, "max_power_kw": 3}]})
print(*warming._warm, *sys.modules.keys() & {"ortools"})
"""


def test_a_request_loads_only_the_engines_that_get_a_turn():
    loaded = set(subprocess.check_output([sys.executable, "-c", LOADED], text=True).split())
    assert {"solvers.flow", "bounds"} <= loaded
    assert loaded.isdisjoint({"solvers.layout", "solvers.prices", "solvers.published.quick", "ortools"})


SAMPLE = """
import os, pathlib, time
import numba

def warm_up():
    pathlib.Path(__file__).with_name(f"{__name__}.{os.getpid()}.ran").touch()
    numba.njit(lambda: 1)()
    until = time.monotonic() + 60
    while not list(pathlib.Path(__file__).parent.glob("second_sample.*.ran")) and time.monotonic() < until:
        time.sleep(0.01)
"""


@pytest.mark.parametrize("cores", [1, 2])
def test_a_helper_compiles_beside_this_process_where_there_is_a_core_for_it(cores, tmp_path, monkeypatch):
    names, heard = ["first_sample", "second_sample"], []
    for name in names:
        (tmp_path / f"{name}.py").write_text(SAMPLE if cores > 1 else SAMPLE.partition("    until")[0])
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(warming, "usable_cores", lambda: cores)
    warming._Compilation(names, lambda done, total: heard.append((done, total))).run()
    pids = {int(path.name.split(".")[1]) for path in tmp_path.glob("second_sample.*.ran")}
    assert os.getpid() in pids and len(pids) == cores
    assert heard == [(0, 2), (1, 2), (2, 2)]
