"""Loads, the baseline, station numbers and the JSON of a result."""

import json
import random

import numpy as np
import pytest

from peakless.check import check
from peakless.intake import read_request
from peakless.model.arrays import NONE
from peakless.model.baseline import baseline_load
from peakless.model.loads import node_loads
from peakless.model.stations import number_stations
from peakless.output import report
from peakless.output.outcome import Outcome
from peakless.output.profile import profile_json
from peakless.schema import Profile, Schedule
from tests.support.requests import at, block, energy, interruptible, modes, problem_of, profile
from tests.support.schedules import schedule_of


@pytest.mark.parametrize(
    ("jobs", "kw"),
    [
        ([block(2, 2, (1, 5))], [0, 2, 2, 0, 0]),
        ([modes([(1, 4), (5, 1), (4, 1)])], [4, 0, 0, 0, 0]),
        ([profile([1, 0, 3], (3, 5))], [0, 0, 0, 1, 0]),
        ([interruptible(1, 9)], [1, 1, 1, 1, 1]),
        ([energy(7, 3)], [3, 3, 1, 0, 0]),
        ([energy(7, 3, min_power_kw=2)], [3, 3, 2, 0, 0]),
        ([block(4, 1, after=["j1"]), block(2, 2, after=["j2"]), block(1, 1)], [1, 2, 2, 4, 0]),
        ([block(1, 3, fixed_start=at(-1)), block(5, 1, fixed_start=at(-4))], [1, 1, 0, 0, 0]),
    ],
)
def test_the_baseline_runs_each_job_as_early_and_fast_as_it_can(jobs, kw):
    problem = problem_of(jobs, 5, site={"base_load": {"kw": [10] * 5}})
    assert (baseline_load(problem) / 1000 - 10).tolist() == kw


@pytest.mark.parametrize("seed", range(30))
def test_numbering_needs_no_more_stations_than_run_at_once(seed):
    dice, jobs, segments, nodes = random.Random(seed), [], [], []
    running = np.zeros((3, 10), int)
    for job in range(12):
        nodes.append(dice.randrange(3))
        where = {"feeders": [[], ["a"], ["b"]][nodes[-1]]}
        splittable = dice.random() < 0.3
        slots = sorted((dice.choices if splittable else dice.sample)(range(10), k=4))
        jobs.append(interruptible(1, 4, splittable=splittable, **where))
        segments += [(job, slot, slot + 1, 1) for slot in slots]
        np.add.at(running[nodes[-1]], slots, 1)
    most = np.maximum(running.max(axis=1), 1).tolist()
    feeders = [{"id": "a", "max_concurrent": most[1]}, {"id": "b", "max_concurrent": most[2]}]
    problem = problem_of(jobs, 10, site={"feeders": feeders})

    schedule = number_stations(problem, schedule_of(segments, nodes))
    check(problem, schedule)
    assert ((schedule.station == NONE) == (schedule.node[schedule.job] == 0)).all()
    assert (node_loads(problem, schedule) == 1000 * np.vstack((running.sum(axis=0), running[1:]))).all()


@pytest.fixture
def plan():
    row = {"id": "row", "capacity_kw": 8, "module_kw": 2, "base_load": {"kw": [0.1] * 4}}
    site = {
        "max_concurrent": 3,
        "feeders": [row],
        "capacity_limits": [{"start": at(1), "end": at(2), "kw": 9}],
    }
    jobs = [
        profile([3.333, 0], id='a "é"\n', feeders=["row"], setup_minutes=60),
        block(1, 1, id="left out"),
        block(1, 1, id="over", fixed_start=at(-2)),
        interruptible(1, 4, id="split", splittable=True),
    ]
    problem = problem_of(jobs, 4, objective="throughput", site=site)
    segments = [(0, 1, 2, 3.333, 2, 1), (0, 2, 3, 0, 2, 0), (3, 0, 3, 1, 0, 0), (3, 1, 2, 1, 1, 0)]
    schedule = schedule_of(segments, [1, NONE, 0, 0], [1, NONE, NONE, NONE])
    check(problem, schedule)
    reasons = {1: ("no_room", "Nothing is free.")}
    return problem, Outcome("succeeded", schedule=schedule, baseline=np.arange(4), rejections=reasons)


@pytest.mark.parametrize("at_a_time", [1, 1000])
def test_the_schedule(plan, at_a_time, monkeypatch):
    def span(start, end, **rest):
        return {"start": at(start), "end": at(end), **rest}

    monkeypatch.setattr(report, "_JOBS_AT_A_TIME", at_a_time)
    plain = {"feeder": None, "first_module": None, "setups": [], "missing_kwh": 0}
    profiled = [span(1, 2, power_kw=3.333, station=2), span(2, 3, power_kw=0, station=2)]
    split = [span(0, 3, power_kw=1, station=0), span(1, 2, power_kw=1, station=1)]
    assert json.loads(report.schedule_json(*plan)) == {
        "jobs": [
            span(
                1,
                3,
                id='a "é"\n',
                feeder="row",
                first_module=1,
                segments=profiled,
                setups=[span(0, 1, station=2)],
                energy_kwh=3.333,
                missing_kwh=0,
            ),
            {"id": "over", "start": None, "end": None, "segments": [], "energy_kwh": 0, **plain},
            span(0, 3, id="split", segments=split, energy_kwh=4, **plain),
        ],
        "rejected": [
            {
                "id": "left out",
                "code": "no_room",
                "message": "Nothing is free.",
                "energy_kwh": 0,
                "missing_kwh": 1,
            }
        ],
        **{"storage": [], "heating": [], "curtailment": []},
    }
    assert Schedule.model_validate_json(report.schedule_json(*plan)).jobs[0].setups[0].station == 2


def test_the_profile(plan):
    written = json.loads(profile_json(*plan))
    assert list(written) == list(Profile.model_fields)
    assert written == {
        "start": at(0),
        "slot_minutes": 60,
        "timezone": None,
        "total_kw": [1.1, 5.433, 1.1, 0.1],
        "base_kw": [0.1] * 4,
        "jobs_kw": [1, 5.333, 1, 0],
        "baseline_kw": [0, 0.001, 0.002, 0.003],
        "capacity_kw": [None, 9, None, None],
        "feeders": [
            {
                "id": "row",
                "total_kw": [0.1, 3.433, 0.1, 0.1],
                "phases_a": None,
                "costs": None,
                "voltage_pu": None,
            }
        ],
        **{f"{name}_kw": [0] * 4 for name in ("storage", "heating", "generation", "curtailed", "reserved")},
        **dict.fromkeys(("base_low_kw", "base_high_kw")),
        **dict.fromkeys(("lowest_voltage_pu", "highest_voltage_pu", "highest_loading")),
        **dict.fromkeys(("phases_a", "price_per_kwh", "export_price_per_kwh")),
    }


def test_times_follow_the_zone_through_a_clock_change():
    horizon = {"start": "2026-10-25T01:00", "end": "2026-10-25T04:00", "timezone": "Europe/Oslo"}
    problem, _ = read_request({"horizon": horizon, "jobs": [block(1, 1, id="a")]})
    outcome = Outcome("succeeded", schedule=schedule_of([(0, 6, 10, 1)], [0]))
    [job] = json.loads(report.schedule_json(problem, outcome))["jobs"]
    assert (job["start"], job["end"]) == ("2026-10-25T02:30:00+02:00", "2026-10-25T02:30:00+01:00")
