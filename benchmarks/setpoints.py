"""Setpoints for 3,000 devices, corrected and plain, and the plain rule's time for a whole schedule.

    python -m benchmarks.setpoints [--released PYTHON]

It times what the API does for one call, from the packed documents to the JSON. PYTHON is the interpreter
of an installation of release 0.1, which then gives its plain setpoints for the same plans.
"""

import argparse
import random
import subprocess
import tempfile
import timeit
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import msgspec

from benchmarks.tables import print_header, print_row
from peakless.app.api.exports.setpoints import Question, guided_json
from peakless.intake import read_request
from peakless.model.problem import Problem
from peakless.output.outcome import Outcome
from peakless.output.report import schedule_json
from peakless.rule import expected_seconds, first_schedule, guide_of
from peakless.worker.packing import pack_pieces

START = datetime.fromisoformat("2026-01-13T12:00+01:00")
SLOTS = 96
ASKED_SLOT = 30
RELEASED_CALL = """
import pathlib, sys, time, timeit
from peakless.app.api.exports.setpoints import setpoints_json
stored = [pathlib.Path(sys.argv[1], name).read_bytes() for name in ("request", "schedule", "profile")]
call = lambda: setpoints_json(*stored, sys.argv[2])
print(min(timeit.repeat(call, timer=time.process_time, number=1, repeat=5)))
"""


def at(slot: int) -> str:
    return (START + timedelta(minutes=15 * slot)).isoformat()


def site(cars: int, stores: int, heaters: int) -> dict[str, Any]:
    """Under a limit that holds the cars back in the evening."""
    rng, devices = random.Random(1), cars + stores + heaters
    charger = {"max_power_kw": 11.04, "min_power_kw": 4.14, "power_step_kw": 0.69}
    battery = {"capacity_kwh": 10, "max_charge_kw": 4, "max_discharge_kw": 4, "charge_efficiency": 0.95}
    pump = {"max_power_kw": 3, "loss_kw_per_degree": 0.15, "initial_c": 21, "cop": [3], "ambient_c": [2]}
    pump |= {"min_c": [20], "max_c": [23]}
    stays = [(rng.randint(0, 32), rng.randint(64, SLOTS)) for _ in range(cars)]
    return {
        "horizon": {"start": at(0), "end": at(SLOTS)},
        "objective": "cost",
        "best_effort": True,
        "site": {"capacity_kw": 2 * devices, "base_load": {"kw": [0.5 * devices] * SLOTS}},
        "tariff": {"price_per_kwh": [round(rng.uniform(0.1, 0.4), 3) for _ in range(SLOTS)]},
        "jobs": [
            {
                "id": f"car-{n}",
                "energy_kwh": rng.randint(8, 40),
                "earliest_start": at(first),
                "deadline": at(end),
            }
            | charger
            for n, (first, end) in enumerate(stays)
        ],
        "storage": [
            {"id": f"battery-{n}", "initial_kwh": rng.uniform(2, 8)} | battery for n in range(stores)
        ],
        "heating": [{"id": f"pump-{n}", "kwh_per_degree": rng.uniform(5, 12)} | pump for n in range(heaters)],
    }


def seconds(call: Callable[[], Any], repeat: int = 20) -> float:
    return min(timeit.repeat(call, timer=process_time, number=1, repeat=repeat))


def released_seconds(python: str, request: dict[str, Any], problem: Problem, outcome: Outcome) -> float:
    profile = {"start": at(0), "slot_minutes": 15, "total_kw": [0] * SLOTS}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "request").write_bytes(msgspec.json.encode(request))
        Path(folder, "schedule").write_bytes(schedule_json(problem, outcome))
        Path(folder, "profile").write_bytes(msgspec.json.encode(profile))
        command = [python, "-c", RELEASED_CALL, folder, at(ASKED_SLOT)]
        return float(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)


def measure(name: str, request: dict[str, Any], released: str | None) -> list[str]:
    problem = read_request(request)[0]
    schedule = first_schedule(problem)
    pages = pack_pieces(guide_of(problem, schedule).pages())
    # A base load twice the forecast, so that many devices have to give way
    base_kw = 2 * request["site"]["base_load"]["kw"][0]
    plain = seconds(partial(guided_json, pages.__getitem__, Question(at(ASKED_SLOT))))
    corrected = seconds(partial(guided_json, pages.__getitem__, Question(at(ASKED_SLOT), base_kw)))
    times = [seconds(partial(first_schedule, problem), 3), expected_seconds(problem)]
    times += [seconds(partial(guide_of, problem, schedule), 3), plain, corrected]
    row = [name, *(f"{1000 * each:.1f}" for each in times)]
    if released:
        before = released_seconds(released, request, problem, Outcome("succeeded", schedule=schedule))
        row += [f"{1000 * before:.1f}", f"{corrected / before:.3f}"]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", metavar="PYTHON")
    released = parser.parse_args().released
    sites = {
        "6 cars and a battery": site(6, 1, 0),
        "30 mixed": site(10, 10, 10),
        "3,000 cars": site(3000, 0, 0),
        "3,000 mixed": site(1000, 1000, 1000),
    }
    header = ["devices", "plain rule, ms", "its estimate", "guide", "plain setpoints", "corrected"]
    header += ["released, plain", "corrected / released"] if released else []
    print_header("The plain rule and setpoints, in processor time", *header)
    for name, request in sites.items():
        print_row(*measure(name, request, released))


if __name__ == "__main__":
    main()
